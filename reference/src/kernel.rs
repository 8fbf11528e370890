//! Adapts the reference to the `Simulator` trait: it takes up and hands back a snapshot, and runs stretches.

// These were first released from here.
pub use imminent_formalism::kernel::{
    DEFAULT_MICROSTEP_LIMIT, Envelope, Input, Monitor, Origin, Population, Simulator, Snapshot as Rest, Stretch as Run,
};

use crate::{Atomics, Reference};
use imminent_formalism::kernel::{AtomicStates, Behaviour, BoxedAtomic, Snapshot, Stretch, catch};
use imminent_formalism::{AtomicId, Counts, Model, RunError, Stamp};

impl Reference {
    /// Takes up a simulation of `model` that another kernel has started. Until it runs, its frontier is the last step.
    pub fn new(model: &Model, snapshot: Snapshot) -> Reference {
        let mut reference = Reference::empty(model, snapshot.seed);
        reference.atomics.0.extend(snapshot.export());
        for envelope in snapshot.mail {
            reference.mail.entry(envelope.arrival).or_default().push(envelope);
        }
        reference.frontier = reference.atomics.last_step();
        reference.remarks = snapshot.remarks;
        reference.counts = snapshot.counts;
        reference
    }
}

impl Simulator for Reference {
    fn inject(&mut self, input: &Input) {
        if input.time.is_finite() {
            self.schedule(input);
        }
    }

    fn run(&mut self, stretch: Stretch, monitor: &mut dyn Monitor) -> Result<Stamp, RunError> {
        let mut until = stretch.until;
        let mut now = self.next_step();
        while now < until {
            let stepped = catch(|| self.step(now, stretch.interest, stretch.microstep_limit));
            let mut events =
                stepped.map_err(|panic| RunError::Kernel(format!("the reference panicked: {panic}")))??;
            events.retain(|event| stretch.interest.covers(event.kind));
            monitor.observe(&events);
            if monitor.wants_halt() {
                until = until.min(now.next_instant());
            }
            self.frontier = now.next_microstep();
            now = self.next_step();
        }
        self.inputs.retain(|input| Stamp::at(input.time) >= until);
        Ok(until)
    }

    fn next_stamp(&mut self) -> Stamp {
        self.next_step()
    }

    fn counts(&self) -> Counts {
        self.counts
    }

    fn populations(&self) -> Vec<&dyn AtomicStates> {
        vec![&self.atomics]
    }

    fn into_snapshot(self: Box<Self>) -> Snapshot {
        let Reference { model, seed, atomics, mail, remarks, counts, .. } = *self;
        let mail = mail.into_values().flatten().filter(|envelope| !envelope.is_root_input()).collect();
        let mut snapshot = Snapshot { mail, remarks, counts, seed, ..Snapshot::default() };
        for (id, atomic) in atomics.0 {
            snapshot.population.push(&model, id, atomic);
        }
        snapshot
    }
}

impl AtomicStates for Atomics {
    fn positions(&self) -> Box<dyn Iterator<Item = AtomicId> + '_> {
        Box::new(self.0.keys().copied())
    }

    fn state(&self, atomic: AtomicId) -> Option<&dyn Behaviour> {
        Some(&*self.0.get(&atomic)?.behaviour)
    }

    fn export(&self, atomic: AtomicId) -> Option<BoxedAtomic> {
        let atomic = self.0.get(&atomic)?;
        Some(BoxedAtomic { behaviour: atomic.behaviour.boxed_clone(), ..*atomic })
    }

    fn last_step(&self) -> Stamp {
        self.0.values().map(|atomic| atomic.last).max().unwrap_or(Stamp::ZERO)
    }
}
