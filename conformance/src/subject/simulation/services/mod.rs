//! What a `Simulation` offers besides the actions of a script: several observers, periodic actions, a pace, single
//! steps, several conditions, failures, checkpoint files and replications. Each is held to the reference's one run.

mod branches;
mod cells;
mod checkpoints;
mod experiments;
mod keeper;
mod misuse;
mod observers;
mod refusals;
mod runs;
mod stored;
mod wall_clock;

use super::kernels::options;
use crate::case::script::Action;
use crate::generate::Dice;
use crate::oracle::{Trial, same};
use crate::{Coverage, Divergence};
use imminent_formalism::kernel::Input;
use imminent_formalism::{Event, Interest, Model, Time};
use imminent_runtime::{Error, Kernel, Observer, Options, Run, Simulation};
use std::cell::RefCell;
use std::io;
use std::path::Path;

/// It returns whether it applied to the case.
type Check = fn(&Client<'_>, &mut Dice) -> Result<bool, Divergence>;

/// A case gets this many of the checks that apply to it.
const CHECKS_PER_CASE: usize = 2;

/// Each check, with the name under which it is counted.
const CHECKS: &[(&str, Check)] = &[
    ("runs_with_periodic_actions", |client, dice| client.periodic_actions(dice)),
    ("conditions_after_actions", |client, dice| client.condition_after_action(dice)),
    ("runs_with_several_observers", |client, dice| client.several_observers(dice)),
    ("runs_by_single_steps", |client, dice| client.single_steps(dice)),
    ("runs_with_several_conditions", |client, dice| client.several_conditions(dice)),
    ("runs_through_a_file", |client, dice| with_a_file(|path| client.checkpoint_file(path, dice))),
    ("refused_checkpoints", |client, dice| client.refusals(dice)),
    ("first_release_checkpoints", |client, dice| client.first_release(dice)),
    ("checkpoints_read_in_parts", |client, dice| with_a_file(|path| client.parts_of_a_file(path, dice))),
    ("stored_planes", |client, dice| client.stored_planes(dice)),
    ("refusals_of_a_part", |client, dice| client.only_a_part(dice)),
    ("replications", |client, dice| client.replications(dice)),
    ("failed_starts", |client, dice| client.failed_start(dice)),
    ("failed_observers", |client, dice| client.failed_observer(dice)),
    ("written_traces", |client, dice| client.written_trace(dice)),
    ("equal_checkpoints", |client, dice| client.equal_checkpoints(dice)),
    ("new_seeds", |client, dice| client.new_seed(dice)),
    ("edited_states", |client, dice| client.edited_state(dice)),
    ("runs_to_idleness", |client, dice| client.without_an_end(dice)),
    ("inputs_from_actions", |client, dice| client.inputs_from_actions(dice)),
    ("inputs_from_a_channel", |client, dice| client.inputs_from_a_channel(dice)),
    ("conditions_after_wall_actions", |client, dice| client.condition_after_wall_action(dice)),
    ("bad_calls", |client, dice| client.bad_calls(dice)),
    ("bad_files", |client, _| with_a_file(|path| client.bad_files(path))),
    ("calls_after_an_error", |client, dice| client.calls_after_an_error(dice)),
];

/// Makes some of the checks, which the case's seed picks.
pub(in crate::subject) fn judge(trial: &Trial) -> Result<Coverage, Divergence> {
    let mut coverage = Coverage::default();
    if trial.built.model.changes_structure() || !trial.built.until.is_finite() {
        return Ok(coverage);
    }
    let kernel = match trial.case.script.first() {
        Some(&Action::Switch(kernel)) => kernel,
        _ => Kernel::Auto,
    };
    let client = Client::new(trial, kernel);
    let dice = &mut Dice::seeded(trial.case.seed, 1);
    let mut make = |name: &'static str, check: Check, dice: &mut Dice| {
        let has_applied = check(&client, dice)
            .map_err(|divergence| divergence.during(format_args!("in {} on {kernel}", name.replace('_', " "))))?;
        coverage.add(name, has_applied);
        Ok::<_, Divergence>(has_applied)
    };
    make("publications_in_bulk", |client, _| client.publications_in_bulk(), dice)?;
    let mut untried = CHECKS.to_vec();
    let mut wanted = if trial.case.is_large() { 0 } else { CHECKS_PER_CASE };
    while wanted > 0 && !untried.is_empty() {
        let (name, check) = untried.swap_remove(dice.below(untried.len()));
        wanted -= usize::from(make(name, check, dice)?);
    }
    Ok(coverage)
}

