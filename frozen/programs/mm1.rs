//! Example 3: an M/M/1 queue, with random numbers, figures and replications. Its mean wait is tested
//! against theory.

use imminent::prelude::*;
use std::collections::VecDeque;

/// A tick is a microsecond.
const SECOND: f64 = 1e6;
const ARRIVAL_RATE: f64 = 0.7;
const SERVICE_RATE: f64 = 1.0;
/// The queue starts empty, so the first waits are too short to count.
const WARM_UP: Time = Time::new(200_000_000);
const END: Time = Time::new(20_000_000_000);

fn exponential(cx: &mut Context, rate: f64) -> Time {
    Time::new(cx.rng().exponential(SECOND / rate).round() as u64)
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
    served: u64,
    waited: Time,
}
ports!(Server { in CUSTOMER: () });

impl Server {
    fn serve_next(&mut self, cx: &mut Context) {
        self.service_left = self.queue.pop_front().map(|arrival| {
            if arrival >= WARM_UP {
                self.served += 1;
                self.waited += cx.now() - arrival;
            }
            exponential(cx, SERVICE_RATE)
        });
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
        figures.add("customers", self.served as f64);
        figures.add("mean wait", self.waited.ticks() as f64 / SECOND / self.served as f64);
    }
}

fn main() -> Result<(), Error> {
    let mut top = Coupled::new("shop");
    let (arrivals, server) = (top.add("arrivals", Arrivals::default()), top.add("server", Server::default()));
    top.link(arrivals.output(Arrivals::CUSTOMER), server.input(Server::CUSTOMER));

    let estimates = Replications::new(&Model::new(top)?, 40).until(END).confidence(0.99).run()?;
    let theory = ARRIVAL_RATE / (SERVICE_RATE * (SERVICE_RATE - ARRIVAL_RATE));
    println!("{estimates}\ntheory     {theory:.3}");

    let wait = estimates.get("mean wait").unwrap();
    assert!(wait.covers(theory) && wait.half_width < 0.04 * theory);
    Ok(())
}
