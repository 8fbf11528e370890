//! Changes to the structure of a network of probes.

use super::parcel::Cargo;
use super::probe::{Habits, Nature, Probe, REQUESTERS};
use super::probes::{Probes, ports_of};
use imminent_cell::typed::Cell;
use imminent_formalism::{ChangeError, Child, Coupled, Edit, In, Out, Sink, Source};
use serde::{Deserialize, Serialize};
use std::ops::Range;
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
    /// A coupled model around one atomic with the habits of `peer`, linked to it both ways.
    Nest {
        family: usize,
        peer: usize,
        delay: u32,
    },
    /// A link to one member, and one back from it.
    LinkMember {
        from: usize,
        to: usize,
        member: usize,
        delay: u32,
    },
    /// A link from the root's input, and one to its output.
    LinkRoot(usize),
    /// A new member, at this index or else after the last.
    Join {
        family: usize,
        member: Option<usize>,
    },
    Leave {
        family: usize,
        member: usize,
    },
}

fn path(family: usize) -> String {
    format!("top.p{family}")
}

/// The first ports of a family or of one member, whatever its bank, or those of a coupled model that a change added.
fn ports<M: Cargo>(edit: &Edit, family: usize, member: Option<usize>) -> Result<(Source<M>, Sink<M>), ChangeError> {
    let path = path(family);
    if let Ok(nested) = edit.find_coupled(&path) {
        return Ok((nested.output(edit.output(&path, "out")?), nested.input(edit.input(&path, "in")?)));
    }
    (edit.find::<Probe<0, M>>(&path).map(|child| ports_of(child, member, 0)))
        .or_else(|_| edit.find::<Probe<1, M>>(&path).map(|child| ports_of(child, member, 0)))
        .or_else(|_| edit.find::<Probe<REQUESTERS, M>>(&path).map(|child| ports_of(child, member, 0)))
        .or_else(|_| edit.find::<Cell<u64>>(&path).map(|child| ports_of(child, member, 0)))
}

/// The nature of an atomic that is born now, with the habits of the family `like`.
fn newborn(model: &Probes, like: usize, edit: &Edit) -> Result<Arc<Nature>, ChangeError> {
    let like = model.families.get(like).ok_or_else(|| ChangeError::Unknown(path(like)))?;
    let habits = Habits { request: None, ..like.habits.clone() };
    let origin = model.origin.saturating_sub(edit.now().ticks());
    Ok(Arc::new(Nature { habits, origin, ..model.nature() }))
}

impl Alteration {
    /// Keeps it aimed at the same families when those in `gone` are cut from the model.
    pub(crate) fn renumber(&mut self, gone: &Range<usize>) {
        use Alteration::*;
        let families = match self {
            Add { family, peer, .. } | Nest { family, peer, .. } => vec![family, peer],
            Link { from, to, .. } | Unlink { from, to } | LinkMember { from, to, .. } => vec![from, to],
            Remove(family) | LinkRoot(family) | Join { family, .. } | Leave { family, .. } => vec![family],
        };
        for family in families.into_iter().filter(|family| **family >= gone.end) {
            *family -= gone.len();
        }
    }

    pub(crate) fn apply<M: Cargo>(self, model: &Probes, edit: &mut Edit) -> Result<(), ChangeError> {
        // Most requests that do not fit are ignored, since a refusal would end the run.
        let is_lenient = edit.requester().is_some() && !matches!(self, Alteration::Unlink { .. });
        self.attempt::<M>(model, edit).or_else(|error| if is_lenient { Ok(()) } else { Err(error) })
    }

    fn attempt<M: Cargo>(self, model: &Probes, edit: &mut Edit) -> Result<(), ChangeError> {
        let link = |edit: &mut Edit, from, to, delay: u32| {
            let (from, to) = (ports::<M>(edit, from, None)?.0, ports(edit, to, None)?.1);
            edit.link(from, to).delay(u64::from(delay).saturating_mul(model.unit));
            Ok(())
        };
        match self {
            Alteration::Add { family, members, peer, delay } => {
                let nature = newborn(model, peer, edit)?;
                let make = move |member| Probe::<1, M>::new(nature.clone(), family, member);
                edit.add_family("top", format!("p{family}"), members, make)?;
                link(edit, family, peer, delay).and_then(|()| link(edit, peer, family, 0))
            }
            Alteration::Remove(family) => edit.remove(&path(family)),
            Alteration::Link { from, to, delay } => link(edit, from, to, delay),
            Alteration::Unlink { from, to } => edit.unlink(ports::<M>(edit, from, None)?.0, ports(edit, to, None)?.1),
            Alteration::Nest { family, peer, delay } => {
                let mut shell = Coupled::new(format!("p{family}"));
                let (input, output) = (shell.add_input::<M>("in"), shell.add_output::<M>("out"));
                let inner = shell.add("inner", Probe::<0, M>::new(newborn(model, peer, edit)?, family, 0));
                shell.link(input, inner.input(In::new(0)));
                shell.link(inner.output(Out::new(0)), output);
                edit.add_coupled("top", shell)?;
                link(edit, family, peer, 0).and_then(|()| link(edit, peer, family, delay))
            }
            Alteration::LinkMember { from, to, member, delay } => {
                let (whole, one) = (ports::<M>(edit, from, None)?, ports::<M>(edit, to, Some(member))?);
                edit.link(whole.0, one.1).delay(u64::from(delay).saturating_mul(model.unit));
                edit.link(one.0, whole.1).delay(model.unit);
                Ok(())
            }
            Alteration::LinkRoot(family) => {
                let (source, sink) = ports::<M>(edit, family, None)?;
                let (input, output) = (edit.input::<M>("top", "in")?, edit.output::<M>("top", "out")?);
                edit.link(input, sink);
                edit.link(source, output);
                Ok(())
            }
            Alteration::Join { family, .. } | Alteration::Leave { family, .. } => {
                let is_nested = model.families.get(family).is_some_and(|family| family.nested);
                let path = if is_nested { format!("top.c{family}.p{family}") } else { path(family) };
                if let (Alteration::Leave { member, .. }, Ok(cells)) = (self, edit.find::<Cell<u64>>(&path)) {
                    edit.leave(cells.member(member))
                } else if let Ok(child) = edit.find::<Probe<0, M>>(&path) {
                    self.change_members(child, model, edit)
                } else if let Ok(child) = edit.find::<Probe<1, M>>(&path) {
                    self.change_members(child, model, edit)
                } else {
                    self.change_members(edit.find::<Probe<REQUESTERS, M>>(&path)?, model, edit)
                }
            }
        }
    }

    fn change_members<const BANK: u8, M: Cargo>(
        self,
        whole: Child<Probe<BANK, M>>,
        model: &Probes,
        edit: &mut Edit,
    ) -> Result<(), ChangeError> {
        match self {
            Alteration::Join { family, member } => {
                let nature = newborn(model, family.min(model.families.len().saturating_sub(1)), edit)?;
                let place = member.map_or(whole, |member| whole.member(member));
                edit.join(place, |member| Probe::new(nature, family, member)).map(drop)
            }
            Alteration::Leave { member, .. } => edit.leave(whole.member(member)),
            _ => unreachable!("only joining and leaving change a family's members"),
        }
    }
}
