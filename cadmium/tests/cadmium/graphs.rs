//! Graphs that are built in Rust.

use imminent_cadmium::graph::{Cell, CellId, Delay, Graph, Publication, View};
use imminent_formalism::{Coupled, Model, Time};
use imminent_runtime::observe::Collect;
use imminent_runtime::{Check, Kernel, Run, Simulation};

#[test]
fn a_random_graph_with_every_delay_is_the_same_on_every_kernel() {
    let mut graph = Graph::new("cell", |cell: &mut View<Vec<u8>, u8, u8>| {
        let sum = cell.neighbours().fold(0u8, |sum, other| sum.wrapping_add(other.state[0] * other.vicinity));
        (vec![sum % 5, *cell.config()], Time::new(1 + cell.rng().below(6)))
    })
    .lookahead(1);
    let delays = [Delay::Inertial, Delay::Transport, Delay::Hybrid];
    let cells: Vec<CellId> =
        (0..30).map(|n| graph.add(format!("c{n}"), vec![n % 5], n, delays[n as usize % 3])).collect();
    for (n, &cell) in cells.iter().enumerate() {
        for weight in 1..=3 {
            graph.reads(cell, cells[(n * 7 + weight * weight) % 30], weight as u8);
        }
    }
    let (model, _) = graph.build().unwrap();
    Check::new(&model.with_codecs(Cell::<Vec<u8>>::codecs())).until(60).assert_ok();
}

/// A gauge that shows ten times what a source has published. The root's ports reach the gauge.
fn gauge(input: CellId) -> Result<Vec<(Time, u32)>, String> {
    let mut graph = Graph::new("cell", |cell: &mut View<u32, (), u32>| {
        (cell.neighbours().map(|other| other.state * other.vicinity).sum(), Time::new(2))
    });
    let source = graph.add("source", 1, (), Delay::Inertial);
    let gauge = graph.add("gauge", 0, (), Delay::Transport);
    graph.reads(gauge, source, 3);
    graph.reads(gauge, source, 10);

    let mut top = Coupled::new("top");
    let gauge = graph.add_to(&mut top).member(gauge.index());
    let (set, shown) = (top.add_input("set"), top.add_output("shown"));
    top.link(set, gauge.input(Cell::IN));
    top.link(gauge.output(Cell::OUT), shown);
    let mut simulation = Simulation::new(&Model::new(top).unwrap(), Kernel::Sequential).unwrap();
    simulation.inject(set, 5, Publication { cell: input, state: 7 }).unwrap();
    let mut outputs = Collect::new(shown);
    simulation.run(Run::new().observe(&mut outputs)).map_err(|error| error.to_string())?;
    Ok(outputs.take().into_iter().map(|(time, publication)| (time, publication.state)).collect())
}

#[test]
fn an_input_stands_for_a_neighbour_and_must_name_one() {
    assert_eq!(gauge(CellId::new(0)).unwrap(), [(0, 0), (2, 10), (7, 70)].map(|(time, it)| (Time::new(time), it)));
    let error = gauge(CellId::new(1)).unwrap_err();
    assert!(error.contains("in the cell gauge: an input names cell 1, which is not a neighbour"), "{error}");
}
