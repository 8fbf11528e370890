//! Saved failures: any bytes are refused, or are a case that survives being saved.
#![no_main]

use imminent_conformance::Case;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match Case::from_json(bytes) {
    Ok(case) => {
        let saved = case.to_json("");
        assert_eq!(Case::from_json(saved.as_bytes()).unwrap().to_json(""), saved);
    }
    Err(error) => assert!(!error.to_string().is_empty()),
});
