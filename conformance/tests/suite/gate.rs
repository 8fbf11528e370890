//! The gate itself: how it treats protocols that hang, panic or do nothing, and what it saves.

use crate::subject;
use imminent_conformance::{Case, Failure, Gate, JUnit, Subject};
use imminent_formalism::Stamp;
use imminent_formalism::kernel::Envelope;
use imminent_parallel::{PartitionId, Poll, Protocol, Setup, Turn};
use std::ops::ControlFlow;
use std::time::Duration;

/// A protocol whose every poll is this function.
struct Broken(fn() -> Poll);

impl Protocol for Broken {
    type Settings = fn() -> Poll;
    type Control = ();

    fn new(poll: &fn() -> Poll, _: Setup) -> Broken {
        Broken(*poll)
    }

    fn handle(&mut self, _: PartitionId, _: Vec<Envelope>, (): (), _: &mut Turn<'_, Self>) {}

    fn poll(&mut self, _: &mut Turn<'_, Self>) -> Poll {
        self.0()
    }

    fn settled(&self) -> Stamp {
        Stamp::ZERO
    }
}

fn failure_of(gate: Gate, poll: fn() -> Poll) -> String {
    let subject = Subject::protocol::<Broken>("broken", poll).simulated();
    gate.shrink_time(Duration::ZERO).run(&subject).unwrap_err().to_string()
}

#[test]
fn a_protocol_that_waits_for_ever_is_a_deadlock() {
    assert!(failure_of(Gate::new(), || Poll::Blocked).contains("deadlock"));
}

#[test]
fn a_protocol_that_spins_is_a_livelock() {
    assert!(failure_of(Gate::new(), || Poll::Busy).contains("livelock"));
}

#[test]
fn a_protocol_that_panics_fails_with_its_message() {
    let failure = failure_of(Gate::new(), || panic!("lost my place"));
    assert!(failure.contains("panicked: lost my place (at conformance/tests/suite/gate.rs:"), "{failure}");
}

#[test]
fn a_poll_that_never_returns_is_a_hang() {
    let never = || {
        loop {
            std::thread::park();
        }
    };
    assert!(failure_of(Gate::new().timeout(Duration::from_millis(200)), never).contains("it hangs"));
}

#[test]
fn a_campaign_that_never_meets_what_it_expects_fails() {
    let failure = Gate::new().cases(1_000).run(&subject("sequential").expecting(&["rollbacks"])).unwrap_err();
    assert_eq!(failure.to_string(), "sequential passed 1000 cases, but vacuously: there were no rollbacks");
}

#[test]
fn a_campaign_is_the_same_on_any_number_of_jobs() {
    let coverage = |jobs| Gate::new().cases(200).jobs(jobs).run(&subject("timewarp").simulated()).unwrap().coverage;
    let (one, three) = (coverage(1), coverage(3));
    assert_eq!(["rollbacks", "stragglers"].map(|it| one.get(it)), ["rollbacks", "stragglers"].map(|it| three.get(it)));
}

#[test]
fn a_campaign_can_be_stopped() {
    let outcome = Gate::new().cases(u64::MAX).run_with_progress(&subject("sequential"), |_| ControlFlow::Break(()));
    assert!(matches!(outcome, Err(Failure::Stopped(_))));
}

#[test]
fn a_campaign_ends_with_its_time_or_its_cases() {
    let cases = |gate: Gate| gate.run(&subject("sequential")).unwrap().cases;
    assert_eq!(cases(Gate::new().duration(Duration::ZERO)), 1);
    assert_eq!(cases(Gate::new().duration(Duration::MAX).cases(7)), 7);
}

#[test]
fn a_junit_report_has_each_outcome_and_keeps_text_as_text() {
    let mut report = JUnit::new();
    let second = Duration::from_secs(1);
    report.add("sound", &Gate::new().cases(3).run(&subject("sequential")), second);
    let broken = Subject::protocol::<Broken>("broken", || panic!("</failure> & \u{1b}[0m")).simulated();
    report.add("\"broken\"", &Gate::new().shrink_time(Duration::ZERO).run(&broken), second);
    report.add("absent", &Err(Failure::Unusable("no such program".to_owned())), second);
    report.add("stopped", &Err(Failure::Stopped(4)), second);
    let xml = report.to_string();
    assert!(xml.contains(r#"tests="4" failures="1" errors="1" skipped="1" time="4.000""#), "{xml}");
    assert!(
        xml.contains(r#"name="&quot;broken&quot;""#) && xml.contains("&lt;/failure&gt; &amp; \u{fffd}[0m"),
        "{xml}"
    );
    assert!(xml.contains("<system-out>cases 3\n") && xml.contains(r#"<skipped message="stopped after 4 cases"/>"#));
    assert_eq!(xml.matches("</failure>").count(), 1);
}

#[test]
fn a_file_that_is_no_case_is_refused_with_the_reason() {
    let refusal = |text: &str| Case::from_json(text.as_bytes()).unwrap_err().to_string();
    let saved = Case::generate_tiny(1, 0).to_json("");
    assert!(refusal(&saved.replace("case/1", "case/2")).contains(r#"unknown format "conformance-case/2""#));
    assert!(refusal(&saved.replace("\"partitions\": 2", "\"partitions\": 0")).contains("0 partitions"));
    assert!(refusal(&saved.replace("\"shape\": []", "\"shape\": [999999]")).contains("at most 100000 atomics"));
    assert!(refusal(&saved.replace("\"batch\"", "\"botch\"")).contains("unknown field `botch`"));
    assert!(refusal(&saved[..saved.len() / 2]).contains("line"));
}
