//! One partition's share of a space, as the engine sees it.

use super::mail::{Batch, Batches};
use super::{
    Cells, GridMaker, Lattice, Mask, Member, Shape, Slot, TILE, Tuning, Turn, lanes, mask_at, overlaps, size_of_mask,
};
use imminent_formalism::executor::{
    Batch as Steps, BlockFormat, Effects, Executor, Failure, Members, Phase, Promise, Share, Site, Surroundings,
};
use imminent_formalism::kernel::{AtomicStates, Behaviour, BoxedAtomic, Envelope, Notes, Sent};
use imminent_formalism::{Atomic, AtomicId, Cause, Event, EventKind, Interest, Message, Payload, PortId, Rng};
use imminent_formalism::{Stamp, Time, Transition};
use std::cell::OnceCell;
use std::sync::Arc;

/// What a kind of space asks of [`Cells`].
pub(crate) struct Storage {
    /// The ports' planes come first.
    pub(crate) planes: usize,
    /// What else the rules keep for each cell.
    pub(crate) other_bytes: usize,
    /// The usual order in which a cell publishes on its ports.
    pub(crate) port_order: Vec<u16>,
    /// Whether a cell receives its own publications, and those of its neighbours' first step.
    pub(crate) hears_itself: bool,
}

/// The rules of one kind of space, with all that one share keeps for them besides its [`Cells`].
pub(crate) trait Rules: Send + Sized + 'static {
    /// What no run changes.
    type Space: Send + Sync + 'static;
    /// What a plane holds.
    type Value: Clone + Default + Send + 'static;
    /// The cell as an object, which defines what these rules must do.
    type Cell: Atomic;
    /// What a cell sends to its neighbours.
    type Publication: Message;

    /// The two ends of the link between neighbours.
    const PUBLISH: PortId = PortId::new(0);
    const HEAR: PortId = PortId::new(0);

    fn shape(space: &Self::Space) -> Shape<'_>;
    fn storage(space: &Self::Space) -> Storage;
    fn new(space: &Arc<Self::Space>, cells: &Cells<Self::Value>, members: &Members, tuning: Tuning) -> Self;
    /// Gives the cells their initial values.
    fn start(&mut self, cells: &mut Cells<Self::Value>, site: Site, members: &Members) -> Result<(), Failure>;

    /// Makes a cell's object, in the buffers of `spare` if there is one.
    fn export(&self, cells: &Cells<Self::Value>, slot: Slot, member: Member, spare: Option<Self::Cell>) -> Self::Cell;
    /// Takes over a passive cell's state, and what it has heard, from its object. Its `last` stamp is set.
    fn import(&mut self, cells: &mut Cells<Self::Value>, slot: Slot, cell: &Self::Cell, next: Stamp);

    /// How the cells are saved, unless it is as objects.
    fn block_format(_maker: &GridMaker<Self>) -> Option<&dyn BlockFormat> {
        None
    }
    /// Whether the [`Cells`] hold all of the share's state, and their values mean the same in any other share.
    fn keeps_nothing_else(&self) -> bool;

    /// What a cell sees past a border.
    fn past_border() -> Self::Value;

    /// Whether a value is the default one, to the bit.
    fn is_blank(value: &Self::Value) -> bool;

    /// Deals the cells of a whole space into `groups`, if there is a quicker way than through objects.
    fn regroup(_maker: &GridMaker<Self>, _all: &[GridShare<Self>], _groups: &[Members]) -> Option<Vec<Box<dyn Share>>> {
        None
    }

    /// Calls `publish` with each publication of an imminent cell, and its port.
    fn publications(
        &self,
        cells: &Cells<Self::Value>,
        slot: Slot,
        now: Time,
        publish: impl FnMut(PortId, Self::Publication),
    );
    /// Calls `send` with each message that follows those.
    fn other_output(&self, _cells: &Cells<Self::Value>, _slot: Slot, _now: Time, _send: impl FnMut(PortId, Payload)) {}
    /// The cells of a tile that may have such messages.
    fn other_senders(&self, _tile: usize) -> Mask {
        0
    }

    /// The cells of a tile whose publications [`bundle`](Self::bundle) can take.
    fn can_bundle(&self, _cells: &Cells<Self::Value>, _tile: usize) -> Mask {
        0
    }
    /// Calls `record` with a few values that hold the publications of all these imminent cells, by tile, each with
    /// one of its publishers and its port.
    fn bundle(
        &self,
        _cells: &Cells<Self::Value>,
        _publishers: impl Iterator<Item = (usize, Mask)> + Clone,
        _record: impl FnMut(Member, PortId, Payload),
    ) {
    }

    /// Moves some lanes of waiting results into a plane.
    fn publish_row(&self, plane: &mut [Self::Value; TILE], results: &mut [Self::Value; TILE], cells: Mask);
    /// Begins a transition half, after the publications.
    fn begin_step(&mut self, _cells: &mut Cells<Self::Value>) {}
    /// Takes a publication from another partition.
    fn hear(&mut self, cells: &mut Cells<Self::Value>, publisher: Member, publication: &Self::Publication);
    /// Runs the rules of one tile. `inputs` are the messages for its cells, in the order of their bags.
    fn take_turn(&mut self, cells: &mut Cells<Self::Value>, turn: Turn, inputs: &[Input], remarks: &mut Remarks<'_>);
    /// A cell's report after its transition.
    fn report(&self, cells: &Cells<Self::Value>, slot: Slot) -> Payload;

    /// The least time between a cell's input and a publication that it causes.
    fn lookahead(&self) -> Time;
    /// As the functions of [`Executor`], for what the rules keep themselves.
    fn undo(&mut self, _stamp: Stamp) {}
    fn commit(&mut self, _stamp: Stamp) {}
    fn count_paths(&self, count: &mut dyn FnMut(&'static str, u64));
}

/// A message from outside the space, with the slot of its cell.
pub(crate) type Input = (Slot, Envelope);

/// Where rules put what their cells have to say.
pub(crate) struct Remarks<'a> {
    pub(crate) site: Site,
    now: Stamp,
    effects: &'a mut Effects,
    /// Tiles are not in the order of positions, so a step goes on after a failure, and keeps the first.
    failure: Option<(Member, Failure)>,
}

impl Remarks<'_> {
    #[cold]
    pub(crate) fn fail(&mut self, member: Member, failure: Failure) {
        if self.failure.as_ref().is_none_or(|(first, _)| member < *first) {
            self.failure = Some((member, failure));
        }
    }

    #[inline]
    pub(crate) fn has_failure(&self) -> bool {
        self.failure.is_some()
    }

    /// Whether a cell that comes before `member` has failed, so that it no longer matters what `member` does.
    pub(crate) fn is_after_failure(&self, member: Member) -> bool {
        self.failure.as_ref().is_some_and(|(first, _)| *first < member)
    }

    /// Takes a cell's warnings and its call of `fail`, and says whether there was one.
    #[cold]
    pub(crate) fn take(&mut self, member: Member, notes: &mut Notes) -> bool {
        let atomic = self.site.position(member);
        for (kind, value) in notes.remarks.drain(..) {
            self.effects.record(self.now, atomic, kind, || value);
        }
        let Some(message) = notes.failure.take() else { return false };
        self.fail(member, Failure::of(atomic, Cause::Failed(message)));
        true
    }
}

