//! Example 2: a generator, a processor that drops jobs while it is busy, and a collector.
use imminent::prelude::*;

#[derive(Clone, Debug)]
struct Generator(u32);
ports!(Generator { out JOB: u32 });

impl Atomic for Generator {
    fn time_advance(&self) -> Time {
        Time::new(3)
    }
    fn output(&self, out: &mut Outputs<Self>) {
        out.send(Self::JOB, self.0);
    }
    fn internal(&mut self, _: &mut Context) {
        self.0 += 1;
    }
}

#[derive(Clone, Debug)]
struct Processor(Option<(u32, Time)>); // The job in hand, and the time that it still needs.
ports!(Processor { in JOB: u32, out DONE: u32 });

impl Atomic for Processor {
    fn time_advance(&self) -> Time {
        self.0.map_or(Time::INFINITY, |(_, left)| left)
    }
    fn output(&self, out: &mut Outputs<Self>) {
        self.0.iter().for_each(|&(job, _)| out.send(Self::DONE, job));
    }
    fn internal(&mut self, _: &mut Context) {
        self.0 = None;
    }
    fn external(&mut self, elapsed: Time, bag: Bag<Self>, _: &mut Context) {
        match &mut self.0 {
            Some((_, left)) => *left -= elapsed,
            None => self.0 = bag.on(Self::JOB).next().map(|&job| (job, Time::new(5))),
        }
    }
}

#[derive(Clone, Debug)]
struct Collector(Vec<u32>);
ports!(Collector { in DONE: u32 });

impl Atomic for Collector {
    fn time_advance(&self) -> Time {
        Time::INFINITY
    }
    fn external(&mut self, _: Time, bag: Bag<Self>, _: &mut Context) {
        self.0.extend(bag.on(Self::DONE));
    }
}

fn main() -> Result<(), Error> {
    let mut top = Coupled::new("top");
    let generator = top.add("generator", Generator(0));
    let processor = top.add("processor", Processor(None));
    let collector = top.add("collector", Collector(Vec::new()));
    top.link(generator.output(Generator::JOB), processor.input(Processor::JOB));
    top.link(processor.output(Processor::DONE), collector.input(Collector::DONE));

    let mut simulation = Simulation::new(&Model::new(top)?, Kernel::Auto)?;
    simulation.run_until(30)?;
    let done = &simulation.state(collector).unwrap().0;
    println!("jobs done: {done:?}");
    assert_eq!(done, &[0, 2, 4, 6]);
    Ok(())
}
