//! Runs a protocol under the driver that a case names.

use crate::case::{Case, Driver};
use crate::network::{GIVEN_UP, Search};
use crate::oracle::{Trial, run_in_pieces};
use crate::{Coverage, Divergence, Simulated};
use imminent_cluster::wire;
use imminent_formalism::RunError;
use imminent_formalism::kernel::Snapshot;
use imminent_parallel::{Instrumented, Plan, Protocol, Threaded};
use std::sync::Arc;

pub(super) fn judge<P: Protocol + 'static>(trial: &Trial, settings: &P::Settings) -> Result<Coverage, Divergence> {
    let case = trial.case;
    let mut coverage = match case.driver {
        Driver::Exhaustive(bound) => every_schedule::<P>(trial, settings, Search::new(bound))?,
        Driver::Unmerged(bound) => every_schedule::<P>(trial, settings, Search::new(bound).without_merging())?,
        _ => run_in_pieces(trial, &|plan, rest, turn| start::<P>(case, settings.clone(), plan, rest, turn))?,
    };
    let driver = match case.driver {
        Driver::Simulated => "simulated_cases",
        Driver::Wire => "encoded_cases",
        Driver::Threads => "threaded_cases",
        Driver::Exhaustive(_) | Driver::Unmerged(_) => "enumerated_cases",
    };
    coverage.add(driver, true);
    Ok(coverage)
}

/// Takes up a simulation that has been handed over `turn` times.
pub(super) fn start<P: Protocol + 'static>(
    case: &Case,
    settings: P::Settings,
    plan: Arc<Plan>,
    rest: Snapshot,
    turn: usize,
) -> Result<Box<dyn Instrumented>, RunError> {
    let codecs = plan.model().codecs().clone();
    Ok(match case.driver {
        Driver::Threads => {
            let allocation = Arc::new(case.allocation(plan.model(), turn)?);
            let mut node = case.tuning.node();
            node.watches_process = case.seed % 3 == 1;
            let kernel = Threaded::<P>::new(plan, allocation, rest, settings, node)?;
            Box::new(kernel.with_spare_core(case.seed % 2 == 1))
        }
        Driver::Wire => Box::new(simulated::<P>(case, settings, plan, rest, turn)?.relayed(move |_, _, packet| {
            // A registered protocol's values are converted on their way to the encoding.
            let packet = packet.try_map(Ok::<_, String>)?;
            let mut bytes = Vec::new();
            let copy = wire::encode(&packet, &codecs, &mut bytes).and_then(|()| wire::decode(&bytes, &codecs));
            copy.map_err(|error| format!("a packet does not survive its encoding: {error}"))
        })),
        Driver::Simulated | Driver::Exhaustive(_) | Driver::Unmerged(_) => {
            Box::new(simulated::<P>(case, settings, plan, rest, turn)?)
        }
    })
}

fn simulated<P: Protocol>(
    case: &Case,
    settings: P::Settings,
    plan: Arc<Plan>,
    rest: Snapshot,
    turn: usize,
) -> Result<Simulated<P>, RunError> {
    let allocation = Arc::new(case.allocation(plan.model(), turn)?);
    Simulated::new(plan, allocation, rest, settings, case.tuning.node(), case.schedule.clone())
}

fn every_schedule<P: Protocol + 'static>(
    trial: &Trial,
    settings: &P::Settings,
    search: Search,
) -> Result<Coverage, Divergence> {
    let mut coverage = Coverage::default();
    let start = |plan, rest, turn| {
        Ok(Box::new(simulated::<P>(trial.case, settings.clone(), plan, rest, turn)?.steered(search.clone())) as _)
    };
    let outcome = loop {
        if let Err(mut divergence) = run_in_pieces(trial, &start)
            && !(search.is_abandoned() && divergence.to_string().contains(GIVEN_UP))
        {
            divergence.script = Some(search.script());
            return Err(divergence);
        }
        if let Some(outcome) = search.backtrack() {
            break outcome;
        }
    };
    coverage.add("enumerated_states", outcome.states as u64);
    coverage.add("enumerated_endings", outcome.endings as u64);
    coverage.add("enumerations_cut_short", outcome.cut_short);
    Ok(coverage)
}