/// The objects that have been lent out since the last step, by tile and lane.
type Lent<C> = Box<[OnceCell<Box<[OnceCell<C>; TILE]>>]>;

pub(crate) struct GridShare<R: Rules> {
    pub(crate) cells: Cells<R::Value>,
    pub(crate) rules: R,
    pub(crate) site: Site,
    pub(crate) members: Members,
    /// `None` if no other partition has any of the cells.
    batches: Option<Batches<R::Publication>>,
    /// By tile, or empty: the cells with a link to an atomic, and those with one to an output of the root.
    linked: Vec<Mask>,
    observed: Vec<Mask>,
    /// The cells that may send to another partition, by tile.
    cut: Vec<(usize, Mask)>,
    inputs: Vec<Input>,
    lent: OnceCell<Lent<R::Cell>>,
    /// The transitions since the cut was last searched, which pay for the next search.
    credit: u64,
    agenda_entries: usize,
    batches_heard: u64,
    steps_undone: u64,
    steps_alone: u64,
    pub(super) is_copied: bool,
}

impl<R: Rules> GridShare<R> {
    /// A share of passive cells, which are then started or imported.
    pub(crate) fn new(space: &Arc<R::Space>, tuning: Tuning, site: Site, members: Members) -> GridShare<R> {
        let shape = R::shape(space);
        let lattice = Lattice::new(shape, members.ranges(), tuning.tile_cells);
        let lattice = lattice.expect("a share needs no more room than its whole space, which fits");
        let mut cells = Cells::new(lattice, site, &members, R::storage(space));
        if shape.wrapped || members.len() < shape.sizes.iter().product() {
            cells.find_edges();
        }
        GridShare {
            rules: R::new(space, &cells, &members, tuning),
            cells,
            site,
            members,
            batches: None,
            linked: Vec::new(),
            observed: Vec::new(),
            cut: Vec::new(),
            inputs: Vec::new(),
            lent: OnceCell::new(),
            credit: 0,
            agenda_entries: tuning.agenda_entries,
            batches_heard: 0,
            steps_undone: 0,
            steps_alone: 0,
            is_copied: false,
        }
    }

