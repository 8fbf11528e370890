//! An image of at most 256 colours, with rectangles and text.

use crate::colouring::distance;
use crate::palette::Rgb;
use font8x8::legacy::BASIC_LEGACY;

/// The width and height of a character.
pub(crate) const GLYPH: usize = 8;

/// Pixels from the left and from the top.
pub(crate) type Point = (usize, usize);

/// A colour of a canvas.
pub(crate) type Ink = u8;

/// An ink that is never given out, so that a GIF can use it for "as before".
pub(crate) const TRANSPARENT: Ink = 0;

pub(crate) struct Canvas {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Ink>,
    pub colours: Vec<Rgb>,
}

impl Canvas {
    pub fn new(width: usize, height: usize, ground: Rgb) -> Canvas {
        Canvas { width, height, pixels: vec![1; width * height], colours: vec![ground; 2] }
    }

    /// The ink of a colour; once the table is full, of the nearest.
    pub fn ink(&mut self, colour: Rgb) -> Ink {
        if self.colours.len() < 256 && !self.colours.contains(&colour) {
            self.colours.push(colour);
        }
        (1..self.colours.len()).min_by_key(|&ink| distance(self.colours[ink], colour)).unwrap_or(1) as Ink
    }

    /// Fills as much of a rectangle as lies inside.
    pub fn fill(&mut self, (x, y): Point, (width, height): (usize, usize), ink: Ink) {
        let (left, right) = (x.min(self.width), (x + width).min(self.width));
        for row in y..(y + height).min(self.height) {
            self.pixels[row * self.width..][left..right].fill(ink);
        }
    }

    /// Fills a rectangle, which must lie inside, with copies of its first line.
    pub fn repeat_line(&mut self, (x, y): Point, (width, height): (usize, usize)) {
        let start = y * self.width + x;
        for line in 1..height {
            self.pixels.copy_within(start..start + width, start + line * self.width);
        }
    }

    /// Writes one line. A character outside ASCII shows as a question mark.
    pub fn write(&mut self, (x, y): Point, text: &str, ink: Ink) {
        for (place, character) in text.chars().enumerate() {
            let glyph = BASIC_LEGACY.get(character as usize).unwrap_or(&BASIC_LEGACY[usize::from(b'?')]);
            for (row, bits) in glyph.iter().enumerate() {
                for column in (0..GLYPH).filter(|column| bits >> column & 1 == 1) {
                    self.fill((x + place * GLYPH + column, y + row), (1, 1), ink);
                }
            }
        }
    }
}
