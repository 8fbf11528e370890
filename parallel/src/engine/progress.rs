//! How far an engine has come, and whether it has failed.

use imminent_formalism::executor::Phase;
use imminent_formalism::kernel::DEFAULT_MICROSTEP_LIMIT;
use imminent_formalism::{Half, ModelError, Stamp};

pub(super) struct Progress {
    /// The next half step. A step is *open* while this is its transition half.
    pub(super) next: Phase,
    /// The latest half step that has begun. After a rollback it is the output half of the step rolled back to.
    pub(super) latest: Option<Phase>,
    /// About how many atomics take part in the open step, apart from those that its mail will bring in.
    pub(super) open_width: u64,
    /// The protocol has declared that every step before this has run and is final. In Time Warp it is GVT.
    pub(super) settled: Stamp,
    pub(super) microstep_limit: u32,
    /// An atomic's error, which a rollback takes back.
    pub(super) model_error: Option<ModelError>,
    /// A failure of the kernel itself, which nothing takes back.
    pub(super) kernel_failure: Option<String>,
}

impl Default for Progress {
    fn default() -> Progress {
        Progress {
            next: Phase::NEVER,
            latest: None,
            open_width: 0,
            settled: Stamp::ZERO,
            microstep_limit: DEFAULT_MICROSTEP_LIMIT,
            model_error: None,
            kernel_failure: None,
        }
    }
}

impl Progress {
    #[inline]
    pub(super) fn has_failed(&self) -> bool {
        self.model_error.is_some() || self.kernel_failure.is_some()
    }

    /// Whether the transition half at `stamp`, or any later half step, has begun.
    #[inline]
    pub(super) fn has_passed(&self, stamp: Stamp) -> bool {
        self.latest >= Some(Phase::transition(stamp))
    }

    /// Notes that a half step begins. One that is run late does not turn `latest` back.
    #[inline]
    pub(super) fn begin(&mut self, phase: Phase) {
        self.next = phase;
        self.latest = self.latest.max(Some(phase));
    }

    /// Makes a message's arrival the next step, if it is earlier. An open step is finished first.
    #[inline]
    pub(super) fn note_mail(&mut self, arrival: Stamp) {
        if self.next.half == Half::Output && self.model_error.is_none() {
            self.next.stamp = self.next.stamp.min(arrival);
        }
    }

    /// Stops at an error. The engine then stands after the failed step, so that other partitions can finish that.
    pub(super) fn stop_at(&mut self, error: ModelError) {
        self.next = Phase::output(error.stamp.next_microstep());
        self.model_error = Some(error);
    }
}