    pub(super) fn import(&mut self, slot: Slot, member: Member, cell: &R::Cell, stamps: [Stamp; 2], rng: Rng) {
        let [last, next] = stamps;
        self.cells.tiles.list[slot.tile()].last.set(slot.bit(), last);
        self.cells.latest = self.cells.latest.max(last);
        if rng != self.cells.generators.get(slot, member) {
            *self.cells.generator(slot) = rng;
        }
        self.rules.import(&mut self.cells, slot, cell, next);
    }

    /// A cell's last and next stamps.
    pub(crate) fn stamps(&self, slot: Slot) -> [Stamp; 2] {
        let tile = &self.cells.tiles.list[slot.tile()];
        [tile.last.get(slot.lane()), tile.next(slot.lane())]
    }

    fn find(&self, atomic: AtomicId) -> Option<(Slot, Member)> {
        let member = atomic.get().checked_sub(self.site.first.get()).filter(|&member| self.members.contains(member))?;
        Some((self.cells.lattice.slot_of(member), member))
    }

    /// Those of some members that are in the share, by tile, or nothing if there are none.
    fn masks_of<'a>(&self, sets: impl Iterator<Item = &'a Members>) -> Vec<Mask> {
        let mut masks = Vec::new();
        for common in sets.flat_map(Members::ranges).flat_map(|range| overlaps(&self.members, range)) {
            masks.resize(self.cells.lattice.tiles(), 0);
            self.cells.lattice.visit_runs(common, |run| run.visit_tiles(|tile, cells| masks[tile] |= cells));
        }
        masks
    }

    /// Records the messages of some imminent cells of a tile, and hands the engine those of the cells in `handed`.
    fn send(&self, now: Stamp, tile: usize, senders: Mask, handed: Mask, effects: &mut Effects) {
        let is_recorded = effects.interest.overlaps(Interest::ANY_SENT);
        let other_senders = self.rules.other_senders(tile);
        self.cells.lattice.visit_members(tile, senders, |lane, member| {
            let slot = Slot::new(tile, lane);
            let sender = self.site.position(member);
            let mut sequence = 0;
            let mut send = |port, payload: Payload| {
                if handed & slot.bit() != 0 {
                    effects.unrouted.push((Sent { payload: payload.clone(), sender, port, address: None }, sequence));
                    sequence += 1;
                }
                if is_recorded {
                    effects.push_event(Event::new(now, sender, EventKind::Sent(port), payload));
                }
            };
            self.rules.publications(&self.cells, slot, now.time(), |port, message| send(port, Payload::new(message)));
            if other_senders & slot.bit() != 0 {
                self.rules.other_output(&self.cells, slot, now.time(), send);
            }
        });
    }

    fn send_across_cut(&mut self, now: Stamp, effects: &mut Effects) {
        let Some(batches) = &mut self.batches else { return };
        for &index in &self.cells.active {
            let tile = index as usize;
            let publishers = self.cells.tiles.list[tile].imminent & mask_at(&self.cells.edges, tile);
            self.cells.lattice.visit_members(tile, publishers, |lane, member| {
                let slot = Slot::new(tile, lane);
                let hearing = batches.hearing(&self.cells, &self.members, slot);
                self.rules.publications(&self.cells, slot, now.time(), |port, publication| {
                    if port == R::PUBLISH {
                        batches.add(&hearing, member, &publication);
                    }
                });
            });
        }
        batches.send(now, self.site, R::HEAR, &mut effects.mail);
    }

    fn receive(&mut self, mail: &mut Vec<Envelope>) {
        for envelope in mail.drain(..) {
            if let Some(Batch(publications)) = envelope.payload.get::<Batch<R::Publication>>() {
                self.batches_heard += 1;
                for (publisher, publication) in publications {
                    self.rules.hear(&mut self.cells, *publisher, publication);
                }
            } else {
                let (slot, _) = self.find(envelope.to).expect("a share gets mail only for its own cells");
                self.cells.wake(slot);
                self.inputs.push((slot, envelope));
            }
        }
        self.inputs.sort_by_key(|(slot, envelope)| (*slot, envelope.port, envelope.origin, envelope.offset));
    }

    fn record_transitions(&self, turn: Turn, effects: &mut Effects) {
        let wants_reports = effects.interest.includes(Interest::TRANSITIONS);
        self.cells.lattice.visit_members(turn.tile, turn.cells(), |lane, member| {
            let slot = Slot::new(turn.tile, lane);
            let kind = match (turn.imminent & slot.bit() != 0, turn.receiving & slot.bit() != 0) {
                (true, true) => Transition::Confluent,
                (true, false) => Transition::Internal,
                (false, _) => Transition::External,
            };
            let report = if wants_reports { self.rules.report(&self.cells, slot) } else { Payload::new(()) };
            effects.push_event(Event::new(turn.now, self.site.position(member), EventKind::Transition(kind), report));
        });
    }
}

