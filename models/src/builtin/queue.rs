//! Queue: a generator, one long chain of servers in nested coupled models, and a collector.

use super::{Builtin, FINE_TICKS, Key, Spec, SpecError, spend};
use imminent_formalism::{
    Atomic, Bag, Codecs, Context, Coupled, Figures, InputPort, Model, OutputPort, Outputs, Payload, Rule, Time, ports,
};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

pub(super) const QUEUE: Builtin = Builtin {
    name: "queue",
    help: "Queue: a pipeline of servers, fed one job a time unit, with no cycle and no link delay",
    keys: &[
        Key::count("width", "100", 1..=1 << 24, "servers in each level"),
        Key::count("depth", "4", 1..=Model::DEPTH_LIMIT as u32 - 1, "levels"),
        Key::flag("random", "true", "whether a service takes from 0.1 to 1 at random, not exactly 1"),
        Key::flag("lookahead", "false", "whether servers promise their shortest service as lookahead"),
        Key::count("work", "0", 0..=u32::MAX, "rounds of computation for each service"),
    ],
    ticks_per_unit: FINE_TICKS,
    until: Some(10_000),
    build,
};

/// The time between jobs. No service takes longer, so no queue grows without bound.
const PERIOD: Time = Time::new(FINE_TICKS);
const SHORTEST_RANDOM_SERVICE: Time = Time::new(FINE_TICKS / 10);

type Job = u64;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Generator {
    made: Job,
}

ports!(Generator { out OUT: Job });

impl Atomic for Generator {
    fn time_advance(&self) -> Time {
        PERIOD
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, self.made);
    }

    fn internal(&mut self, _cx: &mut Context<'_>) {
        self.made += 1;
    }

    fn report(&self) -> Payload {
        Payload::new(self.made)
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Service {
    shortest: Time,
    promised: bool,
    work: u32,
}

/// Serves jobs one at a time, in order of arrival.
#[derive(Debug, Serialize, Deserialize)]
struct Server {
    /// What is left of the present service; infinity while idle.
    remaining: Time,
    job: Job,
    waiting: VecDeque<Job>,
    served: u64,
    digest: u64,
    service: Service,
}

ports!(Server { in IN: Job, out OUT: Job });

impl Server {
    fn new(service: Service) -> Server {
        Server { remaining: Time::INFINITY, job: 0, waiting: VecDeque::new(), served: 0, digest: 0, service }
    }

    fn begin(&mut self, job: Job, cx: &mut Context<'_>) {
        let shortest = self.service.shortest.ticks();
        self.job = job;
        self.remaining = Time::new(shortest + cx.rng().below(PERIOD.ticks() - shortest));
    }
}

impl Atomic for Server {
    fn time_advance(&self) -> Time {
        self.remaining
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, self.job);
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.served += 1;
        self.digest = spend(self.digest ^ self.job, self.service.work);
        match self.waiting.pop_front() {
            Some(job) => self.begin(job, cx),
            None => self.remaining = Time::INFINITY,
        }
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.remaining -= elapsed;
        for &job in bag.on(Self::IN) {
            if self.remaining.is_finite() { self.waiting.push_back(job) } else { self.begin(job, cx) }
        }
    }

    fn lookahead(&self) -> Time {
        if self.service.promised { self.service.shortest } else { Time::ZERO }
    }

    fn report(&self) -> Payload {
        Payload::new(self.served)
    }

    fn figures(&self, figures: &mut Figures) {
        figures.add("events", self.served as f64);
    }

    fn heap_bytes(&self) -> usize {
        self.waiting.capacity() * size_of::<Job>()
    }
}

impl Clone for Server {
    fn clone(&self) -> Self {
        Server { waiting: self.waiting.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.waiting.clone_from(&source.waiting);
        *self = Server { waiting: std::mem::take(&mut self.waiting), ..*source };
    }
}

/// Counts finished jobs, and fails the run if one is lost, repeated or overtaken.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Collector {
    finished: Job,
}

ports!(Collector { in IN: Job });

impl Atomic for Collector {
    fn time_advance(&self) -> Time {
        Time::INFINITY
    }

    fn external(&mut self, _elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        for &job in bag.on(Self::IN) {
            if job != self.finished {
                cx.fail(format_args!("job {job} came in place of job {}", self.finished));
            }
            self.finished += 1;
        }
    }

    fn report(&self) -> Payload {
        Payload::new(self.finished)
    }

    fn figures(&self, figures: &mut Figures) {
        figures.add("jobs", self.finished as f64);
    }
}

struct Level {
    coupled: Coupled,
    input: InputPort<Job>,
    output: OutputPort<Job>,
}

/// A chain of servers, followed by the next level if there is one.
fn level(width: usize, service: Service, next: Option<Level>) -> Level {
    let mut coupled = Coupled::new("stage");
    let (input, output) = (coupled.add_input("in"), coupled.add_output("out"));
    let servers = coupled.add_family("server", width, move |_| Server::new(service));
    coupled.link(input, servers.member(0).input(Server::IN));
    coupled.link(servers.output(Server::OUT), servers.input(Server::IN)).rule(Rule::each(|server| [server + 1]));
    let mut last = servers.member(width - 1).output(Server::OUT);
    if let Some(next) = next {
        let nested = coupled.add_coupled(next.coupled);
        coupled.link(last, nested.input(next.input));
        last = nested.output(next.output);
    }
    coupled.link(last, output);
    Level { coupled, input, output }
}

fn build(spec: &Spec) -> Result<Model, SpecError> {
    let (width, depth) = (spec.settings().count("width"), spec.settings().count("depth"));
    spec.limit("atomics", &[width.into(), depth.into()], 1 << 27)?;
    let shortest = if spec.settings().flag("random") { SHORTEST_RANDOM_SERVICE } else { PERIOD };
    let service =
        Service { shortest, promised: spec.settings().flag("lookahead"), work: spec.settings().count("work") };
    let around = |next| level(width as usize, service, next);
    let first = (1..depth).fold(around(None), |next, _| around(Some(next)));

    let mut top = Coupled::new("queue");
    let generator = top.add("generator", Generator { made: 0 });
    let stages = top.add_coupled(first.coupled);
    let collector = top.add("collector", Collector { finished: 0 });
    top.link(generator.output(Generator::OUT), stages.input(first.input));
    top.link(stages.output(first.output), collector.input(Collector::IN));
    Ok(Model::new(top)?.with_codecs(Codecs::new().with::<Generator>().with::<Server>().with::<Collector>()))
}
