//! Where runs stop, and why.

use crate::mesh::*;
use imminent_formalism::*;
use imminent_runtime::observe::{self, Collect};
use imminent_runtime::{Cancel, Error, Injection, Kernel, Options, Run, Simulation, Stop};
use std::sync::mpsc;
use std::time::{Duration, Instant};

#[test]
fn no_result_depends_on_the_kernel_or_on_slicing() {
    within_a_minute(|| {
        let mesh = mesh(25);
        for (until, stop) in [(33, Stop::Until), (5_000, Stop::Idle), (u64::MAX, Stop::Idle)] {
            let mut reference = mesh.start(on(Kernel::Reference));
            let expected = (traced(&mut reference, Run::new().until(until)), ending(&reference));
            assert_eq!(expected.0.0, stop);
            for options in every_kernel() {
                let runs = [
                    Run::new(),
                    Run::new().cancel(&Cancel::new()),
                    Run::new().every(7, |_| Ok(())),
                    Run::new().every_wall(Duration::ZERO, |_| Ok(())),
                    Run::new().stop_when(4, |_| false),
                    Run::new().steps(u64::MAX),
                ];
                for (index, run) in runs.into_iter().enumerate() {
                    let mut simulation = mesh.start(options.clone());
                    let found = (traced(&mut simulation, run.until(until)), ending(&simulation));
                    assert_eq!(found, expected, "{options:?}, run {index}");
                }
            }
        }
    });
}

#[test]
fn an_idle_run_stands_at_its_end_time_or_after_its_last_step() {
    let (mesh, mut events) = (mesh(20), Vec::<Event>::new());
    let mut simulation = mesh.start(Kernel::Sequential);
    assert_eq!(simulation.run(Run::new().observe(&mut events)).unwrap(), Stop::Idle);
    assert_eq!(simulation.frontier(), events.last().unwrap().stamp.next_instant());
    assert_eq!((simulation.run_until(900).unwrap(), simulation.now()), (Stop::Idle, Time::new(900)));
    assert_eq!((simulation.run_until(5).unwrap(), simulation.now()), (Stop::Idle, Time::new(900)));
    assert_eq!(simulation.step().unwrap(), None);
}

#[test]
fn an_input_can_follow_the_last_step_at_once() {
    within_a_minute(|| {
        let mesh = mesh(10);
        let endings = every_kernel().map(|options| {
            let mut simulation = mesh.start(options);
            simulation.run(Run::new()).unwrap();
            let before = simulation.counts().external;
            simulation.inject(mesh.input, simulation.now(), 9).unwrap();
            simulation.run(Run::new()).unwrap();
            assert_eq!(simulation.counts().external, before + 1);
            ending(&simulation)
        });
        endings.reduce(|first, other| if first == other { first } else { panic!("{first} is not {other}") });
    });
}

#[test]
fn steps_are_those_of_the_trace() {
    within_a_minute(|| {
        let (mesh, mut events) = (mesh(6), Vec::<Event>::new());
        mesh.start(on(Kernel::Reference)).run(Run::new().observe(&mut events)).unwrap();
        let mut stamps: Vec<Stamp> = events.iter().map(|event| event.stamp).collect();
        stamps.dedup();
        assert!(stamps.iter().any(|stamp| stamp.microstep() > 0));
        for options in every_kernel() {
            let mut simulation = mesh.start(options);
            assert_eq!(simulation.run(Run::new().steps(0)).unwrap(), Stop::Steps);
            assert_eq!(simulation.run(Run::new().steps(3)).unwrap(), Stop::Steps);
            assert_eq!(std::iter::from_fn(|| simulation.step().unwrap()).collect::<Vec<_>>(), stamps[3..]);
        }
    });
}

#[test]
fn a_condition_stops_at_the_first_multiple_at_which_it_holds() {
    within_a_minute(|| {
        let (mesh, mut events) = (mesh(8), Vec::<Event>::new());
        mesh.start(on(Kernel::Reference)).run(Run::new().observe(&mut events)).unwrap();
        let spent = |event: &&Event| event.value.get::<Node>().is_some_and(|node| node.budget == 0);
        let first = events.iter().find(spent).unwrap().stamp.time().ticks();
        for (options, period) in every_kernel().flat_map(|options| [1, 6, 1000].map(|period| (options.clone(), period)))
        {
            let mut simulation = mesh.start(options);
            for _ in 0..2 {
                let run =
                    Run::new().stop_when(period, |states| states.members(mesh.nodes).any(|node| node.budget == 0));
                assert_eq!(simulation.run(run).unwrap(), Stop::Condition);
                assert_eq!(simulation.now().ticks(), (first / period + 1) * period);
            }
        }
    });
}

#[test]
fn a_condition_is_not_asked_while_nothing_happens() {
    within_a_minute(|| {
        let (mesh, mut asked) = (mesh(0), 0);
        let mut simulation = Simulation::new(&mesh.model, Kernel::Sequential).unwrap();
        simulation.inject(mesh.input, 1 << 50, 1).unwrap();
        let count = |_: &imminent_runtime::States<'_>| {
            asked += 1;
            false
        };
        assert_eq!(simulation.run(Run::new().stop_when(1, count)).unwrap(), Stop::Idle);
        assert_eq!(asked, 2);
    });
}

