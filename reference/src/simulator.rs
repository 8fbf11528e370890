//! The abstract simulator of Parallel DEVS: a tree of coordinators with a simulator at each leaf.
//!
//! This file is the specification, and is never optimised. Each step is:
//!
//! 1. Ask the tree for the least stamp at which an atomic is imminent or a message arrives.
//! 2. Every imminent atomic produces output. Messages climb the tree and descend it along the links.
//! 3. Every atomic that is imminent or has a message makes one transition, with all its input in one bag.
//! 4. If an atomic failed in 2 or 3, the run ends with the first error. Otherwise the step is committed.

use imminent_formalism::kernel::*;
use imminent_formalism::structure::{Component, CoupledId, FamilyNode, Link, RuleKind};
use imminent_formalism::*;
use std::collections::BTreeMap;

/// The reference kernel. Slow, and by definition right.
pub struct Reference {
    model: Model,
    population: Population,
    /// The messages that have reached each atomic and wait for their step.
    inboxes: BTreeMap<AtomicId, Vec<Envelope>>,
    counts: Counts,
}

/// A message at one port on its way through the tree.
#[derive(Clone)]
struct Parcel {
    port: PortId,
    /// The sender's index in its family.
    member: u32,
    address: Option<u32>,
    sent: Stamp,
    delay: Time,
    origin: Origin,
    payload: Payload,
}

/// What one step has produced so far.
#[derive(Default)]
struct Step {
    now: Stamp,
    interest: Interest,
    microstep_limit: u32,
    events: Vec<Event>,
    counts: Counts,
    failures: Vec<(AtomicId, Cause)>,
}

impl Reference {
    /// Takes up a simulation of `model`.
    pub fn new(model: &Model, rest: Snapshot) -> Reference {
        let mut inboxes = BTreeMap::<_, Vec<_>>::new();
        rest.mail.into_iter().for_each(|envelope| inboxes.entry(envelope.to).or_default().push(envelope));
        Reference { model: model.clone(), population: rest.population, inboxes, counts: rest.counts }
    }

    fn index(&self, id: AtomicId) -> usize {
        self.population.find(id).expect("a simulation at rest holds every atomic of its model")
    }

    fn next_in(&self, component: Component) -> Stamp {
        let next_of = |id| {
            let arrivals = self.inboxes.get(&id).into_iter().flatten().map(|envelope| envelope.arrival);
            arrivals.fold(self.population.records[self.index(id)].next, Stamp::min)
        };
        let least = match component {
            Component::Family(id) => self.model.family(id).ids().map(next_of).min(),
            Component::Coupled(id) => self.model.coupled(id).components.iter().map(|&c| self.next_in(c)).min(),
        };
        least.unwrap_or(Stamp::NEVER)
    }

    /// Collects a component's output, and returns what leaves its output ports.
    fn collect(&mut self, model: &Model, component: Component, step: &mut Step) -> Vec<Parcel> {
        let mut leaving = Vec::new();
        match component {
            Component::Family(id) => {
                for (member, id) in (0..).zip(model.family(id).ids()) {
                    leaving.extend(self.output(id, member, step));
                }
            }
            Component::Coupled(id) => {
                for &child in &model.coupled(id).components {
                    for parcel in self.collect(model, child, step) {
                        leaving.extend(self.forward(model, id, Some(child), &parcel, step));
                    }
                }
            }
        }
        leaving
    }

    fn output(&mut self, id: AtomicId, member: u32, step: &mut Step) -> Vec<Parcel> {
        let (now, record) = (step.now, self.population.records[self.index(id)]);
        if record.next != now {
            return Vec::new();
        }
        if now.microstep() >= step.microstep_limit {
            step.failures.push((id, Cause::ZeroTimeLoop(step.microstep_limit)));
            return Vec::new();
        }
        let mut outgoing = Outgoing::default();
        let result = catch(|| self.population.banks[record.bank as usize].output(record.slot, id, &mut outgoing));
        let failure = outgoing.failure.map(Cause::Failed).or(result.err().map(Cause::Panicked));
        step.failures.extend(failure.map(|cause| (id, cause)));
        let parcel = |(sequence, Sent { payload, port, address, .. })| {
            step.events.push(Event::new(now, id, EventKind::Sent(port), Payload::clone(&payload)));
            let origin = Origin::Atomic { sent: now, sender: id, sequence };
            Parcel { port, member, address, sent: now, delay: Time::ZERO, origin, payload }
        };
        (0..).zip(outgoing.messages).map(parcel).collect()
    }

