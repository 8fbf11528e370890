//! One step of Parallel DEVS (A. Chow and B. Zeigler, "Parallel DEVS: A Parallel, Hierarchical, Modular Modeling
//! Formalism", 1994).
//!
//! 1. The step's stamp is the least at which an atomic is imminent or a message arrives.
//! 2. Every imminent atomic produces output, and its messages follow the links.
//! 3. Every atomic that is imminent or has a message makes one transition, with all its input in one bag.
//! 4. The step's events are shown, and its transitions are counted.
//!
//! Atomics take their turns in order of position, and the first that fails ends the run. So of several errors the
//! run reports the first by stamp, then by half, then by position, and a step that fails shows nothing.

use crate::Reference;
use crate::atomic::{self, Failure};
use crate::events::StepEvents;
use crate::links::{self, Arrival};
use imminent_formalism::kernel::{Delivery, Envelope, Origin, RawBag, Sent};
use imminent_formalism::{AtomicId, Cause, Counts, Event, EventKind, Half, Interest, ModelError, Payload, Stamp, Time};
use std::collections::BTreeMap;

impl Reference {
    /// The stamp of the next step, or [`Stamp::NEVER`] if nothing is scheduled.
    pub fn next_step(&self) -> Stamp {
        let imminent = self.atomics.0.values().map(|atomic| atomic.next);
        let arrivals = self.mail.keys().next().copied();
        let starts = self.remarks.iter().map(|remark| remark.stamp);
        imminent.chain(arrivals).chain(starts).min().unwrap_or(Stamp::NEVER)
    }

    /// Runs the step at `now`, and returns all its events. Transitions have reports only if `interest` asks.
    pub(crate) fn step(
        &mut self,
        now: Stamp,
        interest: Interest,
        microstep_limit: u32,
    ) -> Result<Vec<Event>, ModelError> {
        let model = self.model.clone();
        let error = |half, id, Failure(cause, site)| model.error(now, half, id, cause).at(site);
        let mut events = StepEvents::new(now);

        let imminent: Vec<AtomicId> =
            self.atomics.0.iter().filter(|(_, it)| it.next == now).map(|(&id, _)| id).collect();
        for &id in &imminent {
            if now.microstep() >= microstep_limit {
                return Err(error(Half::Output, id, Cause::ZeroTimeLoop(microstep_limit).into()));
            }
            self.send(id, now, &mut events).map_err(|failure| error(Half::Output, id, failure))?;
        }
        for remark in self.remarks.extract_if(.., |remark| remark.stamp == now) {
            events.add(remark.source, remark.kind, remark.value);
        }

        let mut bags: BTreeMap<AtomicId, Vec<Envelope>> = imminent.into_iter().map(|id| (id, Vec::new())).collect();
        for envelope in self.mail.remove(&now).unwrap_or_default() {
            bags.entry(envelope.to).or_default().push(envelope);
        }
        let mut counts = Counts::default();
        for (id, bag) in bags {
            let (deliveries, messages) = open(bag, &mut events);
            let bag = RawBag { deliveries: &deliveries, messages: &messages };
            let atomic = self.atomics.0.get_mut(&id).expect("mail is only for atomics that are there");
            let (kind, said) = atomic::transition(atomic, now, bag, interest)
                .map_err(|failure| error(Half::Transition, id, failure))?;
            counts.record(kind);
            said.into_iter().for_each(|(kind, value)| events.add(id, kind, value));
        }
        self.counts += counts;
        Ok(events.in_order())
    }

    /// Runs an atomic's output function, and puts a copy of each message in the mail for each path that it takes.
    fn send(&mut self, sender: AtomicId, now: Stamp, events: &mut StepEvents) -> Result<(), Failure> {
        let (node, offset) = self.model.locate(sender).expect("an atomic is in its model");
        let member = self.model.membership(node, offset);
        for (sequence, sent) in (0..).zip(atomic::output(&self.atomics.0[&sender], sender)?) {
            events.add(sender, EventKind::Sent(sent.port), sent.payload.clone());
            let (arrivals, astray) = links::from_atomic(&self.model, member, &sent);
            if let Some((astray, address)) = astray.zip(sent.address) {
                let warning = astray.warning(&self.model.family(node).ports, sent.port, address);
                events.add(sender, EventKind::Warning, warning);
            }
            for arrival in arrivals {
                let payload = sent.payload.clone();
                match arrival {
                    Arrival::Root(port) => events.add(sender, EventKind::Output(port), payload),
                    Arrival::Atomic { to, port, offset, delay } => {
                        let arrival = match delay {
                            Time::ZERO => now,
                            delay => Stamp::at(now.time().checked_add(delay).ok_or(Cause::Overflow)?),
                        };
                        let origin = Origin::Atomic { sent: now, sender, sequence };
                        let envelope = Envelope { arrival, to, port, offset, origin, payload };
                        self.mail.entry(arrival).or_default().push(envelope);
                    }
                }
            }
        }
        Ok(())
    }
}

/// Makes one atomic's bag. It is ordered by port. Within a port come the inputs to the root, as they were given, and
/// then the other messages by their stamp of sending, their sender's position, their order of sending and offset.
fn open(mut mail: Vec<Envelope>, events: &mut StepEvents) -> (Vec<Delivery>, Vec<Sent>) {
    let sender_of = |envelope: &Envelope| match envelope.origin {
        Origin::External(order) => (None, order),
        Origin::Atomic { sent, sender, sequence } => (Some((sent, sender)), sequence.into()),
    };
    mail.sort_by_key(|envelope| (envelope.port, sender_of(envelope), envelope.offset));
    let mut deliveries = Vec::new();
    let mut messages = Vec::new();
    for (message, envelope) in (0..).zip(mail) {
        let sender = sender_of(&envelope).0.map(|(sent, sender)| (sender, sent));
        let Envelope { to, port, offset, payload, .. } = envelope;
        events.add(to, EventKind::Received(port), payload.clone());
        events.add(to, EventKind::ReceivedFrom(port), Payload::new(sender));
        deliveries.push(Delivery { message, port, offset });
        messages.push(Sent { payload, sender: to, port, address: None });
    }
    (deliveries, messages)
}
