//! Cell spaces whose rule is in Rust, with inputs, outputs and links from one to the next.

use super::Built;
use super::probe::{Effect, Flaw, Habits, Nature, Probe, mix};
use super::tiling::{Tiling, tuning};
use imminent_cell::typed::{Cell, Delay, Grid, Neighbourhood, State, View};
use imminent_formalism::kernel::Input;
use imminent_formalism::{Coupled, Model, Payload, PortId, Rule, Time};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Cells are named by their index, modulo the size of a grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Grids {
    pub(crate) content: ContentType,
    pub(crate) shape: Vec<usize>,
    pub(crate) layers: Vec<Layer>,
    /// The times of inputs, which set the `entries` of the first layer.
    pub(crate) inputs: Vec<u32>,
    pub(crate) entries: Vec<usize>,
    /// The cell of the last layer that is linked to the root's output.
    pub(crate) exit: Option<usize>,
    pub(crate) tiling: Option<Tiling>,
    pub(crate) until: u32,
    /// When an ordinary atomic, which comes after all cells by position, fails.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) bystander: Option<u32>,
}

/// What the cells hold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ContentType {
    Byte,
    /// Among them are NaN, which differs from itself, and two zeros, which do not.
    Float,
    Text,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Layer {
    pub(crate) stencil: Stencil,
    pub(crate) wrapped: bool,
    pub(crate) inertial: bool,
    /// The share of the cells that do not start at 0.
    pub(crate) percent: u32,
    pub(crate) input_delay: u32,
    pub(crate) lookahead: u32,
    pub(crate) rule: GridRule,
    /// How the layer before it sets its cells.
    pub(crate) feed: Option<Feed>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Stencil {
    Moore(u8),
    VonNeumann(u8),
    Listed(Vec<Vec<i32>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Feed {
    /// The one cell that is linked. Otherwise each is linked to its like.
    pub(crate) cell: Option<usize>,
    pub(crate) delay: u32,
}

/// A rule that hashes what it sees. The hash picks the next value and the delay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GridRule {
    pub(crate) values: u32,
    /// `None` is infinity.
    pub(crate) delays: Vec<Option<u32>>,
    /// Whether a cell among zeros stays as it is, so that activity spreads as a front.
    pub(crate) rests: bool,
    pub(crate) reads_offsets: bool,
    pub(crate) reads_place_and_time: bool,
    pub(crate) random: bool,
    /// It strikes some cells from this time on.
    pub(crate) mishap: Option<(u32, Mishap)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Mishap {
    Fail,
    Panic,
    StrayOffset,
    Overflow,
}

pub(super) trait Content: State + Sync + Serialize + DeserializeOwned {
    fn of(number: u64) -> Self;
    fn number(&self) -> u64;
}

impl Content for u8 {
    fn of(number: u64) -> u8 {
        number as u8
    }

    fn number(&self) -> u64 {
        u64::from(*self)
    }
}

impl Content for u64 {
    fn of(number: u64) -> u64 {
        number
    }

    fn number(&self) -> u64 {
        *self
    }
}

impl Content for f64 {
    fn of(number: u64) -> f64 {
        match number {
            3 => -0.0,
            4 => f64::NAN,
            _ => number as f64 / 2.0,
        }
    }

    fn number(&self) -> u64 {
        self.to_bits()
    }
}

impl Content for String {
    fn of(number: u64) -> String {
        "x".repeat(number as usize % 64)
    }

    fn number(&self) -> u64 {
        self.len() as u64
    }
}

impl GridRule {
    fn next<S: Content>(&self, cell: &mut View<S>, dimensions: usize, unit: u64) -> Option<(S, Time)> {
        let own = cell.value().number();
        if self.rests && own == 0 && cell.neighbours().all(|value| value.number() == 0) {
            return None;
        }
        let mut hash = cell.neighbours().fold(mix(own, 1), |hash, value| hash.rotate_left(7) ^ value.number());
        if self.reads_offsets {
            for (offset, value) in cell.with_offsets() {
                hash = offset.iter().fold(mix(hash, value.number()), |hash, &step| mix(hash, step as u64));
                let again = cell.at(offset).map_or(0, S::number);
                hash = mix(hash, again);
            }
        }
        if self.reads_place_and_time {
            hash = (0..=dimensions)
                .fold(mix(hash, cell.now().ticks()), |hash, axis| mix(hash, cell.coordinate(axis) as u64));
        }
        hash = mix(hash, if self.random { cell.rng().bits() } else { 0 });

        let delay = self.delays.get((hash >> 32) as usize % self.delays.len().max(1)).copied().flatten();
        let mut delay = delay.map_or(Time::INFINITY, |units| Time::new(u64::from(units).saturating_mul(unit)));
        let is_struck = |&(from, _): &(u32, Mishap)| cell.now().ticks() >= u64::from(from) && (hash >> 16) % 4 == 0;
        match self.mishap.filter(is_struck).map(|(_, mishap)| mishap) {
            Some(Mishap::Fail) => cell.fail(format_args!("failed with hash {hash}")),
            Some(Mishap::Panic) => panic!("hash {hash}"),
            Some(Mishap::StrayOffset) => _ = cell.at(&vec![1_000; dimensions]),
            Some(Mishap::Overflow) => delay = Time::new(u64::MAX - 1),
            None => {}
        }
        ((hash >> 48) % 8 > 0).then(|| (S::of(hash % u64::from(self.values.max(1))), delay))
    }
}

impl Layer {
    /// The grid's delays are in units of `unit` ticks.
    pub(super) fn grid<S: Content>(&self, prefix: char, number: usize, shape: &[usize], unit: u64) -> Grid<S> {
        let (rule, percent, dimensions) = (self.rule.clone(), self.percent, shape.len());
        let values = u64::from(rule.values.max(1));
        let initial = move |at: &[usize]| {
            let hash = at.iter().fold(number as u64, |hash, &coordinate| mix(hash, coordinate as u64));
            S::of(if hash % 100 < u64::from(percent) { 1 + (hash >> 32) % values } else { 0 })
        };
        let neighbourhood = match &self.stencil {
            Stencil::Moore(radius) => Neighbourhood::moore((*radius).into()),
            Stencil::VonNeumann(radius) => Neighbourhood::von_neumann((*radius).into()),
            Stencil::Listed(offsets) => Neighbourhood::of(offsets),
        };
        let next = move |cell: &mut View<S>| rule.next(cell, dimensions, unit);
        Grid::new(format!("{prefix}{number}"), shape, initial, next)
            .neighbourhood(neighbourhood)
            .wrapped(self.wrapped)
            .delay(if self.inertial { Delay::Inertial } else { Delay::Transport })
            .input_delay(u64::from(self.input_delay).saturating_mul(unit))
            .lookahead(u64::from(self.lookahead).saturating_mul(unit))
    }
}

impl Grids {
    fn cells(&self) -> usize {
        self.shape.iter().copied().fold(1, usize::saturating_mul)
    }

    pub(crate) fn atomics(&self) -> usize {
        self.cells().saturating_mul(self.layers.len()).saturating_add(self.bystander.is_some().into())
    }

    pub(crate) fn build(&self) -> Result<Built, String> {
        match self.content {
            _ if self.cells() == 0 || self.layers.is_empty() || self.shape.is_empty() => {
                Err("a grid needs a cell".to_owned())
            }
            ContentType::Byte => self.build_of::<u8>(),
            ContentType::Float => self.build_of::<f64>(),
            ContentType::Text => self.build_of::<String>(),
        }
    }

    fn build_of<S: Content>(&self) -> Result<Built, String> {
        let mut root = Coupled::new("top");
        let input = root.add_input::<S>("in");
        let output = root.add_output::<S>("out");
        let layers = self.layers.iter().enumerate();
        let grids: Vec<_> = layers
            .map(|(number, layer)| {
                layer.grid::<S>('g', number, &self.shape, 1).tuning(tuning(self.tiling)).add_to(&mut root)
            })
            .collect();
        let one = |layer: usize, cell: usize| grids[layer].member(cell % self.cells());
        for &entry in &self.entries {
            root.link(input, one(0, entry).input(Cell::SET));
        }
        if let Some(exit) = self.exit {
            root.link(one(grids.len() - 1, exit).output(Cell::OUT), output);
        }
        for (to, layer) in self.layers.iter().enumerate() {
            let Some(Feed { cell, delay }) = layer.feed else { continue };
            let from = to.checked_sub(1).unwrap_or(grids.len() - 1);
            let link = match cell {
                Some(cell) => root.link(one(from, cell).output(Cell::OUT), one(to, cell / 2).input(Cell::SET)),
                None => root.link(grids[from].output(Cell::OUT), grids[to].input(Cell::SET)).rule(Rule::one_to_one()),
            };
            link.delay(u64::from(delay));
        }
        if let Some(time) = self.bystander {
            let flaw = Some(Flaw { effect: Effect::Fail, after: Some(0) });
            let habits = Habits { first: Some(time), flaw, ..Habits::default() };
            let nature = Nature { habits, unit: 1, ..Nature::default() };
            root.add("bystander", Probe::<0, u64>::new(Arc::new(nature), 0, 0));
        }
        let codecs = Cell::<S>::codecs().with_persistent::<Probe<0, u64>>().with::<u64>();
        let model = Model::new(root).map_err(|error| error.to_string())?.with_codecs(codecs);
        let inputs = (0..).zip(&self.inputs).map(|(order, &time)| Input {
            time: Time::new(time.into()),
            port: PortId::new(0),
            value: Payload::new(S::of(1 + order % 3)),
            order,
        });
        Ok(Built::new(model, inputs.collect(), Time::new(self.until.into())))
    }
}
