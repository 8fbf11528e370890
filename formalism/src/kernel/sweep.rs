//! Loops over many atomics of one type, which the fast kernels use and the reference simulator does not.
//!
//! They are here because only this crate knows the type, and a loop that is compiled for it has the model's
//! functions inlined. They cover the ordinary case, and hand any other back to the kernel.

use super::{Delivery, Members, Notes, Outcome, Outgoing, RawBag, Record, Sent};
use crate::{AtomicId, Context, PortId, Stamp, Time, Transition};

/// What one atomic has received in a step.
#[derive(Clone, Copy, Debug)]
pub struct Inbox {
    /// The first delivery, if there is one.
    pub first: Delivery,
    /// One of the constants below, or a lower number that tells a [`Gather`] where the rest is.
    pub state: u32,
}

impl Inbox {
    /// Empty, and the atomic has no part in the step so far.
    pub const IDLE: u32 = u32::MAX;
    /// Empty, and the atomic is imminent.
    pub const IMMINENT: u32 = u32::MAX - 1;
    /// The first delivery is the whole bag.
    pub const SINGLE: u32 = u32::MAX - 2;
    /// Every inbox between steps.
    pub const EMPTY: Inbox =
        Inbox { first: Delivery { message: 0, port: PortId::new(0), offset: 0 }, state: Inbox::IDLE };

    /// Takes out the bag's contents, in order.
    #[inline(always)]
    pub fn take<'a>(&'a mut self, gather: &'a mut (impl Gather + ?Sized)) -> &'a [Delivery] {
        match std::mem::replace(&mut self.state, Inbox::IDLE) {
            Inbox::IDLE | Inbox::IMMINENT => &[],
            Inbox::SINGLE => std::slice::from_ref(&self.first),
            state => gather.gather(Inbox { state, ..*self }),
        }
    }
}

/// Puts together the bags that have more than one message.
pub trait Gather {
    /// The contents of a bag, in order.
    fn gather(&mut self, inbox: Inbox) -> &[Delivery];
}

/// All that an output half needs. Atomics are indices into `ids` and `records`.
pub struct OutputSweep<'a> {
    /// The atomics' positions.
    pub ids: &'a [AtomicId],
    /// Their records.
    pub records: &'a [Record],
    /// Where the messages go.
    pub outgoing: &'a mut Outgoing,
    /// The atomic whose code ran last.
    pub current: &'a mut u32,
}

impl OutputSweep<'_> {
    /// Runs the first of `waiting` and those after it in the same bank, until one fails. Returns how many ran.
    #[inline(always)]
    pub(super) fn run(&mut self, members: &mut (impl Members + ?Sized), waiting: &[u32]) -> usize {
        let (records, outgoing, current) = (self.records, &mut *self.outgoing, &mut *self.current);
        let (ids, bank) = (&self.ids[..records.len()], records[waiting[0] as usize].bank);
        for (done, &local) in waiting.iter().enumerate() {
            let record = &records[local as usize];
            if record.bank != bank || outgoing.failure.is_some() {
                return done;
            }
            *current = local;
            members.output(record.slot, ids[local as usize], outgoing);
        }
        waiting.len()
    }
}

/// All that a transition half needs. Atomics are indices into `records` and `inboxes`.
pub struct TransitionSweep<'a> {
    /// The step.
    pub now: Stamp,
    /// Whether the kernel wants to see every transition.
    pub is_watched: bool,
    /// The atomics' records.
    pub records: &'a mut [Record],
    /// Their inboxes.
    pub inboxes: &'a mut [Inbox],
    /// What makes a bag of a full inbox.
    pub gather: &'a mut dyn Gather,
    /// The step's messages.
    pub messages: &'a [Sent],
    /// What transitions have to say.
    pub notes: &'a mut Notes,
    /// Gains the atomics that are imminent at the next microstep.
    pub soon: &'a mut Vec<u32>,
    /// Gains the atomics that are imminent at a new, later time.
    pub later: &'a mut Vec<u32>,
    /// The transitions by kind.
    pub tally: &'a mut [u32; 3],
    /// The atomic whose code ran last.
    pub current: &'a mut u32,
    /// The last transition, if the kernel has to look into it and set the atomic's next stamp.
    pub unfinished: Option<(Transition, Outcome)>,
}

impl TransitionSweep<'_> {
    /// Runs the first of `waiting` and those after it in the same bank, until one is left
    /// [unfinished](Self::unfinished). Returns how many ran.
    #[inline(always)]
    pub(super) fn run(&mut self, members: &mut (impl Members + ?Sized), waiting: &[u32]) -> usize {
        let (now, messages, is_watched) = (self.now, self.messages, self.is_watched);
        let (records, notes) = (&mut *self.records, &mut *self.notes);
        let (inboxes, bank) = (&mut self.inboxes[..records.len()], records[waiting[0] as usize].bank);
        let next_microstep = now.next_microstep();
        for (done, &local) in waiting.iter().enumerate() {
            let record = &mut records[local as usize];
            if record.bank != bank {
                return done;
            }
            *self.current = local;
            let bag = RawBag { deliveries: inboxes[local as usize].take(self.gather), messages };
            let (kind, elapsed) = record.begin_transition(now, bag);
            self.tally[kind as usize] += 1;
            let mut cx = Context::new(now.time(), &mut record.rng, notes);
            let outcome = members.transition(record.slot, kind, elapsed, bag, &mut cx);

            let Outcome { advance, lookahead_before, lookahead_after } = outcome;
            let time = now.time().saturating_add(advance);
            let may_overflow = advance.is_finite() && !time.is_finite();
            if is_watched || !notes.is_empty() || may_overflow || advance.min(lookahead_after) < lookahead_before {
                self.unfinished = Some((kind, outcome));
                return done + 1;
            }
            let next = if advance == Time::ZERO { next_microstep } else { Stamp::at(time) };
            if std::mem::replace(&mut record.next, next) != next && time.is_finite() {
                if advance == Time::ZERO { self.soon.push(local) } else { self.later.push(local) }
            }
        }
        waiting.len()
    }
}
