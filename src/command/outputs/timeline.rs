//! `--html` for a model without cells: a timeline of its atomics and messages.

use super::Output;
use crate::command::files::Destination;
use crate::command::source::Source;
use crate::command::{Failure, report};
use imminent_formalism::kernel::{catch, in_order_of_position};
use imminent_formalism::{AtomicId, Event, Interest, Model, Stamp, Time, Transition};
use imminent_pictures::timeline::{Kind, Lane, Mark, Moment, Timeline};
use imminent_runtime::driver::{Account, Selection, value_text};
use imminent_runtime::{Observer, Simulation};
use std::collections::HashMap;
use std::io;

/// Records a run, and writes its page at the end.
pub(super) struct TimelinePage<'a> {
    source: &'a Source,
    file: Destination,
    selection: Option<Selection>,
    timeline: Timeline,
    lanes: HashMap<AtomicId, Lane>,
}

impl<'a> TimelinePage<'a> {
    /// A page of the atomics at or below the paths `only`, or of all if there are none.
    pub(super) fn new(source: &'a Source, only: &[String], file: Destination) -> TimelinePage<'a> {
        let selection = (!only.is_empty()).then(|| Selection::new(only));
        let timeline = Timeline::new(source.title(), source.name_of_unit());
        TimelinePage { source, file, selection, timeline, lanes: HashMap::new() }
    }

    fn selects(&mut self, model: &Model, atomic: AtomicId) -> bool {
        self.selection.as_mut().is_none_or(|selection| selection.holds(model, atomic))
    }

    fn moment(&self, time: Time) -> Moment {
        Moment { at: self.source.unit.number(time), text: self.source.show(time) }
    }

    /// An atomic's lane, unless it has none and none is left.
    fn lane(&mut self, model: &Model, atomic: AtomicId) -> Option<Lane> {
        if let Some(&lane) = self.lanes.get(&atomic) {
            return Some(lane);
        }
        let lane = self.timeline.add_lane(model.path(atomic), atomic.index())?;
        self.lanes.insert(atomic, lane);
        Some(lane)
    }

    /// Adds a mark to the atomic's lane, if it has one.
    fn mark(&mut self, model: &Model, account: Account) {
        let Some(lane) = self.lane(model, account.atomic) else { return };
        let kind = match account.transition {
            None => Kind::Start,
            Some(Transition::Internal) => Kind::Internal,
            Some(Transition::External) => Kind::External,
            Some(Transition::Confluent) => Kind::Confluent,
        };
        let arrow =
            |(sender, sent): &(AtomicId, Stamp)| Some((*self.lanes.get(sender)?, self.source.unit.number(sent.time())));
        let mark = Mark {
            lane,
            time: self.moment(account.stamp.time()),
            microstep: account.stamp.microstep(),
            kind,
            is_passive: account.next.is_none_or(|next| next == Stamp::NEVER),
            senders: account.senders.iter().filter_map(arrow).collect(),
            next: account.next_in_words(&self.source.time_writer()).unwrap_or_default(),
            remarks: account.remarks,
            state: account.state,
        };
        self.timeline.add(mark);
    }
}

impl Observer for TimelinePage<'_> {
    fn interest(&self) -> Interest {
        Interest::ALL | Interest::RECEIVED | Interest::SCHEDULE
    }

    fn start(&mut self, model: &Model) -> io::Result<()> {
        self.selection.as_ref().map_or(Ok(()), |selection| selection.check(model))
    }

    fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        if self.timeline.full_at().is_some() {
            return Ok(());
        }
        let events: Vec<Event> = events.iter().filter(|event| self.selects(model, event.source)).cloned().collect();
        for step in events.chunk_by(|a, b| a.stamp == b.stamp) {
            // A sender may come after its receiver, and needs a lane first.
            for event in step.iter().filter(|event| Interest::SENT.covers(event.kind)) {
                self.lane(model, event.source);
            }
            for account in Account::all(model, step, &self.source.time_writer()) {
                self.mark(model, account);
            }
        }
        Ok(())
    }
}

impl Output for TimelinePage<'_> {
    /// Gives each atomic its lane and first state, unless there are too many. Lanes then go to those that act first.
    fn look_at(&mut self, simulation: &Simulation) {
        let (model, states) = (simulation.model(), simulation.states());
        self.timeline.begin_at(self.moment(simulation.now()));
        let chosen = in_order_of_position(states.populations().to_vec()).filter(|&(id, _)| self.selects(model, id));
        let chosen: Vec<_> = chosen.take(Timeline::MOST_LANES + 1).collect();
        if chosen.len() > Timeline::MOST_LANES {
            return;
        }
        for (atomic, population) in chosen {
            let Some(copy) = population.export(atomic) else { continue };
            // A report that panics will fail the run in its turn, with the atomic's name.
            let state = catch(|| value_text(&copy.behaviour.report(), &self.source.time_writer())).ok();
            let stamp = Stamp::at(simulation.now());
            let (remarks, senders) = (Vec::new(), Vec::new());
            let account = Account { stamp, atomic, transition: None, remarks, senders, state, next: Some(copy.next) };
            self.mark(model, account);
        }
    }

    fn finish(mut self: Box<Self>, simulation: &Simulation) -> Vec<Result<(), Failure>> {
        if let Some(end) = self.timeline.full_at() {
            report::warn(format_args!(
                "--html: the timeline is full at {}; choose fewer atomics with --only",
                end.text
            ));
        }
        if self.timeline.lacks_lanes() {
            let most = Timeline::MOST_LANES;
            report::warn(format_args!("--html: the timeline has the first {most} atomics to act; choose with --only"));
        }
        self.timeline.end_at(self.moment(simulation.now()));
        vec![self.file.write(|out| self.timeline.write_html(out))]
    }
}
