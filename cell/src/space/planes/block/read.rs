//! From blocks to planes.

use super::{Block, Index, Waiting};
use crate::Value;
use crate::grid::{GridMaker, GridShare, Member, Queued, Slot, lanes, overlaps};
use crate::space::planes::object::restore_result;
use crate::space::{Delay, PlaneRules};
use crate::value::UNDEFINED;
use imminent_formalism::executor::{BlockReader, Members, Share, Site};
use imminent_formalism::{Stamp, Time};
use std::ops::Range;

/// What is wrong with a block.
type Outcome = Result<(), &'static str>;

const MISFIT: &str = "they do not fit the space";
const OUT_OF_ORDER: &str = "their times are out of order";

fn require(holds: bool, fault: &'static str) -> Outcome {
    if holds { Ok(()) } else { Err(fault) }
}

pub(super) struct Reader {
    share: GridShare<PlaneRules>,
    /// No transition may be after this, and no next step before it, if it is known.
    frontier: Option<Stamp>,
    /// The slots of the halo, each with the member that it repeats, by member.
    halo: Vec<(Member, Slot)>,
    /// The slot of each cell of the present block, if it is in the share.
    slots: Vec<Option<Slot>>,
}

impl Reader {
    pub(super) fn new(maker: &GridMaker<PlaneRules>, site: Site, members: Members, frontier: Option<Stamp>) -> Reader {
        let mut share = GridShare::<PlaneRules>::new(&maker.space, maker.tuning, site, members);
        let mut halo = Vec::new();
        for (tile, slots) in share.cells.halo().into_iter().enumerate() {
            for slot in lanes(slots).map(|lane| Slot::new(tile, lane)) {
                match share.cells.lattice.member_at(slot) {
                    Some(member) => halo.push((member, slot)),
                    None => {
                        for plane in &mut share.cells.planes[..maker.space.ports.len()] {
                            plane[slot.0] = UNDEFINED;
                        }
                    }
                }
            }
        }
        halo.sort_unstable();
        Reader { share, frontier, halo, slots: Vec::new() }
    }

    /// Takes what the share needs of the block of `members`.
    pub(super) fn take(&mut self, members: Range<Member>, block: &Block) -> Outcome {
        let cells = &mut self.share.cells;
        let has_planes = block.planes.len() == cells.planes.len();
        require(has_planes && block.planes.iter().all(|numbers| numbers.len() == members.len()), MISFIT)?;
        require(members.start == 0 || block.is_fresh == cells.is_fresh, OUT_OF_ORDER)?;
        cells.is_fresh = block.is_fresh;
        self.take_halo(&members, block);
        if overlaps(&self.share.members, &members).next().is_some() {
            self.find_slots(&members);
            self.take_planes(block);
            self.take_last_stamps(block)?;
            self.take_rarities(block)?;
            self.take_schedule(block)?;
        }
        let rules = &self.share.rules;
        require(rules.tuples.is_empty() || rules.space.tuple_program.is_some(), MISFIT)
    }

    fn take_halo(&mut self, members: &Range<Member>, block: &Block) {
        let GridShare { cells, rules, .. } = &mut self.share;
        let from_first = &self.halo[self.halo.partition_point(|(member, _)| *member < members.start)..];
        for (member, slot) in from_first.iter().take_while(|(member, _)| *member < members.end) {
            for (plane, numbers) in cells.planes.iter_mut().zip(&block.planes).take(rules.space.ports.len()) {
                plane[slot.0] = numbers[(member - members.start) as usize].pack(&mut rules.tuples);
            }
        }
    }

    fn find_slots(&mut self, members: &Range<Member>) {
        self.slots.clear();
        for part in overlaps(&self.share.members, members) {
            self.slots.resize((part.start - members.start) as usize, None);
            self.share.cells.lattice.visit_runs(part, |run| self.slots.extend(run.cells().map(|(_, slot)| Some(slot))));
        }
        self.slots.resize(members.len(), None);
    }

