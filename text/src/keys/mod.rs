//! Models that are named as `name:key=value,...`.
//!
//! ```
//! use imminent_text::keys::{Key, Settings};
//!
//! let keys = [Key::count("tills", "2", 1..=50, "open tills"), Key::flag("cards", "true", "whether cards are taken")];
//! let settings = Settings::parse("shop", &keys, "shop: Tills = 1e1")?;
//! assert_eq!(settings.count("tills"), 10);
//! assert_eq!(settings.to_string(), "shop:tills=10,cards=true");
//! assert_eq!(settings.identity(), "shop,tills=10");
//! # Ok::<(), imminent_text::keys::KeyError>(())
//! ```

mod key;

pub use key::Key;

use key::Value;
use std::fmt;
use std::path::Path;
use thiserror::Error;

/// The name in `name:key=value,...`.
pub fn name_in(text: &str) -> &str {
    text.split_once(':').map_or(text, |(name, _)| name).trim()
}

/// A value for each key of a model. It prints with every key spelled out.
///
/// Asking for a key that the model does not have, or has with another kind, is a mistake in the program, and panics.
#[derive(Clone, Debug)]
pub struct Settings {
    model: &'static str,
    settings: Vec<Setting>,
}

#[derive(Clone, Debug)]
struct Setting {
    key: Key,
    value: Value,
    is_given: bool,
}

/// Settings that a model does not take.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
pub enum KeyError {
    /// The model has no such key.
    #[error("{model} has no key `{key}`; its keys are {valid}")]
    Unknown {
        /// The model.
        model: &'static str,
        /// The key given.
        key: String,
        /// The keys that it has.
        valid: String,
    },
    /// A key is given twice.
    #[error("{model}: `{key}` is given twice")]
    Repeated {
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
}

impl Settings {
    /// Reads what follows the first `:` of `text`. Keys that it leaves out have their defaults.
    pub fn parse(model: &'static str, keys: &[Key], text: &str) -> Result<Settings, KeyError> {
        let read = |key: &Key, setting: &str| {
            let value = setting.split_once('=').and_then(|(_, value)| key.parse(value.trim()));
            value.ok_or_else(|| KeyError::BadValue { model, setting: setting.to_owned(), accepts: key.accepts() })
        };
        let mut settings = Vec::new();
        for key in keys {
            let value = read(key, &format!("{}={}", key.name(), key.default()))?;
            settings.push(Setting { key: *key, value, is_given: false });
        }

        let list = text.split_once(':').map_or("", |(_, list)| list);
        for given in list.split(',').map(str::trim).filter(|given| !given.is_empty()) {
            let name = given.split_once('=').map_or(given, |(name, _)| name.trim());
            let Some(setting) = settings.iter_mut().find(|setting| setting.key.name().eq_ignore_ascii_case(name))
            else {
                let names: Vec<&str> = keys.iter().map(Key::name).collect();
                let valid = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
                return Err(KeyError::Unknown { model, key: name.to_owned(), valid });
            };
            if setting.is_given {
                return Err(KeyError::Repeated { model, key: setting.key.name() });
            }
            setting.value = read(&setting.key, given)?;
            setting.is_given = true;
        }
        Ok(Settings { model, settings })
    }

    /// The value of a [`Key::count`].
    #[track_caller]
    pub fn count(&self, key: &str) -> u32 {
        let Value::Count(count) = self.setting(key).value else { self.mistake(key, "a count") };
        count
    }

    /// The value of a [`Key::number`] or a [`Key::probability`].
    #[track_caller]
    pub fn number(&self, key: &str) -> f64 {
        let Value::Number(number) = self.setting(key).value else { self.mistake(key, "a number") };
        number
    }

    /// The value of a [`Key::flag`].
    #[track_caller]
    pub fn flag(&self, key: &str) -> bool {
        let Value::Flag(flag) = self.setting(key).value else { self.mistake(key, "a flag") };
        flag
    }

    /// The value of a [`Key::choice`], spelled as the key spells it.
    #[track_caller]
    pub fn choice(&self, key: &str) -> &'static str {
        let Value::Choice(choice) = self.setting(key).value else { self.mistake(key, "a choice") };
        choice
    }

    /// The value of a [`Key::file`].
    #[track_caller]
    pub fn file(&self, key: &str) -> &Path {
        let Value::File(name) = &self.setting(key).value else { self.mistake(key, "a file") };
        Path::new(name)
    }

    /// Whether the text gave this key, even if with its default.
    #[track_caller]
    pub fn is_given(&self, key: &str) -> bool {
        self.setting(key).is_given
    }

    /// The values of all keys that name files.
    #[doc(hidden)]
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.settings.iter().filter_map(|setting| match &setting.value {
            Value::File(name) if !name.is_empty() => Some(Path::new(name)),
            _ => None,
        })
    }

    /// The model's name, and the settings that are not its defaults. Checkpoints hold a hash of this, so a key that a
    /// later release adds does not change it. Nor does the name of a file, since files may move.
    #[doc(hidden)]
    pub fn identity(&self) -> String {
        let mut identity = self.model.to_owned();
        for Setting { key, value, .. } in &self.settings {
            if key.parse(key.default()).as_ref() != Some(value) && !matches!(value, Value::File(_)) {
                identity += &format!(",{}={value}", key.name());
            }
        }
        identity
    }

    #[track_caller]
    fn setting(&self, key: &str) -> &Setting {
        match self.settings.iter().find(|setting| setting.key.name() == key) {
            Some(setting) => setting,
            None => self.mistake(key, "a key"),
        }
    }

    #[track_caller]
    fn mistake(&self, key: &str, wanted: &str) -> ! {
        panic!("`{key}` is not {wanted} of the model {}", self.model)
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.model)?;
        for (index, Setting { key, value, .. }) in self.settings.iter().enumerate() {
            let separator = if index == 0 { ':' } else { ',' };
            write!(f, "{separator}{}={value}", key.name())?;
        }
        Ok(())
    }
}
