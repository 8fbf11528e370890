//! A stand-in for the metabolic model that Lanuza, Trabes and Wainer measured.
//!
//! It has that model's shape, 1,608 atomics in 23 coupled models on 4 levels, and none of its biology:
//!
//! ```text
//! cell
//!   2 compartments     a space and a membrane
//!     2 pathways       a pool of metabolites
//!       4 groups       100 enzymes
//! ```

use super::{Builtin, Key, Spec, SpecError, spend};
use imminent_formalism::{
    Atomic, Bag, Codecs, Context, Coupled, Figures, In, InputPort, Interface, Model, Out, OutputPort, Outputs, Payload,
    Ports, Sink, Source, Time, ports,
};
use serde::{Deserialize, Serialize};

pub(super) const REACTIONS: Builtin = Builtin {
    name: "reactions",
    help: "a stand-in for a metabolic model: its 1,608 atomics, 23 coupled models and 4 levels, not its biology",
    keys: &[
        Key::count("molecules", "40", 0..=1 << 16, "molecules of each of 16 species in each pool at the start"),
        Key::count("work", "2000", 0..=u32::MAX, "rounds of computation in each function of an enzyme"),
    ],
    ticks_per_unit: 1,
    until: Some(500),
    build,
};

const SPECIES: usize = 16;
const PATHWAYS: usize = 2;
const GROUPS: usize = 4;
const ENZYMES: usize = 100;
/// The chance that a molecule which leaves a pathway's pool meets one of its enzymes.
const BINDING: f64 = 0.9;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Molecules {
    species: u8,
    count: u32,
}

/// Binds what it is given, and one or two time units after the first molecule releases all as its product.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Enzyme {
    remaining: Time,
    bound: Molecules,
    reactions: u64,
    digest: u64,
    work: u32,
}

ports!(Enzyme { in IN: Molecules, out OUT: Molecules });

impl Atomic for Enzyme {
    fn time_advance(&self) -> Time {
        self.remaining
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, self.bound);
    }

    fn internal(&mut self, _cx: &mut Context<'_>) {
        self.reactions += 1;
        self.digest = spend(self.digest, self.work);
        (self.remaining, self.bound.count) = (Time::INFINITY, 0);
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.remaining =
            if self.bound.count == 0 { Time::new(1 + cx.rng().below(2)) } else { self.remaining - elapsed };
        for substrate in bag.on(Self::IN) {
            self.bound.count += substrate.count;
            self.digest = self.digest.rotate_left(5) ^ u64::from(substrate.species);
        }
        self.digest = spend(self.digest, self.work);
    }

    fn report(&self) -> Payload {
        Payload::new(self.reactions)
    }

    fn figures(&self, figures: &mut Figures) {
        figures.add("events", self.reactions as f64);
        figures.add("molecules", self.bound.count.into());
    }
}

/// One molecule that is about to leave a pool.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Departure {
    port: u8,
    member: u8,
    species: u8,
}

/// A well-mixed store that sends a quarter of its stock to random places in every time unit.
/// Its first output ports lead to groups of enzymes, and the others to pools.
#[derive(Debug, Serialize, Deserialize)]
struct Pool {
    remaining: Time,
    stock: [u32; SPECIES],
    leaving: Vec<Departure>,
    groups: u8,
    exits: u8,
}

impl Pool {
    const IN: In<Pool, Molecules> = In::new(0);

    fn molecules(&self) -> u32 {
        self.stock.iter().sum::<u32>() + self.leaving.len() as u32
    }
}

impl Interface for Pool {
    fn ports(&self) -> Ports {
        let ports = Ports::new().input::<Molecules>("IN");
        (0..self.groups + self.exits).fold(ports, |ports, port| ports.output::<Molecules>(format!("OUT{port}")))
    }
}

