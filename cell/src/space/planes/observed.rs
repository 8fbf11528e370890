//! What outputs read of the planes: a step's publications in bundles, and the values between steps.

use super::PlaneRules;
use crate::Value;
use crate::grid::{Cells, GridShare, Mask, Member, TILE};
use crate::space::{Cell, Delay};
use imminent_formalism::AtomicId;
use imminent_formalism::kernel::AtomicStates;
use serde::{Deserialize, Serialize};
use std::any::Any;

/// About the most values in a bundle. Kernels bound the number of events that wait, so an event must stay small.
const BUNDLE: usize = 256;

/// What some cells published on a port in one step, for observers that take it as one event.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Publications {
    pub(crate) port: u16,
    pub(crate) values: Vec<(Member, f64)>,
}

impl PlaneRules {
    /// Calls `record` with bundles, none of them empty, of what imminent cells with no queue publish on a port.
    pub(super) fn bundle_port(
        &self,
        cells: &Cells<f64>,
        port: u16,
        publishers: impl Iterator<Item = (usize, Mask)>,
        mut record: impl FnMut(Publications),
    ) {
        let publishes_every_port = cells.is_fresh || self.space.delay == Delay::Inertial;
        let mut values = Vec::new();
        for (tile, imminent) in publishers {
            let published = cells.row(port, tile);
            let (with_result, results) =
                cells.tiles.list[tile].waiting(port).map_or((0, published), |row| (row.cells, &row.values));
            let senders = if publishes_every_port { imminent } else { imminent & with_result };
            cells.lattice.visit_members(tile, senders, |lane, member| {
                values.push((member, if with_result >> lane & 1 == 1 { results[lane] } else { published[lane] }));
            });
            if values.len() + TILE > BUNDLE {
                record(Publications { port, values: std::mem::replace(&mut values, Vec::with_capacity(BUNDLE)) });
            }
        }
        if !values.is_empty() {
            record(Publications { port, values });
        }
    }
}

/// Calls `visit` with the position, port and value of each CD++ cell in `group`: its latest publication, or else its
/// initial value. Planes are read as they lie.
pub(crate) fn visit_values(group: &dyn AtomicStates, mut visit: impl FnMut(AtomicId, usize, Value)) {
    if let Some(share) = (group as &dyn Any).downcast_ref::<GridShare<PlaneRules>>() {
        for (port, plane) in share.cells.planes[..share.rules.space.ports.len()].iter().enumerate() {
            for range in share.members.ranges() {
                share.cells.lattice.visit_runs(range.clone(), |run| {
                    for (member, slot) in run.cells() {
                        visit(share.site.position(member), port, share.rules.tuples.unpack(plane[slot.0]));
                    }
                });
            }
        }
        return;
    }
    for atomic in group.positions() {
        if let Some(cell) = group.state(atomic).and_then(|state| (state as &dyn Any).downcast_ref::<Cell>()) {
            (0..cell.space.ports.len()).for_each(|port| visit(atomic, port, cell.value_on(port)));
        }
    }
}
