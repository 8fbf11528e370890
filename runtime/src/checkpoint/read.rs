//! From a checkpoint to a simulation at rest.

use super::blocks::InBlocks;
use super::format::{Entry, SavedChange, SavedInput, SavedMail};
use super::frames::FrameReader;
use super::heading::Front;
use super::replay::replay;
use super::{CheckpointError, EncodedOutline, corrupt, with_file};
use crate::Error;
use crate::simulation::Change;
use imminent_formalism::kernel::{Envelope, Input, Snapshot};
use imminent_formalism::{AtomicId, CodecError, Counts, Model, Payload, PortId, Ports, Stamp, Time, Value};
use std::any::TypeId;
use std::io::{Read, Seek};
use std::path::Path;

type Outcome<T> = Result<T, CheckpointError>;
type Keep<'a> = &'a dyn Fn(AtomicId) -> bool;

/// All that a checkpoint holds.
pub(super) struct Saved {
    pub(super) outline: Option<EncodedOutline>,
    pub(super) seed: u64,
    pub(super) frontier: Stamp,
    /// The model after `changes`.
    pub(super) model: Model,
    pub(super) rest: Snapshot,
    pub(super) inputs: Vec<Input>,
    pub(super) inputs_given: u64,
    pub(super) changes: Vec<Change>,
    pub(super) requests: Vec<Change>,
}

/// The atomics of a checkpoint that `keep` accepts, with their mail, and the whole model's counts.
pub fn read_part(model: &Model, signature: &[u8], path: &Path, keep: Keep<'_>) -> Result<Snapshot, Error> {
    with_file(path, |file| read(model, signature, file, keep).map(|saved| saved.rest))
}

/// Shows `visit` each state in a checkpoint of `model`, and keeps no object. The structure must never have changed.
pub fn for_each_saved_state(
    model: &Model,
    path: &Path,
    mut visit: impl FnMut(AtomicId, &dyn Value),
) -> Result<(), Error> {
    with_file(path, |file| {
        let mut frames = FrameReader::new(file)?;
        let Front { header, in_blocks, .. } = Front::read(&mut frames)?;
        let in_blocks = InBlocks::listed(model, header.seed, &in_blocks)?;
        for (_, family) in model.families() {
            if let Some(blocks) = in_blocks.iter().find(|blocks| blocks.holds(family.first) && family.count > 0) {
                let mut rest = Snapshot::default();
                blocks.read(&mut frames, header.frontier.into(), &|_| true, &mut rest)?;
                rest.export().for_each(|(atomic, copy)| visit(atomic, &*copy.behaviour));
                continue;
            }
            for (member, atomic) in family.members() {
                let mut state = family.make(member);
                let restored = model.codecs().restore(&mut *state, &frames.read::<Entry>()?.state);
                restored.map_err(|cause| CheckpointError::Codec { place: model.path(atomic), cause })?;
                visit(atomic, &*state);
            }
        }
        Ok(())
    })
}

pub(super) fn read(
    initial: &Model,
    signature: &[u8],
    reader: impl Read + Seek,
    keep: Keep<'_>,
) -> Result<Saved, Error> {
    let mut frames = FrameReader::new(reader)?;
    let front = Front::read(&mut frames)?;
    let outline = front.check_model(initial, signature)?;
    let header = &front.header;
    let (seed, frontier, changes) = (header.seed, header.frontier.into(), changes(initial, &header.changes)?);
    let in_blocks = InBlocks::listed(initial, seed, &front.in_blocks)?;
    if !in_blocks.is_empty() && !changes.is_empty() {
        return Err(corrupt("it has planes as well as changes of structure").into());
    }
    let is_object = |atomic| !in_blocks.iter().any(|blocks| blocks.holds(atomic)) && keep(atomic);
    let (model, mut rest) = replay(initial, &changes, seed, &is_object)?;
    front.check_later_types(&model)?;
    let mut index = 0;
    for (_, family) in model.families() {
        if let Some(blocks) = in_blocks.iter().find(|blocks| blocks.holds(family.first) && family.count > 0) {
            blocks.read(&mut frames, frontier, keep, &mut rest)?;
            continue;
        }
        for atomic in family.ids() {
            let entry: Entry = frames.read()?;
            if entry.atomic() != atomic {
                return Err(corrupt(format!("it has no entry for {}", model.path(atomic))).into());
            }
            if rest.population.ids.get(index) == Some(&atomic) {
                restore(&model, &family.ports, frontier, &entry, &mut rest, index)?;
                index += 1;
            }
        }
    }
    frames.finish()?;
    // Starting the atomics again has repeated their remarks, of which the saved run has shown all but the latest.
    rest.remarks.retain(|remark| remark.stamp >= frontier);
    let [internal, external, confluent] = header.counts;
    rest.counts = Counts { internal, external, confluent };
    Ok(Saved {
        outline,
        inputs: header.inputs.iter().map(|saved| input(&model, frontier, saved)).collect::<Outcome<_>>()?,
        inputs_given: header.inputs_given,
        requests: self::changes(initial, &header.requests)?,
        seed,
        frontier,
        model,
        rest,
        changes,
    })
}

