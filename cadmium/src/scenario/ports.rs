//! The ports of the whole space, which `eic` and `eoc` make on first use.

use super::entry::Entry;
use super::json::{Fault, Read, Within};
use crate::graph::{CellId, Network};
use crate::limits;
use std::collections::BTreeMap;

/// For each port, the cells that it is linked to, in ascending order.
type Linked = BTreeMap<String, Vec<CellId>>;

pub(crate) struct Ports {
    pub(crate) inputs: Linked,
    pub(crate) outputs: Linked,
}

impl Ports {
    pub(super) fn of(entries: &[Entry], network: &Network) -> Read<Ports> {
        let inputs = link(entries, network, "eic", |entry| &entry.inputs).within("cells")?;
        let outputs = link(entries, network, "eoc", |entry| &entry.outputs).within("cells")?;
        Ok(Ports { inputs, outputs })
    }
}

fn link(entries: &[Entry], network: &Network, key: &str, ports_of: fn(&Entry) -> &[String]) -> Read<Linked> {
    let mut linked = Linked::new();
    let mut links = 0;
    for cell in network.cells() {
        let entry = &entries[network.class(cell)];
        for port in ports_of(entry) {
            let cells = linked.entry(port.clone()).or_default();
            if cells.last() != Some(&cell) {
                cells.push(cell);
            }
            links += 1;
            if links > limits::PORT_LINKS || linked.len() > limits::PORTS {
                let message =
                    format!("this passes the limit of {} ports or {} links", limits::PORTS, limits::PORT_LINKS);
                return Err(Fault::new(message).within(key).within(&*entry.name));
            }
        }
    }
    Ok(linked)
}
