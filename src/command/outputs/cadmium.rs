//! The outputs of a Cadmium scenario, as streams of the command.

use super::Output;
use crate::command::Failure;
use crate::command::files::Writer;
use imminent_cadmium::{FieldsCsv, Log};
use imminent_formalism::{AtomicId, Time, Value};
use imminent_runtime::Simulation;

impl Output for FieldsCsv<Writer> {}

impl Output for Log<Writer> {
    fn needs_cells(&self) -> bool {
        true
    }

    fn assume_state(&mut self, _: Time, atomic: AtomicId, state: &dyn Value) {
        // A state that has been read from a checkpoint can be serialized.
        _ = Log::assume(self, atomic, state);
    }

    fn finish(self: Box<Self>, _: &Simulation) -> Vec<Result<(), Failure>> {
        // A failed write is kept by the file's sink, which reports it under the file's name.
        let unserializable = Log::finish(*self).err().filter(|error| error.kind() == std::io::ErrorKind::InvalidData);
        unserializable.map(|error| Err(Failure::run(format_args!("--cadmium-log: {error}")))).into_iter().collect()
    }
}
