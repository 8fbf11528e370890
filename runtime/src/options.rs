//! How to run a model.

use crate::driver::{Clock, Driver};
use crate::{Allocator, Error, Kernel, Throttle};
use imminent_formalism::kernel::DEFAULT_MICROSTEP_LIMIT;
use imminent_formalism::{AtomicId, Model, RunError};
use imminent_parallel::{Allocation, NodeSettings, PoolSettings, Thresholds};
use std::fmt;
use std::sync::{Arc, OnceLock};

type Owner = dyn Fn(&Model, AtomicId) -> usize + Send + Sync;

/// A kernel and its settings. A bare [`Kernel`] converts into the defaults for that kernel.
///
/// Only the [seed](Self::seed) and the [microstep limit](Self::microstep_limit) can change a result.
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) kernel: Kernel,
    pub(crate) threads: usize,
    pub(crate) seed: u64,
    pub(crate) microstep_limit: u32,
    pub(crate) signature: Arc<[u8]>,
    pub(crate) balances_activity: bool,
    pub(crate) throttle: Throttle,
    pub(crate) driver: Option<Arc<dyn Driver>>,
    pub(crate) clock: Option<Arc<dyn Clock>>,
    pub(crate) pool_threads: usize,
    allocator: Allocator,
    owner: Option<Arc<Owner>>,
    node: NodeSettings,
    inline_threshold: Option<usize>,
}

impl Default for Options {
    fn default() -> Options {
        // Asking reads several files, which would show in the time of a small simulation.
        static CORES: OnceLock<usize> = OnceLock::new();
        Options {
            kernel: Kernel::default(),
            threads: *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)),
            seed: 0,
            microstep_limit: DEFAULT_MICROSTEP_LIMIT,
            signature: Arc::default(),
            balances_activity: false,
            throttle: Throttle::default(),
            driver: None,
            clock: None,
            pool_threads: 1,
            allocator: Allocator::default(),
            owner: None,
            node: NodeSettings::default().watching_process(),
            inline_threshold: None,
        }
    }
}

impl From<Kernel> for Options {
    fn from(kernel: Kernel) -> Options {
        Options::new().kernel(kernel)
    }
}

impl Options {
    /// [`Kernel::Auto`] on every core, with seed 0.
    pub fn new() -> Options {
        Options::default()
    }

    /// The kernel.
    pub fn kernel(self, kernel: Kernel) -> Options {
        Options { kernel, ..self }
    }

    /// The partitions of a partitioned kernel, the threads of `pool`, or the most that `auto` may use.
    pub fn threads(self, threads: usize) -> Options {
        Options { threads, ..self }
    }

    /// The seed from which, with its path, each atomic's random numbers come.
    pub fn seed(self, seed: u64) -> Options {
        Options { seed, ..self }
    }

    /// The most microsteps at one time, after which a run fails. The default is 100,000.
    pub fn microstep_limit(self, microstep_limit: u32) -> Options {
        Options { microstep_limit, ..self }
    }

    /// Bytes that join the model's fingerprint in checkpoints. Give whatever shapes the model's behaviour
    /// but shows neither in its structure nor in its initial states, such as a version or a rule file.
    pub fn signature(self, signature: impl AsRef<[u8]>) -> Options {
        Options { signature: signature.as_ref().into(), ..self }
    }

    /// The rule that deals the atomics into partitions.
    pub fn allocator(self, allocator: Allocator) -> Options {
        Options { allocator, owner: None, ..self }
    }

    /// Deals the atomics by hand: `owner` gives each a partition below [`threads`](Self::threads).
    pub fn allocate_with(self, owner: impl Fn(&Model, AtomicId) -> usize + Send + Sync + 'static) -> Options {
        Options { owner: Some(Arc::new(owner)), ..self }
    }

