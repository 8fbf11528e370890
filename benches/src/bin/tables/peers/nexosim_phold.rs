//! PHOLD on NeXosim. A tick is a nanosecond, and an event that moves is scheduled by its receiver.

use super::{Draws, EVENTS, LPS, TICKS};
use crate::job::{Report, timed};
use anyhow::{Result, anyhow};
use nexosim::model::{Context, Model, schedulable};
use nexosim::ports::Output;
use nexosim::simulation::{Mailbox, SimInit};
use nexosim::time::MonotonicTime;
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

static HANDLED: AtomicU64 = AtomicU64::new(0);

#[derive(Serialize, Deserialize)]
struct Process {
    /// One for each receiver.
    outputs: Vec<Output<u64>>,
    draws: Draws,
}

#[Model]
impl Process {
    #[nexosim(init)]
    async fn init(&mut self, cx: &Context<Self>) {
        for _ in 0..EVENTS {
            let delay = self.draws.delay();
            self.receive(delay, cx);
        }
    }

    fn receive(&mut self, delay: u64, cx: &Context<Self>) {
        cx.schedule_event(Duration::from_nanos(delay), schedulable!(Self::handle), ()).expect("a delay is positive");
    }

    #[nexosim(schedulable)]
    async fn handle(&mut self, _event: (), cx: &Context<Self>) {
        // One thread, so the count needs no locked instruction.
        HANDLED.store(HANDLED.load(Relaxed) + 1, Relaxed);
        match (self.draws.receiver(), self.draws.delay()) {
            (Some(receiver), delay) => self.outputs[receiver].send(delay).await,
            (None, delay) => self.receive(delay, cx),
        }
    }
}

pub fn run(until: u64) -> Result<Report> {
    let mailboxes: Vec<Mailbox<Process>> = (0..LPS).map(|_| Mailbox::new()).collect();
    let connected = |mailbox| {
        let mut output = Output::new();
        output.connect(Process::receive, mailbox);
        output
    };
    let outputs: Vec<Output<u64>> = mailboxes.iter().map(connected).collect();
    let bench = mailboxes.into_iter().enumerate().fold(SimInit::with_num_threads(1), |bench, (lp, mailbox)| {
        bench.add_model(Process { outputs: outputs.clone(), draws: Draws::of(lp) }, mailbox, &lp.to_string())
    });
    let mut simulation = bench.init(MonotonicTime::EPOCH).map_err(|error| anyhow!("{error}"))?;
    // Its deadline is inclusive.
    let (result, seconds) = timed(|| simulation.step_until(Duration::from_nanos(until * TICKS - 1)));
    result.map_err(|error| anyhow!("{error}"))?;
    Ok(Report::new(seconds, [("events", HANDLED.load(Relaxed))]))
}
