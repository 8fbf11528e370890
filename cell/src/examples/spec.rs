//! An example with a value for each key, and the files that it stands for.

use super::{Example, Key};
use crate::{Diagnostic, Files, Loaded, Loader, rothermel};
use imminent_formalism::Time;
use std::fmt::{self, Display};
use std::str::FromStr;

/// In a model file, what follows this line comes from the keys.
const SCENARIO: &str = "% The size and the initial values.";

/// An example with a value for each of its keys. It prints with every key spelled out.
#[derive(Clone, Debug)]
pub struct Spec {
    example: &'static Example,
    values: Vec<u32>,
}

impl Spec {
    /// Its entry in the catalogue.
    pub fn example(&self) -> &'static Example {
        self.example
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
        let files = [("ma", Some(model)), ("inc", macros.map(String::from)), ("pal", Some((*palette).to_owned()))];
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

    pub(super) fn get(&self, key: &str) -> usize {
        let place = self.example.keys.iter().position(|known| known.name == key);
        self.values[place.expect("an example asks only for its own keys")] as usize
    }
}

impl Key {
    /// Through a float, so that a thousand may be written `1e3`.
    fn parse(&self, text: &str) -> Option<u32> {
        let (number, [least, most]) = (text.trim().replace('_', "").parse::<f64>().ok()?, self.range.map(f64::from));
        (number.fract() == 0.0 && (least..=most).contains(&number)).then_some(number as u32)
    }
}

impl FromStr for Spec {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Spec, Diagnostic> {
        let (name, settings) = text.split_once(':').unwrap_or((text, ""));
        let example = Example::find(name.trim()).ok_or_else(|| {
            let names: Vec<&str> = Example::all().iter().map(Example::name).collect();
            Diagnostic::new(format_args!("there is no example `{name}`; the examples are {}", names.join(", ")))
        })?;
        let refuse = |problem: String| Diagnostic::new(format_args!("{}: {problem}", example.name));
        let mut given = vec![None; example.keys.len()];
        for setting in settings.split(',').map(str::trim).filter(|setting| !setting.is_empty()) {
            let (name, value) = setting.split_once('=').unwrap_or((setting, ""));
            let Some(place) = example.keys.iter().position(|key| key.name.eq_ignore_ascii_case(name.trim())) else {
                let names: Vec<&str> = example.keys.iter().map(Key::name).collect();
                return Err(refuse(format!("there is no key `{name}`; the keys are {}", names.join(", "))));
            };
            let key = &example.keys[place];
            let bad = || refuse(format!("bad setting `{setting}`: the value after `=` must be {}", key.accepts()));
            if given[place].replace(key.parse(value).ok_or_else(bad)?).is_some() {
                return Err(refuse(format!("`{}` is given twice", key.name)));
            }
        }
        let values = example.keys.iter().zip(given).map(|(key, given)| given.unwrap_or(key.default)).collect();
        Ok(Spec { example, values })
    }
}

impl Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let settings = self.example.keys.iter().zip(&self.values).map(|(key, value)| format!("{}={value}", key.name));
        write!(f, "{}:{}", self.example.name, settings.collect::<Vec<_>>().join(","))
    }
}