struct Client<'a> {
    trial: &'a Trial<'a>,
    kernel: Kernel,
    options: Options,
}

fn inject<'a>(simulation: &mut Simulation, inputs: impl IntoIterator<Item = &'a Input>) -> Result<(), Error> {
    inputs.into_iter().try_for_each(|input| simulation.inject_any(input.port, input.time, input.value.clone()))
}

/// Makes a check with the path of a checkpoint in a new folder. Its report does not name the folder, so that it repeats.
fn with_a_file(check: impl FnOnce(&Path) -> Result<bool, Divergence>) -> Result<bool, Divergence> {
    let folder = tempfile::tempdir().map_err(unusable)?;
    check(&folder.path().join("checkpoint")).map_err(|divergence| divergence.without(&folder.path().to_string_lossy()))
}

fn unusable(error: io::Error) -> Divergence {
    Divergence::unusable(format!("cannot use a folder for checkpoints: {error}"))
}

/// Like a file, it shows its events only once it has been flushed.
struct Log<'a> {
    interest: Interest,
    buffer: Vec<Event>,
    flushed: &'a RefCell<Vec<Event>>,
}

fn log(interest: Interest, flushed: &RefCell<Vec<Event>>) -> Log<'_> {
    Log { interest, buffer: Vec::new(), flushed }
}

impl Observer for Log<'_> {
    fn interest(&self) -> Interest {
        self.interest
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        self.buffer.extend_from_slice(events);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.flushed.borrow_mut().append(&mut self.buffer);
        Ok(())
    }
}

impl<'a> Client<'a> {
    fn new(trial: &'a Trial<'a>, kernel: Kernel) -> Client<'a> {
        Client { trial, kernel, options: options(trial.case, kernel) }
    }

    fn on_the_reference(&self) -> Client<'a> {
        Client::new(self.trial, Kernel::Reference)
    }

    /// The case's kernel, without the allocation and the clock that are made for the case's model.
    fn plain_options(&self) -> Options {
        Options::from(self.kernel).threads(2)
    }

    fn start(&self) -> Result<Simulation, Divergence> {
        let mut simulation = Simulation::new(&self.trial.built.model, self.options.clone()).map_err(Divergence::new)?;
        inject(&mut simulation, &self.trial.built.inputs).map_err(Divergence::new)?;
        Ok(simulation)
    }

    /// A period that fits into the run a few times.
    fn period(&self, dice: &mut Dice) -> Time {
        Time::new(self.trial.built.until.ticks() / u64::from(dice.within(2..=9))).max(Time::TICK)
    }

    /// Runs to the end, and compares all that the simulation has shown since time 0.
    fn finish(&self, simulation: &mut Simulation, run: Run, events: &RefCell<Vec<Event>>) -> Result<(), Divergence> {
        let mut observer = log(self.trial.case.interest, events);
        let outcome = simulation.run(run.until(self.trial.built.until).observe(&mut observer));
        let result = match &outcome {
            Ok(_) => Ok(simulation.frontier()),
            Err(Error::Model(error)) => Err(error),
            Err(other) => return Err(Divergence::new(other)),
        };
        if let Ok(reached) = result {
            same(|| "the run stops elsewhere".to_owned(), self.trial.until(), reached)?;
        }
        self.trial.check_stretch(result, &events.borrow(), simulation.counts())
    }
}
