//! What the gate can test: our kernels, anyone's protocol, and any other simulator.

mod command;
mod equivalents;
mod protocol;
mod simulation;

use crate::case::{Case, Driver};
use crate::oracle::{Divergence, Trial, run_in_pieces};
use crate::{Coverage, Enumeration, generate, shrink};
use imminent_formalism::kernel::catch;
use imminent_optimistic::TimeWarp;
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_parallel::{Plan, Protocol, Sequential};
use imminent_reference::Reference;
use imminent_runtime::driver::ReferenceKernel;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

type Judge = Arc<dyn Fn(&Trial) -> Result<Coverage, Divergence> + Send + Sync>;

/// What every kernel must meet in a campaign.
const MODELS_DO: &[&str] = &[
    "confluent",
    "ended_idle",
    "ended_at_until",
    "ended_by_failure",
    "ended_by_panic",
    "ended_by_overflow",
    "ended_by_broken_promise",
    "ended_by_zero_time_loop",
    "hand_overs",
];
const PARTITIONS_DO: &[&str] = &["remote_messages", "halts", "memory_stalls"];
const WINDOWS_DO: &[&str] = &["null_messages", "window_rounds", "split_steps"];
const TIME_WARP_DOES: &[&str] = &[
    "stragglers",
    "equal_stamp_stragglers",
    "late_deliveries",
    "rollbacks",
    "anti_messages",
    "cascades",
    "held_errors",
    "gvt_rounds",
    "fossil_collections",
    "throttle_stalls",
    "split_steps",
];

const USERS_DO: &[&str] = &[
    "switches",
    "resumes",
    "resumes_within_an_instant",
    "stopped_by_steps",
    "stopped_by_condition",
    "stopped_by_cancel",
    "late_inputs",
    "changes_by_caller",
    "changes_by_model",
    "rollbacks",
    "null_messages",
];

/// A kernel, protocol or program under test.
#[derive(Clone)]
pub struct Subject {
    name: String,
    judge: Judge,
    pub(crate) generate: Arc<dyn Fn(u64, u64) -> Case + Send + Sync>,
    pub(crate) expected: Vec<String>,
    /// How hard its failures are shrunk.
    pub(crate) efforts: &'static [usize],
}

impl Subject {
    fn new(
        name: impl Into<String>,
        judge: impl Fn(&Trial) -> Result<Coverage, Divergence> + Send + Sync + 'static,
    ) -> Subject {
        let (name, judge, generate) = (name.into(), Arc::new(judge), Arc::new(Case::generate));
        Subject { name, judge, generate, expected: Vec::new(), efforts: shrink::EFFORTS }
    }

    fn generating(self, generate: fn(u64, u64) -> Case) -> Subject {
        Subject { generate: Arc::new(generate), ..self }
    }

    /// Imminent's own subjects: each kernel by its name, and two more.
    ///
    /// - `reference` shows that the reference's run in pieces equals its one run.
    /// - `simulation` steps, stops, switches, saves, resumes and changes a user's `Simulation` across kernels.
    /// - `equivalents` shows that neither regrouping a model nor delay lines for its link delays change it.
    pub fn all() -> Vec<Subject> {
        let reference =
            |plan: Arc<Plan>, rest, _| Ok(Box::new(ReferenceKernel(Reference::new(plan.model(), rest))) as _);
        let with_pool = |case: &mut Case| case.tuning.pool_threads = case.tuning.pool_threads.max(2);
        vec![
            Subject::new("reference", move |trial| run_in_pieces(trial, &reference)).expecting(MODELS_DO),
            Subject::one_engine("sequential").adapted(|case| case.tuning.pool_threads = 1),
            Subject::one_engine("pool").adapted(with_pool).expecting(&["split_steps"]),
            Subject::protocol::<Lbts>("lbts", ()).expecting(WINDOWS_DO),
            Subject::protocol::<Cmb>("cmb", ()).expecting(WINDOWS_DO),
            Subject::protocol::<Glm>("glm", ()).expecting(WINDOWS_DO),
            Subject::tuned::<TimeWarp>("timewarp", |case| case.tuning.time_warp()).expecting(TIME_WARP_DOES),
            Subject::new("simulation", simulation::judge).generating(generate::scripted).expecting(USERS_DO),
            Subject::new("equivalents", equivalents::judge)
                .generating(Case::generate_table)
                .expecting(&["regroupings", "delay_lines"]),
        ]
    }

    /// The one of [`all`](Subject::all) with this name.
    pub fn named(name: &str) -> Option<Subject> {
        Subject::all().into_iter().find(|subject| subject.name == name)
    }

