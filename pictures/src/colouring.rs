//! The colours of a layer: its palette's, or ones chosen from the values that occur.

use crate::Film;
use crate::palette::{Band, Rgb, find_band};
use crate::space::Layer;

pub(crate) const UNDEFINED_COLOUR: Rgb = [52, 48, 62];
/// For a value that no range of the palette holds.
pub(crate) const OTHER_COLOUR: Rgb = [128, 132, 140];

const DARK_GROUND: Rgb = [14, 17, 23];
/// For a picture with black cells, which would vanish on the dark one. Light text can be read on each.
const LIGHTER_GROUNDS: [Rgb; 3] = [[78, 88, 108], [40, 92, 96], [104, 76, 88]];

/// What lies around the cells.
pub(crate) fn ground(surveys: &[Survey]) -> Rgb {
    let colours = || surveys.iter().flat_map(|survey| &survey.colouring.bands).map(|band| band.colour);
    if !colours().any(|colour| colour.iter().all(|&level| level <= 40)) {
        return DARK_GROUND;
    }
    // Beyond this distance all are as good, and the first is taken.
    const ENOUGH: u32 = 48 * 48;
    let clearance = |ground: &Rgb| colours().map(|colour| distance(colour, *ground)).fold(ENOUGH, u32::min);
    LIGHTER_GROUNDS.into_iter().rev().max_by_key(clearance).unwrap_or(DARK_GROUND)
}

/// The square of the distance between two colours.
pub(crate) fn distance(a: Rgb, b: Rgb) -> u32 {
    a.into_iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum()
}

/// For few distinct values. The first is a quiet ground, for 0 or else the least value.
const DISTINCT: [Rgb; 12] = [
    [30, 38, 54],
    [255, 200, 87],
    [72, 175, 240],
    [240, 98, 98],
    [92, 208, 150],
    [178, 140, 255],
    [255, 146, 64],
    [236, 238, 242],
    [244, 143, 196],
    [38, 134, 140],
    [176, 206, 74],
    [160, 112, 84],
];

/// For many values. Lightness rises all along, so the order shows in grey and to the colour-blind.
const RAMP: [Rgb; 6] = [[22, 24, 58], [74, 44, 128], [160, 58, 128], [228, 94, 84], [250, 170, 66], [252, 244, 178]];
const RAMP_STEPS: usize = 96;

/// The bands of a layer, of which a legend shows every one.
#[derive(Clone, Debug)]
pub(crate) struct Colouring {
    pub bands: Vec<Band>,
    /// Whether the bands are the even steps of a ramp.
    pub ramp: bool,
}

impl Colouring {
    pub fn band(&self, value: f32) -> Option<usize> {
        match self.bands.as_slice() {
            [first, .., last] if self.ramp && !value.is_nan() => {
                let share = (f64::from(value) - f64::from(first.low)) / (f64::from(last.high) - f64::from(first.low));
                Some(((share * RAMP_STEPS as f64) as usize).min(RAMP_STEPS - 1))
            }
            bands => find_band(bands, value),
        }
    }

    fn distinct(mut values: Vec<f32>) -> Colouring {
        values.sort_by(f32::total_cmp);
        let ground = values.iter().position(|&value| value == 0.0).unwrap_or(0);
        let mut colours = DISTINCT;
        colours[..=ground].rotate_left(1);
        let band = |(value, colour)| Band { low: value, high: value, colour, label: None };
        Colouring { bands: values.into_iter().zip(colours).map(band).collect(), ramp: false }
    }

    fn ramp(low: f32, high: f32) -> Colouring {
        let between = |a: f64, b: f64, share: f64| a * (1.0 - share) + b * share;
        let edge = |step: usize| between(low.into(), high.into(), step as f64 / RAMP_STEPS as f64) as f32;
        let band = |step: usize| {
            let place = (step * (RAMP.len() - 1)) as f64 / (RAMP_STEPS - 1) as f64;
            let stop = (place as usize).min(RAMP.len() - 2);
            let level = |i: usize| between(RAMP[stop][i].into(), RAMP[stop + 1][i].into(), place - stop as f64) as u8;
            Band { low: edge(step), high: edge(step + 1), colour: std::array::from_fn(level), label: None }
        };
        Colouring { bands: (0..RAMP_STEPS).map(band).collect(), ramp: true }
    }
}

impl Band {
    /// Its name in a legend.
    pub fn text(&self) -> String {
        match &self.label {
            Some(label) => label.clone(),
            None if self.low == self.high => number_text(self.low),
            None => format!("{} to {}", number_text(self.low), number_text(self.high)),
        }
    }
}

pub(crate) fn number_text(value: f32) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { value.to_string() } else { format!("{value:.2e}") }
}

