//! From a simulation at rest to a checkpoint.

use super::blocks::{InBlocks, write_atomics};
use super::format::{Entry, Header, OutputMark, SavedChange, SavedInput, SavedMail};
use super::frames::FrameWriter;
use super::typing::{Typing, require_codecs};
use super::{CheckpointError, EncodedOutline};
use crate::simulation::Change;
use crate::{Error, Simulation};
use imminent_formalism::kernel::{AtomicStates, Envelope, Input, Snapshot, in_order_of_position};
use imminent_formalism::{AtomicId, Model, Value};
use std::io::Write;

pub(super) fn encode(model: &Model, value: &dyn Value, place: impl FnOnce() -> String) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    model.codecs().encode(value, &mut bytes).map_err(|cause| CheckpointError::Codec { place: place(), cause })?;
    Ok(bytes)
}

/// The entries of the atomics in `rest`, in order of position.
pub fn entries<'a>(model: &'a Model, rest: &'a Snapshot) -> impl Iterator<Item = Result<Entry, Error>> + 'a {
    entries_of(model, rest, rest.populations(), sorted_mail(rest, |_| true))
}

/// The mail for some atomics, in the order in which it is saved.
pub(super) fn sorted_mail(rest: &Snapshot, is_wanted: impl Fn(AtomicId) -> bool) -> Vec<&Envelope> {
    let mut mail: Vec<&Envelope> = rest.mail.iter().filter(|envelope| is_wanted(envelope.to)).collect();
    mail.sort_by_key(|envelope| (envelope.to, envelope.arrival, envelope.port, envelope.origin, envelope.offset));
    mail
}

/// The entries of some of the groups in `rest`, whose `mail` this is.
pub(super) fn entries_of<'a>(
    model: &'a Model,
    rest: &'a Snapshot,
    groups: Vec<&'a dyn AtomicStates>,
    mail: Vec<&'a Envelope>,
) -> impl Iterator<Item = Result<Entry, Error>> + 'a {
    let mut mail = mail.into_iter().peekable();
    in_order_of_position(groups).map(move |(atomic, population)| {
        let exported;
        let (state, last, next, rng): (&dyn Value, _, _, _) = match rest.population.find(atomic) {
            Some(local) => {
                let record = &rest.population.records[local];
                (rest.population.state(local), record.last, record.next, record.rng)
            }
            None => {
                exported = population.export(atomic).expect("a population holds the atomics that it lists");
                (&*exported.behaviour, exported.last, exported.next, exported.rng)
            }
        };
        let own = std::iter::from_fn(|| mail.next_if(|envelope| envelope.to == atomic));
        Ok(Entry {
            position: atomic.get(),
            last: last.into(),
            next: next.into(),
            rng,
            state: encode(model, state, || model.path(atomic))?,
            mail: own.map(|envelope| saved_mail(model, envelope)).collect::<Result<_, _>>()?,
        })
    })
}

pub(super) fn saved_mail(model: &Model, envelope: &Envelope) -> Result<SavedMail, Error> {
    Ok(SavedMail {
        arrival: envelope.arrival.into(),
        port: envelope.port.index() as u16,
        offset: envelope.offset,
        origin: envelope.origin.into(),
        value: encode(model, envelope.payload.value(), || format!("a message to {}", model.path(envelope.to)))?,
    })
}

fn saved_input(model: &Model, input: &Input) -> Result<SavedInput, Error> {
    let value = encode(model, input.value.value(), || format!("the input for time {}", input.time))?;
    Ok(SavedInput { time: input.time.ticks(), port: input.port.index() as u16, order: input.order, value })
}

fn saved_changes(model: &Model, changes: &[Change]) -> Result<Vec<SavedChange>, Error> {
    let save = |change: &Change| {
        let kind = model.change_types().position(|kind| kind == change.value.value_type());
        let requester = change.requester;
        let unhandled = || Error::Change {
            time: change.time,
            requester: requester.map(|atomic| model.path(atomic)),
            cause: imminent_formalism::ChangeError::Unhandled(change.value.value().type_name()),
        };
        Ok(SavedChange {
            time: change.time.ticks(),
            requester: requester.map(|atomic| atomic.get()),
            kind: kind.ok_or_else(unhandled)? as u32,
            value: encode(model, change.value.value(), || format!("the change at time {}", change.time))?,
        })
    };
    changes.iter().map(save).collect()
}

fn header(simulation: &Simulation, fingerprint: u64) -> Result<Header, Error> {
    let (model, counts) = (simulation.model(), simulation.counts());
    Ok(Header {
        fingerprint,
        name: model.name().to_owned(),
        atomics: simulation.initial.atomic_count() as u64,
        seed: simulation.seed(),
        frontier: simulation.frontier().into(),
        counts: [counts.internal, counts.external, counts.confluent],
        inputs_given: simulation.inputs_given,
        inputs: simulation.pending_inputs().map(|input| saved_input(model, input)).collect::<Result<_, _>>()?,
        changes: saved_changes(model, &simulation.changes)?,
        requests: saved_changes(model, &simulation.requests)?,
    })
}

/// Writes what [`Front`](super::heading::Front) reads.
fn write_front(simulation: &mut Simulation, outputs: &[OutputMark], frames: &mut FrameWriter<'_>) -> Result<(), Error> {
    if simulation.outline.is_none() {
        simulation.outline = Some(EncodedOutline::of(&simulation.initial, &simulation.host.options.signature)?);
    }
    let outline = simulation.outline.as_ref().expect("it has just been made");
    frames.write(&header(simulation, outline.fingerprint())?)?;
    frames.write(&outputs)?;
    frames.write_bytes(outline.bytes())?;
    Ok(frames.write(&(!simulation.changes.is_empty()).then(|| Typing::of(simulation.model())))?)
}

pub(super) fn write(simulation: &mut Simulation, outputs: &[OutputMark], writer: &mut dyn Write) -> Result<(), Error> {
    require_codecs(simulation.model())?;
    // A simulation that has failed must write nothing.
    simulation.host.rest()?;
    let mut frames = FrameWriter::new(writer)?;
    write_front(simulation, outputs, &mut frames)?;
    let model = simulation.model().clone();
    let driver = simulation.options().driver;
    // After a change of structure, a cell's view need not be what its neighbours have published.
    let in_blocks = if simulation.changes.is_empty() { InBlocks::all(&model, simulation.seed()) } else { Vec::new() };
    frames.write(&in_blocks.iter().map(|family| family.first().get()).collect::<Vec<_>>())?;
    write_atomics(&model, simulation.host.rest()?, &in_blocks, driver.as_deref(), &mut frames)?;
    Ok(frames.finish()?)
}
