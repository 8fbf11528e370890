//! Each example against what can be known of it without the simulator.

use crate::history_of;
use imminent_cell::MILLISECOND;
use imminent_cell::rothermel::{spread_rate, spread_rate_at_moisture};

/// Steps to the eight neighbours, clockwise from north.
const COMPASS: [(isize, isize); 8] = [(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)];

fn count(cells: &[f64], wanted: impl Fn(f64) -> bool) -> usize {
    cells.iter().filter(|value| wanted(**value)).count()
}

/// Every cell must ignite when the quickest path from a fire reaches it, and say so at that time.
fn assert_quickest_paths(spec: &str, size: usize, side: f64, rates: [f64; 8]) {
    let history = history_of(spec);
    let mut expected: Vec<f64> = history[0].1.iter().map(|&lit| if lit == 1.0 { 1.0 } else { f64::INFINITY }).collect();
    assert_eq!(count(&expected, f64::is_finite), 3);
    for cell in (0..size * size).cycle().take(size.pow(3) * 2) {
        for ((down, across), rate) in COMPASS.into_iter().zip(rates) {
            let (row, column) = ((cell / size).wrapping_add_signed(down), (cell % size).wrapping_add_signed(across));
            if row < size && column < size {
                let arrival = expected[cell] + side * (down as f64).hypot(across as f64) / rate;
                expected[row * size + column] = arrival.min(expected[row * size + column]);
            }
        }
    }
    for (cell, minute) in expected.into_iter().enumerate() {
        let (time, cells) = history.iter().find(|(_, cells)| cells[cell] > 0.0).expect("every cell burns");
        let published = 1.0 + time.ticks() as f64 / MILLISECOND.ticks() as f64 / 60_000.0;
        assert!((cells[cell] - minute).abs() < 1e-3 && (published - minute).abs() < 1e-3, "cell {cell} of {spec}");
    }
}

#[test]
fn the_wildfire_takes_the_quickest_paths_at_the_rates_of_the_thesis() {
    let rates = [5.106976, 17.967136, 5.106976, 1.872060, 1.146091, 0.987474, 1.146091, 1.872060];
    assert_quickest_paths("wildfire:size=17,fires=3", 17, 15.24, rates);
}

#[test]
fn the_computed_fire_follows_its_fuel_and_wind() {
    let rates = std::array::from_fn(|step| spread_rate(180.0 + 45.0 * step as f64, 2.0, 300.0, 80.0));
    assert!(rates[6] > 5.0 * rates[2], "an east wind drives the fire west");
    assert_quickest_paths("rothermel:size=13,fires=3,fuel=2,wind=300,bearing=80", 13, 50.0, rates);
    let damp = |step: usize| spread_rate_at_moisture(180.0 + 45.0 * step as f64, 2.0, 440.0, 225.0, 7.0, 130.0);
    let spec = "rothermel:size=9,fires=3,fuel=2,dead_moisture=7,live_moisture=130";
    assert_quickest_paths(spec, 9, 50.0, std::array::from_fn(damp));
}

#[test]
fn the_watershed_keeps_the_rain_that_its_zones_do_not_soak_up_and_gathers_it_low() {
    let history = history_of("watershed:size=12");
    let (zone, all) = (10.0 * 3.0, 144.0);
    let kept_in_a_step = 7.62 / 360.0 * (0.4 * zone + 0.95 * zone + 0.7 * (all - 2.0 * zone));
    assert_eq!(history.len(), 180);
    for (step, (_, cells)) in history.iter().enumerate() {
        let water: f64 = cells.iter().skip(1).step_by(2).sum();
        // In each step a cell drops a change that is within the language's tolerance.
        assert!((water - kept_in_a_step * step as f64).abs() <= 1e-8 * all * step as f64, "{water} at step {step}");
        assert!(cells.iter().all(|depth| *depth >= 0.0));
    }
    let mut places = history[179].1.as_chunks::<2>().0.to_vec();
    places.sort_by(|[a, _], [b, _]| a.total_cmp(b));
    assert!(places[0][1] > 10.0 && places[143][1] < 0.1, "{:?} and {:?}", places[0], places[143]);
}

#[test]
fn every_cell_toggles_each_millisecond() {
    let history = history_of("toggle:size=4");
    assert_eq!(history.len(), 100);
    for (step, (time, cells)) in (0..).zip(history) {
        assert_eq!((time.ticks(), cells), (step * MILLISECOND.ticks(), vec![(step % 2) as f64; 16]));
    }
}

#[test]
fn everyone_leaves_the_ship_and_only_by_an_exit() {
    for (spec, length) in [("ship:size=24,crowd=100", 24), ("ship:size=31,seed=2", 31), ("ship:size=50,seed=3", 50)] {
        let history = history_of(spec);
        let people = |cells: &[f64]| count(cells, |value| value == 3.0);
        assert!(people(&history[0].1) > 40 && people(&history[history.len() - 1].1) == 0, "{spec}");
        for [(_, before), (time, after)] in history.windows(2).flat_map(<&[_; 2]>::try_from) {
            let at_exit = |cell: usize| [cell - length, cell + length].iter().any(|&next| before[next] == 2.0);
            let left = (0..before.len()).filter(|&cell| before[cell] == 3.0 && after[cell] != 3.0 && at_exit(cell));
            assert_eq!(people(before), people(after) + left.count(), "{spec} at {time}");
        }
    }
}

#[test]
fn synapsins_and_vesicles_are_conserved_while_they_move_bind_and_part() {
    for seed in 1..=3 {
        let history = history_of(&format!("synapsin:size=16,seed={seed}"));
        let vesicles = |cells: &[f64]| cells.iter().map(|value| [1.0, 2.0].contains(value)).collect::<Vec<_>>();
        let synapsins = |cells: &[f64]| count(cells, |value| value >= 3.0);
        for (time, cells) in &history {
            assert_eq!(vesicles(cells), vesicles(&history[0].1), "at {time}");
            assert_eq!(synapsins(cells), synapsins(&history[0].1), "at {time}");
            for (cell, value) in cells.iter().enumerate().filter(|(_, value)| **value > 20.0) {
                let (down, across) = COMPASS[(*value as usize % 10 - 1) * 2];
                let wrap = |at: usize, step| at.wrapping_add_signed(step) % 16;
                assert!(vesicles(cells)[wrap(cell / 16, down) * 16 + wrap(cell % 16, across)], "bound to nothing");
            }
        }
        let bound: Vec<usize> = history.iter().map(|(_, cells)| count(cells, |value| value > 20.0)).collect();
        assert!(bound.len() == 200 && !bound.is_sorted() && bound[199] > 0, "{bound:?}");
    }
}
