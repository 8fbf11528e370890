//! Many senders, one receiver, who looks without locking and sleeps only after spinning.
//!
//! Waking a thread is a system call, so a sender makes it only if the receiver says that it sleeps:
//!
//! 1. A sender adds its item, sets `has_news`, fences, and wakes the receiver if `is_sleeping` is set.
//! 2. A receiver sets `is_sleeping`, fences, and sleeps unless `has_news` is set.
//!
//! Each side writes its own flag and then reads the other's, as in Dekker's algorithm. The fences ensure that at
//! least one sees the other's write, so no receiver sleeps through an item.

use super::shim::{AtomicBool, Condvar, Mutex, Ordering, fence, spin_loop, thread};
use crate::Fault;
use std::sync::PoisonError;
use std::time::Duration;

/// How a receiver waits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Patience {
    /// How often it looks before it yields. Spinning only helps if the sender has a core of its own.
    pub spins: u32,
    /// How often it yields before it sleeps.
    pub yields: u32,
    /// The longest that it sleeps.
    pub timeout: Option<Duration>,
}

/// A queue of items for one thread, each sender's in order.
#[repr(align(128))] // Two mailboxes on one cache line would slow each other's receivers.
pub struct Mailbox<T> {
    items: Mutex<Vec<T>>,
    wake: Condvar,
    has_news: AtomicBool,
    is_sleeping: AtomicBool,
    is_closed: AtomicBool,
}

#[inline]
fn fence_unless(fault: Fault) {
    if fault.is_planted() {
        return;
    }
    fence(Ordering::SeqCst);
}

impl<T> Default for Mailbox<T> {
    fn default() -> Self {
        Mailbox {
            items: Mutex::new(Vec::new()),
            wake: Condvar::new(),
            has_news: AtomicBool::new(false),
            is_sleeping: AtomicBool::new(false),
            is_closed: AtomicBool::new(false),
        }
    }
}

impl<T> Mailbox<T> {
    /// Adds an item, and wakes the receiver.
    pub fn post(&self, item: T) {
        self.post_all([item]);
    }

    /// Adds some items, and wakes the receiver once.
    pub fn post_all(&self, items: impl IntoIterator<Item = T>) {
        self.items.lock().unwrap_or_else(PoisonError::into_inner).extend(items);
        self.has_news.store(true, Ordering::Release);
        self.wake_if_sleeping();
    }

    /// Tells the receiver to give up, and wakes it.
    pub fn close(&self) {
        self.is_closed.store(true, Ordering::Release);
        if Fault::CloseDoesNotWake.is_planted() {
            return;
        }
        self.wake_if_sleeping();
    }

    /// Whether the receiver should give up.
    pub fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Acquire)
    }

    /// Exchanges the empty `into` for the items that have arrived, if any have.
    #[inline]
    pub fn take(&self, into: &mut Vec<T>) {
        debug_assert!(into.is_empty());
        if self.has_news.load(Ordering::Relaxed) && self.has_news.swap(false, Ordering::Acquire) {
            std::mem::swap(&mut *self.items.lock().unwrap_or_else(PoisonError::into_inner), into);
        }
    }

    /// Returns once there is an item or the mailbox is closed, and sometimes sooner.
    pub fn wait(&self, patience: Patience) {
        for look in 0..patience.spins + patience.yields {
            if self.is_ready() {
                return;
            }
            if look < patience.spins { spin_loop() } else { thread::yield_now() }
        }
        let items = self.items.lock().unwrap_or_else(PoisonError::into_inner);
        self.is_sleeping.store(true, Ordering::Relaxed);
        fence_unless(Fault::SleepFenceMissing);
        match patience.timeout {
            _ if self.is_ready() => drop(items),
            Some(timeout) => drop(self.wake.wait_timeout(items, timeout)),
            None => drop(self.wake.wait(items)),
        }
        self.is_sleeping.store(false, Ordering::Relaxed);
    }

    fn is_ready(&self) -> bool {
        self.has_news.load(Ordering::Relaxed) || self.is_closed.load(Ordering::Relaxed)
    }

    fn wake_if_sleeping(&self) {
        fence_unless(Fault::PostFenceMissing);
        if self.is_sleeping.load(Ordering::Relaxed) {
            // The receiver holds the lock until it waits, so the signal cannot come too early.
            drop(self.items.lock());
            self.wake.notify_one();
        }
    }
}
