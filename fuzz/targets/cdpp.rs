//! The CD++ language: a model with its side files is refused, or loads and runs.
//!
//! The input is the `.ma` file. Each form feed starts another file, whose first line is its name.
#![no_main]

use imminent_cell::{CellsCsv, Files, Loader, rothermel};

const EVENTS: &str = "in.ev";

fn side_file(part: &[u8]) -> (String, &[u8]) {
    let (name, contents) = part.split_at(part.iter().position(|&byte| byte == b'\n').unwrap_or(part.len()));
    (String::from_utf8_lossy(name).into_owned(), contents)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut parts = bytes.split(|&byte| byte == b'\x0c');
    let mut files = vec![("model.ma".to_owned(), parts.next().unwrap_or_default())];
    files.extend(parts.map(side_file));
    let has = |wanted: &str| files.iter().any(|(name, _)| name == wanted);
    let mut loader = rothermel::register(Loader::new()).max_cells(64).check_rules(has("-r")).preprocess(!has("-b"));
    if has(EVENTS) {
        loader = loader.events(EVENTS);
    }
    if has("-y") {
        loader = loader.quantum(imminent_cell::Quantum::growing(0.5, 0.25));
    }
    let loaded = match loader.files(Files::memory(files)).load("model.ma") {
        Ok(loaded) => loaded,
        Err(error) => return assert!(!error.to_string().contains('\x1b')),
    };
    loaded.warnings.iter().for_each(|warning| assert!(!warning.to_string().contains('\x1b')));
    let mut cells = CellsCsv::new(&loaded.layout, Vec::new());
    cells.write(&imminent_fuzz::run_briefly(&loaded.model, &loaded.inputs)).and_then(|()| cells.finish()).unwrap();
});
