//! Checkpoints of a model that changes its structure, with mail on its way and a request not yet granted.
//!
//! With the argument `record` it writes the files that it otherwise checks.

use imminent::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Change {
    Hire(u32),
    Retire(u32),
    Team,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Worker {
    number: u32,
    jobs: u32,
    heard: u64,
    left: Time,
}
ports!(Worker { in NEWS: u64, out DONE: u64 });

fn worker(number: u32) -> Worker {
    Worker { number, jobs: 0, heard: 0, left: Time::ZERO }
}

impl Atomic for Worker {
    const CHANGES_STRUCTURE: bool = true;

    fn start(&mut self, cx: &mut Context) {
        self.left = Time::new(3 + cx.rng().below(9));
    }
    fn time_advance(&self) -> Time {
        self.left
    }
    fn output(&self, out: &mut Outputs<Self>) {
        out.send(Self::DONE, self.heard % 97 + u64::from(self.number));
    }
    fn internal(&mut self, cx: &mut Context) {
        self.jobs += 1;
        self.left = Time::new(if self.jobs == 2 { 0 } else { 3 + cx.rng().below(9) });
        match self.jobs {
            2 if self.number < 100 => cx.request(Change::Hire(self.number + 1)),
            6 if (1..100).contains(&self.number) => cx.request(Change::Retire(self.number)),
            _ => {}
        }
    }
    fn external(&mut self, elapsed: Time, bag: Bag<Self>, _: &mut Context) {
        self.left -= elapsed;
        self.heard = bag.on(Self::NEWS).fold(self.heard, |heard, news| (heard * 31 + news) % 1_000_003);
    }
}

fn model() -> Result<Model, Error> {
    let mut firm = Coupled::new("firm");
    let (news, done) = (firm.add_input::<u64>("news"), firm.add_output::<u64>("done"));
    let founder = firm.add("w0", worker(0));
    firm.link(news, founder.input(Worker::NEWS));
    firm.link(founder.output(Worker::DONE), done);
    let model = Model::new(firm)?.with_codecs(Codecs::new().with::<Worker>().with::<Change>());
    Ok(model.on_change(move |change: &Change, edit| {
        let new = match *change {
            Change::Hire(number) => edit.add("firm", format!("w{number}"), worker(number))?,
            Change::Team => edit.add_family("firm", "team", 3, |member| worker(100 + member as u32))?,
            Change::Retire(number) => return edit.remove(&format!("firm.w{number}")),
        };
        edit.link(founder.output(Worker::DONE), new.input(Worker::NEWS)).delay(13);
        edit.link(new.output(Worker::DONE), founder.input(Worker::NEWS)).delay(7);
        Ok(())
    }))
}

fn following(model: &Model, kernel: Kernel, checkpoint: &str) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    let mut csv = imminent::observe::Csv::new(Vec::new());
    Simulation::resume(model, kernel, checkpoint)?.run(Run::new().until(220).observe(&mut csv))?;
    Ok(csv.into_inner()?)
}

fn record(model: &Model) -> Result<(), Box<dyn std::error::Error>> {
    let mut simulation = Simulation::new(model, Options::new().kernel(Kernel::Reference).seed(5))?;
    simulation.inject_any(imminent::PortId::new(0), Time::new(170), imminent::Payload::new(9u64))?;
    simulation.run_until(30)?;
    simulation.change(Change::Team)?;
    simulation.run_until(120)?;
    simulation.save("checkpoints/changed.checkpoint")?;
    while simulation.frontier().microstep() == 0 {
        simulation.step()?;
    }
    simulation.save("checkpoints/requested.checkpoint")?;
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = model()?;
    let is_recording = std::env::args().any(|argument| argument == "record");
    if is_recording {
        record(&model)?;
    }
    for name in ["changed", "requested"] {
        let (checkpoint, trace) = (format!("checkpoints/{name}.checkpoint"), format!("checkpoints/{name}.csv"));
        if is_recording {
            std::fs::write(&trace, following(&model, Kernel::Reference, &checkpoint)?)?;
        }
        for &kernel in Kernel::ALL {
            assert!(following(&model, kernel, &checkpoint)? == std::fs::read(&trace)?, "{name} on {kernel}");
        }
    }
    Ok(())
}
