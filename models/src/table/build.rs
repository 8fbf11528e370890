//! From a [`TableModel`] to a [`Model`] and its inputs.

use super::{Body, Component, End, Link, Place, TableAtomic, TableError, TableModel};
use imminent_formalism::kernel::Input;
use imminent_formalism::{
    Atomic, Child, Codecs, Coupled, In, InputPort, Model, Nested, Out, OutputPort, Payload, PortId, Sink, Source,
    StructureError, Time,
};
use std::collections::HashMap;

impl TableModel {
    /// Validates the table, and makes the model that it describes.
    pub fn build(&self) -> Result<Model, TableError> {
        let model = self.build_with(|_, atomic| atomic)?;
        Ok(model.with_codecs(Codecs::new().with_persistent::<TableAtomic>()))
    }

    /// Makes the same structure with each atomic wrapped in one that has the same ports. `wrap` is also
    /// told the atomic's position. The model has only the default codecs.
    pub fn build_with<A: Atomic>(&self, mut wrap: impl FnMut(usize, TableAtomic) -> A) -> Result<Model, TableError> {
        self.validate()?;
        let mut positions = 0..;
        let mut make = |atomic| wrap(positions.next().unwrap_or_default(), atomic);
        let model = match Part::of(&self.root) {
            Part::Atomic(atomic) => Model::of_atomic(&self.root.name, make(atomic)),
            Part::Coupled(root) => nest(root, make),
        };
        model.map_err(|error| TableError::new(Place::Whole, error))
    }

    /// The inputs as a kernel takes them.
    pub fn kernel_inputs(&self) -> Vec<Input> {
        let inputs = (0..).zip(&self.inputs).map(|(order, input)| Input {
            time: Time::new(input.time.into()),
            port: PortId::new(input.port as usize),
            value: Payload::new(input.value),
            order,
        });
        inputs.collect()
    }

    /// `until`, as a time.
    pub fn end(&self) -> Time {
        Time::new(self.until.into())
    }
}

enum Part<'a, A> {
    Atomic(TableAtomic),
    Coupled(Box<Level<'a, A>>),
}

/// A coupled model whose components are being added.
struct Level<'a, A> {
    name: &'a str,
    coupled: Coupled,
    ports: OwnPorts,
    remaining: std::slice::Iter<'a, Component>,
    added: HashMap<&'a str, Added<A>>,
    links: &'a [Link],
}

struct OwnPorts {
    inputs: Vec<InputPort<u32>>,
    outputs: Vec<OutputPort<u32>>,
}

enum Added<A> {
    Atomic(Child<A>),
    Coupled(Nested, OwnPorts),
}

impl<'a, A> Part<'a, A> {
    fn of(Component { name, inputs, outputs, body }: &'a Component) -> Self {
        match body {
            Body::Atomic(behaviour) => Part::Atomic(TableAtomic::new(*inputs, *outputs, behaviour)),
            Body::Coupled { components, links } => {
                let mut coupled = Coupled::new(name);
                let ports = OwnPorts {
                    inputs: (0..*inputs).map(|port| coupled.add_input(port.to_string())).collect(),
                    outputs: (0..*outputs).map(|port| coupled.add_output(port.to_string())).collect(),
                };
                let (remaining, added) = (components.iter(), HashMap::new());
                Part::Coupled(Box::new(Level { name, coupled, ports, remaining, added, links }))
            }
        }
    }
}

/// Walks the tree with a stack of its own, so that depth costs no call stack.
fn nest<A: Atomic>(
    mut level: Box<Level<'_, A>>,
    mut make: impl FnMut(TableAtomic) -> A,
) -> Result<Model, StructureError> {
    let mut above = Vec::new();
    loop {
        match level.remaining.next().map(|component| (&component.name, Part::of(component))) {
            Some((name, Part::Atomic(atomic))) => {
                let child = level.coupled.add(name, make(atomic));
                level.added.insert(name, Added::Atomic(child));
            }
            Some((_, Part::Coupled(inner))) => above.push(std::mem::replace(&mut level, inner)),
            None => {
                level.add_links();
                let Some(parent) = above.pop() else { return Model::new(level.coupled) };
                let Level { name, coupled, ports, .. } = *std::mem::replace(&mut level, parent);
                let nested = level.coupled.add_coupled(coupled);
                level.added.insert(name, Added::Coupled(nested, ports));
            }
        }
    }
}

impl<A> Level<'_, A> {
    fn add_links(&mut self) {
        for Link { from, to, delay } in self.links {
            let (from, to) = (self.source(from), self.sink(to));
            self.coupled.link(from, to).delay(u64::from(*delay));
        }
    }

    fn source(&self, end: &End) -> Source<u32> {
        let port = end.port as usize;
        match end.component.as_deref().map(|name| &self.added[name]) {
            None => self.ports.inputs[port].into(),
            Some(Added::Atomic(child)) => child.output(Out::new(port)),
            Some(Added::Coupled(nested, ports)) => nested.output(ports.outputs[port]),
        }
    }

    fn sink(&self, end: &End) -> Sink<u32> {
        let port = end.port as usize;
        match end.component.as_deref().map(|name| &self.added[name]) {
            None => self.ports.outputs[port].into(),
            Some(Added::Atomic(child)) => child.input(In::new(port)),
            Some(Added::Coupled(nested, ports)) => nested.input(ports.inputs[port]),
        }
    }
}
