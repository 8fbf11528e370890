//! Cell-DEVS, and the CD++ model language.
//!
//! A [`Loader`] reads a `.ma` file into a model that any kernel can run. Its [`Layout`] turns the run's
//! events back into cell values, which [`CellsCsv`] writes as a table. A tick is a nanosecond.
//!
//! ```
//! use imminent_cell::{CellsCsv, Files, Layout, Loader, parse_time};
//! use imminent_formalism::kernel::{Snapshot, Stretch, Simulator};
//! use imminent_formalism::{Stamp};
//! use imminent_reference::Reference;
//!
//! let text = "
//!     [top]
//!     components : row
//!
//!     [row]
//!     type : cell   dim : (1,2)   delay : transport   defaultDelayTime : 0   border : wrapped
//!     neighbors : (0,0) (0,1)
//!     initialValue : 0   initialRowValue : 0 70
//!     localTransition : shift
//!
//!     [shift]
//!     rule : { (0,1) } 100 { t }
//! ";
//! let loaded = Loader::new().files(Files::memory([("row.ma", text)])).load("row.ma")?;
//!
//! let mut events = Vec::new();
//! let run = Stretch { interest: Layout::interest(), ..Stretch::new(Stamp::ZERO, Stamp::at(parse_time("150")?)) };
//! Reference::new(&loaded.model, Snapshot::start(&loaded.model, 0)?).run(run, &mut events)?;
//!
//! let mut csv = CellsCsv::new(&loaded.layout, Vec::new());
//! csv.write(&events)?;
//! let table = String::from_utf8(csv.finish()?)?;
//! assert_eq!(table, "time_ms,space,cell,value\n0,row,0:0,7\n0,row,0:1,0\n100,row,0:0,0\n100,row,0:1,7\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod builtin;
pub mod cdpp_output;
mod diagnostic;
pub mod examples;
mod grid;
mod limits;
mod load;
mod observe;
mod raster;
pub mod rothermel;
mod rules;
mod six_digits;
mod space;
mod text;
mod time;
pub mod typed;
mod value;

pub use diagnostic::{Diagnostic, Location, nearest};
#[doc(hidden)]
pub use grid::{InstructionSet, Tuning};
pub use load::{Loaded, Loader, Parameters};
pub use observe::{CellsCsv, LastValues, Layout, Observation, SpaceInfo};
pub use raster::Raster;
pub use six_digits::SixDigits;
pub use space::Quantum;
pub use text::Files;
pub use time::{Clock, MILLISECOND, parse_time};
pub use value::{Tuple, Value};
