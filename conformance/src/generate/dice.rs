//! The source of a generator's choices: a seed, or a fuzzer's bytes.

use imminent_formalism::Rng;
use std::ops::RangeInclusive;

/// Generators list their plainest choice first, since exhausted bytes always pick it.
pub(crate) enum Dice<'a> {
    Seeded(Rng),
    Bytes(std::slice::Iter<'a, u8>),
}

impl Dice<'_> {
    pub(crate) fn seeded(seed: u64, index: u64) -> Dice<'static> {
        Dice::Seeded(Rng::new(Rng::new(seed).bits() ^ index))
    }

    /// A number below `bound`, which for bytes is at most 65,536.
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        match self {
            _ if bound <= 1 => 0,
            Dice::Seeded(rng) => rng.below(bound as u64) as usize,
            Dice::Bytes(bytes) => {
                let width = if bound > 256 { 2 } else { 1 };
                bytes.take(width).fold(0, |number, &byte| number << 8 | usize::from(byte)) % bound
            }
        }
    }

    pub(crate) fn within(&mut self, range: RangeInclusive<u32>) -> u32 {
        range.start() + self.below((range.end() - range.start()) as usize + 1) as u32
    }

    pub(crate) fn percent(&mut self, chance: usize) -> bool {
        self.below(100) + chance >= 100
    }

    pub(crate) fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub(crate) fn maybe<T>(&mut self, chance: usize, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.percent(chance).then(|| make(self))
    }

    pub(crate) fn list<T>(&mut self, length: RangeInclusive<u32>, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.within(length)).map(|_| make(self)).collect()
    }

    pub(crate) fn seed(&mut self) -> u32 {
        self.within(0..=65_535)
    }
}
