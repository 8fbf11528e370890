//! What nodes send each other.

use imminent_formalism::kernel::Envelope;
use imminent_formalism::{Event, ModelError, Stamp};
use serde::{Deserialize, Serialize};

/// One transmission. Only `mail` and `events` hold models' own types.
#[derive(Clone, Debug)]
pub struct Packet<Control> {
    /// Messages for the receiver's atomics.
    pub mail: Vec<Envelope>,
    /// Committed events, for the first partition.
    pub events: Vec<Event>,
    /// What it says.
    pub body: Body<Control>,
}

/// Whom a packet concerns.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Body<Control> {
    /// The protocol.
    Protocol(Control),
    /// The node around it.
    Supervision(Supervision),
}

/// The part of a run that is the same under every protocol. No step waits for it, unless memory is short.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Supervision {
    /// To the first partition, with the events before `settled`.
    Progress {
        /// Everything before this is final in the sender.
        settled: Stamp,
        /// Whether the sender waits for a `Horizon` of at least `settled`.
        wants_horizon: bool,
        /// The sender's error, if it is final.
        failure: Option<Box<ModelError>>,
    },
    /// From the first partition: report once you have settled up to here.
    Ask(Stamp),
    /// From the first partition: everything before this is final everywhere, and has been observed.
    Horizon(Stamp),
    /// From a partition that has failed: run nothing from here on.
    Limit(Stamp),
    /// From the first partition: run nothing, and say how far you are.
    Halt,
    /// The answer to `Halt`: the first instant that the sender has not begun.
    Halted(Stamp),
    /// From the first partition: go on, but only up to here.
    Resume(Stamp),
    /// The sender's last packet of the run, with the run's result.
    Bye(Result<Stamp, Box<ModelError>>),
}

impl<Control> From<Supervision> for Packet<Control> {
    fn from(supervision: Supervision) -> Self {
        Packet { mail: Vec::new(), events: Vec::new(), body: Body::Supervision(supervision) }
    }
}
