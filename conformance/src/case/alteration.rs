//! Changes to the structure of a network of probes.

use super::parcel::Cargo;
use super::probe::{Habits, Nature, Probe, REQUESTERS};
use super::probes::Probes;
use imminent_formalism::{ChangeError, Edit, In, Out, Sink, Source};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Families are named by their numbers, which may be of ones that were added, were removed or never were.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Alteration {
    /// A family with the habits of `peer`, linked to it both ways.
    Add {
        family: usize,
        members: usize,
        peer: usize,
        delay: u32,
    },
    Remove(usize),
    Link {
        from: usize,
        to: usize,
        delay: u32,
    },
    Unlink {
        from: usize,
        to: usize,
    },
}

fn path(family: usize) -> String {
    format!("top.p{family}")
}

/// The first ports of a family, whatever its bank.
fn ports<M: Cargo>(edit: &Edit, family: usize) -> Result<(Source<M>, Sink<M>), ChangeError> {
    fn of<const BANK: u8, M: Cargo>(edit: &Edit, family: usize) -> Result<(Source<M>, Sink<M>), ChangeError> {
        edit.find::<Probe<BANK, M>>(&path(family)).map(|child| (child.output(Out::new(0)), child.input(In::new(0))))
    }
    of::<0, M>(edit, family).or_else(|_| of::<1, M>(edit, family)).or_else(|_| of::<REQUESTERS, M>(edit, family))
}

impl Alteration {
    pub(crate) fn apply<M: Cargo>(self, model: &Probes, edit: &mut Edit) -> Result<(), ChangeError> {
        // Most requests that do not fit are ignored, since a refusal would end the run.
        let is_lenient = edit.requester().is_some() && !matches!(self, Alteration::Unlink { .. });
        self.attempt::<M>(model, edit).or_else(|error| if is_lenient { Ok(()) } else { Err(error) })
    }

    fn attempt<M: Cargo>(self, model: &Probes, edit: &mut Edit) -> Result<(), ChangeError> {
        let link = |edit: &mut Edit, from, to, delay: u32| {
            let (from, to) = (ports::<M>(edit, from)?.0, ports(edit, to)?.1);
            edit.link(from, to).delay(u64::from(delay).saturating_mul(model.unit));
            Ok(())
        };
        match self {
            Alteration::Add { family, members, peer, delay } => {
                let like = model.families.get(peer).ok_or_else(|| ChangeError::Unknown(path(peer)))?;
                let habits = Habits { request: None, ..like.habits.clone() };
                let origin = model.origin.saturating_sub(edit.now().ticks());
                let nature = Arc::new(Nature { habits, origin, ..model.nature() });
                let make = move |member| Probe::<1, M>::new(nature.clone(), family, member);
                edit.add_family("top", format!("p{family}"), members, make)?;
                link(edit, family, peer, delay).and_then(|()| link(edit, peer, family, 0))
            }
            Alteration::Remove(family) => edit.remove(&path(family)),
            Alteration::Link { from, to, delay } => link(edit, from, to, delay),
            Alteration::Unlink { from, to } => edit.unlink(ports::<M>(edit, from)?.0, ports(edit, to)?.1),
        }
    }
}
