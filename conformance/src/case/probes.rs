//! Families of [probes](super::probe), linked by every kind of rule.

use super::alteration::Alteration;
use super::census::Census;
use super::grids::Layer;
use super::parcel::{Cargo, Parcel};
use super::probe::{Habits, Nature, PORTS, Probe, REQUESTERS, mix};
use super::tiling::{Tiling, tuning};
use super::witness::Journal;
use super::{Built, is_default};
use imminent_cell::typed::Cell;
use imminent_formalism::kernel::Input;
use imminent_formalism::{Atomic, Child, Codecs, Coupled, In, Model, Out, Payload, PortId, Rule, Sink, Source, Time};
use serde::{Deserialize, Serialize};
use std::any::TypeId;
use std::ops::Range;
use std::sync::Arc;

/// Times are counted in units of `unit` ticks from `origin`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Probes {
    pub(crate) origin: u64,
    pub(crate) unit: u64,
    pub(crate) until: u32,
    /// The times of inputs to the root's one port.
    pub(crate) inputs: Vec<u32>,
    pub(crate) families: Vec<Family>,
    pub(crate) wires: Vec<Wire>,
    /// If there is one, messages are [parcels](Parcel) with up to so many words on the heap.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) parcel_tail: Option<u32>,
    /// If positive, each state stands for so many bytes, and a [`Census`] counts the copies that a kernel holds.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) state_bytes: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Family {
    /// Empty for a single atomic.
    pub(crate) shape: Vec<usize>,
    /// Whether it sits in a coupled model of its own.
    pub(crate) nested: bool,
    pub(crate) habits: Habits,
    /// If there are any, the members are the cells of a typed grid, and the habits serve only its newborn peers.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) cells: Option<(Layer, Option<Tiling>)>,
}

/// A link. `None` is the root.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Wire {
    pub(crate) from: Option<Pin>,
    pub(crate) to: Option<Pin>,
    pub(crate) delay: u32,
    pub(crate) pattern: Pattern,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pin {
    pub(crate) family: usize,
    pub(crate) member: Option<usize>,
    pub(crate) port: usize,
}

/// A [`Rule`] as data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Pattern {
    All,
    OneToOne,
    /// Member `i` reaches `i` plus each of these, modulo `modulus`.
    Shifts {
        by: Vec<usize>,
        modulus: usize,
    },
    /// Each member reaches `degree` others below `modulus`, which follow from a hash.
    Scatter {
        degree: u16,
        modulus: usize,
    },
    /// A list of edges: the sender, the receiver, and a delay in units besides the wire's.
    Edges(Vec<(usize, usize, u32)>),
    Grid {
        offsets: Vec<Vec<i32>>,
        wrapped: bool,
    },
}

impl Family {
    pub(crate) fn new(shape: Vec<usize>, habits: Habits) -> Family {
        Family { shape, nested: false, habits, cells: None }
    }

    pub(crate) fn size(&self) -> usize {
        self.shape.iter().copied().fold(1, usize::saturating_mul)
    }
}

impl Pin {
    /// The first port of every member.
    pub(crate) fn whole(family: usize) -> Pin {
        Pin { family, member: None, port: 0 }
    }
}

impl Wire {
    pub(crate) fn plain(from: Option<Pin>, to: Option<Pin>) -> Wire {
        Wire { from, to, delay: 0, pattern: Pattern::All }
    }
}

