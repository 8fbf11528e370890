//! That threads really run, really roll back, and really stop.

use crate::harness::*;
use imminent_formalism::kernel::{Monitor, Stretch};
use imminent_formalism::*;
use imminent_optimistic::{Settings, Throttle};
use imminent_parallel::NodeSettings;
use std::collections::HashSet;
use std::sync::{Arc, Condvar, Mutex};
use std::thread::ThreadId;

/// Ticks with a period, adds up its input, and calls a hook of the test's in each internal transition.
#[derive(Clone)]
struct Ticker {
    period: Time,
    left: Time,
    sum: u64,
    lookahead: Time,
    hook: Arc<dyn Fn(Time, u64) + Send + Sync>,
}

ports!(Ticker { in IN: u64, out OUT: u64 });

fn ticker(period: u64, hook: impl Fn(Time, u64) + Send + Sync + 'static) -> Ticker {
    Ticker { period: period.into(), left: period.into(), sum: 0, lookahead: Time::ZERO, hook: Arc::new(hook) }
}

impl std::fmt::Debug for Ticker {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} with {} left", self.sum, self.left)
    }
}

impl Atomic for Ticker {
    fn time_advance(&self) -> Time {
        self.left
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, 1);
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        (self.hook)(cx.now(), self.sum);
        self.left = self.period;
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, _: &mut Context<'_>) {
        self.left -= elapsed;
        self.sum += bag.on(Self::IN).sum::<u64>();
    }

    fn lookahead(&self) -> Time {
        self.lookahead
    }
}

fn chain(tickers: Vec<Ticker>, is_ring: bool) -> Model {
    let (mut top, count) = (Coupled::new("top"), tickers.len());
    let children: Vec<_> =
        tickers.into_iter().enumerate().map(|(index, ticker)| top.add(format!("t{index}"), ticker)).collect();
    for from in 0..count - usize::from(!is_ring) {
        top.link(children[from].output(Ticker::OUT), children[(from + 1) % count].input(Ticker::IN));
    }
    Model::new(top).unwrap()
}

/// A value that threads can wait on.
#[derive(Default)]
struct Watched<T>(Mutex<T>, Condvar);

impl<T> Watched<T> {
    fn change(&self, change: impl FnOnce(&mut T)) {
        change(&mut self.0.lock().unwrap());
        self.1.notify_all();
    }

    fn wait_until(&self, holds: impl Fn(&T) -> bool) {
        drop(self.1.wait_while(self.0.lock().unwrap(), |value| !holds(value)));
    }
}

#[test]
fn two_transitions_of_one_step_run_on_two_threads_at_once() {
    without_hanging(|| {
        for kind in parallel().chain([Kind::Pool(None)]) {
            let threads = Arc::new(Watched::<HashSet<ThreadId>>::default());
            let seen = threads.clone();
            let meeting = ticker(1, move |_, _| {
                seen.change(|seen| _ = seen.insert(std::thread::current().id()));
                seen.wait_until(|seen| seen.len() > 1);
            });
            let mut top = Coupled::new("top");
            top.add_family("t", 2, move |_| meeting.clone());
            kernel(kind, &Model::new(top).unwrap(), 2).run(between(0, 2), &mut Vec::new()).unwrap();
            assert_eq!(threads.0.lock().unwrap().len(), 2, "{kind:?}");
        }
    });
}

/// The sender's first step waits until the receiver has gone past its second, so that its message is late.
fn straggling(receiver_hook: impl Fn(Time, u64) + Send + Sync + 'static) -> Model {
    let reached = Arc::new(Watched::<Time>::default());
    let watched = reached.clone();
    let sender = Ticker { left: Time::TICK, ..ticker(10, move |_, _| watched.wait_until(|&time| time.ticks() >= 20)) };
    let receiver = ticker(2, move |now, sum| {
        reached.change(|time| *time = now.max(*time));
        receiver_hook(now, sum);
    });
    chain(vec![sender, receiver], false)
}

#[test]
fn time_warp_rolls_back_and_drops_a_speculative_panic() {
    without_hanging(|| {
        let model = straggling(|now, sum| assert!(now.ticks() != 20 || sum == 2, "only speculation gets here"));
        let mut kernel = kernel(Kind::TimeWarp(Settings::default()), &model, 2);
        kernel.run(between(0, 25), &mut Vec::new()).unwrap();
        let counters = kernel.statistics().total();
        assert!(counters.rollbacks > 0 && counters.undone > 0 && counters.held_errors > 0, "{counters:?}");
        assert_eq!(format!("{:?}", kernel.state(AtomicId::new(1)).unwrap()), "3 with 2 left");
        assert_eq!(kernel.counts(), Counts { internal: 15, external: 3, confluent: 0 });
    });
}

