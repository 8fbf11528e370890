//! Example 4: a family of atomics on many cores. It checks the model on every kernel, then switches
//! kernel in mid-run and resumes a checkpoint under a third.

use imminent::prelude::*;
use serde::{Deserialize, Serialize};
use std::io::Cursor;

const STATIONS: usize = 64;

/// Holds its tokens for a random time, then passes them all on.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Station {
    tokens: u32,
    left: Time,
    passes: u64,
}
ports!(Station { in IN: u32, out OUT: u32 });

impl Atomic for Station {
    fn time_advance(&self) -> Time {
        self.left
    }
    fn output(&self, out: &mut Outputs<Self>) {
        if self.tokens > 0 {
            out.send(Self::OUT, self.tokens);
        }
    }
    fn internal(&mut self, cx: &mut Context) {
        self.passes += u64::from(std::mem::take(&mut self.tokens));
        self.left = Time::new(1 + cx.rng().below(20));
    }
    fn external(&mut self, elapsed: Time, bag: Bag<Self>, _: &mut Context) {
        self.tokens += bag.on(Self::IN).sum::<u32>();
        self.left -= elapsed;
    }
    fn figures(&self, figures: &mut Figures) {
        figures.add("passes", self.passes as f64);
    }
}

fn main() -> Result<(), Error> {
    let mut top = Coupled::new("ring");
    let stations = top.add_family("station", STATIONS, |_| Station { tokens: 1, left: Time::TICK, passes: 0 });
    // The delay is lookahead: it lets conservative kernels run ten ticks without a word to each other.
    let next = Rule::each(|station| [(station + 1) % STATIONS]);
    top.link(stations.output(Station::OUT), stations.input(Station::IN)).rule(next).delay(10);
    let model = Model::new(top)?.with_codecs(Codecs::new().with::<Station>());

    let check = Check::new(&model).until(300);
    check.determinism()?;
    let report = check.run()?;
    println!("{report}\n");
    assert!(report.passed());

    let mut simulation = Simulation::new(&model, Options::new().kernel(Kernel::TimeWarp).threads(2))?;
    simulation.run_until(1_000)?;
    simulation.switch(simulation.options().kernel(Kernel::Cmb))?;
    simulation.run_until(2_000)?;
    let mut checkpoint = Vec::new();
    simulation.write_checkpoint(&mut checkpoint)?;
    simulation.run_until(3_000)?;
    let statistics = simulation.statistics();
    println!("{} rollbacks, then {} null messages", statistics.rollbacks, statistics.null_messages);

    let mut resumed = Simulation::read_checkpoint(&model, Kernel::Sequential, Cursor::new(checkpoint))?;
    resumed.run_until(3_000)?;
    println!("{:?} either way", resumed.figures()?);
    assert_eq!(resumed.figures()?, simulation.figures()?);
    Ok(())
}
