//! The sequential kernel, with every function of every atomic first tried twice on clones.

use crate::driver::Driver;
use imminent_formalism::executor::{Bank, Outcome, Population, Saved, Slice};
use imminent_formalism::kernel::{
    AtomicStates, Behaviour, Input, Monitor, Notes, Outgoing, RawBag, Simulator, Snapshot, Stretch,
};
use imminent_formalism::{
    AtomicId, Cause, Context, Counts, Half, Model, ModelError, Payload, RunError, Stamp, Time, Transition,
};
use imminent_parallel::{Instrumented, Plan, Sequential, Statistics, Thresholds};
use std::any::Any;
use std::sync::Arc;

fn complaint(what: &str, first: &str, second: &str) -> Option<String> {
    (first != second).then(|| format!("not deterministic: {what} gave {first} once, and {second} the next time"))
}

/// Makes and starts every atomic twice.
pub(super) fn compare_starts(model: &Model, seed: u64) -> Result<(), ModelError> {
    let (first, second) = (
        Snapshot::start_objects(model, seed, &|_| true)?.population,
        Snapshot::start_objects(model, seed, &|_| true)?.population,
    );
    for (index, &atomic) in first.ids.iter().enumerate() {
        let describe = |all: &Population| format!("{:?} (next at {:?})", all.state(index), all.records[index].next);
        if let Some(complaint) = complaint("its start", &describe(&first), &describe(&second)) {
            return Err(model.error(Stamp::ZERO, Half::Output, atomic, Cause::Failed(complaint)));
        }
    }
    Ok(())
}

pub(super) struct Twice;

impl Driver for Twice {
    fn name(&self) -> &str {
        "sequential"
    }

    fn partitions(&self) -> usize {
        1
    }

    fn take_up(&self, plan: Arc<Plan>, mut rest: Snapshot) -> Result<Box<dyn Instrumented>, RunError> {
        rest.make_objects(plan.model());
        let banks = &mut rest.population.banks;
        *banks = banks.drain(..).map(|bank| Box::new(Doubting(bank)) as Box<dyn Bank>).collect();
        let mut thresholds = Thresholds::default();
        thresholds.uses_shares = false;
        Ok(Box::new(DoubtingKernel(Box::new(Sequential::with_thresholds(plan, rest, None, thresholds)?))))
    }
}

/// Takes the wrappers off its banks when it hands them back, since new atomics may join them.
struct DoubtingKernel(Box<Sequential>);

impl Simulator for DoubtingKernel {
    fn inject(&mut self, input: &Input) {
        self.0.inject(input);
    }

    fn run(&mut self, run: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        self.0.run(run, monitor)
    }

    fn next_stamp(&mut self) -> Stamp {
        self.0.next_stamp()
    }

    fn counts(&self) -> Counts {
        self.0.counts()
    }

    fn populations(&self) -> Vec<&dyn AtomicStates> {
        self.0.populations()
    }

    fn into_snapshot(self: Box<Self>) -> Snapshot {
        let mut rest = self.0.into_snapshot();
        for bank in &mut rest.population.banks {
            if let Some(Doubting(inner)) = (&mut **bank as &mut dyn Any).downcast_mut() {
                let empty = inner.empty();
                *bank = std::mem::replace(inner, empty);
            }
        }
        rest
    }
}

impl Instrumented for DoubtingKernel {
    fn statistics(&self) -> Statistics {
        self.0.statistics()
    }
}

struct Doubting(Box<dyn Bank>);

impl Doubting {
    /// Calls `describe` on two clones of an atomic, and leaves the atomic as it was.
    fn doubt(&mut self, slot: u32, what: &str, mut describe: impl FnMut(&mut dyn Bank) -> String) -> Option<String> {
        let [first, second] = [(); 2].map(|()| {
            self.0.save(slot, 0);
            self.0.swap_with_copy(slot, 0);
            let text = describe(&mut *self.0);
            self.0.swap_with_copy(slot, 0);
            text
        });
        complaint(what, &first, &second)
    }

