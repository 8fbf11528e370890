//! One rank's connection to the others, as a series of sessions.
//!
//! A session ends, well or badly, in one way: a rank sends every other a farewell, as the last thing
//! that it says. Whoever hears one stops waiting for anything else. [`Link::end_session`] then takes in
//! whatever was still on its way, so that no send is left open and the next session starts clean.

mod backoff;
mod transport;

pub(crate) use backoff::Backoff;

use imminent_formalism::RunError;
use imminent_formalism::kernel::catch;
use imminent_parallel::PartitionId;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::cell::RefCell;
use std::collections::VecDeque;
use transport::{Arrival, Transport};

const PACKETS: u8 = 0;
const LETTER: u8 = 1;
/// The end of a session, with the reason as text.
const FAREWELL: u8 = 2;
/// The end of the sender's part in the job.
const GONE: u8 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Presence {
    InSession,
    LeftSession,
    Gone,
}

struct Peer {
    presence: Presence,
    letters: VecDeque<Vec<u8>>,
}

pub(crate) struct Link {
    transport: Transport,
    rank: PartitionId,
    peers: Vec<Peer>,
    batches: VecDeque<(PartitionId, Vec<u8>)>,
    /// What ranks that have left this session have already said in the next.
    early: Vec<Arrival>,
    /// Why the session cannot go on.
    ending: Option<String>,
}

thread_local! {
    /// A simulation may move to another thread, but MPI must stay on this one.
    static LINK: RefCell<Option<Link>> = const { RefCell::new(None) };
}

/// Starts MPI on this thread, and returns the rank and the number of ranks.
pub(crate) fn open() -> Result<(PartitionId, usize), RunError> {
    let transport = Transport::start().map_err(RunError::Kernel)?;
    let (rank, ranks) = (transport.rank(), transport.ranks());
    let peers = (0..ranks).map(|_| Peer { presence: Presence::InSession, letters: VecDeque::new() }).collect();
    LINK.set(Some(Link { transport, rank, peers, batches: VecDeque::new(), early: Vec::new(), ending: None }));
    Ok((rank, ranks))
}

/// Leaves the job, waits until every rank has, and finalizes MPI.
pub(crate) fn close() {
    if let Some(mut link) = LINK.take() {
        link.others().for_each(|to| link.transport.send(to, GONE, Vec::new()));
        link.drain_until(|presence| presence == Presence::Gone);
    }
}

/// Lends the link to `work`. A panic, or any error but a model's, ends the session: the ranks are out of step.
pub(crate) fn with<T>(work: impl FnOnce(&mut Link) -> Result<T, RunError>) -> Result<T, RunError> {
    LINK.with(|link| {
        let mut link = link.try_borrow_mut().ok();
        let link = link.as_deref_mut().and_then(Option::as_mut).ok_or_else(|| {
            RunError::Kernel("a simulation on MPI must stay on the thread that joined the cluster".to_owned())
        })?;
        let result = catch(|| work(link)).unwrap_or_else(|panic| Err(link.error(format_args!("panicked: {panic}"))));
        result.inspect_err(|error| {
            if let RunError::Kernel(reason) = error {
                link.ending.get_or_insert_with(|| reason.clone());
            }
        })
    })
}

impl Link {
    pub(crate) fn ranks(&self) -> usize {
        self.peers.len()
    }

    pub(crate) fn others(&self) -> impl Iterator<Item = PartitionId> + use<> {
        let own = self.rank;
        PartitionId::all(self.ranks()).filter(move |&other| other != own)
    }

    /// An error that says on which rank it happened.
    pub(crate) fn error(&self, cause: impl std::fmt::Display) -> RunError {
        RunError::Kernel(format!("rank {}: {cause}", self.rank.index()))
    }

    pub(crate) fn send_batch(&mut self, to: PartitionId, batch: Vec<u8>) {
        self.transport.send(to, PACKETS, batch);
    }

    /// A batch of packets that [`look`](Self::look) has taken in.
    pub(crate) fn take_batch(&mut self) -> Option<(PartitionId, Vec<u8>)> {
        self.batches.pop_front()
    }

    pub(crate) fn has_batch(&self) -> bool {
        !self.batches.is_empty()
    }

