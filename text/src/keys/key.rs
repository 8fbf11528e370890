//! One setting of a model, and the values that it takes.

use std::fmt;
use std::ops::RangeInclusive;

type Text = &'static str;

/// One setting of a model, such as the `size` in `life:size=200`.
///
/// Each constructor takes the key's name, its default as a user would type it, and one line of help.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    name: Text,
    default: Text,
    help: Text,
    kind: Kind,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Count { least: u32, most: u32 },
    Number { least: f64, most: f64 },
    Flag,
    Choice(&'static [Text]),
    File,
}

/// A value that its key accepts.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Count(u32),
    Number(f64),
    Flag(bool),
    Choice(Text),
    File(String),
}

impl Key {
    /// A whole number. A million may be written `1e6` or `1_000_000`.
    pub const fn count(name: Text, default: Text, range: RangeInclusive<u32>, help: Text) -> Key {
        Key { name, default, help, kind: Kind::Count { least: *range.start(), most: *range.end() } }
    }

    /// A number.
    pub const fn number(name: Text, default: Text, range: RangeInclusive<f64>, help: Text) -> Key {
        Key { name, default, help, kind: Kind::Number { least: *range.start(), most: *range.end() } }
    }

    /// A number from 0 to 1.
    pub const fn probability(name: Text, default: Text, help: Text) -> Key {
        Key::number(name, default, 0.0..=1.0, help)
    }

    /// `true`, `yes` or `1`, or else `false`, `no` or `0`.
    pub const fn flag(name: Text, default: Text, help: Text) -> Key {
        Key { name, default, help, kind: Kind::Flag }
    }

    /// One of some words, in any letter case.
    pub const fn choice(name: Text, default: Text, choices: &'static [Text], help: Text) -> Key {
        Key { name, default, help, kind: Kind::Choice(choices) }
    }

    /// The name of a file that the model reads, which holds no comma. The command never overwrites that file.
    pub const fn file(name: Text, default: Text, help: Text) -> Key {
        Key { name, default, help, kind: Kind::File }
    }

    /// What comes before the `=`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its value unless one is given.
    pub fn default(&self) -> &'static str {
        self.default
    }

    /// One line about it.
    pub fn help(&self) -> &'static str {
        self.help
    }

    /// The values that it takes, in words.
    pub fn accepts(&self) -> String {
        match self.kind {
            Kind::Count { least, most } => format!("a whole number from {least} to {most}"),
            Kind::Number { least, most } => format!("a number from {least} to {most}"),
            Kind::Flag => "true or false".to_owned(),
            Kind::Choice(choices) => format!("one of {}", choices.join(", ")),
            Kind::File => "the name of a file".to_owned(),
        }
    }

    pub(super) fn parse(&self, text: &str) -> Option<Value> {
        let word = folded(text);
        let number = |least: f64, most: f64| word.parse::<f64>().ok().filter(|number| (least..=most).contains(number));
        match self.kind {
            Kind::Count { least, most } => {
                let count = number(least.into(), most.into()).filter(|count| count.fract() == 0.0)?;
                Some(Value::Count(count as u32))
            }
            Kind::Number { least, most } => number(least, most).map(Value::Number),
            Kind::Flag => match word.as_str() {
                "true" | "yes" | "1" => Some(Value::Flag(true)),
                "false" | "no" | "0" => Some(Value::Flag(false)),
                _ => None,
            },
            Kind::Choice(choices) => choices.iter().copied().find(|choice| folded(choice) == word).map(Value::Choice),
            Kind::File => Some(Value::File(text.to_owned())),
        }
    }
}

/// The text without what does not matter in a number or a word.
fn folded(text: &str) -> String {
    text.to_ascii_lowercase().replace('_', "")
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Count(count) => count.fmt(f),
            Value::Number(number) => number.fmt(f),
            Value::Flag(flag) => flag.fmt(f),
            Value::Choice(choice) => choice.fmt(f),
            Value::File(name) => name.fmt(f),
        }
    }
}
