//! Units, arithmetic and the conversion from floats.

use imminent_formalism::{Atomic, Context, Model, Time, ports};
use imminent_kit::{DAY, HOUR, MINUTE, SECOND};
use imminent_runtime::{Kernel, Run, Simulation};

#[test]
fn times_scale_divide_and_sum() {
    assert_eq!(DAY.ticks(), 86_400_000_000_000);
    assert_eq!([1.5 * HOUR, HOUR * 1.5, 90 * MINUTE, MINUTE * 90, DAY / 16], [SECOND.times(5_400); 5]);
    assert_eq!(90 * MINUTE / HOUR, 1.5);
    assert_eq!((DAY + MINUTE) % HOUR, MINUTE);
    assert_eq!([HOUR, MINUTE].into_iter().sum::<Time>(), 61 * MINUTE);
    assert_eq!([MINUTE.saturating_sub(HOUR), HOUR.saturating_sub(MINUTE)], [Time::ZERO, 59 * MINUTE]);
    assert_eq!([Time::INFINITY * 2, Time::INFINITY * 0.5, Time::INFINITY / 2], [Time::INFINITY; 3]);
    assert_eq!([DAY.checked_mul(1 << 20), Time::INFINITY.checked_mul(0)], [None, None]);
}

#[test]
fn floats_round_to_the_nearest_tick_or_are_refused() {
    let odd = (1 << 52) + 1;
    for (float, ticks) in [(-0.0, 0), (0.5f64.next_down(), 0), (0.5, 1), (2.49, 2), (odd as f64, odd)] {
        assert_eq!(Time::try_from(float), Ok(Time::new(ticks)));
    }
    assert_eq!(Time::from_f64(f64::INFINITY), Time::INFINITY);
    assert!(Time::from_f64((u64::MAX as f64).next_down()).is_finite());
    for float in [f64::NAN, -1e-9, f64::NEG_INFINITY, u64::MAX as f64, 1e30] {
        assert!(Time::try_from(float).is_err(), "{float}");
    }
}

#[test]
fn a_delay_that_is_no_time_fails_the_run_and_names_the_atomic() {
    #[derive(Clone, Debug)]
    struct Job(f64, Time);
    ports!(Job {});
    impl Atomic for Job {
        fn time_advance(&self) -> Time {
            self.1
        }
        fn internal(&mut self, cx: &mut Context<'_>) {
            self.1 = Time::from_f64(cx.rng().exponential(self.0));
        }
    }
    for mean in [f64::NAN, -20.0, 1e30] {
        let model = Model::of_atomic("job", Job(mean, Time::TICK)).unwrap();
        let error = Simulation::new(&model, Kernel::Sequential).unwrap().run(Run::new()).unwrap_err().to_string();
        assert!(error.starts_with("job at time 1") && error.contains("is not a time"), "{error}");
    }
}