    fn slot(&self, index: Index) -> Result<Option<Slot>, &'static str> {
        self.slots.get(index as usize).copied().ok_or(MISFIT)
    }

    fn take_planes(&mut self, block: &Block) {
        let GridShare { cells, rules, .. } = &mut self.share;
        for (plane, numbers) in cells.planes.iter_mut().zip(&block.planes) {
            for (slot, number) in self.slots.iter().zip(numbers) {
                let Some(slot) = slot else { continue };
                // A plane starts as zeros that take no memory.
                let value = number.pack(&mut rules.tuples);
                if value.to_bits() != 0 {
                    plane[slot.0] = value;
                }
            }
        }
    }

    fn take_last_stamps(&mut self, block: &Block) -> Outcome {
        let cells = &mut self.share.cells;
        let mut slots = &self.slots[..];
        for &(count, last) in &block.last {
            require(self.frontier.is_none_or(|frontier| last <= frontier), OUT_OF_ORDER)?;
            let run = slots.split_off(..count as usize).ok_or(MISFIT)?;
            for alike in run.chunk_by(|a, b| a.map(Slot::tile) == b.map(Slot::tile)) {
                let Some(first) = alike[0] else { continue };
                let lanes = alike.iter().flatten().fold(0, |lanes, slot| lanes | slot.bit());
                cells.tiles.list[first.tile()].last.set(lanes, last);
                cells.latest = cells.latest.max(last);
            }
        }
        require(slots.is_empty(), MISFIT)
    }

    fn take_rarities(&mut self, block: &Block) -> Outcome {
        for &(index, rng) in &block.generators {
            if let Some(slot) = self.slot(index)? {
                *self.share.cells.generator(slot) = rng;
            }
        }
        for (index, links, has_warned) in &block.rare {
            let space = &self.share.rules.space;
            let fits = |list: &[(u16, Value)], names: &[String]| {
                let can_hold = |value: &Value| matches!(value, Value::Number(_)) || space.tuple_program.is_some();
                list.iter().all(|(port, value)| usize::from(*port) < names.len() && can_hold(value))
            };
            require(fits(&links.inputs, &space.inputs) && fits(&links.outbox, &space.outputs), MISFIT)?;
            if let Some(slot) = self.slot(*index)? {
                self.share.rules.rarities.set(slot, links.clone(), *has_warned);
            }
        }
        Ok(())
    }

    fn take_schedule(&mut self, block: &Block) -> Outcome {
        let mut results = &block.results[..];
        let mut index: Index = 0;
        let mut next = Stamp::NEVER;
        for scheduled in &block.scheduled {
            index = index.saturating_add(scheduled.gap);
            next = scheduled.next.unwrap_or(next);
            require((self.frontier.unwrap_or(Stamp::ZERO)..Stamp::NEVER).contains(&next), OUT_OF_ORDER)?;
            let own = results.split_off(..scheduled.results as usize).ok_or(MISFIT)?;
            if let Some(slot) = self.slot(index)? {
                self.schedule(slot, next, own)?;
            }
            index += 1;
        }
        require(results.is_empty(), MISFIT)
    }

    #[inline]
    fn schedule(&mut self, slot: Slot, next: Stamp, results: &[Waiting]) -> Outcome {
        let GridShare { cells, rules, .. } = &mut self.share;
        let is_sending = rules.rarities.sending(slot.tile()) & slot.bit() != 0;
        let ports = rules.space.ports.len();
        require(rules.space.delay == Delay::Transport || results.is_empty() || results.len() == ports, MISFIT)?;
        for Waiting { later, port, value } in results {
            let time = next.time().saturating_add(Time::new(*later));
            require(usize::from(*port) < ports && time.is_finite(), MISFIT)?;
            let result = Queued { time, port: *port, value: value.pack(&mut rules.tuples) };
            restore_result(cells, slot, next, is_sending, result);
        }
        if is_sending {
            cells.tiles.queue_for(slot);
        }
        if is_sending || cells.is_fresh {
            cells.tiles.schedule(slot.tile(), slot.bit(), next);
        }
        require(cells.tiles.list[slot.tile()].next(slot.lane()) == next, OUT_OF_ORDER)
    }
}

impl BlockReader for Reader {
    fn read(&mut self, members: Range<Member>, bytes: &[u8]) -> Result<(), String> {
        let block = postcard::from_bytes(bytes).map_err(|error| error.to_string())?;
        Ok(self.take(members, &block)?)
    }

    fn finish(self: Box<Self>) -> Box<dyn Share> {
        Box::new(self.share)
    }
}
