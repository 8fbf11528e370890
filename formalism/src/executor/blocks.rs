//! Saving a family in blocks of consecutive members, with no object for each.

use super::{Members, Share, Site};
use crate::Stamp;
use std::ops::Range;

/// How the shares of one family go into a checkpoint.
pub trait BlockFormat {
    /// Passes `add` bytes that differ if the initial state of any member does, and are the same in every release.
    fn describe_start(&self, add: &mut dyn FnMut(&[u8]));

    /// Encodes `members`, which `shares` hold between them. The bytes do not depend on how they are divided.
    fn write(&self, shares: &[&dyn Share], members: Range<u32>) -> Vec<u8>;

    /// Begins a share of `members`, in a simulation whose steps before `frontier` have run.
    fn reader(&self, site: Site, members: Members, frontier: Stamp) -> Box<dyn BlockReader>;
}

/// A share that is being read. It is given every block of its family in order, and takes what it needs.
pub trait BlockReader {
    /// Takes the block of `members`, or says what is wrong with it.
    fn read(&mut self, members: Range<u32>, bytes: &[u8]) -> Result<(), String>;

    /// The share, after the last block.
    fn finish(self: Box<Self>) -> Box<dyn Share>;
}