impl<R: Rules> Executor for GridShare<R> {
    fn next_step(&mut self) -> Stamp {
        self.cells.next_step()
    }

    fn first_imminent(&mut self, now: Stamp) -> Option<AtomicId> {
        self.cells.open_step(now);
        let Cells { active, tiles, lattice, .. } = &self.cells;
        let slots = active.iter().flat_map(|&tile| {
            lanes(tiles.list[tile as usize].imminent).map(move |lane| Slot::new(tile as usize, lane))
        });
        slots.map(|slot| self.site.position(lattice.member_of(slot))).min()
    }

    fn output(&mut self, now: Stamp, effects: &mut Effects) -> Result<(), Failure> {
        self.cells.open_step(now);
        let interest = effects.interest;
        let is_recorded = interest.overlaps(Interest::ANY_SENT);
        let is_bundled = is_recorded && !interest.includes(Interest::SENT);
        let observed = if interest.includes(Interest::OUTPUTS) { &self.observed[..] } else { &[] };
        let handed = |tile| mask_at(&self.linked, tile) | mask_at(observed, tile);
        let bundled = |tile| if is_bundled { self.rules.can_bundle(&self.cells, tile) & !handed(tile) } else { 0 };
        let due = self.cells.active.iter().map(|&tile| (tile as usize, self.cells.tiles.list[tile as usize].imminent));
        for (tile, imminent) in due.clone() {
            effects.outputs += size_of_mask(imminent);
            let one_by_one = imminent & if is_recorded { !bundled(tile) } else { handed(tile) };
            if one_by_one != 0 {
                self.send(now, tile, one_by_one, handed(tile), effects);
            }
        }
        if is_bundled {
            let publishers = due.map(|(tile, imminent)| (tile, imminent & bundled(tile)));
            self.rules.bundle(&self.cells, publishers, |member, port, bundle| {
                effects.push_event(Event::new(now, self.site.position(member), EventKind::Sent(port), bundle));
            });
        }
        self.send_across_cut(now, effects);
        Ok(())
    }

