//! A finished recording.

use crate::colouring::Survey;
use crate::frame::{Frame, UNDEFINED};
use crate::space::{Layer, Panel};
use crate::{Options, PictureError, Space, html, raster};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::OnceLock;

/// The frames that a [`Recorder`](crate::Recorder) kept. There is at least one.
#[derive(Debug)]
pub struct Film {
    pub(crate) spaces: Vec<Space>,
    pub(crate) layers: Vec<Layer>,
    pub(crate) options: Options,
    pub(crate) chosen: Vec<Panel>,
    pub(crate) frames: Vec<Frame>,
    surveys: OnceLock<Vec<Survey>>,
}

impl Film {
    pub(crate) fn new(spaces: Vec<Space>, layers: Vec<Layer>, options: Options) -> Film {
        Film { spaces, layers, options, chosen: Vec::new(), frames: Vec::new(), surveys: OnceLock::new() }
    }

    /// The time of each frame.
    pub fn times(&self) -> impl Iterator<Item = u64> {
        self.frames.iter().map(|frame| frame.time)
    }

    /// What the cells of a space show on a port in a frame, if all three exist.
    pub fn values(&self, frame: usize, space: usize, port: usize) -> Option<Vec<f32>> {
        let layer = self.layers.iter().find(|layer| (layer.space, layer.port) == (space, port))?;
        let mut values = self.blank();
        self.frames.get(..=frame)?.iter().for_each(|frame| frame.apply(&mut values, |_, _| ()));
        Some(values[layer.start..][..layer.cells()].iter().copied().map(f32::from_bits).collect())
    }

    /// Writes an animation that loops.
    pub fn write_gif(&self, writer: impl Write) -> io::Result<()> {
        raster::write_gif(self, writer)
    }

    /// Writes the last frame.
    pub fn write_png(&self, writer: impl Write) -> io::Result<()> {
        raster::write_png(self, writer)
    }

    /// Writes a page that plays every space, port and plane, and needs no other file.
    pub fn write_html(&self, writer: impl Write) -> io::Result<()> {
        html::write(self, writer)
    }

    /// [`write_gif`](Self::write_gif) to a file.
    pub fn save_gif(&self, path: impl AsRef<Path>) -> Result<(), PictureError> {
        save(path.as_ref(), |file| self.write_gif(file))
    }

    /// [`write_png`](Self::write_png) to a file.
    pub fn save_png(&self, path: impl AsRef<Path>) -> Result<(), PictureError> {
        save(path.as_ref(), |file| self.write_png(file))
    }

    /// [`write_html`](Self::write_html) to a file.
    pub fn save_html(&self, path: impl AsRef<Path>) -> Result<(), PictureError> {
        save(path.as_ref(), |file| self.write_html(file))
    }

    /// All values as they are before the first frame.
    pub(crate) fn blank(&self) -> Vec<u32> {
        vec![UNDEFINED; self.layers.iter().map(Layer::cells).sum()]
    }

    /// A survey of each layer.
    pub(crate) fn surveys(&self) -> &[Survey] {
        self.surveys.get_or_init(|| Survey::all(self))
    }

    /// The planes that were chosen, else those that change, else the first.
    pub(crate) fn panels(&self) -> Vec<Panel> {
        const MOST_UNCHOSEN: usize = 12;
        if !self.chosen.is_empty() {
            return self.chosen.clone();
        }
        let changing = self.surveys().iter().enumerate().flat_map(|(layer, survey)| {
            (0..survey.changes.len()).filter(|&plane| survey.changes[plane]).map(move |plane| Panel { layer, plane })
        });
        let panels: Vec<Panel> = changing.take(MOST_UNCHOSEN).collect();
        if panels.is_empty() { vec![Panel { layer: 0, plane: 0 }] } else { panels }
    }
}

fn save(path: &Path, write: impl FnOnce(BufWriter<File>) -> io::Result<()>) -> Result<(), PictureError> {
    let written = File::create(path).map(BufWriter::new).and_then(write);
    written.map_err(|reason| PictureError::Write { path: path.into(), reason })
}
