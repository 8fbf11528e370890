//! The first partition's extra duty: to merge everyone's events, and to decide how the run ends.

use super::Supervision;
use crate::{Fault, PartitionId};
use imminent_formalism::kernel::{Monitor, Stretch};
use imminent_formalism::{Event, ModelError, Stamp};

#[derive(Clone, Copy)]
struct Peer {
    settled: Stamp,
    /// The horizon that it waits for.
    awaits: Option<Stamp>,
    /// The stamp at which it has been asked to report.
    asked: Option<Stamp>,
}

enum Halting {
    No,
    Waiting { answers: usize, latest: Stamp },
    Done,
}

pub(super) struct Collector {
    peers: Vec<Peer>,
    limit: Stamp,
    failure: Option<Box<ModelError>>,
    /// Events that some partition may still precede.
    events: Vec<Event>,
    halting: Halting,
    has_news: bool,
}

type Send<'a> = &'a mut dyn FnMut(PartitionId, Supervision);

impl Collector {
    pub(super) fn new(partitions: usize, run: Stretch) -> Collector {
        let peers = vec![Peer { settled: run.from, awaits: None, asked: None }; partitions];
        Collector { peers, limit: run.until, failure: None, events: Vec::new(), halting: Halting::No, has_news: false }
    }

    pub(super) fn progress(
        &mut self,
        from: PartitionId,
        settled: Stamp,
        wants_horizon: bool,
        failure: Option<Box<ModelError>>,
        mut events: Vec<Event>,
    ) {
        let peer = &mut self.peers[from.index()];
        peer.settled = settled;
        peer.asked = peer.asked.filter(|&asked| asked > settled);
        peer.awaits = if wants_horizon { Some(settled) } else { peer.awaits };
        if let Some(failure) = failure {
            let is_first =
                |known: &ModelError| failure.rank() < known.rank() && !Fault::FirstReportedErrorWins.is_planted();
            self.limit = self.limit.min(failure.stamp.next_microstep());
            if self.failure.as_deref().is_none_or(is_first) {
                self.failure = Some(failure);
            }
        }
        self.events.append(&mut events);
        self.has_news = true;
    }

    pub(super) fn halted(&mut self, unbegun: Stamp, send: Send<'_>) {
        let Halting::Waiting { answers, latest } = &mut self.halting else { return };
        (*answers, *latest) = (*answers + 1, unbegun.max(*latest));
        if *answers == self.peers.len() {
            self.limit = self.limit.min(*latest);
            (self.halting, self.has_news) = (Halting::Done, true);
            PartitionId::all(self.peers.len()).for_each(|to| send(to, Supervision::Resume(self.limit)));
        }
    }

    /// Shows the monitor what has become final, and returns the run's result once there is one.
    #[inline]
    pub(super) fn poll(&mut self, monitor: &mut dyn Monitor, send: Send<'_>) -> Option<Result<Stamp, Box<ModelError>>> {
        if matches!(self.halting, Halting::No) && monitor.wants_halt() {
            self.halting = Halting::Waiting { answers: 0, latest: Stamp::ZERO };
            PartitionId::all(self.peers.len()).for_each(|to| send(to, Supervision::Halt));
        }
        if !std::mem::take(&mut self.has_news) {
            return None;
        }
        let settled = self.peers.iter().map(|peer| peer.settled).min()?;
        let horizon = self.failure.as_ref().map_or(settled, |failure| settled.min(failure.stamp));
        self.publish(horizon, monitor);
        if settled >= self.limit {
            return Some(self.failure.take().map_or(Ok(self.limit), Err));
        }
        self.answer(horizon, send);
        None
    }

    fn publish(&mut self, horizon: Stamp, monitor: &mut dyn Monitor) {
        if self.events.iter().any(|event| event.stamp < horizon) {
            Event::sort(&mut self.events);
            let count = self.events.partition_point(|event| event.stamp < horizon);
            monitor.observe(&self.events[..count]);
            self.events.drain(..count);
        }
    }

    /// Releases those whose horizon has come, and asks for the reports that the next one waits for.
    fn answer(&mut self, horizon: Stamp, send: Send<'_>) {
        let ids = PartitionId::all(self.peers.len());
        for (to, peer) in ids.clone().zip(&mut self.peers) {
            if peer.awaits.take_if(|awaited| *awaited <= horizon).is_some() {
                send(to, Supervision::Horizon(horizon));
            }
        }
        let Some(wanted) = self.peers.iter().filter_map(|peer| peer.awaits).min() else { return };
        for (to, peer) in ids.zip(&mut self.peers) {
            if peer.settled < wanted && peer.asked.is_none_or(|asked| asked > wanted) {
                peer.asked = Some(wanted);
                send(to, Supervision::Ask(wanted));
            }
        }
    }
}
