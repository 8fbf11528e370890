//! Arrays of numbers that go into a space, or come out of one.

mod esri;
mod npy;

use crate::diagnostic::{Diagnostic, Result};
use crate::space::Paged;
use crate::text::Files;
use crate::text::literal::show_position;
use crate::value::normal;
use std::fmt::{self, Debug};
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::sync::Arc;

/// A number for each cell of a space, with the last coordinate running fastest. NaN is the undefined value, `?`.
///
/// ```
/// use imminent_cell::Raster;
///
/// let raster = Raster::new(&[2, 3], [0.0, 1.0, 2.0, 3.0, 4.0, f64::NAN])?;
/// let mut file = Vec::new();
/// raster.write_npy(&mut file)?;
/// assert!(file.starts_with(b"\x93NUMPY"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Raster {
    /// What messages call it.
    name: String,
    shape: Vec<usize>,
    /// Clones, and the spaces that start from it, share them.
    values: Arc<Paged<f64>>,
}

impl Raster {
    /// A raster of this shape, which `values` must fill exactly.
    pub fn new(shape: &[usize], values: impl IntoIterator<Item = f64>) -> Result<Raster> {
        let mut raster = Filling::default();
        let mut count = 0;
        for value in values {
            raster.set(count, value);
            count += 1;
        }
        if cell_count(shape) != Some(count) {
            let shape = show_position(shape);
            return Err(Diagnostic::new(format_args!("{count} values do not fill a raster of the shape {shape}")));
        }
        Ok(raster.finish("the raster".to_owned(), shape.to_vec()))
    }

    /// Reads a NumPy `.npy` file of numbers or truth values, or an ESRI ASCII grid, whichever the file holds.
    /// A grid's first line of values is row 0, and its `NODATA_value` becomes `?`.
    pub fn read(path: impl AsRef<Path>) -> Result<Raster> {
        let path = path.as_ref();
        let name = format!("`{}`", path.display());
        let unreadable = |error: io::Error| Diagnostic::new(format_args!("cannot read {name}: {error}"));
        let mut file = BufReader::new(std::fs::File::open(path).map_err(unreadable)?);
        let start = file.fill_buf().map_err(unreadable)?;
        if start.starts_with(npy::MAGIC) {
            Raster::read_npy_as(name, file)
        } else if start.starts_with(b"PK\x03\x04") {
            let archive = Diagnostic::new(format_args!("{name} is an archive, such as a .npz file"));
            Err(archive.help("save one array with `numpy.save`"))
        } else if start.starts_with(b"II*\0") || start.starts_with(b"MM\0*") {
            let image = Diagnostic::new(format_args!("{name} is a TIFF image"));
            Err(image.help("make an ESRI ASCII grid of it, as with `gdal_translate -of AAIGrid`"))
        } else {
            let (shape, values) = esri::read(&Files::take(path, file)?)?;
            Ok(values.finish(name, shape))
        }
    }

    /// Reads the bytes of a NumPy `.npy` file.
    pub fn read_npy(bytes: impl io::Read) -> Result<Raster> {
        Raster::read_npy_as("the array".to_owned(), bytes)
    }

    fn read_npy_as(name: String, bytes: impl io::Read) -> Result<Raster> {
        let (shape, values) = npy::read(bytes).map_err(|why| Diagnostic::new(format_args!("{name} {why}")))?;
        Ok(values.finish(name, shape))
    }

    /// Writes it as a NumPy array of `float64`.
    pub fn write_npy(&self, out: impl Write) -> io::Result<()> {
        npy::write(&self.shape, self.values(), out)
    }

    /// Its size in each dimension.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// Its numbers, in order.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        (0..self.shape.iter().product()).map(|cell| self.values.get(cell))
    }

    /// Its numbers as the initial values of a space, which must have its shape.
    pub(crate) fn for_space(&self, space: &str, dims: &[usize]) -> Result<Arc<Paged<f64>>> {
        if self.shape == dims {
            return Ok(self.values.clone());
        }
        let [own, wanted] = [&self.shape[..], dims].map(show_position);
        let name = &self.name;
        let error = Diagnostic::new(format_args!("{name} has the shape {own}, but the space `{space}` has {wanted}"));
        let is_transposed = self.shape.iter().rev().eq(dims);
        Err(if is_transposed { error.help("transpose it: a space's first coordinate is the row") } else { error })
    }
}

impl Debug for Raster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Raster({:?})", self.shape)
    }
}

/// The cells in a shape, if a model can have so many.
fn cell_count(shape: &[usize]) -> Option<usize> {
    let count = shape.iter().try_fold(1usize, |count, &size| count.checked_mul(size))?;
    (count <= crate::limits::CELLS).then_some(count)
}

/// The values of a raster while it is read. Stretches of zeros take no memory.
struct Filling(Paged<f64>);

impl Default for Filling {
    fn default() -> Filling {
        Filling(Paged::uniform(0.0))
    }
}

impl Filling {
    #[inline]
    fn set(&mut self, cell: usize, value: f64) {
        if value.to_bits() != 0 {
            self.0.set(cell, normal(value));
        }
    }

    fn finish(self, name: String, shape: Vec<usize>) -> Raster {
        Raster { name, shape, values: Arc::new(self.0) }
    }
}

/// Writes numbers, of which there is one for each cell of `shape`, as a NumPy array.
pub(crate) fn write_npy(shape: &[usize], values: &[f64], out: impl Write) -> io::Result<()> {
    npy::write(shape, values.iter().copied(), out)
}
