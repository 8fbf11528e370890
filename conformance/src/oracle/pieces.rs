//! Takes a kernel through a case's pauses, and checks it at each.

use super::compare::{FinalState, same};
use super::{Divergence, Trial, memory};
use crate::Coverage;
use crate::case::{Driver, Pause, When};
use imminent_formalism::kernel::{Input, Monitor, RowFormat, Snapshot, Stretch};
use imminent_formalism::{Event, RunError, Stamp};
use imminent_parallel::{Instrumented, Plan};
use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

/// Makes a kernel that takes up a simulation, which has been handed over so many times.
pub(crate) type Start<'a> = &'a dyn Fn(Arc<Plan>, Snapshot, usize) -> Result<Box<dyn Instrumented>, RunError>;

const NAP: Duration = Duration::from_micros(300);
const TO_THE_END: When = When::Step(usize::MAX);
/// A run with no end time is halted and checked after so many questions, since a wrong kernel might never end it.
const ASKS_WITHOUT_AN_END: usize = 100;
/// With no end time, only the memory limit bounds speculation. So only cases with at most this limit run so.
const MEMORY_WITHOUT_AN_END: usize = 32 << 10;

#[derive(Default)]
struct Watcher {
    events: Vec<Event>,
    /// How many more times it will decline to halt.
    halt_after: Option<usize>,
    has_asked_to_halt: bool,
    split_step: Option<Stamp>,
    /// Whether the kernel may format the events.
    takes_rows: bool,
    /// The first step whose rows were not those of its events.
    wrong_rows: Option<Stamp>,
    /// How many more times it will be slow, so that threads run on while it is busy.
    naps: u32,
}

/// Some events have no row, as with an observer that filters.
fn write_row(event: &Event, text: &mut Vec<u8>) {
    if event.source.index() % 3 < 2 {
        writeln!(text, "{} {:?} {:?}", event.stamp, event.source, event.kind).expect("memory takes any text");
    }
}

impl Monitor for Watcher {
    fn observe(&mut self, events: &[Event]) {
        let meeting = self.events.last().zip(events.first()).filter(|(old, new)| old.stamp == new.stamp);
        self.split_step = self.split_step.or(meeting.map(|(old, _)| old.stamp));
        self.events.extend_from_slice(events);
        if self.naps > 0 {
            self.naps -= 1;
            std::thread::sleep(NAP);
        }
    }

    fn row_format(&mut self) -> Option<RowFormat> {
        self.takes_rows.then(|| Box::new(write_row) as RowFormat)
    }

    fn observe_formatted(&mut self, events: &[Event], rows: &[u8]) {
        let mut expected = Vec::new();
        events.iter().for_each(|event| write_row(event, &mut expected));
        if expected != rows {
            self.wrong_rows.get_or_insert(events.first().map_or(Stamp::ZERO, |event| event.stamp));
        }
        self.observe(events);
    }

    fn wants_halt(&mut self) -> bool {
        self.has_asked_to_halt |= self.halt_after == Some(0);
        self.halt_after = self.halt_after.map(|asks| asks.saturating_sub(1));
        self.has_asked_to_halt
    }
}

struct Session<'a> {
    trial: &'a Trial<'a>,
    plan: Arc<Plan>,
    now: Stamp,
    /// Whether a halt cut the last stretch short.
    is_halted: bool,
    /// The inputs that the present kernel has not been given.
    withheld: Vec<&'a Input>,
    watcher: Watcher,
    coverage: Coverage,
}

pub(crate) fn run_in_pieces(trial: &Trial, start: Start) -> Result<Coverage, Divergence> {
    memory::measured(trial, || take_through_pauses(trial, start))
}

