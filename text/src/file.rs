//! Reading a whole file that may be far too large, or endless.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The contents of a file of at most `limit` bytes, which is a whole number of MiB.
///
/// A longer one gives [`io::ErrorKind::FileTooLarge`] with the limit in its text, and is never read further.
pub fn read_at_most(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    let too_large =
        || io::Error::new(io::ErrorKind::FileTooLarge, format!("it passes the limit of {} MiB", limit >> 20));
    let file = File::open(path)?;
    if file.metadata()?.len() > limit as u64 {
        return Err(too_large());
    }
    // A pipe or a device does not know its length.
    let mut bytes = Vec::new();
    file.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit { Err(too_large()) } else { Ok(bytes) }
}
