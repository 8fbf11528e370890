//! What coupled models and cell spaces have in common: ports of their own, and links.

use super::Builder;
use crate::builtin::Relay;
use crate::diagnostic::Result;
use crate::text::Section;
use crate::{Value, limits};
use imminent_formalism::{Atomic, Coupled, In, InputPort, Out, OutputPort, PortInfo, Sink, Source};
use std::any::TypeId;
use std::collections::BTreeMap;

/// One end of a link, and the number of paths that lead on from it to atomics.
#[derive(Clone, Copy)]
pub(super) struct End<P> {
    pub(super) port: P,
    pub(super) paths: u64,
}

pub(super) type Named<P> = BTreeMap<String, End<P>>;

/// The ports of a component, as its parent's links see them.
pub(super) struct Ends {
    pub(super) inputs: Named<Sink<Value>>,
    pub(super) outputs: Named<Source<Value>>,
}

impl Ends {
    pub(super) fn of_atomic<A: Atomic>(parent: &mut Coupled, name: String, atomic: A) -> Ends {
        fn named<P>(ports: &[PortInfo], end: impl Fn(usize) -> P) -> Named<P> {
            let usable = ports.iter().enumerate().filter(|(_, port)| port.message_type() == TypeId::of::<Value>());
            usable.map(|(index, port)| (port.name().to_ascii_lowercase(), End { port: end(index), paths: 1 })).collect()
        }
        let ports = atomic.ports();
        let child = parent.add(name, atomic);
        Ends {
            inputs: named(ports.inputs(), |index| child.input(In::new(index))),
            outputs: named(ports.outputs(), |index| child.output(Out::new(index))),
        }
    }
}

/// A coupled model or cell space that is being built.
pub(super) struct Shell {
    pub(super) coupled: Coupled,
    inputs: Named<InputPort<Value>>,
    outputs: Named<OutputPort<Value>>,
}

/// A side of a link: a port of the model that holds it, or a port of a component.
pub(super) enum Side<'a, P> {
    Own(&'a str),
    Inner(End<P>),
}

/// Where a link starts, and where it ends.
pub(super) type Sides<'a> = (Side<'a, Source<Value>>, Side<'a, Sink<Value>>);

/// A name that the formalism allows: it keeps `.` for paths.
pub(super) fn path_name(name: &str) -> String {
    name.replace('.', "_")
}

/// Splits `port@component`. The component is `None` if it is absent or is the model itself.
pub(super) fn split_end<'a>(section: &Section<'a>, word: &'a str) -> (&'a str, Option<&'a str>) {
    match word.split_once('@') {
        Some((port, component)) => (port, Some(component).filter(|name| *name != section.name)),
        None => (word, None),
    }
}

/// The items of `key`, two by two.
pub(super) fn pairs<'a>(section: &Section<'a>, key: &str, form: &str) -> Result<Vec<[&'a str; 2]>> {
    match section.items(key).as_chunks() {
        (pairs, []) => Ok(pairs.to_vec()),
        (_, [odd, ..]) => {
            Err(section.error(odd, format_args!("`{key}` takes pairs, `{form}`, but `{odd}` is left over")))
        }
    }
}

/// The port `name` among the `ports` on one `side` of `owner`.
pub(super) fn find_port<'p, P>(
    section: &Section<'_>,
    ports: &'p mut Named<P>,
    name: &str,
    [owner, side]: [&str; 2],
) -> Result<&'p mut End<P>> {
    let unknown = || section.error(name, format_args!("`{owner}` has no {side} port `{name}`"));
    if !ports.contains_key(name) {
        return Err(unknown().suggest(name, ports.keys()));
    }
    ports.get_mut(name).ok_or_else(unknown)
}

impl Shell {
    pub(super) fn new(section: &Section<'_>) -> Result<Shell> {
        fn declare<P>(section: &Section<'_>, key: &str, mut add: impl FnMut(String) -> P) -> Result<Named<P>> {
            let mut ports = Named::new();
            for &name in section.words(key) {
                if ports.len() == limits::NAMES {
                    return Err(section.error(name, format_args!("this passes the limit of {} ports", limits::NAMES)));
                }
                ports.entry(name.to_owned()).or_insert_with(|| End { port: add(name.to_owned()), paths: 0 });
            }
            Ok(ports)
        }
        let mut coupled = Coupled::new(path_name(section.name));
        let inputs = declare(section, "in", |name| coupled.add_input(name))?;
        let outputs = declare(section, "out", |name| coupled.add_output(name))?;
        Ok(Shell { coupled, inputs, outputs })
    }

    pub(super) fn nest_in(self, parent: &mut Coupled) -> Ends {
        fn outside<P, Q>(ports: Named<P>, end: impl Fn(P) -> Q) -> Named<Q> {
            ports.into_iter().map(|(name, End { port, paths })| (name, End { port: end(port), paths })).collect()
        }
        let nested = parent.add_coupled(self.coupled);
        Ends {
            inputs: outside(self.inputs, |port| nested.input(port)),
            outputs: outside(self.outputs, |port| nested.output(port)),
        }
    }
}

impl<'a> Builder<'a> {
    /// Adds the link that starts at the word `place`.
    pub(super) fn link(
        &mut self,
        shell: &mut Shell,
        section: &Section<'a>,
        place: &str,
        (from, to): Sides<'a>,
    ) -> Result<()> {
        let paths = match (from, to) {
            (Side::Inner(from), Side::Inner(to)) => {
                shell.coupled.link(from.port, to.port);
                from.paths.saturating_mul(to.paths)
            }
            (Side::Own(name), Side::Inner(to)) => {
                let input = find_port(section, &mut shell.inputs, name, [section.name, "input"])?;
                shell.coupled.link(input.port, to.port);
                input.paths += to.paths;
                to.paths
            }
            (Side::Inner(from), Side::Own(name)) => {
                let output = find_port(section, &mut shell.outputs, name, [section.name, "output"])?;
                shell.coupled.link(from.port, output.port);
                output.paths += from.paths;
                from.paths
            }
            (from @ Side::Own(_), to @ Side::Own(_)) => {
                let relay = shell.coupled.add(format!("relay {}", self.position), Relay::default());
                self.position += 1;
                let (input, output) = (relay.input(Relay::IN), relay.output(Relay::OUT));
                self.link(shell, section, place, (from, Side::Inner(End { port: input, paths: 1 })))?;
                return self.link(shell, section, place, (Side::Inner(End { port: output, paths: 1 }), to));
            }
        };
        self.left.routes = self.left.routes.checked_sub(paths.max(1)).ok_or_else(|| {
            section.error(place, format_args!("the links pass the limit of {} paths", limits::ROUTES))
        })?;
        Ok(())
    }
}
