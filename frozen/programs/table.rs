//! The items of `imminent_models::table` that the manual names.

use imminent::prelude::*;
use imminent_models::table::{TableAtomic, TableModel, TraceWriter};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let table = TableModel::read("checkpoints/table.json")?;
    let table = TableModel::from_json(table.to_json().as_bytes())?;
    let model = table.build()?;
    assert_eq!(table.build_with(|_, atomic: TableAtomic| atomic)?.atomic_count(), model.atomic_count());

    let mut simulation = Simulation::new(&model, Kernel::Auto)?;
    for input in table.kernel_inputs() {
        simulation.inject_any(input.port, input.time, input.value)?;
    }
    let mut trace = TraceWriter::new(&model, Vec::new())?;
    let interest = TraceWriter::interest();
    let mut events = Vec::new();
    let mut observer = imminent::observe::from_fn(interest, |_, event| {
        events.push(event.clone());
        Ok(())
    });
    simulation.run(Run::new().until(table.end()).observe(&mut observer))?;
    drop(observer);
    trace.write(&events)?;
    assert!(trace.finish()? == std::fs::read("checkpoints/table-whole.csv")?);
    Ok(())
}
