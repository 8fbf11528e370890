//! Every call to MPI: tagged byte strings of any length, in order between each pair of ranks.

use imminent_parallel::PartitionId;
use mpi::Threading;
use mpi::environment::Universe;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Equivalence, Source};
use std::collections::VecDeque;
use std::mem::ManuallyDrop;

/// MPI counts bytes in 31 bits, so a longer string travels in pieces.
const PIECE_BYTES: usize = 4 << 20;
/// The tag of every piece but the last.
const MORE: mpi::Tag = 255;

/// A whole string that has arrived.
pub(super) struct Arrival {
    pub(super) from: PartitionId,
    pub(super) tag: u8,
    pub(super) bytes: Vec<u8>,
}

/// A send that MPI has not finished, with the bytes that it reads.
struct Sending {
    request: Request<'static, [u8]>,
    /// Freed only once the request is complete. If a panic drops the request first, it leaks.
    bytes: ManuallyDrop<Vec<u8>>,
}

impl Sending {
    #[allow(unsafe_code)]
    fn start(to: &impl Destination, tag: mpi::Tag, bytes: Vec<u8>) -> Sending {
        let bytes = ManuallyDrop::new(bytes);
        // The `mpi` crate's requests only borrow their bytes. In safe code a sender would have to wait
        // for its receiver before it went on, or never free a batch.
        // SAFETY: the vector is not touched until `finish` has seen the request complete and dropped the
        // slice with it, and moving a vector does not move its contents.
        let view = unsafe { std::slice::from_raw_parts(bytes.as_ptr(), bytes.len()) };
        Sending { request: to.immediate_send_with_tag(StaticScope, view, tag), bytes }
    }

    /// Frees the bytes if MPI is done with them, and else hands the send back.
    fn finish(self) -> Option<Sending> {
        match self.request.test() {
            Ok(_) => drop(ManuallyDrop::into_inner(self.bytes)),
            Err(request) => return Some(Sending { request, bytes: self.bytes }),
        }
        None
    }
}

/// This process's end of an MPI job. Dropping it finalizes MPI, so it must be [idle](Transport::is_idle).
pub(super) struct Transport {
    sends: VecDeque<Sending>,
    /// The pieces so far of each rank's next string.
    partial: Vec<Vec<u8>>,
    world: SimpleCommunicator,
    _universe: Universe,
}

impl Transport {
    pub(super) fn start() -> Result<Transport, String> {
        // Only this thread calls MPI, but a pool or a signal handler may have others.
        let (universe, granted) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or("MPI has been started before, and a process can start it only once")?;
        if granted < Threading::Funneled {
            return Err(format!("this MPI grants the thread level {granted:?}, and Funneled is needed"));
        }
        let world = universe.world();
        let partial = vec![Vec::new(); world.size() as usize];
        Ok(Transport { sends: VecDeque::new(), partial, world, _universe: universe })
    }

    pub(super) fn rank(&self) -> PartitionId {
        PartitionId::new(self.world.rank() as usize)
    }

    pub(super) fn ranks(&self) -> usize {
        self.partial.len()
    }

    /// Starts to send, and returns at once.
    pub(super) fn send(&mut self, to: PartitionId, tag: u8, bytes: Vec<u8>) {
        let to = self.world.process_at_rank(to.index() as mpi::Rank);
        if bytes.len() <= PIECE_BYTES {
            return self.sends.push_back(Sending::start(&to, tag.into(), bytes));
        }
        let pieces = bytes.chunks(PIECE_BYTES);
        let tags = std::iter::repeat_n(MORE, pieces.len() - 1).chain([tag.into()]);
        self.sends.extend(pieces.zip(tags).map(|(piece, tag)| Sending::start(&to, tag, piece.to_vec())));
    }

    /// Whether every send is complete.
    pub(super) fn is_idle(&mut self) -> bool {
        while let Some(oldest) = self.sends.pop_front() {
            if let Some(unfinished) = oldest.finish() {
                self.sends.push_front(unfinished);
                return false;
            }
        }
        true
    }

    /// The next string from any rank, if one has arrived.
    pub(super) fn receive(&mut self) -> Option<Arrival> {
        let anyone = self.world.any_process();
        loop {
            // A probe that fails is what makes MPI look at the network, so only a second one sees the news.
            let (message, status) = anyone.immediate_matched_probe().or_else(|| anyone.immediate_matched_probe())?;
            let from = status.source_rank() as usize;
            let (bytes, length) = (&mut self.partial[from], status.count(u8::equivalent_datatype()) as usize);
            let start = bytes.len();
            bytes.resize(start + length, 0);
            // Our own sends go on meanwhile, so two ranks that both receive here cannot block each other.
            message.matched_receive_into(&mut bytes[start..]);
            if status.tag() != MORE {
                let (tag, bytes) = (status.tag() as u8, std::mem::take(bytes));
                return Some(Arrival { from: PartitionId::new(from), tag, bytes });
            }
        }
    }
}
