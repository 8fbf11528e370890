//! From planes to a block.

use super::{Block, Index, Number, Scheduled, Waiting};
use crate::grid::{GridShare, Member, Slot, overlaps};
use crate::space::{Delay, PlaneRules};
use imminent_formalism::{Stamp, Time};
use std::ops::Range;

type Source<'a> = &'a GridShare<PlaneRules>;

/// A block while cells are added to it.
#[derive(Default)]
struct Writer {
    block: Block,
    count: Index,
    /// The index after that of the latest scheduled cell, and that cell's next step.
    after_scheduled: Index,
    latest_next: Option<Stamp>,
}

impl Block {
    /// The block of `members`, which `shares` hold between them.
    pub(super) fn of<'a>(shares: impl Iterator<Item = Source<'a>>, members: Range<Member>) -> Block {
        let parts = shares.flat_map(|share| overlaps(&share.members, &members).map(move |part| (part, share)));
        let mut parts: Vec<_> = parts.collect();
        parts.sort_by_key(|(part, _)| part.start);
        let first = &parts.first().expect("a block has cells").1.cells;
        let planes = first.planes.iter().map(|_| Vec::with_capacity(members.len())).collect();
        let block = Block { is_fresh: first.is_fresh, planes, ..Block::default() };
        let mut writer = Writer { block, ..Writer::default() };
        for (part, share) in parts {
            share.cells.lattice.visit_runs(part, |run| {
                for (numbers, plane) in writer.block.planes.iter_mut().zip(&share.cells.planes) {
                    numbers.extend(run.cells().map(|(_, slot)| Number::of(plane[slot.0], &share.rules.tuples)));
                }
                run.cells().for_each(|(member, slot)| writer.add(share, member, slot));
            });
        }
        assert_eq!(writer.count as usize, members.len(), "the shares hold every cell of a block once");
        writer.block
    }
}

impl Writer {
    /// Adds all of a cell but its planes' values.
    #[inline]
    fn add(&mut self, share: Source<'_>, member: Member, slot: Slot) {
        let [last, next] = share.stamps(slot);
        match self.block.last.last_mut() {
            Some((count, stamp)) if *stamp == last => *count += 1,
            _ => self.block.last.push((1, last)),
        }
        if next != Stamp::NEVER {
            self.add_scheduled(share, slot, next);
        }
        if share.rules.draws {
            let rng = share.cells.generators.get(slot, member);
            if rng != share.site.streams.of(member) {
                self.block.generators.push((self.count, rng));
            }
        }
        let rarities = &share.rules.rarities;
        if !rarities.is_empty() && (rarities.has_warned(slot) || rarities.links(slot).is_some()) {
            let links = rarities.links(slot).cloned().unwrap_or_default();
            self.block.rare.push((self.count, links, rarities.has_warned(slot)));
        }
        self.count += 1;
    }

    #[inline]
    fn add_scheduled(&mut self, share: Source<'_>, slot: Slot, next: Stamp) {
        let GridShare { cells, rules, .. } = share;
        let results = &mut self.block.results;
        let start = results.len();
        let waiting = |time: Time, port, value| Waiting {
            later: (time - next.time()).ticks(),
            port,
            value: Number::of(value, &rules.tuples),
        };
        let ports = rules.space.ports.len() as u16;
        cells.tiles.visit_results(slot, |time, port, &value| {
            if rules.space.delay == Delay::Transport || ports == 1 {
                return results.push(waiting(time, port, value));
            }
            // An inertial cell publishes on every port, whether or not a result for it waits.
            if results.len() == start {
                results.extend((0..ports).map(|port| waiting(time, port, *cells.value(port, slot))));
            }
            results[start + usize::from(port)] = waiting(time, port, value);
        });
        self.block.scheduled.push(Scheduled {
            gap: self.count - self.after_scheduled,
            next: (self.latest_next != Some(next)).then_some(next),
            results: (results.len() - start) as u32,
        });
        self.after_scheduled = self.count + 1;
        self.latest_next = Some(next);
    }
}