#[test]
fn actions_come_at_the_same_times_however_a_run_is_split() {
    let (mesh, mut times) = (mesh(100), Vec::new());
    let mut simulation = mesh.start(Kernel::Sequential);
    for until in [9, 20, 20, 41] {
        let note = |simulation: &mut Simulation| {
            times.push(simulation.now().ticks());
            Ok(())
        };
        simulation.run(Run::new().until(until).every(10, note)).unwrap();
    }
    assert_eq!(times, [10, 20, 30, 40]);
}

#[test]
fn a_cancelled_run_goes_on_to_the_same_end() {
    within_a_minute(|| {
        let mesh = mesh(u32::MAX);
        for options in every_kernel() {
            let (mut simulation, cancel, (seen, wait)) = (mesh.start(options), Cancel::new(), mpsc::channel());
            let flag = cancel.clone();
            std::thread::spawn(move || wait.recv().map(|()| flag.cancel()));
            let mut signal = observe::from_fn(Interest::OUTPUTS, |_, _| seen.send(()).or(Ok(())));
            assert_eq!(simulation.run(Run::new().cancel(&cancel).observe(&mut signal)).unwrap(), Stop::Cancelled);
            assert_eq!(simulation.frontier().microstep(), 0);

            let (mut unbroken, end) = (mesh.start(on(Kernel::Sequential)), simulation.now() + Time::new(20));
            unbroken.run_until(end).unwrap();
            simulation.run_until(end).unwrap();
            assert_eq!(ending(&simulation), ending(&unbroken));
        }
    });
}

#[test]
fn bad_inputs_are_refused_with_the_reason() {
    let (mesh, other) = (mesh(9), mesh(9));
    let mut simulation = mesh.start(Kernel::Sequential);
    simulation.step().unwrap();
    let refusals = [
        simulation.inject(mesh.input, 0, 1),
        simulation.inject(mesh.input, Time::INFINITY, 1),
        simulation.inject(other.input, 5, 1),
        simulation.inject_any(mesh.input.id(), Time::new(5), Payload::new(true)),
        simulation.inject_any(PortId::new(1), Time::new(5), Payload::new(1u64)),
    ];
    let expected = [
        "bad input: top.in: the instant 0 has begun; the first that has not is 1",
        "bad input: top.in: the time is infinite",
        "bad input: the port is not an input of `top`",
        "bad input: top.in: it takes u64, not bool",
        "bad input: `top` has no input number 1",
    ];
    assert_eq!(refusals.map(|refusal| refusal.unwrap_err().to_string()), expected);
    simulation.inject(mesh.input, 1, 1).unwrap();
}

#[test]
fn bad_options_are_refused() {
    let (mesh, channel) = (mesh(1), mpsc::channel().1);
    let glm = || on(Kernel::Glm);
    for options in [glm().threads(0), glm().pool_threads(0), glm().microstep_limit(0), glm().allocate_with(|_, _| 3)] {
        assert!(matches!(Simulation::new(&mesh.model, options), Err(Error::Options(_))));
    }
    for run in [Run::new().every(0, |_| Ok(())), Run::new().pace(f64::NAN), Run::new().inputs_from(&channel)] {
        assert!(matches!(mesh.start(Options::new()).run(run), Err(Error::Options(_))));
    }
}

#[test]
fn a_models_error_ends_the_simulation_in_the_same_way_on_every_kernel() {
    within_a_minute(|| {
        let results = every_kernel().map(|options| {
            let (mut simulation, mut events) = (mesh(50).start(options.microstep_limit(2)), Vec::<Event>::new());
            let Err(Error::Model(error)) = simulation.run(Run::new().observe(&mut events)) else { panic!("no error") };
            assert!(matches!(simulation.run_until(999), Err(Error::Failed(_))));
            assert!(simulation.figures().is_err() && simulation.states().iter().next().is_none());
            assert!(simulation.write_checkpoint(Vec::new()).is_err() && simulation.switch(Kernel::Pool).is_err());
            (error, simulation.counts(), lines(&events))
        });
        let results: Vec<_> = results.collect();
        assert_eq!(results[0].0.cause, Cause::ZeroTimeLoop(2));
        results.iter().for_each(|result| assert_eq!(result, &results[0]));
    });
}

#[test]
fn a_paced_run_is_never_ahead_of_the_clock_and_takes_inputs_from_a_channel() {
    within_a_minute(|| {
        let (mesh, (sender, channel), start) = (mesh(5), mpsc::channel(), Instant::now());
        let (mut simulation, mut outputs) =
            (Simulation::new(&mesh.model, Kernel::Auto).unwrap(), Collect::new(mesh.output));
        let (mut sender, mut last) = (Some(sender), Time::ZERO);
        let mut watch = observe::from_fn(Interest::ACTIVITY, |_, event| {
            assert!(start.elapsed() >= Duration::from_millis(event.stamp.time().ticks()));
            last = event.stamp.time();
            Ok(())
        });
        // The model is idle long before time 60, so only the open channel keeps the run going.
        let send = |_: &mut Simulation| {
            sender.take().into_iter().for_each(|sender| sender.send(Injection::new(mesh.input, 5)).unwrap());
            Ok(())
        };
        let run = Run::new().pace(1e3).inputs_from(&channel).every(60, send).observe(&mut watch).observe(&mut outputs);
        assert_eq!(simulation.run(run).unwrap(), Stop::Idle);
        drop(watch);
        assert!(last >= Time::new(60));
        assert_eq!(outputs.take().len(), 5);
    });
}
