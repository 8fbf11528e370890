//! From a run's events back to cells and the fields of their states, and the files that show those.

mod fields;
mod layout;
mod log;
mod table;

pub(crate) use layout::Format;
pub use layout::Layout;
pub use log::Log;
pub use table::FieldsCsv;

fn unserializable(_: std::fmt::Error) -> std::io::Error {
    std::io::Error::new(std::io::ErrorKind::InvalidData, "a state refused to be serialized")
}
