//! An example with a value for each key, and the files that it stands for.

use super::Example;
use crate::{Diagnostic, Files, Loaded, Loader, rothermel};
use imminent_formalism::Time;
use imminent_text::keys::{Settings, name_in};
use std::fmt::{self, Display};
use std::str::FromStr;

/// In a model file, what follows this line comes from the keys.
const SCENARIO: &str = "% The size and the initial values.";

/// An example with a value for each of its keys. It prints with every key spelled out.
#[derive(Clone, Debug)]
pub struct Spec {
    example: &'static Example,
    settings: Settings,
}

impl Spec {
    /// Its entry in the catalogue.
    pub fn example(&self) -> &'static Example {
        self.example
    }

    /// The value of each key.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Loads the model.
    pub fn load(&self) -> Result<Loaded, Diagnostic> {
        self.load_with(Loader::new())
    }

    /// Loads the model with a loader's settings, such as a quantum. Its files are the example's own.
    pub fn load_with(&self, loader: Loader) -> Result<Loaded, Diagnostic> {
        rothermel::register(loader).files(Files::memory(self.files())).load(format!("{}.ma", self.example.name))
    }

    /// The names and contents of the files that make up the model, the `.ma` file first.
    pub fn files(&self) -> Vec<(String, String)> {
        let Example { name, model, macros, palette, scenario, .. } = self.example;
        let rules = model.split(SCENARIO).next().unwrap_or(model).replace('\r', "");
        let model = format!("{rules}{SCENARIO}\n{}", scenario(self));
        let files = [("ma", Some(model)), ("inc", macros.map(|text| text(self))), ("pal", Some((*palette).to_owned()))];
        files.into_iter().filter_map(|(extension, text)| Some((format!("{name}.{extension}"), text?))).collect()
    }

    /// The text of its `.pal` file.
    pub fn palette(&self) -> &'static str {
        self.example.palette
    }

    /// Where a run ends unless told otherwise.
    pub fn until(&self) -> Time {
        (self.example.until)(self)
    }

    /// The value of a key that counts something.
    pub(super) fn get(&self, key: &str) -> usize {
        self.settings.count(key) as usize
    }
}

impl FromStr for Spec {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Spec, Diagnostic> {
        let name = name_in(text);
        let example = Example::find(name).ok_or_else(|| {
            let names: Vec<&str> = Example::all().iter().map(Example::name).collect();
            Diagnostic::new(format_args!("there is no example `{name}`; the examples are {}", names.join(", ")))
        })?;
        let settings = Settings::parse(example.name, example.keys, text).map_err(Diagnostic::new)?;
        Ok(Spec { example, settings })
    }
}

impl Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.settings.fmt(f)
    }
}
