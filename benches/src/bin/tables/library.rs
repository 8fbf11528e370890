//! What only a Rust program can ask for: a typed grid, births and deaths, and a checkpoint on its own.

use crate::job::{Report, timed};
use anyhow::Result;
use imminent_cell::typed::{Grid, View};
use imminent_formalism::{Atomic, Context, Coupled, Model, Rng, Time, ports};
use imminent_runtime::{Kernel, Simulation};

/// Twenty generations of Life, with their set-up.
pub fn typed_life(side: usize) -> Result<Report> {
    let rule = |cell: &mut View<bool>| {
        let alive = cell.neighbours().filter(|alive| **alive).count();
        Some((alive == 3 || (alive == 2 && *cell.value()), Time::TICK))
    };
    let initial = move |at: &[usize]| Rng::new((at[0] * side + at[1]) as u64).chance(0.35);
    let (result, seconds) = timed(|| {
        let (model, _) = Grid::new("life", &[side, side], initial, rule).wrapped(true).build()?;
        Simulation::new(&model, Kernel::Sequential)?.run_until(20)?;
        anyhow::Ok(())
    });
    result.map(|()| Report::new(seconds, []))
}

/// Saving, or resuming, Life after ten generations. The time of a save includes syncing the file.
pub fn checkpoint(side: usize, is_resume: bool) -> Result<Report> {
    let model = format!("life:size={side}").parse::<imminent_cell::examples::Spec>()?.load()?.model;
    let file = imminent_benches::scratch()?.join("life.checkpoint");
    let mut simulation = Simulation::new(&model, Kernel::Sequential)?;
    simulation.run_until(1_000_000_000)?;
    let (saved, save_seconds) = timed(|| simulation.save(&file));
    saved?;
    let (resumed, resume_seconds) = timed(|| Simulation::resume(&model, Kernel::Sequential, &file));
    resumed?;
    Ok(Report::new(if is_resume { resume_seconds } else { save_seconds }, []))
}

#[derive(Clone, Debug)]
struct Visitor;
ports!(Visitor { out OUT: () });

impl Atomic for Visitor {
    fn time_advance(&self) -> Time {
        Time::INFINITY
    }
}

/// Asks at each tick for so many visitors to be replaced.
#[derive(Clone, Debug)]
struct Door {
    replaced: u64,
    at_once: u64,
}
ports!(Door { in IN: () });

impl Atomic for Door {
    const CHANGES_STRUCTURE: bool = true;

    fn time_advance(&self) -> Time {
        Time::TICK
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        for _ in 0..self.at_once {
            cx.request(self.replaced);
            self.replaced += 1;
        }
    }
}

/// Each event is the death of the oldest visitor, a birth, and a link from the newcomer.
pub fn births(alive: u64, at_once: u64, events: u64) -> Result<Report> {
    let mut top = Coupled::new("top");
    let door = top.add("door", Door { replaced: 0, at_once });
    for number in 0..alive {
        let visitor = top.add(format!("v{number}"), Visitor);
        top.link(visitor.output(Visitor::OUT), door.input(Door::IN));
    }
    let model = Model::new(top)?.on_change(move |oldest: &u64, edit| {
        edit.remove(&format!("top.v{oldest}"))?;
        let visitor = edit.add("top", format!("v{}", oldest + alive), Visitor)?;
        edit.link(visitor.output(Visitor::OUT), door.input(Door::IN));
        Ok(())
    });
    let mut simulation = Simulation::new(&model, Kernel::Auto)?;
    let (result, seconds) = timed(|| simulation.run_until(1 + events / at_once));
    result?;
    Ok(Report::new(seconds, [("events", simulation.model().position_limit() as u64 - 1 - alive)]))
}
