//! Messages that wait for their step.

use crate::{AtomicId, Payload, PortId, Stamp, Time};
use serde::{Deserialize, Serialize};

/// An input to the root model.
#[derive(Clone, Debug)]
pub struct Input {
    /// It arrives at microstep 0 of this time.
    pub time: Time,
    /// The root's port.
    pub port: PortId,
    /// The message, which must be of the port's type.
    pub value: Payload,
    /// Its place among all inputs as they were given.
    pub order: u64,
}

/// Where a message comes from. The order of origins is the order within a port of a bag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Origin {
    /// The input with this [`order`](Input::order).
    External(u64),
    /// An atomic's output function.
    Atomic {
        /// The step in which it was sent.
        sent: Stamp,
        /// Who sent it.
        sender: AtomicId,
        /// How many messages the sender had already sent in that step.
        sequence: u32,
    },
}

/// A message on its way to one atomic.
#[derive(Clone, Debug)]
pub struct Envelope {
    /// The step whose bag it joins.
    pub arrival: Stamp,
    /// The receiver.
    pub to: AtomicId,
    /// The receiver's port.
    pub port: PortId,
    /// The index of the grid offset that it crossed, else 0.
    pub offset: u16,
    /// Its sender.
    pub origin: Origin,
    /// The message.
    pub payload: Payload,
}

impl Envelope {
    /// An envelope with this [`offset`](Self::offset) is for every member of the receiver's family that the
    /// receiver's partition holds. Only running engines exchange such envelopes: no snapshot has one.
    pub const BROADCAST: u16 = u16::MAX;

    /// Whether it is an input to the root, and not an atomic's message.
    #[inline]
    pub fn is_root_input(&self) -> bool {
        matches!(self.origin, Origin::External(_))
    }

    /// The step in which an atomic sent it, unless it is an input to the root.
    #[inline]
    pub fn sent(&self) -> Option<Stamp> {
        match self.origin {
            Origin::Atomic { sent, .. } => Some(sent),
            Origin::External(_) => None,
        }
    }
}
