//! What the fuzz targets share.

use imminent_formalism::kernel::{Input, Simulator, Snapshot, Stretch};
use imminent_formalism::{Event, Interest, Model, RunError, Stamp};
use imminent_parallel::{Plan, Sequential};
use imminent_reference::Reference;

/// A legitimate model may run for ever, or double its messages at each step.
const MOST_STEPS: usize = 24;
const MOST_EVENTS: usize = 2_000;
const MOST_ROUTES: usize = 500;

fn first_steps(mut simulator: impl Simulator, inputs: &[Input]) -> (Vec<Event>, Result<Stamp, RunError>) {
    inputs.iter().for_each(|input| simulator.inject(input));
    let (mut events, mut end) = (Vec::new(), Ok(Stamp::ZERO));
    for _ in 0..MOST_STEPS {
        let Ok(from) = end else { break };
        if events.len() > MOST_EVENTS || from == Stamp::NEVER {
            break;
        }
        let until = simulator.next_stamp().next_microstep();
        end = simulator
            .run(Stretch { interest: Interest::ALL, microstep_limit: 8, ..Stretch::new(from, until) }, &mut events);
    }
    (events, end)
}

/// The events of a model's first steps, on which the sequential kernel must agree with the reference.
pub fn run_briefly(model: &Model, inputs: &[Input]) -> Vec<Event> {
    let start = || Snapshot::start(model, 0);
    let (Ok(plan), Ok(first), Ok(second)) = (Plan::new(model), start(), start()) else { return Vec::new() };
    if model.families().flat_map(|(family, _)| plan.routes_from(family)).count() > MOST_ROUTES {
        return Vec::new();
    }
    let expected = first_steps(Reference::new(model, first), inputs);
    let found = first_steps(Sequential::new(plan, second, None).expect("one thread needs nothing"), inputs);
    assert_eq!(format!("{found:?}"), format!("{expected:?}"));
    expected.0
}

/// The name of the first of [`files_in`].
pub const MODEL: &str = "model.ma";

/// A CD++ model and its side files. Each form feed starts another file, whose first line is its name.
pub fn files_in(bytes: &[u8]) -> Vec<(String, &[u8])> {
    let mut parts = bytes.split(|&byte| byte == b'\x0c');
    let model = (MODEL.to_owned(), parts.next().unwrap_or_default());
    let side_files = parts.map(|part| {
        let mut halves = part.splitn(2, |&byte| byte == b'\n');
        (String::from_utf8_lossy(halves.next().unwrap_or_default()).into_owned(), halves.next().unwrap_or_default())
    });
    std::iter::once(model).chain(side_files).collect()
}
