//! Runs jobs in child processes, and refuses a time whose counts differ from any other run's.

use crate::job::{Job, Model, Report, Workload};
use anyhow::{Context, Result, ensure};
use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use wait4::Wait4;

/// The file that a run is told to write, if it has an output.
pub const OUTPUT: &str = "output";
/// A run that takes this many seconds has hung.
const HANG: f64 = 60.0;
/// Added to every time limit, for the start of a process.
const GRACE: f64 = 0.25;
/// A kernel this many times slower than the best does not run in later rounds.
const OUT_OF_THE_RACE: f64 = 1.3;

/// What other simulators count on the default PHOLD, by its end.
const PHOLD_EVENTS: [(u64, f64); 3] = [(20, 157_545.0), (100, 812_919.0), (500, 4_089_514.0)];

#[derive(Clone, Debug)]
pub struct Sample {
    pub report: Report,
    /// The whole process.
    pub seconds: f64,
    pub peak_bytes: f64,
}

pub struct Runner {
    program: PathBuf,
    baseline: Option<PathBuf>,
    this_round: HashMap<Job, Sample>,
    /// The longest limit that each job has overrun.
    overruns: HashMap<Job, f64>,
    /// Each race, with a job that has lost it.
    beaten: HashSet<(Vec<Job>, Job)>,
    counts: HashMap<(Workload, String), f64>,
}

impl Runner {
    pub fn new(program: PathBuf, baseline: Option<PathBuf>) -> Runner {
        let known =
            PHOLD_EVENTS.map(|(until, events)| ((Workload::builtin("phold", until), "model.events".into()), events));
        let (this_round, overruns, beaten) = Default::default();
        Runner { program, baseline, this_round, overruns, beaten, counts: known.into() }
    }

    pub fn begin_round(&mut self) {
        self.this_round.clear();
    }

    /// This round's run of `job`, which rows share.
    pub fn sample(&mut self, job: &Job) -> Result<Sample> {
        self.within(job, HANG)?.with_context(|| format!("{job} took more than {HANG} s"))
    }

    /// A run of its own, next in time to what it is compared with.
    pub fn fresh(&mut self, job: &Job) -> Result<Sample> {
        self.this_round.remove(job);
        self.sample(job)
    }

