//! Signals, as people and clusters send them.
//!
//! Ctrl-C, `SIGTERM`, `SIGHUP` and `SIGXCPU` ask for a stop at a consistent point, and `SIGUSR1` for a checkpoint.
//! Schedulers and `timeout` repeat their signals, so only a second Ctrl-C, some time after the first, ends the
//! process on the spot. A signal that was ignored when the process started stays ignored.

use super::{progress, report};
use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, Once, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// What shells report for a process that Ctrl-C ended.
pub const EXIT_STATUS: u8 = 130;

/// An interrupt this soon after the first is its echo: `timeout` signals the process and then its group.
const ECHO: Duration = Duration::from_millis(500);
/// After this long, a run that has not stopped says why.
const LONG_WAIT: Duration = Duration::from_secs(2);

static IS_STOP_REQUESTED: AtomicBool = AtomicBool::new(false);
static IS_SAVE_REQUESTED: AtomicBool = AtomicBool::new(false);
/// Halts the run that is under way, if there is one.
static HALT: Mutex<Option<Box<dyn Fn() + Send>>> = Mutex::new(None);

/// From now on, an interrupt or a request to terminate sets [`requested`] instead of ending the process.
pub fn install() {
    static ONCE: Once = Once::new();
    ONCE.call_once(system::catch_stops);
}

/// From now on, `SIGUSR1` asks for a checkpoint instead of ending the process.
pub fn install_for_saves() {
    system::catch_saves();
}

/// Whether the user has asked for a stop.
pub fn requested() -> bool {
    IS_STOP_REQUESTED.load(Ordering::SeqCst)
}

/// Whether a checkpoint has been asked for since the last call.
pub fn take_save_request() -> bool {
    IS_SAVE_REQUESTED.swap(false, Ordering::SeqCst)
}

/// Does `run`. Meanwhile `halt_it` is called when a stop or a checkpoint is asked for, or at once if one has been.
pub fn during<T>(halt_it: impl Fn() + Send + 'static, run: impl FnOnce() -> T) -> T {
    *HALT.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(halt_it));
    install();
    if requested() || IS_SAVE_REQUESTED.load(Ordering::SeqCst) {
        halt();
    }
    let result = run();
    *HALT.lock().unwrap_or_else(PoisonError::into_inner) = None;
    result
}

/// Has the run that is under way return between two instants, and says whether there is one.
pub fn halt() -> bool {
    let halt = HALT.lock().unwrap_or_else(PoisonError::into_inner);
    halt.as_ref().inspect(|halt| halt()).is_some()
}

/// Ends this process when its standard input is closed. A parent that holds the other end of that pipe
/// takes the process with it, however it dies.
pub fn end_with_parent() {
    spawn(|| {
        drop(std::io::stdin().read_to_end(&mut Vec::new()));
        std::process::exit(EXIT_STATUS.into());
    });
}

/// Whether a thread could be started for `work`. Each caller can do without.
fn spawn(work: impl FnOnce() + Send + 'static) -> bool {
    thread::Builder::new().stack_size(256 << 10).spawn(work).is_ok()
}

fn on_interrupt() {
    static FIRST: OnceLock<Instant> = OnceLock::new();
    if FIRST.get_or_init(Instant::now).elapsed() > ECHO {
        std::process::exit(EXIT_STATUS.into());
    }
    on_stop();
}

fn on_stop() {
    if IS_STOP_REQUESTED.swap(true, Ordering::SeqCst) {
        return;
    }
    halt();
    // Standard error may block, and this thread must stay free for the next signal.
    spawn(|| {
        progress::announce("stopping; press Ctrl-C again to abandon the run");
        thread::sleep(LONG_WAIT);
        if halt() {
            report::warn("stopping: waiting for the instant under way to end; a second Ctrl-C abandons the run");
        }
    });
}

#[cfg(unix)]
mod system {
    use super::{IS_SAVE_REQUESTED, Ordering, halt, on_interrupt, on_stop, spawn};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGXCPU, SIGXFSZ};
    use signal_hook::iterator::{Handle, Signals};
    use std::ffi::c_int;
    use std::sync::LazyLock;

    pub fn catch_stops() {
        // With `SIGXFSZ` caught, a write past the limit on a file's size fails like one to a full disk.
        [SIGINT, SIGTERM, SIGHUP, SIGXCPU, SIGXFSZ].into_iter().for_each(catch);
    }

    pub fn catch_saves() {
        catch(SIGUSR1);
    }

    /// A signal that cannot be caught still ends the process, only abruptly.
    fn catch(signal: c_int) {
        static LISTENER: LazyLock<Option<Handle>> = LazyLock::new(listen);
        if !was_ignored(signal)
            && let Some(listener) = &*LISTENER
        {
            drop(listener.add_signal(signal));
        }
    }

    fn listen() -> Option<Handle> {
        let mut signals = Signals::new(std::iter::empty::<c_int>()).ok()?;
        let handle = signals.handle();
        spawn(move || signals.forever().for_each(act_on)).then_some(handle)
    }

    fn act_on(signal: c_int) {
        match signal {
            SIGINT => on_interrupt(),
            SIGUSR1 => {
                IS_SAVE_REQUESTED.store(true, Ordering::SeqCst);
                halt();
            }
            SIGXFSZ => {}
            _ => on_stop(),
        }
    }

    /// Only Linux tells this to safe code. Elsewhere a hang-up counts as ignored, which leaves it as `nohup` set it.
    fn was_ignored(signal: c_int) -> bool {
        static MASK: LazyLock<Option<u128>> = LazyLock::new(|| {
            let status = std::fs::read_to_string("/proc/self/status").ok()?;
            let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
            u128::from_str_radix(mask.trim(), 16).ok()
        });
        MASK.map_or(signal == SIGHUP, |mask| mask >> (signal - 1) & 1 == 1)
    }
}

#[cfg(not(unix))]
mod system {
    pub fn catch_stops() {
        // Without a handler Ctrl-C still ends the process, only abruptly.
        drop(ctrlc::set_handler(super::on_interrupt));
    }

    pub fn catch_saves() {}
}
