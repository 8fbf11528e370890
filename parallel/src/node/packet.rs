//! What nodes send each other.

use super::all_gather::Contribution;
use super::merge::Rows;
use crate::PartitionId;
use imminent_formalism::kernel::Envelope;
use imminent_formalism::{Event, ModelError, Stamp};
use serde::{Deserialize, Serialize};

/// One transmission. Only `mail` and `events` hold models' own types.
#[derive(Clone, Debug)]
pub struct Packet<Control> {
    /// Messages for the receiver's atomics.
    pub mail: Vec<Envelope>,
    /// Committed events in the observers' order, for the first partition.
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
    /// The node's all-gather, which carries the protocol's rounds.
    Round(Vec<Contribution<Control>>),
}

/// The part of a stretch that is the same under every protocol. No step waits for it, unless memory is short.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Supervision {
    /// To the first partition, with the events before `settled`.
    Progress {
        /// Everything before this is final in the sender.
        settled: Stamp,
        /// The `Horizon` that the sender waits for, if it does.
        awaits: Option<Stamp>,
        /// The sender's error, if it is final.
        failure: Option<Box<ModelError>>,
        /// The events' rows, if the sender has formatted them.
        rows: Option<Box<Rows>>,
    },
    /// From the first partition: report once you have settled up to here.
    Ask(Stamp),
    /// From the first partition: every partition has settled up to here.
    Horizon(Stamp),
    /// From a partition that has failed: the stretch ends here at the latest.
    EndBy(Stamp),
    /// From the first partition: run nothing, and say how far you are.
    Halt,
    /// The answer to `Halt`: the first instant that the sender has not begun.
    Halted(Stamp),
    /// From the first partition: go on, but only up to here.
    Resume(Stamp),
    /// From the first partition: the stretch is over, with this result.
    Stop(Result<Stamp, Box<ModelError>>),
    /// Mail that the sender still had when it stopped. It arrives after the end of the stretch.
    Leftover,
    /// The answer to `Stop`: how many packets the sender had sent to each partition, where that is any.
    Stopped(Vec<(PartitionId, u64)>),
    /// From the first partition: how many packets the receiver gets in the whole stretch, this one included.
    Total(u64),
}

impl<Control> Packet<Control> {
    /// A packet without events.
    pub fn new(mail: Vec<Envelope>, body: Body<Control>) -> Self {
        Packet { mail, events: Vec::new(), body }
    }

    /// The same packet with its protocol's values converted, as for their encoding.
    pub fn try_map<New, E>(self, mut convert: impl FnMut(Control) -> Result<New, E>) -> Result<Packet<New>, E> {
        let body = match self.body {
            Body::Protocol(control) => Body::Protocol(convert(control)?),
            Body::Supervision(supervision) => Body::Supervision(supervision),
            Body::Round(contributions) => {
                let converted = contributions.into_iter().map(|contribution| contribution.try_map(&mut convert));
                Body::Round(converted.collect::<Result<_, E>>()?)
            }
        };
        Ok(Packet { mail: self.mail, events: self.events, body })
    }
}

impl<Control> From<Supervision> for Packet<Control> {
    fn from(supervision: Supervision) -> Self {
        Packet::new(Vec::new(), Body::Supervision(supervision))
    }
}
