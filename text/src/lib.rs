//! The text that Imminent reads and writes, each kind in one place: [`csv`] tables, the [`keys`] of a named model,
//! and, with the feature `read`, files in whatever encoding an editor saved them.
#![forbid(unsafe_code)]

pub mod csv;
#[cfg(feature = "read")]
mod decode;
#[cfg(feature = "read")]
mod file;
pub mod keys;

#[cfg(feature = "read")]
pub use decode::{Encoding, Malformed, decode, decode_lossy};
#[cfg(feature = "read")]
pub use file::read_at_most;
