//! Asking the processor for memory before it is needed, so that several cache misses overlap.

const CACHE_LINE: usize = 64;
/// The rest of a larger value may never be read.
const MOST_BYTES: usize = 8 * CACHE_LINE;

/// Starts to bring a value into the cache. Where the processor is not known, it does nothing.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    let size = size_of::<T>().min(MOST_BYTES);
    for offset in (0..size).step_by(CACHE_LINE) {
        prefetch_line(start.wrapping_add(offset));
    }
    let may_straddle = size > align_of::<T>() && align_of::<T>() < CACHE_LINE;
    if may_straddle {
        prefetch_line(start.wrapping_add(size - 1));
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
#[inline(always)]
fn prefetch_line(address: *const u8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: Every x86-64 processor has SSE, and the instruction neither reads nor faults, whatever the address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn prefetch_line(_: *const u8) {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_of_any_size_stay_as_they_are() {
        let large = [7u8; 2 * MOST_BYTES];
        prefetch(&());
        prefetch(&large[large.len() - 1]);
        prefetch(&large);
        assert_eq!(large, [7; 2 * MOST_BYTES]);
    }
}
