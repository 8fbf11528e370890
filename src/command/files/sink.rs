//! The file of an output that is written while the run goes on.
//!
//! Until the run has begun, a sink holds back what it is given, which is the format's header, and leaves the file
//! alone. So a run that cannot start destroys nothing, and a file that is carried on gets no second header.
//! From then on it counts and hashes what it writes, so that a checkpoint can mark how far the file had come.

use super::destination::{Destination, Writer, buffered, set_aside, sync_name};
use super::{Claim, Failure, Name};
use imminent_runtime::driver::OutputMark;
use std::fs::{File, TryLockError};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use xxhash_rust::xxh64::Xxh64;

/// The ranks of a job that has just been killed may take this long to go.
const LOCK_PATIENCE: Duration = Duration::from_secs(5);

/// The length and hash of the bytes so far.
#[derive(Default)]
struct Digest {
    length: u64,
    hash: Xxh64,
}

impl Digest {
    fn add(&mut self, bytes: &[u8]) {
        self.length += bytes.len() as u64;
        self.hash.update(bytes);
    }

    /// That of a file's first `length` bytes, or of all that it has.
    fn of_file(claim: &Claim, length: u64) -> io::Result<Digest> {
        let mut digest = Digest::default();
        io::copy(&mut BufReader::with_capacity(1 << 16, File::open(&claim.path)?.take(length)), &mut digest)?;
        Ok(digest)
    }

