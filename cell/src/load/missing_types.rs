//! The refusal of a model whose atomics were written in C++.

use super::Builder;
use crate::diagnostic::Diagnostic;
use crate::text::Section;
use std::collections::BTreeSet;

const BUILT_IN: [&str; 4] = ["Generator", "CPU", "Queue", "Transducer"];

impl<'a> Builder<'a> {
    /// The error for the type `kind`, which a word of `holder` names. It lists all that is to be ported.
    pub(super) fn unknown_type(&self, holder: &Section<'a>, kind: &str) -> Diagnostic {
        let written = self.as_written(kind);
        let mut error = match kind {
            "qss1" | "qss2" | "qss3" => holder.error(kind, format_args!("`{written}` is not supported")),
            _ => holder.error(kind, format_args!("unknown atomic type `{written}`")),
        };
        let others: Vec<&str> = self.missing_types().into_iter().filter(|other| *other != kind).collect();
        if !others.is_empty() {
            let others = quoted(others.into_iter().map(|other| self.as_written(other)));
            error = error.note(format_args!("the model also needs {others}"));
        }
        error = error.note(format_args!("the built-in types are {}", quoted(BUILT_IN)));
        let is_built_in = |name: &str| BUILT_IN.iter().any(|built_in| built_in.eq_ignore_ascii_case(name));
        let registered = quoted(self.loader.types.keys().map(String::as_str).filter(|name| !is_built_in(name)));
        if !registered.is_empty() {
            error = error.note(format_args!("this program has registered {registered}"));
        }
        error.suggest(kind, self.loader.types.keys()).help(
            "an atomic written in C++ must be ported to Rust, and registered with `Loader::atomic`: \
             docs/cdpp-atomics.md ports one, and runs it with the flags of `cdpp`",
        )
    }

    /// The unknown types among the components of `top`, at any depth.
    fn missing_types(&self) -> BTreeSet<&'a str> {
        let mut missing = BTreeSet::new();
        let mut seen = BTreeSet::new();
        let mut pending = vec!["top"];
        while let Some(name) = pending.pop() {
            let Some(section) = self.sections.get(name).filter(|_| seen.insert(name)) else { continue };
            for &word in section.words("components") {
                match word.split_once('@') {
                    Some((_, kind)) if self.loader.types.contains_key(kind) => {}
                    Some((_, kind)) => drop(missing.insert(kind)),
                    None => pending.push(word),
                }
            }
        }
        missing
    }

    fn as_written(&self, word: &str) -> &'a str {
        self.text.written(self.text.span_of(word))
    }
}

fn quoted<'n>(names: impl IntoIterator<Item = &'n str>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}
