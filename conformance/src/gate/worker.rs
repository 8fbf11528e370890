//! The threads that run a campaign's cases, and the watchdog that notices when one hangs.

use super::{Counterexample, Failure, Gate, Report};
use crate::case::Driver;
use crate::oracle::Trial;
use crate::shrink::Shrinker;
use crate::{Case, Coverage, Divergence, Schedule, Subject};
use proptest::strategy::ValueTree;
use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const WATCH_PERIOD: Duration = Duration::from_millis(100);

type Progress<'a> = &'a mut dyn FnMut(u64) -> ControlFlow<()>;

/// What the workers share with the watchdog.
#[derive(Default)]
struct Board {
    started: u64,
    done: u64,
    is_stopped: bool,
    coverage: Coverage,
    /// The failure with the lowest number. It stops the workers.
    failure: Option<(u64, Case, Divergence)>,
    /// By worker.
    running: Vec<Option<Running>>,
}

#[derive(Clone, Copy)]
struct Running {
    number: u64,
    since: Instant,
    allowed: Duration,
}

impl Board {
    fn fail(&mut self, number: u64, case: Case, divergence: Divergence) {
        if self.failure.as_ref().is_none_or(|(earlier, ..)| number <= *earlier) {
            self.failure = Some((number, case, divergence));
        }
    }
}

#[derive(Clone)]
struct Crew {
    gate: Gate,
    subject: Subject,
    start: Instant,
    board: Arc<Mutex<Board>>,
}

pub(super) fn campaign(gate: &Gate, subject: &Subject, progress: Progress) -> Result<Report, Failure> {
    let crew = Crew { gate: gate.clone(), subject: subject.clone(), start: Instant::now(), board: Arc::default() };
    let hung = crew.watch(gate.jobs, Crew::run_cases, progress);
    if let Some(Running { number, allowed, .. }) = hung {
        let hang = Divergence::new(format!("it hangs: there is no result after {allowed:?}"));
        crew.board().fail(number, subject.case(gate.seed, number), hang);
    }
    let Some((number, original, divergence)) = crew.board().failure.clone() else {
        let board = crew.board();
        if board.is_stopped && board.done < gate.most_cases() {
            return Err(Failure::Stopped(board.done));
        }
        let (subject, coverage) = (subject.name().to_owned(), board.coverage.clone());
        return Ok(Report { subject, cases: board.done, coverage, elapsed: crew.start.elapsed() });
    };
    if divergence.is_unusable {
        return Err(Failure::Unusable(divergence.to_string()));
    } else if hung.is_none() {
        crew.watch(1, Crew::shrink, progress);
    }
    let (_, case, divergence) = crew.board().failure.clone().unwrap_or((number, original.clone(), divergence));
    Err(Failure::Diverged(Box::new(Counterexample {
        subject: subject.name().to_owned(),
        origin: Some((gate.seed, number)),
        original_atomics: original.atomics(),
        case,
        divergence,
    })))
}

impl Crew {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs `work` on several threads until all end, or returns a case that hangs.
    fn watch(&self, workers: usize, work: fn(&Crew, usize), progress: Progress) -> Option<Running> {
        self.board().running = vec![None; workers];
        let (alive, ended) = channel::<Infallible>();
        let spawn = |(worker, alive)| {
            let crew = self.clone();
            std::thread::spawn(move || {
                let _until_the_end = alive;
                work(&crew, worker);
            })
        };
        let threads: Vec<_> = std::iter::repeat_n(alive, workers).enumerate().map(spawn).collect();
        while ended.recv_timeout(WATCH_PERIOD) == Err(RecvTimeoutError::Timeout) {
            let board = self.board();
            if let Some(&hung) = board.running.iter().flatten().find(|it| it.since.elapsed() > it.allowed) {
                return Some(hung);
            }
            let done = board.done;
            drop(board);
            let is_stopped = progress(done).is_break();
            self.board().is_stopped |= is_stopped;
        }
        // A subject's panics are caught, so this one is the suite's own.
        if let Some(panic) = threads.into_iter().find_map(|thread| thread.join().err()) {
            std::panic::resume_unwind(panic);
        }
        None
    }

    fn take_number(&self, worker: usize) -> Option<u64> {
        let board = &mut *self.board();
        board.running[worker] = None;
        let is_late = board.started > 0 && self.gate.duration.is_some_and(|span| self.start.elapsed() >= span);
        if board.failure.is_some() || board.is_stopped || is_late || board.started >= self.gate.most_cases() {
            return None;
        }
        board.started += 1;
        Some(self.gate.first.wrapping_add(board.started - 1))
    }

    /// Starts the watchdog's clock for a case.
    fn begin(&self, worker: usize, number: u64, case: &Case) {
        let allowed = case.time_allowed(self.gate.timeout);
        self.board().running[worker] = Some(Running { number, since: Instant::now(), allowed });
    }

    fn run_cases(&self, worker: usize) {
        while let Some(number) = self.take_number(worker) {
            let case = self.subject.case(self.gate.seed, number);
            self.begin(worker, number, &case);
            let verdict = self.subject.verdict(&case);
            let mut board = self.board();
            board.done += 1;
            match verdict {
                Ok(coverage) => board.coverage += &coverage,
                Err(divergence) => board.fail(number, case, divergence),
            }
        }
    }

    /// Replaces the board's failure with ever smaller ones, and explains the last.
    fn shrink(&self, worker: usize) {
        let Some((number, mut case, divergence)) = self.board().failure.clone() else { return };
        let still_fails = |case: Case| {
            self.begin(worker, number, &case);
            let divergence = Trial::new(&case).ok().and_then(|trial| self.subject.judge(&trial).err());
            let divergence = divergence.filter(|divergence| !divergence.is_unusable);
            divergence.map(|divergence| self.board().fail(number, case, divergence)).is_some()
        };
        if let Some(script) = divergence.script {
            (case.driver, case.schedule) = (Driver::Simulated, Schedule { script, ..Schedule::default() });
            still_fails(case.clone());
        }
        let (start, mut shrinker) = (Instant::now(), Shrinker::new(case, self.subject.efforts));
        let mut has_more = shrinker.simplify();
        while has_more && start.elapsed() < self.gate.shrink_time && !self.board().is_stopped {
            has_more = if still_fails(shrinker.current()) { shrinker.simplify() } else { shrinker.complicate() };
        }
        let Some((_, smallest, divergence)) = self.board().failure.clone() else { return };
        self.begin(worker, number, &smallest);
        let explained = self.subject.explain(&smallest, divergence);
        self.board().fail(number, smallest, explained);
    }
}
