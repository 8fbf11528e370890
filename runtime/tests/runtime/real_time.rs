//! Runs that go on while nothing is scheduled, and pacing. A busy machine can only make a run later, so these tests
//! assert only that none is early.

use crate::mesh::*;
use imminent_formalism::*;
use imminent_runtime::{Cancel, Kernel, Pace, Run, Simulation, Stop};
use std::thread::sleep;
use std::time::{Duration, Instant};

/// Acts once in each period, and takes this many milliseconds over it.
#[derive(Clone, Debug)]
struct Clock(Time, u64);
ports!(Clock {});

impl Atomic for Clock {
    fn time_advance(&self) -> Time {
        self.0
    }
    fn internal(&mut self, _: &mut Context<'_>) {
        sleep(Duration::from_millis(self.1));
    }
}

fn start(clock: Clock) -> Simulation {
    Simulation::new(&Model::of_atomic("clock", clock).unwrap(), Kernel::Sequential).unwrap()
}

#[test]
fn actions_go_on_through_idle_times_only_if_asked() {
    within_a_minute(|| {
        let mesh = mesh(0);
        for options in every_kernel() {
            let outcome = |run: Run<'static>| {
                let mut simulation = Simulation::new(&mesh.model, options.clone()).unwrap();
                let input = mesh.input;
                let run = run.until(100).every(10, move |simulation| simulation.inject(input, simulation.now(), 1));
                (simulation.run(run).unwrap(), simulation.now().ticks(), simulation.counts().external)
            };
            assert_eq!(outcome(Run::new()), (Stop::Idle, 100, 0));
            assert_eq!(outcome(Run::new().through_idle()), (Stop::Until, 100, 9));
        }
    });
}

#[test]
fn a_run_with_nothing_to_wait_for_still_ends_idle() {
    within_a_minute(|| {
        let cancel = Cancel::new();
        let runs =
            [Run::new(), Run::new().pace(1.0), Run::new().cancel(&cancel).every_wall(Duration::ZERO, |_| Ok(()))];
        for run in runs {
            let mut simulation = start(Clock(Time::INFINITY, 0));
            assert_eq!((simulation.run(run.through_idle()).unwrap(), simulation.now()), (Stop::Idle, Time::ZERO));
        }
    });
}

#[test]
fn frames_keep_the_pace_whatever_is_scheduled() {
    within_a_minute(|| {
        for period in [Time::new(10), Time::new(5_000), Time::INFINITY] {
            let (mut simulation, pace, began) = (start(Clock(period, 0)), Pace::new(1e3), Instant::now());
            for end in [20, 40, 60] {
                assert_eq!(simulation.run(Run::new().until(end).paced_by(&pace).through_idle()).unwrap(), Stop::Until);
                assert!(began.elapsed() >= Duration::from_millis(end));
            }
        }
    });
}

#[test]
fn the_time_between_runs_counts_and_a_slow_model_lags() {
    within_a_minute(|| {
        let (mut simulation, pace) = (start(Clock(Time::new(10), 0)), Pace::new(1e3));
        simulation.run(Run::new().until(10).paced_by(&pace)).unwrap();
        sleep(Duration::from_millis(50));
        simulation.run(Run::new().until(20).paced_by(&pace)).unwrap();
        assert!(pace.lag() >= Duration::from_millis(40) && pace.greatest_lag() >= Duration::from_millis(50));

        let (mut simulation, pace) = (start(Clock(Time::new(10), 30)), Pace::new(1e3));
        simulation.run(Run::new().until(40).paced_by(&pace)).unwrap();
        assert!(pace.lag() >= Duration::from_millis(60), "three transitions of 30 ms follow 10 ms of waiting");
    });
}

#[test]
fn the_time_of_a_waiting_run_follows_the_clock() {
    within_a_minute(|| {
        let (mut simulation, cancel, began) = (start(Clock(Time::INFINITY, 0)), Cancel::new(), Instant::now());
        let watch = |simulation: &mut Simulation| {
            assert!(Duration::from_millis(simulation.now().ticks()) <= began.elapsed());
            if simulation.now() >= Time::new(30) {
                cancel.cancel();
            }
            Ok(())
        };
        let run = Run::new().pace(1e3).through_idle().cancel(&cancel).every_wall(Duration::ZERO, watch);
        assert_eq!(simulation.run(run).unwrap(), Stop::Cancelled);
    });
}
