//! Loads models from memory and runs them.

use imminent_cell::{CellsCsv, Diagnostic, Files, Layout, Loaded, Loader, parse_time};
use imminent_formalism::kernel::{Simulator, Snapshot, Stretch};
use imminent_formalism::{Event, EventKind, Interest, RunError, Stamp};
use imminent_reference::Reference;

/// A model of one space, `s`. Single-valued keys take their first word, so `keys` override the defaults.
pub fn space(keys: &str, rules: &str) -> String {
    format!(
        "[top]\ncomponents : s\n[s]\n{keys}\ntype : cell  dim : (1,1)  delay : transport  border : nowrapped\n\
         defaultDelayTime : 5  neighbors : (0,0)  initialValue : 0  localTransition : r\n[r]\n{rules}\n"
    )
}

/// Loads `m.ma`, with `e.ev` as its events if that is among the `others`.
pub fn load_with(loader: Loader, model: &str, others: &[(&str, &str)]) -> Result<Loaded, Diagnostic> {
    let loader = if others.iter().any(|(name, _)| *name == "e.ev") { loader.events("e.ev") } else { loader };
    loader.files(Files::memory(others.iter().copied().chain([("m.ma", model)]))).load("m.ma")
}

pub fn load(model: &str, others: &[(&str, &str)]) -> Loaded {
    load_with(Loader::new(), model, others).unwrap()
}

pub fn refusal(model: &str, others: &[(&str, &str)]) -> String {
    load_with(Loader::new(), model, others).expect_err(model).to_string()
}

pub fn warnings(loaded: &Loaded) -> Vec<String> {
    loaded.warnings.iter().map(ToString::to_string).collect()
}

pub struct Outcome {
    pub events: Vec<Event>,
    pub error: Option<RunError>,
}

pub fn run(loaded: &Loaded, until: &str) -> Outcome {
    let mut simulator = Reference::new(&loaded.model, Snapshot::start(&loaded.model, 1).unwrap());
    loaded.inputs.iter().for_each(|input| simulator.inject(input));
    let (mut events, until) = (Vec::new(), Stamp::at(parse_time(until).unwrap()));
    let run = Stretch { interest: Layout::interest() | Interest::WARNINGS, ..Stretch::new(Stamp::ZERO, until) };
    let error = simulator.run(run, &mut events).err();
    Outcome { events, error }
}

impl Outcome {
    pub fn warnings(&self) -> Vec<&String> {
        let warnings = self.events.iter().filter(|event| event.kind == EventKind::Warning);
        warnings.filter_map(|event| event.value.get()).collect()
    }
}

/// The rows of the table of cells, joined by spaces.
pub fn rows(loaded: &Loaded, until: &str) -> String {
    let Outcome { events, error } = run(loaded, until);
    assert_eq!(error.map(|error| error.to_string()), None);
    let mut csv = CellsCsv::new(&loaded.layout, Vec::new());
    csv.write(&events).unwrap();
    let table = String::from_utf8(csv.finish().unwrap()).unwrap();
    table.strip_prefix("time_ms,space,cell,value\n").unwrap().trim_end().replace('\n', " ")
}

/// The last column of [`rows`].
pub fn values(loaded: &Loaded, until: &str) -> String {
    rows(loaded, until).split(' ').filter_map(|row| row.rsplit(',').next()).collect::<Vec<_>>().join(" ")
}

pub fn failure(loaded: &Loaded, until: &str) -> String {
    run(loaded, until).error.expect("the run should fail").to_string()
}

#[track_caller]
pub fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in:\n{text}");
    }
}
