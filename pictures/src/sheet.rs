//! The layout of a GIF or PNG: captioned planes side by side, their legends, and the time.

use crate::Film;
use crate::canvas::{Canvas, GLYPH, Ink, Point};
use crate::colouring::{OTHER_COLOUR, Survey, UNDEFINED_COLOUR, ground, number_text};
use crate::palette::Rgb;
use crate::space::{Layer, Panel};

const TEXT: Rgb = [200, 208, 220];
const TRACK: Rgb = [44, 51, 64];
const ACCENT: Rgb = [255, 176, 72];

const MARGIN: usize = 12;
const LINE: usize = 16;
const LEAST_WIDTH: usize = 240;
const LARGEST_CELL: usize = 40;
/// A legend with more bands than this is a strip.
const MOST_SWATCHES: usize = 12;

/// A panel and where it lies.
struct Tile {
    panel: Panel,
    corner: Point,
    /// Pixels for each cell drawn, and cells for each one drawn. One of the two is 1.
    scale: usize,
    stride: usize,
    /// The ink of each band.
    inks: Vec<Ink>,
}

impl Tile {
    fn fitted(panel: Panel, layer: &Layer, pixels: usize) -> Tile {
        let side = layer.rows.max(layer.columns);
        let scale = ((pixels + side / 2) / side).clamp(1, LARGEST_CELL);
        Tile { panel, corner: (0, 0), scale, stride: (side / pixels).max(1), inks: Vec::new() }
    }

    fn span(&self, cells: usize) -> usize {
        cells.div_ceil(self.stride) * self.scale
    }
}

/// A piece of a legend, which is never split between lines.
enum Key {
    Name(String),
    Swatch(Rgb, String),
    Strip(String, Vec<Rgb>, String),
}

impl Key {
    const STRIP: usize = 96;

    fn width(&self) -> usize {
        let letters = |text: &str| text.chars().count() * GLYPH;
        match self {
            Key::Name(name) => letters(name),
            Key::Swatch(_, text) => LINE + letters(text),
            Key::Strip(low, _, high) => letters(low) + Key::STRIP + 2 * GLYPH + letters(high),
        }
    }

    fn all(survey: &Survey) -> Vec<Key> {
        let mut bands: Vec<_> = survey.colouring.bands.iter().collect();
        let mut keys: Vec<Key> = if bands.len() > MOST_SWATCHES {
            bands.sort_by(|a, b| a.low.total_cmp(&b.low));
            let (low, high) = (number_text(bands[0].low), number_text(bands[bands.len() - 1].high));
            vec![Key::Strip(low, bands.iter().map(|band| band.colour).collect(), high)]
        } else {
            bands.iter().map(|band| Key::Swatch(band.colour, band.text())).collect()
        };
        keys.extend(survey.extras().map(|(colour, text)| Key::Swatch(colour, text)));
        keys
    }

    fn draw(&self, canvas: &mut Canvas, (x, y): Point) {
        let (text, track) = (canvas.ink(TEXT), canvas.ink(TRACK));
        match self {
            Key::Name(name) => canvas.write((x, y), name, text),
            Key::Swatch(colour, label) => {
                let ink = canvas.ink(*colour);
                canvas.fill((x, y - 2), (GLYPH + 3, GLYPH + 3), track);
                canvas.fill((x + 1, y - 1), (GLYPH + 1, GLYPH + 1), ink);
                canvas.write((x + LINE, y), label, text);
            }
            Key::Strip(low, colours, high) => {
                let left = x + (low.len() + 1) * GLYPH;
                for step in 0..Key::STRIP {
                    let ink = canvas.ink(colours[step * colours.len() / Key::STRIP]);
                    canvas.fill((left + step, y - 1), (1, GLYPH + 1), ink);
                }
                canvas.write((x, y), low, text);
                canvas.write((left + Key::STRIP + GLYPH, y), high, text);
            }
        }
    }
}

/// Draws the frames of a film.
pub(crate) struct Sheet<'a> {
    film: &'a Film,
    /// By layer.
    surveys: &'a [Survey],
    ground: Rgb,
    /// The characters in the longest time.
    clock_length: usize,
    tiles: Vec<Tile>,
    pub canvas: Canvas,
}

