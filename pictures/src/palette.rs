//! CD++'s .pal files, in both their formats.

use crate::PictureError;
use std::fs;
use std::path::{Path, PathBuf};
use thiserror::Error;

pub(crate) type Rgb = [u8; 3];

/// The colour of a range of values.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Band {
    pub low: f32,
    pub high: f32,
    pub colour: Rgb,
    pub label: Option<String>,
}

/// Colours for ranges of values.
///
/// A value takes the first range that holds it. An upper end counts only when no other range holds
/// the value, so with `[0;1]` and `[1;2]`, 1 belongs to the second.
#[derive(Clone, Debug, PartialEq)]
pub struct Palette {
    pub(crate) bands: Vec<Band>,
}

/// A line that does not belong in a palette.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("line {line}: {problem}")]
pub struct PaletteError {
    line: usize,
    problem: String,
}

/// A line with something on it: its number, its data, and its comment.
#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    data: &'a str,
    comment: &'a str,
}

impl Palette {
    /// The most bytes in a palette's file.
    pub const BYTE_LIMIT: usize = 1 << 20;
    /// The most ranges in a palette's text. Each value that is drawn is looked for in all of them.
    pub const RANGE_LIMIT: usize = 10_000;

    /// A palette of ranges, each with its two ends and its red, green and blue.
    pub fn from_ranges(ranges: impl IntoIterator<Item = (f64, f64, [u8; 3])>) -> Palette {
        let band = |(a, b, colour): (f64, f64, Rgb)| Band {
            low: narrowed(a.min(b)),
            high: narrowed(a.max(b)),
            colour,
            label: None,
        };
        Palette { bands: ranges.into_iter().map(band).collect() }
    }

    /// Reads lines `[low;high] R G B`, or `VALIDSAVEDFILE` followed by n lines `R,G,B` and n lines
    /// `low,high`. Text after a `%` names its colour in legends.
    pub fn parse(text: &str) -> Result<Palette, PaletteError> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        let lines: Vec<Line> = (1..).zip(text.split(['\n', '\r'])).filter_map(Line::new).collect();
        let bands: Vec<Band> = match lines.split_first() {
            None => return Err(PaletteError { line: 1, problem: "the palette is empty".into() }),
            Some((first, rest)) if first.data.eq_ignore_ascii_case("VALIDSAVEDFILE") => two_lists(*first, rest)?,
            Some(_) => lines.iter().map(|line| line.bracketed()).collect::<Result<_, _>>()?,
        };
        if bands.len() > Palette::RANGE_LIMIT {
            let first_too_many = lines[lines.len() - bands.len() + Palette::RANGE_LIMIT];
            return Err(
                first_too_many.error(&format!("the palette passes the limit of {} ranges", Palette::RANGE_LIMIT))
            );
        }
        Ok(Palette { bands })
    }

    /// Reads a file in UTF-8, UTF-16, UTF-32 or Latin-1.
    pub fn read(path: impl AsRef<Path>) -> Result<Palette, PictureError> {
        let path = path.as_ref();
        let bytes = imminent_text::read_at_most(path, Palette::BYTE_LIMIT);
        let bytes = bytes.map_err(|reason| PictureError::Read { path: path.into(), reason })?;
        Palette::parse(&imminent_text::decode_lossy(&bytes))
            .map_err(|reason| PictureError::Palette { path: path.into(), reason })
    }

    /// The .pal file in a model's folder that belongs to it, in any letter case: the one of the same
    /// name, else the one whose name starts most like the model's, else the only one.
    pub fn find_beside(model: impl AsRef<Path>) -> Option<PathBuf> {
        let model = model.as_ref();
        let folder = model.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut files: Vec<PathBuf> = fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path()).collect();
        files.sort();
        let is_palette = |file: &&PathBuf| file.extension().is_some_and(|found| found.eq_ignore_ascii_case("pal"));
        let palettes: Vec<&PathBuf> = files.iter().filter(is_palette).filter(|file| file.is_file()).collect();
        let name = stem(model);
        let shared = |palette: &Path| stem(palette).chars().zip(name.chars()).take_while(|(a, b)| a == b).count();
        let best = palettes.iter().min_by_key(|palette| (usize::MAX - shared(palette), stem(palette).len()))?;
        (stem(best) == name || shared(best) >= 4 || palettes.len() == 1).then(|| best.to_path_buf())
    }

    /// The red, green and blue of a value, if a range holds it.
    pub fn colour(&self, value: f64) -> Option<[u8; 3]> {
        find_band(&self.bands, value as f32).map(|band| self.bands[band].colour)
    }
}