fn decode(model: &Model, kind: (TypeId, &str), bytes: &[u8], place: impl FnOnce() -> String) -> Outcome<Payload> {
    let tag = model.codecs().tag(kind.0).ok_or_else(|| CodecError::Missing(kind.1.to_owned()));
    let value = tag.and_then(|tag| model.codecs().decode(tag, bytes));
    value.map_err(|cause| CheckpointError::Codec { place: place(), cause })
}

/// A message's type is that of the port that it is for.
fn message(model: &Model, ports: &Ports, port: u16, bytes: &[u8], place: impl Fn() -> String) -> Outcome<Payload> {
    let port = ports.inputs().get(usize::from(port)).ok_or_else(|| corrupt(format!("{} has no port", place())))?;
    decode(model, (port.message_type(), port.type_name()), bytes, place)
}

fn input(model: &Model, frontier: Stamp, saved: &SavedInput) -> Outcome<Input> {
    let time = Time::new(saved.time);
    if Stamp::at(time) < frontier {
        return Err(corrupt("an input is in the past"));
    }
    let value = message(model, model.ports(), saved.port, &saved.value, || format!("the input for time {time}"))?;
    Ok(Input { time, port: PortId::new(saved.port.into()), value, order: saved.order })
}

fn changes(model: &Model, saved: &[SavedChange]) -> Outcome<Vec<Change>> {
    let change = |saved: &SavedChange| {
        let (time, name) = (Time::new(saved.time), format!("of `on_change` number {}", u64::from(saved.kind) + 1));
        let place = || format!("the change at time {time}");
        let undeclared = || CheckpointError::Codec { place: place(), cause: CodecError::Missing(name.clone()) };
        let kind = model.change_types().nth(saved.kind as usize).ok_or_else(undeclared)?;
        let value = decode(model, (kind, &name), &saved.value, place)?;
        Ok(Change { time, requester: saved.requester.map(AtomicId::new), value })
    };
    saved.iter().map(change).collect()
}

fn restore(
    model: &Model,
    ports: &Ports,
    frontier: Stamp,
    entry: &Entry,
    rest: &mut Snapshot,
    index: usize,
) -> Outcome<()> {
    let (to, record) = (entry.atomic(), &mut rest.population.records[index]);
    (record.last, record.next, record.rng) = (entry.last.into(), entry.next.into(), entry.rng);
    if record.last > frontier || record.next < frontier {
        return Err(out_of_order(model, to));
    }
    let restored = model.codecs().restore(rest.population.state_mut(index), &entry.state);
    restored.map_err(|cause| CheckpointError::Codec { place: model.path(to), cause })?;
    for mail in &entry.mail {
        rest.mail.push(saved_envelope(model, ports, frontier, to, mail)?);
    }
    Ok(())
}

fn out_of_order(model: &Model, atomic: AtomicId) -> CheckpointError {
    corrupt(format!("the times of {} are out of order", model.path(atomic)))
}

/// A message on its way to an atomic with these ports.
pub(super) fn saved_envelope(
    model: &Model,
    ports: &Ports,
    frontier: Stamp,
    to: AtomicId,
    mail: &SavedMail,
) -> Outcome<Envelope> {
    let &SavedMail { arrival, port, offset, origin, ref value } = mail;
    if !(frontier..Stamp::NEVER).contains(&arrival.into()) {
        return Err(out_of_order(model, to));
    }
    let payload = message(model, ports, port, value, || format!("a message to {}", model.path(to)))?;
    Ok(Envelope { arrival: arrival.into(), to, port: PortId::new(port.into()), offset, origin: origin.into(), payload })
}
