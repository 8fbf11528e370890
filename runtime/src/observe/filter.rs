//! Choosing atomics by path.

use super::{Observer, invalid};
use imminent_formalism::{AtomicId, Event, Interest, Model};
use std::io;

/// The atomics at or below some paths.
#[derive(Debug)]
pub struct Selection {
    paths: Vec<String>,
    /// By position, once it has been asked.
    known: Vec<Option<bool>>,
}

fn is_within(path: &str, ancestor: &str) -> bool {
    path.strip_prefix(ancestor).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '(']))
}

impl Selection {
    /// Those at or below `paths`.
    pub fn new(paths: impl IntoIterator<Item = impl Into<String>>) -> Selection {
        Selection { paths: paths.into_iter().map(Into::into).collect(), known: Vec::new() }
    }

    /// Whether an atomic is one of them.
    pub fn holds(&mut self, model: &Model, atomic: AtomicId) -> bool {
        self.known.resize(self.known.len().max(atomic.index() + 1), None);
        *self.known[atomic.index()].get_or_insert_with(|| {
            let path = model.path(atomic);
            self.paths.iter().any(|ancestor| is_within(&path, ancestor))
        })
    }

    /// A misspelt path would give an empty file. One that is not there yet is fine if the structure can change.
    pub fn check(&self, model: &Model) -> io::Result<()> {
        if !self.known.is_empty() || model.change_types().next().is_some() {
            return Ok(());
        }
        let atomics = || model.families().flat_map(|(_, family)| family.ids());
        let is_empty = |path: &&String| !atomics().any(|atomic| is_within(&model.path(atomic), path));
        let Some(path) = self.paths.iter().find(is_empty) else { return Ok(()) };
        let example = atomics().next().map(|atomic| format!("; the first one is `{}`", model.path(atomic)));
        Err(invalid(format!("there is no atomic at or below `{path}`{}", example.unwrap_or_default())))
    }
}

/// Shows another observer only the events of some atomics.
#[derive(Debug)]
pub struct Filter<O> {
    selection: Selection,
    selected: Vec<Event>,
    inner: O,
}

impl<O: Observer> Filter<O> {
    /// Keeps the atomics at or below `paths`, such as `top.queue`, `top.fire` or `top.fire(3,4)`.
    pub fn new(paths: impl IntoIterator<Item = impl Into<String>>, inner: O) -> Filter<O> {
        Filter { selection: Selection::new(paths), selected: Vec::new(), inner }
    }

    /// The other observer.
    pub fn into_inner(self) -> O {
        self.inner
    }
}

impl<O: Observer> Observer for Filter<O> {
    fn interest(&self) -> Interest {
        // An event for many cells has the path of only one of them.
        let interest = self.inner.interest();
        if interest.includes(Interest::SENT_IN_BULK) { interest | Interest::SENT } else { interest }
    }

    fn start(&mut self, model: &Model) -> io::Result<()> {
        self.selection.check(model)?;
        self.inner.start(model)
    }

    fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        self.selected.clear();
        self.selected.extend(events.iter().filter(|event| self.selection.holds(model, event.source)).cloned());
        if self.selected.is_empty() { Ok(()) } else { self.inner.observe(model, &self.selected) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
