//! The first partition's extra duty: to follow everyone's progress, and to decide how the stretch ends.
//!
//! The steps are listed in the parent module.

use super::merge::{Batch, Release};
use super::{Channels, Supervision};
use crate::{Fault, PartitionId};
use imminent_formalism::kernel::Stretch;
use imminent_formalism::{ModelError, Stamp};

/// What the collector knows of one partition.
#[derive(Clone, Copy)]
struct Peer {
    settled: Stamp,
    /// The horizon that it waits for.
    awaits: Option<Stamp>,
    /// The stamp at which it has been asked to report.
    asked: Option<Stamp>,
}

enum Stage {
    Running,
    /// `Halt` has gone out. The answers so far have begun no instant from `unbegun` on.
    Halting {
        answers: usize,
        unbegun: Stamp,
    },
    /// The partitions run on to the end that their answers gave.
    Halted,
    /// `Stop` has gone out. By the answers so far, each partition gets this many packets in all.
    Stopping {
        answers: usize,
        totals: Vec<u64>,
    },
}

pub(super) struct Collector {
    peers: Vec<Peer>,
    stage: Stage,
    /// Where the stretch ends, as far as is known.
    end: Stamp,
    failure: Option<Box<ModelError>>,
    /// Whether anything has come since the last poll that could move the horizon or end the stretch.
    has_news: bool,
    /// Every partition has settled up to here, and none has failed before it.
    horizon: Stamp,
    /// The horizon of the last release.
    released: Stamp,
    unreleased: Vec<Batch>,
    has_had_events: bool,
}

impl Collector {
    pub(super) fn new(partitions: usize, stretch: Stretch) -> Collector {
        Collector {
            peers: vec![Peer { settled: stretch.from, awaits: None, asked: None }; partitions],
            stage: Stage::Running,
            end: stretch.until,
            failure: None,
            has_news: false,
            horizon: stretch.from,
            released: stretch.from,
            unreleased: Vec::new(),
            has_had_events: false,
        }
    }

    pub(super) fn hear_progress(&mut self, from: PartitionId, settled: Stamp, awaits: Option<Stamp>) {
        let peer = &mut self.peers[from.index()];
        peer.settled = settled;
        if peer.asked.is_some_and(|asked| asked <= settled) {
            peer.asked = None;
        }
        peer.awaits = awaits.or(peer.awaits);
        self.has_news = true;
    }

    pub(super) fn hear_events(&mut self, batch: Batch) {
        self.unreleased.push(batch);
        self.has_had_events = true;
    }

    pub(super) fn hear_failure(&mut self, failure: Box<ModelError>) {
        self.end = self.end.min(failure.stamp.next_microstep());
        if Fault::FirstReportedErrorWins.is_planted() && self.failure.is_some() {
            return;
        }
        if self.failure.as_ref().is_none_or(|known| failure.rank() < known.rank()) {
            self.failure = Some(failure);
        }
    }

    pub(super) fn hear_halted<C>(&mut self, instant: Stamp, channels: &mut Channels<C>) {
        // The stretch may have reached its end while the answer was on its way.
        let Stage::Halting { answers, unbegun } = &mut self.stage else { return };
        *answers += 1;
        *unbegun = instant.max(*unbegun);
        if *answers == self.peers.len() {
            self.end = self.end.min(*unbegun);
            self.stage = Stage::Halted;
            self.has_news = true;
            channels.send_to_all(Supervision::Resume(self.end));
        }
    }

    pub(super) fn hear_stopped<C>(&mut self, sent: &[(PartitionId, u64)], channels: &mut Channels<C>) {
        let Stage::Stopping { answers, totals } = &mut self.stage else {
            unreachable!("`Stopped` answers `Stop`");
        };
        *answers += 1;
        for &(to, count) in sent {
            totals[to.index()] += count;
        }
        // The answer did not count itself.
        totals[PartitionId::FIRST.index()] += 1;
        if *answers == self.peers.len() {
            for (to, &total) in PartitionId::all(totals.len()).zip(totals.iter()) {
                let total_with_this_packet = total + 1;
                channels.send(to, Supervision::Total(total_with_this_packet));
            }
        }
    }

    /// Acts on what has been heard.
    #[inline]
    pub(super) fn poll<C>(&mut self, wants_halt: impl FnOnce() -> bool, channels: &mut Channels<C>) {
        if matches!(self.stage, Stage::Running) && wants_halt() {
            self.stage = Stage::Halting { answers: 0, unbegun: Stamp::ZERO };
            channels.send_to_all(Supervision::Halt);
        }
        if !self.has_news || matches!(self.stage, Stage::Stopping { .. }) {
            return;
        }
        self.has_news = false;
        let settled = self.peers.iter().map(|peer| peer.settled).fold(Stamp::NEVER, Stamp::min);
        self.horizon = self.failure.as_ref().map_or(settled, |failure| settled.min(failure.stamp));
        if settled >= self.end {
            let result = self.failure.take().map_or(Ok(self.end), Err);
            self.stage = Stage::Stopping { answers: 0, totals: vec![0; self.peers.len()] };
            channels.send_to_all(Supervision::Stop(result));
        } else {
            self.announce_horizon(channels);
            self.ask_laggards(channels);
        }
    }

    /// What is to be merged, if the horizon has risen since the last call.
    #[inline]
    pub(super) fn take_release(&mut self) -> Option<Release> {
        if !self.has_had_events || self.horizon <= self.released {
            return None;
        }
        self.released = self.horizon;
        Some(Release { batches: std::mem::take(&mut self.unreleased), horizon: self.horizon })
    }

    fn announce_horizon<C>(&mut self, channels: &mut Channels<C>) {
        for (to, peer) in PartitionId::all(self.peers.len()).zip(&mut self.peers) {
            if peer.awaits.is_some_and(|awaited| awaited <= self.horizon) {
                peer.awaits = None;
                channels.send(to, Supervision::Horizon(self.horizon));
            }
        }
    }

    /// Asks for the reports that the next awaited horizon needs.
    fn ask_laggards<C>(&mut self, channels: &mut Channels<C>) {
        let Some(wanted) = self.peers.iter().filter_map(|peer| peer.awaits).min() else { return };
        for (to, peer) in PartitionId::all(self.peers.len()).zip(&mut self.peers) {
            if peer.settled < wanted && peer.asked.is_none_or(|asked| asked > wanted) {
                peer.asked = Some(wanted);
                channels.send(to, Supervision::Ask(wanted));
            }
        }
    }
}
