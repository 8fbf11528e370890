//! Saving a simulation at rest, and resuming it under any kernel.
//!
//! A checkpoint is a [front](heading::Front) that describes the model, then an [`Entry`] for each atomic in order
//! of position, or [blocks] for a cell space. So it is written and read as a stream, and a process can keep only its own atomics. It holds
//! nothing about kernels: the same simulation always gives the same bytes.

mod blocks;
mod fingerprint;
mod format;
mod frames;
mod heading;
mod outline;
mod read;
mod replace;
mod replay;
mod typing;
mod write;

pub use format::{Entry, OutputMark};
pub use heading::{Heading, read_heading, read_heading_of};
pub(crate) use outline::EncodedOutline;
pub use read::{for_each_saved_state, read_part};
pub use replace::{Draft, links_from, refuse_read_only};
pub use write::entries;

use crate::host::Host;
use crate::{Error, Options, Simulation};
use imminent_formalism::{CodecError, Model};
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::time::Instant;

/// Why a checkpoint could not be written, or was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CheckpointError {
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// A state, message or change has no codec, or does not fit its type.
    #[error("{place}: {cause}")]
    #[non_exhaustive]
    Codec {
        /// Whose value it is.
        place: String,
        /// What is wrong with it.
        cause: CodecError,
    },
    /// The file is something else.
    #[error("not an Imminent checkpoint")]
    NotACheckpoint,
    /// A later release wrote it, in this version of the format.
    #[error("the checkpoint has format version {0}, and this release reads up to version {known}", known = frames::VERSION)]
    Newer(u32),
    /// Its end is missing.
    #[error("the checkpoint is truncated")]
    Truncated,
    /// Its bytes have changed.
    #[error("the checkpoint is corrupt: {0}")]
    Corrupt(String),
    /// It was saved from another model, or from this one with other parameters or other types.
    #[error(
        "the checkpoint is of another model, or of other parameters: {}",
        foreignness(name, *atomics, difference.as_deref(), signature.as_deref())
    )]
    #[non_exhaustive]
    Foreign {
        /// That model's name.
        name: String,
        /// Its atomics at time 0.
        atomics: u64,
        /// The first atomic, port, link or field that differs. A file of version 1 cannot tell.
        difference: Option<String>,
        /// Its [signature](Options::signature), if that is known to differ.
        signature: Option<Vec<u8>>,
    },
}

fn foreignness(name: &str, atomics: u64, difference: Option<&str>, signature: Option<&[u8]>) -> String {
    match (difference, signature.map(str::from_utf8)) {
        (Some(difference), _) => difference.to_owned(),
        (None, Some(Ok(signature))) if signature.len() <= 80 => {
            format!("it was saved with the signature {signature:?}")
        }
        (None, Some(_)) => "it was saved with another signature".to_owned(),
        (None, None) => format!(
            "it was saved from `{name}`, with {atomics} atomics; its structure, an initial state, the type of a \
             state or its signature differs, and a file of version 1 does not say which"
        ),
    }
}

impl Simulation {
    /// Saves a checkpoint. The file is replaced in one step: whenever the process dies, it holds the old
    /// checkpoint or the new. Every state, input and change of structure, and every message that a link delays,
    /// needs a [codec](imminent_formalism::Codecs).
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        save_with_outputs(self, path.as_ref(), &[])
    }

    /// Like [`save`](Self::save), to any writer. It need not be buffered.
    pub fn write_checkpoint(&mut self, mut writer: impl Write) -> Result<(), Error> {
        write::write(self, &[], &mut writer)
    }

    /// Goes on from a checkpoint of `model`, which is the model as it was at time 0. The seed, the pending
    /// inputs and the changes of structure come from the file; the kernel may be any.
    pub fn resume(model: &Model, options: impl Into<Options>, path: impl AsRef<Path>) -> Result<Simulation, Error> {
        with_file(path.as_ref(), |file| Simulation::read_checkpoint(model, options, file))
    }

    /// Like [`resume`](Self::resume), from any reader. It reads twice: first for the checksum.
    pub fn read_checkpoint(
        model: &Model,
        options: impl Into<Options>,
        reader: impl Read + Seek,
    ) -> Result<Simulation, Error> {
        let (options, start) = (options.into(), Instant::now());
        options.validate()?;
        let keep = |atomic| options.driver.as_ref().is_none_or(|driver| driver.keeps(atomic));
        let saved = read::read(model, &options.signature, reader, &keep)?;
        let mut host = Host::new(saved.model, options.seed(saved.seed), saved.rest);
        (host.frontier, host.inputs) = (saved.frontier, saved.inputs);
        Ok(Simulation {
            outline: saved.outline,
            changes: saved.changes,
            requests: saved.requests,
            inputs_given: saved.inputs_given,
            ..Simulation::of(model, host, start)?
        })
    }
}

/// Like [`Simulation::save`], with marks of the files that go with the checkpoint.
pub fn save_with_outputs(simulation: &mut Simulation, path: &Path, outputs: &[OutputMark]) -> Result<(), Error> {
    let saved = replace::replace(path, |mut file| write::write(simulation, outputs, &mut file));
    saved.map_err(|error| error.in_file(path))
}

/// A hash of `model` at time 0 and `signature`. It takes in the initial states that have a codec.
pub fn fingerprint(model: &Model, signature: &[u8]) -> Result<u64, Error> {
    Ok(EncodedOutline::of(model, signature)?.fingerprint())
}

fn with_file<T>(path: &Path, read: impl FnOnce(File) -> Result<T, Error>) -> Result<T, Error> {
    let file = File::open(path).map_err(|error| Error::from(CheckpointError::Io(error)));
    file.and_then(read).map_err(|error| error.in_file(path))
}

fn corrupt(reason: impl ToString) -> CheckpointError {
    CheckpointError::Corrupt(reason.to_string())
}
