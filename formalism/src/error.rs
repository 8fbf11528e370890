//! Errors in a model's structure, and errors of a run.

use crate::kernel::PanicSite;
use crate::{AtomicId, Stamp, Time};
use serde::{Deserialize, Serialize};
use std::backtrace::Backtrace;
use thiserror::Error;

/// A model that is put together wrongly.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("{path}: {fault}")]
#[non_exhaustive]
pub struct StructureError {
    /// The model at fault.
    pub path: String,
    /// What is wrong with it.
    pub fault: StructureFault,
}

/// What can be wrong with a structure.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum StructureFault {
    /// Two components, two inputs or two outputs share a name.
    #[error("the name `{0}` is used twice")]
    RepeatedName(String),
    /// A name holds the separator of paths.
    #[error("the name `{0}` holds a `.`")]
    DottedName(String),
    /// A link names a port that the model does not declare, or declares with another type.
    #[error("there is no {0}")]
    UnknownPort(String),
    /// A link names a component or port of another coupled model.
    #[error("a link uses a port or component of another coupled model")]
    ForeignPort,
    /// A link names a member past the end of its family.
    #[error("there is no member {member} among {count}")]
    UnknownMember {
        /// The index in the link.
        member: usize,
        /// The size of the family.
        count: usize,
    },
    /// A link joins an input of a coupled model to its own output.
    #[error("a link goes straight from an input to an output")]
    PassThrough,
    /// A delay is infinite, or on a link that enters or leaves the coupled model.
    #[error("a delay must be finite, and on a link between components")]
    MisplacedDelay,
    /// A rule does not fit the families that it links.
    #[error("bad link rule: {0}")]
    BadRule(String),
    /// The function that makes a family's members panicked.
    #[error("panicked while being made: {0}")]
    Panicked(String),
    /// The model passes a limit.
    #[error("more than {limit} {what}")]
    TooLarge {
        /// What there is too much of.
        what: &'static str,
        /// The most allowed.
        limit: usize,
    },
}

/// The parts of a step, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Half {
    /// Imminent models send.
    Output,
    /// Imminent models and receivers change state.
    Transition,
}

/// Why an atomic ended a run.
#[derive(Clone, Debug, Error, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Cause {
    /// It panicked with this message.
    #[error("panicked: {0}")]
    Panicked(String),
    /// It called `fail` with this message.
    #[error("{0}")]
    Failed(String),
    /// A time advance or link delay leads past the last finite time.
    #[error("time overflow: a time advance or link delay leads past the last tick")]
    Overflow,
    /// An external transition brought its next event closer than its lookahead allows.
    #[error("broke its lookahead of {lookahead}: an input moved its next event to time {next}")]
    BrokenPromise {
        /// The promise.
        lookahead: Time,
        /// The time of the event that came too early.
        next: Time,
    },
    /// An external transition lowered its lookahead.
    #[error("an input lowered its lookahead from {before} to {after}")]
    LoweredLookahead {
        /// The promise before the transition.
        before: Time,
        /// The promise after it.
        after: Time,
    },
    /// Time stood still for this many microsteps, and it is the first model still imminent.
    #[error("time does not advance: more than {0} microsteps at one time")]
    ZeroTimeLoop(u32),
}

/// The first failure of an atomic. It is the same on every kernel.
#[derive(Clone, Debug, Error, PartialEq, Eq, Serialize, Deserialize)]
#[error("{path} at {stamp}: {cause}{}", site.as_ref().map(|site| format!(" (at {})", site.location)).unwrap_or_default())]
#[non_exhaustive]
pub struct ModelError {
    /// The step in which it failed.
    pub stamp: Stamp,
    /// The half of that step.
    pub half: Half,
    /// The atomic's position.
    pub atomic: AtomicId,
    /// The atomic's path.
    pub path: String,
    /// What happened.
    pub cause: Cause,
    pub(crate) site: Option<Box<PanicSite>>,
}

impl ModelError {
    /// The file, line and column of a panic.
    pub fn location(&self) -> Option<&str> {
        Some(&self.site.as_ref()?.location)
    }

    /// The calls that led to a panic in this process, if `RUST_BACKTRACE` asks for them.
    pub fn backtrace(&self) -> Option<&Backtrace> {
        self.site.as_ref()?.backtrace.as_deref()
    }

    #[doc(hidden)]
    #[must_use]
    pub fn at(self, site: Option<Box<PanicSite>>) -> ModelError {
        ModelError { site, ..self }
    }

    /// Of several errors, a run reports the one for which this is least.
    pub fn rank(&self) -> (Stamp, Half, AtomicId) {
        (self.stamp, self.half, self.atomic)
    }
}

/// Why a kernel could not finish a run. Its state is unavailable afterwards.
#[derive(Clone, Debug, Error, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum RunError {
    /// The model failed.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// The kernel failed, as when a thread cannot start or a protocol breaks a rule.
    #[error("kernel failure: {0}")]
    Kernel(String),
}
