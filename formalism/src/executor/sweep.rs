//! The general executor's inner loops, which are compiled for each atomic type so that its functions are inlined.
//!
//! They are in this crate because only it knows the types. They cover the ordinary case of a step that nobody
//! watches and nobody can undo, and hand any other case back to the executor.

use super::{Outcome, Record, Slice};
use crate::kernel::{Delivery, Notes, Outgoing, RawBag, Sent};
use crate::{AtomicId, Context, Half, PortId, Stamp, Time, Transition};

/// What one atomic has received in a step.
#[derive(Clone, Copy, Debug)]
pub struct Inbox {
    /// The first delivery, if there is one.
    pub first: Delivery,
    /// | State | The bag |
    /// | --- | --- |
    /// | [`IDLE`](Self::IDLE), [`IMMINENT`](Self::IMMINENT) | is empty |
    /// | [`SINGLE`](Self::SINGLE) | is `first` |
    /// | [`SINGLE_RUN`](Self::SINGLE_RUN) | is the consecutive messages that `first` stands for |
    /// | Any lower number | has more deliveries, and a [`Gather`] has the latest under this number |
    pub state: u32,
}

impl Inbox {
    /// Empty, and the atomic has no part in the step so far.
    pub const IDLE: u32 = u32::MAX;
    /// Empty, and the atomic is imminent.
    pub const IMMINENT: u32 = u32::MAX - 1;
    /// The first delivery is the whole bag.
    pub const SINGLE: u32 = u32::MAX - 2;
    /// The first delivery stands for the whole bag, which a [`Gather`] spells out.
    pub const SINGLE_RUN: u32 = u32::MAX - 3;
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

/// All that an output half needs. Atomics are named by their local index, into `ids` and `records`.
pub struct OutputSweep<'a> {
    /// The atomics' positions.
    pub ids: &'a [AtomicId],
    /// Their records.
    pub records: &'a [Record],
    /// Where the messages go.
    pub outgoing: &'a mut Outgoing,
    /// The atomic whose code ran last.
    pub running: &'a mut u32,
}

impl OutputSweep<'_> {
    /// Runs the first of `waiting` and those after it in the same bank, until one fails. Returns how many ran.
    #[inline(always)]
    pub(super) fn run(&mut self, atomics: &mut (impl Slice + ?Sized), waiting: &[u32]) -> usize {
        let records = self.records;
        let outgoing = &mut *self.outgoing;
        let running = &mut *self.running;
        // With equal lengths, one check of the index serves both lists.
        let ids = &self.ids[..records.len()];
        let bank = records[waiting[0] as usize].bank;
        for (done, &local) in waiting.iter().enumerate() {
            let record = &records[local as usize];
            if record.bank != bank || outgoing.failure.is_some() {
                return done;
            }
            *running = local;
            atomics.output(record.slot, ids[local as usize], outgoing);
        }
        waiting.len()
    }
}

/// All that a transition half needs. Atomics are named by their local index, into `records` and `inboxes`.
pub struct TransitionSweep<'a> {
    /// The step.
    pub now: Stamp,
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
    /// The number of transitions of each kind, in the order of [`Transition`].
    pub counts: &'a mut [u32; 3],
    /// The atomic whose code ran last.
    pub running: &'a mut u32,
    /// The last transition, if it was not ordinary. The executor must check it, and set the atomic's next stamp.
    pub unfinished: Option<(Transition, Outcome)>,
}

impl TransitionSweep<'_> {
    /// Runs the first of `waiting` and those after it in the same bank, until one is left
    /// [unfinished](Self::unfinished). Returns how many ran.
    #[inline(always)]
    pub(super) fn run(&mut self, atomics: &mut (impl Slice + ?Sized), waiting: &[u32]) -> usize {
        let now = self.now;
        let next_microstep = now.next_microstep();
        let messages = self.messages;
        let records = &mut *self.records;
        let notes = &mut *self.notes;
        // With equal lengths, one check of the index serves both lists.
        let inboxes = &mut self.inboxes[..records.len()];
        let bank = records[waiting[0] as usize].bank;
        for (done, &local) in waiting.iter().enumerate() {
            let record = &mut records[local as usize];
            if record.bank != bank {
                return done;
            }
            *self.running = local;
            let bag = RawBag { deliveries: inboxes[local as usize].take(self.gather), messages };
            let (kind, elapsed) = record.begin_transition(now, bag);
            self.counts[kind as usize] += 1;
            let mut cx = Context::new(now.time(), &mut record.rng, notes);
            let outcome = atomics.transition(record.slot, kind, elapsed, bag, &mut cx);

            let Outcome { advance, lookahead_before, lookahead_after } = outcome;
            // This errs on the safe side. The executor then applies the rule of `Atomic::lookahead` in full.
            let may_break_promise = advance.min(lookahead_after) < lookahead_before;
            let is_ordinary = notes.is_empty() && !may_break_promise;
            if is_ordinary && advance == Time::ZERO {
                record.next = next_microstep;
                self.soon.push(local);
            } else if is_ordinary && advance == Time::INFINITY {
                record.next = Stamp::NEVER;
            } else if is_ordinary && let Some(next) = now.after_delay(advance) {
                if std::mem::replace(&mut record.next, next) != next {
                    self.later.push(local);
                }
            } else {
                self.unfinished = Some((kind, outcome));
                return done + 1;
            }
        }
        waiting.len()
    }
}

/// All that a step needs whose only member is one imminent atomic.
pub struct LoneStep<'a> {
    /// The step.
    pub now: Stamp,
    /// The atomic's position.
    pub id: AtomicId,
    /// Its record.
    pub record: &'a mut Record,
    /// Where its messages go. It is empty.
    pub outgoing: &'a mut Outgoing,
    /// What its transition has to say.
    pub notes: &'a mut Notes,
    /// Becomes the transition half once that has begun, so that a panic is blamed on the right one.
    pub half: &'a mut Half,
}

impl LoneStep<'_> {
    #[inline(always)]
    pub(super) fn run(self, atomics: &mut (impl Slice + ?Sized)) -> Option<Time> {
        let LoneStep { now, id, record, outgoing, notes, half } = self;
        atomics.output(record.slot, id, outgoing);
        if !outgoing.messages.is_empty() || outgoing.failure.is_some() {
            return None;
        }
        *half = Half::Transition;
        let (kind, elapsed) = record.begin_transition(now, RawBag::default());
        let mut cx = Context::new(now.time(), &mut record.rng, notes);
        Some(atomics.transition(record.slot, kind, elapsed, RawBag::default(), &mut cx).advance)
    }
}
