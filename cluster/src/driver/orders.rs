//! What rank 0 tells the others between runs, and what they answer.

use crate::wire::{Reader, WireError, Writer};
use imminent_formalism::kernel::{AtomicStates, Input, in_order_of_position};
use imminent_formalism::{Codecs, Counts, Figure, Figures, Interest, Model, ModelError, Stamp, Time};
use imminent_parallel::{Partitions, Statistics};
use imminent_runtime::driver::add_figures;
use serde::{Deserialize, Serialize};

/// Every follower gets each order.
#[derive(Serialize, Deserialize)]
pub(crate) enum Order {
    /// Give your atomics to an engine, and answer with your [`Standing`]. These are the counts so far.
    TakeUp(Counts),
    /// Schedule these [encoded](encode_inputs) inputs, and answer with your [`Standing`].
    Inject(Vec<u8>),
    /// Run a stretch, and answer with your [`Standing`].
    Stretch { from: Stamp, until: Stamp, interest: Interest, microstep_limit: u32 },
    /// Bring your atomics to rest. Rank 0 keeps the counts from here on.
    HandBack,
    /// Answer with the stamp of your latest transition.
    LastStep,
    /// Stream each atomic's [figures](figures_of) at this time.
    Figures(Time),
    /// Stream each atomic's entry in a checkpoint, or why it has none.
    Entries,
}

/// Where a partition stands.
#[derive(Serialize, Deserialize)]
pub(crate) struct Standing {
    pub(crate) next: Stamp,
    pub(crate) counts: Counts,
    pub(crate) statistics: Statistics,
}

impl Standing {
    pub(crate) fn of(partition: &Partitions) -> Standing {
        Standing { next: partition.next_stamp(), counts: partition.counts(), statistics: partition.statistics() }
    }
}

pub(crate) fn encode_inputs(inputs: &[Input], codecs: &Codecs) -> Result<Vec<u8>, WireError> {
    let mut bytes = Vec::new();
    let mut writer = Writer { bytes: &mut bytes, codecs };
    for Input { time, port, value, order } in inputs {
        writer.field(&(time, port, order))?;
        writer.payload(value)?;
    }
    Ok(bytes)
}

pub(crate) fn decode_inputs(bytes: &[u8], codecs: &Codecs) -> Result<Vec<Input>, WireError> {
    let (mut reader, mut inputs) = (Reader { bytes, codecs }, Vec::new());
    while !reader.bytes.is_empty() {
        let (time, port, order) = reader.field()?;
        inputs.push(Input { time, port, order, value: reader.payload()? });
    }
    Ok(inputs)
}

/// One atomic's figures. They travel singly because a sum of floats depends on its order.
pub(crate) type OwnFigures = Result<Vec<(String, Figure)>, Box<ModelError>>;

pub(crate) fn figures_of(
    model: &Model,
    populations: Vec<&dyn AtomicStates>,
    now: Time,
) -> impl Iterator<Item = OwnFigures> {
    in_order_of_position(populations).map(move |(atomic, population)| {
        let mut figures = Figures::at(now);
        add_figures(model, population, atomic, &mut figures)?;
        Ok(figures.parts().map(|(name, figure)| (name.to_owned(), figure)).collect())
    })
}
