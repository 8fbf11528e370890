//! Compares two long lists of lines, given one after the other, without keeping either.
//!
//! The baseline's list is kept as a hash for each chunk. Another kernel's is hashed in the same way, up to
//! the first chunk that differs, which is kept. The baseline then runs again as far as that chunk.

use super::Divergence;
use crate::Observer;
use crate::observe::kind_and_port;
use imminent_formalism::{AtomicId, Event, EventKind, Interest, Model, Stamp, Value};
use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};
use std::io;
use std::time::{Duration, Instant};
use xxhash_rust::xxh64::Xxh64;

/// A chunk ends with the line that takes it to either of these.
const CHUNK_LINES: usize = 1 << 14;
const CHUNK_BYTES: usize = 1 << 22;

pub(super) type Digests = Vec<u64>;

/// What a line is about. Paths are looked up only for the line that is shown.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject {
    Event(Stamp, AtomicId, EventKind),
    State(AtomicId),
    Run,
}

#[derive(Default)]
struct Chunk {
    /// Each line's subject, and where its text ends.
    lines: Vec<(Subject, usize)>,
    text: String,
    /// The latest model, which knows the path of every atomic that there has been.
    model: Option<Model>,
}

impl Chunk {
    fn digest(&self) -> u64 {
        let mut hasher = Xxh64::new(0);
        (&self.lines, &self.text).hash(&mut hasher);
        hasher.finish()
    }

    fn line(&self, index: usize) -> Option<(Subject, &str)> {
        let &(subject, end) = self.lines.get(index)?;
        Some((subject, &self.text[index.checked_sub(1).map_or(0, |before| self.lines[before].1)..end]))
    }

    fn describe(&self, index: usize) -> String {
        match (self.line(index), &self.model) {
            (Some((Subject::Event(stamp, source, kind), text)), Some(model)) => {
                let (kind, port) = kind_and_port(model, source, kind);
                let port = port.map(|port| format!(" on {port}")).unwrap_or_default();
                format!("{stamp}: {} {kind}{port}: {text}", model.path(source))
            }
            (Some((Subject::State(atomic), text)), Some(model)) => format!("{} ends as {text}", model.path(atomic)),
            (Some((_, text)), _) => text.to_owned(),
            (None, _) => "nothing more".to_owned(),
        }
    }
}

/// The chunk at which a digest stopped.
pub(super) struct Mismatch {
    index: usize,
    chunk: Chunk,
}

impl Mismatch {
    /// The first line in which this differs from the same chunk of the baseline.
    pub(super) fn against(&self, baseline: Option<&Mismatch>) -> Divergence {
        let empty = Chunk::default();
        let (expected, found) = (baseline.map_or(&empty, |baseline| &baseline.chunk), &self.chunk);
        match (0..expected.lines.len().max(found.lines.len())).find(|&index| expected.line(index) != found.line(index))
        {
            Some(index) => Divergence { expected: expected.describe(index), found: found.describe(index) },
            None => Divergence {
                expected: "something else in its first run than in its second: the model is not deterministic"
                    .to_owned(),
                found: format!("what that second run gave, from {}", found.describe(0)),
            },
        }
    }
}

enum Mode<'a> {
    Recording(Digests),
    Comparing(&'a [u64]),
    Seeking(usize),
}

pub(super) struct TraceDigest<'a> {
    mode: Mode<'a>,
    chunk: Chunk,
    index: usize,
    has_stopped: bool,
    /// The time spent taking events.
    pub(super) busy: Duration,
}

impl<'a> TraceDigest<'a> {
    pub(super) fn recording() -> Self {
        TraceDigest::new(Mode::Recording(Vec::new()))
    }

    /// Stops at the first chunk that differs from `expected`.
    pub(super) fn comparing(expected: &'a [u64]) -> Self {
        TraceDigest::new(Mode::Comparing(expected))
    }

    /// Stops at the chunk at which another digest did.
    pub(super) fn seeking(mismatch: &Mismatch) -> Self {
        TraceDigest::new(Mode::Seeking(mismatch.index))
    }