    /// Counts each atomic's transitions, so that the allocator balances them at the next
    /// [`switch`](crate::Simulation::switch) to options that say this too. Counting takes time.
    pub fn balance_activity(self, balances_activity: bool) -> Options {
        Options { balances_activity, ..self }
    }

    /// Time Warp's limit on optimism.
    pub fn throttle(self, throttle: Throttle) -> Options {
        Options { throttle, ..self }
    }

    /// The bytes of history and messages in flight above which a run slows down. The default is 256 MiB.
    pub fn memory_limit(mut self, bytes: usize) -> Options {
        self.node.memory_limit = bytes;
        self
    }

    /// The threads over which each partition splits a costly step. The default is 1.
    pub fn pool_threads(self, pool_threads: usize) -> Options {
        Options { pool_threads, ..self }
    }
}

/// For the suite that verifies the kernels, and for drivers.
#[doc(hidden)]
impl Options {
    /// About how many transitions a partition runs between two looks at its packets.
    pub fn batch(mut self, batch: u64) -> Options {
        self.node.batch = batch;
        self
    }

    /// Splits every half step with more atomics than this over the pool, whatever it costs.
    pub fn inline_threshold(self, atomics: usize) -> Options {
        Options { inline_threshold: Some(atomics), ..self }
    }

    /// The sizes at which the engine changes from one way of working to another.
    pub fn thresholds(mut self, thresholds: Thresholds) -> Options {
        self.node.thresholds = thresholds;
        self
    }

    /// Takes the kernel from `driver`. The kernel's name then serves only the statistics.
    pub fn driver(self, driver: Arc<dyn Driver>) -> Options {
        Options { driver: Some(driver), ..self }
    }

    /// Has `auto` decide by `clock`, and not by what it measures.
    pub fn clock(self, clock: Arc<dyn Clock>) -> Options {
        Options { clock: Some(clock), ..self }
    }

    /// The allocation that these options give, with `activity` by position.
    pub fn allocate(&self, model: &Model, partitions: usize, activity: &[u64]) -> Result<Allocation, Error> {
        let allocation = match &self.owner {
            Some(owner) => Allocation::from_fn(model, partitions, |atomic| owner(model, atomic)),
            None => self.allocator.allocate_by_activity(model, partitions, activity),
        };
        allocation.map_err(|error| match error {
            RunError::Kernel(reason) => Error::Options(reason),
            other => other.into(),
        })
    }

    /// What every protocol needs to know.
    pub fn node_settings(&self) -> NodeSettings {
        let mut settings = self.node;
        settings.pool = self.pool(self.pool_threads);
        settings
    }
}

impl Options {
    pub(crate) fn pool(&self, threads: usize) -> Option<PoolSettings> {
        (threads > 1).then_some(PoolSettings { threads, inline_threshold: self.inline_threshold })
    }

    pub(crate) fn allocates_by_hand(&self) -> bool {
        self.owner.is_some()
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let most = Allocation::LIMIT;
        let fault = if !(1..=most).contains(&self.threads) {
            format!("{} threads: there must be 1 to {most}", self.threads)
        } else if !(1..=most / self.threads).contains(&self.pool_threads) {
            format!("{} pool threads: there must be 1 to {}", self.pool_threads, most / self.threads)
        } else if self.microstep_limit == 0 {
            "the microstep limit must be at least 1".to_owned()
        } else if matches!(self.throttle, Throttle::Lrfm { period: 0, .. } | Throttle::Grfm { period: 0 }) {
            "a throttle's period must be at least 1".to_owned()
        } else {
            return Ok(());
        };
        Err(Error::Options(fault))
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("kernel", &self.kernel)
            .field("threads", &self.threads)
            .field("seed", &self.seed)
            .field("allocator", &if self.allocates_by_hand() { "by hand" } else { self.allocator.name() })
            .field("throttle", &self.throttle)
            .field("memory_limit", &self.node.memory_limit)
            .field("pool_threads", &self.pool_threads)
            .finish_non_exhaustive()
    }
}
