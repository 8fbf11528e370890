//! Reading JSON values, with faults that know the path to the value at fault.
//!
//! A fault starts with no path, and gains a step at each level that it passes on its way out. So a file
//! without faults pays nothing for them.

use crate::graph::Position;
use serde_json::{Map, Value};
use std::fmt::{self, Display};

pub(super) type Read<T> = Result<T, Fault>;
pub(super) type Object = Map<String, Value>;

/// From a value to one that it holds.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Step {
    Key(String),
    Index(usize),
}

impl From<&str> for Step {
    fn from(key: &str) -> Step {
        Step::Key(key.to_owned())
    }
}

impl From<usize> for Step {
    fn from(index: usize) -> Step {
        Step::Index(index)
    }
}

impl Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Step::Key(key) => write!(f, ".{key}"),
            Step::Index(index) => write!(f, "[{index}]"),
        }
    }
}

/// An error or a warning about one value.
#[derive(Debug)]
pub(super) struct Fault {
    pub(super) path: Vec<Step>,
    pub(super) message: String,
    pub(super) help: Option<String>,
}

impl Fault {
    pub(super) fn new(message: impl Display) -> Fault {
        Fault { path: Vec::new(), message: message.to_string(), help: None }
    }

    pub(super) fn help(self, help: impl Display) -> Fault {
        Fault { help: Some(help.to_string()), ..self }
    }

    /// Suggests the one of `known` that `word` nearly is, if any.
    pub(super) fn suggest<'a>(self, word: &str, known: impl IntoIterator<Item = &'a str>) -> Fault {
        match imminent_cell::nearest(word, known) {
            Some(name) => self.help(format_args!("did you mean `{name}`?")),
            None => self,
        }
    }

    pub(super) fn expected(wanted: &str, found: &Value) -> Fault {
        match found {
            Value::Array(_) => Fault::new(format_args!("expected {wanted}, found an array")),
            Value::Object(_) => Fault::new(format_args!("expected {wanted}, found an object")),
            scalar => Fault::new(format_args!("expected {wanted}, found `{scalar}`")),
        }
    }
}

/// Says that a fault lies within the value that `step` leads to.
pub(super) trait Within {
    fn within(self, step: impl Into<Step>) -> Self;
}

impl Within for Fault {
    fn within(mut self, step: impl Into<Step>) -> Fault {
        self.path.insert(0, step.into());
        self
    }
}

impl<T> Within for Read<T> {
    fn within(self, step: impl Into<Step>) -> Read<T> {
        self.map_err(|fault| fault.within(step))
    }
}

/// Reads the value of `key`, unless it is absent or null.
pub(super) fn optional<'a, T>(
    object: &'a Object,
    key: &str,
    read: impl FnOnce(&'a Value) -> Read<T>,
) -> Read<Option<T>> {
    object.get(key).filter(|value| !value.is_null()).map(read).transpose().within(key)
}

pub(super) fn required<'a, T>(object: &'a Object, key: &str, read: impl FnOnce(&'a Value) -> Read<T>) -> Read<T> {
    optional(object, key, read)?.ok_or_else(|| {
        let fault = Fault::new(format_args!("the key `{key}` is missing"));
        match imminent_cell::nearest(key, object.keys().filter(|other| *other != key)) {
            Some(misspelt) => fault.help(format_args!("is `{misspelt}` meant to be it?")),
            None => fault,
        }
    })
}

pub(super) fn object(value: &Value) -> Read<&Object> {
    value.as_object().ok_or_else(|| Fault::expected("an object", value))
}

/// Reads each element of an array.
pub(super) fn list<'a, T>(value: &'a Value, mut read: impl FnMut(&'a Value) -> Read<T>) -> Read<Vec<T>> {
    let elements = value.as_array().ok_or_else(|| Fault::expected("an array", value))?;
    elements.iter().enumerate().map(|(index, element)| read(element).within(index)).collect()
}

pub(super) fn string(value: &Value) -> Read<&str> {
    value.as_str().ok_or_else(|| Fault::expected("a string", value))
}

pub(super) fn boolean(value: &Value) -> Read<bool> {
    value.as_bool().ok_or_else(|| Fault::expected("`true` or `false`", value))
}

pub(super) fn number(value: &Value) -> Read<f64> {
    value.as_f64().ok_or_else(|| Fault::expected("a number", value))
}

/// One whole number for each of so many dimensions.
pub(super) fn position(value: &Value, dimensions: usize) -> Read<Position> {
    let coordinate = |value: &Value| {
        let whole = value.as_i64().and_then(|whole| i32::try_from(whole).ok());
        whole.ok_or_else(|| Fault::expected("a whole number of 32 bits", value))
    };
    let coordinates = list(value, coordinate)?;
    if coordinates.len() != dimensions {
        let given = coordinates.len();
        return Err(Fault::new(format_args!("this has {given} coordinates, but the grid has {dimensions} dimensions")));
    }
    Ok(coordinates.into_iter().collect())
}

/// The members of an object in the order of their keys, whatever order `serde_json` was built to keep.
pub(super) fn sorted(object: &Object) -> Vec<(&str, &Value)> {
    let mut members: Vec<_> = object.iter().map(|(key, value)| (key.as_str(), value)).collect();
    members.sort_by_key(|(key, _)| *key);
    members
}

/// Applies a JSON merge patch, as RFC 7396 defines it.
pub(super) fn merge(target: &mut Object, patch: &Object) {
    for (key, change) in patch {
        match (change, target.get_mut(key)) {
            (Value::Null, _) => drop(target.remove(key)),
            (Value::Object(patch), Some(Value::Object(inner))) => merge(inner, patch),
            (Value::Object(patch), _) => {
                let mut inner = Object::new();
                merge(&mut inner, patch);
                target.insert(key.clone(), inner.into());
            }
            (value, _) => drop(target.insert(key.clone(), value.clone())),
        }
    }
}

/// Turns `100.0` into `100` throughout. Cadmium reads either into an integer, and serde only the second.
pub(super) fn make_whole(value: &mut Value) {
    const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    match value {
        Value::Array(elements) => elements.iter_mut().for_each(make_whole),
        Value::Object(members) => members.values_mut().for_each(make_whole),
        Value::Number(number) => {
            // Comparing bits keeps the sign of -0.0.
            let is_whole = |float: &f64| float.abs() < EXACT && (*float as i64 as f64).to_bits() == float.to_bits();
            if let Some(whole) = number.as_f64().filter(is_whole) {
                *number = (whole as i64).into();
            }
        }
        _ => {}
    }
}

/// About how much a copy of `value` costs, counted in values.
pub(super) fn weight(value: &Value) -> usize {
    let of_text = |text: &str| text.len() / size_of::<Value>();
    1 + match value {
        Value::Array(elements) => elements.iter().map(weight).sum(),
        Value::Object(members) => members.iter().map(|(key, value)| of_text(key) + weight(value)).sum(),
        Value::String(text) => of_text(text),
        _ => 0,
    }
}
