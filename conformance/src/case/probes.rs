//! Families of [probes](super::probe), linked by every kind of rule.

use super::Built;
use super::alteration::Alteration;
use super::probe::{Habits, Nature, PORTS, Probe, REQUESTERS, Trail};
use imminent_formalism::kernel::Input;
use imminent_formalism::{Child, Codecs, Coupled, In, Model, Out, Payload, PortId, Rule, Sink, Source, Time};
use serde::{Deserialize, Serialize};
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
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Family {
    /// Empty for a single atomic.
    pub(crate) shape: Vec<usize>,
    /// Whether it sits in a coupled model of its own.
    pub(crate) nested: bool,
    pub(crate) habits: Habits,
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
    Grid {
        offsets: Vec<Vec<i32>>,
        wrapped: bool,
    },
}

impl Family {
    pub(crate) fn size(&self) -> usize {
        self.shape.iter().copied().fold(1, usize::saturating_mul)
    }
}

impl Pattern {
    fn rule(&self) -> Option<Rule> {
        match self.clone() {
            Pattern::All => None,
            Pattern::OneToOne => Some(Rule::one_to_one()),
            Pattern::Shifts { by, modulus } => Some(Rule::each(move |member| {
                by.iter().map(|shift| member.wrapping_add(*shift) % modulus.max(1)).collect::<Vec<_>>()
            })),
            Pattern::Grid { offsets, wrapped } => Some(Rule::grid(offsets, wrapped)),
        }
    }
}

/// The ends of each wire, as the root sees them.
type Ends = Vec<(Option<Source<u64>>, Option<Sink<u64>>)>;

fn member<A>(child: Child<A>, pin: Pin) -> Child<A> {
    pin.member.map_or(child, |member| child.member(member))
}

impl Probes {
    fn time(&self, units: u32) -> Time {
        Time::new(u64::from(units).saturating_mul(self.unit).saturating_add(self.origin))
    }

    pub(crate) fn build(&self) -> Result<Built, String> {
        let (mut root, trail) = (Coupled::new("top"), Trail::default());
        let (input, output) = (root.add_input::<u64>("in"), root.add_output::<u64>("out"));
        let own = |wire: &Wire| (wire.from.is_none().then(|| input.into()), wire.to.is_none().then(|| output.into()));
        let mut ends: Ends = self.wires.iter().map(own).collect();
        for (index, family) in self.families.iter().enumerate() {
            let add = match index % 2 {
                _ if family.habits.request.is_some() => Probes::add_family::<REQUESTERS>,
                0 => Probes::add_family::<0>,
                _ => Probes::add_family::<1>,
            };
            add(self, index, &trail, &mut root, &mut ends);
        }
        for (wire, (from, to)) in self.wires.iter().zip(ends) {
            let (from, to) = from.zip(to).ok_or("a wire names a family that the model lacks")?;
            let link = root.link(from, to).delay(u64::from(wire.delay).saturating_mul(self.unit));
            wire.pattern.rule().map(|rule| link.rule(rule));
        }
        let codecs = Codecs::new().with_persistent::<Probe<0>>().with_persistent::<Probe<1>>();
        let codecs = codecs.with_persistent::<Probe<REQUESTERS>>().with::<Alteration>();
        let (model, own) = (Model::new(root).map_err(|error| error.to_string())?, self.clone());
        let model =
            model.with_codecs(codecs).on_change(move |alteration: &Alteration, edit| alteration.apply(&own, edit));
        let inputs = (0..).zip(&self.inputs).map(|(order, &units)| Input {
            time: self.time(units),
            port: PortId::new(0),
            value: Payload::new(order),
            order,
        });
        let inputs = inputs.filter(|input| input.time.is_finite()).collect();
        let has_tripwire = self.families.iter().any(|family| family.habits.flaw.is_some_and(|it| it.after.is_none()));
        Ok(Built { model, inputs, until: self.time(self.until), trail: has_tripwire.then_some(trail) })
    }

    fn add_family<const BANK: u8>(&self, index: usize, trail: &Trail, root: &mut Coupled, ends: &mut Ends) {
        let (family, name) = (&self.families[index], format!("p{index}"));
        let (habits, trail) = (family.habits.clone(), trail.clone());
        let nature = Arc::new(Nature { habits, origin: self.origin, unit: self.unit, trail });
        let make = move |member| Probe::<BANK>::new(nature.clone(), index, member);
        let mut shell = family.nested.then(|| Coupled::new(format!("c{index}")));
        let parent = shell.as_mut().unwrap_or(root);
        let child = if family.shape.is_empty() {
            parent.add(name, make(0))
        } else {
            parent.add_grid(name, &family.shape, make)
        };

        let (mut outputs, mut inputs) = (Vec::new(), Vec::new());
        for (number, wire) in self.wires.iter().enumerate() {
            if let Some(pin) = wire.from.filter(|pin| pin.family == index) {
                let source = member(child, pin).output(Out::new(pin.port % PORTS));
                ends[number].0 = Some(source);
                outputs.extend(shell.as_mut().map(|shell| {
                    let port = shell.add_output(number.to_string());
                    shell.link(source, port);
                    (number, port)
                }));
            }
            if let Some(pin) = wire.to.filter(|pin| pin.family == index) {
                let sink = member(child, pin).input(In::new(pin.port % PORTS));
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
