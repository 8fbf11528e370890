//! What is worth trying, best first, from what a sample and the cut say about the model.

use super::tuner::Sample;
use crate::Kernel;
use crate::host::Choice;

/// A window with less work than this, in seconds, is mostly synchronization.
const WORTH_A_WINDOW: f64 = 10e-6;
/// Time Warp seldom pays on transitions that take less.
const WORTH_SAVING: f64 = 250e-9;
/// A pool routes on one thread, so it pays only for transitions and steps that cost this much.
const POOL_TRANSITION: f64 = 500e-9;
const POOL_STEP: f64 = 40e-6;
/// Up to this many partitions, all to all costs no more than going through a manager.
const FEW_PARTITIONS: usize = 4;

/// A kernel with an allocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Candidate {
    pub(super) choice: Choice,
    /// 0 for the allocator's own answer. Each higher number is a new allocation by recent activity.
    pub(super) balancing: u32,
}

impl Candidate {
    pub(super) const SEQUENTIAL: Candidate = Candidate::of(Choice::SEQUENTIAL);

    pub(super) const fn of(choice: Choice) -> Candidate {
        Candidate { choice, balancing: 0 }
    }
}

/// How the partitions are linked.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Cut {
    /// The least delay of a link on a cycle of partitions, in ticks, if there is a cycle.
    pub(super) cycle_delay: Option<f64>,
}

pub(super) fn span(seconds: f64) -> String {
    match seconds {
        ..1e-6 => format!("{:.0} ns", seconds * 1e9),
        ..1e-3 => format!("{:.1} µs", seconds * 1e6),
        _ => format!("{:.1} ms", seconds * 1e3),
    }
}

/// The work in a safe window, in seconds, if a cycle joins the partitions.
fn window(sample: &Sample, transition: f64, cut: Cut) -> Option<f64> {
    let step = transition * sample.transitions / sample.steps.max(1.0);
    cut.cycle_delay.map(|delay| step.max(transition * sample.transitions * delay / sample.ticks.max(1.0)))
}

/// Whether no kernel is likely to beat one thread: windows are too small, and saving a state costs about a transition.
pub(super) fn is_long_shot(sample: &Sample, transition: f64, cut: Cut) -> bool {
    transition < WORTH_SAVING && window(sample, transition, cut).is_some_and(|window| window < WORTH_A_WINDOW)
}

/// The kernels to try on `threads`, each with why. `transition` is the sequential cost of one, in seconds.
pub(super) fn promising(sample: &Sample, transition: f64, cut: Cut, threads: usize) -> Vec<(Candidate, String)> {
    let width = sample.transitions / sample.steps.max(1.0);
    let step = transition * width;
    let windowed = if threads <= FEW_PARTITIONS { Kernel::Lbts } else { Kernel::Glm };
    let optimistic = |why: &str| (Kernel::TimeWarp, why.to_owned());
    let window = window(sample, transition, cut);
    let mut kernels = match window {
        None => vec![(Kernel::Cmb, "no cycle joins the partitions".to_owned()), optimistic("it needs no lookahead")],
        Some(window) if window >= WORTH_A_WINDOW => {
            let why = format!("a safe window holds about {} of work", span(window));
            vec![(windowed, why), optimistic("partitions need not wait for each other")]
        }
        Some(window) => vec![
            optimistic(&format!("a safe window holds only about {} of work", span(window))),
            (windowed, "atomics may promise more lookahead than links do".to_owned()),
        ],
    };
    if window.is_some() && threads > 2 {
        kernels.push((Kernel::Cmb, "a partition may have few neighbours".to_owned()));
    }
    if transition >= POOL_TRANSITION && step >= POOL_STEP && width >= 1.5 {
        let why = format!("a step has about {width:.0} transitions of {} each", span(transition));
        kernels.insert(usize::from(transition < 10.0 * POOL_TRANSITION), (Kernel::Pool, why));
    }
    kernels.into_iter().map(|(kernel, why)| (Candidate::of(Choice { kernel, threads }), why)).collect()
}
