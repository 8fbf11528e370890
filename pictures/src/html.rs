//! The page: a player, a description in JSON, and the compressed frames.
//!
//! Text from a model enters only through the JSON, and the player shows it only as text.

use crate::Film;
use crate::colouring::{OTHER_COLOUR, UNDEFINED_COLOUR, ground};
use crate::frame::Frame;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use std::borrow::Cow;
use std::io::{self, Write};

/// Frames are merged in pairs until they compress to less than this, so that the page opens quickly.
const DATA_LIMIT: usize = 24 << 20;

pub(crate) fn write(film: &Film, mut writer: impl Write) -> io::Result<()> {
    let frames = pack(film, DATA_LIMIT);
    // `<` is the only character that can end a script element or open a comment in it.
    let description = describe(film, frames).to_string().replace('<', "\\u003c");
    write!(
        writer,
        include_str!("page/page.html"),
        style = include_str!("page/page.css"),
        script = include_str!("page/page.js"),
        description = description,
    )?;
    writer.flush()
}

fn pack(film: &Film, limit: usize) -> Vec<Value> {
    let mut frames = Cow::from(&film.frames);
    loop {
        let mut total = 0;
        let fitting = |frame: &Frame| {
            let data = compress(frame);
            total += data.len();
            let time = film.options.clock.text(frame.time);
            (total <= limit || frames.len() <= 2).then(|| json!({ "time": time, "data": STANDARD.encode(data) }))
        };
        if let Some(packed) = frames.iter().map(fitting).collect() {
            return packed;
        }
        let merge = |pair: &[Frame]| pair.get(1).map_or_else(|| pair[0].clone(), |later| pair[0].merged(later));
        frames = frames[..1].iter().cloned().chain(frames[1..].chunks(2).map(merge)).collect();
    }
}

/// The mask, then byte 0 of every difference, then byte 1 and so on: like bytes compress best together.
fn compress(frame: &Frame) -> Vec<u8> {
    let mut bytes: Vec<u8> = frame.mask.iter().flat_map(|word| word.to_le_bytes()).collect();
    for byte in 0..4 {
        bytes.extend(frame.flips.iter().map(|flip| flip.to_le_bytes()[byte]));
    }
    miniz_oxide::deflate::compress_to_vec_zlib(&bytes, 3)
}

fn describe(film: &Film, frames: Vec<Value>) -> Value {
    let layers = film.layers.iter().zip(film.surveys()).map(|(layer, survey)| {
        // JSON has no infinity; the player clamps values in the same way.
        let finite = |end: f32| f64::from(end.clamp(f32::MIN, f32::MAX));
        let bands = survey.colouring.bands.iter().map(|band| {
            json!({ "low": finite(band.low), "high": finite(band.high), "colour": band.colour, "text": band.text(),
                    "named": band.label.is_some() })
        });
        json!({
            "space": layer.space, "port": film.spaces[layer.space].ports[layer.port], "start": layer.start,
            "rows": layer.rows, "columns": layer.columns, "planes": layer.planes,
            "bands": bands.collect::<Value>(), "ramp": survey.colouring.ramp,
            "extras": survey.extras().map(|(colour, text)| json!({ "colour": colour, "text": text })).collect::<Value>(),
        })
    });
    let first = film.panels()[0];
    let mut description = json!({
        "title": film.options.title.as_ref().unwrap_or(&film.spaces[0].name),
        "spaces": film.spaces.iter().map(|space| json!({ "name": space.name, "shape": space.shape })).collect::<Value>(),
        "layers": layers.collect::<Value>(),
        "first": { "layer": first.layer, "plane": first.plane },
        "ground": ground(film.surveys()),
        "undefinedColour": UNDEFINED_COLOUR,
        "otherColour": OTHER_COLOUR,
    });
    description["frames"] = frames.into();
    description
}

#[cfg(test)]
mod tests {
    use crate::{Options, Recorder, Space};

    #[test]
    fn a_page_over_its_limit_drops_frames_but_keeps_both_ends() {
        let mut recorder = Recorder::new(vec![Space::new("s", &[4, 4])], Options::default()).unwrap();
        (0..=9).for_each(|time| recorder.publish(time, 0, 0, time as usize, 1.0));
        let film = recorder.finish();
        let times = |limit| super::pack(&film, limit).iter().map(|frame| frame["time"].clone()).collect::<Vec<_>>();
        assert_eq!(times(1 << 20).len(), 10);
        assert_eq!(times(0), ["0", "9"]);
    }
}
