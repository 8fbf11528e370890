//! Starting from a checkpoint, or saying why not.

use crate::command::files::is_dash;
use crate::command::options::Scenario;
use crate::command::source::Source;
use imminent_formalism::kernel::Input;
use imminent_runtime::{CheckpointError, Error, Options, Simulation};
use std::io::{self, Cursor, Read};
use std::path::Path;

pub(super) fn read(source: &Source, options: Options, path: &Path) -> Result<Simulation, Error> {
    if !is_dash(path) {
        return Simulation::resume(&source.model, options, path);
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes).map_err(CheckpointError::from)?;
    Simulation::read_checkpoint(&source.model, options, Cursor::new(bytes))
}

/// What was asked for that the checkpoint has already decided otherwise.
pub(super) fn disagreement(simulation: &Simulation, source: &Source, scenario: &Scenario) -> Option<String> {
    let now = simulation.now();
    if source.until < now {
        let [now, until] = [now, source.until].map(|time| source.unit.show(time));
        return Some(format!("is at time {now}, past the end of the run at {until}; give a later --until"));
    }
    if let Some(given) = scenario.seed.filter(|&given| given != simulation.seed()) {
        return Some(format!("has the seed {}, not {given}", simulation.seed()));
    }
    let events = scenario.events.as_ref()?;
    let show = |input: &Input| (input.time, input.port, format!("{:?}", input.value));
    let given = source.inputs.iter().filter(|input| input.time >= now).map(show);
    let differs = !given.eq(simulation.pending_inputs().map(show));
    differs.then(|| format!("has other events still to come than `{}` has", events.display()))
}
