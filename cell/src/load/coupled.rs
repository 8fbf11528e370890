//! Coupled models and their components.

use super::shell::{Ends, Named, Shell, Side, find_port, pairs, path_name, split_end};
use super::{Builder, Parameters};
use crate::diagnostic::Result;
use crate::limits;
use crate::text::Section;
use imminent_formalism::{AtomicId, Coupled};
use std::collections::BTreeMap;

type Components<'a> = BTreeMap<&'a str, Ends>;

impl<'a> Builder<'a> {
    /// Builds the coupled model or cell space in `section`, which the word `place` asks for.
    pub(super) fn model(&mut self, section: &'a Section<'a>, place: &'a str, depth: usize) -> Result<Shell> {
        self.claim(section, place)?;
        if depth > limits::MODEL_DEPTH {
            return Err(section.error(place, format_args!("models pass the limit of {} levels", limits::MODEL_DEPTH)));
        }
        match section.first("type") {
            Some("cell" | "flat") => self.space(section),
            Some(other) if section.words("components").is_empty() => {
                Err(section.error(other, format_args!("unknown type `{other}`")).suggest(other, ["cell", "flat"]))
            }
            None if !section.words("neighbors").is_empty() && section.words("components").is_empty() => {
                Err(section.missing("type"))
            }
            _ => self.coupled(section, depth),
        }
    }

    fn claim(&mut self, section: &Section<'a>, name: &'a str) -> Result<()> {
        if self.made.insert(name) {
            return Ok(());
        }
        let error = section.error(name, format_args!("the model `{name}` is used twice"));
        Err(error.note("names are global, so each section makes one model"))
    }

    fn coupled(&mut self, section: &'a Section<'a>, depth: usize) -> Result<Shell> {
        section.required("components")?;
        self.warn_of_misspelt_keys(section, &["components", "link", "in", "out"]);
        let (mut shell, mut components) = (Shell::new(section)?, Components::new());
        for &word in section.words("components") {
            let (name, ends) = match word.split_once('@') {
                Some((name, kind)) => (name, self.atomic(&mut shell.coupled, section, name, kind)?),
                None => {
                    let nested = self.model(self.sections.named(word, section)?, word, depth + 1)?;
                    (word, nested.nest_in(&mut shell.coupled))
                }
            };
            components.insert(name, ends);
        }
        for [from, to] in pairs(section, "link", "source destination")? {
            let source = side(section, &mut components, from, "output", |ends| &mut ends.outputs)?;
            let sink = side(section, &mut components, to, "input", |ends| &mut ends.inputs)?;
            self.link(&mut shell, section, from, (source, sink))?;
        }
        Ok(shell)
    }

    fn atomic(&mut self, parent: &mut Coupled, holder: &Section<'a>, name: &'a str, kind: &str) -> Result<Ends> {
        self.claim(holder, name)?;
        let add = self.loader.types.get(kind).ok_or_else(|| self.unknown_type(holder, kind))?;
        let empty = Section::empty(self.text, name);
        let parameters = Parameters(self.sections.get(name).unwrap_or(&empty));
        let ends = add(parent, path_name(name), &parameters);
        self.atomics.push((name.to_owned(), AtomicId::new(self.position as u32)));
        self.position += 1;
        ends.map_err(|error| self.text.place(self.text.span_of(name), error))
    }
}

/// Resolves `port` or `port@component`, where a component's port must be among its `ports`.
fn side<'a, P: Copy>(
    section: &Section<'a>,
    components: &mut Components<'a>,
    word: &'a str,
    direction: &str,
    ports: fn(&mut Ends) -> &mut Named<P>,
) -> Result<Side<'a, P>> {
    let (port, component) = split_end(section, word);
    let Some(name) = component else { return Ok(Side::Own(port)) };
    match components.get_mut(name) {
        Some(ends) => Ok(Side::Inner(*find_port(section, ports(ends), port, [name, direction])?)),
        None => {
            let error = section.error(name, format_args!("`{name}` is not a component of `{}`", section.name));
            Err(error.suggest(name, components.keys()))
        }
    }
}
