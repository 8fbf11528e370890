//! Families that are saved in blocks of members, as cell spaces are, and not with an entry for each.
//!
//! A block takes the place of its members' entries. It is two frames: what the family's [`BlockFormat`] writes, and
//! the messages on their way to those members. The bytes are the same whether a kernel holds shares or objects.

use super::format::{Entry, SavedMail};
use super::frames::{FrameReader, FrameWriter};
use super::read::saved_envelope;
use super::write::{entries_of, saved_mail, sorted_mail};
use super::{CheckpointError, corrupt};
use crate::Error;
use crate::driver::Driver;
use imminent_formalism::executor::{BlockFormat, Members, Share, ShareMaker, Site};
use imminent_formalism::kernel::{AtomicStates, BoxedAtomic, Envelope, Snapshot};
use imminent_formalism::structure::FamilyId;
use imminent_formalism::{AtomicId, Model, Stamp};
use std::io::{Read, Seek};
use std::ops::Range;

/// The members in every block but a family's last. Files depend on it.
const BLOCK: u32 = 1 << 13;

/// A family that is saved in blocks.
pub(super) struct InBlocks<'a> {
    model: &'a Model,
    site: Site,
    count: u32,
    maker: &'a dyn ShareMaker,
    format: &'a dyn BlockFormat,
}

