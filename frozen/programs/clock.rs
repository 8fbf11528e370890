//! Example 1: one atomic, and its trace as CSV.

use imminent::observe::Csv;
use imminent::prelude::*;

#[derive(Clone, Debug)]
struct Clock(u32);
ports!(Clock { out TICK: u32 });

impl Atomic for Clock {
    fn time_advance(&self) -> Time {
        Time::new(10)
    }
    fn output(&self, out: &mut Outputs<Self>) {
        out.send(Self::TICK, self.0);
    }
    fn internal(&mut self, _: &mut Context) {
        self.0 += 1;
    }
}

fn main() -> Result<(), Error> {
    let mut simulation = Simulation::new(&Model::of_atomic("clock", Clock(0))?, Kernel::Auto)?;
    simulation.run(Run::new().until(35).observe(&mut Csv::new(std::io::stdout())))?;
    assert_eq!(simulation.counts().internal, 3);
    Ok(())
}