impl<'a> Sheet<'a> {
    /// Draws all that is the same in every frame, and takes every ink that frames will need.
    pub fn new(film: &'a Film, surveys: &'a [Survey]) -> Sheet<'a> {
        let (mut tiles, slot, (width, top)) = place_tiles(film);
        let (keys, bottom) = place_keys(film, surveys, &tiles, width, top);
        let ground = ground(surveys);
        let mut canvas = Canvas::new(width, bottom + LINE + MARGIN - 4, ground);
        let [text, ..] = [TEXT, TRACK, ACCENT, OTHER_COLOUR, UNDEFINED_COLOUR].map(|colour| canvas.ink(colour));
        for tile in &mut tiles {
            let bands = &surveys[tile.panel.layer].colouring.bands;
            tile.inks = bands.iter().map(|band| canvas.ink(band.colour)).collect();
            let mut caption = layer_name(film, tile.panel.layer);
            if film.layers[tile.panel.layer].planes > 1 {
                caption += &format!(" plane {}", tile.panel.plane);
            }
            let caption: String = caption.chars().take(slot / GLYPH).collect();
            canvas.write((tile.corner.0, tile.corner.1 - LINE), &caption, text);
        }
        keys.iter().for_each(|(key, corner)| key.draw(&mut canvas, *corner));
        let clock_length = film.times().map(|time| film.options.clock.text(time).len()).max().unwrap_or(0);
        Sheet { film, surveys, ground, clock_length, tiles, canvas }
    }

    /// Draws the frame with this number, whose values are given.
    pub fn draw(&mut self, number: usize, values: &[u32]) {
        let (undefined, other) = (self.canvas.ink(UNDEFINED_COLOUR), self.canvas.ink(OTHER_COLOUR));
        for tile in &self.tiles {
            let layer = &self.film.layers[tile.panel.layer];
            let colouring = &self.surveys[tile.panel.layer].colouring;
            let mut last = (f32::NAN, undefined);
            for (y, row) in (tile.corner.1..).step_by(tile.scale).zip((0..layer.rows).step_by(tile.stride)) {
                for (x, column) in (tile.corner.0..).step_by(tile.scale).zip((0..layer.columns).step_by(tile.stride)) {
                    let value = f32::from_bits(values[layer.index(row, column, tile.panel.plane)]);
                    if value.is_nan() {
                        last = (value, undefined);
                    } else if value != last.0 {
                        last = (value, colouring.band(value).map_or(other, |band| tile.inks[band]));
                    }
                    self.canvas.fill((x, y), (tile.scale, 1), last.1);
                }
                self.canvas.repeat_line((tile.corner.0, y), (tile.span(layer.columns), tile.scale));
            }
        }
        self.draw_time(number);
    }

    fn draw_time(&mut self, number: usize) {
        let Sheet { film, canvas, ground, clock_length, .. } = self;
        let [ground, text, track, accent] = [*ground, TEXT, TRACK, ACCENT].map(|colour| canvas.ink(colour));
        let clock = |frame: usize| film.options.clock.text(film.frames[frame].time);
        let (y, last) = (canvas.height - MARGIN - GLYPH, film.frames.len() - 1);
        let left = MARGIN + (*clock_length + 1) * GLYPH;
        let length = canvas.width - MARGIN - left;
        canvas.fill((0, y), (left, GLYPH), ground);
        canvas.write((MARGIN, y), &clock(number), text);
        canvas.fill((left, y + 2), (length, 3), track);
        canvas.fill((left, y + 2), ((length * number).checked_div(last).unwrap_or(length), 3), accent);
    }
}

fn layer_name(film: &Film, layer: usize) -> String {
    let space = &film.spaces[film.layers[layer].space];
    match space.ports[film.layers[layer].port].as_str() {
        "" => space.name.clone(),
        port => format!("{}~{port}", space.name),
    }
}

/// The tiles, the width of a column of them, and the width and height that they take.
fn place_tiles(film: &Film) -> (Vec<Tile>, usize, (usize, usize)) {
    let panels = film.panels();
    let across = (panels.len() - 1).isqrt() + 1;
    let fitted = |panel: &Panel| Tile::fitted(*panel, &film.layers[panel.layer], (film.options.size / across).max(1));
    let mut tiles: Vec<Tile> = panels.iter().map(fitted).collect();
    let widest = tiles.iter().map(|tile| tile.span(film.layers[tile.panel.layer].columns)).max();
    let (slot, mut y) = (widest.unwrap_or(0).max(LEAST_WIDTH.div_ceil(across)), MARGIN);
    for row in tiles.chunks_mut(across) {
        for (column, tile) in row.iter_mut().enumerate() {
            tile.corner = (MARGIN + column * (slot + MARGIN), y + LINE);
        }
        let tallest = row.iter().map(|tile| tile.span(film.layers[tile.panel.layer].rows)).max();
        y += LINE + tallest.unwrap_or(0) + MARGIN;
    }
    (tiles, slot, (MARGIN + across * (slot + MARGIN), y))
}

/// The legends from `y` down, each on lines of its own, and where they end.
fn place_keys(
    film: &Film,
    surveys: &[Survey],
    tiles: &[Tile],
    width: usize,
    mut y: usize,
) -> (Vec<(Key, Point)>, usize) {
    let mut layers: Vec<usize> = tiles.iter().map(|tile| tile.panel.layer).collect();
    layers.sort_unstable();
    layers.dedup();
    let mut placed = Vec::new();
    for &layer in &layers {
        let name = (layers.len() > 1).then(|| Key::Name(layer_name(film, layer)));
        let mut x = MARGIN;
        for key in name.into_iter().chain(Key::all(&surveys[layer])) {
            if x > MARGIN && x + key.width() + MARGIN > width {
                (x, y) = (MARGIN, y + LINE);
            }
            let corner = (x, y);
            x += key.width() + LINE;
            placed.push((key, corner));
        }
        y += LINE;
    }
    (placed, y)
}