    /// Sends a parcel over each link of `coupled` that starts at its port of `from` (`None` is `coupled`
    /// itself), and returns the copies that reach the outputs of `coupled`.
    fn forward(
        &mut self,
        model: &Model,
        coupled: CoupledId,
        from: Option<Component>,
        parcel: &Parcel,
        step: &mut Step,
    ) -> Vec<Parcel> {
        let mut leaving = Vec::new();
        for link in &model.coupled(coupled).links {
            let other_member = link.from.member.is_some_and(|member| member != parcel.member);
            if link.from.component != from || link.from.port != parcel.port || other_member {
                continue;
            }
            let parcel = Parcel { port: link.to.port, delay: parcel.delay + link.delay, ..parcel.clone() };
            match link.to.component {
                None => leaving.push(parcel),
                Some(Component::Coupled(child)) => leaving.extend(self.forward(model, child, None, &parcel, step)),
                Some(Component::Family(id)) => self.deliver(model.family(id), link, &parcel, step),
            }
        }
        leaving
    }

    fn deliver(&mut self, family: &FamilyNode, link: &Link, parcel: &Parcel, step: &mut Step) {
        for (member, offset) in receivers(family, link, parcel) {
            let to = AtomicId::new(family.first.get() + member);
            let Parcel { port, origin, payload, .. } = parcel.clone();
            if let Some(arrival) = parcel.sent.after_delay(parcel.delay) {
                self.inboxes.entry(to).or_default().push(Envelope { arrival, to, port, offset, origin, payload });
            } else if let Origin::Atomic { sender, .. } = origin {
                step.failures.push((sender, Cause::Overflow));
            }
        }
    }

    fn transition_in(&mut self, model: &Model, component: Component, step: &mut Step) {
        match component {
            Component::Coupled(id) => {
                model.coupled(id).components.iter().for_each(|&child| self.transition_in(model, child, step));
            }
            Component::Family(id) => model.family(id).ids().for_each(|id| {
                let failure = self.transition(id, step).err();
                step.failures.extend(failure.map(|cause| (id, cause)));
            }),
        }
    }

    fn transition(&mut self, id: AtomicId, step: &mut Step) -> Result<(), Cause> {
        let (now, index) = (step.now, self.index(id));
        let mut arrived: Vec<Envelope> = match self.inboxes.get_mut(&id) {
            Some(inbox) => inbox.extract_if(.., |envelope| envelope.arrival == now).collect(),
            None => Vec::new(),
        };
        let record = &mut self.population.records[index];
        let kind = match (record.next == now, arrived.is_empty()) {
            (true, true) => Transition::Internal,
            (true, false) => Transition::Confluent,
            (false, false) => Transition::External,
            (false, true) => return Ok(()),
        };
        arrived.sort_by_key(|envelope| (envelope.port, envelope.origin, envelope.offset));
        let (deliveries, messages): (Vec<_>, Vec<_>) = (0..).zip(arrived).map(unpack).unzip();
        let bag = RawBag { deliveries: &deliveries, messages: &messages };

        let (bank, mut notes) = (&mut self.population.banks[record.bank as usize], Notes::default());
        let elapsed = now.time() - record.last.time();
        let result = catch(|| {
            let mut cx = Context::new(now.time(), &mut record.rng, &mut notes);
            let outcome = bank.transition(record.slot, kind, elapsed, bag, &mut cx);
            let wanted = step.interest.includes(Interest::TRANSITIONS);
            (outcome, if wanted { bank.report(record.slot) } else { Payload::new(()) })
        });
        if let Some(failure) = notes.failure {
            return Err(Cause::Failed(failure));
        }
        let (outcome, report) = result.map_err(Cause::Panicked)?;

        let next = now.after_advance(outcome.advance).ok_or(Cause::Overflow)?;
        let (before, after) = (outcome.lookahead_before, outcome.lookahead_after);
        if next < record.next.min(now.after_delay(before).unwrap_or(Stamp::NEVER)) {
            return Err(Cause::BrokenPromise { lookahead: before, next: next.time() });
        }
        if after < before {
            return Err(Cause::LoweredLookahead { before, after });
        }
        (record.last, record.next) = (now, next);
        step.counts.record(kind);
        let events = notes.remarks.into_iter().chain([(EventKind::Transition(kind), report)]);
        step.events.extend(events.map(|(kind, value)| Event::new(now, id, kind, value)));
        Ok(())
    }

