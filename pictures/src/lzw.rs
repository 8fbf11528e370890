//! GIF's compression, after T. Welch ("A Technique for High-Performance Data Compression", 1984).
//!
//! A picture of cells has few colours, so the dictionary is a plain table by string and ink. The `gif` crate's own
//! searches lists, which took three quarters of a run's time.

use crate::canvas::Ink;

type Code = u16;

const WIDEST_CODE: u32 = 12;
/// No string has this code, which is that of the first ink alone.
const UNKNOWN: Code = 0;

/// Codes of changing width, packed from the lowest bit up.
struct Packer {
    bytes: Vec<u8>,
    pending: u32,
    pending_bits: u32,
}

impl Packer {
    #[inline]
    fn push(&mut self, code: Code, width: u32) {
        self.pending |= u32::from(code) << self.pending_bits;
        self.pending_bits += width;
        while self.pending_bits >= u8::BITS {
            self.bytes.push(self.pending as u8);
            self.pending >>= u8::BITS;
            self.pending_bits -= u8::BITS;
        }
    }
}

/// The image data of a frame whose inks are below `inks`: the width of an ink, and then the codes.
pub(crate) fn compress(pixels: &[Ink], inks: usize) -> Vec<u8> {
    let ink_bits = inks.next_power_of_two().ilog2().max(2);
    let clear: Code = 1 << ink_bits;
    let end = clear + 1;
    // By ink and string: the code of that string with that ink added. Most inks are rare, and theirs stay out of the cache.
    let mut longer = vec![UNKNOWN; 1 << (WIDEST_CODE + ink_bits)];
    let mut filled: Vec<usize> = Vec::new();
    let mut packer = Packer { bytes: vec![ink_bits as u8], pending: 0, pending_bits: 0 };
    // A code is as wide as the last one that has been given out.
    let width = |filled: &[usize]| (usize::from(end) + filled.len()).ilog2() + 1;

    packer.push(clear, width(&filled));
    if let Some((&first, others)) = pixels.split_first() {
        let mut string = Code::from(first);
        for &ink in others {
            let place = usize::from(ink) << WIDEST_CODE | usize::from(string);
            if longer[place] != UNKNOWN {
                string = longer[place];
                continue;
            }
            packer.push(string, width(&filled));
            string = ink.into();
            filled.push(place);
            longer[place] = end + filled.len() as Code;
            if longer[place] == (1 << WIDEST_CODE) - 1 {
                packer.push(clear, WIDEST_CODE);
                filled.drain(..).for_each(|place| longer[place] = UNKNOWN);
            }
        }
        packer.push(string, width(&filled));
        // A decoder gives out a code after the last string too.
        filled.push(0);
    }
    packer.push(end, width(&filled));
    packer.push(0, u8::BITS - 1);
    packer.bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn through_a_gif(pixels: &[Ink], inks: usize) -> Vec<Ink> {
        let (mut file, width) = (Vec::new(), pixels.len() as u16);
        let mut encoder = gif::Encoder::new(&mut file, width, 1, &vec![0; 3 * inks]).unwrap();
        let frame = gif::Frame { width, height: 1, buffer: compress(pixels, inks).into(), ..gif::Frame::default() };
        encoder.write_lzw_pre_encoded_frame(&frame).unwrap();
        drop(encoder);
        let mut options = gif::DecodeOptions::new();
        options.check_lzw_end_code(true);
        options.read_info(&file[..]).unwrap().read_next_frame().unwrap().unwrap().buffer.to_vec()
    }

    #[test]
    fn another_decoder_reads_it_at_every_width_of_code_and_after_a_full_table() {
        for inks in [2, 5, 16, 256] {
            let noise = |place: u64| (place * place).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40;
            let pixels: Vec<Ink> = (0..60_000).map(|place| (noise(place) % inks as u64) as Ink).collect();
            for length in (1..700).chain([5_000, pixels.len()]) {
                assert!(through_a_gif(&pixels[..length], inks) == pixels[..length], "{length} pixels of {inks} inks");
            }
            assert!(through_a_gif(&[1; 60_000], inks) == [1; 60_000]);
        }
    }
}
