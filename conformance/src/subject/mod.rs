//! What the gate can test: our kernels, anyone's protocol, and any other simulator.

mod command;
mod equivalents;
mod expected;
mod laws;
mod lockstep;
mod protocol;
mod simulation;
mod source;

pub use source::Models;

use crate::case::witness::Journal;
use crate::case::{Case, Driver};
use crate::generate::large;
use crate::oracle::{Divergence, Trial, run_in_pieces};
use crate::{Coverage, Enumeration, generate, shrink};
use expected::*;
use imminent_formalism::kernel::catch;
use imminent_optimistic::TimeWarp;
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_parallel::{NodeSettings, Plan, Protocol, Sequential};
use imminent_reference::Reference;
use imminent_runtime::driver::ReferenceKernel;
use source::Source;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// With a large case in so many, a default campaign has each large kind once.
const ONCE_EACH: u64 = 60;

type Judge = Arc<dyn Fn(&Trial) -> Result<Coverage, Divergence> + Send + Sync>;

fn both(
    first: fn(&Trial) -> Result<Coverage, Divergence>,
    second: fn(&Trial) -> Result<Coverage, Divergence>,
) -> impl Fn(&Trial) -> Result<Coverage, Divergence> {
    move |trial| {
        let mut coverage = first(trial)?;
        coverage += &second(trial)?;
        Ok(coverage)
    }
}

/// A kernel, protocol or program under test.
#[derive(Clone)]
pub struct Subject {
    name: String,
    judge: Judge,
    source: Source,
    pub(crate) expected: Vec<String>,
    /// How hard its failures are shrunk.
    pub(crate) efforts: &'static [usize],
}

impl Subject {
    fn new(
        name: impl Into<String>,
        judge: impl Fn(&Trial) -> Result<Coverage, Divergence> + Send + Sync + 'static,
    ) -> Subject {
        let source = Source::new(Case::generate, Some(large::large));
        Subject { name: name.into(), judge: Arc::new(judge), source, expected: Vec::new(), efforts: shrink::EFFORTS }
    }

    fn drawing_on(self, source: Source) -> Subject {
        Subject { source, ..self }
    }

    /// The number of models that [`exhaustive`](Subject::exhaustive) has on two partitions.
    pub const EXHAUSTIVE_CASES: u64 = generate::alphabet::PAIRS;

    /// Imminent's own subjects: each kernel by its name, and three more.
    ///
    /// - `reference` shows that the reference's run in pieces equals its one run.
    /// - `simulation` steps, stops, switches, saves, resumes and changes a user's `Simulation` across kernels.
    ///   It also takes `auto` through its own decisions.
    /// - `equivalents` shows that models which must behave alike do, such as a rule and its explicit links.
    /// - `lockstep` is a protocol that holds mail back, and makes the other calls that our own protocols do not.
    pub fn all() -> Vec<Subject> {
        let ours = |subject: Subject| subject.expecting(ENGINES_DO).expecting(&grid_paths()).expecting(CUTS_DO);
        let reference =
            |plan: Arc<Plan>, rest, _| Ok(Box::new(ReferenceKernel(Reference::new(plan.model(), rest))) as _);
        let with_pool = |case: &mut Case| case.tuning.pool_threads = case.tuning.pool_threads.max(2);
        // `pool` shares its engine with `sequential`, and `glm` its windows with `lbts`.
        let once_each = || Source::new(Case::generate, Some(large::large)).large_every(ONCE_EACH);
        let laws = both(equivalents::judge, laws::judge);
        let subjects = [
            Subject::new("reference", move |trial| run_in_pieces(trial, &reference))
                .drawing_on(Source::new(Case::generate, None))
                .expecting(MODELS_DO),
            Subject::one_engine("sequential").adapted(|case| case.tuning.pool_threads = 1),
            Subject::one_engine("pool").drawing_on(once_each()).adapted(with_pool).expecting(&["split_steps"]),
            ours(Subject::protocol::<Lbts>("lbts", ())).expecting(WINDOWS_DO),
            ours(Subject::protocol::<Cmb>("cmb", ())).expecting(WINDOWS_DO),
            ours(Subject::protocol::<Glm>("glm", ())).drawing_on(once_each()).expecting(WINDOWS_DO),
            ours(Subject::tuned::<TimeWarp>("timewarp", |case| case.tuning.time_warp())).expecting(TIME_WARP_DOES),
            Subject::new("simulation", both(simulation::judge, simulation::services::judge))
                .drawing_on(Source::new(generate::scripted, Some(large::large_scripted)).large_every(ONCE_EACH))
                .expecting(USERS_DO)
                .expecting(AUTO_DOES),
            Subject::new("equivalents", laws).drawing_on(Source::new(generate::for_laws, None)).expecting(LAWS_DO),
            Subject::new("lockstep", |trial| protocol::judge::<lockstep::Lockstep>(trial, &()))
                .drawing_on(Source::new(generate::few_steps, None))
                .expecting(&["held_batches", "halts", "hand_overs"]),
        ];
        // The kernels share most of their code, which meets more models if each has cases of its own.
        (0..).zip(subjects).map(|(salt, subject)| Subject { source: subject.source.salted(salt), ..subject }).collect()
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
    /// each `{}`. It must print the model's trace and exit with status 0 within `timeout`, or within ten times as
    /// long for a large model.
    pub fn command(command: impl Into<String>, timeout: Duration) -> Subject {
        let program = command::Program { command: command.into(), timeout };
        let subject = Subject::new("the command", move |trial| program.judge(trial));
        // Each attempt costs a process, so there are fewer.
        let subject = Subject { efforts: &shrink::EFFORTS[..2], ..subject };
        subject
            .drawing_on(Source::new(generate::table_alone, Some(large::large_table)).large_every(10))
            .expecting(&["confluent"])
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
            let NodeSettings { pool, thresholds, .. } = trial.case.tuning.node();
            run_in_pieces(trial, &|plan, rest, _| {
                Ok(Box::new(Sequential::with_thresholds(plan, rest, pool, thresholds)?))
            })
        };
        Subject::new(name, judge).expecting(MODELS_DO).expecting(ENGINES_DO).expecting(&grid_paths())
    }

