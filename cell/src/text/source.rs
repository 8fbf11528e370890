//! A model's text after preprocessing, and the way back from it to files, lines and macros.

use crate::diagnostic::{Diagnostic, Location};
use std::fmt::Display;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::OnceLock;

/// A decoded file.
pub(crate) struct File {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl File {
    pub(super) fn new(path: PathBuf, text: String) -> File {
        File { path, text, line_starts: OnceLock::new() }
    }

    /// The path, and the FNV-1a hash of the text. Checkpoints store the hash, so it must never change.
    pub(crate) fn identity(&self) -> (PathBuf, u64) {
        let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3);
        (self.path.clone(), self.text.bytes().fold(0xCBF2_9CE4_8422_2325, step))
    }

    /// Where `part`, which is a slice of the text, lies in it.
    pub(crate) fn range_of(&self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        start..start + part.len()
    }

    pub(super) fn locate(&self, bytes: Range<usize>) -> Location {
        let breaks = self.text.match_indices('\n').map(|(at, _)| at + 1);
        let starts = self.line_starts.get_or_init(|| [0].into_iter().chain(breaks).collect());
        let number = starts.partition_point(|&start| start <= bytes.start);
        let start = starts[number - 1];
        let line = &self.text[start..starts.get(number).map_or(self.text.len(), |next| next - 1)];
        Location::new(&self.path.to_string_lossy(), number, line, bytes.start - start..bytes.end - start)
    }

    /// A message about `part`, which is a slice of the text.
    pub(crate) fn error(&self, part: &str, message: impl Display) -> Diagnostic {
        Diagnostic::new(message).at(self.locate(self.range_of(part)))
    }
}

/// A stretch of a [`Text`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    pub(crate) fn new(bytes: Range<usize>) -> Span {
        Span { start: bytes.start as u32, end: bytes.end as u32 }
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// From the start of this to the end of `last`.
    pub(crate) fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

/// A byte of a file, and the macro use that brought it into the text.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) file: u32,
    pub(super) offset: u32,
    pub(super) within: Option<u32>,
}

/// One `#Macro(NAME)`.
pub(super) struct MacroUse {
    pub(super) origin: Origin,
    pub(super) length: u32,
}

/// A model with its macros expanded and its comments removed.
#[derive(Default)]
pub(crate) struct Text {
    pub(super) written: String,
    /// `written` with ASCII letters in lower case, which moves no byte.
    pub(super) lower: String,
    /// The `.ma` file, then the included ones that were opened.
    pub(crate) files: Vec<File>,
    /// Where each run of `written` starts, and where it was copied from.
    pub(super) runs: Vec<(u32, Origin)>,
    pub(super) uses: Vec<MacroUse>,
}

impl Text {
    /// The text in lower case, as the language reads it.
    pub(crate) fn get(&self, span: Span) -> &str {
        &self.lower[span.range()]
    }

    /// The text as it was written.
    pub(crate) fn written(&self, span: Span) -> &str {
        &self.written[span.range()]
    }

    /// The span of `part`, which is a slice of what [`get`](Self::get) returned.
    pub(crate) fn span_of(&self, part: &str) -> Span {
        let start = part.as_ptr().addr() - self.lower.as_ptr().addr();
        Span::new(start..start + part.len())
    }

    /// The `.ma` file.
    pub(crate) fn model_file(&self) -> &File {
        &self.files[0]
    }

    fn origin(&self, span: Span) -> Origin {
        let run = self.runs.partition_point(|&(start, _)| start <= span.start).checked_sub(1);
        run.map_or(Origin { file: 0, offset: 0, within: None }, |run| {
            let (start, origin) = self.runs[run];
            Origin { offset: origin.offset + span.start - start, ..origin }
        })
    }

    fn locate_origin(&self, origin: Origin, length: u32) -> Location {
        let file = &self.files[origin.file as usize];
        let start = file.text.len().min(origin.offset as usize);
        file.locate(start..start + length as usize)
    }

    pub(crate) fn locate(&self, span: Span) -> Location {
        self.locate_origin(self.origin(span), span.end - span.start)
    }

    pub(crate) fn error(&self, span: Span, message: impl Display) -> Diagnostic {
        self.place(span, Diagnostic::new(message))
    }

    /// Points `diagnostic` at `span`, unless it already has a place.
    pub(crate) fn place(&self, span: Span, diagnostic: Diagnostic) -> Diagnostic {
        match diagnostic.location() {
            Some(_) => diagnostic,
            None => self.place_origin(self.origin(span), span.end - span.start, diagnostic),
        }
    }

    pub(super) fn place_origin(&self, origin: Origin, length: u32, diagnostic: Diagnostic) -> Diagnostic {
        let used = |origin: Origin| origin.within.map(|index| &self.uses[index as usize]);
        let chain = std::iter::successors(used(origin), |inner| used(inner.origin));
        chain.fold(diagnostic.at(self.locate_origin(origin, length)), |diagnostic, used| {
            let Origin { file, offset, .. } = used.origin;
            let written = &self.files[file as usize].text[offset as usize..][..used.length as usize];
            diagnostic.note(format_args!("from `{written}` at {}", self.locate_origin(used.origin, 0)))
        })
    }
}
