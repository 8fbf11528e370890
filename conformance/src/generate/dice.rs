//! The source of a generator's choices: a seed, or a fuzzer's bytes.

use imminent_formalism::Rng;
use std::ops::RangeInclusive;

/// In an eccentric case, whatever has one of these chances in a hundred has three times that chance.
const RARE: RangeInclusive<usize> = 3..=25;

/// Generators list their plainest choice first, since exhausted bytes always pick it.
pub(crate) struct Dice<'a> {
    source: Source<'a>,
    /// Many faults need several rare things at once, which independent choices would hardly ever give.
    pub(crate) is_eccentric: bool,
}

enum Source<'a> {
    Seeded(Rng),
    Bytes(std::slice::Iter<'a, u8>),
}

impl Dice<'_> {
    pub(crate) fn seeded(seed: u64, index: u64) -> Dice<'static> {
        Dice { source: Source::Seeded(Rng::new(Rng::new(seed).bits() ^ index)), is_eccentric: false }
    }

    pub(crate) fn of_bytes(bytes: &[u8]) -> Dice<'_> {
        Dice { source: Source::Bytes(bytes.iter()), is_eccentric: false }
    }

    /// A number below `bound`, which for bytes is at most 65,536.
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        match &mut self.source {
            _ if bound <= 1 => 0,
            Source::Seeded(rng) => rng.below(bound as u64) as usize,
            Source::Bytes(bytes) => {
                let width = if bound > 256 { 2 } else { 1 };
                bytes.take(width).fold(0, |number, &byte| number << 8 | usize::from(byte)) % bound
            }
        }
    }

    pub(crate) fn within(&mut self, range: RangeInclusive<u32>) -> u32 {
        range.start() + self.below((range.end() - range.start()) as usize + 1) as u32
    }

    pub(crate) fn percent(&mut self, chance: usize) -> bool {
        let factor = if self.is_eccentric && RARE.contains(&chance) { 3 } else { 1 };
        self.below(100) + factor * chance >= 100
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
