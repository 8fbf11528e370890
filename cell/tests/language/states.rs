//! Cells and messages survive being saved, copied and restored.

use crate::harness::*;
use imminent_cell::{CellsCsv, Loaded, Loader, Quantum, parse_time};
use imminent_formalism::kernel::{Population, Simulator, Snapshot, Stretch};
use imminent_formalism::{Event, Interest, Stamp};
use imminent_reference::Reference;

/// Has tuples, variables, a quantum, queues, inputs and pending sends.
fn busy_model(keys: &str) -> Loaded {
    let top = "[top] components : g@generator  link : out@g i@s [g] distribution : exponential  mean : 0.002";
    let keys = format!(
        "{keys} dim : (2,2)  neighbors : (0,1) (-1,0)  neighborPorts : p  stateVariables : v  in : i
         link : i i@s(0,1)  o@s(0,1) i@s(1,1)  portInTransition : i@s(0,1) pass"
    );
    let rules = "rule : { ~p := [time, random]; ~out := random; } { $v := (0,1)~p; } { 1 + randInt(4) } { t }
                 [pass] rule : { send(o, [portValue(i)]) } 3 { t }";
    load_with(Loader::new().quantum(Quantum::growing(0.01, 0.1)), &format!("{top} {}", space(&keys, rules)), &[])
        .unwrap()
}

fn run_to(loaded: &Loaded, until: Stamp) -> (Population, Vec<Event>) {
    let (mut simulator, mut events) =
        (Reference::new(&loaded.model, Snapshot::start(&loaded.model, 1).unwrap()), Vec::new());
    simulator.run(Stretch { interest: Interest::ALL, ..Stretch::new(Stamp::ZERO, until) }, &mut events).unwrap();
    (Box::new(simulator).into_snapshot().population, events)
}

fn shown(population: &Population) -> Vec<String> {
    (0..population.ids.len()).map(|index| format!("{:?}", population.state(index))).collect()
}

#[test]
fn states_and_messages_come_back_from_their_bytes() {
    for delay in ["delay : transport", "delay : inertial"] {
        let loaded = busy_model(delay);
        let codecs = loaded.model.codecs();
        for until in [Stamp::ZERO.next_microstep(), Stamp::at(parse_time("12").unwrap())] {
            let ((ran, events), (mut fresh, _)) = (run_to(&loaded, until), run_to(&loaded, Stamp::ZERO));
            assert_ne!(shown(&fresh), shown(&ran));
            for index in 0..ran.ids.len() {
                let mut bytes = Vec::new();
                codecs.encode(ran.state(index), &mut bytes).unwrap();
                codecs.restore(fresh.state_mut(index), &bytes).unwrap();
            }
            assert_eq!(shown(&fresh), shown(&ran));
            for event in events {
                let mut bytes = Vec::new();
                let tag = codecs.encode(event.value.value(), &mut bytes).unwrap();
                assert_eq!(format!("{:?}", codecs.decode(tag, &bytes).unwrap()), format!("{:?}", event.value));
                assert!(event.source.get() == 0 || event.value.boxed_bytes() == 0, "cells' messages lie inline");
            }
        }
    }
}

#[test]
fn a_cell_of_another_space_is_refused() {
    let (small, large) = (busy_model(""), busy_model("neighbors : (1,1) (1,0) (0,-1) (2,2)"));
    let mut bytes = Vec::new();
    small.model.codecs().encode(run_to(&small, Stamp::ZERO).0.state(1), &mut bytes).unwrap();
    let error = large.model.codecs().restore(run_to(&large, Stamp::ZERO).0.state_mut(1), &bytes).unwrap_err();
    assert_says(&error.to_string(), &["does not fit the space `s`"]);
}

#[test]
fn a_copy_made_over_any_other_cell_is_whole() {
    let (mut population, _) = run_to(&busy_model(""), Stamp::ZERO.next_microstep());
    let (before, bank) = (shown(&population), population.records[1].bank as usize);
    assert_says(&before.concat(), &["outbox", "inputs", "quantum"]);
    for slot in [0, 1, 2, 3, 1, 0] {
        population.banks[bank].save(slot, 0);
        population.banks[bank].swap_with_copy(slot, 0);
        assert_eq!(shown(&population), before);
    }
}

#[test]
fn a_cell_is_small_and_forgets_old_tuples() {
    let size_after = |keys, rules, until| {
        let (mut population, _) = run_to(&load(&space(keys, rules), &[]), Stamp::at(parse_time(until).unwrap()));
        population.banks[0].save(0, 0)
    };
    let moore = "delay : inertial  neighbors : (-1,-1) (-1,0) (-1,1) (0,-1) (0,1) (1,-1) (1,0) (1,1)";
    assert!(size_after(moore, "rule : { time + 1 } 1 { t }", "9") <= 136);
    let tuples = "rule : { [time, 1] } 1 { t }";
    assert_eq!(size_after("", tuples, "500"), size_after("", tuples, "5"));
}

#[test]
fn a_resumed_table_leaves_out_what_the_cells_already_show() {
    let rules = "rule : { ~p := time + 1; ~out := 1; } 2 { t }";
    let loaded = load(&space("delay : inertial  neighborPorts : q p", rules), &[]);
    let at = |time| Stamp::at(parse_time(time).unwrap());
    let ((halfway, before), (_, all)) = (run_to(&loaded, at("3")), run_to(&loaded, at("5")));
    let mut csv = CellsCsv::new(&loaded.layout, Vec::new());
    for port in 0..3 {
        csv.assume(0, 0, port, loaded.layout.published(halfway.state(0), port).unwrap());
    }
    csv.flush().unwrap();
    csv.write(&all[before.len()..]).unwrap();
    assert_eq!(csv.finish().unwrap(), b"time_ms,space,cell,value\n4,s,0:0~p,3\n");
    assert_eq!(loaded.layout.published(run_to(&loaded, Stamp::ZERO).0.state(0), 0), None);
}

#[test]
fn sources_are_listed_with_a_fixed_hash() {
    let sources = load(&space("initialCellsValue : V", "rule : 0 0 { t }"), &[("v", "a"), ("e.ev", "")]).sources;
    assert_eq!(sources[0].0.to_str(), Some("m.ma"));
    assert_eq!(sources[1..], [("v".into(), 0xAF63_DC4C_8601_EC8C), ("e.ev".into(), 0xCBF2_9CE4_8422_2325)]);
}
