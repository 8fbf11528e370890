//! The settings of a built-in model, and the values that each takes.

use std::fmt;

/// One setting of a built-in model.
#[derive(Debug)]
pub struct Key {
    name: &'static str,
    default: &'static str,
    help: &'static str,
    kind: Kind,
}

#[derive(Debug)]
enum Kind {
    Count { least: u32, most: u32 },
    Number { most: f64 },
    Flag,
    Choice(&'static [&'static str]),
}

/// A value that its key accepts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Setting {
    Count(u32),
    Number(f64),
    Flag(bool),
    Choice(&'static str),
}

type Text = &'static str;

impl Key {
    pub(super) const fn count(name: Text, default: Text, [least, most]: [u32; 2], help: Text) -> Key {
        Key { name, default, help, kind: Kind::Count { least, most } }
    }

    pub(super) const fn probability(name: Text, default: Text, help: Text) -> Key {
        Key { name, default, help, kind: Kind::Number { most: 1.0 } }
    }

    /// A time in the model's unit.
    pub(super) const fn span(name: Text, default: Text, help: Text) -> Key {
        Key { name, default, help, kind: Kind::Number { most: 1e6 } }
    }

    pub(super) const fn flag(name: Text, default: Text, help: Text) -> Key {
        Key { name, default, help, kind: Kind::Flag }
    }

    pub(super) const fn choice(name: Text, default: Text, choices: &'static [Text], help: Text) -> Key {
        Key { name, default, help, kind: Kind::Choice(choices) }
    }

    /// The key `work`, which every model has.
    pub(super) const fn work(default: Text, help: Text) -> Key {
        Key::count("work", default, [0, u32::MAX], help)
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
            Kind::Number { most } => format!("a number from 0 to {most}"),
            Kind::Flag => "true or false".to_owned(),
            Kind::Choice(choices) => format!("one of {}", choices.join(", ")),
        }
    }

    pub(super) fn parse(&self, text: &str) -> Option<Setting> {
        let text = text.to_ascii_lowercase().replace('_', "");
        let number = |least: f64, most: f64| text.parse::<f64>().ok().filter(|number| (least..=most).contains(number));
        match self.kind {
            // Through a float, so that a million may be written `1e6`.
            Kind::Count { least, most } => {
                let count = number(least.into(), most.into()).filter(|count| count.fract() == 0.0)?;
                Some(Setting::Count(count as u32))
            }
            Kind::Number { most } => number(0.0, most).map(Setting::Number),
            Kind::Flag => match text.as_str() {
                "true" | "yes" | "1" => Some(Setting::Flag(true)),
                "false" | "no" | "0" => Some(Setting::Flag(false)),
                _ => None,
            },
            Kind::Choice(choices) => choices.iter().copied().find(|choice| *choice == text).map(Setting::Choice),
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Setting::Count(count) => count.fmt(f),
            Setting::Number(number) => number.fmt(f),
            Setting::Flag(flag) => flag.fmt(f),
            Setting::Choice(choice) => choice.fmt(f),
        }
    }
}
