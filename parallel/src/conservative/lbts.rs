//! Lower bound on time stamp: every partition reports to every other, and each solves the round itself.

use super::bounds::Report;
use super::exchange::Exchange;
use super::window::Window;
use crate::{PartitionId, Poll, Protocol, Setup, Turn};
use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;
use std::convert::identity;

/// The `lbts` protocol. A round takes one message's latency, and n(n − 1) null messages.
pub struct Lbts {
    window: Window,
    exchange: Exchange,
}

impl Protocol for Lbts {
    type Settings = ();
    type Control = Vec<Report>;

    fn new((): &(), setup: Setup) -> Lbts {
        let (partitions, others) = (setup.topology.partitions(), setup.others());
        let exchange = Exchange::new(partitions, others.clone().collect(), others.collect(), 1);
        Lbts { window: if partitions == 1 { Window::without_rounds(setup) } else { Window::new(setup) }, exchange }
    }

    fn handle(&mut self, from: PartitionId, mail: Vec<Envelope>, reports: Vec<Report>, turn: &mut Turn<'_, Self>) {
        mail.into_iter().for_each(|envelope| _ = turn.engine.accept(envelope));
        self.exchange.hear(from, reports);
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        if self.window.run(turn) == Poll::Busy {
            return Poll::Busy;
        }
        self.exchange.start(&mut self.window, turn, identity);
        if self.exchange.proceed(&mut self.window, turn, identity) { Poll::Busy } else { Poll::Blocked }
    }

    fn settled(&self) -> Stamp {
        self.window.settled()
    }
}
