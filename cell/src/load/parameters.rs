//! The keys of an atomic model's section.

use crate::diagnostic::{Diagnostic, Result};
use crate::text::{Section, literal};
use crate::time::parse_clock;
use imminent_formalism::Time;
use std::fmt::{self, Display};

/// The section of a `name@Type` component, for the function that builds it. Keys match in any letter
/// case, and words are in lower case.
pub struct Parameters<'a>(pub(super) &'a Section<'a>);

impl<'a> Parameters<'a> {
    /// The component's name.
    pub fn name(&self) -> &'a str {
        self.0.name
    }

    /// All the words of `key`.
    pub fn words(&self, key: &str) -> &'a [&'a str] {
        self.0.words(key)
    }

    /// The first word of `key`.
    pub fn word(&self, key: &str) -> Option<&'a str> {
        self.0.first(key)
    }

    /// The first word of `key`, which must be a number.
    pub fn number(&self, key: &str) -> Result<Option<f64>> {
        self.word(key).map(|word| self.0.read(word, literal::defined)).transpose()
    }

    /// The first word of `key`, which must be a time, `hh:mm:ss:ms`.
    pub fn time(&self, key: &str) -> Result<Option<Time>> {
        self.word(key).map(|word| self.0.read(word, parse_clock)).transpose()
    }

    /// The error for a required key that is absent.
    pub fn missing(&self, key: &str) -> Diagnostic {
        self.0.missing(key)
    }

    /// An error that points at the value of `key`, or else at the section.
    pub fn error(&self, key: &str, message: impl Display) -> Diagnostic {
        self.0.error(self.word(key).unwrap_or(self.0.name), message)
    }
}

impl fmt::Debug for Parameters<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.0.keys().map(|key| (key, self.words(key)))).finish()
    }
}
