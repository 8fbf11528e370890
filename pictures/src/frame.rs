//! A frame as its difference from the one before.
//!
//! The difference is the exclusive or of the values' bits. So it undoes itself, which lets the page
//! play backwards, and two frames merge without knowing any value.

/// The bits of a value that is undefined, as all are before the first frame.
pub(crate) const UNDEFINED: u32 = 0x7FC0_0000;

#[derive(Clone, Debug)]
pub(crate) struct Frame {
    /// The time of the last change in it.
    pub time: u64,
    /// A bit for each value that differs.
    pub mask: Vec<u64>,
    /// The difference of each of those, in order.
    pub flips: Vec<u32>,
}

/// The places of the set bits, ascending.
pub(crate) fn ones(mask: &[u64]) -> impl Iterator<Item = usize> {
    mask.iter().enumerate().flat_map(|(index, &word)| {
        let nonzero = |word: u64| (word != 0).then_some(word);
        std::iter::successors(nonzero(word), move |word| nonzero(word & (word - 1)))
            .map(move |word| index * 64 + word.trailing_zeros() as usize)
    })
}

impl Frame {
    /// A frame of the differences that are not 0. They come in ascending order of place.
    pub fn new(time: u64, words: usize, differences: impl Iterator<Item = (usize, u32)>) -> Frame {
        let (mut mask, mut flips) = (vec![0; words], Vec::new());
        for (index, flip) in differences.filter(|&(_, flip)| flip != 0) {
            mask[index / 64] |= 1 << (index % 64);
            flips.push(flip);
        }
        flips.shrink_to_fit();
        Frame { time, mask, flips }
    }

    /// The one frame that does what this and `later` do.
    pub fn merged(&self, later: &Frame) -> Frame {
        let either: Vec<u64> = self.mask.iter().zip(&later.mask).map(|(a, b)| a | b).collect();
        let mut sides = [self, later].map(|frame| (&frame.mask, frame.flips.iter()));
        let differences = ones(&either).map(|index| {
            let present = sides.iter_mut().filter(|(mask, _)| mask[index / 64] >> (index % 64) & 1 == 1);
            (index, present.filter_map(|(_, flips)| flips.next()).fold(0, |sum, flip| sum ^ flip))
        });
        Frame::new(later.time, either.len(), differences)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.mask.as_slice()) + size_of_val(self.flips.as_slice())
    }

    /// Turns the previous frame's values into this one's, and tells `changed` of each new value.
    pub fn apply(&self, values: &mut [u32], mut changed: impl FnMut(usize, f32)) {
        for (index, flip) in ones(&self.mask).zip(&self.flips) {
            values[index] ^= flip;
            changed(index, f32::from_bits(values[index]));
        }
    }
}