    fn step(&mut self, now: Stamp, run: Stretch, monitor: &mut dyn Monitor) -> Result<(), RunError> {
        let (model, root) = (&self.model.clone(), Component::Coupled(CoupledId::ROOT));
        let mut step = Step { now, interest: run.interest, microstep_limit: run.microstep_limit, ..Step::default() };
        let first_failure = |step: &Step, half| match step.failures.iter().min_by_key(|(id, _)| *id) {
            Some((id, cause)) => Err(model.error(now, half, *id, cause.clone())),
            None => Ok(()),
        };
        for parcel in self.collect(model, root, &mut step) {
            if let Origin::Atomic { sender, .. } = parcel.origin {
                step.events.push(Event::new(now, sender, EventKind::Output(parcel.port), parcel.payload));
            }
        }
        first_failure(&step, Half::Output)?;
        self.transition_in(model, root, &mut step);
        first_failure(&step, Half::Transition)?;

        self.counts += step.counts;
        step.events.retain(|event| run.interest.covers(event.kind));
        Event::sort(&mut step.events);
        monitor.observe(&step.events);
        Ok(())
    }
}

/// The members of `family` that a parcel reaches over `link`, each with the grid offset that it crosses.
fn receivers(family: &FamilyNode, link: &Link, parcel: &Parcel) -> Vec<(u32, u16)> {
    let mut reached = Vec::new();
    match (link.to.member, &link.rule) {
        (Some(member), _) => return vec![(member, 0)],
        (None, RuleKind::All) => reached.extend((0..family.count).map(|member| (member, 0))),
        (None, RuleKind::Each(targets)) => targets(parcel.member as usize, &mut |member| {
            reached.extend((member < family.count as usize).then_some((member as u32, 0)));
        }),
        (None, RuleKind::Grid { offsets, wrapped }) => {
            let sender = family.coordinates(parcel.member);
            for (offset, index) in offsets.iter().zip(0..) {
                let receiver = (0..sender.len()).try_fold(0, |member, axis| {
                    let (at, size) = (i64::from(sender[axis]) - i64::from(offset[axis]), family.shape[axis].into());
                    (*wrapped || (0..size).contains(&at)).then(|| member * size + at.rem_euclid(size))
                });
                reached.extend(receiver.map(|member| (member as u32, index)));
            }
        }
    }
    reached.retain(|&(member, _)| parcel.address.is_none_or(|address| address == member));
    reached
}

fn unpack((message, Envelope { to, port, offset, payload, .. }): (u32, Envelope)) -> (Delivery, Sent) {
    (Delivery { message, port, offset }, Sent { payload, sender: to, port, address: None })
}

impl Simulator for Reference {
    fn inject(&mut self, input: &Input) {
        let (sent, origin, payload) = (Stamp::at(input.time), Origin::External(input.order), input.value.clone());
        let parcel = Parcel { port: input.port, member: 0, address: None, sent, delay: Time::ZERO, origin, payload };
        self.forward(&self.model.clone(), CoupledId::ROOT, None, &parcel, &mut Step::default());
    }

    fn run(&mut self, mut run: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        while let Some(now) = Some(self.next_stamp()).filter(|&now| now < run.until) {
            self.step(now, run, monitor)?;
            if monitor.wants_halt() {
                run.until = run.until.min(now.next_instant());
            }
        }
        Ok(run.until)
    }

    fn next_stamp(&mut self) -> Stamp {
        self.next_in(Component::Coupled(CoupledId::ROOT))
    }

    fn counts(&self) -> Counts {
        self.counts
    }

    fn populations(&self) -> Vec<&Population> {
        vec![&self.population]
    }

    fn into_snapshot(self: Box<Self>) -> Snapshot {
        let mail = self.inboxes.into_values().flatten().filter(|mail| !matches!(mail.origin, Origin::External(_)));
        Snapshot { population: self.population, mail: mail.collect(), counts: self.counts }
    }
}
