//! Example 7: Cell-DEVS in Rust. A glider crosses a torus in Conway's Game of Life.

use imminent::cell::typed::{Grid, View};
use imminent::observe;
use imminent::prelude::*;

const SIZE: usize = 8;
const GLIDER: [[usize; 2]; 5] = [[0, 1], [1, 2], [2, 0], [2, 1], [2, 2]];

fn main() -> Result<(), Error> {
    let rule = |cell: &mut View<bool>| {
        let alive = cell.neighbours().filter(|alive| **alive).count();
        Some((alive == 3 || (alive == 2 && *cell.value()), Time::TICK))
    };
    let initial = |at: &[usize]| GLIDER.contains(&[at[0], at[1]]);
    let (model, publications) = Grid::new("life", &[SIZE, SIZE], initial, rule).wrapped(true).build()?;

    let (mut simulation, mut board) = (Simulation::new(&model, Kernel::Auto)?, [[false; SIZE]; SIZE]);
    // Every four generations it has moved one cell down and one to the right.
    for moves in 0..3 {
        let mut painter = observe::from_fn(publications.interest(), |_, event| {
            if let Some((cell, &alive)) = publications.decode(event) {
                board[cell / SIZE][cell % SIZE] = alive;
            }
            Ok(())
        });
        simulation.run(Run::new().until(4 * moves as u64 + 1).observe(&mut painter))?;
        drop(painter);

        board.iter().for_each(|row| println!("{}", String::from_iter(row.map(|alive| if alive { '#' } else { '.' }))));
        println!();
        assert!(GLIDER.iter().all(|[row, column]| board[row + moves][column + moves]));
    }
    Ok(())
}
