//! The plan of a deck: cabins along a corridor, passages to exits on both sides, and an open bow.

use super::Spec;
use super::scenario::{plane, seeded};

const FLOOR: u8 = 0;
const WALL: u8 = 1;
const EXIT: u8 = 2;
const PERSON: u8 = 3;
const SEA: u8 = 4;

/// The length of a cabin with one wall, and the place of its door.
const BAY: usize = 6;
const DOOR: usize = 3;
/// How far the cabins' doors are from the keel.
const CORRIDOR: usize = 2;

struct Deck {
    length: usize,
    half_beam: usize,
}

impl Deck {
    fn bow_start(&self) -> usize {
        self.length - 2 * self.half_beam
    }

    /// Whether the ship covers the cell that lies `out` from the keel.
    fn covers(&self, out: usize, column: usize) -> bool {
        let into_bow = column.saturating_sub(self.bow_start());
        column < self.length && out + into_bow * into_bow / (4 * self.half_beam) <= self.half_beam
    }

    fn at(&self, out: usize, column: usize) -> u8 {
        let (bay, along) = (column / BAY, column % BAY);
        let has_cabins = column <= self.bow_start() / BAY * BAY;
        let is_passage = has_cabins && bay % 4 == 1;
        let is_hull = column == 0 || !self.covers(out + 1, column + 1);
        let is_partition = (along == 0 && out >= CORRIDOR) || (out == CORRIDOR && along != DOOR && !is_passage);
        if !self.covers(out, column) {
            SEA
        } else if is_hull && is_passage && along == DOOR {
            EXIT
        } else if is_hull || (has_cabins && is_partition) {
            WALL
        } else {
            FLOOR
        }
    }
}

pub(super) fn scenario(spec: &Spec) -> String {
    let deck = Deck { length: spec.get("size"), half_beam: spec.get("size") / 6 };
    let mut rng = seeded(spec);
    plane(2 * deck.half_beam + 1, deck.length, |row, column| match deck.at(row.abs_diff(deck.half_beam), column) {
        FLOOR if rng.below(100) < spec.get("crowd") as u64 => PERSON,
        ground => ground,
    })
}
