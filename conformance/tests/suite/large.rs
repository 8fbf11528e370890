//! The large cases: each kind passes on some subject, and another simulator meets every size.

use imminent_conformance::{Case, Gate, Models, Subject};
use imminent_models::table::{Body, Component};
use std::collections::HashMap;
use std::time::Duration;

const KINDS: u64 = 30;

#[test]
fn each_kind_passes_on_one_of_the_kernels() {
    let names = ["sequential", "timewarp", "lbts", "simulation", "cmb", "pool", "glm"];
    for (kind, name) in (0..KINDS).zip(names.iter().cycle()) {
        let subject = Subject::named(name).unwrap().models(Models::Large);
        let report = Gate::new().first(kind).cases(1).shrink_time(Duration::from_secs(3)).assert(&subject);
        assert_eq!(report.coverage.get("large_cases"), 1);
    }
}

fn large_cases(subject: &Subject, cases: u64) -> Vec<Case> {
    (0..cases).map(|number| subject.case(3, number)).filter(Case::is_large).collect()
}

#[test]
fn a_campaign_holds_large_cases_that_survive_being_saved() {
    let cases = large_cases(&Subject::named("lbts").unwrap(), 1_000);
    assert_eq!(cases.len() as u64, KINDS);
    assert!(cases.iter().any(|case| case.atomics() > 65_535));
    for case in cases {
        assert_eq!(Case::from_json(case.to_json("").as_bytes()).unwrap(), case);
    }
}

/// The most messages that the root's components send to one of them in their first phases, and the longest delay.
fn widest_bag_and_longest_delay(root: &Component) -> (usize, u32) {
    let Body::Coupled { components, links } = &root.body else { return (0, 0) };
    let messages = |component: &Component| match &component.body {
        Body::Atomic(behaviour) => behaviour.phases[0].emit.len(),
        Body::Coupled { .. } => 0,
    };
    let sent: HashMap<_, _> = components.iter().map(|it| (Some(&it.name), messages(it))).collect();
    let mut bags = HashMap::new();
    for link in links {
        *bags.entry(&link.to.component).or_insert(0) += sent.get(&link.from.component.as_ref()).unwrap_or(&0);
    }
    (bags.into_values().max().unwrap_or(0), links.iter().map(|link| link.delay).max().unwrap_or(0))
}

#[test]
fn another_simulator_meets_models_past_the_limits_of_16_bits() {
    let cases = large_cases(&Subject::command("{}", Duration::ZERO), 100);
    let tables: Vec<_> = cases.iter().map(|case| case.table().unwrap()).collect();
    let extents: Vec<_> = tables.iter().map(|table| widest_bag_and_longest_delay(&table.root)).collect();
    assert!(cases.iter().any(|case| case.atomics() > 65_535));
    assert!(extents.iter().any(|&(bag, _)| bag > 65_535));
    assert!(extents.iter().any(|&(_, delay)| delay > 1 << 31));
    assert!(tables.iter().any(|table| table.inputs.len() > 4_096));
    assert!(tables.iter().all(|table| table.validate().is_ok()));
}
