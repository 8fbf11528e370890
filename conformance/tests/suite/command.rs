//! Programs that misbehave. The command's own tests put a whole simulator behind `--command`.

use imminent_conformance::{Failure, Gate, Subject};
use std::time::Duration;

const HEADER: &str = "echo time,microstep,model,event,value";

fn failure_of(command: &str, timeout: Duration) -> Failure {
    Gate::new().cases(5).shrink_time(Duration::ZERO).run(&Subject::command(command, timeout)).unwrap_err()
}

fn words_for(command: &str) -> String {
    failure_of(&format!("{command} # {{}}"), Duration::from_secs(30)).to_string()
}

#[test]
fn each_kind_of_bad_output_is_named() {
    assert!(words_for("true").contains("the trace lacks its header"));
    assert!(words_for(HEADER).contains("the traces differ at time"));
    assert!(words_for(&format!("{HEADER}; echo hello")).contains("line 2 of the trace does not start with a time"));
    assert!(words_for(&format!("{HEADER}; echo 2,0,a; echo 1,0,a")).contains("line 3 of the trace is earlier"));
    assert!(words_for("echo out of cheese >&2; exit 3").ends_with("exit status: 3\n  out of cheese"));
}

#[test]
fn a_command_that_cannot_run_is_not_a_divergence() {
    for command in ["no-such-simulator {}", "true"] {
        assert!(matches!(failure_of(command, Duration::from_secs(30)), Failure::Unusable(_)), "{command}");
    }
}

#[test]
fn a_command_that_hangs_is_ended_with_all_that_it_started() {
    let folder = tempfile::tempdir().unwrap();
    let mark = folder.path().join("survived");
    let command = format!("(sleep 1; touch '{}') & sleep 600 # {{}}", mark.display());
    assert!(failure_of(&command, Duration::from_millis(50)).to_string().contains("did not finish within 50ms"));
    std::thread::sleep(Duration::from_millis(1_500));
    assert!(!mark.exists());
}

#[test]
fn a_failure_is_shrunk_to_what_causes_it() {
    let subject = Subject::command(format!("{HEADER} # {{}}"), Duration::from_secs(30));
    let Err(Failure::Diverged(found)) = Gate::new().run(&subject) else { panic!("an empty trace passed") };
    assert_eq!(found.case.atomics(), 1);
    assert!(found.case.table().is_some());
}
