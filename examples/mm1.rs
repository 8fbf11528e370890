//! Example 3: an M/M/1 queue, with random numbers, figures and replications. Its mean wait is tested
//! against theory.

use imminent::kit::{SECOND, Tally};
use imminent::prelude::*;
use std::collections::VecDeque;

/// Customers a second.
const ARRIVAL_RATE: f64 = 0.7;
const SERVICE_RATE: f64 = 1.0;
/// The queue starts empty, so the first waits are too short to count.
const WARM_UP: Time = SECOND.times(200);
const END: Time = SECOND.times(20_000);

fn exponential(cx: &mut Context, rate: f64) -> Time {
    cx.rng().exponential(1.0 / rate) * SECOND
}

#[derive(Clone, Debug, Default)]
struct Arrivals {
    gap: Time,
}
ports!(Arrivals { out CUSTOMER: () });

impl Atomic for Arrivals {
    fn start(&mut self, cx: &mut Context) {
        self.internal(cx);
    }
    fn time_advance(&self) -> Time {
        self.gap
    }
    fn output(&self, out: &mut Outputs<Self>) {
        out.send(Self::CUSTOMER, ());
    }
    fn internal(&mut self, cx: &mut Context) {
        self.gap = exponential(cx, ARRIVAL_RATE);
    }
}

#[derive(Clone, Debug, Default)]
struct Server {
    /// When each waiting customer came.
    queue: VecDeque<Time>,
    service_left: Option<Time>,
    waits: Tally,
}
ports!(Server { in CUSTOMER: () });

impl Server {
    fn serve_next(&mut self, cx: &mut Context) {
        self.service_left = None;
        if let Some(arrival) = self.queue.pop_front() {
            self.waits.record(cx.now(), (cx.now() - arrival) / SECOND);
            self.service_left = Some(exponential(cx, SERVICE_RATE));
        }
    }
}

impl Atomic for Server {
    fn time_advance(&self) -> Time {
        self.service_left.unwrap_or(Time::INFINITY)
    }
    fn internal(&mut self, cx: &mut Context) {
        self.serve_next(cx);
    }
    fn external(&mut self, elapsed: Time, bag: Bag<Self>, cx: &mut Context) {
        self.queue.extend(bag.on(Self::CUSTOMER).map(|()| cx.now()));
        match &mut self.service_left {
            Some(left) => *left -= elapsed,
            None => self.serve_next(cx),
        }
    }
    fn figures(&self, figures: &mut Figures) {
        figures.add("customers", self.waits.count() as f64);
        self.waits.report("mean wait", figures);
    }
}

fn main() -> Result<(), Error> {
    let mut top = Coupled::new("shop");
    let arrivals = top.add("arrivals", Arrivals::default());
    let server = top.add("server", Server { waits: Tally::new().after(WARM_UP), ..Server::default() });
    top.link(arrivals.output(Arrivals::CUSTOMER), server.input(Server::CUSTOMER));

    let estimates = Replications::new(&Model::new(top)?, 40).until(END).confidence(0.99).run()?;
    let theory = ARRIVAL_RATE / (SERVICE_RATE * (SERVICE_RATE - ARRIVAL_RATE));
    println!("{estimates}\ntheory     {theory:.3}");

    let wait = estimates.get("mean wait").unwrap();
    assert!(wait.covers(theory) && wait.half_width < 0.04 * theory);
    Ok(())
}
