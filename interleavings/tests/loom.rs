//! Every interleaving of a few threads round one `Mailbox`, with the reorderings that its orderings allow.
//!
//! A lost wake-up shows as a deadlock: the receiver sleeps with no time-out, and nobody is left to wake it.
#![cfg(loom)]

use imminent_parallel::Fault;
use imminent_parallel::sync::{Mailbox, Patience};
use loom::cell::UnsafeCell;
use loom::thread;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

const SLEEP_AT_ONCE: Patience = Patience { spins: 0, yields: 0, timeout: None };
const SPIN_FIRST: Patience = Patience { spins: 1, yields: 1, timeout: None };

/// Runs `scenario` in every interleaving that has at most this many preemptions.
fn explore(preemptions: Option<usize>, scenario: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = preemptions;
    let executions = Arc::new(AtomicUsize::new(0));
    let counter = executions.clone();
    builder.check(move || {
        counter.fetch_add(1, Ordering::Relaxed);
        scenario();
    });
    let executions = executions.load(Ordering::Relaxed);
    println!("{executions} executions, preemption bound {preemptions:?}");
    assert!(executions > 1);
}

/// Starts a thread that uses `mailbox`. The count of the `Arc` is hidden from loom, so it orders nothing.
fn beside<T: Send + 'static>(mailbox: &Arc<Mailbox<T>>, work: impl FnOnce(&Mailbox<T>) + Send + 'static) {
    let mailbox = mailbox.clone();
    thread::spawn(move || work(&mailbox));
}

/// The loop of the thread driver, until `count` items have come or the mailbox is closed.
fn receive<T>(mailbox: &Mailbox<T>, count: usize, patience: Patience) -> Vec<T> {
    let (mut all, mut inbox) = (Vec::new(), Vec::new());
    while !mailbox.is_closed() {
        mailbox.take(&mut inbox);
        all.append(&mut inbox);
        if all.len() >= count {
            break;
        }
        mailbox.wait(patience);
    }
    all
}

fn one_post(patience: Patience) {
    let mailbox = Arc::default();
    beside(&mailbox, |mailbox| mailbox.post(7));
    assert_eq!(receive(&mailbox, 1, patience), [7]);
}

fn one_close() {
    let mailbox = Arc::<Mailbox<u8>>::default();
    beside(&mailbox, Mailbox::close);
    assert_eq!(receive(&mailbox, 1, SLEEP_AT_ONCE), []);
}

#[test]
fn a_post_wakes_the_receiver() {
    explore(None, || one_post(SLEEP_AT_ONCE));
    explore(None, || one_post(SPIN_FIRST));
}

#[test]
fn closing_wakes_the_receiver() {
    explore(None, one_close);
}

#[test]
fn one_senders_items_come_once_and_in_order() {
    explore(Some(4), || {
        let mailbox = Arc::default();
        beside(&mailbox, |mailbox| (0..2).for_each(|item| mailbox.post(item)));
        assert_eq!(receive(&mailbox, 2, SLEEP_AT_ONCE), [0, 1]);
    });
}

#[test]
fn two_senders_lose_nothing() {
    explore(Some(3), || {
        let mailbox = Arc::default();
        (0..2).for_each(|item| beside(&mailbox, move |mailbox| mailbox.post(item)));
        let items = receive(&mailbox, 2, SLEEP_AT_ONCE);
        assert!(items == [0, 1] || items == [1, 0], "{items:?}");
    });
}

#[test]
fn closing_ends_a_receiver_that_a_post_has_just_woken() {
    explore(Some(3), || {
        let mailbox = Arc::default();
        beside(&mailbox, |mailbox| mailbox.post(7));
        beside(&mailbox, Mailbox::close);
        let items = receive(&mailbox, 2, SLEEP_AT_ONCE);
        assert!(items.is_empty() || items == [7], "{items:?}");
    });
}

#[test]
fn two_threads_that_wait_for_each_other_both_wake() {
    explore(None, || {
        let (there, back) = (Arc::default(), Arc::<Mailbox<u8>>::default());
        let answers = back.clone();
        beside(&there, move |there| answers.post(receive::<u8>(there, 1, SLEEP_AT_ONCE)[0] + 1));
        there.post(1);
        assert_eq!(receive(&back, 1, SLEEP_AT_ONCE), [2]);
    });
}

#[test]
fn what_came_before_a_post_or_close_is_visible_after_it() {
    for signal in [Mailbox::close, |mailbox: &Mailbox<()>| mailbox.post(())] {
        explore(None, move || {
            // loom fails any two accesses to the cell that nothing orders.
            #[expect(clippy::arc_with_non_send_sync, reason = "loom's threads share one real thread")]
            let (mailbox, cell) = (Arc::<Mailbox<()>>::default(), Arc::new(UnsafeCell::new(())));
            let shared = (mailbox.clone(), cell.clone());
            thread::spawn(move || {
                shared.1.with_mut(|_| ());
                signal(&shared.0);
            });
            receive(&mailbox, 1, SLEEP_AT_ONCE);
            cell.with(|_| ());
        });
    }
}

/// loom's threads all run on the test's own, so a fault planted here holds for each of them.
fn with_fault(fault: Fault, scenario: fn()) {
    Fault::plant(Some(fault));
    explore(None, scenario);
}

#[test]
#[should_panic(expected = "deadlock")]
fn catches_post_fence_missing() {
    with_fault(Fault::PostFenceMissing, || one_post(SLEEP_AT_ONCE));
}

#[test]
#[should_panic(expected = "deadlock")]
fn catches_sleep_fence_missing() {
    with_fault(Fault::SleepFenceMissing, || one_post(SLEEP_AT_ONCE));
}

#[test]
#[should_panic(expected = "deadlock")]
fn catches_close_does_not_wake() {
    with_fault(Fault::CloseDoesNotWake, one_close);
}
