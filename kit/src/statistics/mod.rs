//! Statistics that an atomic keeps in its state. Each can leave out a warm-up, and is NaN while it has no data.

mod level;
mod quantiles;
mod tally;

pub use level::Level;
pub use quantiles::Quantiles;
pub use tally::Tally;
