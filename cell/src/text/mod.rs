//! From the bytes of a model's files to its sections, keys and words.

mod decode;
mod files;
pub(crate) mod literal;
mod preprocess;
mod sections;
mod source;

pub use files::Files;
pub(crate) use preprocess::expand;
pub(crate) use sections::{Section, Sections};
pub(crate) use source::{File, Span, Text};
