//! The progress bar. It appears on a terminal only, and only once a run has lasted long enough to need it.

use super::units::{TimeUnit, show_rate};
use imminent_formalism::Time;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const DELAY: Duration = Duration::from_millis(300);
/// How often a run reports. Each report briefly stops the partitions.
pub const PERIOD: Duration = Duration::from_millis(200);
const STEPS: u64 = 1_000;

/// The bar on the screen, which other text must go around.
static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);

static IS_DISABLED: AtomicBool = AtomicBool::new(false);

/// Shows no progress from now on.
pub fn disable() {
    IS_DISABLED.store(true, Ordering::Relaxed);
}

fn shown() -> MutexGuard<'static, Option<ProgressBar>> {
    SHOWN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes the bar off the screen while `write` prints.
pub fn hidden_during<T>(write: impl FnOnce() -> T) -> T {
    let bar = shown().clone();
    match bar {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

/// Prints a line above the bar, if there is one.
pub fn announce(text: &str) {
    shown().iter().for_each(|bar| bar.println(text));
}

/// Shows how far one piece of work has come, until it is dropped.
pub struct Progress {
    label: String,
    start: Instant,
}

impl Progress {
    /// `None` unless somebody is there to watch.
    pub fn new(label: impl Into<String>) -> Option<Progress> {
        let is_watched = !IS_DISABLED.load(Ordering::Relaxed) && std::io::stderr().is_terminal();
        is_watched.then(|| Progress { label: label.into(), start: Instant::now() })
    }

    /// Shows a simulation that has come to `now` on its way over `span`, and its transitions if they are known.
    pub fn simulated(&self, unit: TimeUnit, span: [Time; 2], now: Time, transitions: Option<u64>) {
        let [from, until] = span;
        let done = |time: Time| time.ticks().saturating_sub(from.ticks()) as f64;
        let end = if until.is_finite() { format!(" of {}", unit.show(until)) } else { String::new() };
        let rate = transitions.map(|count| format!(", {}", show_rate(count, self.start.elapsed()))).unwrap_or_default();
        let fraction = until.is_finite().then(|| done(now) / done(until).max(1.0));
        self.show(fraction, format!("time {}{end}{rate}", unit.show(unit.floor(now))));
    }

    /// Shows the share of the work that is done, if it is known.
    pub fn show(&self, fraction: Option<f64>, mut message: String) {
        let elapsed = self.start.elapsed();
        if elapsed < DELAY {
            return;
        }
        let left =
            fraction.and_then(|done| Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 / done - 1.0)).ok());
        if let Some(left) = left {
            message += &format!(", {:#} left", HumanDuration(left));
        }
        let mut shown = shown();
        let bar = shown.get_or_insert_with(|| self.bar(fraction.is_some()));
        bar.set_position((fraction.unwrap_or(0.0) * STEPS as f64) as u64);
        bar.set_message(message);
    }

    /// Shows that work goes on, where nothing reports how far it has come.
    pub fn spin(&self, message: String) {
        let mut shown = shown();
        let bar = shown.get_or_insert_with(|| self.bar(false));
        bar.enable_steady_tick(PERIOD);
        bar.set_message(message);
    }

    fn bar(&self, has_end: bool) -> ProgressBar {
        let gauge = if has_end { "[{bar:16}]" } else { "{spinner}" };
        let style = ProgressStyle::with_template(&format!("{{prefix:>9.cyan.bold}} {gauge} {{wide_msg}}"));
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        ProgressBar::new(STEPS).with_style(style).with_prefix(self.label.clone())
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = shown().take() {
            bar.finish_and_clear();
        }
    }
}
