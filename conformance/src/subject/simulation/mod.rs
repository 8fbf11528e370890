//! A `Simulation` as its user holds it, taken through a script beside the bare reference.
//!
//! The reference has its own start-up, run loop and changes of structure, and is never switched, saved or cancelled.
//! The simulation does all of that, and must show the same after every action.

mod baseline;
mod clock;
mod kernels;
pub(super) mod services;
mod user;

use crate::case::script::Action;
use crate::case::{Scale, When};
use crate::oracle::{Trial, compare_events, same, text_of};
use crate::{Coverage, Divergence};
use baseline::Baseline;
use imminent_formalism::kernel::{Input, Simulator};
use imminent_formalism::{AtomicId, ChangeError, ModelError, Stamp, Time};
use imminent_runtime::{Error, Stop};
use user::User;

/// About this many states are also looked up one by one.
const LOOKUPS: usize = 4;

/// How an action ended: with a run's reason to stop, if it was a run.
type Outcome = Result<Option<Stop>, Over>;

/// Why an action failed.
#[derive(Debug, PartialEq)]
enum Over {
    Model(ModelError),
    Refused {
        time: Time,
        requester: Option<String>,
        cause: ChangeError,
    },
    /// An error that the reference never gives.
    Other(String),
}

impl From<Error> for Over {
    fn from(error: Error) -> Over {
        match error {
            Error::Model(error) => Over::Model(error),
            Error::Change { time, requester, cause, .. } => Over::Refused { time, requester, cause },
            other => Over::Other(other.to_string()),
        }
    }
}

/// Whether the simulation can go on. A change that the caller is refused leaves it as it was.
fn is_alive(outcome: &Outcome) -> bool {
    matches!(outcome, Ok(_) | Err(Over::Refused { requester: None, .. }))
}

/// What the actions of a case mean in terms of its model, and the inputs that have not been given yet.
struct Script<'a> {
    trial: &'a Trial<'a>,
    withheld: Vec<&'a Input>,
}

impl<'a> Script<'a> {
    fn new(trial: &'a Trial<'a>) -> Script<'a> {
        Script { trial, withheld: trial.built.inputs.iter().collect() }
    }

    /// Where an action that starts at `from` ends at the latest.
    fn until(&self, action: Action, from: Stamp) -> Stamp {
        match action {
            Action::Run(ahead) | Action::Cancel(ahead) | Action::Alternate { ahead, .. } => {
                self.trial.stop_for(When::Instant(ahead), from)
            }
            Action::Wait(units) => {
                let span = Time::new(u64::from(units).saturating_mul(self.trial.case.model.unit()));
                Stamp::at(from.time().saturating_add(span)).min(self.trial.until()).max(from)
            }
            _ => self.trial.until(),
        }
    }

    /// A period that falls about this many times between the first step and the last.
    fn period(&self, looks: u64) -> Time {
        let steps = &self.trial.steps;
        let span = steps.first().zip(steps.last()).map(|(first, last)| last.time() - first.time());
        Time::new(span.unwrap_or_default().ticks() / looks.max(1)).max(Time::TICK)
    }

    /// The inputs to give before a run to `until`. Those of one time keep their order, which is all that a bag shows.
    fn take_inputs_before(&mut self, until: Stamp) -> Vec<&'a Input> {
        let are_late = self.trial.case.late_inputs;
        self.withheld.extract_if(.., |input| !are_late || Stamp::at(input.time) < until).collect()
    }
}

/// What a stop condition makes of the states.
fn hash(states: &[(AtomicId, String)]) -> u64 {
    let bytes = states.iter().flat_map(|(_, state)| state.bytes());
    bytes.fold(0, |hash: u64, byte| hash.wrapping_mul(1_000_003).wrapping_add(byte.into())) >> 16
}

pub(super) fn judge(trial: &Trial) -> Result<Coverage, Divergence> {
    let mut user = User::new(Script::new(trial))?;
    let is_too_large = trial.case.scale == Scale::BeyondReference;
    let mut baseline = (!is_too_large).then(|| Baseline::new(Script::new(trial))).transpose()?;
    for (number, &action) in (1..).zip(trial.case.script.iter().chain([&Action::Run(usize::MAX)])) {
        if is_too_large && matches!(action, Action::Change(_)) {
            continue;
        }
        let got = user.act(action).map_err(Over::from);
        let compared = match &mut baseline {
            Some(baseline) => compare(baseline.act(action), baseline, &got, &user),
            None => compare_with_one_run(trial, &got, &user),
        };
        compared.map_err(|divergence| divergence.during(format_args!("in action {number}, {action:?}")))?;
        if !is_alive(&got) {
            return Ok(user.into_coverage());
        }
    }
    if let (true, Ok(ending)) = (is_too_large, &trial.ending) {
        let states = user.states();
        let states = states.iter().map(|(_, state)| state.as_str()).collect();
        same(|| "the final states differ".to_owned(), ending.snapshot.states(), states)?;
    }
    Ok(user.into_coverage())
}

fn compare(expected: Outcome, baseline: &Baseline, got: &Outcome, user: &User) -> Result<(), Divergence> {
    let (reference, simulation) = (&baseline.reference, &user.simulation);
    compare_events(reference.model(), user.log.interest, &baseline.events, &user.log.events)?;
    same(|| "the outcomes differ".to_owned(), &expected, got)?;
    same(|| "the counts differ".to_owned(), reference.counts(), simulation.counts())?;
    if !is_alive(got) {
        return Ok(());
    }
    same(|| "the simulation stands elsewhere".to_owned(), reference.frontier(), simulation.frontier())?;
    let (expected, got) = (baseline.states(), user.states());
    for index in 0..expected.len().max(got.len()) {
        same(|| "a state differs".to_owned(), expected.get(index), got.get(index))?;
    }
    let states = simulation.states();
    for (atomic, state) in expected.iter().step_by(1 + expected.len() / LOOKUPS) {
        let found = states.any(*atomic).map(|state| text_of(&state));
        same(|| "a state that is looked up by its position differs".to_owned(), Some(state), found.as_ref())?;
    }
    let figure = simulation.figures().map_err(Divergence::new)?.get("memory");
    same(|| "a figure differs".to_owned(), baseline.figures().get("memory"), figure)
}

/// For a model on which the reference is too slow, the trial holds one unbroken run of `sequential`.
fn compare_with_one_run(trial: &Trial, got: &Outcome, user: &User) -> Result<(), Divergence> {
    let result = match got {
        Ok(_) => Ok(user.simulation.frontier()),
        Err(Over::Model(error)) => Err(error),
        Err(other) => return Err(Divergence::new(format!("{other:?}"))),
    };
    trial.check_stretch(result, &user.log.events, user.simulation.counts())
}
