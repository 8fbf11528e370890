//! Failures of atomics, and which of several a run reports.

use crate::probe::*;
use imminent_formalism::kernel::{Simulator, Snapshot};
use imminent_reference::*;

fn faulty(fault: Fault, advances: &[u64]) -> Probe {
    Probe { fault: Some(fault), ..Probe::new(advances, &[]) }
}

fn side_by_side(probes: Vec<Probe>) -> Coupled {
    let mut top = Coupled::new("top");
    top.add_family("p", probes.len(), move |index| probes[index].clone());
    top
}

fn first_error(probes: Vec<Probe>) -> String {
    run(side_by_side(probes), NEVER).error()
}

/// The text of a panic in the probes' file, without its place.
fn in_probe(text: String) -> String {
    without_place(&text, "probe.rs")
}

#[test]
fn the_first_error_is_by_stamp_then_half_then_position() {
    let (late, early) = (faulty(Fault::PanicInOutput, &[3]), faulty(Fault::PanicInInternal, &[2]));
    assert_eq!(
        in_probe(first_error(vec![late, early.clone(), early.clone()])),
        "top.p(1) at time 2, microstep 0: panicked: at 2"
    );
    let output = faulty(Fault::PanicInOutput, &[2]);
    assert_eq!(in_probe(first_error(vec![early, output])), "top.p(1) at time 2, microstep 0: panicked: in output");
}

#[test]
fn the_first_call_of_fail_is_the_cause() {
    assert!(first_error(vec![faulty(Fault::FailThenPanic, &[1])]).ends_with(": first"));
    assert!(first_error(vec![faulty(Fault::FailInOutput, &[1])]).ends_with(": no output"));
}

#[test]
fn nothing_of_the_failed_step_is_committed() {
    let ran = run(side_by_side(vec![Probe::new(&[1, 1], &[]), faulty(Fault::PanicInInternal, &[2])]), 9);
    assert_eq!((ran.transitions(), ran.kernel.counts().total()), (vec!["1.0 top.p(0) internal".to_owned()], 1));
}

#[test]
fn a_failure_at_the_start_names_the_model() {
    let start = |fault| {
        let model = Model::new(side_by_side(vec![Probe::default(), faulty(fault, &[])])).unwrap();
        Snapshot::start(&model, 0).err().unwrap().to_string()
    };
    assert_eq!(in_probe(start(Fault::PanicAtStart)), "top.p(1) at time 0, microstep 0: panicked: at start");
    assert_eq!(start(Fault::FailAtStart), "top.p(1) at time 0, microstep 0: no start");
}

#[test]
fn a_zero_time_loop_is_blamed_on_the_first_imminent_model() {
    let (five_steps, six_steps) = (Probe::new(&[1, 0, 0, 0, 0], &[]), Probe::new(&[1, 0, 0, 0, 0, 0], &[]));
    assert!(run(side_by_side(vec![five_steps.clone()]), 9).result.is_ok());
    assert_eq!(
        first_error(vec![five_steps, six_steps.clone(), six_steps]),
        "top.p(1) at time 1, microstep 5: time does not advance: more than 5 microsteps at one time"
    );
}

#[test]
fn time_never_wraps() {
    assert!(run(side_by_side(vec![Probe::new(&[5, NEVER - 6], &[])]), NEVER).result.is_ok());
    assert!(
        first_error(vec![Probe::new(&[5, NEVER - 5], &[])])
            .starts_with("top.p(0) at time 5, microstep 0: time overflow")
    );

    let mut top = Coupled::new("top");
    let (receiver, sender) = (top.add("r", Probe::default()), top.add("s", Probe::new(&[5], &[1])));
    top.link(sender.output(Probe::OUT), receiver.input(Probe::A)).delay(NEVER - 5);
    assert!(run(top, 9).error().starts_with("top.s at time 5, microstep 0: time overflow"));
}

/// An input at time 2 for a model that promises 3.
fn promise(deadline: u64, reaction: u64, lookahead_after_input: u64) -> Result<Stamp, String> {
    let mut top = Coupled::new("top");
    let (reaction, lookahead_after_input) = (Some(reaction), Some(lookahead_after_input));
    let p = top.add("p", Probe { lookahead: 3, reaction, lookahead_after_input, ..Probe::new(&[deadline], &[]) });
    let input = top.add_input("in");
    top.link(input, p.input(Probe::A));
    run_with_inputs(top, 9, &[(2, 0)])
        .result
        .map_err(|error| error.to_string().replace("top.p at time 2, microstep 0: ", ""))
}

#[test]
fn a_lookahead_promise_is_checked() {
    assert_eq!(promise(NEVER, 3, 3), Ok(at(9)));
    assert_eq!(promise(3, 1, 4), Ok(at(9)), "the event that it already had may stay");
    assert_eq!(promise(NEVER, 2, 3).unwrap_err(), "broke its lookahead of 3: an input moved its next event to time 4");
    assert_eq!(promise(3, 0, 3).unwrap_err(), "broke its lookahead of 3: an input moved its next event to time 2");
    assert_eq!(promise(NEVER, 3, 2).unwrap_err(), "an input lowered its lookahead from 3 to 2");
}
