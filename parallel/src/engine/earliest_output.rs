//! A partition's earliest output time (EOT): how soon it could send to another.
//!
//! It is the lesser of the partition's next scheduled output, and its earliest input plus its lookahead.

use super::Engine;
use crate::Fault;
use imminent_formalism::executor::Promise;
use imminent_formalism::{Half, Stamp, Time};
use serde::{Deserialize, Serialize};

/// A lower bound on when a partition will send to others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EarliestOutput {
    /// Without further input, nothing is sent before this.
    pub output: Stamp,
    /// A further input at `t` causes no output before the lesser of `output` and `t` plus this.
    pub lookahead: Time,
}

/// The name under which [`EarliestOutput`] was first released.
pub type Outlook = EarliestOutput;

impl EarliestOutput {
    /// The earliest output, if no further input arrives before `input`.
    #[inline]
    pub fn given(self, input: Stamp) -> Stamp {
        self.output.min(input.after_advance(self.lookahead).unwrap_or(Stamp::NEVER))
    }

    /// The same bound, lowered for an input that may arrive at `input`.
    #[inline]
    pub(crate) fn including(self, input: Stamp) -> EarliestOutput {
        EarliestOutput { output: self.given(input), ..self }
    }
}

impl Engine {
    /// How soon this partition could send to another, from its schedule and its atomics' lookahead.
    pub fn earliest_output(&mut self) -> EarliestOutput {
        let next = self.next();
        let partition = self.placement.partition;
        let Some(peers) = self.placement.peers.as_ref().filter(|peers| !peers.topology.outbound(partition).is_empty())
        else {
            return EarliestOutput { output: Stamp::NEVER, lookahead: Time::ZERO };
        };
        if self.progress.has_failed() {
            return EarliestOutput { output: next.next_output(), lookahead: Time::ZERO };
        }
        let Promise { output, input, lookahead } =
            self.executors.promise(|family| peers.topology.reaches_cut(partition, family));
        let mut earliest_mail = self.mailroom.next();
        if Fault::EarliestOutputMissesMail.is_planted() {
            earliest_mail = Stamp::NEVER;
        }
        let input = match next.half {
            // Any atomic may take part in an open step.
            Half::Transition => next.stamp,
            Half::Output => input.min(earliest_mail).max(next.stamp),
        };
        // An atomic that is imminent in an open step has already sent.
        EarliestOutput { output: output.max(next.next_output()), lookahead }.including(input)
    }

    /// The name under which [`earliest_output`](Self::earliest_output) was first released.
    pub fn outlook(&mut self) -> EarliestOutput {
        self.earliest_output()
    }
}