    fn new(mode: Mode<'a>) -> Self {
        TraceDigest { mode, chunk: Chunk::default(), index: 0, has_stopped: false, busy: Duration::ZERO }
    }

    pub(super) fn note(&mut self, text: fmt::Arguments<'_>) {
        self.push(Subject::Run, text);
    }

    pub(super) fn state(&mut self, model: &Model, atomic: AtomicId, state: &dyn Value) {
        self.chunk.model.get_or_insert_with(|| model.clone());
        self.push(Subject::State(atomic), format_args!("{state:?}"));
    }

    pub(super) fn into_digests(mut self) -> Digests {
        self.end_chunk();
        if let Mode::Recording(digests) = self.mode { digests } else { Vec::new() }
    }

    pub(super) fn into_mismatch(mut self) -> Option<Mismatch> {
        self.end_chunk();
        self.has_stopped.then_some(Mismatch { index: self.index, chunk: self.chunk })
    }

    fn push(&mut self, subject: Subject, text: fmt::Arguments<'_>) {
        if !self.has_stopped {
            // A `Debug` that fails leaves the same part of its text on every kernel.
            _ = self.chunk.text.write_fmt(text);
            self.chunk.lines.push((subject, self.chunk.text.len()));
            if self.chunk.lines.len() >= CHUNK_LINES || self.chunk.text.len() >= CHUNK_BYTES {
                self.end_chunk();
            }
        }
    }

    /// Only the last chunk is not full, and there always is one, so lists of different lengths differ in a chunk.
    fn end_chunk(&mut self) {
        match &mut self.mode {
            Mode::Recording(digests) => digests.push(self.chunk.digest()),
            Mode::Comparing(expected) => self.has_stopped |= expected.get(self.index) != Some(&self.chunk.digest()),
            Mode::Seeking(index) => self.has_stopped |= *index == self.index,
        }
        if !self.has_stopped {
            self.index += 1;
            self.chunk.lines.clear();
            self.chunk.text.clear();
        }
    }
}

impl Observer for TraceDigest<'_> {
    fn interest(&self) -> Interest {
        Interest::ALL
    }

    fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        let start = Instant::now();
        self.chunk.model = Some(model.clone());
        for event in events {
            self.push(Subject::Event(event.stamp, event.source, event.kind), format_args!("{:?}", event.value));
        }
        self.busy += start.elapsed();
        if self.has_stopped { Err(io::Error::other("the traces differ")) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compare(baseline: &[usize], other: &[usize]) -> Option<[String; 2]> {
        fn fill<'a>(mut digest: TraceDigest<'a>, lines: &[usize]) -> TraceDigest<'a> {
            lines.iter().for_each(|line| digest.note(format_args!("{line}")));
            digest
        }
        let digests = fill(TraceDigest::recording(), baseline).into_digests();
        let mismatch = fill(TraceDigest::comparing(&digests), other).into_mismatch()?;
        let divergence = mismatch.against(fill(TraceDigest::seeking(&mismatch), baseline).into_mismatch().as_ref());
        Some([divergence.expected, divergence.found])
    }

    #[test]
    fn the_first_differing_line_is_found_on_either_side_of_a_chunks_end() {
        let lines: Vec<usize> = (1..=2 * CHUNK_LINES).collect();
        assert_eq!(compare(&lines, &lines), None);
        for at in [0, CHUNK_LINES - 1, CHUNK_LINES, 2 * CHUNK_LINES - 1] {
            let (mut changed, line) = (lines.clone(), lines[at].to_string());
            changed[at..].fill(0);
            assert_eq!(compare(&lines, &changed), Some([line.clone(), "0".to_owned()]));
            assert_eq!(compare(&lines, &lines[..at]), Some([line.clone(), "nothing more".to_owned()]));
            assert_eq!(compare(&lines[..at], &lines), Some(["nothing more".to_owned(), line]));
        }
    }
}
