//! What is wrong with a table model, and where.

use std::fmt;
use std::path::PathBuf;

/// A table model that cannot be read or built.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableError {
    /// The file, if the model came from one.
    pub file: Option<PathBuf>,
    /// Where the fault is.
    pub place: Place,
    /// What it is.
    pub message: String,
}

/// Where in a table model a fault is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// The model as a whole.
    Whole,
    /// A place in the text.
    Text {
        /// The line, from 1.
        line: usize,
        /// The byte in that line, from 1.
        column: usize,
    },
    /// A value, such as `root.components[1].links[0].to`.
    Path(String),
}

impl TableError {
    pub(super) fn new(place: Place, message: impl fmt::Display) -> TableError {
        TableError { file: None, place, message: message.to_string() }
    }

    /// A fault just after the text `before`.
    pub(super) fn after(before: &[u8], message: impl fmt::Display) -> TableError {
        let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        let column = 1 + before.iter().rev().take_while(|&&byte| byte != b'\n').count();
        TableError::new(Place::Text { line, column }, message)
    }
}

impl fmt::Display for TableError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file.as_ref().map(|file| file.display()), &self.place) {
            (Some(file), Place::Whole) => write!(f, "{file}: ")?,
            (Some(file), Place::Text { line, column }) => write!(f, "{file}:{line}:{column}: ")?,
            (Some(file), Place::Path(path)) => write!(f, "{file}: {path}: ")?,
            (None, Place::Whole) => {}
            (None, Place::Text { line, column }) => write!(f, "line {line}, column {column}: ")?,
            (None, Place::Path(path)) => write!(f, "{path}: ")?,
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for TableError {}
