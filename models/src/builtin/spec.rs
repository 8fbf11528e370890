//! `name:key=value,...`, parsed and checked.

use super::{Builtin, devstone};
use imminent_formalism::{Model, StructureError};
use imminent_text::keys::{KeyError, Settings, name_in};
use std::fmt;
use std::str::FromStr;
use thiserror::Error;

/// A built-in model with a value for each of its keys. It prints with every key spelled out.
#[derive(Clone, Debug)]
pub struct Spec {
    builtin: &'static Builtin,
    settings: Settings,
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

impl From<KeyError> for SpecError {
    fn from(error: KeyError) -> SpecError {
        match error {
            KeyError::Unknown { model, key, valid } => SpecError::UnknownKey { model, key, valid },
            KeyError::Repeated { model, key } => SpecError::RepeatedKey { model, key },
            KeyError::BadValue { model, setting, accepts } => SpecError::BadValue { model, setting, accepts },
        }
    }
}

impl FromStr for Spec {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Spec, SpecError> {
        let Some(builtin) = Builtin::find(name_in(text)) else {
            let names: Vec<&str> = Builtin::all().iter().map(Builtin::name).collect();
            return Err(SpecError::UnknownModel { name: name_in(text).to_owned(), valid: names.join(", ") });
        };
        let mut settings = Settings::parse(builtin.name, builtin.keys, text)?;
        if builtin.name == devstone::DEVSTONE.name
            && let Some(size) = devstone::implied_size(&settings)
        {
            settings = Settings::parse(builtin.name, builtin.keys, &format!("{text},{size}"))?;
        }
        Ok(Spec { builtin, settings })
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.settings.fmt(f)
    }
}

impl Spec {
    /// Its entry in the catalogue.
    pub fn builtin(&self) -> &'static Builtin {
        self.builtin
    }

    /// The value of each key.
    pub fn settings(&self) -> &Settings {
        &self.settings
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
}
