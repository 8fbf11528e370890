//! The sequential kernel, with every function of every atomic first tried twice on clones.

use crate::driver::Driver;
use imminent_formalism::kernel::{
    Bank, Input, Members, Monitor, Notes, Outcome, Outgoing, Population, RawBag, Simulator, Snapshot, Stretch,
};
use imminent_formalism::{
    AtomicId, Cause, Context, Counts, Figures, Half, Model, ModelError, Payload, RunError, Stamp, Time, Transition,
    Value,
};
use imminent_parallel::{Instrumented, Plan, Sequential, Statistics};
use std::any::Any;
use std::sync::Arc;

fn complaint(what: &str, first: &str, second: &str) -> Option<String> {
    (first != second).then(|| format!("not deterministic: {what} gave {first} once, and {second} the next time"))
}

/// Makes and starts every atomic twice.
pub(super) fn compare_starts(model: &Model, seed: u64) -> Result<(), ModelError> {
    let (first, second) = (Snapshot::start(model, seed)?.population, Snapshot::start(model, seed)?.population);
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
        let banks = &mut rest.population.banks;
        *banks = banks.drain(..).map(|bank| Box::new(Doubting(bank)) as Box<dyn Bank>).collect();
        Ok(Box::new(DoubtingKernel(Box::new(Sequential::new(plan, rest, None)?))))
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

    fn populations(&self) -> Vec<&Population> {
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
}

impl Members for Doubting {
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
        complaint.into_iter().for_each(|complaint| cx.fail(complaint));
        self.0.transition(slot, kind, elapsed, bag, cx)
    }

    fn report(&mut self, slot: u32) -> Payload {
        self.0.report(slot)
    }
}

impl Bank for Doubting {
    fn slots(&self) -> u32 {
        self.0.slots()
    }

    fn start(&mut self, slot: u32, cx: &mut Context<'_>) -> Time {
        self.0.start(slot, cx)
    }

    fn lookahead(&self, slot: u32) -> Time {
        self.0.lookahead(slot)
    }

    fn state(&self, slot: u32) -> &dyn Value {
        self.0.state(slot)
    }

    fn state_mut(&mut self, slot: u32) -> &mut dyn Value {
        self.0.state_mut(slot)
    }

    fn figures(&self, slot: u32, figures: &mut Figures) {
        self.0.figures(slot, figures);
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

    fn parts<'a>(&'a mut self, ends: &[u32]) -> Vec<Box<dyn Members + 'a>> {
        self.0.parts(ends)
    }
}
