//! What the gate can test: our kernels, anyone's protocol, and any other simulator.

use crate::Coverage;
use crate::case::{Case, Driver};
use crate::network::{Enumeration, Search, Simulated};
use crate::oracle::{Divergence, Trial, run_in_pieces};
use imminent_optimistic::TimeWarp;
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_parallel::{Kernel, Plan, Protocol, Sequential, Threaded};
use imminent_reference::kernel::{Rest, catch};
use imminent_reference::{Reference, RunError};
use std::fmt;
use std::sync::Arc;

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

/// A kernel, protocol or program under test.
#[derive(Clone)]
pub struct Subject {
    name: String,
    judge: Judge,
    pub(crate) generate: Arc<dyn Fn(u64, u64) -> Case + Send + Sync>,
    pub(crate) expected: Vec<String>,
}

impl Subject {
    pub(crate) fn new(
        name: impl Into<String>,
        judge: impl Fn(&Trial) -> Result<Coverage, Divergence> + Send + Sync + 'static,
    ) -> Subject {
        Subject { name: name.into(), judge: Arc::new(judge), generate: Arc::new(Case::generate), expected: Vec::new() }
    }

    /// Imminent's own kernels. The reference is among them, to show that its run in pieces equals one run.
    pub fn all() -> Vec<Subject> {
        let reference = |plan: Arc<Plan>, rest, _| Ok(Box::new(Reference::new(plan.model(), rest)) as _);
        let with_pool = |case: &mut Case| case.tuning.pool_threads = case.tuning.pool_threads.max(2);
        vec![
            Subject::new("reference", move |trial| run_in_pieces(trial, &reference)).expecting(MODELS_DO),
            Subject::one_engine("sequential").adapted(|case| case.tuning.pool_threads = 1),
            Subject::one_engine("pool").adapted(with_pool).expecting(&["split_steps"]),
            Subject::protocol::<Lbts>("lbts", ()).expecting(WINDOWS_DO),
            Subject::protocol::<Cmb>("cmb", ()).expecting(WINDOWS_DO),
            Subject::protocol::<Glm>("glm", ()).expecting(WINDOWS_DO),
            Subject::tuned::<TimeWarp>("timewarp", |case| case.tuning.time_warp()).expecting(TIME_WARP_DOES),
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

    fn tuned<P: Protocol + 'static>(
        name: impl Into<String>,
        settings: impl Fn(&Case) -> P::Settings + Send + Sync + 'static,
    ) -> Subject {
        let judge = move |trial: &Trial| judge_protocol::<P>(trial, &settings(trial.case));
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

fn judge_protocol<P: Protocol + 'static>(trial: &Trial, settings: &P::Settings) -> Result<Coverage, Divergence> {
    let case = trial.case;
    let simulated = |plan: Arc<Plan>, rest: Rest, turn| {
        let allocation = Arc::new(case.allocation(plan.model(), turn)?);
        Simulated::<P>::new(plan, allocation, rest, settings.clone(), case.tuning.node(), case.schedule.clone())
    };
    let threaded = |plan: Arc<Plan>, rest, turn| -> Result<Box<dyn Kernel>, RunError> {
        let allocation = Arc::new(case.allocation(plan.model(), turn)?);
        Ok(Box::new(Threaded::<P>::new(plan, allocation, rest, settings.clone(), case.tuning.node())?))
    };
    let (driver, mut coverage) = match case.driver {
        Driver::Simulated | Driver::Wire => {
            ("simulated_cases", run_in_pieces(trial, &|plan, rest, turn| Ok(Box::new(simulated(plan, rest, turn)?)))?)
        }
        Driver::Threads => ("threaded_cases", run_in_pieces(trial, &threaded)?),
        Driver::Exhaustive(bound) => ("enumerated_cases", every_schedule(trial, bound, simulated)?),
    };
    coverage.add(driver, true);
    Ok(coverage)
}

fn every_schedule<P: Protocol + 'static>(
    trial: &Trial,
    bound: usize,
    simulated: impl Fn(Arc<Plan>, Rest, usize) -> Result<Simulated<P>, RunError>,
) -> Result<Coverage, Divergence> {
    let (search, mut coverage) = (Search::new(bound), Coverage::default());
    let start = |plan, rest, turn| Ok(Box::new(simulated(plan, rest, turn)?.steered(search.clone())) as _);
    let outcome = loop {
        match run_in_pieces(trial, &start) {
            Ok(_) => {}
            Err(_) if search.is_abandoned() => {}
            Err(mut divergence) => {
                divergence.script = Some(search.script());
                return Err(divergence);
            }
        }
        if let Some(outcome) = search.backtrack() {
            break outcome;
        }
    };
    coverage.add("enumerated_states", outcome.states as u64);
    coverage.add("enumerated_endings", outcome.endings as u64);
    coverage.add("enumerations_cut_short", outcome.cut_short);
    Ok(coverage)
}
