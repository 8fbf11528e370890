//! Counts the paths between ports without following them. Parallel links multiply with depth, so a small model can
//! have more paths than memory holds.

use super::structure::{Component, CoupledId, End};
use super::{Model, Tables};
use crate::StructureError;
use crate::StructureFault::TooLarge;

/// The paths that lead on from each port of a coupled model. A path ends at any port.
struct Onward {
    inputs: Vec<u64>,
    outputs: Vec<u64>,
}

impl Tables {
    /// Refuses too many paths within `root`, which with all that it holds must be the last of the coupled models.
    pub(super) fn check_paths(&self, root: CoupledId) -> Result<(), StructureError> {
        if self.count_paths(root.index()) > Model::PATH_LIMIT as u64 {
            let fault = TooLarge { what: "paths between ports", limit: Model::PATH_LIMIT };
            return Err(self.fault(Component::Coupled(root), fault));
        }
        Ok(())
    }

    fn count_paths(&self, root: usize) -> u64 {
        let coupleds = &self.coupleds[root..];
        let mut onward: Vec<Onward> = (coupleds.iter().map(|coupled| &coupled.ports))
            .map(|ports| Onward { inputs: vec![0; ports.inputs().len()], outputs: vec![0; ports.outputs().len()] })
            .collect();
        let paths_over = |onward: &[Onward], holder: usize, to: End| match to.component {
            Some(Component::Family(_)) => 1,
            Some(Component::Coupled(inner)) => onward[inner.index() - root].inputs[to.port.index()].saturating_add(1),
            None => onward[holder].outputs[to.port.index()].saturating_add(1),
        };

        // From an input, paths only descend, so children come first.
        for (holder, coupled) in coupleds.iter().enumerate().rev() {
            for link in coupled.links.iter().filter(|link| link.from.component.is_none()) {
                let paths = paths_over(&onward, holder, link.to);
                let sum = &mut onward[holder].inputs[link.from.port.index()];
                *sum = sum.saturating_add(paths);
            }
        }
        // From an output they climb before they descend, so parents come first.
        let mut total = onward[0].inputs.iter().copied().fold(0, u64::saturating_add);
        for (holder, coupled) in coupleds.iter().enumerate() {
            for link in &coupled.links {
                let paths = paths_over(&onward, holder, link.to);
                let sum = match link.from.component {
                    Some(Component::Family(_)) => &mut total,
                    Some(Component::Coupled(inner)) => {
                        &mut onward[inner.index() - root].outputs[link.from.port.index()]
                    }
                    None => continue,
                };
                *sum = sum.saturating_add(paths);
            }
        }
        total
    }
}

#[doc(hidden)]
impl Model {
    /// Refuses a model that changes of structure have given too many paths.
    pub fn check_paths(&self) -> Result<(), StructureError> {
        self.tables.check_paths(CoupledId::ROOT)
    }
}
