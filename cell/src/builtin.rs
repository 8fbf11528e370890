//! The atomic models that come with CD++.
//!
//! Inputs are declared in alphabetical order, which is the order in which a bag is handled.

use crate::diagnostic::Result;
use crate::rules::random::Distribution;
use crate::time::MILLI;
use crate::value::Decimal;
use crate::{Loader, Parameters, Value};
use imminent_formalism::{Atomic, Bag, Codecs, Context, Outputs, Time, ports};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, VecDeque};

pub(crate) fn register(loader: Loader) -> Loader {
    let codecs = Codecs::new().with::<Generator>().with::<Cpu>().with::<Queue>().with::<Transducer>();
    (loader.codecs(codecs.with::<Relay>()))
        .atomic("Generator", Generator::new)
        .atomic("CPU", Cpu::new)
        .atomic("Queue", Queue::new)
        .atomic("Transducer", Transducer::new)
}

/// A distribution of spans, in seconds.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Spans {
    Constant(f64),
    Normal(f64, f64),
    Exponential(f64),
    Poisson(f64),
    Chi(f64),
}

impl Spans {
    fn new(parameters: &Parameters<'_>) -> Result<Spans> {
        let number = |key| parameters.number(key)?.ok_or_else(|| parameters.missing(key));
        let at_least = |key, least: f32| match number(key)? {
            number if number >= least.into() => Ok(number),
            _ => Err(parameters.error(key, format_args!("`{key}` is too small for this distribution"))),
        };
        Ok(match parameters.word("distribution").ok_or_else(|| parameters.missing("distribution"))? {
            "constant" => Spans::Constant(number("value")?),
            "normal" => Spans::Normal(number("mean")?, at_least("deviation", 0.0)?),
            "exponential" => Spans::Exponential(at_least("mean", 0.0)?),
            "poisson" => Spans::Poisson(at_least("mean", 0.0)?),
            "chi" => Spans::Chi(at_least("degreesFreedom", f32::MIN_POSITIVE)?),
            other => {
                let error = parameters.error("distribution", format_args!("unknown distribution `{other}`"));
                return Err(error.suggest(other, ["constant", "normal", "exponential", "poisson", "chi"]));
            }
        })
    }

    fn sample(self, cx: &mut Context<'_>) -> Time {
        let seconds = match self {
            Spans::Constant(value) => f64::from(value as f32),
            Spans::Normal(mean, deviation) => Distribution::Normal.draw(mean, deviation, cx.rng()),
            Spans::Exponential(mean) => Distribution::Exponential.draw(mean, 0.0, cx.rng()),
            Spans::Poisson(mean) => Distribution::Poisson.draw(mean, 0.0, cx.rng()),
            Spans::Chi(freedom) => Distribution::ChiSquared.draw(freedom, 0.0, cx.rng()),
        };
        let span = Time::new((seconds.abs() * 1e9).round() as u64);
        if !span.is_finite() {
            cx.fail(format_args!("a wait of {} s is past the limit of 584 years", Decimal(seconds.abs())));
        }
        span
    }
}

/// The number in `value`, or else the run fails.
fn number(value: &Value, cx: &mut Context<'_>) -> f64 {
    if let Value::Tuple(_) = value {
        cx.fail(format_args!("the job {value} is a tuple, not a number"));
    }
    value.first()
}

/// Outputs one number after another.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Generator {
    spans: Spans,
    next: f64,
    increment: f64,
    remaining: Time,
}

ports!(Generator { in STOP: Value, out OUT: Value });

impl Generator {
    fn new(parameters: &Parameters<'_>) -> Result<Generator> {
        let whole = |key, default| Ok(parameters.number(key)?.map_or(default, f64::trunc));
        let (next, increment) = (whole("initial", 0.0)?, whole("increment", 1.0)?);
        Ok(Generator { spans: Spans::new(parameters)?, next, increment, remaining: Time::ZERO })
    }
}

impl Atomic for Generator {
    fn time_advance(&self) -> Time {
        self.remaining
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, self.next.into());
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.next += self.increment;
        self.remaining = self.spans.sample(cx);
    }

    fn external(&mut self, _: Time, _: Bag<'_, Self>, _: &mut Context<'_>) {
        self.remaining = Time::INFINITY;
    }
}

/// Works on its latest job for a while.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Cpu {
    spans: Spans,
    job: Value,
    remaining: Time,
}

ports!(Cpu { in IN: Value, out OUT: Value });

impl Cpu {
    fn new(parameters: &Parameters<'_>) -> Result<Cpu> {
        Ok(Cpu { spans: Spans::new(parameters)?, job: Value::UNDEFINED, remaining: Time::INFINITY })
    }
}

