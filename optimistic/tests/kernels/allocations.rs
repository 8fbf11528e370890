//! The sequential kernel allocates nothing per event, once its lists have grown.

use crate::harness::*;
use imminent_formalism::*;
use imminent_models::builtin::Spec;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

#[allow(unsafe_code)]
// SAFETY: every call goes unchanged to the system allocator. The default `realloc` calls `alloc`.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are the system allocator's.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The allocations and transitions of the second half of a run.
fn steady_state(model: &Model, until: u64) -> (u64, u64) {
    let mut kernel = kernel(Kind::Sequential, model, 1);
    kernel.run(between(0, until / 2), &mut Vec::new()).unwrap();
    let (allocations, transitions) = (ALLOCATIONS.get(), kernel.counts().total());
    kernel.run(between(until / 2, until), &mut Vec::new()).unwrap();
    (ALLOCATIONS.get() - allocations, kernel.counts().total() - transitions)
}

/// Uses a type of its own on a grid, over immediate and delayed links.
#[derive(Clone, Debug)]
struct Gossip<T>(T);

impl<T: Message> Interface for Gossip<T> {
    fn ports(&self) -> Ports {
        Ports::new().input::<T>("in").output::<T>("out")
    }
}

impl<T: Message> Atomic for Gossip<T> {
    fn time_advance(&self) -> Time {
        Time::new(10)
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Out::new(0), self.0.clone());
    }
}

fn gossip<T: Message + Sync>(news: T) -> Model {
    let mut top = Coupled::new("top");
    let grid = top.add_grid("g", &[10, 10], move |_| Gossip(news.clone()));
    for delay in [0, 20] {
        top.link::<T>(grid.output(Out::new(0)), grid.input(In::new(0)))
            .delay(delay)
            .rule(Rule::grid([[0, 1], [1, 0]], true));
    }
    Model::new(top).unwrap()
}

#[test]
fn steady_state_allocates_nothing() {
    let builtin = |spec: &str| spec.parse::<Spec>().unwrap().build().unwrap();
    assert_eq!(steady_state(&gossip((1u64, 2.0f64)), 2000), (0, 10_000));
    let (allocations, transitions) = steady_state(&builtin("devstone:type=homod,width=8,depth=8,shots=20"), 20);
    assert!(allocations == 0 && transitions > 10_000, "{allocations} in {transitions}");
    // A random model's lists reach a new record now and then.
    let (allocations, transitions) = steady_state(&builtin("phold:lps=64"), 400_000_000_000);
    assert!(allocations <= 5 && transitions > 100_000, "{allocations} in {transitions}");
}

#[test]
fn a_large_message_is_what_does_allocate() {
    let (allocations, transitions) = steady_state(&gossip([0u64; 3]), 2000);
    assert!(allocations >= transitions, "{allocations} in {transitions}");
}
