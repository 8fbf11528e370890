//! Typed grids, against the CD++ language and against the definition of the delays.

use crate::{history, run};
use imminent_cell::examples::Spec;
use imminent_cell::typed::{Cell, Delay, Grid, LocalRule, Neighbourhood, Publications, State, View};
use imminent_cell::{Files, Loaded, Loader, MILLISECOND, Observation};
use imminent_formalism::kernel::{Input, Simulator, Snapshot, Stretch};
use imminent_formalism::{Atomic, AtomicId, Coupled, Model, Payload, Stamp, Time};
use imminent_reference::Reference;

type Publication<S> = (Stamp, usize, S);

fn milliseconds(count: u64) -> Time {
    Time::new(count * MILLISECOND.ticks())
}

fn typed<S: State>(grid: Grid<S>, until: Time) -> Vec<Publication<S>> {
    let (model, publications) = grid.build().unwrap();
    let decode = |event| publications.decode(event).map(|(cell, value)| (event.stamp, cell, value.clone())).unwrap();
    run(&model, until).unwrap().iter().map(decode).collect()
}

fn from_file(loaded: &Loaded, until: Time) -> Vec<Publication<u8>> {
    let decode = |event| match loaded.layout.decode(event) {
        Some(Observation::Cell { cell, value, .. }) => (event.stamp, cell, value.first() as u8),
        other => panic!("{other:?}"),
    };
    run(&loaded.model, until).unwrap().iter().map(decode).collect()
}

struct Life;

impl LocalRule<u8> for Life {
    fn next(&self, cell: &mut View<u8>) -> Option<(u8, Time)> {
        let alive: u8 = cell.neighbours().sum();
        Some((u8::from(alive == 3 || (alive == 2 && *cell.value() == 1)), milliseconds(100)))
    }
}

#[test]
fn life_publishes_exactly_what_its_model_file_does() {
    let loaded = "life:size=14,seed=5".parse::<Spec>().unwrap().load().unwrap();
    let start = history(&loaded, Time::TICK).remove(0).1;
    let grid = Grid::new("life", &[14, 14], move |at| start[at[0] * 14 + at[1]] as u8, Life);
    let published = typed(grid.wrapped(true).lookahead(milliseconds(100)), milliseconds(4000));
    assert!(published.len() > 1000);
    assert!(published == from_file(&loaded, milliseconds(4000)));
}

#[test]
fn both_delays_and_both_borders_mean_what_they_do_in_a_model_file() {
    let rule = |cell: &mut View<u8>| {
        let [right, below] = [[0, 1], [1, 0]].map(|offset| cell.at(&offset).map_or(2, |value| *value));
        let value = (cell.at(&[0, 0]).unwrap() + right + 2 * below + cell.coordinate(1) as u8) % 5;
        Some((value, milliseconds(1 + u64::from(right + below) % 4)))
    };
    let mut runs = Vec::new();
    for (delay, wrapped) in [Delay::Transport, Delay::Inertial].into_iter().flat_map(|d| [(d, false), (d, true)]) {
        let [right, below] = ["(0,1)", "(1,0)"].map(|at| format!("if(isundefined({at}), 2, {at})"));
        let text = format!(
            "[top] components : s  [s] type : cell  dim : (3,4)  delay : {delay:?}  border : {}  defaultDelayTime : 0
             neighbors : (0,0) (0,1) (1,0)  initialValue : 0  initialRowValue : 1 1111  localTransition : r
             [r] rule : {{ remainder((0,0) + {right} + 2 * {below} + cellpos(1), 5) }}
                        {{ 1 + remainder({right} + {below}, 4) }} {{ t }}",
            if wrapped { "wrapped" } else { "open" }
        );
        let loaded = Loader::new().files(Files::memory([("s.ma", text)])).load("s.ma").unwrap();
        let grid = Grid::new("s", &[3, 4], |at| u8::from(at[0] == 1), rule).delay(delay).wrapped(wrapped);
        let published = typed(grid.neighbourhood(Neighbourhood::of([[1, 0], [0, 1], [1, 0]])), milliseconds(60));
        assert!(published == from_file(&loaded, milliseconds(60)), "{delay:?}, wrapped: {wrapped}");
        assert!(published.len() > 50 && !runs.contains(&published));
        runs.push(published);
    }
}