#[test]
fn a_panic_gives_the_same_error_and_counts_on_every_kernel() {
    without_hanging(|| {
        let place = format!("{}:{}:", file!(), line!() + 1);
        let bomb = |at: u64| ticker(3, move |now, _| assert!(now.ticks() < at, "boom"));
        let model = chain(vec![ticker(1, |_, _| {}), bomb(900), bomb(600), bomb(600)], false);
        for kind in parallel().chain([Kind::Reference, Kind::Sequential]) {
            for threads in [1, 2, 3, 7] {
                let mut kernel = kernel(kind, &model, threads);
                let error = kernel.run(between(0, u64::MAX), &mut Vec::new()).unwrap_err();
                let expected = format!("top.t2 at time 600, microstep 0: panicked: boom (at {place}");
                assert!(error.to_string().starts_with(&expected), "{kind:?}: {error}");
                assert_eq!(kernel.counts(), Counts { internal: 599, external: 400, confluent: 597 }, "{kind:?}");
            }
        }
    });
}

#[test]
fn an_endless_run_streams_its_events_and_halts_at_one_instant() {
    struct Enough(Vec<Event>);
    impl Monitor for Enough {
        fn observe(&mut self, events: &[Event]) {
            self.0.observe(events);
        }
        fn wants_halt(&mut self) -> bool {
            !self.0.is_empty()
        }
    }
    without_hanging(|| {
        let model = chain(vec![ticker(1, |_, _| {}), ticker(1, |_, _| {})], false);
        for kind in parallel().chain([Kind::Sequential]) {
            let (mut kernel, mut monitor) = (kernel(kind, &model, 2), Enough(Vec::new()));
            let end =
                kernel.run(Stretch { interest: Interest::ACTIVITY, ..between(0, u64::MAX) }, &mut monitor).unwrap();
            let steps = end.time().ticks() - 1;
            assert_eq!(kernel.counts(), Counts { internal: steps, external: 0, confluent: steps }, "{kind:?}");
            assert_eq!((monitor.0.len() as u64, kernel.next_stamp()), (2 * steps, end), "{kind:?}");
        }
    });
}

#[test]
fn a_source_stays_within_the_memory_limit() {
    without_hanging(|| {
        let model = chain(vec![ticker(1, |_, _| {}), ticker(1, |_, _| std::thread::yield_now())], false);
        let (mut settings, mut unthrottled) = (NodeSettings::default(), Settings::default());
        (settings.memory_limit, settings.batch, unthrottled.throttle) = (16 << 10, 4, Throttle::None);
        for kind in partitioned().into_iter().chain([Kind::TimeWarp(unthrottled)]) {
            let mut kernel = kernel_with(kind, &model, 2, settings);
            kernel.run(between(0, 2000), &mut Vec::new()).unwrap();
            let source = &kernel.statistics().partitions[0];
            let held = source.peak_history_bytes + source.peak_lead_bytes;
            assert!((1..9 << 10).contains(&held), "{kind:?} held {held} bytes");
            assert_eq!(source.sent_to, [0, 1999], "{kind:?}");
        }
    });
}

#[test]
fn promises_widen_the_windows() {
    without_hanging(|| {
        // Only the slow tickers at the ends of each partition touch the cut; the busy ones feed them.
        let rounds = |kind, lookahead: u64| {
            let slow = Ticker { lookahead: lookahead.into(), ..ticker(100, |_, _| {}) };
            let busy = ticker(1, |_, _| {});
            let mut kernel = kernel(kind, &chain(vec![busy.clone(), slow.clone(), busy, slow], true), 2);
            kernel.run(between(0, 1000), &mut Vec::new()).unwrap();
            kernel.statistics().partitions[0].counters.window_rounds
        };
        for kind in [Kind::Lbts, Kind::Cmb, Kind::Glm] {
            let (without, with) = (rounds(kind, 0), rounds(kind, 50));
            assert!(without >= 500 && with <= 50, "{kind:?}: {without} rounds without a promise, {with} with one");
        }
    });
}

#[test]
fn atomics_that_cannot_reach_the_cut_do_not_narrow_the_windows() {
    without_hanging(|| {
        let mut top = Coupled::new("top");
        let names = ["busy", "left", "right", "busier"].map(|name| (name, if name.starts_with('b') { 1 } else { 100 }));
        let [_, left, right, _] = names.map(|(name, period)| top.add(name, ticker(period, |_, _| {})));
        top.link(left.output(Ticker::OUT), right.input(Ticker::IN));
        top.link(right.output(Ticker::OUT), left.input(Ticker::IN));
        let mut kernel = kernel(Kind::Glm, &Model::new(top).unwrap(), 2);
        kernel.run(between(0, 1000), &mut Vec::new()).unwrap();
        let rounds = kernel.statistics().partitions[0].counters.window_rounds;
        assert!((10..=40).contains(&rounds), "{rounds} rounds");
    });
}
