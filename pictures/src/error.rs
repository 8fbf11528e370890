//! What can go wrong.

use crate::PaletteError;
use std::io;
use std::path::PathBuf;
use thiserror::Error;

/// A picture that could not be made.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum PictureError {
    /// There is no space, or one without cells.
    #[error("there are no cells to draw")]
    NoCells,
    /// The spaces hold more values than [`Recorder::VALUE_LIMIT`](crate::Recorder::VALUE_LIMIT).
    #[error("too many cells to draw: the limit is {} values, counting each port", crate::Recorder::VALUE_LIMIT)]
    TooLarge,
    /// A space, port or plane was chosen that does not exist.
    #[error("cannot draw {0}: there is none")]
    NoSuch(String),
    /// A palette could not be read from the disk.
    #[error("cannot read {}: {reason}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// Why.
        reason: io::Error,
    },
    /// A file is not a palette.
    #[error("{}: {reason}", path.display())]
    Palette {
        /// The file.
        path: PathBuf,
        /// What is wrong, and where.
        reason: PaletteError,
    },
    /// A picture could not be written.
    #[error("cannot write {}: {reason}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// Why.
        reason: io::Error,
    },
}
