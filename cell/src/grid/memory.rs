//! Refusing a space that cannot fit in memory. Planes take memory only as they are written, so without this a
//! run would start, and be killed later.

use super::tiles::Tile;
use super::{Lattice, Storage, TILE};
use imminent_formalism::Stamp;
use std::fmt::{self, Display};

/// An amount of memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Bytes(pub(crate) u64);

impl Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 as f64 / 1e6 {
            megabytes if megabytes < 1e3 => write!(f, "{megabytes:.0} MB"),
            megabytes => write!(f, "{:.1} GB", megabytes / 1e3),
        }
    }
}

/// What a share of values `V` needs once each of its cells has been active: the planes, a waiting result for each
/// port, and a stamp.
pub(crate) fn estimate<V>(lattice: &Lattice, storage: &Storage) -> Bytes {
    let values = storage.planes + storage.port_order.len();
    let each = values * size_of::<V>() + storage.other_bytes + size_of::<Stamp>() + size_of::<Tile<V>>() / TILE;
    Bytes(lattice.slots() as u64 * each as u64)
}

/// Says why not, as the rest of a sentence about some cells, unless this process can have so much more memory.
pub(crate) fn check(needed: Bytes) -> Result<(), String> {
    /// Asking the system takes longer than starting a space that needs less than this.
    const SMALL: Bytes = Bytes(32 << 20);
    if needed < SMALL {
        return Ok(());
    }
    if let Some(free) = free_memory().filter(|&free| free < needed) {
        return Err(format!("need about {needed} of memory, but only {free} is available"));
    }
    // This finds a limit on the address space, and is all that is known on other systems.
    let is_granted = usize::try_from(needed.0).is_ok_and(|bytes| {
        let mut trial = Vec::<u8>::new();
        let is_reserved = trial.try_reserve_exact(bytes).is_ok();
        std::hint::black_box(trial);
        is_reserved
    });
    if is_granted {
        Ok(())
    } else {
        Err(format!("need about {needed} of memory, which is more than this process may have"))
    }
}

/// What Linux says is left, on the machine and in the process's control groups.
fn free_memory() -> Option<Bytes> {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let machine = read("/proc/meminfo")?;
    let kilobytes = |key: &str| {
        let line = machine.lines().find_map(|line| line.strip_prefix(key))?;
        line.split_whitespace().next()?.parse::<u64>().ok()
    };
    let free = 1024 * (kilobytes("MemAvailable:")? + kilobytes("SwapFree:").unwrap_or(0));
    let groups = read("/proc/self/cgroup").unwrap_or_default();
    let own = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/");
    let files =
        std::path::Path::new(own).ancestors().map(|group| format!("/sys/fs/cgroup{}/memory.max", group.display()));
    let files = files.chain(["/sys/fs/cgroup/memory/memory.limit_in_bytes".to_owned()]);
    let limits = files.filter_map(|file| read(&file)?.trim().parse::<u64>().ok());
    Some(Bytes(limits.fold(free, u64::min)))
}