impl Pattern {
    /// The members that `member` reaches, if the pattern lists them.
    pub(crate) fn targets(&self, member: usize) -> Vec<usize> {
        match self {
            Pattern::Shifts { by, modulus } => {
                by.iter().map(|shift| member.wrapping_add(*shift) % modulus.max(&1)).collect()
            }
            Pattern::Scatter { degree, modulus } => {
                (0..*degree).map(|edge| mix(member as u64, edge.into()) as usize % modulus.max(&1)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn rule(&self, unit: u64) -> Option<Rule> {
        match self.clone() {
            Pattern::All => None,
            Pattern::OneToOne => Some(Rule::one_to_one()),
            Pattern::Grid { offsets, wrapped } => Some(Rule::grid(offsets, wrapped)),
            Pattern::Edges(edges) => {
                let in_ticks =
                    |(from, to, delay): (usize, usize, u32)| (from, to, u64::from(delay).saturating_mul(unit));
                Some(Rule::edges(edges.into_iter().map(in_ticks)))
            }
            listing => Some(Rule::each(move |member| listing.targets(member))),
        }
    }
}

/// The ends of each wire, as the root sees them.
type Ends<M> = Vec<(Option<Source<M>>, Option<Sink<M>>)>;
type PortsOfPin<M> = Box<dyn Fn(Pin) -> (Source<M>, Sink<M>)>;

/// The ports of a probe, or those of a cell, which has one on each side for links.
pub(super) fn ports_of<A: Atomic, M: Cargo>(
    child: Child<A>,
    member: Option<usize>,
    port: usize,
) -> (Source<M>, Sink<M>) {
    let child = member.map_or(child, |member| child.member(member));
    if TypeId::of::<A>() == TypeId::of::<Cell<u64>>() {
        let (output, input) = (Cell::<u64>::OUT.id().index(), Cell::<u64>::SET.id().index());
        return (child.output(Out::new(output)), child.input(In::new(input)));
    }
    (child.output(Out::new(port % PORTS)), child.input(In::new(port % PORTS)))
}

impl Probes {
    /// Counts in ticks from 0, and has no inputs.
    pub(crate) fn new(families: Vec<Family>, wires: Vec<Wire>, until: u32) -> Probes {
        Probes { origin: 0, unit: 1, until, inputs: Vec::new(), families, wires, parcel_tail: None, state_bytes: 0 }
    }

    /// Drops some families with their wires, and renumbers the rest.
    pub(crate) fn remove_families(&mut self, gone: Range<usize>) {
        self.families.drain(gone.clone());
        self.wires.retain(|wire| [wire.from, wire.to].iter().flatten().all(|pin| !gone.contains(&pin.family)));
        for pin in self.wires.iter_mut().flat_map(|wire| [&mut wire.from, &mut wire.to]).flatten() {
            if pin.family >= gone.end {
                pin.family -= gone.len();
            }
        }
        for (_, alteration) in self.families.iter_mut().filter_map(|family| family.habits.request.as_mut()) {
            alteration.renumber(&gone);
        }
    }

    /// What every family has in common. Its habits are left to fill in.
    pub(crate) fn nature(&self) -> Nature {
        let tail_words = self.parcel_tail.unwrap_or(0);
        Nature {
            origin: self.origin,
            unit: self.unit,
            tail_words,
            state_bytes: self.state_bytes as usize,
            ..Nature::default()
        }
    }

    pub(crate) fn has_cells(&self) -> bool {
        self.families.iter().any(|family| family.cells.is_some())
    }

    fn time(&self, units: u32) -> Time {
        Time::new(u64::from(units).saturating_mul(self.unit).saturating_add(self.origin))
    }

    pub(crate) fn build(&self, journal: Option<&Journal>) -> Result<Built, String> {
        let is_no_grid = |family: &Family| family.cells.is_some() && (family.shape.is_empty() || family.size() == 0);
        if self.families.iter().any(is_no_grid) || (self.has_cells() && self.parcel_tail.is_some()) {
            return Err("a family of cells needs a member, and takes no parcels".to_owned());
        }
        if self.parcel_tail.is_some() { self.build_with::<Parcel>(journal) } else { self.build_with::<u64>(journal) }
    }

    fn build_with<M: Cargo>(&self, journal: Option<&Journal>) -> Result<Built, String> {
        let census = (self.state_bytes > 0).then(|| Arc::new(Census::default()));
        let common = Nature { census, journal: journal.cloned(), ..self.nature() };
        let mut root = Coupled::new("top");
        let (input, output) = (root.add_input::<M>("in"), root.add_output::<M>("out"));
        let own = |wire: &Wire| (wire.from.is_none().then(|| input.into()), wire.to.is_none().then(|| output.into()));
        let mut ends: Ends<M> = self.wires.iter().map(own).collect();
        for (index, family) in self.families.iter().enumerate() {
            let add = match index % 2 {
                _ if family.habits.request.is_some() => Probes::add_family::<REQUESTERS, M>,
                0 => Probes::add_family::<0, M>,
                _ => Probes::add_family::<1, M>,
            };
            add(self, index, &common, &mut root, &mut ends);
        }
        for (wire, (from, to)) in self.wires.iter().zip(ends) {
            let (from, to) = from.zip(to).ok_or("a wire names a family that the model lacks")?;
            let link = root.link(from, to).delay(u64::from(wire.delay).saturating_mul(self.unit));
            wire.pattern.rule(self.unit).map(|rule| link.rule(rule));
        }
        let codecs = if self.has_cells() { Cell::<u64>::codecs() } else { Codecs::new() };
        let codecs = codecs.with_persistent::<Probe<0, M>>().with_persistent::<Probe<1, M>>();
        let codecs = codecs.with_persistent::<Probe<REQUESTERS, M>>().with::<M>().with::<Alteration>();
        let (model, own) = (Model::new(root).map_err(|error| error.to_string())?, self.clone());
        let model =
            model.with_codecs(codecs).on_change(move |alteration: &Alteration, edit| alteration.apply::<M>(&own, edit));
        let inputs = (0..).zip(&self.inputs).map(|(order, &units)| Input {
            time: self.time(units),
            port: PortId::new(0),
            value: Payload::new(M::pack(order, &common)),
            order,
        });
        let inputs = inputs.filter(|input| input.time.is_finite()).collect();
        let has_tripwire = self.families.iter().any(|family| family.habits.flaw.is_some_and(|it| it.after.is_none()));
        let trail = has_tripwire.then_some(common.trail);
        Ok(Built { trail, census: common.census, ..Built::new(model, inputs, self.time(self.until)) })
    }

    fn add_family<const BANK: u8, M: Cargo>(
        &self,
        index: usize,
        common: &Nature,
        root: &mut Coupled,
        ends: &mut Ends<M>,
    ) {
        let (family, name) = (&self.families[index], format!("p{index}"));
        let nature = Arc::new(Nature { habits: family.habits.clone(), ..common.clone() });
        let make = move |member| Probe::<BANK, M>::new(nature.clone(), index, member);
        let mut shell = family.nested.then(|| Coupled::new(format!("c{index}")));
        let parent = shell.as_mut().unwrap_or(root);
        let ports: PortsOfPin<M> = if let Some((layer, tiling)) = &family.cells {
            let cells = layer.grid::<u64>('p', index, &family.shape, self.unit).tuning(tuning(*tiling)).add_to(parent);
            Box::new(move |pin| ports_of(cells, pin.member, pin.port))
        } else {
            let probes = if family.shape.is_empty() {
                parent.add(name, make(0))
            } else {
                parent.add_grid(name, &family.shape, make)
            };
            Box::new(move |pin| ports_of(probes, pin.member, pin.port))
        };
        let (mut outputs, mut inputs) = (Vec::new(), Vec::new());
        for (number, wire) in self.wires.iter().enumerate() {
            if let Some(pin) = wire.from.filter(|pin| pin.family == index) {
                let (source, _) = ports(pin);
                ends[number].0 = Some(source);
                outputs.extend(shell.as_mut().map(|shell| {
                    let port = shell.add_output(number.to_string());
                    shell.link(source, port);
                    (number, port)
                }));
            }
            if let Some(pin) = wire.to.filter(|pin| pin.family == index) {
                let (_, sink) = ports(pin);
                ends[number].1 = Some(sink);
                inputs.extend(shell.as_mut().map(|shell| {
                    let port = shell.add_input(number.to_string());
                    shell.link(port, sink);
                    (number, port)
                }));
            }
        }
        if let Some(shell) = shell {
            let nested = root.add_coupled(shell);
            outputs.into_iter().for_each(|(number, port)| ends[number].0 = Some(nested.output(port)));
            inputs.into_iter().for_each(|(number, port)| ends[number].1 = Some(nested.input(port)));
        }
    }
}
