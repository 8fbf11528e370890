//! GIF and PNG.

use crate::canvas::TRANSPARENT;
use crate::colouring::Survey;
use crate::sheet::Sheet;
use crate::{Film, lzw};
use std::io::{self, Write};

/// In hundredths of a second: how long an animation aims to last, and how long its end stays.
const LENGTH: usize = 800;
const HOLD: u16 = 200;

pub(crate) fn write_gif(film: &Film, mut writer: impl Write) -> io::Result<()> {
    let mut sheet = Sheet::new(film, film.surveys());
    let side = |pixels: usize| u16::try_from(pixels).map_err(|_| io::Error::other("the picture is too large for GIF"));
    let (width, height) = (side(sheet.canvas.width)?, side(sheet.canvas.height)?);
    let colours = sheet.canvas.colours.as_flattened();
    let mut encoder = gif::Encoder::new(&mut writer, width, height, colours).map_err(gif_error)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(gif_error)?;
    let (mut values, mut shown) = (film.blank(), vec![TRANSPARENT; sheet.canvas.pixels.len()]);
    let pace = (LENGTH / film.frames.len()).clamp(4, 25) as u16;
    for (number, frame) in film.frames.iter().enumerate() {
        frame.apply(&mut values, |_, _| ());
        sheet.draw(number, &values);
        // What stays is left transparent, which compresses to almost nothing.
        let change = |(old, &new): (&mut u8, &u8)| if std::mem::replace(old, new) == new { TRANSPARENT } else { new };
        let changes: Vec<_> = shown.iter_mut().zip(&sheet.canvas.pixels).map(change).collect();
        let image = gif::Frame {
            width,
            height,
            delay: if number + 1 == film.frames.len() { HOLD } else { pace },
            dispose: gif::DisposalMethod::Keep,
            transparent: Some(TRANSPARENT),
            buffer: lzw::compress(&changes, sheet.canvas.colours.len()).into(),
            ..gif::Frame::default()
        };
        encoder.write_lzw_pre_encoded_frame(&image).map_err(gif_error)?;
    }
    encoder.into_inner().map_err(gif_error)?.flush()
}

pub(crate) fn write_png(film: &Film, mut writer: impl Write) -> io::Result<()> {
    let mut values = film.blank();
    film.frames.iter().for_each(|frame| frame.apply(&mut values, |_, _| ()));
    let surveys = Survey::of_frame(film, &values);
    let mut sheet = Sheet::new(film, &surveys);
    sheet.draw(film.frames.len() - 1, &values);
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, sheet.canvas.width as u32, sheet.canvas.height as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(sheet.canvas.colours.as_flattened());
    let mut image = encoder.write_header()?;
    image.write_image_data(&sheet.canvas.pixels)?;
    image.finish()?;
    writer.write_all(&bytes)?;
    writer.flush()
}

/// Keeps the kind of a failed write, by which callers tell a closed pipe.
fn gif_error(error: gif::EncodingError) -> io::Error {
    match error {
        gif::EncodingError::Io(error) => error,
        other => io::Error::other(other),
    }
}