fn take_through_pauses(trial: &Trial, start: Start) -> Result<Coverage, Divergence> {
    let (case, model) = (trial.case, &trial.built.model);
    let (plan, withheld) = (Plan::new(model)?, trial.built.inputs.iter().collect());
    let mut kernel = start(plan.clone(), Snapshot::start(model, case.seed).map_err(RunError::from)?, 0)?;
    let naps = if case.driver == Driver::Threads && case.seed % 5 < 3 { 8 } else { 0 };
    let watcher = Watcher { takes_rows: case.seed % 4 < 2, naps, ..Watcher::default() };
    let mut session =
        Session { trial, plan, now: Stamp::ZERO, is_halted: false, withheld, watcher, coverage: trial.coverage() };

    let last = Pause { when: TO_THE_END, hands_over: false };
    let mut pauses = case.pauses.iter().chain([&last]);
    let mut hand_overs = 0;
    while let Some(pause) = pauses.next().or(session.is_halted.then_some(&last)) {
        if !session.stretch(&mut *kernel, pause.when)? {
            session.take_statistics(&*kernel)?;
            return Ok(session.coverage);
        }
        if pause.hands_over {
            session.take_statistics(&*kernel)?;
            hand_overs += 1;
            kernel = start(session.plan.clone(), kernel.into_snapshot(), hand_overs)?;
            session.withheld = trial.built.inputs.iter().filter(|it| Stamp::at(it.time) >= session.now).collect();
            session.coverage.add("hand_overs", true);
        }
    }
    session.take_statistics(&*kernel)?;
    if let Ok(ending) = &trial.ending {
        ending.snapshot.compare(model, &FinalState::of(&kernel.into_snapshot()))?;
    }
    Ok(session.coverage)
}

impl Session<'_> {
    /// Runs up to a pause, and returns whether the model is still alive.
    fn stretch(&mut self, kernel: &mut dyn Instrumented, when: When) -> Result<bool, Divergence> {
        let (trial, case) = (self.trial, self.trial.case);
        let mut until = trial.stop_for(when, self.now);
        self.watcher.halt_after = if let When::Halt(asks) = when { Some(asks) } else { None };
        if when == TO_THE_END && trial.ends_by_itself() && case.tuning.memory_limit <= MEMORY_WITHOUT_AN_END {
            until = Stamp::NEVER;
            self.watcher.halt_after = Some(ASKS_WITHOUT_AN_END);
        }
        let is_due = |input: &mut &Input| !case.late_inputs || Stamp::at(input.time) < until;
        self.withheld.extract_if(.., is_due).for_each(|input| kernel.inject(input));

        self.watcher.has_asked_to_halt = false;
        let run =
            Stretch { interest: case.interest, microstep_limit: case.microstep_limit, ..Stretch::new(self.now, until) };
        let result = match kernel.run(run, &mut self.watcher) {
            Ok(reached) => Ok(reached),
            Err(RunError::Model(error)) => Err(error),
            Err(failure) => return Err(failure.into()),
        };
        trial.check_stretch(result.as_ref().copied(), &self.watcher.events, kernel.counts())?;
        if let Some(step) = self.watcher.split_step {
            return Err(Divergence::new(format!("the events of {step} were shown in two parts")));
        }
        if let Some(step) = self.watcher.wrong_rows {
            return Err(Divergence::new(format!(
                "the rows that it formatted from {step} on are not those of the events"
            )));
        }
        let reached = match result {
            Ok(reached) => reached,
            Err(error) if error.stamp < until => return Ok(false),
            Err(error) => return Err(Divergence::new(format!("a run until {until} went on to the error of {error}"))),
        };
        let may_halt =
            self.watcher.has_asked_to_halt && (self.now..until).contains(&reached) && reached.microstep() == 0;
        if !may_halt {
            same(|| "the run stops elsewhere".to_owned(), until, reached)?;
        }
        if self.withheld.is_empty() {
            same(|| format!("the next step after {reached} differs"), trial.next_from(reached), kernel.next_stamp())?;
        }
        let last_step = trial.steps.iter().rfind(|&&step| step < reached);
        if let Some(&last) = last_step.filter(|&&step| step >= self.now && trial.has_transition_at(step)) {
            same(|| format!("the last step before {reached} differs"), last, kernel.last_step())?;
            let latest = kernel.populations().iter().map(|atomics| atomics.last_step()).max();
            same(|| format!("the atomics' last step before {reached} differs"), Some(last), latest)?;
        }
        self.coverage.add("runs_without_an_end", until == Stamp::NEVER);
        self.coverage.add("halts", may_halt);
        self.now = reached;
        self.is_halted = may_halt;
        Ok(true)
    }

    fn take_statistics(&mut self, kernel: &dyn Instrumented) -> Result<(), Divergence> {
        let statistics = kernel.statistics();
        self.coverage.add_statistics(&statistics);
        memory::check(&self.plan, self.trial, &statistics)
    }
}
