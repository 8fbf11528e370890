//! The text of a scenario, and the place in it that a path leads to.

use super::entry::DEFAULT;
use super::json::{self, Fault, Step};
use crate::limits;
use imminent_cell::Diagnostic;
use serde_json::Value;
use serde_json::value::RawValue;
use std::collections::HashMap;

pub(super) struct Document {
    name: String,
    text: String,
}

impl Document {
    pub(super) fn new(name: &str, mut text: String) -> Result<Document, Diagnostic> {
        if text.len() > limits::FILE_BYTES {
            return Err(Diagnostic::new(format_args!("`{name}` passes the limit of {} MiB", limits::FILE_BYTES >> 20)));
        }
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        Ok(Document { name: name.to_owned(), text })
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn parse(&self) -> Result<Value, Diagnostic> {
        if self.text.trim().is_empty() {
            return Err(Diagnostic::new(format_args!("`{}` is empty: a scenario needs the key `cells`", self.name)));
        }
        let mut root = serde_json::from_str(&self.text).map_err(|error| self.explain_syntax(&error))?;
        json::make_whole(&mut root);
        Ok(root)
    }

    fn explain_syntax(&self, error: &serde_json::Error) -> Diagnostic {
        let earlier_lines = self.text.split_inclusive('\n').take(error.line().saturating_sub(1));
        let at = earlier_lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        let (before, rest) = self.text.split_at(self.text.floor_char_boundary(at));
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
        let error = Diagnostic::new(format_args!("this is not JSON: {cause}"));
        let error = error.pointing_at(&self.name, &self.text, &rest[..0]);
        if rest.starts_with(['/', '#']) {
            error.help("JSON has no comments, but an unknown key can hold one")
        } else if before.ends_with(',') && rest.starts_with(|first: char| first.is_ascii_digit()) {
            error.help("if this is a decimal comma, write a point")
        } else {
            error
        }
    }

    /// A message that names the fault's path and shows its place.
    pub(super) fn explain(&self, Fault { path, message, help }: Fault) -> Diagnostic {
        let names: String = path.iter().map(Step::to_string).collect();
        let diagnostic = match names.strip_prefix('.') {
            Some(names) => Diagnostic::new(format_args!("`{names}`: {message}")),
            None => Diagnostic::new(message),
        };
        let diagnostic = diagnostic.pointing_at(&self.name, &self.text, self.locate(&path));
        match help {
            Some(help) => diagnostic.help(help),
            None => diagnostic,
        }
    }

    /// The text of the value at `path`. What an entry inherits stands in `default`.
    fn locate(&self, path: &[Step]) -> &str {
        let (depth, own) = descend(self.text.trim(), path);
        if let [cells, _entry, rest @ ..] = path
            && *cells == Step::from("cells")
            && depth < path.len()
        {
            let (inherited_depth, inherited) = descend(&self.text, &[&[cells.clone(), DEFAULT.into()], rest].concat());
            if inherited_depth > depth {
                return inherited;
            }
        }
        own
    }
}

/// Follows `path` as far as it leads, and returns the number of steps taken and the text of the value there.
fn descend<'t>(mut text: &'t str, path: &[Step]) -> (usize, &'t str) {
    for (depth, step) in path.iter().enumerate() {
        let inner: Option<&RawValue> = match step {
            Step::Key(key) => serde_json::from_str(text).ok().and_then(|mut all: HashMap<String, _>| all.remove(key)),
            Step::Index(index) => serde_json::from_str(text).ok().and_then(|all: Vec<_>| all.get(*index).copied()),
        };
        match inner {
            Some(inner) => text = inner.get(),
            None => return (depth, text),
        }
    }
    (path.len(), text)
}
