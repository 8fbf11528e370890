//! The grid executor against the plain evaluator, with its shares driven by hand: cut at random, regrouped,
//! made anew from objects, and taken back in time.

use super::plain::{Ending, MICROSTEPS, PlainSpace, UNTIL};
use super::tree::Model;
use crate::harness::load_with;
use imminent_cell::{InstructionSet, Loaded, Loader, MILLISECOND, Observation, Tuning, Value};
use imminent_formalism::executor::{Effects, Failure, Members, Share, ShareMaker, Site, Surroundings};
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{Event, Interest, Rng, Stamp, Time};
use std::collections::BTreeMap;
use std::sync::Arc;

struct Driver<'a> {
    loaded: &'a Loaded,
    maker: &'a dyn ShareMaker,
    site: Site,
    shares: Vec<Box<dyn Share>>,
    rng: Rng,
    /// What was published and sent, by step.
    log: Vec<(Stamp, String)>,
    paths: &'a mut BTreeMap<&'static str, u64>,
}

fn step_of(stamp: Stamp) -> (u64, u32) {
    (stamp.time().ticks() / MILLISECOND.ticks(), stamp.microstep())
}

impl Driver<'_> {
    /// Up to three groups, in runs or scattered.
    fn groups(&mut self) -> Vec<Members> {
        let mut groups = vec![Members::default(); 1 + self.rng.below(3) as usize];
        let restlessness = self.rng.unit().powi(3);
        let mut group = 0;
        for member in 0..self.loaded.model.atomic_count() as u32 {
            if self.rng.chance(restlessness) {
                group = self.rng.below(groups.len() as u64) as usize;
            }
            groups[group].push(member..member + 1);
        }
        groups.retain(|members| !members.is_empty());
        groups
    }

    fn attach(&mut self) {
        let partitions: Arc<[Members]> = self.shares.iter().map(|share| share.members().clone()).collect();
        let linked = Members::all(self.loaded.model.atomic_count() as u32);
        let listeners = vec![imminent_formalism::executor::Listeners { linked, ..Default::default() }];
        for share in &mut self.shares {
            share.attach(Surroundings { partitions: partitions.clone(), listeners: listeners.clone() });
        }
    }

    fn count_paths(&mut self) {
        for share in &self.shares {
            share.count_paths(&mut |path, count| *self.paths.entry(path).or_default() += count);
        }
    }

    fn deal_again(&mut self) {
        self.count_paths();
        let groups = self.groups();
        let mut old = std::mem::take(&mut self.shares);
        old.iter_mut().for_each(|share| share.commit(Stamp::NEVER));
        if self.rng.chance(0.5) {
            self.shares = self.maker.regroup(old, groups);
        } else {
            let copy = |member| old.iter().find_map(|share| share.export(self.site.position(member))).unwrap();
            self.shares = groups.into_iter().map(|group| self.maker.import(self.site, group, &copy).unwrap()).collect();
        }
        self.attach();
    }

    /// Makes a step, and returns the first cell that failed.
    fn step(&mut self, now: Stamp) -> Option<usize> {
        let mut effects = Effects::default();
        effects.interest = Interest::SENT;
        effects.undoable_from = Stamp::ZERO;
        for share in &mut self.shares {
            if share.next_step() == now {
                share.output(now, &mut effects).unwrap();
            }
        }
        let mut failed = Vec::new();
        for share in &mut self.shares {
            let is_own = |mail: &mut imminent_formalism::kernel::Envelope| share.members().contains(mail.to.get());
            let mut mail: Vec<_> = effects.mail.extract_if(.., is_own).collect();
            if let Err(Failure::Model { atomic, .. }) = share.transition(now, &mut mail, &mut effects) {
                failed.push(atomic.index());
            }
        }
        effects.events.sort_by_key(|event| event.source);
        let line = |event: &Event| match (self.loaded.layout.decode(event), event.value.get::<Value>()) {
            (Some(Observation::Cell { cell, port, value, .. }), _) => format!("{cell} ~{port} {value}"),
            (_, sent) => format!("{} sent {}", event.source.index(), sent.unwrap()),
        };
        self.log.extend(effects.events.iter().map(|event| (now, format!("{:?} {}", step_of(now), line(event)))));
        failed.into_iter().min()
    }

    fn go_back(&mut self, stamp: Stamp) {
        self.shares.iter_mut().for_each(|share| share.undo(stamp));
        self.log.retain(|(sent, _)| *sent < stamp);
    }

    fn run(&mut self) -> Ending {
        self.shares =
            self.groups().into_iter().map(|group| self.maker.start(self.site, group, Time::ZERO).unwrap()).collect();
        self.attach();
        let mut undoable = Vec::new();
        loop {
            if self.rng.chance(0.1) {
                self.deal_again();
                undoable.clear();
            } else if !undoable.is_empty() && self.rng.chance(0.15) {
                let kept = undoable.len().saturating_sub(1 + self.rng.below(3) as usize);
                self.go_back(undoable.drain(kept..).next().unwrap());
            }
            let now = self.shares.iter_mut().map(|share| share.next_step()).min().unwrap();
            if now.time().ticks() >= UNTIL * MILLISECOND.ticks() {
                return Ending::Finished;
            } else if now.microstep() == MICROSTEPS {
                return Ending::Stuck;
            }
            if let Some(cell) = self.step(now) {
                self.go_back(now);
                if self.rng.chance(0.5) {
                    return Ending::Failed(step_of(now), cell);
                }
            }
            undoable.push(now);
        }
    }
}

#[test]
fn planes_agree_with_a_plain_evaluator() {
    let cases = std::env::var("IMMINENT_RULE_CASES").map_or(500, |cases| cases.parse().unwrap());
    let sets: Vec<InstructionSet> = InstructionSet::available().collect();
    let mut paths = BTreeMap::new();
    for seed in 0..cases {
        let mut rng = Rng::new(seed);
        let mut model = Model::generate(&mut rng);
        model.height += rng.below(3) as i32;
        model.width += rng.below(4) as i32;
        let cells = (model.height * model.width) as usize;
        model.initial = (0..cells).map(|_| model.initial[rng.below(model.initial.len() as u64) as usize]).collect();
        let tuning = Tuning::default().tile_cells(1 << rng.below(7)).busy_cells(1 + rng.below(2) as u32);
        let loader = Loader::new().tuning(tuning.instructions(sets[seed as usize % sets.len()]));
        let loaded = load_with(loader, &model.to_string(), &[]).unwrap();

        let maker = &**loaded.model.family(FamilyId(0)).share_maker().unwrap();
        assert!(maker.fits(&loaded.model, FamilyId(0)));
        let site = Site::new(&loaded.model, FamilyId(0), 0);
        let mut driver = Driver { loaded: &loaded, maker, site, shares: vec![], rng, log: vec![], paths: &mut paths };
        let ending = driver.run();
        driver.count_paths();

        let streams = (0..cells as u32).map(|member| site.streams.of(member)).collect();
        let (plain_log, plain_ending) = PlainSpace::new(&model, streams).run();
        let difference = driver.log.iter().map(|(_, line)| line).zip(&plain_log).find(|(a, b)| a != b);
        let found = (difference, &ending, driver.log.len());
        assert_eq!(found, (None, &plain_ending, plain_log.len()), "seed {seed}:\n{model}");
    }
    // This driver makes every step half by half. The gate holds the other way to the reference.
    assert_eq!(paths.remove("grid: steps run alone"), Some(0));
    assert!(paths.len() >= sets.len() + 5 && paths.values().all(|&count| count > cases / 20), "{paths:?}");
}
