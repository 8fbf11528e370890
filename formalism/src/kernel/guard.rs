//! Turns a panic into a value that says where it happened, without a word on standard error.

use serde::{Deserialize, Serialize};
use std::any::Any;
use std::backtrace::{Backtrace, BacktraceStatus};
use std::cell::Cell;
use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Once};

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
    /// Whether the panic that is unwinding has passed through [`model_code`].
    static LEFT_MODEL_CODE: Cell<bool> = const { Cell::new(false) };
    /// Only the hook is told the place of a panic, so it leaves it here for the catcher.
    static LATEST_SITE: Cell<Option<PanicSite>> = const { Cell::new(None) };
}

/// A panic that was caught.
#[derive(Clone, Debug)]
pub struct Panic {
    /// Its message.
    pub message: String,
    /// Where it happened, unless the program has since replaced the panic hook.
    pub site: Option<Box<PanicSite>>,
    /// Whether it came out of [`model_code`]. If not, a kernel that marks its calls has only itself to blame.
    pub is_from_model: bool,
}

/// Where a panic happened.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PanicSite {
    /// The file, line and column.
    pub location: String,
    /// The calls that led there, if `RUST_BACKTRACE` asks for them. It does not travel between processes.
    #[serde(skip)]
    pub backtrace: Option<Arc<Backtrace>>,
}

/// The calls that lead to a model differ from kernel to kernel, so they are not compared.
impl PartialEq for PanicSite {
    fn eq(&self, other: &PanicSite) -> bool {
        self.location == other.location
    }
}

impl Eq for PanicSite {}

impl fmt::Display for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.site {
            Some(site) => write!(f, "{} (at {})", self.message, site.location),
            None => f.write_str(&self.message),
        }
    }
}

/// Runs `work`, and returns the panic if there is one. Panics elsewhere still reach the previous hook.
#[inline]
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, Panic> {
    static HOOK: Once = Once::new();
    HOOK.call_once(install_hook);
    let was_catching = IS_CATCHING.replace(true);
    // A state that a panic left broken is never read: the run ends, or a rollback replaces it.
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(was_catching);
    result.map_err(describe)
}

/// Runs a function of the model, so that a panic in it is known to be the model's. It costs nothing otherwise.
#[inline(always)]
pub fn model_code<T>(function: impl FnOnce() -> T) -> T {
    struct MarkOnUnwind;

    impl Drop for MarkOnUnwind {
        #[cold]
        fn drop(&mut self) {
            LEFT_MODEL_CODE.set(true);
        }
    }

    let mark = MarkOnUnwind;
    let result = function();
    std::mem::forget(mark);
    result
}

/// Like [`catch_panic`], with the message and its place as one text.
#[inline]
pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_panic(work).map_err(|panic| panic.to_string())
}

#[cold]
fn describe(payload: Box<dyn Any + Send>) -> Panic {
    let message = match payload.downcast::<String>() {
        Ok(text) => *text,
        Err(other) => (*other.downcast_ref::<&str>().unwrap_or(&"a value that is not text")).to_owned(),
    };
    Panic { message, site: LATEST_SITE.take().map(Box::new), is_from_model: LEFT_MODEL_CODE.take() }
}

fn install_hook() {
    // A panic that aborts is never caught, so its message must reach the usual hook.
    if cfg!(panic = "abort") {
        return;
    }
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !IS_CATCHING.get() {
            return previous(info);
        }
        let backtrace = Backtrace::capture();
        let backtrace = (backtrace.status() == BacktraceStatus::Captured).then(|| Arc::new(backtrace));
        LATEST_SITE.set(info.location().map(|location| PanicSite { location: location.to_string(), backtrace }));
    }));
}
