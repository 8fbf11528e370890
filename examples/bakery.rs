//! A whole command: `cargo run --example bakery -- run bakery:ovens=3 --trace -`, or `-- --help`.
//!
//! `main` registers a model with two keys. It also gives CD++ files a rule function and an atomic of their own.

use imminent::cell::Value;
use imminent::command::{Command, Key, Recipe, Settings};
use imminent::prelude::*;
use serde::{Deserialize, Serialize};
use std::process::ExitCode;

/// A tick is a second.
const MINUTE: u64 = 60;

/// Bakes one batch after another.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Oven {
    baking: Time,
    batches: u32,
}
ports!(Oven { out LOAVES: Value });

impl Atomic for Oven {
    fn time_advance(&self) -> Time {
        self.baking
    }
    fn output(&self, out: &mut Outputs<Self>) {
        out.send(Self::LOAVES, Value::from(12.0));
    }
    fn internal(&mut self, _: &mut Context) {
        self.batches += 1;
    }
}

/// Sells a loaf to each customer, while it has any.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Counter {
    loaves: u32,
    sold: u32,
    next_customer: Time,
}
ports!(Counter { in LOAVES: Value });

impl Atomic for Counter {
    fn time_advance(&self) -> Time {
        if self.loaves > 0 { self.next_customer } else { Time::INFINITY }
    }
    fn internal(&mut self, cx: &mut Context) {
        self.loaves -= 1;
        self.sold += 1;
        self.next_customer = Time::new(cx.rng().below(4 * MINUTE));
    }
    fn external(&mut self, elapsed: Time, bag: Bag<Self>, _: &mut Context) {
        if self.loaves > 0 {
            self.next_customer -= elapsed;
        }
        self.loaves += bag.on(Self::LOAVES).map(|batch| batch.first() as u32).sum::<u32>();
    }
    fn figures(&self, figures: &mut Figures) {
        figures.add("sold", self.sold.into());
    }
}

/// What checkpoints and MPI need to know.
fn codecs() -> Codecs {
    Codecs::new().with::<Oven>().with::<Counter>().with::<Value>()
}

fn bakery(keys: &Settings) -> Result<Model, Box<dyn std::error::Error>> {
    let baking = Time::new(u64::from(keys.count("baking")) * MINUTE);
    let mut top = Coupled::new("bakery");
    let ovens = top.add_family("oven", keys.count("ovens") as usize, move |_| Oven { baking, batches: 0 });
    let counter = top.add("counter", Counter::default());
    top.link(ovens.output(Oven::LOAVES), counter.input(Counter::LOAVES)).delay(2 * MINUTE);
    Ok(Model::new(top)?.with_codecs(codecs()))
}

/// Registers all that is ours, and hands over to the command line.
pub fn main() -> ExitCode {
    let bakery = Recipe::new("bakery", "ovens that supply a counter", bakery)
        .key(Key::count("ovens", "2", 1..=1_000, "ovens that bake side by side"))
        .key(Key::count("baking", "45", 1..=600, "the minutes that a batch takes"))
        .unit("min", MINUTE)
        .until(480);
    Command::new("bakery")
        .model(bakery)
        .loader(|loader| loader.function("dozens", 1, |loaves| loaves[0] / 12.0).codecs(codecs()))
        .loader(|loader| {
            loader.atomic("Oven", |keys| {
                Ok(Oven { baking: keys.time("baking")?.ok_or_else(|| keys.missing("baking"))?, batches: 0 })
            })
        })
        .main()
}