impl Atomic for Pool {
    fn time_advance(&self) -> Time {
        self.remaining
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        for &Departure { port, member, species } in &self.leaving {
            out.send_to(Out::new(port.into()), member.into(), Molecules { species, count: 1 });
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        let rng = cx.rng();
        self.remaining = Time::TICK;
        self.leaving.clear();
        for (species, stock) in (0..).zip(&mut self.stock) {
            let share = stock.div_ceil(4);
            *stock -= share;
            self.leaving.extend((0..share).map(|_| {
                let binds = self.groups > 0 && rng.chance(BINDING);
                let (first, ports) = if binds { (0, self.groups) } else { (self.groups, self.exits) };
                Departure {
                    port: first + rng.below(ports.into()) as u8,
                    member: rng.below(ENZYMES as u64) as u8,
                    species,
                }
            }));
        }
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, _cx: &mut Context<'_>) {
        self.remaining -= elapsed;
        for arrived in bag.on(Self::IN) {
            self.stock[usize::from(arrived.species)] += arrived.count;
        }
    }

    fn report(&self) -> Payload {
        Payload::new(self.molecules())
    }

    fn figures(&self, figures: &mut Figures) {
        figures.add("molecules", self.molecules().into());
    }

    fn heap_bytes(&self) -> usize {
        self.leaving.capacity() * size_of::<Departure>()
    }
}

impl Clone for Pool {
    fn clone(&self) -> Self {
        Pool { leaving: self.leaving.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.leaving.clone_from(&source.leaving);
        *self = Pool { leaving: std::mem::take(&mut self.leaving), ..*source };
    }
}

/// A coupled model with one way in and one way out.
struct Part {
    coupled: Coupled,
    input: InputPort<Molecules>,
    output: OutputPort<Molecules>,
}

impl Part {
    fn new(name: String) -> Part {
        let mut coupled = Coupled::new(name);
        let (input, output) = (coupled.add_input("in"), coupled.add_output("out"));
        Part { coupled, input, output }
    }

    fn add_to(self, parent: &mut Coupled) -> (Sink<Molecules>, Source<Molecules>) {
        let nested = parent.add_coupled(self.coupled);
        (nested.input(self.input), nested.output(self.output))
    }
}

#[derive(Clone, Copy)]
struct Plan {
    molecules: u32,
    work: u32,
}

impl Plan {
    fn pool(self, groups: usize, exits: usize) -> Pool {
        let (stock, groups, exits) = ([self.molecules; SPECIES], groups as u8, exits as u8);
        Pool { remaining: Time::ZERO, stock, leaving: Vec::new(), groups, exits }
    }

    fn group(self, number: usize) -> Part {
        let mut part = Part::new(format!("group{number}"));
        let enzymes = part.coupled.add_family("enzyme", ENZYMES, move |index| {
            let bound = Molecules { species: ((number * ENZYMES + index) % SPECIES) as u8, count: 0 };
            Enzyme { remaining: Time::INFINITY, bound, reactions: 0, digest: 0, work: self.work }
        });
        part.coupled.link(part.input, enzymes.input(Enzyme::IN));
        part.coupled.link(enzymes.output(Enzyme::OUT), part.output);
        part
    }

    fn pathway(self, number: usize) -> Part {
        let mut part = Part::new(format!("pathway{number}"));
        let pool = part.coupled.add("pool", self.pool(GROUPS, 1));
        part.coupled.link(part.input, pool.input(Pool::IN));
        part.coupled.link(pool.output(Out::new(GROUPS)), part.output);
        for group in 0..GROUPS {
            let (substrates, products) = self.group(group).add_to(&mut part.coupled);
            part.coupled.link(pool.output(Out::new(group)), substrates);
            part.coupled.link(products, pool.input(Pool::IN));
        }
        part
    }

    fn compartment(self, name: &str) -> Part {
        let mut part = Part::new(name.to_owned());
        let space = part.coupled.add("space", self.pool(0, PATHWAYS + 1));
        let membrane = part.coupled.add("membrane", self.pool(0, 1));
        part.coupled.link(part.input, space.input(Pool::IN));
        part.coupled.link(space.output(Out::new(PATHWAYS)), membrane.input(Pool::IN));
        part.coupled.link(membrane.output(Out::new(0)), part.output);
        for pathway in 0..PATHWAYS {
            let (inward, outward) = self.pathway(pathway).add_to(&mut part.coupled);
            part.coupled.link(space.output(Out::new(pathway)), inward);
            part.coupled.link(outward, space.input(Pool::IN));
        }
        part
    }
}

fn build(spec: &Spec) -> Result<Model, SpecError> {
    let plan = Plan { molecules: spec.settings().count("molecules"), work: spec.settings().count("work") };
    let mut cell = Coupled::new("cell");
    let (into_periplasm, from_periplasm) = plan.compartment("periplasm").add_to(&mut cell);
    let (into_cytoplasm, from_cytoplasm) = plan.compartment("cytoplasm").add_to(&mut cell);
    cell.link(from_periplasm, into_cytoplasm);
    cell.link(from_cytoplasm, into_periplasm);
    Ok(Model::new(cell)?.with_codecs(Codecs::new().with::<Pool>().with::<Enzyme>().with::<Molecules>()))
}
