//! The suite's own measure of memory, which needs neither a kernel's accounts nor an allocator.
//!
//! States and messages carry a [`Weight`], which is counted for as long as it exists. So the census sees every
//! copy that a kernel holds, wherever the kernel keeps it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[derive(Debug, Default)]
pub(crate) struct Census {
    bytes: AtomicUsize,
    peak: AtomicUsize,
}

impl Census {
    /// Runs `work`, and also returns the most bytes that existed meanwhile, beyond those that did before.
    pub(crate) fn measure<T>(&self, work: impl FnOnce() -> T) -> (T, usize) {
        let before = self.bytes.load(Relaxed);
        self.peak.store(before, Relaxed);
        let result = work();
        (result, self.peak.load(Relaxed) - before)
    }
}

/// Stands for so many bytes. The default, which is also what decoding gives, is not counted.
#[derive(Debug, Default)]
pub(crate) struct Weight {
    census: Option<Arc<Census>>,
    bytes: usize,
}

impl Weight {
    pub(crate) fn new(census: Option<&Arc<Census>>, bytes: usize) -> Weight {
        if let Some(census) = census {
            let total = census.bytes.fetch_add(bytes, Relaxed) + bytes;
            census.peak.fetch_max(total, Relaxed);
        }
        Weight { census: census.cloned(), bytes }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Clone for Weight {
    fn clone(&self) -> Weight {
        Weight::new(self.census.as_ref(), self.bytes)
    }
}

impl Drop for Weight {
    fn drop(&mut self) {
        if let Some(census) = &self.census {
            census.bytes.fetch_sub(self.bytes, Relaxed);
        }
    }
}
