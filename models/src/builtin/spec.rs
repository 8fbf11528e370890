//! `name:key=value,...`, parsed and checked.

use super::key::Setting;
use super::{Builtin, Key};
use imminent_formalism::{Model, StructureError};
use std::fmt;
use std::str::FromStr;
use thiserror::Error;

/// A built-in model with a value for each of its keys. It prints with every key spelled out.
#[derive(Clone, Debug)]
pub struct Spec {
    builtin: &'static Builtin,
    settings: Vec<Setting>,
}

/// Text that names no built-in model.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum SpecError {
    /// The name is not in the catalogue.
    #[error("there is no built-in model `{name}`; the models are {valid}")]
    UnknownModel {
        /// The name given.
        name: String,
        /// The names that exist.
        valid: String,
    },
    /// The model has no such key.
    #[error("{model} has no key `{key}`; its keys are {valid}")]
    UnknownKey {
        /// The model.
        model: &'static str,
        /// The key given.
        key: String,
        /// The keys that it has.
        valid: String,
    },
    /// A key is given twice.
    #[error("{model}: `{key}` is given twice")]
    RepeatedKey {
        /// The model.
        model: &'static str,
        /// The key.
        key: &'static str,
    },
    /// A key has no value, or one that it does not take.
    #[error("{model}: bad setting `{setting}`: the value after `=` must be {accepts}")]
    BadValue {
        /// The model.
        model: &'static str,
        /// The key and value given.
        setting: String,
        /// What the key takes.
        accepts: String,
    },
    /// The values together ask for too large a model.
    #[error("{model}: these settings give more than {limit} {what}")]
    TooLarge {
        /// The model.
        model: &'static str,
        /// What there is too much of.
        what: &'static str,
        /// The most allowed.
        limit: u32,
    },
    /// The formalism refused the model.
    #[error(transparent)]
    Structure(#[from] StructureError),
}

fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names.collect::<Vec<_>>().join(", ")
}

impl FromStr for Spec {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Spec, SpecError> {
        let (name, rest) = text.split_once(':').unwrap_or((text, ""));
        let builtin = Builtin::find(name.trim()).ok_or_else(|| SpecError::UnknownModel {
            name: name.to_owned(),
            valid: listed(Builtin::all().iter().map(Builtin::name)),
        })?;
        let (model, keys) = (builtin.name, builtin.keys);
        let mut given = vec![None; keys.len()];
        for setting in rest.split(',').map(str::trim).filter(|setting| !setting.is_empty()) {
            let (key, value) = setting.split_once('=').map_or((setting, ""), |(key, value)| (key.trim(), value.trim()));
            let index = keys.iter().position(|known| known.name().eq_ignore_ascii_case(key)).ok_or_else(|| {
                SpecError::UnknownKey { model, key: key.to_owned(), valid: listed(keys.iter().map(Key::name)) }
            })?;
            if given[index].replace((setting, value)).is_some() {
                return Err(SpecError::RepeatedKey { model, key: keys[index].name() });
            }
        }
        let settings = keys.iter().zip(given).map(|(key, given)| {
            let (setting, value) = given.unwrap_or((key.name(), key.default()));
            key.parse(value).ok_or_else(|| SpecError::BadValue {
                model,
                setting: setting.to_owned(),
                accepts: key.accepts(),
            })
        });
        Ok(Spec { builtin, settings: settings.collect::<Result<_, _>>()? })
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.builtin.name)?;
        let mut pairs = self.builtin.keys.iter().zip(&self.settings).enumerate();
        pairs.try_for_each(|(index, (key, value))| {
            write!(f, "{}{}={value}", if index == 0 { ':' } else { ',' }, key.name())
        })
    }
}

impl Spec {
    /// Its entry in the catalogue.
    pub fn builtin(&self) -> &'static Builtin {
        self.builtin
    }

    /// Makes the model, with its codecs.
    pub fn build(&self) -> Result<Model, SpecError> {
        (self.builtin.build)(self)
    }

    /// Refuses a size that would only exhaust memory.
    pub(super) fn limit(&self, what: &'static str, factors: &[u64], limit: u32) -> Result<(), SpecError> {
        let size = factors.iter().fold(1, |size: u64, factor| size.saturating_mul(*factor));
        if size > limit.into() { Err(SpecError::TooLarge { model: self.builtin.name, what, limit }) } else { Ok(()) }
    }

    fn setting(&self, key: &str) -> Option<Setting> {
        self.builtin.keys.iter().position(|known| known.name() == key).map(|index| self.settings[index])
    }

    pub(super) fn count(&self, key: &str) -> u32 {
        let Some(Setting::Count(count)) = self.setting(key) else { unreachable!("`{key}` is not a count") };
        count
    }

    pub(super) fn number(&self, key: &str) -> f64 {
        let Some(Setting::Number(number)) = self.setting(key) else { unreachable!("`{key}` is not a number") };
        number
    }

    pub(super) fn flag(&self, key: &str) -> bool {
        let Some(Setting::Flag(flag)) = self.setting(key) else { unreachable!("`{key}` is not a flag") };
        flag
    }

    pub(super) fn choice(&self, key: &str) -> &'static str {
        let Some(Setting::Choice(choice)) = self.setting(key) else { unreachable!("`{key}` is not a choice") };
        choice
    }
}
