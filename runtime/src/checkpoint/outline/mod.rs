//! A model as it is at time 0, in enough detail to say how another differs from it.
//!
//! It leaves out what can differ between builds: type names, type ids, `Debug` text and the width of `usize`.
//! Files hold these types: no field here may change, move or go.

mod compare;

use super::typing::Typing;
use super::{CheckpointError, corrupt};
use imminent_formalism::kernel::catch;
use imminent_formalism::structure::{Component, CoupledNode, End, FamilyId, FamilyNode, Link, RuleKind};
use imminent_formalism::{Model, PortInfo, Ports};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::io;
use xxhash_rust::xxh64::{Xxh64, xxh64};

#[derive(Serialize, Deserialize)]
struct Outline {
    signature: Vec<u8>,
    /// Parents come before their children.
    coupleds: Vec<Coupled>,
    typing: Typing,
}

#[derive(Serialize, Deserialize)]
struct Coupled {
    name: String,
    parent: Option<u32>,
    ports: PortNames,
    components: Vec<Child>,
    links: Vec<Wire>,
}

#[derive(Serialize, Deserialize)]
enum Child {
    /// An index in [`Outline::coupleds`].
    Coupled(u32),
    Family(Family),
}

#[derive(Serialize, Deserialize)]
struct Family {
    name: String,
    /// The position of its first member.
    first: u32,
    shape: Vec<u32>,
    ports: PortNames,
    states: InitialStates,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct PortNames {
    inputs: Vec<String>,
    outputs: Vec<String>,
}

/// The members of a family as they are made, before they start.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct InitialStates {
    /// `None` if they cannot be encoded.
    hash: Option<u64>,
    /// Two bytes of a hash of each, to find the one that differs. A family that hashes itself has none.
    members: Vec<[u8; 2]>,
}

/// A link.
#[derive(PartialEq, Serialize, Deserialize)]
struct Wire {
    from: Terminal,
    to: Terminal,
    delay: u64,
    /// A hash of who reaches whom, or 0 for all to all.
    rule: u64,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Terminal {
    /// An index in [`Coupled::components`], or `None` for the coupled model itself.
    component: Option<u32>,
    member: Option<u32>,
    port: u16,
}

/// The outline of a model, as the bytes that checkpoints hold.
pub(crate) struct EncodedOutline(Vec<u8>);

impl EncodedOutline {
    /// It makes each atomic in turn and keeps none, except in families that can hash their initial states unmade.
    pub(super) fn of(model: &Model, signature: &[u8]) -> Result<EncodedOutline, CheckpointError> {
        let outline = catch(|| Outline {
            signature: signature.to_vec(),
            coupleds: model.coupleds().iter().map(|coupled| Coupled::of(model, coupled)).collect(),
            typing: Typing::of(model),
        });
        let outline = outline.map_err(|panic| io::Error::other(format!("the model panicked: {panic}")))?;
        Ok(EncodedOutline(postcard::to_stdvec(&outline).map_err(io::Error::other)?))
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub(super) fn fingerprint(&self) -> u64 {
        xxh64(&self.0, 0)
    }

    /// How the outline in a checkpoint differs from this one, which is that of `model`.
    pub(super) fn differences(&self, saved: &[u8], model: &Model) -> Result<Differences, CheckpointError> {
        if saved == self.0 {
            return Ok(Differences::default());
        }
        let decode = |bytes| postcard::from_bytes::<Outline>(bytes).map_err(corrupt);
        let (saved, present) = (decode(saved)?, decode(&self.0)?);
        let first = compare::first_difference(&saved, &present, model);
        Ok(Differences { first, signature: (saved.signature != present.signature).then_some(saved.signature) })
    }
}

/// What keeps a model from resuming a checkpoint.
#[derive(Default)]
pub(super) struct Differences {
    /// The first, apart from the signature.
    pub(super) first: Option<String>,
    /// The checkpoint's signature, if that differs.
    pub(super) signature: Option<Vec<u8>>,
}

impl Coupled {
    fn of(model: &Model, coupled: &CoupledNode) -> Coupled {
        let places: HashMap<Component, u32> = coupled.components.iter().copied().zip(0..).collect();
        let terminal = |end: End| Terminal {
            component: end.component.map(|component| places[&component]),
            member: end.member,
            port: end.port.index() as u16,
        };
        let wire = |link: &Link| Wire {
            from: terminal(link.from),
            to: terminal(link.to),
            delay: link.delay.ticks(),
            rule: hash_rule(model, link),
        };
        let child = |component: &Component| match *component {
            Component::Coupled(id) => Child::Coupled(id.0),
            Component::Family(id) => Child::Family(Family::of(model, id)),
        };
        Coupled {
            name: coupled.name.clone(),
            parent: coupled.parent.map(|parent| parent.0),
            ports: PortNames::of(&coupled.ports),
            components: coupled.components.iter().map(child).collect(),
            links: coupled.links.iter().map(wire).collect(),
        }
    }
}

impl Family {
    fn of(model: &Model, id: FamilyId) -> Family {
        let family = model.family(id);
        Family {
            name: family.name.clone().unwrap_or_default(),
            first: family.first.get(),
            shape: family.shape.clone(),
            ports: PortNames::of(&family.ports),
            states: InitialStates::of(model, family),
        }
    }
}

impl PortNames {
    fn of(ports: &Ports) -> PortNames {
        let names = |ports: &[PortInfo]| ports.iter().map(|port| port.name().to_owned()).collect();
        PortNames { inputs: names(ports.inputs()), outputs: names(ports.outputs()) }
    }
}

impl InitialStates {
    fn of(model: &Model, family: &FamilyNode) -> InitialStates {
        let mut all = Xxh64::new(0);
        let mut members = Vec::new();
        if let Some(format) = family.share_maker().and_then(|maker| maker.block_format()) {
            format.describe_start(&mut |bytes| all.update(bytes));
            return InitialStates { hash: Some(all.digest()), members };
        }
        let mut bytes = Vec::new();
        for member in 0..family.count {
            bytes.clear();
            if model.codecs().encode(&*family.make(member), &mut bytes).is_err() {
                return InitialStates::default();
            }
            let hash = xxh64(&bytes, 0).to_le_bytes();
            all.update(&hash);
            members.push([hash[0], hash[1]]);
        }
        InitialStates { hash: Some(all.digest()), members }
    }
}

fn hash_rule(model: &Model, link: &Link) -> u64 {
    let mut hash = Xxh64::new(0);
    let mut add = |number: u64| hash.update(&number.to_le_bytes());
    match &link.rule {
        RuleKind::All => return 0,
        RuleKind::Grid { offsets, wrapped } => {
            add(u64::from(*wrapped));
            offsets.iter().flatten().for_each(|step| add(step.cast_unsigned().into()));
        }
        RuleKind::Edges(edges) => {
            edges.iter().flat_map(|edge| [edge.from.into(), edge.to.into(), edge.delay.ticks()]).for_each(add);
        }
        RuleKind::Each(targets) => {
            let count = |end: End| match end.component {
                Some(Component::Family(id)) => model.family(id).count as usize,
                _ => 0,
            };
            let receivers = count(link.to);
            for member in 0..count(link.from) {
                targets(member, &mut |target| add(target.min(receivers) as u64));
                add(u64::MAX);
            }
        }
    }
    hash.digest()
}
