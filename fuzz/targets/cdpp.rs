//! The CD++ language: a model with its side files is refused, or loads and runs.
//!
//! A side file named like one of CD++'s flags `-r`, `-b` and `-y` turns that flag on.
#![no_main]

use imminent_cell::{CellsCsv, Files, Loader, rothermel};

const EVENTS: &str = "in.ev";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let files = imminent_fuzz::files_in(bytes);
    let has = |wanted: &str| files.iter().any(|(name, _)| name == wanted);
    let mut loader = rothermel::register(Loader::new()).max_cells(64).check_rules(has("-r")).preprocess(!has("-b"));
    if has(EVENTS) {
        loader = loader.events(EVENTS);
    }
    if has("-y") {
        loader = loader.quantum(imminent_cell::Quantum::growing(0.5, 0.25));
    }
    let loaded = match loader.files(Files::memory(files)).load(imminent_fuzz::MODEL) {
        Ok(loaded) => loaded,
        Err(error) => return assert!(!error.to_string().contains('\x1b')),
    };
    loaded.warnings.iter().for_each(|warning| assert!(!warning.to_string().contains('\x1b')));
    let mut cells = CellsCsv::new(&loaded.layout, Vec::new());
    cells.write(&imminent_fuzz::run_briefly(&loaded.model, &loaded.inputs)).and_then(|()| cells.finish()).unwrap();
});