    fn transition(&mut self, now: Stamp, mail: &mut Vec<Envelope>, effects: &mut Effects) -> Result<(), Failure> {
        if self.lent.get().is_some() {
            self.lent = OnceCell::new();
        }
        self.cells.open_step(now);
        self.cells.journal.is_on = now >= effects.undoable_from;
        self.cells.publish(now, |plane, results, cells| self.rules.publish_row(plane, results, cells));
        self.rules.begin_step(&mut self.cells);
        if !mail.is_empty() {
            self.receive(mail);
        }

        let mut active = std::mem::take(&mut self.cells.active);
        if active.len() > TILE || !self.inputs.is_empty() {
            // Tiles in order read memory in order, and find their inputs at the front of those that are left.
            active.sort();
        }
        let before = effects.counts.total();
        let mut remarks = Remarks { site: self.site, now, effects, failure: None };
        let mut inputs = &self.inputs[..];
        for &tile in &active {
            let turn = self.cells.begin_turn(now, tile as usize);
            let (own_inputs, others) =
                inputs.split_at(inputs.iter().take_while(|(slot, _)| slot.tile() == turn.tile).count());
            inputs = others;
            self.rules.take_turn(&mut self.cells, turn, own_inputs, &mut remarks);
            self.cells.tiles.list[turn.tile].shrink();

            let effects = &mut *remarks.effects;
            effects.counts.external += size_of_mask(turn.receiving & !turn.imminent);
            if turn.imminent != 0 {
                effects.counts.internal += size_of_mask(turn.imminent & !turn.receiving);
                effects.counts.confluent += size_of_mask(turn.imminent & turn.receiving);
            }
            if effects.interest.includes(Interest::ACTIVITY) {
                self.record_transitions(turn, effects);
            }
        }
        let failure = remarks.failure;
        let transitions = effects.counts.total() - before;
        self.credit += transitions;
        if self.cells.journal.is_on {
            effects.saved += transitions;
        }
        if transitions > 0 {
            self.cells.latest = now;
        }
        active.clear();
        self.cells.active = active;
        self.inputs.clear();
        self.cells.tiles.tidy_agenda(self.agenda_entries);
        failure.map_or(Ok(()), |(_, failure)| Err(failure))
    }

    fn run_alone(&mut self, batch: &mut Steps, effects: &mut Effects) -> Result<(), Failure> {
        let last_transition = effects.transitions.saturating_add(batch.transitions);
        let last_save = effects.saved.saturating_add(batch.saves);
        while effects.transitions < last_transition {
            let now = self.cells.next_step();
            let may_be_undone = now >= effects.undoable_from;
            let is_full = may_be_undone && self.history_bytes() >= batch.history_bytes;
            if now >= batch.bound || now.microstep() >= batch.microstep_limit || is_full {
                break;
            }
            let outputs_before = effects.outputs;
            batch.latest = Some(Phase::output(now));
            self.output(now, effects)?;
            batch.open_width = effects.outputs - outputs_before;
            let is_too_wide = may_be_undone && effects.saved + batch.open_width > last_save;
            if is_too_wide || !effects.mail.is_empty() || !effects.unrouted.is_empty() {
                break;
            }
            batch.latest = Some(Phase::transition(now));
            self.transition(now, &mut Vec::new(), effects)?;
            effects.close_step(now);
            self.steps_alone += 1;
        }
        Ok(())
    }

