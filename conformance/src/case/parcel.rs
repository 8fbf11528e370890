//! What probes send each other: a word, which a payload holds inline, or a parcel, which it must box.

use super::census::Weight;
use super::probe::{Nature, mix};
use imminent_formalism::Message;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fmt;

pub(crate) trait Cargo: Message + Serialize + DeserializeOwned {
    fn pack(hash: u64, nature: &Nature) -> Self;

    /// A hash of all that it holds.
    fn unpack(&self) -> u64;
}

impl Cargo for u64 {
    fn pack(hash: u64, _: &Nature) -> u64 {
        hash
    }

    fn unpack(&self) -> u64 {
        *self
    }
}

/// Large in itself, and with more on the heap.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Parcel {
    head: [u64; 32],
    tail: Vec<u64>,
    #[serde(skip)]
    _weight: Weight,
}

impl Cargo for Parcel {
    fn pack(hash: u64, nature: &Nature) -> Parcel {
        let word = |index: u64| hash.wrapping_mul(2 * index + 1);
        let length = hash % (u64::from(nature.tail_words) + 1);
        Parcel {
            head: std::array::from_fn(|index| word(index as u64)),
            tail: (0..length).map(word).collect(),
            _weight: Weight::new(nature.census.as_ref(), size_of::<Parcel>()),
        }
    }

    fn unpack(&self) -> u64 {
        let words = self.head.iter().chain(&self.tail);
        mix(words.fold(0, |hash: u64, word| hash.rotate_left(5).wrapping_add(*word)), self.tail.len() as u64)
    }
}

impl fmt::Debug for Parcel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Parcel({} words, hash {})", self.head.len() + self.tail.len(), self.unpack())
    }
}
