//! What the built-in models do, at sizes that the reference can run.

use imminent_formalism::kernel::{Population, Simulator, Snapshot, Stretch};
use imminent_formalism::structure::CoupledNode;
use imminent_formalism::{Event, EventKind, Figures, Interest, Model, Rng, Stamp, Time};
use imminent_models::builtin::{Builtin, Spec};
use imminent_reference::Reference;
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

const UNIT: u64 = 1_000_000_000;

/// Each built-in at a small size, with an end in its unit.
pub const SMALL: [(&str, u64); 8] = [
    ("devstone:type=homod,width=4,depth=3,shots=3,work=3", 2),
    ("phold:lps=8,events=3,remote=0.5,work=3", 10),
    ("phold-priority:lps=8,events=3,remote=0.5,work=3", 10),
    ("phold-tree:depth=3,fanout=2,events=3,work=3", 6),
    ("shifting:lps=4,at=2,work=3", 6),
    ("queue:width=3,depth=2,work=3", 30),
    ("interconnect:models=5,work=3", 10),
    ("reactions:molecules=4,work=3", 4),
];

struct Ran {
    model: Model,
    rest: Snapshot,
    events: Vec<Event>,
}

fn run(text: &str, until: u64) -> Ran {
    let spec: Spec = text.parse().unwrap();
    let (model, mut events) = (spec.build().unwrap(), Vec::new());
    let mut reference = Reference::new(&model, Snapshot::start(&model, 1).unwrap());
    let until = Stamp::at(Time::new(until * spec.builtin().ticks_per_unit()));
    reference.run(Stretch { interest: Interest::ALL, ..Stretch::new(Stamp::ZERO, until) }, &mut events).unwrap();
    Ran { model, rest: Box::new(reference).into_snapshot(), events }
}

impl Ran {
    fn figure(&self, name: &str) -> u64 {
        let (population, mut figures) = (&self.rest.population, Figures::default());
        (0..population.ids.len()).for_each(|local| population.behaviour(local).figures(&mut figures));
        figures.get(name).unwrap() as u64
    }

    fn sent(&self) -> impl Iterator<Item = &Event> {
        self.events.iter().filter(|event| matches!(event.kind, EventKind::Sent(_)))
    }
}

fn states(population: &Population) -> Vec<String> {
    (0..population.ids.len()).map(|index| format!("{:?}", population.state(index))).collect()
}

#[test]
fn devstone_counts_match_the_formulas() {
    for (width, depth, shots) in [(1, 1, 1), (1, 3, 1), (2, 2, 0), (5, 1, 2), (2, 4, 1), (4, 3, 3), (7, 5, 2)] {
        let (w, d) = (width - 1, depth - 1);
        let (t, s) = (width * w / 2, d + w * d * u64::saturating_sub(d, 1) / 2);
        for (kind, atomics, per_shot) in [
            ("li", w * d + 1, w * d + 1),
            ("hi", w * d + 1, t * d + 1),
            ("ho", w * d + 1, t * d + 1),
            ("homod", (w + t) * d + 1, s * (t + w) + w * w * d + 1),
        ] {
            let text = format!("devstone:type={kind},width={width},depth={depth},shots={shots}");
            let ran = run(&text, 100);
            let found = (ran.model.atomic_count() as u64 - 1, ran.figure("internal"), ran.figure("external"));
            assert_eq!(found, (atomics, shots * per_shot, shots * per_shot), "{text}");
        }
    }
}

/// PHOLD from its definition, with one event list and no DEVS: how many events each process handles.
fn plain_phold(lps: usize, events: usize, remote: f64, lookahead: f64, until: u64) -> Vec<u64> {
    let delay = |rng: &mut Rng| ((lookahead - (1.0 - rng.unit()).ln()) * 1e9).round() as u64;
    let mut streams: Vec<Rng> = (1..=lps as u64).map(Rng::new).collect();
    let owners = (0..lps * events).map(|event| event / events);
    let mut list: BinaryHeap<_> = owners.map(|lp| Reverse((delay(&mut streams[lp]), lp))).collect();
    let mut handled = vec![0; lps];
    while let Some(Reverse((now, lp))) = list.pop().filter(|event| event.0.0 < until * UNIT) {
        let rng = &mut streams[lp];
        let to = if rng.unit() < remote { (rng.unit() * lps as f64) as usize } else { lp };
        list.push(Reverse((now + delay(rng), to)));
        handled[lp] += 1;
    }
    handled
}

#[test]
fn the_plain_phold_gives_the_counts_of_other_simulators() {
    for (until, events) in [(20, 157_545), (100, 812_919)] {
        assert_eq!(plain_phold(1024, 16, 0.1, 1.0, until).iter().sum::<u64>(), events);
    }
}

#[test]
fn each_phold_process_handles_what_it_does_in_the_plain_phold() {
    for (lps, events, remote, lookahead) in
        [(16, 16, 0.1, 1.0), (24, 1, 0.9, 0.0), (1, 5, 1.0, 0.25), (2, 50, 0.5, 1.0)]
    {
        let mut ran = run(&format!("phold:lps={lps},events={events},remote={remote},lookahead={lookahead}"), 30);
        let expected = plain_phold(lps, events, remote, lookahead, 30);
        assert_eq!(ran.figure("events"), expected.iter().sum::<u64>());
        let bank = &mut ran.rest.population.banks[0];
        assert_eq!((0..lps as u32).map(|lp| *bank.report(lp).get().unwrap()).collect::<Vec<u64>>(), expected);
    }
}