impl<'a> InBlocks<'a> {
    /// `None` if the family cannot be saved so.
    fn of(model: &'a Model, family: FamilyId, seed: u64) -> Option<InBlocks<'a>> {
        let node = model.family(family);
        let maker = &**node.share_maker()?;
        let format = maker.block_format().filter(|_| maker.fits(model, family))?;
        Some(InBlocks { model, site: Site::new(model, family, seed), count: node.count, maker, format })
    }

    /// Every family that can be saved so, in order of position.
    pub(super) fn all(model: &'a Model, seed: u64) -> Vec<InBlocks<'a>> {
        model.families().filter_map(|(family, _)| InBlocks::of(model, family, seed)).collect()
    }

    /// The families that a checkpoint names by their first positions.
    pub(super) fn listed(model: &'a Model, seed: u64, firsts: &[u32]) -> Result<Vec<InBlocks<'a>>, CheckpointError> {
        let mut listed = InBlocks::all(model, seed);
        listed.retain(|family| firsts.contains(&family.first().get()));
        if listed.len() == firsts.len() { Ok(listed) } else { Err(corrupt("it has planes for what is no cell space")) }
    }

    pub(super) fn first(&self) -> AtomicId {
        self.site.first
    }

    pub(super) fn holds(&self, atomic: AtomicId) -> bool {
        (self.site.first..self.site.position(self.count)).contains(&atomic)
    }

    fn blocks(&self) -> impl Iterator<Item = Range<u32>> + use<> {
        let count = self.count;
        (0..count).step_by(BLOCK as usize).map(move |first| first..count.min(first + BLOCK))
    }

    fn shares<'s>(&self, rest: &'s Snapshot) -> Vec<&'s dyn Share> {
        rest.shares.iter().map(|share| &**share).filter(|share| share.site().first == self.first()).collect()
    }

    /// Writes the whole family from the shares of `rest`.
    fn write_shares(&self, rest: &Snapshot, frames: &mut FrameWriter<'_>) -> Result<(), Error> {
        let shares = self.shares(rest);
        let mut mail = sorted_mail(rest, |to| self.holds(to)).into_iter().peekable();
        for members in self.blocks() {
            let end = self.site.position(members.end);
            frames.write_bytes(&self.format.write(&shares, members))?;
            let own = std::iter::from_fn(|| mail.next_if(|envelope| envelope.to < end));
            let saved = own.map(|envelope| Ok((envelope.to.get(), saved_mail(self.model, envelope)?)));
            frames.write(&saved.collect::<Result<Vec<_>, Error>>()?)?;
        }
        Ok(())
    }

    /// Writes one block from the entries of its members.
    fn write_entries(&self, entries: &[Entry], frames: &mut FrameWriter<'_>) -> Result<(), Error> {
        let first = entries[0].position - self.first().get();
        let members = first..first + entries.len() as u32;
        let copy = |member: u32| {
            let Entry { last, next, rng, ref state, .. } = entries[(member - first) as usize];
            let mut behaviour = self.model.family(self.site.family).make(member);
            self.model.codecs().restore(&mut *behaviour, state).expect("a cell restores what it has just saved");
            BoxedAtomic { behaviour, last: last.into(), next: next.into(), rng }
        };
        let share = self.maker.import(self.site, members.clone().collect(), &copy);
        let share = share.expect("a family with a block format imports its own members");
        frames.write_bytes(&self.format.write(&[&*share], members))?;
        let mail = entries.iter().flat_map(|entry| entry.mail.iter().map(|mail| (entry.position, mail)));
        Ok(frames.write(&mail.collect::<Vec<_>>())?)
    }

    /// Reads the family's blocks, and adds the members that `keep` accepts to `rest`, with their mail.
    pub(super) fn read(
        &self,
        frames: &mut FrameReader<impl Read + Seek>,
        frontier: Stamp,
        keep: &dyn Fn(AtomicId) -> bool,
        rest: &mut Snapshot,
    ) -> Result<(), CheckpointError> {
        let kept: Members = (0..self.count).filter(|&member| keep(self.site.position(member))).collect();
        let mut reader = (!kept.is_empty()).then(|| self.format.reader(self.site, kept, frontier));
        for members in self.blocks() {
            let positions = self.site.position(members.start)..self.site.position(members.end);
            let bytes = frames.read_bytes()?;
            let misfit = |why| corrupt(format!("the cells from {} on: {why}", self.model.path(positions.start)));
            if let Some(reader) = &mut reader {
                reader.read(members, bytes).map_err(misfit)?;
            }
            for (to, mail) in frames.read::<Vec<(u32, SavedMail)>>()? {
                let to = AtomicId::new(to);
                if !positions.contains(&to) {
                    return Err(misfit("they have another's mail".to_owned()));
                } else if keep(to) {
                    rest.mail.push(self.envelope(frontier, to, &mail)?);
                }
            }
        }
        rest.shares.extend(reader.map(|reader| reader.finish()));
        Ok(())
    }

    fn envelope(&self, frontier: Stamp, to: AtomicId, mail: &SavedMail) -> Result<Envelope, CheckpointError> {
        saved_envelope(self.model, &self.model.family(self.site.family).ports, frontier, to, mail)
    }
}

/// Writes every atomic, in order of position.
pub(super) fn write_atomics(
    model: &Model,
    rest: &Snapshot,
    in_blocks: &[InBlocks<'_>],
    driver: Option<&dyn Driver>,
    frames: &mut FrameWriter<'_>,
) -> Result<(), Error> {
    // Shares that are all here go straight into blocks. Other members come as entries, and wait until a block is full.
    let is_here = |family: &&InBlocks<'_>| driver.is_none() && !family.shares(rest).is_empty();
    let direct: Vec<&InBlocks<'_>> = in_blocks.iter().filter(is_here).collect();
    let has_entry = |atomic| !direct.iter().any(|family| family.holds(atomic));
    let shares = rest.shares.iter().filter(|share| has_entry(share.site().first));
    let groups = shares.map(|share| &**share as &dyn AtomicStates).chain([&rest.population as &dyn AtomicStates]);
    let mut own = entries_of(model, rest, groups.collect(), sorted_mail(rest, has_entry));

    let mut unwritten = direct.iter().peekable();
    let mut waiting = Vec::new();
    let mut write = |entry: Entry| {
        let atomic = entry.atomic();
        while let Some(family) = unwritten.next_if(|family| family.first() < atomic) {
            family.write_shares(rest, frames)?;
        }
        let Some(family) = in_blocks.iter().find(|family| family.holds(atomic)) else {
            return Ok(frames.write(&entry)?);
        };
        waiting.push(entry);
        if waiting.len() == BLOCK as usize || atomic == family.site.position(family.count - 1) {
            family.write_entries(&std::mem::take(&mut waiting), frames)?;
        }
        Ok(())
    };
    match driver {
        Some(driver) => driver.gather(&mut own, &mut write)?,
        None => own.try_for_each(|entry| write(entry?))?,
    }
    unwritten.try_for_each(|family| family.write_shares(rest, frames))
}
