//! Starts MPI jobs.

use imminent::Cluster;
use imminent_runtime::Kernel;
use std::process::Command;

pub const RANKS: [usize; 4] = [1, 2, 3, 5];
pub const PROTOCOLS: [Kernel; 4] = [Kernel::Lbts, Kernel::Cmb, Kernel::Glm, Kernel::TimeWarp];

/// Set in the processes of a job, which are this test program again.
const IN_JOB: &str = "IMMINENT_TEST_IN_JOB";

/// `mpirun`, kept to this machine. A job that hangs is ended, and fails.
pub fn mpirun() -> Command {
    let lines = include_str!("one-machine.env").lines().filter(|line| !line.starts_with('#'));
    let mut command = Command::new("mpirun");
    command.envs(lines.filter_map(|line| line.split_once('='))).args(["--timeout", "200"]);
    command
}

/// Runs the calling test as one job for each number of ranks, in which every rank calls `test`.
pub fn on_ranks(counts: &[usize], test: impl FnOnce(Cluster)) {
    over(&["self,vader"], counts, test);
}

/// Like [`on_ranks`], on each of these transports of Open MPI.
pub fn over(transports: &[&str], counts: &[usize], test: impl FnOnce(Cluster)) {
    if std::env::var_os(IN_JOB).is_some() {
        return test(Cluster::join().unwrap());
    }
    let name = std::thread::current().name().unwrap().to_owned();
    for (transport, ranks) in transports.iter().flat_map(|transport| counts.iter().map(move |n| (transport, *n))) {
        let mut job = mpirun();
        job.env(IN_JOB, "1").env("OMPI_MCA_btl", transport).args(["-n", &ranks.to_string()]);
        job.arg(std::env::current_exe().unwrap()).args([&name, "--exact", "--include-ignored", "--nocapture"]);
        let output = job.output().expect("mpirun is not installed");
        let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        let passes = stdout.matches("1 passed").count();
        assert!(output.status.success() && passes == ranks, "{ranks} ranks on {transport}:\n{stdout}\n{stderr}");
        assert_eq!(stderr, "", "{ranks} ranks on {transport}");
    }
}
