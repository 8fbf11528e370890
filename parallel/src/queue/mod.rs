//! What waits for its step: a calendar of numbered items, and a store for the messages among them.

mod calendar;
mod mail_store;

pub use calendar::Calendar;
pub(crate) use mail_store::MailStore;
pub use mail_store::{MailId, envelope_bytes};

/// A list with a cache line or two to spare, so that no other partition's short list shares a line with it.
pub(crate) fn padded<T: Clone>(value: T, length: usize) -> Vec<T> {
    let mut list = Vec::with_capacity(length + 128 / size_of::<T>());
    list.resize(length, value);
    list
}
