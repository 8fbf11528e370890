//! The built-in Cell-DEVS models, named as `name:key=value,...`.
//!
//! Each is an ordinary CD++ model in the folder `examples-ma`. The keys rewrite only the file's last
//! part, which holds the size and the initial values.
//!
//! ```
//! let spec: imminent_cell::examples::Spec = "wildfire:size=20,fires=2".parse()?;
//! assert_eq!(spec.load()?.model.atomic_count(), 400);
//! # Ok::<(), imminent_cell::Diagnostic>(())
//! ```

mod catalogue;
mod scenario;
mod ship;
mod spec;

use imminent_formalism::Time;
pub use imminent_text::keys::Key;
pub use spec::Spec;

/// An entry of the catalogue.
#[derive(Debug)]
pub struct Example {
    name: &'static str,
    help: &'static str,
    keys: &'static [Key],
    model: &'static str,
    macros: Option<fn(&Spec) -> String>,
    palette: &'static str,
    scenario: fn(&Spec) -> String,
    until: fn(&Spec) -> Time,
}

impl Example {
    /// Every example.
    pub fn all() -> &'static [Example] {
        &catalogue::EXAMPLES
    }

    /// The example of this name, in any letter case.
    pub fn find(name: &str) -> Option<&'static Example> {
        Example::all().iter().find(|example| example.name.eq_ignore_ascii_case(name))
    }

    /// What comes before the `:`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// One line about the model.
    pub fn help(&self) -> &'static str {
        self.help
    }

    /// What can be set.
    pub fn keys(&self) -> &'static [Key] {
        self.keys
    }
}