    /// Takes a transition back on a clone by the atomic's own increment, if it offers one, and compares the result.
    fn doubt_increment(
        &mut self,
        slot: u32,
        bag: RawBag<'_>,
        transition: impl FnOnce(&mut dyn Bank),
    ) -> Option<String> {
        let Saved::Increment(increment) = self.0.save_for(slot, bag, 0) else { return None };
        self.0.save(slot, 0);
        self.0.swap_with_copy(slot, 0);
        transition(&mut *self.0);
        self.0.restore_increment(slot, &increment);
        let restored = format!("{:?}", self.0.state(slot));
        self.0.swap_with_copy(slot, 0);
        let before = format!("{:?}", self.0.state(slot));
        (restored != before).then(|| format!("`restore_increment` gave {restored}, where the state had been {before}"))
    }
}

impl Slice for Doubting {
    fn output(&mut self, slot: u32, sender: AtomicId, outgoing: &mut Outgoing) {
        let complaint = self.doubt(slot, "its output function", |bank| {
            let mut trial = Outgoing::default();
            bank.output(slot, sender, &mut trial);
            let sent = trial.messages.iter().map(|sent| match sent.address {
                Some(member) => format!("{:?} on port {} to member {member}", sent.payload, sent.port.index()),
                None => format!("{:?} on port {}", sent.payload, sent.port.index()),
            });
            format!("[{}]", sent.chain(trial.failure.clone()).collect::<Vec<_>>().join(", "))
        });
        outgoing.failure = outgoing.failure.take().or(complaint);
        self.0.output(slot, sender, outgoing);
    }

    fn transition(
        &mut self,
        slot: u32,
        kind: Transition,
        elapsed: Time,
        bag: RawBag<'_>,
        cx: &mut Context<'_>,
    ) -> Outcome {
        let (now, rng) = (cx.now(), *cx.rng());
        let complaint = self.doubt(slot, &format!("its {} transition", kind.name()), |bank| {
            let (mut rng, mut notes) = (rng, Notes::default());
            let outcome = bank.transition(slot, kind, elapsed, bag, &mut Context::new(now, &mut rng, &mut notes));
            let remarks = notes.remarks.iter().map(|(_, remark)| format!(", {remark:?}"));
            let remarks: String = remarks.chain(notes.failure.iter().map(|failure| format!(", {failure}"))).collect();
            format!("{:?} (time advance {}, {rng:?}{remarks})", bank.state(slot), outcome.advance)
        });
        let transition = |bank: &mut dyn Bank| {
            bank.transition(slot, kind, elapsed, bag, &mut Context::new(now, &mut { rng }, &mut Notes::default()));
        };
        if let Some(complaint) = complaint.or_else(|| self.doubt_increment(slot, bag, transition)) {
            cx.fail(complaint);
        }
        self.0.transition(slot, kind, elapsed, bag, cx)
    }

    fn report(&mut self, slot: u32) -> Payload {
        self.0.report(slot)
    }

    fn changes_structure(&self) -> bool {
        self.0.changes_structure()
    }
}

impl Bank for Doubting {
    fn slots(&self) -> u32 {
        self.0.slots()
    }

    fn start(&mut self, slot: u32, cx: &mut Context<'_>) -> Time {
        self.0.start(slot, cx)
    }

    fn state(&self, slot: u32) -> &dyn Behaviour {
        self.0.state(slot)
    }

    fn state_mut(&mut self, slot: u32) -> &mut dyn Behaviour {
        self.0.state_mut(slot)
    }

    fn save_for(&mut self, slot: u32, bag: RawBag<'_>, copy: u32) -> Saved {
        self.0.save_for(slot, bag, copy)
    }

    fn restore_increment(&mut self, slot: u32, increment: &Payload) {
        self.0.restore_increment(slot, increment);
    }

    fn push(&mut self, atomic: Box<dyn Behaviour>) {
        self.0.push(atomic);
    }

    fn save(&mut self, slot: u32, copy: u32) -> usize {
        self.0.save(slot, copy)
    }

    fn swap_with_copy(&mut self, slot: u32, copy: u32) {
        self.0.swap_with_copy(slot, copy);
    }

    fn empty(&self) -> Box<dyn Bank> {
        self.0.empty()
    }

    fn pop_into(&mut self, other: Option<&mut dyn Bank>) {
        self.0.pop_into(other);
    }

    fn reverse(&mut self) {
        self.0.reverse();
    }

    fn slices<'a>(&'a mut self, ends: &[u32]) -> Vec<Box<dyn Slice + 'a>> {
        self.0.slices(ends)
    }
}
