//! The floor: PHOLD on one binary heap, with no simulator around it. The time of one event is U.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::black_box;

const LPS: u32 = 1024;
const TICKS: f64 = 1e9;

fn draw(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let z = (*state ^ (*state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ (z >> 31)
}

/// One PHOLD event: the delay and the receiver of its successor.
fn hold(rng: &mut [u64], lp: u32) -> (u64, u32) {
    let state = &mut rng[lp as usize];
    let unit = ((draw(state) >> 11) + 1) as f64 / (1u64 << 53) as f64;
    let pick = draw(state);
    let to = if pick.is_multiple_of(10) { (pick >> 32) as u32 % LPS } else { lp };
    (((1.0 - unit.ln()) * TICKS) as u64, to)
}

pub fn run(events: u64) {
    let mut rng: Vec<u64> = (0..u64::from(LPS)).map(|lp| lp << 40).collect();
    let mut queue: BinaryHeap<_> = (0..LPS * 16).map(|i| Reverse(hold(&mut rng, i / 16))).collect();
    for _ in 0..events {
        let mut top = queue.peek_mut().expect("every event has a successor");
        let (now, lp) = top.0;
        let (delay, to) = hold(&mut rng, lp);
        *top = Reverse((now + delay, to));
    }
    black_box(queue);
}