    fn mark(&self, claim: &Claim, settings: &str) -> OutputMark {
        let (name, settings) = (claim.option.to_owned(), settings.to_owned());
        OutputMark { name, settings, length: self.length, hash: self.hash.digest(), is_whole: false }
    }
}

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.add(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The mark of a whole file, if it is a regular one that can be read.
pub fn mark_of(claim: &Claim) -> Option<OutputMark> {
    let is_own_file = claim.path.is_file() && super::Stream::at(&claim.path).is_none();
    is_own_file
        .then(|| Digest::of_file(claim, u64::MAX).ok())?
        .map(|digest| OutputMark { is_whole: true, ..digest.mark(claim, "") })
}

/// Clones write to the same file.
#[derive(Clone)]
pub struct Sink(Arc<Mutex<State>>);

struct State {
    claim: Claim,
    /// The options that shape the rows, which must stay the same while the file is carried on.
    settings: String,
    destination: Destination,
    /// What has been written before the run began. It is `None` from then on.
    header: Option<Vec<u8>>,
    /// What the old contents are to the user, if they must be set aside.
    earlier: Option<&'static str>,
    digest: Digest,
    is_name_synced: bool,
    /// Nothing is written after the first error, so a file never has a gap.
    error: Option<io::Error>,
}

impl Sink {
    /// Takes over a file, unless another run is writing it.
    pub fn new(option: &'static str, destination: Destination) -> Result<Sink, Failure> {
        let claim = Claim { option, path: destination.path().to_owned() };
        lock(&destination).map_err(|error| Failure::input(format_args!("{option}: {}: {error}", Name(&claim.path))))?;
        Ok(Sink(Arc::new(Mutex::new(State {
            claim,
            settings: String::new(),
            destination,
            header: Some(Vec::new()),
            earlier: None,
            digest: Digest::default(),
            is_name_synced: false,
            error: None,
        }))))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn claim(&self) -> Claim {
        self.state().claim.clone()
    }

    /// Notes the options that shape its rows, as a user would write them.
    pub fn shape_with(&self, settings: String) {
        self.state().settings = settings;
    }

    /// A buffered writer to it.
    pub fn writer(&self) -> Writer {
        buffered(self.clone())
    }

    /// Whether it is a regular file, which can be cut back to a mark.
    pub fn is_file(&self) -> bool {
        self.state().destination.file().is_some()
    }

    /// Whether it is a device such as `/dev/null`.
    pub fn is_device(&self) -> bool {
        self.state().destination.is_device()
    }

    /// Has the old contents set aside, as `what`, instead of emptied.
    pub fn spare(&self, what: &'static str) {
        self.state().earlier = Some(what);
    }

    /// Sets the old contents aside at once, if they are to be spared.
    pub fn make_room(&self) -> io::Result<()> {
        self.state().make_room()
    }

    /// Has the file go on from `mark`, or says why it cannot.
    pub fn carry_on(&self, mark: &OutputMark) -> Result<(), String> {
        let mut state = self.state();
        if state.settings != mark.settings {
            let [old, new] = [&mark.settings, &state.settings]
                .map(|settings| if settings.is_empty() { "no options".to_owned() } else { format!("`{settings}`") });
            return Err(format!("was begun with {old}, and cannot go on with {new}"));
        }
        let digest = Digest::of_file(&state.claim, mark.length).map_err(|error| format!("cannot be read: {error}"))?;
        if digest.length < mark.length {
            return Err(format!("has {} of the {} bytes that lead up to the checkpoint", digest.length, mark.length));
        }
        if digest.hash.digest() != mark.hash {
            return Err("does not hold the rows that lead up to the checkpoint".to_owned());
        }
        state.digest = digest;
        Ok(())
    }

    /// Empties the file or cuts it back to its mark, and lets writes through. Later calls do nothing.
    pub fn begin(&self) -> io::Result<()> {
        self.state().attempt(State::begin)
    }

    /// Puts all that has been written on the disk, and marks how far that is if it is a file.
    pub fn sync(&self) -> io::Result<Option<OutputMark>> {
        self.state().attempt(State::sync)
    }

    /// Notes that its output has missed events.
    pub fn fail(&self, error: io::Error) {
        self.state().error.get_or_insert(error);
    }

    /// Why nothing more is written, if so.
    pub fn failure(&self) -> Option<Failure> {
        let state = self.state();
        state.error.as_ref().map(|error| Failure::writing(Name(&state.claim.path), error))
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.state().attempt(|state| state.append(bytes))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.state().attempt(|state| state.destination.flush())
    }
}

impl State {
    /// Does `work` unless something has failed before. The error is kept, and the caller gets its kind.
    fn attempt<T>(&mut self, work: impl FnOnce(&mut State) -> io::Result<T>) -> io::Result<T> {
        if let Some(error) = &self.error {
            return Err(error.kind().into());
        }
        work(self).map_err(|error| self.error.insert(error).kind().into())
    }

    fn make_room(&mut self) -> io::Result<()> {
        if let Some(what) = self.earlier.take()
            && let Some(old) = self.destination.file()
            && set_aside(&self.claim.path, what)?
        {
            let permissions = old.metadata()?.permissions();
            self.destination = Destination::open(&self.claim.path)?;
            std::fs::set_permissions(&self.claim.path, permissions)?;
            lock(&self.destination)?;
        }
        Ok(())
    }

    fn begin(&mut self) -> io::Result<()> {
        let Some(header) = self.header.take() else { return Ok(()) };
        self.make_room()?;
        self.destination.keep();
        if let Some(mut file) = self.destination.file() {
            file.set_len(self.digest.length)?;
            file.seek(SeekFrom::Start(self.digest.length))?;
        }
        if self.digest.length == 0 { self.append(&header) } else { Ok(()) }
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.header {
            Some(header) => header.extend_from_slice(bytes),
            None => {
                self.destination.write_all(bytes)?;
                self.digest.add(bytes);
            }
        }
        Ok(())
    }

    fn sync(&mut self) -> io::Result<Option<OutputMark>> {
        let Some(file) = self.destination.file() else { return Ok(None) };
        file.sync_data()?;
        if !self.is_name_synced && self.header.is_none() {
            sync_name(&self.claim.path);
            self.is_name_synced = true;
        }
        Ok(Some(self.digest.mark(&self.claim, &self.settings)))
    }
}

/// Keeps other runs off the file, where the file system has locks. Those of Windows would keep readers off too.
fn lock(destination: &Destination) -> io::Result<()> {
    let Some(file) = destination.file().filter(|_| cfg!(unix)) else { return Ok(()) };
    let start = Instant::now();
    while let Err(TryLockError::WouldBlock) = file.try_lock() {
        if start.elapsed() > LOCK_PATIENCE {
            return Err(io::Error::other("another run is writing it"));
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok(())
}
