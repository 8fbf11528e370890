//! The frames of versions 1 and 2. Files hold them: no field here may change, move or go.
//!
//! These types use only numbers, strings and bytes, so that no change elsewhere can alter the format.

use imminent_formalism::kernel::Origin;
use imminent_formalism::{AtomicId, Stamp, Time};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    /// In version 1 the [fingerprint](super::fingerprint()), and from version 2 on the hash of the outline.
    pub(super) fingerprint: u64,
    /// The name and size of the initial model, for the message that refuses a foreign file.
    pub(super) name: String,
    pub(super) atomics: u64,
    pub(super) seed: u64,
    pub(super) frontier: SavedStamp,
    /// Internal, external and confluent.
    pub(super) counts: [u64; 3],
    pub(super) inputs_given: u64,
    pub(super) inputs: Vec<SavedInput>,
    pub(super) changes: Vec<SavedChange>,
    pub(super) requests: Vec<SavedChange>,
}

/// How far a file that goes with a checkpoint had been written when that was saved.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OutputMark {
    /// What the file is for, such as the option that names it.
    pub name: String,
    /// What else decides its contents, such as its format.
    pub settings: String,
    /// Its bytes so far.
    pub length: u64,
    /// Their XXH64.
    pub hash: u64,
    /// Whether it is written in one piece at the end, and not added to.
    pub is_whole: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct SavedStamp(u64, u32);

#[derive(Serialize, Deserialize)]
pub(super) struct SavedInput {
    pub(super) time: u64,
    pub(super) port: u16,
    pub(super) order: u64,
    pub(super) value: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedChange {
    pub(super) time: u64,
    pub(super) requester: Option<u32>,
    /// The place of its type among the model's `on_change` calls.
    pub(super) kind: u32,
    pub(super) value: Vec<u8>,
}

/// One atomic in a checkpoint, with the messages on their way to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub(super) position: u32,
    pub(super) last: SavedStamp,
    pub(super) next: SavedStamp,
    /// One `u64`.
    pub(super) rng: imminent_formalism::Rng,
    pub(super) state: Vec<u8>,
    pub(super) mail: Vec<SavedMail>,
}

impl Entry {
    /// Whose entry it is.
    pub fn atomic(&self) -> AtomicId {
        AtomicId::new(self.position)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SavedMail {
    pub(super) arrival: SavedStamp,
    pub(super) port: u16,
    pub(super) offset: u16,
    pub(super) origin: SavedOrigin,
    pub(super) value: Vec<u8>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum SavedOrigin {
    External(u64),
    Atomic(SavedStamp, u32, u32),
}

impl From<Stamp> for SavedStamp {
    fn from(stamp: Stamp) -> SavedStamp {
        SavedStamp(stamp.time().ticks(), stamp.microstep())
    }
}

impl From<SavedStamp> for Stamp {
    fn from(SavedStamp(time, microstep): SavedStamp) -> Stamp {
        Stamp::new(Time::new(time), microstep)
    }
}

impl From<Origin> for SavedOrigin {
    fn from(origin: Origin) -> SavedOrigin {
        match origin {
            Origin::External(order) => SavedOrigin::External(order),
            Origin::Atomic { sent, sender, sequence } => SavedOrigin::Atomic(sent.into(), sender.get(), sequence),
        }
    }
}

impl From<SavedOrigin> for Origin {
    fn from(origin: SavedOrigin) -> Origin {
        match origin {
            SavedOrigin::External(order) => Origin::External(order),
            SavedOrigin::Atomic(sent, sender, sequence) => {
                Origin::Atomic { sent: sent.into(), sender: AtomicId::new(sender), sequence }
            }
        }
    }
}
