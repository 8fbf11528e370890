//! Checkpoints as stored files: those of earlier builds, and what other processes read of one.

use super::{Client, unusable};
use crate::Divergence;
use crate::case::When;
use crate::generate::Dice;
use crate::oracle::{compare_events, same, text_of};
use crate::subject::simulation::user::shown;
use imminent_cell::{Files, Loader, MILLISECOND};
use imminent_formalism::kernel::Snapshot;
use imminent_formalism::{AtomicId, Interest, Model, Stamp, Time};
use imminent_models::builtin::Spec;
use imminent_runtime::{Kernel, Options, Run, Simulation, driver};
use std::fs;
use std::io::Cursor;
use std::path::Path;

/// Checkpoints of version 1, each with its built-in model and its signature.
const FIRST_RELEASE: [(&[u8], &str, &str); 3] = [
    (
        include_bytes!("../../../../stored/phold.checkpoint"),
        "phold:lps=8,events=3,remote=0.5",
        "phold,lps=8,events=3,remote=0.5",
    ),
    (
        include_bytes!("../../../../stored/phold-tree.checkpoint"),
        "phold-tree:depth=2,fanout=3,events=2",
        "phold-tree,depth=2,fanout=3,events=2",
    ),
    (include_bytes!("../../../../stored/queue.checkpoint"), "queue:width=3,depth=2", "queue,width=3,depth=2"),
];

/// Checkpoints of `ripple.ma`, of version 2 and of version 1.
const RIPPLE: [&[u8]; 2] =
    [include_bytes!("../../../../stored/ripple.checkpoint"), include_bytes!("../../../../stored/ripple-1.checkpoint")];

fn states_of(snapshot: &Snapshot) -> Vec<(AtomicId, String)> {
    snapshot.export().map(|(atomic, copy)| (atomic, text_of(&copy.behaviour))).collect()
}

impl Client<'_> {
    /// A file of the first release goes on as one run of the reference does, and only with its own signature.
    pub(super) fn first_release(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let (file, spec, signature) = dice.pick(&FIRST_RELEASE);
        let spec: Spec = spec.parse().map_err(Divergence::new)?;
        let model = spec.build().map_err(Divergence::new)?;
        self.resume_stored(file, &model, signature, Time::new(spec.builtin().ticks_per_unit()))
    }

    /// The same for a cell space, whose cells version 2 holds in blocks.
    pub(super) fn stored_planes(&self, dice: &mut Dice) -> Result<bool, Divergence> {
        let files = Files::memory([("ripple.ma", include_str!("../../../../stored/ripple.ma"))]);
        let loaded = Loader::new().files(files).load("ripple.ma").map_err(Divergence::new)?;
        let signature = format!("{:016x}", loaded.sources[0].1);
        let span = Time::new(4 * MILLISECOND.ticks());
        self.resume_stored(dice.pick(&RIPPLE), &loaded.model, &signature, span)
    }

    fn resume_stored(&self, file: &[u8], model: &Model, signature: &str, span: Time) -> Result<bool, Divergence> {
        let options = self.options.clone().microstep_limit(100);
        let resume = |signature: &str| {
            Simulation::read_checkpoint(model, options.clone().signature(signature), Cursor::new(file))
        };
        let refusal = resume("other").err().map(|error| error.to_string());
        if !refusal.is_some_and(|text| text.contains("another model")) {
            return Err(Divergence::new("it does not refuse a stored file for its signature"));
        }
        let mut resumed = resume(signature).map_err(Divergence::new)?;
        let until = resumed.now() + span;
        let mut whole =
            Simulation::new(model, Options::from(Kernel::Reference).seed(resumed.seed())).map_err(Divergence::new)?;
        whole.run_until(resumed.now()).map_err(Divergence::new)?;
        let [mut expected, mut got] = [Vec::new(), Vec::new()];
        whole.run(Run::new().until(until).observe(&mut expected)).map_err(Divergence::new)?;
        resumed.run(Run::new().until(until).observe(&mut got)).map_err(Divergence::new)?;
        compare_events(model, Interest::ALL, &expected, &got)?;
        same(|| "the counts differ".to_owned(), whole.counts(), resumed.counts())?;
        Ok(true)
    }

    /// A rank reads only its own atomics from a checkpoint, and the command its heading and its states.
    pub(super) fn parts_of_a_file(&self, path: &Path, dice: &mut Dice) -> Result<bool, Divergence> {
        let (trial, model) = (self.trial, &self.trial.built.model);
        if trial.ending.is_err() {
            return Ok(false);
        }
        let mut simulation = self.start()?;
        simulation
            .run_until(trial.stop_for(When::Instant(dice.below(8)), Stamp::ZERO).time())
            .map_err(Divergence::new)?;
        let mut bytes = Vec::new();
        simulation.write_checkpoint(&mut bytes).map_err(Divergence::new)?;
        fs::write(path, bytes).map_err(unusable)?;

        let abandoned = path.with_extension("1-0.tmp");
        fs::write(&abandoned, "").map_err(unusable)?;
        driver::Draft::remove_abandoned(path);
        same(|| "the wrong files are removed".to_owned(), [true, false], [path.exists(), abandoned.exists()])?;

        for heading in [driver::read_heading(path), driver::read_heading_of(&simulation, path)] {
            let heading = heading.map_err(Divergence::new)?;
            same(
                || "the heading differs".to_owned(),
                (trial.case.seed, simulation.frontier()),
                (heading.seed, heading.frontier),
            )?;
        }
        let mut expected = shown(&simulation.states());
        let mut visited = Vec::new();
        driver::for_each_saved_state(model, path, |atomic, state| visited.push((atomic, text_of(&state))))
            .map_err(Divergence::new)?;
        same(|| "the saved states differ".to_owned(), &expected, &visited)?;

        let run = dice.within(1..=5) as usize;
        let keep = |atomic: AtomicId| (atomic.index() / run) % 2 == 1;
        let part = driver::read_part(model, &[], path, &keep).map_err(Divergence::new)?;
        expected.retain(|&(atomic, _)| keep(atomic));
        same(|| "the states of a part differ".to_owned(), expected, states_of(&part))?;
        let entries = driver::entries(model, &part).map(|entry| entry.map(|entry| entry.atomic()));
        let listed: Vec<AtomicId> = entries.collect::<Result<_, _>>().map_err(Divergence::new)?;
        same(|| "a part has other entries".to_owned(), part.export().map(|(atomic, _)| atomic).collect(), listed)?;
        Ok(true)
    }
}
