//! NumPy's `.npy` format: a signature, a header that is a Python dictionary, and the elements.

use super::{Filling, cell_count};
use crate::limits;
use crate::text::literal::show_position;
use crate::value::UNDEFINED;
use std::io::{self, Read, Write};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself refuses a longer header unless told otherwise.
const HEADER_BYTES: usize = 10_000;
/// How many elements are read or written at a time.
const CHUNK: usize = 8_192;

/// What is wrong with a file, as the rest of a sentence that starts with its name.
type Outcome<T> = Result<T, String>;

/// The type of an element.
struct Element {
    bytes: usize,
    is_big_endian: bool,
    /// From the element's bits.
    convert: fn(u64) -> f64,
}

impl Element {
    /// Reads a description such as `<f8`: the byte order, the kind and the size.
    fn parse(description: &str) -> Outcome<Element> {
        let code = description.trim_start_matches(['<', '>', '|', '=']);
        let (bytes, convert): (usize, fn(u64) -> f64) = match code {
            "b1" => (1, |bits| f64::from(bits != 0)),
            "u1" => (1, |bits| f64::from(bits as u8)),
            "u2" => (2, |bits| f64::from(bits as u16)),
            "u4" => (4, |bits| f64::from(bits as u32)),
            "u8" => (8, |bits| bits as f64),
            "i1" => (1, |bits| f64::from(bits as i8)),
            "i2" => (2, |bits| f64::from(bits as i16)),
            "i4" => (4, |bits| f64::from(bits as i32)),
            "i8" => (8, |bits| bits as i64 as f64),
            "f2" => (2, |bits| half(bits as u16)),
            "f4" => (4, |bits| f64::from(f32::from_bits(bits as u32))),
            "f8" => (8, f64::from_bits),
            _ => return Err(wrong_type(description, code)),
        };
        Ok(Element { bytes, is_big_endian: description.starts_with('>'), convert })
    }

    #[inline]
    fn read(&self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) };
        (self.convert)(bits)
    }
}

fn wrong_type(description: &str, code: &str) -> String {
    let kind = match code.chars().next() {
        Some('c') => "complex numbers",
        Some('U' | 'S') => "text",
        Some('O') => "Python objects",
        Some('M' | 'm') => "dates or durations",
        Some('f') => "long floats",
        Some('[' | 'V') => return "holds records, but a space needs plain numbers; save one field".to_owned(),
        _ => "elements of an unknown type",
    };
    format!("holds {kind} (`{description}`), but a space needs floats, integers or truth values")
}

/// A 16-bit float.
fn half(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3FF);
    let magnitude = match i32::from(bits >> 10 & 0x1F) {
        0 => libm::scalbn(fraction, -24),
        0x1F if fraction == 0.0 => f64::INFINITY,
        0x1F => UNDEFINED,
        exponent => libm::scalbn(1024.0 + fraction, exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

struct Header {
    element: Element,
    /// Whether the first coordinate runs fastest.
    is_fortran_order: bool,
    shape: Vec<usize>,
}

/// The text that follows a key of the dictionary.
fn after_key<'a>(header: &'a str, key: &str) -> Outcome<&'a str> {
    let rest = ['\'', '"'].iter().find_map(|quote| header.split_once(&format!("{quote}{key}{quote}")));
    let value = rest.and_then(|(_, rest)| rest.trim_start().strip_prefix(':'));
    value.map(str::trim_start).ok_or_else(|| format!("has no `{key}` in its header"))
}

impl Header {
    fn parse(text: &str) -> Outcome<Header> {
        let description = after_key(text, "descr")?.trim_start_matches(['\'', '"']);
        let element = Element::parse(description.split(['\'', '"']).next().unwrap_or_default())?;
        let is_fortran_order = match after_key(text, "fortran_order")? {
            order if order.starts_with("True") => true,
            order if order.starts_with("False") => false,
            _ => return Err("has a `fortran_order` that is neither `True` nor `False`".to_owned()),
        };
        let malformed = || "has a `shape` that is not a tuple of whole numbers".to_owned();
        let sizes = after_key(text, "shape")?.strip_prefix('(').and_then(|rest| rest.split_once(')'));
        let sizes = sizes.ok_or_else(malformed)?.0.split(',').map(str::trim).filter(|size| !size.is_empty());
        // Python 2 wrote an `L` after a size.
        let shape = sizes.map(|size| size.trim_end_matches('L').parse().map_err(|_| malformed()));
        Ok(Header { element, is_fortran_order, shape: shape.collect::<Outcome<_>>()? })
    }

