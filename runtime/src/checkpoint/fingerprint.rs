//! How version 1 tells models apart: a hash of the names, shapes, ports, links and initial states at time 0.
//!
//! Stored files hold it, so it is part of their format. It leaves out what can differ between builds:
//! type names, type ids, `Debug` text and the width of `usize`.

use super::CheckpointError;
use super::write::encode;
use crate::Error;
use imminent_formalism::kernel::catch;
use imminent_formalism::structure::{Component, End, Link, RuleKind};
use imminent_formalism::{Model, Ports};
use std::io;
use xxhash_rust::xxh64::Xxh64;

struct Hash(Xxh64);

impl Hash {
    fn number(&mut self, number: impl Into<u64>) {
        self.0.update(&number.into().to_le_bytes());
    }

    fn bytes(&mut self, bytes: impl AsRef<[u8]>) {
        self.number(bytes.as_ref().len() as u64);
        self.0.update(bytes.as_ref());
    }

    fn list<T>(&mut self, items: &[T], mut each: impl FnMut(&mut Hash, &T)) {
        self.number(items.len() as u64);
        items.iter().for_each(|item| each(self, item));
    }

    fn ports(&mut self, ports: &Ports) {
        self.list(ports.inputs(), |hash, port| hash.bytes(port.name()));
        self.list(ports.outputs(), |hash, port| hash.bytes(port.name()));
    }

    fn component(&mut self, component: Option<Component>) {
        self.number(match component {
            None => 0,
            Some(Component::Family(id)) => 1 << 32 | u64::from(id.0),
            Some(Component::Coupled(id)) => 2 << 32 | u64::from(id.0),
        });
    }

    fn end(&mut self, end: End) {
        self.component(end.component);
        self.number(end.member.map_or(u64::MAX, u64::from));
        self.number(end.port.index() as u64);
    }

    fn link(&mut self, model: &Model, link: &Link) {
        self.end(link.from);
        self.end(link.to);
        self.number(link.delay.ticks());
        match (&link.rule, link.from.component, link.to.component) {
            (RuleKind::Grid { offsets, wrapped }, ..) => {
                self.number(1 + u64::from(*wrapped));
                self.list(offsets, |hash, offset| hash.list(offset, |hash, step| hash.number(step.cast_unsigned())));
            }
            (RuleKind::Each(targets), Some(Component::Family(from)), Some(Component::Family(to))) => {
                self.number(3u8);
                let receivers = model.family(to).count as usize;
                for member in 0..model.family(from).count as usize {
                    targets(member, &mut |target| self.number(target.min(receivers) as u64));
                    self.number(u64::MAX);
                }
            }
            // No file of version 1 is of a model with edges.
            (RuleKind::Edges(_), ..) => self.number(4u8),
            _ => self.number(0u8),
        }
    }
}

fn structure(model: &Model, signature: &[u8]) -> Hash {
    let mut hash = Hash(Xxh64::new(0));
    hash.bytes(signature);
    hash.list(model.coupleds(), |hash, coupled| {
        hash.bytes(&coupled.name);
        hash.ports(&coupled.ports);
        hash.list(&coupled.components, |hash, &component| hash.component(Some(component)));
        hash.list(&coupled.links, |hash, link| hash.link(model, link));
    });
    for (_, family) in model.families() {
        hash.bytes(family.name.as_deref().unwrap_or(""));
        hash.list(&family.shape, |hash, &size| hash.number(size));
        hash.ports(&family.ports);
    }
    hash
}

/// The fingerprint of `model` with `signature`. It makes each atomic in turn, and keeps none.
pub(super) fn fingerprint(model: &Model, signature: &[u8]) -> Result<u64, Error> {
    let mut hash = structure(model, signature);
    let states = || {
        model.for_each_fresh(|atomic, state| encode(model, state, || model.path(atomic)).map(|state| hash.bytes(state)))
    };
    catch(states).map_err(|panic| CheckpointError::Io(io::Error::other(format!("the model panicked: {panic}"))))??;
    Ok(hash.0.digest())
}
