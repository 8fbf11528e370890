//! The frames before the atomics, and whether they fit a model.

use super::fingerprint::fingerprint;
use super::format::{Header, OutputMark};
use super::frames::FrameReader;
use super::outline::{Differences, EncodedOutline};
use super::typing::Typing;
use super::{CheckpointError, with_file};
use crate::{Error, Simulation};
use imminent_formalism::{Model, Stamp};
use std::io::{Read, Seek};
use std::path::Path;

/// What a checkpoint says of itself.
#[derive(Debug)]
#[non_exhaustive]
pub struct Heading {
    /// The simulation's seed.
    pub seed: u64,
    /// Where it stands.
    pub frontier: Stamp,
    /// How far the files that go with it had come.
    pub outputs: Vec<OutputMark>,
    /// A hash of the whole file.
    pub checksum: u64,
}

/// The heading of a checkpoint that is whole.
pub fn read_heading(path: &Path) -> Result<Heading, Error> {
    with_file(path, |file| Ok(Front::read(&mut FrameReader::new(file)?)?.heading))
}

/// Like [`read_heading`], but it also refuses the checkpoint of another model than `simulation` started from.
pub fn read_heading_of(simulation: &Simulation, path: &Path) -> Result<Heading, Error> {
    with_file(path, |file| {
        let front = Front::read(&mut FrameReader::new(file)?)?;
        front.check_model(&simulation.initial, &simulation.host.options.signature)?;
        Ok(front.heading)
    })
}

/// All that comes before the atomics.
pub(super) struct Front {
    pub(super) header: Header,
    heading: Heading,
    /// Version 1 has only the header's fingerprint.
    outline: Option<Vec<u8>>,
    /// That of the model after its changes of structure, if it has had any.
    later_typing: Option<Typing>,
    /// The first position of each family that is saved in [blocks](super::blocks).
    pub(super) in_blocks: Vec<u32>,
}

impl Front {
    pub(super) fn read(frames: &mut FrameReader<impl Read + Seek>) -> Result<Front, CheckpointError> {
        let header: Header = frames.read()?;
        let heading = Heading {
            seed: header.seed,
            frontier: header.frontier.into(),
            outputs: Vec::new(),
            checksum: frames.checksum(),
        };
        let mut front = Front { header, heading, outline: None, later_typing: None, in_blocks: Vec::new() };
        if frames.version() >= 2 {
            front.heading.outputs = frames.read()?;
            front.outline = Some(frames.read_bytes()?.to_vec());
            front.later_typing = frames.read()?;
            front.in_blocks = frames.read()?;
        }
        Ok(front)
    }

    /// Refuses any model but the one that was saved. It returns the model's outline if it had to make it.
    pub(super) fn check_model(&self, initial: &Model, signature: &[u8]) -> Result<Option<EncodedOutline>, Error> {
        let Some(saved) = &self.outline else {
            let is_same = self.header.fingerprint == fingerprint(initial, signature)?;
            return if is_same { Ok(None) } else { Err(self.foreign(Differences::default())) };
        };
        let outline = EncodedOutline::of(initial, signature)?;
        match outline.differences(saved, initial)? {
            Differences { first: None, signature: None } => Ok(Some(outline)),
            differences => Err(self.foreign(differences)),
        }
    }

    /// Refuses a change to the type of an atomic that a change of structure has added to `model`.
    pub(super) fn check_later_types(&self, model: &Model) -> Result<(), Error> {
        match self.later_typing.as_ref().and_then(|saved| saved.difference(&Typing::of(model), model)) {
            Some(first) => Err(self.foreign(Differences { first: Some(first), signature: None })),
            None => Ok(()),
        }
    }

    fn foreign(&self, Differences { first, signature }: Differences) -> Error {
        let Header { name, atomics, .. } = &self.header;
        CheckpointError::Foreign { name: name.clone(), atomics: *atomics, difference: first, signature }.into()
    }
}
