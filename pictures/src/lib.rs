//! Pictures of cell spaces: an animated GIF, a PNG of the end, and a self-contained HTML player.
//!
//! A [`Recorder`] takes publications in order of time and samples them in bounded memory. It needs no
//! end time. The [`Film`] that it leaves can be written in each format. Models that have no cells get a
//! [`timeline`].
//!
//! ```
//! use imminent_pictures::{Options, Recorder, Space};
//!
//! let mut recorder = Recorder::new(vec![Space::new("trail", &[8, 8])], Options::default())?;
//! for step in 0..8 {
//!     recorder.publish(step as u64, 0, 0, step * 9, 1.0);
//! }
//! let film = recorder.finish();
//! assert_eq!(film.times().count(), 8);
//! film.write_gif(Vec::new())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod canvas;
mod colouring;
mod error;
mod film;
mod frame;
mod html;
mod lzw;
mod palette;
mod raster;
mod recorder;
mod sheet;
mod space;
pub mod timeline;

pub use error::PictureError;
pub use film::Film;
pub use palette::{Palette, PaletteError};
pub use recorder::{Clock, Options, Recorder};
pub use space::Space;
