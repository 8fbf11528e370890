//! Every planted fault of logic is caught, and shrunk. Those of memory ordering are left to loom.
//!
//! With `--nocapture` it prints what caught each one, and how soon.

use crate::subject;
use imminent_conformance::{Case, Failure, Gate};
use imminent_parallel::Fault;
use std::time::Instant;

const MOST_CASES: u64 = 5_000;
const MOST_ATOMICS: usize = 4;
const LOOMS: [Fault; 3] = [Fault::PostFenceMissing, Fault::SleepFenceMissing, Fault::CloseDoesNotWake];

fn catch(fault: Fault, kernel: &str) {
    let (start, sound) = (Instant::now(), subject(kernel).simulated());
    let faulty = sound.clone().prepared(move || Fault::plant(Some(fault)));
    let cases = match fault {
        Fault::NeverSpeculates => 1_000,
        // A fault is planted on one thread, so it needs a partition's pool, which only one case in fifty has.
        Fault::PoolReportsLastError => 10 * MOST_CASES,
        _ => MOST_CASES,
    };
    match Gate::new().cases(cases).run(&faulty) {
        Err(Failure::Diverged(found)) => {
            let (atomics, how) = (found.case.atomics(), found.divergence.to_string());
            let (number, how) = (found.origin.unwrap().1, how.lines().next().unwrap());
            println!("{fault:?} on {kernel}: case {number}, {atomics} atomics, {:.2?}: {how}", start.elapsed());
            assert!(atomics <= MOST_ATOMICS, "{found}\n{}", found.to_json());

            let saved = Case::from_json(found.to_json().as_bytes()).unwrap();
            assert_eq!(faulty.check(&saved).unwrap_err().to_string(), found.divergence.to_string());
            Fault::plant(None);
            sound.check(&saved).expect("the planted fault is to blame");
        }
        Err(Failure::Vacuous { missing, .. }) if fault == Fault::NeverSpeculates => {
            println!("{fault:?} on {kernel}: vacuous, {:.2?}: no {missing:?}", start.elapsed());
            assert!(missing.iter().any(|name| name == "cascades"));
        }
        other => panic!("{fault:?} was not caught: {other:?}"),
    }
}

macro_rules! catalogue {
    ($($kernel:literal: $($fault:ident),*;)*) => {
        $($(
            #[test]
            #[allow(non_snake_case)]
            fn $fault() {
                catch(Fault::$fault, $kernel);
            }
        )*)*

        #[test]
        fn the_catalogue_is_covered_in_full() {
            let covered = [$($(Fault::$fault,)*)*];
            let left: Vec<Fault> = Fault::ALL.iter().copied().filter(|fault| !covered.contains(fault)).collect();
            assert_eq!(left, LOOMS);
        }
    };
}

catalogue! {
    "sequential": DuplicatePathsMerged, BagIgnoresPorts, SortKeyMutatesAtRest, DelayKeepsMicrostep, PromiseUnchecked,
        RunOvershoots, ConfluenceIsExternal, StartSkipsAMicrostep, EventsSortByKind;
    "simulation": IdleReportedAsUntil, NewbornStartsLate, ChangeDropsMail, ChangeDropsEarlierMail,
        FanoutsSurviveChange;
    "lbts": BagOrderFollowsArrival, MailLostBetweenRuns, EmptyPartitionHangs, CountsPassError, FirstReportedErrorWins,
        IdleNeverWoken, WindowMissesTransit, EchoForgotten, TransitionAtBound, EarliestOutputMissesMail,
        PoolReportsLastError, RoundOvertakesMail;
    "cmb": BroadcastReachesOne, SourceRunsUnbounded, NullMessagesCreep;
    "glm": GrantBeforeMail;
    "timewarp": EarliestInputIsSafe, StartRemarksDropped, EqualStampIsNoStraggler, StragglerUndoesOutput,
        LateDeliveryUnchecked, AntiMessageDropped,
        LocalMailSurvivesRollback, RngSurvivesRollback, EventsSurviveRollback, ErrorSurvivesRollback,
        SpeculativeErrorReported, GvtMissesTransit, GvtRoundsOverlap, FossilsPassSavedState, ThrottleStopsGvtHolder,
        HistoryUnbounded, NeverSpeculates, SpeculationPanics;
}