    fn read(file: &mut impl Read) -> Outcome<Header> {
        let mut fill = |bytes: &mut [u8]| file.read_exact(bytes).map_err(|error| cut_short(&error, "its header"));
        let mut start = [0; MAGIC.len() + 2];
        fill(&mut start)?;
        let mut length = [0; 4];
        match start.strip_prefix(MAGIC) {
            Some([1, _]) => fill(&mut length[..2])?,
            Some([2 | 3, _]) => fill(&mut length)?,
            Some([major, minor]) => return Err(format!("is in version {major}.{minor} of .npy, and 1 to 3 are known")),
            _ => return Err("is not a .npy file".to_owned()),
        }
        let length = u32::from_le_bytes(length) as usize;
        if length > HEADER_BYTES {
            return Err(format!("has a header of {length} bytes, and the limit is {HEADER_BYTES}"));
        }
        let mut text = vec![0; length];
        fill(&mut text)?;
        Header::parse(&String::from_utf8_lossy(&text))
    }

    /// The cell of the element at `place` in the file.
    #[inline]
    fn cell_at(&self, mut place: usize) -> usize {
        if !self.is_fortran_order {
            return place;
        }
        let mut cell = 0;
        for size in &self.shape {
            cell = cell * size + place % size;
            place /= size;
        }
        cell
    }
}

fn cut_short(error: &io::Error, part: &str) -> String {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => format!("is cut short: it ends in {part}"),
        _ => format!("cannot be read: {error}"),
    }
}

/// The shape and values of an array. Memory is taken as values arrive, so a false header costs little.
pub(super) fn read(mut file: impl Read) -> Outcome<(Vec<usize>, Filling)> {
    let header = Header::read(&mut file)?;
    let shape = show_position(&header.shape);
    let count = cell_count(&header.shape).filter(|_| header.shape.len() <= limits::DIMENSIONS);
    let count = count.ok_or_else(|| format!("has the shape {shape}, which is larger than any space"))?;
    let mut values = Filling::default();
    let mut bytes = Vec::new();
    for first in (0..count).step_by(CHUNK) {
        bytes.resize(CHUNK.min(count - first) * header.element.bytes, 0);
        file.read_exact(&mut bytes).map_err(|error| cut_short(&error, &format!("the values of its shape {shape}")))?;
        for (place, element) in (first..).zip(bytes.chunks_exact(header.element.bytes)) {
            values.set(header.cell_at(place), header.element.read(element));
        }
    }
    Ok((header.shape, values))
}

pub(super) fn write(shape: &[usize], mut values: impl Iterator<Item = f64>, mut out: impl Write) -> io::Result<()> {
    /// The elements start at a multiple of this.
    const ALIGNMENT: usize = 64;
    const VERSION: [u8; 2] = [1, 0];
    let sizes: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let dictionary = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({}), }}", sizes.trim_end());
    let before = MAGIC.len() + VERSION.len() + size_of::<u16>();
    let width = (before + dictionary.len() + 1).next_multiple_of(ALIGNMENT) - before - 1;
    let length = u16::try_from(width + 1).map_err(|_| io::Error::other("the array has too many dimensions"))?;
    out.write_all(&[MAGIC, &VERSION, &length.to_le_bytes()].concat())?;
    writeln!(out, "{dictionary:width$}")?;
    let mut bytes = Vec::new();
    loop {
        bytes.clear();
        values.by_ref().take(CHUNK).for_each(|value| bytes.extend(value.to_le_bytes()));
        if bytes.is_empty() {
            return out.flush();
        }
        out.write_all(&bytes)?;
    }
}
