//! Every model of a small alphabet, each to be run under every schedule.
//!
//! A model is a ring with one atomic on each partition, and runs for the times 0 and 1. Each atomic is a letter:
//!
//! | Choice | Among |
//! | --- | --- |
//! | Its first event | at time 0, at time 1, never |
//! | After an input | it keeps its deadline, answers in the next microstep, or answers a tick later and promises so |
//! | Its link to the next atomic | none, without delay, with a delay of a tick |
//!
//! It sends one message at each event, and then waits. Only its first transition of an instant can lead to another
//! event in that instant.

use super::Dice;
use crate::case::probe::{Emission, Habits};
use crate::case::probes::{Family, Pin, Probes, Wire};
use crate::case::{Case, Driver, Placement, Specimen, Tuning};

const FIRST: [Option<u32>; 3] = [Some(0), Some(1), None];
const AFTER_INPUT: [Option<u32>; 3] = [None, Some(0), Some(1)];
const DELAY: [Option<u32>; 3] = [None, Some(0), Some(1)];
const LETTERS: u64 = 27;

/// The number of models on two partitions.
pub(crate) const PAIRS: u64 = LETTERS * LETTERS;

/// On two partitions the index counts through all models. On more, the seed and the index draw one.
pub(crate) fn word(partitions: usize, seed: u64, index: u64) -> Case {
    let mut dice = Dice::seeded(seed, index);
    let letters: Vec<usize> = match partitions {
        2 => vec![(index % LETTERS) as usize, (index / LETTERS % LETTERS) as usize],
        _ => (0..partitions).map(|_| dice.below(LETTERS as usize)).collect(),
    };
    let mut model = Probes::new(Vec::new(), Vec::new(), 2);
    for (own, letter) in letters.into_iter().enumerate() {
        let after_input = AFTER_INPUT[letter / 3 % 3];
        let habits = Habits {
            first: FIRST[letter % 3],
            after_input: vec![after_input],
            lookaheads: vec![after_input.or(Some(0))],
            emit: vec![Emission::on(0)],
            burst: 2,
            ..Habits::default()
        };
        model.families.push(Family::new(Vec::new(), habits));
        let wire = Wire::plain(Some(Pin::whole(own)), Some(Pin::whole((own + 1) % partitions)));
        model.wires.extend(DELAY[letter / 9].map(|delay| Wire { delay, ..wire }));
    }
    Case {
        partitions,
        placement: Placement::Owners((0..partitions).collect()),
        tuning: Tuning { batch: 256, late_delivery: true, ..Tuning::PLAIN },
        driver: Driver::Exhaustive(usize::MAX),
        ..Case::plain(Specimen::Probes(model))
    }
}
