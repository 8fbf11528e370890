//! A `Simulation` as its user holds it, taken through a script twice.
//!
//! The baseline stays on the reference and is never switched, saved or cancelled. The other does all of
//! that, and must show the same after every action. Unless the structure changes, the baseline must in
//! turn equal the bare reference's one run, and stop where that run says.

mod clock;
mod kernels;
mod user;

use crate::case::script::Action;
use crate::oracle::{Trial, compare_events, same};
use crate::{Coverage, Divergence};
use imminent_formalism::Stamp;
use imminent_runtime::{Error, Stop};
use user::{Outcome, User};

pub(super) fn judge(trial: &Trial) -> Result<Coverage, Divergence> {
    let (mut baseline, mut tested) = (User::new(trial, true)?, User::new(trial, false)?);
    let mut is_unchanged = !trial.built.model.changes_structure();
    for (number, &action) in (1..).zip(trial.case.script.iter().chain([&Action::Run(usize::MAX)])) {
        let during = |divergence: Divergence| divergence.during(format_args!("in action {number}, {action:?}"));
        let (from, expected, got) = (baseline.simulation.frontier(), baseline.act(action), tested.act(action));
        is_unchanged &= !matches!((action, &expected), (Action::Change(_), Ok(_)));
        compare((&baseline, &expected), (&tested, &got)).map_err(during)?;
        if is_unchanged {
            check_baseline(trial, &baseline, action, from, &expected).map_err(during)?;
        }
        match expected {
            Ok(_) | Err(Error::Change { requester: None, .. }) => {}
            Err(Error::Model(_) | Error::Change { .. }) => return Ok(tested.into_coverage()),
            Err(unexpected) => return Err(during(Divergence::new(unexpected))),
        }
    }
    if let (true, Ok(ending)) = (is_unchanged, &trial.ending) {
        let states = baseline.states();
        same(
            || "the final states differ".to_owned(),
            ending.snapshot.states(),
            states.iter().map(|it| &*it.1).collect(),
        )?;
    }
    Ok(tested.into_coverage())
}

fn compare((baseline, expected): (&User, &Outcome), (tested, got): (&User, &Outcome)) -> Result<(), Divergence> {
    let (old, new) = (&baseline.simulation, &tested.simulation);
    let text = |outcome: &Outcome| outcome.as_ref().map_err(ToString::to_string).copied();
    same(|| "the outcomes differ".to_owned(), text(expected), text(got))?;
    compare_events(old.model(), baseline.log.interest, &baseline.log.events, &tested.log.events)?;
    same(|| "the counts differ".to_owned(), old.counts(), new.counts())?;
    if matches!(expected, Ok(_) | Err(Error::Change { requester: None, .. })) {
        same(|| "the simulation stands elsewhere".to_owned(), old.frontier(), new.frontier())?;
        let (old, new) = (baseline.states(), tested.states());
        (0..old.len().max(new.len()))
            .try_for_each(|it| same(|| "a state differs".to_owned(), old.get(it), new.get(it)))?;
    }
    Ok(())
}

/// Checks an action that started at `from` against the bare reference's run.
fn check_baseline(
    trial: &Trial,
    user: &User,
    action: Action,
    from: Stamp,
    outcome: &Outcome,
) -> Result<(), Divergence> {
    let (reached, counts) = (user.simulation.frontier(), user.simulation.counts());
    let result = if let Err(Error::Model(error)) = outcome { Err(error) } else { Ok(reached) };
    trial.check_stretch(result, &user.log.events, counts)?;
    let Ok(Some(stop)) = *outcome else { return Ok(()) };
    let steps = trial.steps.iter().filter(|&step| (from..reached).contains(step)).count() as u64;
    let is_idle = trial.next_from(reached) == Stamp::NEVER;
    let is_right = match (stop, action) {
        (Stop::Idle, _) => is_idle || user.withholds_inputs(),
        (Stop::Until, _) => !is_idle && reached == user.until(action, from),
        (Stop::Steps, Action::Steps(wanted)) => !is_idle && steps == wanted,
        (Stop::Condition, Action::StopWhen { looks, .. }) => {
            reached.microstep() == 0 && reached.time().ticks().is_multiple_of(user.period(looks).ticks())
        }
        _ => false,
    };
    if is_right {
        return Ok(());
    }
    Err(Divergence::new(format!("it stopped at {reached} after {steps} steps, for the wrong reason `{stop}`")))
}
