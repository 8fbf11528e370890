//! Chandy, Misra and Bryant (CMB): null messages go only along links.
//!
//! A partition treats its links in two ways, by whether they lie on a cycle of partitions.
//!
//! 1. Along a link on no cycle, it sends a *promise* whenever its earliest output time has risen: no more mail on
//!    this link arrives before that time plus the link's delay. Nobody answers, so a pipeline needs no round.
//! 2. Partitions on a common cycle hold rounds among themselves, and flood their reports along their links
//!    (`flood.rs`). Promises alone would creep round the cycle by microsteps.
//! 3. A partition's earliest input time is the least of its grant and of the promises that it holds.
//!
//! A promise is kept because it allows for the sender's own earliest input, and mail never overtakes it or falls
//! behind it. Nothing deadlocks, because the groups of partitions on common cycles form a graph without cycles, whose
//! first group waits for no promise. The promises are the null messages of Chandy and Misra ("Asynchronous
//! distributed simulation via a sequence of parallel computations", 1981).

use super::flood::Flood;
use super::grants::{Grants, Report};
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

/// A link that lies on no cycle, with the latest promise along it.
struct Link {
    peer: PartitionId,
    delay: Time,
    promise: Stamp,
}

/// The `cmb` protocol.
pub struct Cmb {
    window: Window,
    flood: Flood,
    grants: Grants,
    upstream: Vec<Link>,
    downstream: Vec<Link>,
}

impl Cmb {
    fn send_downstream(&mut self, turn: &mut Turn<'_, Self>) {
        if self.downstream.is_empty() {
            return;
        }
        let eot = turn.engine.outlook().given(self.window.eit());
        for link in &mut self.downstream {
            let arrival = eot.after_delay(link.delay).unwrap_or(Stamp::NEVER);
            if arrival > link.promise {
                link.promise = arrival;
                turn.send_null(link.peer, Control::Promise(arrival));
            } else if turn.pending_mail().iter().any(|&(to, _)| to == link.peer) {
                turn.send(link.peer, Control::Mail);
            }
        }
    }

    fn hear_promise(&mut self, from: PartitionId, promise: Stamp) {
        let link = self.upstream.iter_mut().find(|link| link.peer == from);
        link.expect("promises come from upstream").promise = promise;
        self.window.promise(least_promise(&self.upstream));
    }
}

fn least_promise(links: &[Link]) -> Stamp {
    links.iter().map(|link| link.promise).min().unwrap_or(Stamp::NEVER)
}

impl Protocol for Cmb {
    type Settings = ();
    type Control = Control;

    fn new((): &(), setup: Setup) -> Cmb {
        let off_cycles = |links: &[(PartitionId, Time)]| -> Vec<Link> {
            let links = links.iter().filter(|&&(peer, _)| !setup.topology.on_one_cycle(setup.partition, peer));
            links.map(|&(peer, delay)| Link { peer, delay, promise: setup.from }).collect()
        };
        let upstream = off_cycles(setup.topology.inbound(setup.partition));
        let downstream = off_cycles(setup.topology.outbound(setup.partition));
        let flood = Flood::new(&setup.topology, setup.partition);
        let mut window = if flood.has_peers() { Window::new(setup) } else { Window::without_rounds(setup) };
        window.promise(least_promise(&upstream));
        Cmb { window, flood, grants: Grants::default(), upstream, downstream }
    }

    fn handle(&mut self, from: PartitionId, mail: Vec<Envelope>, control: Control, turn: &mut Turn<'_, Self>) {
        turn.accept(mail);
        match control {
            Control::Promise(promise) => self.hear_promise(from, promise),
            Control::Mail => {}
            Control::Reports(reports) => self.flood.hear(from, reports),
        }
    }

    fn poll(&mut self, turn: &mut Turn<'_, Self>) -> Poll {
        let poll = self.window.run(turn);
        self.send_downstream(turn);
        if poll == Poll::Busy {
            return Poll::Busy;
        }
        if let Some(report) = self.window.report(turn) {
            self.flood.start(report, turn);
        }
        if !self.window.awaits_grant() {
            return Poll::Blocked;
        }
        let Some(reports) = self.flood.proceed(turn) else { return Poll::Blocked };
        let Setup { topology, partition, .. } = self.window.setup();
        self.grants.solve(topology, reports.iter());
        let grant = self.grants.of(topology, *partition);
        self.window.grant(grant, turn);
        Poll::Busy
    }

    fn settled(&self) -> Stamp {
        self.window.settled()
    }
}
