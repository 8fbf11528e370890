//! The cell workloads as plain loops over `f64`, with no times, counts or simulator around them.

use imminent_formalism::Rng;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::black_box;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Loop {
    Life,
    Synth,
    Watershed,
    Fire,
}

impl Loop {
    /// Runs a square of `side` cells a side for `length` steps, or for a fire milliseconds.
    pub fn run(self, side: usize, length: u64) {
        black_box(match self {
            Loop::Life => life(side, length),
            Loop::Synth => synth(side, length),
            Loop::Watershed => watershed(side, length),
            Loop::Fire => fire(side, length),
        });
    }
}

/// Conway's Life on a torus. The count includes the cell itself.
fn life(side: usize, generations: u64) -> Vec<f64> {
    let width = side + 2;
    let mut rng = Rng::new(1);
    let mut old: Vec<f64> = (0..width * width).map(|_| f64::from(rng.chance(0.35))).collect();
    let mut new = old.clone();
    for _ in 0..generations {
        for row in old.chunks_mut(width) {
            (row[0], row[side + 1]) = (row[side], row[1]);
        }
        old.copy_within(side * width..(side + 1) * width, 0);
        old.copy_within(width..2 * width, (side + 1) * width);
        for r in 1..=side {
            let [up, mid, down] = [r - 1, r, r + 1].map(|r| &old[r * width..][..width]);
            let out = &mut new[r * width + 1..][..side];
            for (((out, u), m), d) in out.iter_mut().zip(up.windows(3)).zip(mid.windows(3)).zip(down.windows(3)) {
                let count = (u[0] + u[1] + u[2]) + (m[0] + m[1] + m[2]) + (d[0] + d[1] + d[2]);
                let alive = (count == 3.0) | ((m[1] == 1.0) & (count == 4.0));
                *out = if alive { 1.0 } else { 0.0 };
            }
        }
        std::mem::swap(&mut old, &mut new);
    }
    old
}

/// Every cell toggles at every step. The rule reads no neighbour, so nothing is sent to one.
fn synth(side: usize, steps: u64) -> Vec<f64> {
    let mut old = vec![0.0; side * side];
    let mut new = old.clone();
    for _ in 0..steps {
        for (out, &value) in new.iter_mut().zip(black_box(&old)) {
            *out = if value == 0.0 { 1.0 } else { 0.0 };
        }
        std::mem::swap(&mut old, &mut new);
    }
    old
}

/// Rain on a valley; returns the water. The border is NaN, so that no comparison with it holds.
fn watershed(side: usize, steps: u64) -> Vec<f64> {
    let width = side + 2;
    let mut ground = vec![f64::NAN; width * width];
    for r in 0..side {
        for c in 0..side {
            ground[(r + 1) * width + c + 1] = 1.0 + (r as f64 - 50.0).abs() / 2.0 + c as f64 / 4.0;
        }
    }
    let mut old = vec![0.0; width * width];
    let mut new = old.clone();
    for _ in 0..steps {
        for r in 1..=side {
            let at = r * width + 1;
            let row = |start: usize| (&old[start..][..side], &ground[start..][..side]);
            let (own, around) = (row(at), [row(at - width), row(at + width), row(at - 1), row(at + 1)]);
            for (c, out) in new[at..][..side].iter_mut().enumerate() {
                let (water, level) = (own.0[c], own.0[c] + own.1[c]);
                let mut sum = water + 0.125;
                for (their_water, their_ground) in around {
                    // Water flows one way or the other, so one division serves both of the rule's terms.
                    let rise = (their_water[c] + their_ground[c]) - level;
                    let flow = rise * if rise > 0.0 { their_water[c] } else { water } / 1000.0;
                    sum += if rise.is_nan() { 0.0 } else { flow };
                }
                *out = sum;
            }
        }
        std::mem::swap(&mut old, &mut new);
    }
    old
}

/// Fire from the centre, until `until` milliseconds. A cell holds the minute at which it ignites.
///
/// It is not quite Dijkstra's algorithm: a cell follows the first rule whose neighbour burns, not the earliest arrival,
/// and a changed result restarts its timer. CD++ rounds the constants of a rule to single precision.
fn fire(side: usize, until: u64) -> Vec<f64> {
    const DIAGONAL: f32 = 21.552615;
    const STRAIGHT: f32 = 15.24;
    const RULES: [(isize, isize, f32, f32); 8] = [
        (1, -1, DIAGONAL, 17.967136),
        (1, 0, STRAIGHT, 5.106976),
        (0, -1, STRAIGHT, 5.106976),
        (-1, -1, DIAGONAL, 1.87206),
        (1, 1, DIAGONAL, 1.87206),
        (-1, 0, STRAIGHT, 1.146091),
        (0, 1, STRAIGHT, 1.146091),
        (-1, 1, DIAGONAL, 0.987474),
    ];
    /// A key of the heap is a time, 24 bits of a cell's index and 3 bits of a rule.
    const TIME_SHIFT: u32 = 27;
    const NO_RULE: u8 = 8;
    /// CD++ drops a result that is this close to the waiting one.
    const TOLERANCE: f64 = 1e-8;

    let width = side + 2;
    let rules = RULES.map(|(row, column, metres, rate)| {
        let minutes = f64::from(metres) / f64::from(rate);
        (row * width as isize + column, minutes, (minutes * 60_000.0) as u64)
    });
    let result = |value: &[f64], cell: usize, rule: u8| {
        let (offset, minutes, _) = rules[usize::from(rule)];
        value[cell.wrapping_add_signed(offset)] + minutes
    };
    let mut value = vec![0.0; width * width];
    // Each cell's first true rule. Burnt cells and the border hold 0, which no rule precedes.
    let mut first = vec![0; width * width];
    for row in first.chunks_mut(width).skip(1).take(side) {
        row[1..=side].fill(NO_RULE);
    }
    // The rule whose result each cell is waiting to publish.
    let mut waiting = vec![NO_RULE; width * width];
    let centre = (side / 2 + 1) * (width + 1);
    (value[centre], first[centre]) = (1.0, 0);

    let mut heap = BinaryHeap::new();
    let mut now = 0;
    let mut ignited = vec![centre];
    loop {
        // A cell evaluates once an instant, so the first rule goes first for all the new fires.
        for (rule, &(offset, _, delay)) in (0..).zip(&rules) {
            for cell in ignited.iter().map(|source| source.wrapping_add_signed(-offset)) {
                if rule >= first[cell] {
                    continue;
                }
                first[cell] = rule;
                let old = waiting[cell];
                if old == NO_RULE || (result(&value, cell, rule) - result(&value, cell, old)).abs() > TOLERANCE {
                    waiting[cell] = rule;
                    heap.push(Reverse((now + delay) << TIME_SHIFT | (cell as u64) << 3 | u64::from(rule)));
                }
            }
        }
        ignited.clear();
        match heap.peek() {
            Some(&Reverse(key)) if key >> TIME_SHIFT < until => now = key >> TIME_SHIFT,
            _ => return value,
        }
        while let Some(&Reverse(key)) = heap.peek().filter(|key| key.0 >> TIME_SHIFT == now) {
            heap.pop();
            let (cell, rule) = ((key % (1 << TIME_SHIFT)) as usize >> 3, key as u8 % 8);
            if waiting[cell] == rule {
                (value[cell], first[cell]) = (result(&value, cell, rule), 0);
                ignited.push(cell);
            }
        }
    }
}