    /// A protocol with these settings, on the simulated network and on threads.
    pub fn protocol<P: Protocol + 'static>(name: impl Into<String>, settings: P::Settings) -> Subject {
        Subject::tuned::<P>(name, move |_| settings.clone())
    }

    /// A simulator in any language. The shell runs `command` with the path of a table model in place of
    /// each `{}`. It must print the model's trace and exit with status 0 within `timeout`.
    pub fn command(command: impl Into<String>, timeout: Duration) -> Subject {
        let program = command::Program { command: command.into(), timeout };
        let subject = Subject::new("the command", move |trial| program.judge(trial));
        // Each attempt costs a process, so there are fewer.
        let subject = Subject { efforts: &shrink::EFFORTS[..2], ..subject };
        subject.generating(generate::table_alone).expecting(&["confluent"])
    }

    fn tuned<P: Protocol + 'static>(
        name: impl Into<String>,
        settings: impl Fn(&Case) -> P::Settings + Send + Sync + 'static,
    ) -> Subject {
        let judge = move |trial: &Trial| protocol::judge::<P>(trial, &settings(trial.case));
        Subject::new(name, judge).expecting(MODELS_DO).expecting(PARTITIONS_DO)
    }

    fn one_engine(name: &str) -> Subject {
        let judge = |trial: &Trial| {
            run_in_pieces(trial, &|plan, rest, _| Ok(Box::new(Sequential::new(plan, rest, trial.case.tuning.pool())?)))
        };
        Subject::new(name, judge).expecting(MODELS_DO)
    }

    /// Its name in reports.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Makes a campaign fail unless each of these [counters](imminent_parallel::Counters) rises in it.
    #[must_use]
    pub fn expecting(mut self, counters: &[&str]) -> Subject {
        self.expected.extend(counters.iter().map(|&name| name.to_owned()));
        self
    }

    /// Moves the cases for real threads to the simulated network, so that a failure always repeats.
    #[must_use]
    pub fn simulated(self) -> Subject {
        self.adapted(|case| case.driver = if case.driver == Driver::Threads { Driver::Simulated } else { case.driver })
    }

    /// Runs every case on real threads.
    #[must_use]
    pub fn threaded(self) -> Subject {
        self.adapted(|case| case.driver = Driver::Threads)
    }

    /// Runs every case on the simulated network, with each packet encoded and decoded as between MPI ranks.
    #[must_use]
    pub fn encoded(self) -> Subject {
        self.adapted(|case| case.driver = Driver::Wire)
    }

    /// Spreads every case over this many partitions, most of which may then be empty.
    #[must_use]
    pub fn partitions(self, count: usize) -> Subject {
        self.adapted(move |case| case.spread_over(count))
    }

    /// Calls `prepare` before each case, on the thread that runs it. Tests plant faults with it.
    #[doc(hidden)]
    #[must_use]
    pub fn prepared(self, prepare: impl Fn() + Send + Sync + 'static) -> Subject {
        let judge = self.judge;
        let judge = Arc::new(move |trial: &Trial| {
            prepare();
            judge(trial)
        });
        Subject { judge, ..self }
    }

    fn adapted(self, adapt: impl Fn(&mut Case) + Send + Sync + 'static) -> Subject {
        let generate = self.generate;
        let generate = Arc::new(move |seed, index| {
            let mut case = generate(seed, index);
            adapt(&mut case);
            case
        });
        Subject { generate, ..self }
    }

    /// Runs one case on this thread and compares it with the reference. Unlike a [`Gate`](crate::Gate), it
    /// has no time-out and does not shrink.
    pub fn check(&self, case: &Case) -> Result<Coverage, Divergence> {
        self.judge(&Trial::new(case).map_err(|why| Divergence::new(format!("the case is not legitimate: {why}")))?)
    }

    /// Checks a case, less its pauses, under every schedule, until `bound` states have been visited.
    /// A subject that is not a protocol has no states.
    pub fn enumerate(&self, case: &Case, bound: usize) -> Result<Enumeration, Divergence> {
        let coverage = self.check(&Case { driver: Driver::Exhaustive(bound), pauses: Vec::new(), ..case.clone() })?;
        let [states, endings, cuts] = ["enumerated_states", "enumerated_endings", "enumerations_cut_short"]
            .map(|name| coverage.get(name) as usize);
        Ok(Enumeration { states, endings, cut_short: cuts > 0 })
    }

    pub(crate) fn judge(&self, trial: &Trial) -> Result<Coverage, Divergence> {
        catch(|| (self.judge)(trial)).unwrap_or_else(|panic| Err(Divergence::new(format!("it panicked: {panic}"))))
    }
}

impl fmt::Debug for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Subject({})", self.name)
    }
}
