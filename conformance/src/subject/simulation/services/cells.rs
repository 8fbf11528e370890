//! What the outputs of a cell space read: publications in bulk, and the planes themselves.

use super::{Client, log};
use crate::Divergence;
use crate::oracle::same;
use imminent_cell::Layout;
use imminent_formalism::{Event, Stamp};
use imminent_runtime::Run;
use std::cell::RefCell;
use std::collections::BTreeMap;

/// A space, a cell and a port.
type Place = (usize, usize, usize);

/// Values are compared as text, in which `?` equals itself. Those of one step and place keep their order.
fn publications(layout: &Layout, events: &[Event]) -> Vec<(Stamp, Place, String)> {
    let mut all = Vec::new();
    for event in events {
        layout.visit_publications(event, |space, cell, port, value| {
            all.push((event.stamp, (space, cell, port), format!("{value:?}")));
        });
    }
    all.sort_by_key(|&(stamp, place, _)| (stamp, place));
    all
}

impl Client<'_> {
    /// Bundles hold what the reference's cells send one by one, and the planes end with the last of it.
    pub(super) fn publications_in_bulk(&self) -> Result<bool, Divergence> {
        let trial = self.trial;
        let Some(layout) = &trial.built.layout else { return Ok(false) };
        let events = RefCell::default();
        let mut observer = log(Layout::interest_in_bulk(), &events);
        let mut simulation = self.start()?;
        let outcome = simulation.run(Run::new().until(trial.built.until).observe(&mut observer));
        same(|| "only one of the two runs fails".to_owned(), trial.ending.is_ok(), outcome.is_ok())?;
        let expected = publications(layout, &trial.events);
        let got = publications(layout, &events.borrow());
        for index in 0..expected.len().max(got.len()) {
            same(|| "a publication differs".to_owned(), expected.get(index), got.get(index))?;
        }
        if outcome.is_ok() && !expected.is_empty() {
            let last: BTreeMap<Place, String> = expected.into_iter().map(|(_, place, value)| (place, value)).collect();
            let mut read = BTreeMap::new();
            layout.visit_values(simulation.states().populations(), |space, cell, port, value| {
                read.insert((space, cell, port), format!("{value:?}"));
            });
            for (place, value) in &last {
                same(
                    || format!("the last value of (space, cell, port) {place:?} differs"),
                    Some(value),
                    read.get(place),
                )?;
            }
        }
        Ok(true)
    }
}
