//! Stamps, the three transitions, delays, and where a run ends.

use crate::probe::*;
use imminent_formalism::kernel::{Monitor, Simulator, Snapshot, Stretch};
use imminent_reference::*;

fn pair(sender: Probe, receiver: Probe, delay: u64) -> (Coupled, Child<Probe>) {
    let mut top = Coupled::new("top");
    let (sender, receiver) = (top.add("s", sender), top.add("r", receiver));
    top.link(sender.output(Probe::OUT), receiver.input(Probe::A)).delay(delay);
    (top, receiver)
}

#[test]
fn zero_advances_count_microsteps_and_a_positive_one_resets_them() {
    let mut top = Coupled::new("top");
    top.add("p", Probe::new(&[0, 0, 3, 0], &[]));
    let expected = ["0.0 top.p internal", "0.1 top.p internal", "3.0 top.p internal", "3.1 top.p internal"];
    assert_eq!(run(top, 10).transitions(), expected);
}

#[test]
fn an_input_brings_the_time_since_the_last_transition() {
    let (top, receiver) = pair(Probe::new(&[2, 5], &[9]), Probe::new(&[4], &[]), 0);
    let ran = run(top, 10);
    assert_eq!(ran.log(receiver), "ext(e=2 a9) int ext(e=3 a9)");
    assert_eq!(ran.kernel.counts(), Counts { internal: 3, external: 2, confluent: 0 });
}

#[test]
fn confluence_is_internal_then_external_with_no_elapsed_time() {
    let (top, receiver) = pair(Probe::new(&[4], &[9]), Probe::new(&[4], &[]), 0);
    let ran = run(top, 10);
    assert_eq!(ran.transitions(), ["4.0 top.s internal", "4.0 top.r confluent"]);
    assert_eq!(ran.log(receiver), "int ext(e=0 a9)");
    assert_eq!(ran.kernel.counts(), Counts { internal: 1, external: 0, confluent: 1 });
}

#[test]
fn the_same_time_at_another_microstep_is_not_confluent() {
    let (top, _) = pair(Probe::new(&[4], &[9]), Probe::new(&[4, 0], &[]), 0);
    assert_eq!(run(top, 10).transitions()[1..], ["4.0 top.r confluent", "4.1 top.r internal"]);
    let (top, _) = pair(Probe::new(&[4, 0], &[9]), Probe::new(&[4], &[]), 0);
    assert_eq!(run(top, 10).transitions()[2..], ["4.1 top.s internal", "4.1 top.r external"]);
}

#[test]
fn a_self_link_makes_every_event_confluent() {
    let mut top = Coupled::new("top");
    let p = top.add("p", Probe::new(&[1, 2], &[7]));
    top.link(p.output(Probe::OUT), p.input(Probe::B));
    assert_eq!(run(top, 10).log(p), "int ext(e=0 b7) int ext(e=0 b7)");
}

#[test]
fn a_model_may_define_its_own_confluence() {
    #[derive(Clone, Debug)]
    struct Own(&'static str);
    ports!(Own { in IN: (), out OUT: () });
    impl Atomic for Own {
        fn time_advance(&self) -> Time {
            if self.0.is_empty() { Time::TICK } else { Time::INFINITY }
        }
        fn output(&self, out: &mut Outputs<'_, Self>) {
            out.send(Self::OUT, ());
        }
        fn confluent(&mut self, _: Bag<'_, Self>, _: &mut Context<'_>) {
            self.0 = "confluent";
        }
    }
    let mut top = Coupled::new("top");
    let own = top.add("own", Own(""));
    top.link(own.output(Own::OUT), own.input(Own::IN));
    assert_eq!(format!("{:?}", run(top, 10).events.last().unwrap().value), "Own(\"confluent\")");
}

#[test]
fn a_delayed_message_arrives_at_microstep_zero_and_can_be_confluent() {
    let (top, receiver) = pair(Probe::new(&[1, 0], &[9]), Probe::new(&[4], &[]), 3);
    let ran = run(top, 10);
    assert_eq!(ran.transitions()[2..], ["4.0 top.r confluent"]);
    assert_eq!(ran.log(receiver), "int ext(e=0 a9 a9)");
}

#[test]
fn until_is_exclusive_and_mail_survives_a_rest() {
    let (top, receiver) = pair(Probe::new(&[1], &[9]), Probe::default(), 3);
    let mut ran = run(top, 4);
    assert_eq!((ran.result.clone(), ran.log(receiver)), (Ok(at(4)), ""));
    assert_eq!(ran.kernel.next_stamp(), at(4));
    ran.kernel = Reference::new(&ran.model, Box::new(ran.kernel).into_snapshot());
    ran.kernel.run(Stretch::new(at(4), at(5)), &mut Vec::new()).unwrap();
    assert_eq!(ran.log(receiver), "ext(e=4 a9)");
    assert_eq!((ran.kernel.next_stamp(), ran.kernel.counts().total()), (Stamp::NEVER, 2));
}

#[test]
fn a_message_that_reaches_no_atomic_is_never_scheduled() {
    let (mut top, mut empty) = (Coupled::new("top"), Coupled::new("empty"));
    let (unused, dead_end) = (top.add_input::<u32>("in"), empty.add_input::<u32>("in"));
    let (sender, empty) = (top.add("s", Probe::new(&[1], &[9])), top.add_coupled(empty));
    top.link(sender.output(Probe::OUT), empty.input(dead_end)).delay(NEVER - 1);
    top.link(unused, empty.input(dead_end));
    let mut ran = run_with_inputs(top, 2, &[(50, 1)]);
    assert_eq!((ran.result, ran.kernel.next_stamp()), (Ok(at(2)), Stamp::NEVER));
}

#[test]
fn one_atomics_events_come_in_a_fixed_order_and_only_if_asked_for() {
    let mut top = Coupled::new("top");
    let p = top.add("p", Probe { fault: Some(Fault::Warn), ..Probe::new(&[1], &[9]) });
    let out = top.add_output("out");
    top.link(p.output(Probe::OUT), out);
    let ran = run(top, 2);
    let (port, internal) = (PortId::new(0), EventKind::Transition(Transition::Internal));
    let kinds: Vec<EventKind> = ran.events.iter().map(|event| event.kind).collect();
    assert_eq!(kinds, [EventKind::Sent(port), EventKind::Output(port), EventKind::Warning, internal]);

    let (mut events, interest) = (Vec::new(), Interest::WARNINGS | Interest::ACTIVITY);
    let mut kernel = Reference::new(&ran.model, Snapshot::start(&ran.model, 1).unwrap());
    kernel.run(Stretch { interest, ..Stretch::new(Stamp::ZERO, at(2)) }, &mut events).unwrap();
    assert_eq!(events.iter().map(|event| format!("{:?}", event.value)).collect::<Vec<_>>(), ["\"careful\"", "()"]);
}

#[test]
fn a_halt_finishes_the_instant() {
    struct Impatient;
    impl Monitor for Impatient {
        fn observe(&mut self, _: &[Event]) {}
        fn wants_halt(&mut self) -> bool {
            true
        }
    }
    let model = Model::of_atomic("p", Probe::new(&[2, 0, 0, 1], &[])).unwrap();
    let mut kernel = Reference::new(&model, Snapshot::start(&model, 1).unwrap());
    assert_eq!(kernel.run(Stretch::new(Stamp::ZERO, Stamp::NEVER), &mut Impatient), Ok(at(3)));
    assert_eq!(kernel.counts().internal, 3);
}