#[test]
fn neighbourhoods_have_their_sizes_in_any_dimension() {
    for (shape, neighbourhood, expected) in [
        (&[9][..], Neighbourhood::moore(2), 4),
        (&[5, 5], Neighbourhood::von_neumann(2), 12),
        (&[3, 3, 3], Neighbourhood::moore(1), 26),
        (&[3, 3, 3, 3], Neighbourhood::von_neumann(1), 8),
    ] {
        let sizes = shape.to_vec();
        let count = move |cell: &mut View<Vec<usize>>| {
            let place = |offset: &[i32], axis: usize| {
                (cell.coordinate(axis) as i32 + offset[axis]).rem_euclid(sizes[axis] as i32)
            };
            let is_there =
                |(offset, at): &(&[i32], &Vec<usize>)| (0..at.len()).all(|axis| at[axis] as i32 == place(offset, axis));
            (cell.now() == Time::ZERO).then(|| (vec![100 + cell.with_offsets().filter(is_there).count()], Time::TICK))
        };
        let grid = Grid::new("s", shape, <[usize]>::to_vec, count).neighbourhood(neighbourhood).wrapped(true);
        let counts: Vec<usize> = typed(grid, Time::INFINITY).iter().map(|(_, _, value)| value[0]).collect();
        assert_eq!(counts[counts.len() / 2..], vec![100 + expected; shape.iter().product()]);
    }
}

#[test]
fn a_grid_in_a_coupled_model_takes_input_and_passes_it_on() {
    let follow = |cell: &mut View<char>| cell.at(&[-1]).map(|left| (*left, Time::new(10)));
    let mut top = Coupled::new("top");
    Grid::new("other", &[2], |_| '?', follow).add_to(&mut top);
    let cells = Grid::new("line", &[3], |_| '.', follow).input_delay(2).add_to(&mut top);
    let port = top.add_input("in");
    top.link(port, cells.member(0).input(Cell::SET));
    let model = Model::new(top).unwrap();
    let publications = Publications::of(&model, cells).unwrap();

    let (mut reference, mut events) = (Reference::new(&model, Snapshot::start(&model, 0).unwrap()), Vec::new());
    for (order, value) in (0..).zip(['a', 'b']) {
        reference.inject(&Input { time: Time::new(5), port: port.id(), value: Payload::new(value), order });
    }
    let run = Stretch { interest: publications.interest(), ..Stretch::new(Stamp::ZERO, Stamp::NEVER) };
    reference.run(run, &mut events).unwrap();
    let seen = events.iter().filter_map(|event| Some((event.stamp.time().ticks(), publications.decode(event)?)));
    assert_eq!(seen.skip(3).collect::<Vec<_>>(), [(7, (0, &'a')), (17, (1, &'a')), (27, (2, &'a'))]);
}

#[test]
fn a_cell_owns_no_heap_and_survives_its_codec() {
    let life = |radius| {
        let grid = Grid::new("life", &[5, 5], |at| u8::from(at[0] == 2 && at[1] % 4 != 0), Life);
        grid.neighbourhood(Neighbourhood::moore(radius)).build().unwrap().0
    };
    let (model, codecs) = (life(1), Cell::<u8>::codecs());
    let mut reference = Reference::new(&model, Snapshot::start(&model, 0).unwrap());
    reference.run(Stretch::new(Stamp::ZERO, Stamp::at(milliseconds(150))), &mut Vec::new()).unwrap();
    let (state, mut bytes) = (reference.state(AtomicId::new(7)).unwrap(), Vec::new());
    let cell = state.get::<Cell<u8>>().unwrap();
    assert_eq!((*cell.value(), cell.heap_bytes()), (1, 0));

    codecs.encode(state, &mut bytes).unwrap();
    let mut fresh = Snapshot::start_objects(&model, 0, &|_| true).unwrap().population;
    codecs.restore(fresh.state_mut(7), &bytes).unwrap();
    let restored = fresh.state(7).get::<Cell<u8>>().unwrap();
    assert_eq!((format!("{restored:?}"), restored.time_advance()), (format!("{cell:?}"), milliseconds(100)));
    let misfit =
        codecs.restore(Snapshot::start_objects(&life(2), 0, &|_| true).unwrap().population.state_mut(7), &bytes);
    assert!(misfit.unwrap_err().to_string().contains("saved with 8 neighbours"));
}

#[test]
fn mistakes_are_errors_that_name_the_cell() {
    let failure = |rule: fn(&mut View<u8>) -> Option<(u8, Time)>| {
        let (model, _) = Grid::new("s", &[2, 2], |_| 0, rule).lookahead(5).build().unwrap();
        run(&model, Time::INFINITY).unwrap_err().to_string()
    };
    let hasty = |cell: &mut View<u8>| match cell.coordinate(1) {
        0 => cell.at(&[0, 1]).map(|right| (*right, Time::TICK)),
        _ => Some((1, Time::new(5))),
    };
    for (message, expected) in [
        (failure(|cell| cell.at(&[0, 2]).map(|value| (*value, Time::TICK))), "[0, 2], which is not in the"),
        (failure(|cell| Some((cell.value() + 1, Time::new(u64::MAX - 9)))), "overflows"),
        (failure(hasty), "lookahead"),
    ] {
        assert!(message.contains("top.s(0,0)") && message.contains(expected), "{message}");
    }
    for neighbourhood in [Neighbourhood::of([[1]]), Neighbourhood::moore(u16::MAX)] {
        assert!(Grid::new("s", &[2, 2], |_| 0, Life).neighbourhood(neighbourhood).build().is_err());
    }
}
