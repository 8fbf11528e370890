//! The small recorded table models, each as it is and with atomics that fail.

use imminent_formalism::kernel::Input;
use imminent_formalism::{Atomic, Bag, Context, Interface, Model, Outputs, Payload, Ports, Stamp, Time};
use imminent_models::table::{TableAtomic, TableModel};
use std::path::Path;

#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub model: Model,
    pub inputs: Vec<Input>,
    pub until: Stamp,
}

/// Fails in about one state of `period`, which may be one that only speculation reaches.
#[derive(Clone, Debug)]
struct Fragile {
    inner: TableAtomic,
    period: u32,
}

impl Fragile {
    fn check(&self, cx: &mut Context<'_>) {
        if self.inner.memory().is_multiple_of(self.period) {
            cx.fail("a forbidden state");
        }
    }
}

impl Interface for Fragile {
    fn ports(&self) -> Ports {
        self.inner.ports()
    }
}

impl Atomic for Fragile {
    fn time_advance(&self) -> Time {
        self.inner.time_advance()
    }

    fn output(&self, outputs: &mut Outputs<'_, Self>) {
        self.inner.output(&mut outputs.cast());
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.inner.internal(cx);
        self.check(cx);
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.inner.external(elapsed, bag.cast(), cx);
        self.check(cx);
    }

    fn confluent(&mut self, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.inner.confluent(bag.cast(), cx);
        self.check(cx);
    }

    fn report(&self) -> Payload {
        self.inner.report()
    }
}

pub fn cases() -> Vec<Case> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../models/cases");
    let mut names: Vec<String> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.retain(|name| name.ends_with(".json") && !name.starts_with("medium") && !name.starts_with("large"));
    names.sort();
    let variants = |name: String| {
        let table = TableModel::read(folder.join(&name)).unwrap();
        let (inputs, until) = (table.kernel_inputs(), Stamp::at(table.end()));
        let plain = Case { name, model: table.build().unwrap(), inputs, until };
        let fragile = [3, 29].map(|period| Case {
            name: format!("{}, failing in one state of {period},", plain.name),
            model: table.build_with(|_, inner| Fragile { inner, period }).unwrap(),
            ..plain.clone()
        });
        std::iter::once(plain).chain(fragile)
    };
    names.into_iter().flat_map(variants).collect()
}
