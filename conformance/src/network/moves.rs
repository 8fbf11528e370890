//! One run on the simulated network, a move at a time.

use super::Relay;
use super::invariants::{Ledger, Progress, check_transit};
use super::schedule::{Choice, Chooser, Move};
use super::world::{Answer, Digest};
use imminent_formalism::kernel::Monitor;
use imminent_formalism::{ModelError, RunError, Stamp};
use imminent_parallel::{Node, Packet, PartitionId, Protocol, Status};
use std::collections::VecDeque;

/// How a run ends that a search has no use for.
pub(crate) const GIVEN_UP: &str = "the schedule was given up";

struct Station<'a, P: Protocol> {
    node: Node<'a, P>,
    ledger: Ledger,
    /// The packets in transit to it, by sender.
    inbound: Vec<VecDeque<Packet<P::Control>>>,
    wants_poll: bool,
    result: Option<Result<Stamp, ModelError>>,
}

pub(super) struct Network<'a, P: Protocol> {
    stations: Vec<Station<'a, P>>,
    /// About oldest first.
    possible: VecDeque<Move>,
    relay: &'a mut Relay<P::Control>,
    sent: Vec<(PartitionId, Packet<P::Control>)>,
}

impl<'a, P: Protocol> Network<'a, P> {
    pub(super) fn new(nodes: Vec<Node<'a, P>>, from: Stamp, relay: &'a mut Relay<P::Control>) -> Self {
        let count = nodes.len();
        let station = |node: Node<'a, P>| {
            let (ledger, inbound) = (Ledger::new(node.id(), from), (0..count).map(|_| VecDeque::new()).collect());
            Station { node, ledger, inbound, wants_poll: true, result: None }
        };
        let possible = (0..count).map(Move::Poll).collect();
        Network { stations: nodes.into_iter().map(station).collect(), possible, relay, sent: Vec::new() }
    }

    pub(super) fn run(mut self, chooser: &mut dyn Chooser, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        let mut progress = Progress::new(self.stations.len());
        while !self.possible.is_empty() {
            // A stall may be the schedule's doing, so only one that outlasts fair treatment is a livelock.
            let is_stalled = progress.is_stalled();
            match if is_stalled { Choice::Orderly } else { chooser.choose(&self.possible, self.stations.len()) } {
                Choice::At(place) => self.make_move(place, 1, monitor)?,
                Choice::Watched(place) => chooser.watched(self.watch_move(place, monitor)?),
                Choice::Orderly => self.make_move(0, usize::MAX, monitor)?,
                Choice::Abandon => return Err(RunError::Kernel(GIVEN_UP.to_owned())),
            }
            let latest_steps = self.stations.iter().map(|station| station.node.engine().latest());
            if !progress.note_move(|| self.earliest_work(), latest_steps) {
                return Err(self.stuck("livelock: partitions keep moving, but the earliest step never runs for good"));
            }
        }
        let results: Option<Vec<_>> = self.stations.iter().map(|station| station.result.clone()).collect();
        let mut results = results.ok_or_else(|| self.stuck("deadlock: all wait, and nothing is in transit"))?;
        results.dedup();
        match &results[..] {
            [result] => Ok(result.clone()?),
            _ => Err(RunError::Kernel(format!("the partitions disagree on the result: {results:?}"))),
        }
    }

    fn make_move(&mut self, place: usize, most_packets: usize, monitor: &mut dyn Monitor) -> Result<(), RunError> {
        let Some(chosen) = self.possible.swap_remove_front(place) else { return Ok(()) };
        match chosen {
            Move::Poll(node) => self.poll(node, monitor)?,
            Move::Deliver { from, to } => self.deliver(from, to, most_packets)?,
        }
        let Station { node, ledger, inbound, .. } = &mut self.stations[chosen.actor()];
        if ledger.check_node(node)? {
            inbound.iter().flatten().try_for_each(|packet| check_transit(packet, node))?;
        }
        Ok(())
    }

    /// Makes a move, and returns what it showed if it was a poll.
    fn watch_move(&mut self, place: usize, monitor: &mut dyn Monitor) -> Result<Option<Answer>, RunError> {
        let Move::Poll(from) = self.possible[place] else { return self.make_move(place, 1, monitor).map(|()| None) };
        let in_transit: Vec<usize> = self.stations.iter().map(|station| station.inbound[from].len()).collect();
        self.make_move(place, 1, monitor)?;
        let mut sent = Vec::new();
        for (to, (station, earlier)) in self.stations.iter().zip(in_transit).enumerate() {
            sent.extend(station.inbound[from].range(earlier..).map(|packet| (to, Digest::of(packet))));
        }
        let Station { node, wants_poll, result, .. } = &self.stations[from];
        let engine = node.engine();
        let standing = (node.settled(), engine.next(), engine.latest(), wants_poll, result);
        Ok(Some(Answer { standing: Digest::of(&standing), sent }))
    }

    fn poll(&mut self, from: usize, monitor: &mut dyn Monitor) -> Result<(), RunError> {
        let station = &mut self.stations[from];
        station.wants_poll = false;
        let status = station.node.poll(monitor)?;
        let mut sent = std::mem::take(&mut self.sent);
        sent.extend(station.node.drain_outbox());
        sent.iter().try_for_each(|(_, packet)| station.ledger.check_events(packet, &station.node))?;
        for (to, packet) in sent.drain(..) {
            let packet = (self.relay)(PartitionId::new(from), to, packet).map_err(RunError::Kernel)?;
            let unknown = || RunError::Kernel(format!("partition {from} sent a packet to {to}, which does not exist"));
            let receiver = self.stations.get_mut(to.index()).ok_or_else(unknown)?;
            check_transit(&packet, &receiver.node)?;
            if receiver.inbound[from].is_empty() {
                self.possible.push_back(Move::Deliver { from, to: to.index() });
            }
            receiver.inbound[from].push_back(packet);
        }
        self.sent = sent;
        match status {
            Status::Busy => self.wake(from),
            Status::Blocked => {}
            Status::Finished(result) => self.stations[from].result = Some(result),
        }
        Ok(())
    }

    fn deliver(&mut self, from: usize, to: usize, most: usize) -> Result<(), RunError> {
        let Station { node, inbound, result, .. } = &mut self.stations[to];
        if result.is_some() {
            return Err(RunError::Kernel(format!("partition {to} finished with a packet from {from} in transit")));
        }
        let channel = &mut inbound[from];
        channel.drain(..most.min(channel.len())).for_each(|packet| node.receive(PartitionId::new(from), packet));
        if !channel.is_empty() {
            self.possible.push_back(Move::Deliver { from, to });
        }
        self.wake(to);
        Ok(())
    }

    fn wake(&mut self, node: usize) {
        if !std::mem::replace(&mut self.stations[node].wants_poll, true) {
            self.possible.push_back(Move::Poll(node));
        }
    }

    /// The earliest step that some partition has yet to run, or that mail in transit will cause.
    fn earliest_work(&self) -> Stamp {
        let of_station = |station: &Station<'a, P>| {
            let mail = station.inbound.iter().flatten().flat_map(|packet| &packet.mail);
            mail.fold(station.node.engine().next().stamp, |earliest, mail| earliest.min(mail.arrival))
        };
        self.stations.iter().map(of_station).min().unwrap_or(Stamp::NEVER)
    }

    fn stuck(&self, what: &str) -> RunError {
        let line = |Station { node, .. }: &Station<'a, P>| {
            let (settled, next) = (node.settled(), node.engine().next());
            format!("\n  {} has settled up to {settled:?}; next is its {:?} at {:?}", node.id(), next.half, next.stamp)
        };
        RunError::Kernel(what.to_owned() + &self.stations.iter().take(8).map(line).collect::<String>())
    }
}