pub(crate) fn find_band(bands: &[Band], value: f32) -> Option<usize> {
    let inside = bands.iter().position(|band| band.low == value || (band.low < value && value < band.high));
    inside.or_else(|| bands.iter().position(|band| band.high == value))
}

fn narrowed(end: f64) -> f32 {
    (end as f32).clamp(f32::MIN, f32::MAX)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn two_lists(header: Line, lines: &[Line]) -> Result<Vec<Band>, PaletteError> {
    let (colours, ranges) = lines.split_at(lines.iter().take_while(|line| line.data.split(',').count() == 3).count());
    if let Some(stray) = ranges.iter().find(|line| line.data.split(',').count() != 2) {
        return Err(stray.error("expected `low,high`, with decimal points"));
    }
    if colours.len() != ranges.len() || colours.is_empty() {
        let problem = format!("{} colours follow, but {} ranges", colours.len(), ranges.len());
        return Err(PaletteError { line: header.number, problem });
    }
    let band = |(colour, range): (&Line, &Line)| colour.band(range.range(range.data, ',')?, colour.data);
    colours.iter().zip(ranges).map(band).collect()
}

impl<'a> Line<'a> {
    fn new((number, text): (usize, &'a str)) -> Option<Line<'a>> {
        let (data, comment) = text.split_once('%').unwrap_or((text, ""));
        Some(Line { number, data: data.trim(), comment: comment.trim() }).filter(|line| !line.data.is_empty())
    }

    fn error(self, problem: &str) -> PaletteError {
        let shown: String = self.data.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
        PaletteError { line: self.number, problem: format!("{problem}: `{shown}`") }
    }

    fn bracketed(self) -> Result<Band, PaletteError> {
        let parts = self.data.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        let (range, colour) = parts.ok_or_else(|| self.error("expected `[low;high] R G B`"))?;
        self.band(self.range(range, ';')?, colour)
    }

    /// The two ends, the lesser first: people write ranges of negative values both ways round.
    fn range(self, text: &str, separator: char) -> Result<(f32, f32), PaletteError> {
        let ends = text.split_once(separator);
        let (a, b) = ends.ok_or_else(|| self.error(&format!("expected `{separator}` between the ends")))?;
        let (a, b) = (self.end(a)?, self.end(b)?);
        Ok((a.min(b), a.max(b)))
    }

    fn end(self, text: &str) -> Result<f32, PaletteError> {
        match text.trim().parse::<f64>() {
            Ok(number) if !number.is_nan() => Ok(narrowed(number)),
            _ if text.contains(',') => Err(self.error("write a decimal point, not a decimal comma")),
            _ => Err(self.error("an end of the range is not a number")),
        }
    }

    fn band(self, (low, high): (f32, f32), colour: &str) -> Result<Band, PaletteError> {
        let words = colour.split([',', ' ', '\t']).filter(|word| !word.is_empty());
        let levels: Option<Vec<u8>> = words.map(|word| word.parse().ok()).collect();
        let colour = levels.and_then(|levels| levels.try_into().ok());
        let colour = colour.ok_or_else(|| self.error("a colour is three whole numbers from 0 to 255"))?;
        Ok(Band { low, high, colour, label: (!self.comment.is_empty()).then(|| self.comment.to_owned()) })
    }
}