    /// Its name in reports.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The case with this number in its campaign of `seed`. Another release may give another case.
    pub fn case(&self, seed: u64, number: u64) -> Case {
        self.source.case(seed, number)
    }

    /// Keeps its campaigns to some of the models. Unless those are all the small ones, it then expects nothing.
    #[must_use]
    pub fn models(mut self, models: Models) -> Subject {
        self.source.models = models;
        if !matches!(models, Models::All | Models::Small) {
            self.expected.clear();
        }
        self
    }

    /// Runs each model of a small alphabet under every schedule, with no bound on the search. On two partitions
    /// the first [`EXHAUSTIVE_CASES`](Subject::EXHAUSTIVE_CASES) cases are all the models. On more, the seed draws them.
    #[must_use]
    pub fn exhaustive(self, partitions: usize) -> Subject {
        let source = Source::new(move |seed, number| generate::alphabet::word(partitions.max(1), seed, number), None);
        Subject { source, expected: Vec::new(), ..self }
    }

    /// Runs this case, whatever the seed and the number.
    pub(crate) fn repeating(self, case: Case) -> Subject {
        self.drawing_on(Source::new(move |_, _| case.clone(), None))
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

    /// Spreads every case over this many partitions, most of which may then be empty. The large cases, which are
    /// sized for partitions of their own, are left out unless [`models`](Subject::models) has asked for them.
    #[must_use]
    pub fn partitions(mut self, count: usize) -> Subject {
        if self.source.models == Models::All {
            self.source.models = Models::Small;
        }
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

    fn adapted(mut self, adapt: impl Fn(&mut Case) + Send + Sync + 'static) -> Subject {
        self.source.adapters.push(Arc::new(adapt));
        self
    }

    /// Runs one case on this thread and compares it with the reference. Unlike a [`Gate`](crate::Gate), it
    /// has no time-out and does not shrink.
    pub fn check(&self, case: &Case) -> Result<Coverage, Divergence> {
        self.verdict(case).map_err(|divergence| self.explain(case, divergence))
    }

    pub(crate) fn verdict(&self, case: &Case) -> Result<Coverage, Divergence> {
        self.judge(&Trial::new(case).map_err(|why| Divergence::new(format!("the case is not legitimate: {why}")))?)
    }

    /// Runs a failing case once more, to add what the atomics saw at the first difference.
    pub(crate) fn explain(&self, case: &Case, divergence: Divergence) -> Divergence {
        if divergence.clues == [None, None] {
            return divergence;
        }
        let journal = Journal::default();
        let again = Trial::witnessed(case, Some(&journal)).ok().and_then(|trial| self.judge(&trial).err());
        again.map_or(divergence, |again| again.explained_by(&journal))
    }

    /// Checks a case, less its pauses, under every schedule, until `bound` states have been visited.
    /// A subject that is not a protocol has no states.
    pub fn enumerate(&self, case: &Case, bound: usize) -> Result<Enumeration, Divergence> {
        self.search(case, Driver::Exhaustive(bound))
    }

    /// The same, but two schedules merge only if each partition has had the same polls and packets in the same
    /// order. It takes far more states, and must find no more endings.
    pub fn enumerate_unmerged(&self, case: &Case, bound: usize) -> Result<Enumeration, Divergence> {
        self.search(case, Driver::Unmerged(bound))
    }

    fn search(&self, case: &Case, driver: Driver) -> Result<Enumeration, Divergence> {
        let coverage = self.check(&Case { driver, pauses: Vec::new(), ..case.clone() })?;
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
