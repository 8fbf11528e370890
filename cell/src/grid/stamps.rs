//! A stamp for each cell of a tile, at the cost of one where they are all alike.
//!
//! Cells that act together share one stamp. When some of them act again, the others need theirs kept:
//!
//! - In a busy tile they become a *layer*: a mask with a stamp, which hides the layers before it. That writes one cache
//!   line, where a stamp for each cell would write a dozen.
//! - Where few cells act at a time, or the layers are too many, each cell has a stamp of its own.

use super::{Mask, TILE, is_few, lanes};
use imminent_formalism::Stamp;

const MOST_LAYERS: usize = 24;
/// Dropping hidden layers is repeated only if it makes room for this many.
const LEAST_ROOM: usize = 4;

type Layer = (Mask, Stamp);

#[derive(Default)]
pub(crate) struct Stamps {
    sharers: Mask,
    shared: Stamp,
    others: Others,
}

/// The stamps of the cells that are not sharers.
#[derive(Default)]
enum Others {
    #[default]
    None,
    Own(Box<[Stamp; TILE]>),
    /// The first `count`, oldest first.
    Layers {
        layers: Box<[Layer; MOST_LAYERS]>,
        count: u8,
    },
}

impl Stamps {
    /// The stamp of a cell that has been given one.
    #[inline]
    pub(crate) fn get(&self, lane: usize) -> Stamp {
        match &self.others {
            _ if self.sharers >> lane & 1 == 1 => self.shared,
            Others::None => self.shared,
            Others::Own(own) => own[lane],
            Others::Layers { layers, count } => {
                let top = layers[..usize::from(*count)].iter().rfind(|(cells, _)| cells >> lane & 1 == 1);
                top.map_or(self.shared, |&(_, stamp)| stamp)
            }
        }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, cells: Mask, stamp: Stamp) {
        if stamp == self.shared {
            self.sharers |= cells;
            return;
        }
        let left = self.sharers & !cells;
        match &mut self.others {
            _ if left == 0 => {}
            Others::Own(own) if is_few(cells) || cells.count_ones() <= left.count_ones() => {
                fill(own, cells, stamp);
                self.sharers = left;
                return;
            }
            Others::Own(own) => fill(own, left, self.shared),
            Others::Layers { layers, count } if usize::from(*count) < MOST_LAYERS => {
                layers[usize::from(*count)] = (left, self.shared);
                *count += 1;
            }
            Others::None | Others::Layers { .. } => return self.make_room_and_set(cells, stamp),
        }
        self.sharers = cells;
        self.shared = stamp;
    }

    #[inline(never)]
    fn make_room_and_set(&mut self, cells: Mask, stamp: Stamp) {
        let mut layers = [(0, Stamp::ZERO); MOST_LAYERS];
        let mut count = 0;
        if let Others::Layers { layers: old, .. } = &self.others {
            visit_layers(&old[..], !self.sharers, |cells, stamp| {
                layers[count] = (cells, stamp);
                count += 1;
            });
        }
        let is_thin = matches!(self.others, Others::None) && is_few(cells);
        if is_thin || count + LEAST_ROOM > MOST_LAYERS {
            let mut own = Box::new([Stamp::ZERO; TILE]);
            layers[..count].iter().for_each(|&(cells, stamp)| fill(&mut own, cells, stamp));
            self.others = Others::Own(own);
        } else {
            self.others = Others::Layers { layers: Box::new(layers), count: count as u8 };
        }
        self.set(cells, stamp);
    }

    /// Notes that the stamps of these cells will not be asked for until they are set again.
    #[inline]
    pub(crate) fn forget(&mut self, cells: Mask) {
        self.sharers &= !cells;
    }

    /// Those of `cells` that have this stamp.
    #[inline]
    pub(crate) fn matching(&self, cells: Mask, stamp: Stamp) -> Mask {
        let mut found = 0;
        self.visit(cells, |cells, theirs| found |= if theirs == stamp { cells } else { 0 });
        found
    }

    /// Calls `visit` with groups of `cells` that have one stamp, until it has had them all. Each must have one.
    #[inline]
    pub(crate) fn visit(&self, cells: Mask, mut visit: impl FnMut(Mask, Stamp)) {
        if cells & self.sharers != 0 {
            visit(cells & self.sharers, self.shared);
        }
        let rest = cells & !self.sharers;
        match &self.others {
            _ if rest == 0 => {}
            Others::None => visit(rest, self.shared),
            Others::Own(own) => lanes(rest).for_each(|lane| visit(1 << lane, own[lane])),
            Others::Layers { layers, count } => visit_layers(&layers[..usize::from(*count)], rest, visit),
        }
    }
}

#[inline(always)]
fn fill(own: &mut [Stamp; TILE], cells: Mask, stamp: Stamp) {
    for lane in lanes(cells) {
        own[lane] = stamp;
    }
}

/// Calls `visit` with those of `cells` for which a layer is the top one, and its stamp.
#[inline]
fn visit_layers(layers: &[Layer], mut cells: Mask, mut visit: impl FnMut(Mask, Stamp)) {
    for &(covered, stamp) in layers.iter().rev() {
        if cells & covered != 0 {
            visit(cells & covered, stamp);
            cells &= !covered;
            if cells == 0 {
                break;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use imminent_formalism::{Rng, Time};

    #[test]
    fn stamps_are_those_of_a_plain_array_at_every_density() {
        let (mut dropped_layers, mut gave_up_layers) = (false, false);
        for seed in 0..200 {
            let mut rng = Rng::new(seed);
            let (mut stamps, mut plain) = (Stamps::default(), [None; TILE]);
            for _ in 0..150 {
                let cells = (0..=seed % 6).fold(Mask::MAX, |cells, _| cells & rng.bits());
                let before = if let Others::Layers { count, .. } = stamps.others { count } else { 0 };
                let stamp = rng.chance(0.9).then(|| Stamp::at(Time::new(rng.below(40))));
                match stamp {
                    Some(stamp) => stamps.set(cells, stamp),
                    None => stamps.forget(cells),
                }
                lanes(cells).for_each(|lane| plain[lane] = stamp);
                dropped_layers |= matches!(stamps.others, Others::Layers { count, .. } if count < before);
                gave_up_layers |= before > 0 && matches!(stamps.others, Others::Own(_));

                let known: Mask = (0..TILE).map(|lane| Mask::from(plain[lane].is_some()) << lane).sum();
                let mut visited = [None; TILE];
                stamps.visit(known, |cells, stamp| {
                    lanes(cells).for_each(|lane| assert_eq!(visited[lane].replace(stamp), None));
                });
                assert_eq!(visited, plain, "seed {seed}");
                lanes(known).for_each(|lane| assert_eq!(Some(stamps.get(lane)), plain[lane], "seed {seed}"));
            }
        }
        assert!(dropped_layers && gave_up_layers);
    }
}
