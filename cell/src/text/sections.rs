//! Cuts a model's text into words, and files them under sections and keys.

use super::{Span, Text, literal};
use crate::diagnostic::{Diagnostic, Result};
use std::collections::BTreeMap;
use std::fmt::Display;
use std::iter::Peekable;

/// Every section of a model, by name.
pub(crate) struct Sections<'a>(BTreeMap<&'a str, Section<'a>>);

/// The keys under one `[name]`. Words are slices of the lower-case text, so each knows its own place.
pub(crate) struct Section<'a> {
    pub(crate) text: &'a Text,
    pub(crate) name: &'a str,
    keys: BTreeMap<&'a str, Key<'a>>,
}

struct Key<'a> {
    name: &'a str,
    words: Vec<&'a str>,
    /// The index in `words` at which each repetition of the key starts.
    repeats: Vec<usize>,
}

/// Splits at white space. `:` and `:=` are words of their own.
fn words(mut rest: &str) -> impl Iterator<Item = &str> + Clone {
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        let length = match rest.as_bytes() {
            [] => return None,
            [b':', b'=', ..] => 2,
            [b':', ..] => 1,
            bytes => bytes.iter().position(|&byte| byte == b':' || byte.is_ascii_whitespace()).unwrap_or(bytes.len()),
        };
        let word;
        (word, rest) = rest.split_at(length);
        Some(word)
    })
}

/// Extends `first` over the `:`-separated groups that follow it.
fn time_word<'a>(text: &'a Text, first: &'a str, words: &mut Peekable<impl Iterator<Item = &'a str>>) -> &'a str {
    let mut last = first;
    while let Some(colon) = words.next_if_eq(&":") {
        last = words.next_if(|word| word.starts_with(|c: char| c.is_ascii_digit() || c == '.')).unwrap_or(colon);
    }
    text.get(text.span_of(first).to(text.span_of(last)))
}

impl<'a> Sections<'a> {
    pub(crate) fn new(text: &'a Text) -> Sections<'a> {
        let mut sections = BTreeMap::new();
        let (mut section, mut key, mut open_braces) = (None, None::<&str>, 0usize);
        let mut previous = "";
        let mut words = words(&text.lower).peekable();
        while let Some(mut word) = words.next() {
            let is_value = open_braces > 0 || (previous == ":" && key == Some("initialvalue"));
            let header = word.strip_prefix('[').and_then(|word| word.strip_suffix(']')).filter(|_| !is_value);
            previous = word;
            if let Some(name) = header {
                section = Some(sections.entry(name).or_insert(Section { text, name, keys: BTreeMap::new() }));
                key = None;
                continue;
            }
            if word.bytes().all(|byte| byte.is_ascii_digit()) {
                word = time_word(text, word, &mut words);
            } else if let Some(colon) = words.next_if_eq(&":") {
                // A key cannot lie in braces, so one left open in stray text does no harm past here.
                (key, previous, open_braces) = (Some(word), colon, 0);
                section.iter_mut().for_each(|section| section.repeat_key(word));
                continue;
            }
            open_braces = word.bytes().fold(open_braces, |open, byte| match byte {
                b'{' => open + 1,
                b'}' => open.saturating_sub(1),
                _ => open,
            });
            if let Some(key) = section.as_mut().zip(key).and_then(|(section, key)| section.keys.get_mut(key)) {
                key.words.push(word);
            }
        }
        Sections(sections)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Section<'a>> {
        self.0.get(name)
    }

    /// The section that the word `name` of `referrer` names.
    pub(crate) fn named(&self, name: &str, referrer: &Section<'a>) -> Result<&Section<'a>> {
        let missing = || referrer.error(name, format_args!("there is no section `[{name}]`"));
        self.get(name).ok_or_else(|| missing().suggest(name, self.names()))
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'a str> {
        self.0.keys().copied()
    }
}

impl<'a> Section<'a> {
    /// A section with no keys, placed at `name`.
    pub(crate) fn empty(text: &'a Text, name: &'a str) -> Section<'a> {
        Section { text, name, keys: BTreeMap::new() }
    }

    fn repeat_key(&mut self, name: &'a str) {
        let key = self.keys.entry(name).or_insert(Key { name, words: Vec::new(), repeats: Vec::new() });
        key.repeats.push(key.words.len());
    }

    fn key(&self, key: &str) -> Option<&Key<'a>> {
        self.keys.get(key.to_ascii_lowercase().as_str())
    }

    /// The keys, as slices of the text.
    pub(crate) fn keys(&self) -> impl Iterator<Item = &'a str> {
        self.keys.values().map(|key| key.name)
    }

    pub(crate) fn words(&self, key: &str) -> &[&'a str] {
        self.key(key).map_or(&[], |key| &key.words)
    }

    /// How many times `key` is repeated after `span`.
    pub(crate) fn repeats_after(&self, key: &str, span: Span) -> usize {
        let Some(key) = self.key(key) else { return 0 };
        let firsts = key.repeats.iter().filter_map(|&index| key.words.get(index));
        firsts.filter(|word| self.text.span_of(word).start > span.start).count()
    }

    /// The words of `key`, with those joined that only spaces in or before brackets keep apart.
    pub(crate) fn items(&self, key: &str) -> Vec<&'a str> {
        let mut items = Vec::new();
        let mut words = self.words(key).iter().copied().peekable();
        while let Some(first) = words.next() {
            let (mut last, mut open) = (first, literal::is_open(false, first));
            let continues = |last: &str, next: &str| {
                (next.starts_with('(') && !last.contains([')', '{'])) || next.starts_with("..") || last.ends_with("..")
            };
            while let Some(next) = words.next_if(|next| open || continues(last, next)) {
                (last, open) = (next, literal::is_open(open, next));
            }
            let last = if open { first } else { last };
            items.push(self.text.get(self.text.span_of(first).to(self.text.span_of(last))));
        }
        items
    }

    /// The value of a single-valued key.
    pub(crate) fn first(&self, key: &str) -> Option<&'a str> {
        self.words(key).first().copied()
    }

    pub(crate) fn required(&self, key: &str) -> Result<&'a str> {
        self.first(key).ok_or_else(|| self.missing(key))
    }

    pub(crate) fn missing(&self, key: &str) -> Diagnostic {
        if let Some(empty) = self.key(key) {
            return self.error(empty.name, format_args!("`{key}` has no value"));
        }
        let message = format!("`[{}]` needs the key `{key}`", self.name);
        match crate::diagnostic::nearest(key, self.keys()) {
            Some(near) => self.error(near, message).help(format_args!("did you mean `{key}`?")),
            None => self.error(self.name, message),
        }
    }

    /// A message about `part`, which is a slice of the text.
    pub(crate) fn error(&self, part: &str, message: impl Display) -> Diagnostic {
        self.text.error(self.text.span_of(part), message)
    }

    /// Reads `word`, and places the reader's complaint at it.
    pub(crate) fn read<T>(&self, word: &'a str, reader: impl FnOnce(&'a str) -> literal::Read<T>) -> Result<T> {
        reader(word).map_err(|message| self.error(word, message))
    }
}
