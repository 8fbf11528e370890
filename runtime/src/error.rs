//! Everything that can go wrong with a simulation.

use crate::CheckpointError;
use imminent_formalism::{ChangeError, ModelError, RunError, StructureError, Time};
use std::backtrace::Backtrace;
use std::path::{Path, PathBuf};
use std::{fmt, io};

/// Why a call failed. The simulation is still usable, unless the variant says otherwise.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An atomic failed. The error is the same on every kernel, and the simulation is over.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// The model is put together wrongly.
    #[error(transparent)]
    Structure(#[from] StructureError),
    /// The kernel failed, as when a thread cannot start. The simulation is over.
    #[error("kernel failure: {0}")]
    Kernel(String),
    /// An option is out of range, or does not fit the model.
    #[error("bad option: {0}")]
    Options(String),
    /// An input was refused.
    #[error("bad input: {0}")]
    Input(String),
    /// An observer failed, and has missed events.
    #[error("an observer failed: {0}")]
    Observer(io::Error),
    /// A checkpoint could not be written, or was refused.
    #[error("{}: {cause}", path.as_deref().unwrap_or(Path::new("checkpoint")).display())]
    #[non_exhaustive]
    Checkpoint {
        /// The file, if there is one.
        path: Option<PathBuf>,
        /// What is wrong.
        cause: CheckpointError,
    },
    /// A change of structure could not be made. If an atomic asked for it, the simulation is over.
    #[error("{} cannot change the structure at time {time}: {cause}", requester.as_deref().unwrap_or("the caller"))]
    #[non_exhaustive]
    Change {
        /// When.
        time: Time,
        /// The path of the atomic that asked, unless the caller did.
        requester: Option<String>,
        /// What is wrong.
        cause: ChangeError,
    },
    /// One of several replications failed.
    #[error("with seed {seed}: {cause}")]
    #[non_exhaustive]
    Replication {
        /// The first seed that fails.
        seed: u64,
        /// Its error.
        cause: Box<Error>,
    },
    /// One point of a sweep failed.
    #[error("at {point}: {cause}")]
    #[non_exhaustive]
    Sweep {
        /// Its keys and values.
        point: String,
        /// Its error.
        cause: Box<Error>,
    },
    /// A check or a set of replications was cancelled, and has no result.
    #[error("cancelled")]
    Cancelled,
    /// The simulation is over because of this earlier error.
    #[error("the simulation has already failed: {0}")]
    Failed(String),
}

/// The readable message, since this is what `fn main() -> Result<(), Error>` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")?;
        match self.backtrace() {
            Some(backtrace) => write!(f, "\n\nstack backtrace:\n{backtrace}"),
            None => Ok(()),
        }
    }
}

impl From<RunError> for Error {
    fn from(error: RunError) -> Error {
        match error {
            RunError::Model(error) => Error::Model(error),
            RunError::Kernel(reason) => Error::Kernel(reason),
            other => Error::Kernel(other.to_string()),
        }
    }
}

impl From<CheckpointError> for Error {
    fn from(cause: CheckpointError) -> Error {
        Error::Checkpoint { path: None, cause }
    }
}

impl Error {
    /// The calls that led to a model's panic, if `RUST_BACKTRACE` asks for them.
    pub fn backtrace(&self) -> Option<&Backtrace> {
        match self {
            Error::Model(error) | Error::Change { cause: ChangeError::Start(error), .. } => error.backtrace(),
            Error::Replication { cause, .. } => cause.backtrace(),
            _ => None,
        }
    }

    /// Names the file of a checkpoint's error.
    pub(crate) fn in_file(self, path: &Path) -> Error {
        match self {
            Error::Checkpoint { cause, .. } => Error::Checkpoint { path: Some(path.to_owned()), cause },
            other => other,
        }
    }
}