    /// A fresh run of one of the command's jobs on the baseline, if there is one.
    pub fn baseline_of(&mut self, job: &Job) -> Result<Option<Sample>> {
        match job.clone() {
            Job::Ours { workload, options } if self.baseline.is_some() => {
                self.fresh(&Job::Baseline { workload, options }).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// Like [`sample`](Self::sample), but `None` if the job takes more than `seconds`, or has done before.
    pub fn within(&mut self, job: &Job, seconds: f64) -> Result<Option<Sample>> {
        if let Some(sample) = self.this_round.get(job) {
            return Ok(Some(sample.clone()));
        } else if self.overruns.get(job).is_some_and(|overrun| overrun * OUT_OF_THE_RACE >= seconds) {
            return Ok(None);
        }
        let Some(sample) = self.spawn(job, seconds + GRACE).with_context(|| job.to_string())? else {
            eprintln!("  stopped after {seconds:.2} s: {job}");
            self.overruns.insert(job.clone(), seconds);
            return Ok(None);
        };
        eprintln!("  {:6.3} s {:5.0} MB  {job}", sample.seconds, sample.peak_bytes / 1e6);
        self.check_counts(job, &sample.report)?;
        self.this_round.insert(job.clone(), sample.clone());
        Ok(Some(sample))
    }

    /// The shortest run. Those that lose clearly are stopped early, and stay out.
    pub fn fastest(&mut self, jobs: &[Job]) -> Result<Sample> {
        let mut finished: Vec<(&Job, Sample)> = Vec::new();
        for job in jobs {
            let limit = finished.iter().map(|(_, sample)| sample.seconds * OUT_OF_THE_RACE).fold(HANG, f64::min);
            if !self.beaten.contains(&(jobs.to_vec(), job.clone())) {
                finished.extend(self.within(job, limit)?.map(|sample| (job, sample)));
            }
        }
        finished.sort_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds));
        let (_, best) = finished.first().context("no kernel finished")?;
        let beaten = finished.iter().filter(|(_, sample)| sample.seconds > best.seconds * OUT_OF_THE_RACE);
        self.beaten.extend(beaten.map(|&(job, _)| (jobs.to_vec(), job.clone())));
        Ok(best.clone())
    }

    fn check_counts(&mut self, job: &Job, report: &Report) -> Result<()> {
        let Some(workload) = job.workload() else { return Ok(()) };
        for (name, count) in report.counts() {
            let expected = *self.counts.entry((workload.clone(), name.clone())).or_insert(count);
            ensure!(count == expected, "{job} gives {name} = {count}, and other runs {expected}");
        }
        Ok(())
    }

    fn command(&self, job: &Job) -> Result<Command> {
        let mut command;
        match job {
            Job::Ours { workload, options } | Job::Baseline { workload, options } => {
                let baseline = self.baseline.as_ref().filter(|_| matches!(job, Job::Baseline { .. }));
                command = Command::new(baseline.unwrap_or(&self.program));
                command.current_dir(imminent_benches::scratch()?);
                add_run(&mut command, workload)?;
                command.args(options.split_whitespace());
            }
            Job::OnRanks { workload, kernel, ranks } => {
                command = crate::ranks::launcher(&self.program, *ranks);
                add_run(&mut command, workload)?;
                command.args(["--mpi", "--kernel", kernel]);
            }
            Job::Other(task) => {
                command = Command::new(std::env::current_exe()?);
                command.arg("--child").arg(serde_json::to_string(task)?);
            }
        }
        Ok(command)
    }

    fn spawn(&self, job: &Job, limit: f64) -> Result<Option<Sample>> {
        let (mut command, log) = (self.command(job)?, imminent_benches::scratch()?.join("stderr.txt"));
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(File::create(&log)?);
        // Emptying an earlier run's output can take longer than this run does.
        let output = imminent_benches::scratch()?.join(OUTPUT);
        if output.exists() {
            std::fs::remove_file(output)?;
        }
        let start = Instant::now();
        let mut child = command.spawn().with_context(|| format!("cannot start {:?}", command.get_program()))?;
        // The end of its output says that the child is done. Polling would take time from its threads.
        let (stdout, (sender, receiver)) = (child.stdout.take().context("no pipe")?, mpsc::channel());
        std::thread::spawn(move || sender.send(std::io::read_to_string(stdout)));
        let Ok(output) = receiver.recv_timeout(Duration::from_secs_f64(limit)) else {
            return child.kill().and_then(|()| child.wait()).map(|_| None).map_err(Into::into);
        };
        let (ended, seconds) = (child.wait4()?, start.elapsed().as_secs_f64());
        ensure!(ended.status.success(), "{}: {}", ended.status, std::fs::read_to_string(log)?.trim());
        let report: Report = serde_json::from_str(&output?).context("its statistics cannot be read")?;
        let peak_bytes = match (job, report.peak_memory_bytes) {
            // The statistics have only the first rank's peak. Linux tells a parent the greatest of all descendants.
            (Job::OnRanks { .. }, _) | (_, None) => ended.rusage.maxrss as f64,
            // What Linux tells a parent is never less than the parent's own peak, which would hide a small leak.
            (_, Some(bytes)) => bytes as f64,
        };
        Ok(Some(Sample { report, seconds, peak_bytes }))
    }
}

/// Adds the arguments that run a workload and print its statistics.
fn add_run(command: &mut Command, workload: &Workload) -> Result<()> {
    match &workload.model {
        Model::Builtin(spec) => command.arg("run").arg(spec),
        Model::Cells(cells) => command.arg("run").arg(cells.write()?),
    };
    command.args(workload.until.iter().flat_map(|until| ["--until", until])).args(["--stats", "-"]);
    Ok(())
}
