//! Errors and warnings that point at the text that caused them.

use crate::limits;
use std::fmt::{self, Display};

pub(crate) type Result<T> = std::result::Result<T, Diagnostic>;

/// An error or a warning about a model's files.
///
/// It displays as a compiler's does, without the leading `error:` or `warning:`.
///
/// ```text
/// unknown word `trucount`
///   --> life.ma:17:16
///    |
/// 17 | rule : 1 100 { trucount = 3 }
///    |                ^^^^^^^^
///    = help: did you mean `truecount`?
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Diagnostic(Box<Parts>);

#[derive(Clone, PartialEq, Eq)]
struct Parts {
    message: String,
    location: Option<Location>,
    notes: Vec<String>,
}

/// A place in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file, as it was opened.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The character in the line, from 1.
    pub column: usize,
    excerpt: String,
    /// The characters of the excerpt that are at fault.
    marked: std::ops::Range<usize>,
}

impl Location {
    /// The characters of a long line that are shown on each side of the place.
    const MARGIN: usize = 80;

    /// The place of `bytes` in `text`, which is line number `line` of `file`.
    pub(crate) fn new(file: &str, line: usize, text: &str, bytes: std::ops::Range<usize>) -> Location {
        let before = text.char_indices().take_while(|&(at, _)| at < bytes.start).count();
        let width = text.char_indices().skip(before).take_while(|&(at, _)| at < bytes.end).count();
        let skipped = before.saturating_sub(Self::MARGIN);
        let mut shown = text.trim_end().chars().skip(skipped);
        let mut excerpt = String::from(if skipped > 0 { "..." } else { "" });
        let start = excerpt.len() + before - skipped;
        excerpt.extend(shown.by_ref().take(before - skipped + Self::MARGIN).map(printable));
        if shown.next().is_some() {
            excerpt += "...";
        }
        let marked = start..start + width.clamp(1, Self::MARGIN);
        Location { file: file.to_owned(), line, column: before + 1, excerpt, marked }
    }
}

/// Keeps a file's control characters away from the terminal.
fn printable(character: char) -> char {
    if character.is_control() { ' ' } else { character }
}

impl Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// A line of a message, cut short where it quotes an endless word.
fn tidy(text: impl Display) -> String {
    const LONGEST: usize = 2_000;
    let text = text.to_string();
    let mut line: String = text.chars().take(LONGEST).map(printable).collect();
    if text.chars().nth(LONGEST).is_some() {
        line += "...";
    }
    line
}

impl Diagnostic {
    /// A message that points at no place.
    pub fn new(message: impl Display) -> Diagnostic {
        Diagnostic(Box::new(Parts { message: tidy(message), location: None, notes: Vec::new() }))
    }

    /// The first line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place at fault. For text that came from a macro, it is in the macro's body.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    pub(crate) fn at(mut self, location: Location) -> Diagnostic {
        self.0.location = Some(location);
        self
    }

    /// Points at `part`, which is a slice of `text`, the contents of `file`. It serves the other readers.
    #[doc(hidden)]
    #[must_use]
    pub fn pointing_at(self, file: &str, text: &str, part: &str) -> Diagnostic {
        let at = part.as_ptr().addr() - text.as_ptr().addr();
        let start = text[..at].rfind('\n').map_or(0, |end_of_last| end_of_last + 1);
        let line = text[start..].lines().next().unwrap_or_default();
        let number = 1 + text[..start].matches('\n').count();
        self.at(Location::new(file, number, line, at - start..at - start + part.len()))
    }

    pub(crate) fn note(mut self, note: impl Display) -> Diagnostic {
        self.0.notes.push(tidy(format_args!("note: {note}")));
        self
    }

    #[doc(hidden)]
    #[must_use]
    pub fn help(mut self, help: impl Display) -> Diagnostic {
        self.0.notes.push(tidy(format_args!("help: {help}")));
        self
    }

    /// Suggests the one of `known` that `word` nearly is, if any.
    pub(crate) fn suggest<S: AsRef<str>>(self, word: &str, known: impl IntoIterator<Item = S>) -> Diagnostic {
        match nearest(word, known) {
            Some(name) => self.help(format_args!("did you mean `{}`?", name.as_ref())),
            None => self,
        }
    }
}

/// The one of `known` that is a slip or two of the hand away from `word`.
#[doc(hidden)]
pub fn nearest<S: AsRef<str>>(word: &str, known: impl IntoIterator<Item = S>) -> Option<S> {
    let (word, slack) = (word.to_lowercase(), (word.len() / 3).clamp(1, 3));
    let close = |name: &S| (2..100).contains(&word.len()) && name.as_ref().len().abs_diff(word.len()) <= slack;
    (known.into_iter().filter(close))
        .map(|name| (strsim::osa_distance(&word, &name.as_ref().to_lowercase()), name))
        .filter(|(distance, _)| *distance <= slack)
        .min_by(|a, b| (a.0, a.1.as_ref()).cmp(&(b.0, b.1.as_ref())))
        .map(|(_, name)| name)
}

impl Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        let gutter = " ".repeat(self.location().map_or(1, |place| place.line.to_string().len()));
        if let Some(place) = self.location() {
            let (indent, marks) = (" ".repeat(place.marked.start), "^".repeat(place.marked.len()));
            write!(f, "\n{gutter}--> {place}\n{gutter} |\n{} | {}", place.line, place.excerpt)?;
            write!(f, "\n{gutter} | {indent}{marks}")?;
        }
        self.0.notes.iter().try_for_each(|note| write!(f, "\n{gutter} = {note}"))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostic {}

/// The warnings of one load.
#[derive(Default)]
pub(crate) struct Warnings {
    kept: Vec<Diagnostic>,
    dropped: usize,
}

impl Warnings {
    pub(crate) fn add(&mut self, warning: impl FnOnce() -> Diagnostic) {
        if self.kept.len() < limits::WARNINGS {
            self.add_always(warning());
        } else {
            self.dropped += 1;
        }
    }

    /// For the few warnings that a flood of others must not hide.
    pub(crate) fn add_always(&mut self, warning: Diagnostic) {
        if !self.kept.iter().take(limits::WARNINGS).any(|earlier| *earlier == warning) {
            self.kept.push(warning);
        }
    }

    pub(crate) fn into_vec(mut self) -> Vec<Diagnostic> {
        if self.dropped > 0 {
            self.kept.push(Diagnostic::new(format_args!("{} more warnings are not shown", self.dropped)));
        }
        self.kept
    }
}
