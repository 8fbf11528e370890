//! Table models: any bytes are refused, or are a model that survives being written, and runs.
#![no_main]

use imminent_models::table::{TableModel, TraceWriter};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let table = match TableModel::from_json(bytes) {
        Ok(table) => table,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    assert_eq!(TableModel::from_json(table.to_json().as_bytes()).as_ref(), Ok(&table));
    let Ok(model) = table.build() else { return };
    let events = imminent_fuzz::run_briefly(&model, &table.kernel_inputs());
    TraceWriter::new(&model, Vec::new()).and_then(|mut trace| trace.write(&events)).unwrap();
});
