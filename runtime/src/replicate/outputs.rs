//! Figures from what leaves a model, for atomics that give none of their own.

use crate::Observer;
use imminent_formalism::{Event, EventKind, Figures, Interest, Model, Payload};
use std::io;

/// The number that an output stands for, if any.
pub(super) type AsNumber = fn(&Payload) -> Option<f64>;

/// Watches the outputs of the root model in one run.
pub(super) struct OutputFigures {
    as_number: AsNumber,
    ports: Vec<PortFigures>,
}

#[derive(Clone, Default)]
struct PortFigures {
    messages: u64,
    numbers: u64,
    sum: f64,
    last: Option<f64>,
}

impl OutputFigures {
    pub(super) fn new(model: &Model, as_number: AsNumber) -> OutputFigures {
        OutputFigures { as_number, ports: vec![PortFigures::default(); model.ports().outputs().len()] }
    }

    pub(super) fn report(&self, model: &Model, figures: &mut Figures) {
        for (info, port) in model.ports().outputs().iter().zip(&self.ports) {
            let name = info.name();
            figures.add(&format!("{name} count"), port.messages as f64);
            figures.mean(&format!("{name} mean"), port.sum / port.numbers as f64);
            figures.mean(&format!("{name} last"), port.last.unwrap_or(f64::NAN));
        }
    }
}

impl Observer for OutputFigures {
    fn interest(&self) -> Interest {
        if self.ports.is_empty() { Interest::NONE } else { Interest::OUTPUTS }
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        for event in events {
            let EventKind::Output(port) = event.kind else { continue };
            let port = &mut self.ports[port.index()];
            port.messages += 1;
            port.last = (self.as_number)(&event.value).filter(|number| !number.is_nan());
            if let Some(number) = port.last {
                port.numbers += 1;
                port.sum += number;
            }
        }
        Ok(())
    }
}
