//! One atomic: its start, its output and its transitions.

use imminent_formalism::kernel::{BoxedAtomic, Notes, Outgoing, PanicSite, RawBag, Sent, catch_panic};
use imminent_formalism::structure::FamilyNode;
use imminent_formalism::{AtomicId, Cause, Context, EventKind, Interest, Payload, Stamp, Time, Transition};

/// Why an atomic failed, and where in its code if it panicked.
pub(crate) struct Failure(pub(crate) Cause, pub(crate) Option<Box<PanicSite>>);

impl From<Cause> for Failure {
    fn from(cause: Cause) -> Failure {
        Failure(cause, None)
    }
}

/// An atomic's events in one call, in order.
pub(crate) type OwnEvents = Vec<(EventKind, Payload)>;

/// Calls a model's functions, which may write to `notes`. If they call `fail` and then panic, the `fail` counts.
fn call<N, T>(
    notes: &mut N,
    called_fail: impl FnOnce(&mut N) -> Option<String>,
    functions: impl FnOnce(&mut N) -> T,
) -> Result<T, Failure> {
    let result = catch_panic(|| functions(notes));
    if let Some(reason) = called_fail(notes) {
        return Err(Cause::Failed(reason).into());
    }
    result.map_err(|panic| Failure(Cause::Panicked(panic.message), panic.site))
}

/// Makes and starts a member of `family` at `now`. With a time advance of 0 it is imminent in that very step.
pub(crate) fn start(
    family: &FamilyNode,
    member: u32,
    seed: u64,
    now: Time,
) -> Result<(BoxedAtomic, OwnEvents), Failure> {
    let mut rng = family.streams(seed).of(member);
    let mut notes = Notes::default();
    let (behaviour, advance) = call(
        &mut notes,
        |notes| notes.failure.take(),
        |notes| {
            let mut behaviour = family.make(member);
            behaviour.start(&mut Context::new(now, &mut rng, notes));
            let advance = behaviour.time_advance();
            (behaviour, advance)
        },
    )?;
    let next = Stamp::at(now.checked_add(advance).ok_or(Cause::Overflow)?);
    let own_events = notes.take_remarks(behaviour.changes_structure()).collect();
    Ok((BoxedAtomic { behaviour, last: Stamp::at(now), next, rng }, own_events))
}

/// The messages of an imminent atomic, in the order of sending.
pub(crate) fn output(atomic: &BoxedAtomic, id: AtomicId) -> Result<Vec<Sent>, Failure> {
    let mut outgoing = Outgoing::default();
    call(&mut outgoing, |outgoing| outgoing.failure.take(), |outgoing| atomic.behaviour.output(id, outgoing))?;
    Ok(outgoing.messages)
}

/// The one transition of an atomic that is imminent at `now`, or has a bag, or both.
pub(crate) fn transition(
    atomic: &mut BoxedAtomic,
    now: Stamp,
    bag: RawBag<'_>,
    interest: Interest,
) -> Result<(Transition, OwnEvents), Failure> {
    let kind = match (atomic.next == now, bag.deliveries.is_empty()) {
        (true, true) => Transition::Internal,
        (true, false) => Transition::Confluent,
        (false, _) => Transition::External,
    };
    let elapsed = now.time() - atomic.last.time();
    let behaviour = &mut *atomic.behaviour;
    let mut notes = Notes::default();
    let (lookaheads, advance, report) = call(
        &mut notes,
        |notes| notes.failure.take(),
        |notes| {
            let cx = &mut Context::new(now.time(), &mut atomic.rng, notes);
            let mut lookaheads = None;
            match kind {
                Transition::Internal => behaviour.internal(cx),
                Transition::Confluent => behaviour.confluent(bag, cx),
                Transition::External => {
                    let before = behaviour.lookahead();
                    behaviour.external(elapsed, bag, cx);
                    lookaheads = Some((before, behaviour.lookahead()));
                }
            }
            let advance = behaviour.time_advance();
            let report = if interest.includes(Interest::TRANSITIONS) { behaviour.report() } else { Payload::new(()) };
            (lookaheads, advance, report)
        },
    )?;

    let next = if advance == Time::ZERO {
        Stamp::new(now.time(), now.microstep() + 1)
    } else {
        Stamp::at(now.time().checked_add(advance).ok_or(Cause::Overflow)?)
    };
    // An external transition at t with a lookahead of L may not bring the next event forward to before t + L, and may
    // not lower L. Conservative protocols rest on this. Other transitions are free.
    if let Some((before, after)) = lookaheads {
        let earliest_allowed = atomic.next.min(Stamp::at(now.time().saturating_add(before)));
        if next < earliest_allowed {
            return Err(Cause::BrokenPromise { lookahead: before, next: next.time() }.into());
        }
        if after < before {
            return Err(Cause::LoweredLookahead { before, after }.into());
        }
    }
    atomic.last = now;
    atomic.next = next;

    let mut own_events: OwnEvents = notes.take_remarks(behaviour.changes_structure()).collect();
    own_events.push((EventKind::Transition(kind), report));
    own_events.push((EventKind::Scheduled, Payload::new(next)));
    Ok((kind, own_events))
}
