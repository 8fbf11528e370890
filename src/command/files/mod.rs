//! Output files. None may be an input or another output, and none is emptied before it is written.

mod destination;
mod identity;
mod sink;

pub use destination::{Destination, Writer, set_aside};
pub use identity::{Stream, is_dash, is_standard};
pub use sink::{Sink, mark_of};

use super::Failure;
use super::options::Partitioning;
use super::source::Source;
use identity::Identity;
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

/// An output's file, and the option that names it.
#[derive(Clone)]
pub struct Claim {
    pub option: &'static str,
    pub path: PathBuf,
}

impl Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", Name(&self.path), self.option)
    }
}

/// The files that a command reads and writes.
#[derive(Default)]
pub struct Claims {
    inputs: Vec<(Identity, PathBuf)>,
    /// By name, since a file's identity changes when it comes into being.
    outputs: Vec<Claim>,
}

impl Claims {
    /// Claims that protect a model's files and its partition file.
    pub fn of(source: &Source, partitioning: &Partitioning) -> Claims {
        let mut claims = Claims::default();
        claims.protect(source.files.iter().map(PathBuf::as_path).chain(partitioning.file()));
        claims
    }

    /// Notes files that must not be overwritten.
    pub fn protect(&mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) {
        let identified = |path: &Path| Some((Identity::of(path).filter(|_| !is_dash(path))?, path.to_owned()));
        self.inputs.extend(inputs.into_iter().filter_map(|path| identified(path.as_ref())));
    }

    /// Lets an output replace this input.
    pub fn release(&mut self, input: &Path) {
        self.inputs.retain(|(_, path)| path != input);
    }

    /// Reserves the file of an `option` without touching it.
    pub fn reserve(&mut self, option: &'static str, path: &Path) -> Result<(), Failure> {
        let Some(identity) = Identity::of(path) else { return Ok(()) };
        if let Some((_, input)) = self.inputs.iter().find(|(known, _)| *known == identity) {
            return Err(Failure::input(format_args!("{option} would overwrite the input `{}`", input.display())));
        }
        if let Some(other) = self.outputs.iter().find(|other| Identity::of(&other.path).as_ref() == Some(&identity)) {
            return Err(Failure::input(format_args!(
                "{} and {option} would both write to {}",
                other.option,
                Name(path)
            )));
        }
        self.outputs.push(Claim { option, path: path.to_owned() });
        Ok(())
    }

    /// Reserves the file of an `option`, and makes sure that it can be written.
    pub fn claim(&mut self, option: &'static str, path: &Path) -> Result<Destination, Failure> {
        self.reserve(option, path)?;
        Destination::open(path)
            .map_err(|error| Failure::input(format_args!("{option}: cannot write {}: {error}", Name(path))))
    }

    /// Claims the file of an `option`, if it was given.
    pub fn open(&mut self, option: &'static str, path: Option<&Path>) -> Result<Option<Destination>, Failure> {
        path.map(|path| self.claim(option, path)).transpose()
    }

    /// The outputs so far, in order, without devices such as `/dev/null`.
    pub fn outputs(&self) -> &[Claim] {
        &self.outputs
    }
}

/// Displays an output in a message.
pub struct Name<'a>(pub &'a Path);

impl Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if is_standard(self.0) { f.write_str("standard output") } else { write!(f, "`{}`", self.0.display()) }
    }
}