impl Atomic for Cpu {
    fn time_advance(&self) -> Time {
        self.remaining
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, self.job.clone());
    }

    fn internal(&mut self, _: &mut Context<'_>) {
        self.remaining = Time::INFINITY;
    }

    fn external(&mut self, _: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        for job in bag.on(Self::IN) {
            (self.job, self.remaining) = (number(job, cx).trunc().into(), self.spans.sample(cx));
        }
    }
}

/// Offers its head, and keeps it until told that it is done.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Queue {
    preparation: Time,
    jobs: VecDeque<Value>,
    remaining: Time,
}

ports!(Queue { in DONE: Value, in IN: Value, out OUT: Value });

impl Queue {
    fn new(parameters: &Parameters<'_>) -> Result<Queue> {
        let preparation = parameters.time("preparation")?.ok_or_else(|| parameters.missing("preparation"))?;
        Ok(Queue { preparation, jobs: VecDeque::new(), remaining: Time::INFINITY })
    }
}

impl Atomic for Queue {
    fn time_advance(&self) -> Time {
        self.remaining
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        self.jobs.front().into_iter().for_each(|head| out.send(Self::OUT, head.clone()));
    }

    fn internal(&mut self, _: &mut Context<'_>) {
        self.remaining = Time::INFINITY;
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, _: &mut Context<'_>) {
        self.remaining -= elapsed;
        for _ in bag.on(Self::DONE) {
            self.jobs.pop_front();
            self.remaining = if self.jobs.is_empty() { Time::INFINITY } else { self.preparation };
        }
        for job in bag.on(Self::IN) {
            if self.jobs.is_empty() {
                self.remaining = self.preparation;
            }
            self.jobs.push_back(job.clone());
        }
    }

    fn heap_bytes(&self) -> usize {
        self.jobs.len() * size_of::<Value>()
    }
}

/// Measures the jobs that pass through other models.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Transducer {
    period: Time,
    unit: Time,
    open: BTreeSet<i64>,
    solved: u64,
    /// The integral of the number of open jobs over ticks, up to `last`.
    load: u128,
    last: Time,
    remaining: Time,
}

ports!(Transducer { in ARRIVED: Value, in SOLVED: Value, out THROUGHPUT: Value, out CPUUSAGE: Value });

impl Transducer {
    fn new(parameters: &Parameters<'_>) -> Result<Transducer> {
        let span = |key| match parameters.time(key)? {
            Some(Time::ZERO) => Err(parameters.error(key, format_args!("`{key}` must be more than 0"))),
            span => Ok(span.unwrap_or(Time::new(60_000 * MILLI))),
        };
        let (period, unit, open) = (span("frecuence")?, span("timeUnit")?, BTreeSet::new());
        Ok(Transducer { period, unit, open, solved: 0, load: 0, last: Time::ZERO, remaining: period })
    }

    fn load_after(&self, elapsed: Time) -> u128 {
        self.load + self.open.len() as u128 * u128::from(elapsed.ticks())
    }

    fn pass(&mut self, elapsed: Time) {
        (self.load, self.last) = (self.load_after(elapsed), self.last + elapsed);
        self.remaining -= elapsed;
    }
}

impl Atomic for Transducer {
    fn time_advance(&self) -> Time {
        self.remaining
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        let now = (self.last + self.remaining).ticks() as f64;
        out.send(Self::THROUGHPUT, (self.solved as f64 * self.unit.ticks() as f64 / now).into());
        out.send(Self::CPUUSAGE, (self.load_after(self.remaining) as f64 / now).into());
    }

    fn internal(&mut self, _: &mut Context<'_>) {
        self.pass(self.remaining);
        self.remaining = self.period;
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.pass(elapsed);
        for job in bag.on(Self::ARRIVED) {
            if job.first().is_nan() || !self.open.insert(number(job, cx) as i64) {
                cx.fail(format_args!("the job {job} arrived twice, or has no number"));
            }
        }
        for job in bag.on(Self::SOLVED) {
            if job.first().is_nan() || !self.open.remove(&(number(job, cx) as i64)) {
                cx.fail(format_args!("the job {job} was solved, but never arrived"));
            }
            self.solved += 1;
        }
    }

    fn heap_bytes(&self) -> usize {
        self.open.len() * 2 * size_of::<i64>()
    }
}

/// Stands in a link from a coupled model's input to its own output, which Parallel DEVS does not have.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Relay(Vec<Value>);

ports!(Relay { in IN: Value, out OUT: Value });

impl Atomic for Relay {
    fn time_advance(&self) -> Time {
        if self.0.is_empty() { Time::INFINITY } else { Time::ZERO }
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        self.0.iter().for_each(|value| out.send(Self::OUT, value.clone()));
    }

    fn internal(&mut self, _: &mut Context<'_>) {
        self.0.clear();
    }

    fn external(&mut self, _: Time, bag: Bag<'_, Self>, _: &mut Context<'_>) {
        self.0.extend(bag.on(Self::IN).cloned());
    }
}
