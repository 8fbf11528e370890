//! The harness against a kernel, and the mistakes that it reports.

use imminent_formalism::{Atomic, Bag, Cause, Context, Model, Outputs, Payload, Time, ports};
use imminent_kit::Harness;
use imminent_runtime::{Kernel, Simulation};

/// Notes every call, and waits for as long as its last input says.
#[derive(Clone, Debug, Default, PartialEq)]
struct Diary {
    advance: Time,
    lookahead: Time,
    calls: Vec<String>,
}
ports!(Diary { in WAIT: u64, in NOTE: u64, out CALLS: usize });

impl Atomic for Diary {
    fn time_advance(&self) -> Time {
        self.advance
    }
    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send_to(Self::CALLS, 7, self.calls.len());
    }
    fn internal(&mut self, cx: &mut Context<'_>) {
        self.calls.push(format!("internal at {}", cx.now()));
        self.advance = Time::new(10);
    }
    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.calls.push(format!("{bag:?} at {} after {elapsed}", cx.now()));
        for &ticks in bag.on(Self::WAIT) {
            self.advance = Time::new(ticks);
        }
    }
    fn lookahead(&self) -> Time {
        self.lookahead
    }
}

#[test]
fn it_makes_the_calls_that_the_reference_makes() -> Result<(), Cause> {
    let model = Model::of_atomic("diary", Diary::default()).unwrap();
    let mut simulation = Simulation::new(&model, Kernel::Reference).unwrap();
    let mut harness = Harness::new(Diary::default())?;
    for (time, wait) in [(0, 4), (4, 9), (7, 0), (40, u64::MAX), (55, 1)] {
        for (port, value) in [(Diary::NOTE, time), (Diary::WAIT, wait)] {
            harness.put(port, value);
            simulation.inject_any(port.id(), Time::new(time), Payload::new(value)).unwrap();
        }
        harness.deliver(time)?;
    }
    harness.run_until(66)?;
    simulation.run_until(66).unwrap();
    let (_, state) = simulation.states().iter().next().unwrap();
    assert_eq!(Some(harness.state()), state.get());
    assert_eq!(harness.sent_to(Diary::CALLS)[..2], [(Time::ZERO, Some(7), 0), (Time::new(4), Some(7), 2)]);
    assert_eq!((harness.sent(Diary::CALLS), harness.next_event()), (vec![], Time::new(66)));
    Ok(())
}

#[test]
fn it_checks_the_lookahead() -> Result<(), Cause> {
    let mut harness = Harness::new(Diary { advance: Time::INFINITY, lookahead: Time::new(5), calls: Vec::new() })?;
    assert_eq!(harness.fire()?, None);
    harness.input(0, Diary::WAIT, 20)?;
    assert!(matches!(harness.input(1, Diary::WAIT, 4), Err(Cause::BrokenPromise { .. })));
    Ok(())
}

#[test]
fn it_keeps_warnings_and_requests_and_ends_a_zero_time_loop() -> Result<(), Cause> {
    #[derive(Clone, Debug)]
    struct Restless;
    ports!(Restless {});
    impl Atomic for Restless {
        fn start(&mut self, cx: &mut Context<'_>) {
            cx.warn("restless");
            cx.request(3u8);
            cx.request("more".to_owned());
        }
        fn time_advance(&self) -> Time {
            Time::ZERO
        }
    }
    let mut harness = Harness::new(Restless)?;
    assert_eq!(harness.warnings(), ["restless"]);
    assert_eq!((harness.requests::<String>(), harness.requests::<u8>()), (vec!["more".to_owned()], vec![3]));
    assert!(matches!(harness.run_until(1), Err(Cause::ZeroTimeLoop(_))));
    Ok(())
}
