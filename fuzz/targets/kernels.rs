//! The kernels: bytes become a model, an allocation and a schedule, whose run must be the reference's.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Err(found) = imminent_conformance::fuzz(bytes) {
        panic!("{found}\n{}", found.to_json());
    }
});