    /// Sends bytes that are no part of a run.
    pub(crate) fn send_bytes(&mut self, to: PartitionId, letter: Vec<u8>) {
        self.transport.send(to, LETTER, letter);
    }

    /// Waits for the next such bytes from one rank.
    pub(crate) fn receive_bytes(&mut self, from: PartitionId) -> Result<Vec<u8>, RunError> {
        let backoff = Backoff::start();
        loop {
            let state = self.look();
            if let Some(letter) = self.peers[from.index()].letters.pop_front() {
                return Ok(letter);
            }
            state?;
            backoff.pause();
        }
    }

    pub(crate) fn send(&mut self, to: PartitionId, letter: &impl Serialize) -> Result<(), RunError> {
        let letter = postcard::to_stdvec(letter).map_err(|error| self.error(error))?;
        self.send_bytes(to, letter);
        Ok(())
    }

    pub(crate) fn broadcast(&mut self, letter: &impl Serialize) -> Result<(), RunError> {
        self.others().try_for_each(|to| self.send(to, letter))
    }

    pub(crate) fn receive<T: DeserializeOwned>(&mut self, from: PartitionId) -> Result<T, RunError> {
        postcard::from_bytes(&self.receive_bytes(from)?).map_err(|error| self.unreadable(from, error))
    }

    /// Waits for one value from every other rank.
    pub(crate) fn collect<T: DeserializeOwned>(&mut self) -> Result<Vec<T>, RunError> {
        self.others().map(|from| self.receive(from)).collect()
    }

    pub(crate) fn unreadable(&self, from: PartitionId, error: postcard::Error) -> RunError {
        self.error(format_args!("cannot read a message from rank {}: {error}", from.index()))
    }

    /// Takes in all that has arrived, without waiting. It fails once the session cannot go on.
    pub(crate) fn look(&mut self) -> Result<(), RunError> {
        self.transport.is_idle();
        while let Some(arrival) = self.transport.receive() {
            self.sort(arrival);
        }
        self.ending.clone().map_or(Ok(()), |reason| Err(RunError::Kernel(reason)))
    }

    fn sort(&mut self, arrival: Arrival) {
        let peer = &mut self.peers[arrival.from.index()];
        match arrival.tag {
            GONE => {
                if std::mem::replace(&mut peer.presence, Presence::Gone) == Presence::InSession {
                    self.ending.get_or_insert_with(|| gone(arrival.from));
                }
            }
            _ if peer.presence != Presence::InSession => self.early.push(arrival),
            PACKETS => self.batches.push_back((arrival.from, arrival.bytes)),
            LETTER => peer.letters.push_back(arrival.bytes),
            _ => {
                peer.presence = Presence::LeftSession;
                self.ending.get_or_insert_with(|| String::from_utf8_lossy(&arrival.bytes).into_owned());
            }
        }
    }

    /// Ends the session on every rank. The first reason is passed on, so that all ranks hear the same.
    pub(crate) fn end_session(&mut self) {
        let reason = self.ending.take().unwrap_or_else(|| format!("rank {} ended the simulation", self.rank.index()));
        for to in self.others() {
            if self.peers[to.index()].presence != Presence::Gone {
                self.transport.send(to, FAREWELL, reason.clone().into_bytes());
            }
        }
        self.drain_until(|presence| presence != Presence::InSession);
        self.ending = self.others().find(|other| self.peers[other.index()].presence == Presence::Gone).map(gone);
        for peer in self.peers.iter_mut().filter(|peer| peer.presence == Presence::LeftSession) {
            peer.presence = Presence::InSession;
        }
        std::mem::take(&mut self.early).into_iter().for_each(|arrival| self.sort(arrival));
    }

    /// Drops what arrives until every other rank has said its last, and every send of ours is complete.
    fn drain_until(&mut self, has_said_its_last: impl Fn(Presence) -> bool) {
        let backoff = Backoff::start();
        loop {
            _ = self.look();
            self.batches.clear();
            self.peers.iter_mut().for_each(|peer| peer.letters.clear());
            let is_quiet = self.others().all(|other| has_said_its_last(self.peers[other.index()].presence));
            if is_quiet && self.transport.is_idle() {
                return;
            }
            backoff.pause();
        }
    }
}

fn gone(rank: PartitionId) -> String {
    format!("rank {} has left the job", rank.index())
}
