//! The second stage of reading: states, parameters and vicinities as a rule's own types.

use super::entry::Entry;
use super::json::{Fault, Object, Read, Step, Within};
use super::{Scenario, Vicinity};
use crate::graph::Class;
use imminent_cell::Diagnostic;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_path_to_error::Segment;

impl Scenario {
    /// What the cells of each entry start with.
    pub(crate) fn classes<S, C>(&self) -> Result<Vec<Class<S, C>>, Diagnostic>
    where
        S: Default + DeserializeOwned,
        C: DeserializeOwned,
    {
        for entry in &self.idle_entries {
            entry.state::<S>().map_err(|fault| self.explain_in(&entry.name, fault))?;
        }
        let class = |entry: &Entry| entry.class().map_err(|fault| self.explain_in(&entry.name, fault));
        self.entries.iter().map(class).collect()
    }

    pub(crate) fn vicinities<V: Default + DeserializeOwned>(&self) -> Result<Vec<V>, Diagnostic> {
        let read = |vicinity: &Vicinity| vicinity.read().map_err(|fault| self.explain_in(&vicinity.entry, fault));
        self.vicinities.iter().map(read).collect()
    }

    fn explain_in(&self, entry: &str, fault: Fault) -> Diagnostic {
        self.document.explain(fault.within(entry).within("cells"))
    }
}

impl Entry {
    fn class<S: Default + DeserializeOwned, C: DeserializeOwned>(&self) -> Read<Class<S, C>> {
        Ok(Class { state: self.state()?, config: self.config()?, delay: self.delay, model: self.model.clone() })
    }

    fn state<S: Default + DeserializeOwned>(&self) -> Read<S> {
        self.state.as_ref().map_or_else(|| Ok(S::default()), typed).within("state")
    }

    /// A missing `config` also serves a struct whose fields all have defaults.
    fn config<C: DeserializeOwned>(&self) -> Read<C> {
        let config = match &self.config {
            Value::Null => typed(&Value::Null).or_else(|_| typed(&Object::new().into())),
            config => typed(config),
        };
        config.within("config")
    }
}

impl Vicinity {
    fn read<V: Default + DeserializeOwned>(&self) -> Read<V> {
        let read = self.value.as_ref().map_or_else(|| Ok(V::default()), typed);
        let read = if let Step::Index(_) = self.place { read.within("vicinity") } else { read };
        read.within(self.place.clone()).within("neighborhood")
    }
}

fn typed<T: DeserializeOwned>(value: &Value) -> Read<T> {
    // A type such as `()` can hold nothing, so it says that the rule has no use for the value.
    if size_of::<T>() == 0
        && let Ok(unused) = T::deserialize(&Value::Null)
    {
        return Ok(unused);
    }
    serde_path_to_error::deserialize(value).map_err(|error| {
        let steps = error.path().iter().map_while(|segment| match segment {
            Segment::Seq { index } => Some(Step::Index(*index)),
            Segment::Map { key } | Segment::Enum { variant: key } => Some(Step::Key(key.clone())),
            Segment::Unknown => None,
        });
        Fault { path: steps.collect(), ..Fault::new(format_args!("the rule cannot read this: {}", error.inner())) }
    })
}
