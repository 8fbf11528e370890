//! Chandy, Misra and Bryant: null messages go only along links.
//!
//! Along a link that lies on no cycle, a null message is a promise, and nobody waits for an answer: a
//! pipeline needs no round at all. Partitions on a common cycle hold rounds among themselves, passing
//! reports along their links, because promises alone would creep round it.

use super::bounds::Report;
use super::exchange::Exchange;
use super::window::Window;
use crate::{PartitionId, Poll, Protocol, Setup, Turn};
use imminent_formalism::kernel::Envelope;
use imminent_formalism::{Stamp, Time};
use serde::{Deserialize, Serialize};

/// What CMB's partitions tell their neighbours.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Control {
    /// Downstream: no more mail from the sender arrives before this.
    Promise(Stamp),
    /// Downstream: only mail.
    Mail,
    /// Round a cycle: the reports that the sender has just learnt.
    Reports(Vec<Report>),
}

/// The `cmb` protocol.
pub struct Cmb {
    window: Window,
    exchange: Exchange,
    /// The latest promise of each sender that is on no cycle with this partition.
    upstream: Vec<(PartitionId, Stamp)>,
    /// Each such receiver, with the link's delay and the latest promise to it.
    downstream: Vec<(PartitionId, Time, Stamp)>,
}

impl Cmb {
    fn promise(&mut self, turn: &mut Turn<'_, Self>) {
        if self.downstream.is_empty() {
            return;
        }
        let output = self.window.earliest_output(turn.engine.outlook());
        for (to, delay, promised) in &mut self.downstream {
            let arrival = output.after_delay(*delay).unwrap_or(Stamp::NEVER);
            if arrival > *promised {
                *promised = arrival;
                turn.send_null(*to, Control::Promise(arrival));
            } else if turn.pending_mail().iter().any(|(waiting, _)| waiting == to) {
                turn.send(*to, Control::Mail);
            }
        }
    }

    fn gather_promises(&mut self) {
        self.window.upstream = self.upstream.iter().map(|&(_, promise)| promise).min().unwrap_or(Stamp::NEVER);
    }
}

impl Protocol for Cmb {
    type Settings = ();
    type Control = Control;

    fn new((): &(), setup: Setup) -> Cmb {
        let (own, topology, from) = (setup.partition, setup.topology.clone(), setup.from);
        let on_cycle = |&(other, _): &(PartitionId, Time)| topology.on_one_cycle(own, other);
        let (receivers, downstream): (Vec<_>, Vec<_>) = topology.outbound(own).iter().copied().partition(on_cycle);
        let (senders, upstream): (Vec<_>, Vec<_>) = topology.inbound(own).iter().copied().partition(on_cycle);
        let ids = |links: Vec<(PartitionId, Time)>| links.into_iter().map(|(other, _)| other).collect();
        let hops = topology.cycle_diameter(own);
        let mut cmb = Cmb {
            window: if hops == 0 { Window::without_rounds(setup) } else { Window::new(setup) },
            exchange: Exchange::new(topology.partitions(), ids(receivers), ids(senders), hops),
            upstream: upstream.into_iter().map(|(sender, _)| (sender, from)).collect(),
            downstream: downstream.into_iter().map(|(receiver, delay)| (receiver, delay, from)).collect(),
        };
        cmb.gather_promises();
        cmb
    }

    fn handle(&mut self, from: PartitionId, mail: Vec<Envelope>, control: Control, turn: &mut Turn<'_, Self>) {
        mail.into_iter().for_each(|envelope| _ = turn.engine.accept(envelope));
        match control {
            Control::Promise(stamp) => {
                self.upstream.iter_mut().filter(|(sender, _)| *sender == from).for_each(|entry| entry.1 = stamp);
                self.gather_promises();
            }
            Control::Mail => {}
            Control::Reports(reports) => self.exchange.hear(from, reports),
        }
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        let poll = self.window.run(turn);
        self.promise(turn);
        if poll == Poll::Busy {
            return Poll::Busy;
        }
        self.exchange.start(&mut self.window, turn, Control::Reports);
        if self.exchange.proceed(&mut self.window, turn, Control::Reports) { Poll::Busy } else { Poll::Blocked }
    }

    fn settled(&self) -> Stamp {
        self.window.settled()
    }
}
