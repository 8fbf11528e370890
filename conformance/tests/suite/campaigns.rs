//! The protocols under each driver, and on far more partitions than the generator gives them.

use crate::{PROTOCOLS, subject};
use imminent_conformance::{Case, Gate, Subject};

#[test]
fn the_protocols_pass_on_the_simulated_network() {
    for name in PROTOCOLS {
        let report = Gate::new().seed(2).cases(5_000).assert(&subject(name).simulated());
        assert!(report.coverage.get("enumerated_states") > 0 && report.coverage.get("threaded_cases") == 0);
    }
}

#[test]
fn the_protocols_pass_on_threads() {
    for name in PROTOCOLS {
        let report = Gate::new().seed(3).cases(150).assert(&subject(name).threaded());
        assert!(report.coverage.get("threaded_cases") > 0 && report.coverage.get("remote_messages") > 0);
    }
}

#[test]
fn the_protocols_pass_with_every_packet_encoded() {
    for name in PROTOCOLS {
        let report = Gate::new().seed(4).cases(1_000).assert(&subject(name).encoded());
        assert_eq!(report.coverage.get("encoded_cases"), report.cases);
    }
}

#[test]
fn the_protocols_pass_on_64_partitions() {
    for name in PROTOCOLS {
        let report = Gate::new().seed(5).cases(20).assert(&subject(name).partitions(64).encoded());
        assert!(report.coverage.get("remote_messages") > 0);
    }
}

#[test]
fn tiny_models_pass_under_every_schedule() {
    for name in PROTOCOLS {
        let enumerate = |index| subject(name).enumerate(&Case::generate_tiny(6, index), 5_000);
        let outcomes: Vec<_> =
            (0..12).map(|it| enumerate(it).unwrap_or_else(|why| panic!("{name}, {it}: {why}"))).collect();
        let complete: Vec<_> = outcomes.iter().filter(|outcome| !outcome.cut_short).collect();
        let states: Vec<usize> = complete.iter().map(|outcome| outcome.states).collect();
        println!("{name}: {} of {} enumerated in full, with {states:?} states", complete.len(), outcomes.len());
        assert!(complete.iter().any(|outcome| outcome.endings > 1), "{name}: {outcomes:?}");
    }
}

/// `imminent conform --exhaustive` runs them all.
#[test]
fn a_share_of_the_alphabet_is_enumerated_to_the_end() {
    for name in PROTOCOLS {
        let subject = subject(name).exhaustive(2);
        for number in (0..Subject::EXHAUSTIVE_CASES).step_by(61) {
            let coverage = Gate::new().first(number).cases(1).assert(&subject).coverage;
            assert!(coverage.get("enumerated_endings") > 0 && coverage.get("enumerations_cut_short") == 0);
        }
    }
}

#[test]
fn merging_states_loses_no_ending() {
    for name in PROTOCOLS {
        let subject = subject(name).exhaustive(2);
        let mut compared = 0;
        for case in (0..Subject::EXHAUSTIVE_CASES).step_by(91).map(|number| subject.case(1, number)) {
            let unmerged = subject.enumerate_unmerged(&case, 3_000).unwrap();
            if !unmerged.cut_short {
                let merged = subject.enumerate(&case, usize::MAX).unwrap();
                assert!(
                    merged.endings == unmerged.endings && merged.states < unmerged.states,
                    "{merged:?} {unmerged:?}"
                );
                compared += 1;
            }
        }
        assert!(compared > 0, "{name}");
    }
}

#[test]
fn any_bytes_are_a_case_that_passes() {
    let mut rng = imminent_formalism::Rng::new(7);
    let random = (0..600).map(|length| (0..length).map(|_| rng.bits() as u8).collect());
    for bytes in random.chain((0..=255).map(|byte| vec![byte; 2_000])).collect::<Vec<Vec<u8>>>() {
        imminent_conformance::fuzz(&bytes).unwrap_or_else(|found| panic!("{found}\n{}", found.to_json()));
    }
}