/// What a layer holds in the course of a film.
#[derive(Clone, Debug)]
pub(crate) struct Survey {
    pub colouring: Colouring,
    /// For each plane, whether it changes after the first frame.
    pub changes: Vec<bool>,
    pub has_undefined: bool,
    /// Whether some value has no band.
    pub has_other: bool,
}

/// A survey in progress.
struct Tally<'a> {
    palette: &'a [Band],
    used: Vec<bool>,
    has_other: bool,
    /// The values seen, until there are too many for a colour each.
    distinct: Vec<f32>,
    low: f32,
    high: f32,
    previous: f32,
    defined_at_first: usize,
    became_undefined: bool,
    changes: Vec<bool>,
}

impl Survey {
    pub fn all(film: &Film) -> Vec<Survey> {
        let mut tallies: Vec<Tally> = film.layers.iter().map(|layer| Tally::new(film, layer)).collect();
        let mut values = film.blank();
        for (number, frame) in film.frames.iter().enumerate() {
            let mut at = 0;
            frame.apply(&mut values, |index, value| {
                while index >= film.layers[at].start + film.layers[at].cells() {
                    at += 1;
                }
                let (layer, tally) = (&film.layers[at], &mut tallies[at]);
                match number {
                    0 => tally.defined_at_first += 1,
                    _ => tally.changes[(index - layer.start) % layer.planes] = true,
                }
                tally.add(value);
            });
        }
        tallies.into_iter().zip(&film.layers).map(|(tally, layer)| tally.finish(layer.cells())).collect()
    }

    /// The surveys for a picture of one frame. A ramp over the whole film could leave all of these `values`
    /// in one shade, so it is made anew from the planes that are shown.
    pub fn of_frame(film: &Film, values: &[u32]) -> Vec<Survey> {
        let panels = film.panels();
        let mut surveys = film.surveys().to_vec();
        for (index, (survey, layer)) in surveys.iter_mut().zip(&film.layers).enumerate() {
            if !survey.colouring.ramp {
                continue;
            }
            let mut tally = Tally::new(film, layer);
            for panel in panels.iter().filter(|panel| panel.layer == index) {
                for &bits in values[layer.start..][..layer.cells()].iter().skip(panel.plane).step_by(layer.planes) {
                    tally.add(f32::from_bits(bits));
                }
            }
            survey.colouring = tally.finish(layer.cells()).colouring;
        }
        surveys
    }
}

impl<'a> Tally<'a> {
    fn new(film: &'a Film, layer: &Layer) -> Tally<'a> {
        let palette = film.spaces[layer.space].palette_of(layer.port).map_or(&[][..], |palette| &palette.bands);
        Tally {
            palette,
            used: vec![false; palette.len()],
            has_other: false,
            distinct: Vec::new(),
            low: f32::MAX,
            high: f32::MIN,
            previous: f32::NAN,
            defined_at_first: 0,
            became_undefined: false,
            changes: vec![false; layer.planes],
        }
    }

    fn add(&mut self, value: f32) {
        self.became_undefined |= value.is_nan();
        if value.is_nan() || std::mem::replace(&mut self.previous, value) == value {
            return;
        }
        match find_band(self.palette, value) {
            Some(band) => self.used[band] = true,
            None => self.has_other = true,
        }
        if self.distinct.len() <= DISTINCT.len() && !self.distinct.contains(&value) {
            self.distinct.push(value);
        }
        if value.is_finite() {
            (self.low, self.high) = (self.low.min(value), self.high.max(value));
        }
    }

    /// A palette that holds none of the values was meant for another space or port.
    fn finish(self, cells: usize) -> Survey {
        let used = self.palette.iter().zip(&self.used).filter(|(_, used)| **used);
        let bands: Vec<Band> = used.map(|(band, _)| band.clone()).collect();
        let has_other = self.has_other && !bands.is_empty();
        let colouring = match bands.is_empty() {
            false => Colouring { bands, ramp: false },
            true if self.distinct.len() <= DISTINCT.len() => Colouring::distinct(self.distinct),
            true => Colouring::ramp(self.low, self.high),
        };
        let has_undefined = self.became_undefined || self.defined_at_first < cells;
        Survey { colouring, changes: self.changes, has_undefined, has_other }
    }
}

impl Survey {
    /// The legend's entries for values that have no band.
    pub fn extras(&self) -> impl Iterator<Item = (Rgb, String)> {
        let extras = [(self.has_other, OTHER_COLOUR, "other"), (self.has_undefined, UNDEFINED_COLOUR, "?")];
        extras.into_iter().filter(|extra| extra.0).map(|(_, colour, text)| (colour, text.to_owned()))
    }
}