#[test]
fn trying_every_schedule_finds_a_fault_that_the_orderly_one_hides() {
    let faulty = subject("timewarp").prepared(|| Fault::plant(Some(Fault::GvtMissesTransit)));
    let mut cases = (0..100).map(|index| Case::generate_tiny(1, index));
    assert!(cases.any(|case| faulty.check(&case).is_ok() && faulty.enumerate(&case, 2_000).is_err()));
}

/// The first divergence under `fault` whose text holds `words`.
fn divergence_with(fault: Fault, kernel: &str, words: &str, is_worth_trying: fn(&Case) -> bool) -> String {
    let faulty = subject(kernel).simulated().prepared(move || Fault::plant(Some(fault)));
    let cases = (0..MOST_CASES).map(|number| faulty.case(1, number)).filter(is_worth_trying);
    let found = cases.filter_map(|case| Some(faulty.check(&case).err()?.to_string())).find(|text| text.contains(words));
    Fault::plant(None);
    found.unwrap_or_else(|| panic!("no report on {fault:?} says {words:?}"))
}

#[test]
fn the_gate_sees_for_itself_that_history_grows() {
    let is_weighed = |case: &Case| case.to_json("").contains("state_bytes");
    divergence_with(Fault::HistoryUnbounded, "timewarp", "bytes of states and messages at once", is_weighed);
}

#[test]
fn a_panic_of_the_engine_is_blamed_on_no_atomic_and_outlasts_any_rollback() {
    let faulty = subject("timewarp").simulated().prepared(|| Fault::plant(Some(Fault::SpeculationPanics)));
    let reports: Vec<_> = (0..100).filter_map(|number| faulty.check(&Case::generate_table(1, number)).err()).collect();
    assert!(reports.len() > 30, "{} cases failed", reports.len());
    for report in reports.iter().map(ToString::to_string) {
        assert!(report.contains("kernel failure: the engine panicked: a planted fault (at parallel/src/"), "{report}");
    }
}

#[test]
fn a_report_shows_both_bags_even_if_only_final_states_were_compared() {
    for symptom in ["the traces differ", "the final state of"] {
        let faulty = subject("sequential").prepared(|| Fault::plant(Some(Fault::DuplicatePathsMerged)));
        let reports =
            (0..MOST_CASES).filter_map(|number| Some(faulty.check(&faulty.case(1, number)).err()?.to_string()));
        let mut reports = reports.filter(|report| {
            report.starts_with(symptom)
                && report.contains("the expected transition")
                && report.contains("the actual transition")
        });
        let report = reports.next().expect("some report shows both sides");
        let lines =
            |label: &str| report.lines().filter(|line| line.trim_start().starts_with(label)).collect::<Vec<_>>();
        let [before, elapsed, bags, after] = ["before:", "elapsed:", "bag:", "after:"].map(lines);
        assert!(before[0] == before[1] && elapsed[0] == elapsed[1], "{report}");
        assert!(bags[0] != bags[1] && after[0] != after[1], "{report}");
    }
}

#[test]
fn proptest_finds_and_shrinks_a_fault_through_the_strategy() {
    use proptest::test_runner::{Config, RngAlgorithm, TestCaseError, TestError, TestRng, TestRunner};
    let faulty = subject("sequential").prepared(|| Fault::plant(Some(Fault::RunOvershoots)));
    let config = Config { max_shrink_iters: 5_000, failure_persistence: None, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let check = |case| faulty.check(&case).map(drop).map_err(|divergence| TestCaseError::fail(divergence.to_string()));
    let Err(TestError::Fail(_, case)) = runner.run(&imminent_conformance::Cases::default(), check) else { panic!() };
    assert_eq!(case.atomics(), 1);
}