#[test]
fn high_priority_events_come_at_once_and_the_others_after_a_unit() {
    let ran = run("phold-priority:lps=8,events=8,remote=1,priority=0.25", 30);
    let (high, normal): (Vec<Time>, _) =
        ran.sent().map(|event| event.value.get::<Time>().unwrap()).partition(|rest| rest.ticks() == 0);
    assert!(normal.iter().all(|rest| rest.ticks() >= UNIT));
    assert!((0.2..0.3).contains(&(high.len() as f64 / ran.sent().count() as f64)));
}

#[test]
fn tree_events_move_between_parents_children_and_siblings_alone() {
    // With no link delay, a message's receiver is the one other atomic of its step.
    let ran = run("phold-tree:depth=3,fanout=3,events=4,remote=1,lookahead=0", 20);
    assert_eq!(ran.model.atomic_count(), 13);
    let place = |event: &Event| -> Vec<String> {
        ran.model.path(event.source).split('.').filter(|name| name.starts_with('c')).map(str::to_owned).collect()
    };
    let mut pairs = BTreeSet::new();
    for sent in ran.sent() {
        let others: Vec<_> =
            ran.events.iter().filter(|at| at.stamp == sent.stamp && at.source != sent.source).collect();
        assert_eq!(others.len(), 1);
        pairs.insert((place(sent), place(others[0])));
    }
    let parent = |place: &[String]| place.split_last().map(|(_, parent)| parent.to_vec());
    for (from, to) in &pairs {
        assert!(parent(from) == parent(to) || parent(from).as_ref() == Some(to) || parent(to).as_ref() == Some(from));
    }
    let (parent_and_child, siblings) = (2 * 12, 4 * 3 * 2);
    assert_eq!(pairs.len(), parent_and_child + siblings);
    assert_eq!(run("phold-tree:depth=1", 5).sent().count(), 0);
}

#[test]
fn the_shifting_model_stops_talking_at_its_change() {
    let (early, both) = (run("shifting:lps=4,at=5,work=1", 5), run("shifting:lps=4,at=5,work=1", 10));
    assert_eq!(early.sent().count() as u64, early.figure("events"));
    let late = both.figure("events") - early.figure("events");
    assert!(late > 0 && late * 10 < early.figure("events"));
    assert!((both.sent().count() - early.sent().count()) * 10 < late as usize);
}

#[test]
fn jobs_take_one_unit_a_server_or_less_at_random_and_promises_hold() {
    // Job k leaves the generator at k + 1, and the last of six servers at k + 7.
    assert_eq!(run("queue:width=3,depth=2,random=false,lookahead=true", 20).figure("jobs"), 13);
    let (plain, promising) = (run("queue:width=5,depth=4", 60), run("queue:width=5,depth=4,lookahead=true", 60));
    assert!((41..55).contains(&plain.figure("jobs")));
    assert_eq!(format!("{:?}", plain.events), format!("{:?}", promising.events));
    let promise = |ran: &Ran| ran.rest.population.banks[1].state(0).lookahead().ticks();
    assert_eq!((promise(&plain), promise(&promising)), (0, UNIT / 10));
}

#[test]
fn every_broadcast_reaches_every_atomic() {
    let (fixed, random) = (run("interconnect:models=6,random=false", 10), run("interconnect:models=6", 10));
    assert_eq!((fixed.figure("events"), fixed.figure("received")), (6 * 9, 6 * 6 * 9));
    assert_eq!(random.figure("received"), 6 * random.figure("events"));
    assert_eq!((fixed.rest.counts.external, random.rest.counts.external), (0, 5 * random.figure("events")));
}

#[test]
fn the_reaction_network_has_its_shape_and_conserves_molecules() {
    let ran = run("reactions:work=0", 12);
    let coupleds = ran.model.coupleds();
    let level = |node: &CoupledNode| 1 + std::iter::successors(node.parent, |&id| ran.model.coupled(id).parent).count();
    assert_eq!((ran.model.atomic_count(), coupleds.len(), coupleds.iter().map(level).max()), (1608, 23, Some(4)));
    assert_eq!(ran.figure("molecules"), 8 * 16 * 40);
    assert!(ran.figure("events") > 1600);
}

#[test]
fn every_state_and_message_survives_its_codec_and_a_copy() {
    assert_eq!(SMALL.len(), Builtin::all().len());
    for (text, until) in SMALL {
        let ran = run(text, until);
        let (codecs, mut population) = (ran.model.codecs(), ran.rest.population);
        for event in &ran.events {
            let mut bytes = Vec::new();
            let tag = codecs.encode(event.value.value(), &mut bytes).unwrap();
            assert_eq!(format!("{:?}", codecs.decode(tag, &bytes).unwrap()), format!("{:?}", event.value));
        }
        let (expected, mut fresh) = (states(&population), Snapshot::start(&ran.model, 1).unwrap().population);
        for index in 0..expected.len() {
            let mut bytes = Vec::new();
            codecs.encode(population.state(index), &mut bytes).unwrap();
            codecs.restore(fresh.state_mut(index), &bytes).unwrap();
        }
        assert_eq!(states(&fresh), expected, "{text}");
        // Each copy overwrites that of another atomic.
        for record in &population.records {
            population.banks[record.bank as usize].save(record.slot, 0);
            population.banks[record.bank as usize].swap_with_copy(record.slot, 0);
        }
        assert_eq!(states(&population), expected, "{text}");
    }
}

#[test]
fn work_leaves_its_mark_on_the_state_and_none_on_the_counts() {
    for (text, until) in SMALL {
        let (three, four) = (run(text, until), run(&text.replace("work=3", "work=4"), until));
        let masked = |ran: &Ran, work: &str| states(&ran.rest.population).concat().replace(work, "");
        assert_ne!(masked(&three, "work: 3"), masked(&four, "work: 4"), "{text}");
        assert_eq!(three.rest.counts, four.rest.counts, "{text}");
    }
}
