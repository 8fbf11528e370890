//! Sampling publications into frames, without knowing when they end.
//!
//! At first every instant with a change is a frame. When there are too many, time is cut into periods
//! and the frames of each period merge; the period doubles as often as needed. So frames stay evenly
//! spaced in simulated time, and the first and last are always exact.

use crate::frame::{Frame, UNDEFINED, ones};
use crate::space::{Layer, Panel};
use crate::{Film, PictureError, Space};

/// How times are written in a picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// As a number of ticks.
    #[default]
    Ticks,
    /// As `hh:mm:ss:mmm`, a tick being a nanosecond, as in CD++ models.
    Nanoseconds,
    /// As a decimal number, a tick being a billionth of its unit, as in Cadmium's scenarios.
    Billionths,
}

impl Clock {
    pub(crate) fn text(self, ticks: u64) -> String {
        let (seconds, milliseconds) = (ticks / 1_000_000_000, ticks / 1_000_000 % 1000);
        match self {
            Clock::Ticks => ticks.to_string(),
            Clock::Billionths => {
                let text = format!("{seconds}.{:09}", ticks % 1_000_000_000);
                text.trim_end_matches('0').trim_end_matches('.').to_owned()
            }
            Clock::Nanoseconds => {
                format!("{:02}:{:02}:{:02}:{milliseconds:03}", seconds / 3600, seconds / 60 % 60, seconds % 60)
            }
        }
    }
}

/// The limits and looks of a recording.
#[derive(Clone, Debug)]
pub struct Options {
    frames: usize,
    memory: usize,
    pub(crate) size: usize,
    pub(crate) clock: Clock,
    pub(crate) title: Option<String>,
}

impl Default for Options {
    fn default() -> Options {
        Options { frames: 256, memory: 128 << 20, size: 720, clock: Clock::Ticks, title: None }
    }
}

impl Options {
    /// The most frames: 256 unless set, and at least 2.
    #[must_use]
    pub fn frames(self, frames: usize) -> Options {
        Options { frames: frames.max(2), ..self }
    }

    /// The most bytes in frames, though two frames are always kept: 128 MiB unless set.
    #[must_use]
    pub fn memory(self, memory: usize) -> Options {
        Options { memory, ..self }
    }

    /// About how many pixels the cells of a GIF or PNG span: 720 unless set, and from 16 to 4096.
    #[must_use]
    pub fn size(self, pixels: usize) -> Options {
        Options { size: pixels.clamp(16, 4096), ..self }
    }

    /// How times are written.
    #[must_use]
    pub fn clock(self, clock: Clock) -> Options {
        Options { clock, ..self }
    }

    /// The page's heading, which is otherwise the name of the first space.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Options {
        Options { title: Some(title.into()), ..self }
    }
}

/// Takes what cells publish, and keeps a bounded number of frames. Values are kept as 32-bit floats.
#[derive(Debug)]
pub struct Recorder {
    film: Film,
    /// The index of each space's first layer.
    first_layers: Vec<usize>,
    values: Vec<u32>,
    /// How each value differs from the last closed frame, and a bit for each that may.
    flips: Vec<u32>,
    touched: Vec<u64>,
    /// The time of the first publication.
    origin: Option<u64>,
    period: u64,
    /// The time of the latest change, and the last time that still belongs to its frame.
    latest: u64,
    frame_end: u64,
}

impl Recorder {
    /// The most values, counting each port of each cell.
    pub const VALUE_LIMIT: usize = 1 << 28;

    /// A recorder in which every value is undefined.
    pub fn new(spaces: Vec<Space>, options: Options) -> Result<Recorder, PictureError> {
        let (mut layers, mut first_layers, mut total) = (Vec::new(), Vec::new(), 0);
        if spaces.is_empty() || spaces.iter().any(|space| space.ports.is_empty() || space.shape.contains(&0)) {
            return Err(PictureError::NoCells);
        }
        for (index, space) in spaces.iter().enumerate() {
            first_layers.push(layers.len());
            for port in 0..space.ports.len() {
                let fits = |layer: &Layer| layer.cells() <= Recorder::VALUE_LIMIT - total;
                let layer = Layer::new(index, port, total, &space.shape).filter(fits).ok_or(PictureError::TooLarge)?;
                total += layer.cells();
                layers.push(layer);
            }
        }
        Ok(Recorder {
            film: Film::new(spaces, layers, options),
            first_layers,
            values: vec![UNDEFINED; total],
            flips: vec![0; total],
            touched: vec![0; total.div_ceil(64)],
            origin: None,
            period: 1,
            latest: 0,
            frame_end: 0,
        })
    }

