//! The recorded cases, and what else a good table model must do.

use imminent_formalism::kernel::{Simulator, Snapshot, Stretch};
use imminent_formalism::{AtomicId, Coupled, Event, EventKind, Model, Payload, Persist, Stamp, Transition};
use imminent_models::table::{Body, Component, End, Link, TableAtomic, TableModel, TraceWriter};
use imminent_reference::Reference;
use std::path::{Path, PathBuf};

pub fn case(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("cases").join(name)
}

fn cases() -> Vec<PathBuf> {
    let files = std::fs::read_dir(case("")).unwrap().map(|entry| entry.unwrap().path());
    let models: Vec<_> = files.filter(|file| file.extension().is_some_and(|ending| ending == "json")).collect();
    assert_eq!(models.len(), 40);
    models
}

fn simulate<W: std::io::Write>(table: &TableModel, out: W) -> (Reference, std::io::Result<W>) {
    let model = table.build().unwrap();
    let mut reference = Reference::new(&model, Snapshot::start(&model, 0).unwrap());
    table.kernel_inputs().iter().for_each(|input| reference.inject(input));
    let mut writer = TraceWriter::new(&model, out).unwrap();
    let run = Stretch { interest: TraceWriter::interest(), ..Stretch::new(Stamp::ZERO, Stamp::at(table.end())) };
    reference.run(run, &mut writer).unwrap();
    (reference, writer.finish())
}

fn example() -> TableModel {
    TableModel::read(case("format-example.json")).unwrap()
}

/// The example inside `levels` more coupled models.
pub fn nested(levels: usize) -> TableModel {
    let table = example();
    let root = (0..levels).fold(table.root, |inner, _| {
        let links = vec![
            Link { from: End::own(0), to: End::of("top", 0), delay: 0 },
            Link { from: End::of("top", 0), to: End::own(0), delay: 0 },
        ];
        Component { name: "top".into(), inputs: 1, outputs: 1, body: Body::Coupled { components: vec![inner], links } }
    });
    TableModel { root, ..table }
}

#[test]
fn every_case_gives_its_recorded_trace() {
    let stamps = |trace: &str| -> Vec<String> { trace.lines().map(|row| row.split(',').take(2).collect()).collect() };
    let rows = |trace: &str| {
        let mut rows: Vec<String> = trace.lines().map(str::to_owned).collect();
        rows.sort();
        rows
    };
    for file in cases() {
        let trace = String::from_utf8(simulate(&TableModel::read(&file).unwrap(), Vec::new()).1.unwrap()).unwrap();
        let recorded = std::fs::read_to_string(file.with_extension("csv")).unwrap();
        assert!(rows(&trace) == rows(&recorded) && stamps(&trace) == stamps(&recorded), "{}", file.display());
    }
}

#[test]
fn every_case_is_written_back_as_it_was() {
    for file in cases() {
        let table = TableModel::read(&file).unwrap();
        assert_eq!(TableModel::from_json(table.to_json().as_bytes()).as_ref(), Ok(&table));
        assert_eq!(TableModel::from_json(&serde_json::to_vec(&table).unwrap()), Ok(table));
    }
}

#[test]
fn marked_and_wide_encodings_give_the_same_model() {
    let mut table = example();
    table.root.name = "töp 😀".to_owned();
    for mark in ["", "\u{feff}"] {
        let text = format!("{mark}{}", table.to_json().replace('\n', "\r\n"));
        let wide = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        for bytes in [text.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
            assert_eq!(TableModel::from_json(&bytes).as_ref(), Ok(&table));
        }
    }
}

#[test]
fn the_deepest_model_is_written_read_and_built_on_an_ordinary_stack() {
    let text = nested(Model::DEPTH_LIMIT - 1).to_json();
    let table = TableModel::from_json(text.as_bytes()).unwrap();
    assert!(table.to_json() == text);
    assert_eq!(table.build().unwrap().path(AtomicId::new(1)), "top.".repeat(Model::DEPTH_LIMIT) + "b");
}

#[test]
fn wrappers_are_made_in_order_of_position() {
    let table = TableModel::read(case("medium-006.json")).unwrap();
    let mut seeds = Vec::new();
    let wrap = |position, atomic: TableAtomic| {
        seeds.push((position, atomic.memory()));
        atomic
    };
    let population = Snapshot::start(&table.build_with(wrap).unwrap(), 0).unwrap().population;
    let memory = |position| population.state(position).get::<TableAtomic>().unwrap().memory();
    assert_eq!(seeds, (0..population.ids.len()).map(|position| (position, memory(position))).collect::<Vec<_>>());
}

#[test]
fn a_state_is_saved_copied_and_checked_on_restoring() {
    let (table, id) = (example(), AtomicId::new(1));
    let (model, (reference, _)) = (table.build().unwrap(), simulate(&table, Vec::new()));
    let expected = "TableAtomic { phase: 0, memory: 521696035, streak: 1, sigma: inf }";
    let (mut fresh, mut bytes) = (Snapshot::start(&model, 0).unwrap().population, Vec::new());
    model.codecs().encode(reference.state(id).unwrap(), &mut bytes).unwrap();
    model.codecs().restore(fresh.state_mut(1), &bytes).unwrap();
    assert_eq!(format!("{:?}", fresh.state(1)), expected);

    let [a, b] = [0, 1].map(|index| fresh.state(index).get::<TableAtomic>().unwrap());
    let mut copy = a.clone();
    assert!(copy.restore((1, 0, 0, 0.into())).is_err());
    copy.clone_from(b);
    assert_eq!((format!("{copy:?}").as_str(), copy.behaviour()), (expected, b.behaviour()));
}

#[test]
fn a_full_writer_halts_the_run_and_is_reported() {
    let mut space = [0; 40];
    let (reference, written) = simulate(&example(), &mut space[..]);
    assert_eq!(written.unwrap_err().kind(), std::io::ErrorKind::WriteZero);
    assert_eq!(reference.counts().total(), 1);
}

#[test]
fn values_that_hold_separators_are_quoted() {
    let mut writer = TraceWriter::new(&Model::new(Coupled::new("top")).unwrap(), Vec::new()).unwrap();
    let event = |kind| Event::new(Stamp::ZERO, AtomicId::new(0), kind, Payload::new((1, "a")));
    writer.write(&[event(EventKind::Warning), event(EventKind::Transition(Transition::Internal))]).unwrap();
    let text = String::from_utf8(writer.finish().unwrap()).unwrap();
    assert_eq!(text, "time,microstep,model,event,value\n0,0,#0,internal,\"(1, \"\"a\"\")\"\n");
}
