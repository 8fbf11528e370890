//! An entry of `cells`: what grids and graphs have in common.

use super::Reader;
use super::json::{self, Fault, Object, Read, Within};
use crate::graph::Delay;
use crate::limits;
use serde_json::Value;
use std::sync::Arc;

/// The entry on which all others are patches.
pub(super) const DEFAULT: &str = "default";

/// The keys that have near misses. Cadmium v2 does not read the last, but its own examples have it.
const KEYS: [&str; 7] = ["model", "delay", "state", "config", "neighborhood", "cell_map", "cell_type"];
const CELL_INPUT: &str = "inputNeighborhood";

/// An entry that has been merged with `default`.
pub(super) struct Entry {
    pub(super) name: Arc<str>,
    pub(super) model: String,
    pub(super) delay: Delay,
    pub(super) state: Option<Value>,
    pub(super) config: Value,
    /// The ports of the whole space that its cells are linked to.
    pub(super) inputs: Vec<String>,
    pub(super) outputs: Vec<String>,
}

impl Reader {
    /// Each entry starts as a copy of `default`, so a small file could ask for a great deal of copying.
    pub(super) fn check_inheritance(&self, cells: &Object) -> Read<()> {
        let limit = self.max_cells * limits::INHERITED_PER_CELL;
        if cells.get(DEFAULT).map_or(0, json::weight).saturating_mul(cells.len()) > limit {
            return Err(Fault::new(format_args!("the entries pass the limit of {limit} values taken from `default`")));
        }
        Ok(())
    }

    /// Reads `default` as it stands. Returns it, and its keys, which are empty if it is missing.
    pub(super) fn default_entry(&mut self, cells: &Object) -> Read<(Entry, Object)> {
        let keys = json::optional(cells, DEFAULT, json::object)?.cloned().unwrap_or_default();
        self.warn_of_misspelt_keys(DEFAULT, &keys);
        Ok((Entry::new(DEFAULT, &keys).within(DEFAULT)?, keys))
    }

    /// Reads any other entry. Returns it, and its keys merged with those of `default`.
    pub(super) fn patched_entry(&mut self, name: &str, default: &Object, patch: &Object) -> Read<(Entry, Object)> {
        self.warn_of_misspelt_keys(name, patch);
        let mut keys = default.clone();
        json::merge(&mut keys, patch);
        Ok((Entry::new(name, &keys)?, keys))
    }

    /// Unknown keys are ignored, as in Cadmium, but a near miss is worth a word.
    fn warn_of_misspelt_keys(&mut self, entry: &str, keys: &Object) {
        for key in keys.keys().filter(|key| !KEYS.contains(&key.as_str())) {
            let warning = Fault::new("this unknown key is ignored").suggest(key, KEYS);
            if warning.help.is_some() {
                self.warn(warning.within(key.as_str()).within(entry).within("cells"));
            }
        }
    }
}

impl Entry {
    fn new(name: &str, keys: &Object) -> Read<Entry> {
        let port_name = |value| json::string(value).map(str::to_owned);
        Ok(Entry {
            name: name.into(),
            model: json::optional(keys, "model", json::string)?.unwrap_or(DEFAULT).to_owned(),
            delay: json::optional(keys, "delay", delay)?.unwrap_or_default(),
            state: keys.get("state").filter(|state| !state.is_null()).cloned(),
            config: keys.get("config").cloned().unwrap_or_default(),
            inputs: json::optional(keys, "eic", |links| json::list(links, input))?.unwrap_or_default(),
            outputs: json::optional(keys, "eoc", |ports| json::list(ports, port_name))?.unwrap_or_default(),
        })
    }
}

fn delay(value: &Value) -> Read<Delay> {
    match json::string(value)? {
        "inertial" => Ok(Delay::Inertial),
        "transport" => Ok(Delay::Transport),
        "hybrid" => Ok(Delay::Hybrid),
        other => {
            let fault = Fault::new(format_args!("unknown delay `{other}`"));
            Err(fault.help("write `inertial`, `transport` or `hybrid`, in lower case"))
        }
    }
}

/// The space's port in a link of `eic`.
fn input(link: &Value) -> Read<String> {
    match json::list(link, json::string)?[..] {
        [port, CELL_INPUT] => Ok(port.to_owned()),
        [_, other] => {
            let fault = Fault::new(format_args!("a cell has no input port `{other}`"));
            Err(fault.help(format_args!("its only input is `{CELL_INPUT}`")).within(1))
        }
        _ => Err(Fault::new("expected two names: the space's port, and the cell's")),
    }
}