    /// Adds a plane to those that a GIF or PNG shows. If none is chosen, they show the first 12 that change.
    pub fn show(&mut self, space: &str, port: &str, plane: usize) -> Result<(), PictureError> {
        let missing = |what: String| PictureError::NoSuch(what);
        let spaces = &self.film.spaces;
        let index = spaces.iter().position(|found| found.name == space);
        let index = index.ok_or_else(|| missing(format!("the space `{space}`")))?;
        let ports = &spaces[index].ports;
        let in_any_case = || ports.iter().position(|found| found.eq_ignore_ascii_case(port));
        let offset = ports.iter().position(|found| found == port).or_else(in_any_case);
        let offset = offset.ok_or_else(|| missing(format!("the port `{port}` of `{space}`")))?;
        let panel = Panel { layer: self.first_layers[index] + offset, plane };
        if plane >= self.film.layers[panel.layer].planes {
            return Err(missing(format!("plane {plane} of `{space}`")));
        }
        if !self.film.chosen.contains(&panel) {
            self.film.chosen.push(panel);
        }
        Ok(())
    }

    /// Records that a cell shows `value` on a port from `time` on; NaN is undefined. Spaces, ports and
    /// cells are numbered from 0, and one that does not exist is passed over. A time earlier than the
    /// one before counts as that one.
    #[inline]
    pub fn publish(&mut self, time: u64, space: usize, port: usize, cell: usize, value: f64) {
        let layer = self.first_layers.get(space).and_then(|first| self.film.layers.get(first.checked_add(port)?));
        let Some(layer) = layer.filter(|layer| layer.space == space && cell < layer.cells()) else { return };
        let index = layer.start + cell;
        if self.origin.is_none() {
            (self.origin, self.latest, self.frame_end) = (Some(time), time, time);
        }
        // Adding 0 turns -0 into 0.
        let bits = if value.is_nan() { UNDEFINED } else { (value as f32 + 0.0).to_bits() };
        if bits == self.values[index] {
            return;
        }
        if time > self.frame_end {
            self.begin_frame(time);
        }
        self.latest = self.latest.max(time);
        self.flips[index] ^= std::mem::replace(&mut self.values[index], bits) ^ bits;
        self.touched[index / 64] |= 1 << (index % 64);
    }

    /// Ends the recording.
    pub fn finish(mut self) -> Film {
        self.close_frame();
        self.film
    }

    #[cold]
    fn begin_frame(&mut self, time: u64) {
        self.close_frame();
        self.frame_end = self.period_end(time);
    }

    fn period_end(&self, time: u64) -> u64 {
        let origin = self.origin.unwrap_or(0);
        origin.saturating_add((time - origin).div_ceil(self.period).saturating_mul(self.period))
    }

    fn close_frame(&mut self) {
        let differences = ones(&self.touched).map(|index| (index, std::mem::take(&mut self.flips[index])));
        let frame = Frame::new(self.latest, self.touched.len(), differences);
        self.touched.fill(0);
        if !frame.flips.is_empty() || self.film.frames.is_empty() {
            self.keep(frame);
        }
        while self.over_budget() {
            self.lengthen_period();
            std::mem::take(&mut self.film.frames).into_iter().for_each(|frame| self.keep(frame));
        }
    }

    fn keep(&mut self, frame: Frame) {
        let end = self.period_end(frame.time);
        match self.film.frames.last() {
            Some(last) if self.period_end(last.time) == end => {
                let merged = last.merged(&frame);
                self.film.frames.pop();
                self.film.frames.push(merged);
            }
            _ => self.film.frames.push(frame),
        }
    }

    fn over_budget(&self) -> bool {
        let Film { frames, options, .. } = &self.film;
        frames.len() > options.frames
            || (frames.len() > 2 && frames.iter().map(Frame::bytes).sum::<usize>() > options.memory)
    }

    /// The first period is a multiple of the model's own step, if it has one, so that motion stays smooth.
    fn lengthen_period(&mut self) {
        if self.period == 1 {
            let origin = self.origin.unwrap_or(0);
            self.period = self.film.frames.iter().map(|frame| frame.time - origin).fold(0, common_divisor);
        }
        self.period = self.period.saturating_mul(2);
    }
}

fn common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
