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

/// What an atomic did and said, in order.
pub(crate) type Said = Vec<(EventKind, Payload)>;

/// Calls a model's functions, which may write to `notes`. A call of `fail` counts before a later panic.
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
pub(crate) fn start(family: &FamilyNode, member: u32, seed: u64, now: Time) -> Result<(BoxedAtomic, Said), Failure> {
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
    let said = notes.take_remarks(behaviour.changes_structure()).collect();
    Ok((BoxedAtomic { behaviour, last: Stamp::at(now), next, rng }, said))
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
) -> Result<(Transition, Said), Failure> {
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

    let mut said: Said = notes.take_remarks(behaviour.changes_structure()).collect();
    said.push((EventKind::Transition(kind), report));
    said.push((EventKind::Scheduled, Payload::new(next)));
    Ok((kind, said))
}
