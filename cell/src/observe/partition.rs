//! CD++'s partition files, which place each atomic model and cell on a machine.

use super::Layout;
use crate::diagnostic::Diagnostic;
use crate::space::cells_between;
use crate::text::literal::{self, show_position};
use crate::text::{File, Files};
use imminent_formalism::AtomicId;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

/// Splits at white space, except inside parentheses and around `..`.
fn items(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let (mut end, mut open) = (0, false);
        for word in rest.split_inclusive([' ', '\t']) {
            let joins = open || rest[..end].trim_end().ends_with("..") || word.starts_with(['(', '.', ' ', '\t']);
            if end > 0 && !joins {
                break;
            }
            (end, open) = (end + word.len(), literal::is_open(open, word));
        }
        let item;
        (item, rest) = rest.split_at(end);
        Some(item.trim_end()).filter(|item| !item.is_empty())
    })
}

impl Layout {
    /// Reads lines `machine : item ...`, where an item is an atomic model, a whole space, or
    /// `space(a,b)..(c,d)`. Every atomic model and cell must be on exactly one machine.
    ///
    /// Returns each machine that is named, in ascending order, with its atomics in ascending order.
    pub fn read_partition(
        &self,
        files: &Files,
        path: impl AsRef<Path>,
    ) -> Result<Vec<(u32, Vec<AtomicId>)>, Diagnostic> {
        let file = files.open(path.as_ref(), &[])?;
        let (mut owners, mut machines) = (vec![None; self.0.atomic_count], BTreeMap::<u32, Vec<_>>::new());
        let lines = file.text.lines().map(|line| line[..line.find('%').unwrap_or(line.len())].trim());
        for line in lines.filter(|line| !line.is_empty()) {
            let parts = line.split_once(':').and_then(|(number, rest)| Some((number.trim().parse().ok()?, rest)));
            let (machine, rest) = parts.ok_or_else(|| file.error(line, "expected `machine number : item ...`"))?;
            machines.entry(machine).or_default();
            for item in items(rest) {
                for position in self.positions(&file, item)?.into_iter().flatten() {
                    if let Some(other) = owners[position].replace(machine) {
                        let name = self.name_of(position).unwrap_or_default();
                        return Err(file.error(item, format_args!("`{name}` is already on machine {other}")));
                    }
                }
            }
        }
        // Atomics that have no name stand in links, and may run anywhere.
        let first = machines.keys().next().copied().unwrap_or(0);
        for (position, owner) in owners.into_iter().enumerate() {
            if let Some(name) = owner.is_none().then(|| self.name_of(position)).flatten() {
                let end = &file.text[file.text.trim_end().len()..];
                return Err(file.error(end, format_args!("`{name}` is on no machine")));
            }
            machines.entry(owner.unwrap_or(first)).or_default().push(AtomicId::new(position as u32));
        }
        Ok(machines.into_iter().collect())
    }

    fn positions(&self, file: &File, item: &str) -> Result<Vec<Range<usize>>, Diagnostic> {
        let (name, range) = literal::split_name(item);
        let from = |first: usize| move |run: Range<usize>| first + run.start..first + run.end;
        if let Some(space) = self.spaces().iter().find(|space| space.name.eq_ignore_ascii_case(name)) {
            let shift = from(space.atomics.start as usize);
            if range.is_empty() {
                return Ok(vec![shift(0..space.cell_count())]);
            }
            let corners = literal::range(range, space.dims.len()).map_err(|why| file.error(range, why))?;
            return Ok(cells_between(&space.dims, &corners).map(shift).collect());
        }
        match self.0.atomics.iter().find(|(known, _)| known.eq_ignore_ascii_case(item)) {
            Some((_, id)) => Ok(vec![from(id.index())(0..1)]),
            None => {
                let names = self.spaces().iter().map(|space| &space.name).chain(self.0.atomics.iter().map(|a| &a.0));
                Err(file.error(item, format_args!("`{item}` is no atomic model or cell space")).suggest(name, names))
            }
        }
    }

    fn name_of(&self, position: usize) -> Option<String> {
        let id = AtomicId::new(position as u32);
        match self.locate(id).map(|(space, cell)| (&self.spaces()[space], cell)) {
            Some((space, cell)) => Some(format!("{}{}", space.name, show_position(&space.coordinates(cell)))),
            None => self.0.atomics.iter().find(|(_, known)| *known == id).map(|(name, _)| name.clone()),
        }
    }
}