    fn promise(&mut self) -> Promise {
        /// What a search of the cut is charged for each tile, and what each call earns.
        const TILE_COST: u64 = 8;
        const CREDIT_PER_CALL: u64 = 16;
        let next = self.cells.next_step();
        let mut promise = Promise { lookahead: self.rules.lookahead(), ..Promise::at(next) };
        self.credit += CREDIT_PER_CALL;
        if self.credit >= TILE_COST * self.cut.len() as u64 {
            self.credit = 0;
            promise.output = Stamp::NEVER;
            for &(index, senders) in &self.cut {
                let tile = &self.cells.tiles.list[index];
                tile.due.visit(senders & tile.scheduled, |_, due| promise.output = promise.output.min(due));
            }
        }
        promise
    }

    fn undo(&mut self, stamp: Stamp) {
        self.lent = OnceCell::new();
        self.steps_undone += self.cells.undo(stamp);
        self.rules.undo(stamp);
    }

    fn commit(&mut self, stamp: Stamp) {
        self.cells.journal.commit(stamp);
        self.rules.commit(stamp);
    }

    fn history_bytes(&self) -> usize {
        self.cells.journal.bytes()
    }

    fn count_paths(&self, count: &mut dyn FnMut(&'static str, u64)) {
        count("grid: batches heard", self.batches_heard);
        count("grid: steps undone", self.steps_undone);
        count("grid: steps run alone", self.steps_alone);
        count("grid: shares copied from planes", self.is_copied.into());
        self.rules.count_paths(count);
    }
}

impl<R: Rules> Share for GridShare<R> {
    fn site(&self) -> Site {
        self.site
    }

    fn members(&self) -> &Members {
        &self.members
    }

    fn attach(&mut self, Surroundings { partitions, listeners }: Surroundings) {
        let is_divided = partitions.iter().filter(|members| !members.is_empty()).count() > 1;
        self.batches = is_divided.then(|| Batches::new(partitions));
        self.linked = self.masks_of(listeners.iter().map(|port| &port.linked));
        self.observed = self.masks_of(listeners.iter().map(|port| &port.observed));
        let senders = |tile| (tile, mask_at(&self.cells.edges, tile) | mask_at(&self.linked, tile));
        self.cut = (0..self.cells.lattice.tiles()).map(senders).filter(|&(_, cells)| cells != 0).collect();
    }
}

impl<R: Rules> AtomicStates for GridShare<R> {
    fn positions(&self) -> Box<dyn Iterator<Item = AtomicId> + '_> {
        Box::new(self.members.iter().map(|member| self.site.position(member)))
    }

    fn state(&self, atomic: AtomicId) -> Option<&dyn Behaviour> {
        let (slot, member) = self.find(atomic)?;
        let tiles = self.lent.get_or_init(|| self.cells.tiles.list.iter().map(|_| OnceCell::new()).collect());
        let objects = tiles[slot.tile()].get_or_init(|| Box::new([const { OnceCell::new() }; TILE]));
        Some(objects[slot.lane()].get_or_init(|| self.rules.export(&self.cells, slot, member, None)))
    }

    fn export(&self, atomic: AtomicId) -> Option<BoxedAtomic> {
        let (slot, member) = self.find(atomic)?;
        let [last, next] = self.stamps(slot);
        let behaviour = Box::new(self.rules.export(&self.cells, slot, member, None));
        Some(BoxedAtomic { behaviour, last, next, rng: self.cells.generators.get(slot, member) })
    }

    fn last_step(&self) -> Stamp {
        self.cells.latest
    }

    fn last_step_of(&self, atomic: AtomicId) -> Option<Stamp> {
        self.find(atomic).map(|(slot, _)| self.stamps(slot)[0])
    }

    fn has_figures(&self) -> bool {
        false
    }
}
