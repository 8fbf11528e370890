//! Whatever goes wrong on any rank, rank 0 gets one error and the ranks can go on to another simulation.

use crate::launch::{PROTOCOLS, on_ranks};
use crate::results::{assert_like_reference, outcome};
use crate::talker::{Flaw, INPUT, Parcel, Talker, ring};
use imminent::Cluster;
use imminent_formalism::{Codecs, Model, Payload, Time};
use imminent_runtime::{Allocator, Error, Kernel, Options, Run, Simulation};
use std::io::Write;

/// Of three talkers, each is on the rank of its number.
fn dealt(kernel: Kernel) -> Options {
    Options::from(kernel).allocator(Allocator::RoundRobin)
}

fn run(simulation: &mut Simulation) -> Result<(), Error> {
    simulation.run_until(10).map(drop)
}

#[track_caller]
fn assert_error<T>(cluster: &Cluster, result: Result<Option<T>, Error>, expected: &str) {
    match result {
        Err(error) => assert!(cluster.rank() == 0 && error.to_string().contains(expected), "{error}"),
        Ok(value) => assert!(cluster.rank() > 0 && value.is_none(), "rank 0 has no error with `{expected}`"),
    }
}

#[track_caller]
fn assert_fails_and_recovers(
    cluster: &mut Cluster,
    (model, options): (&Model, Options),
    work: impl FnOnce(&mut Simulation) -> Result<(), Error>,
    expected: &str,
) {
    let result = cluster.simulate(model, options, work);
    assert_error(cluster, result, expected);
    assert_like_reference(cluster, &ring(3, 1, &[]), Kernel::Lbts, |simulation| outcome(simulation, 3));
}

#[test]
fn a_models_error_is_the_references() {
    on_ranks(&[3], |mut cluster| {
        for (kernel, flaws) in PROTOCOLS.into_iter().zip([0, 1, 2, 1].map(|at| [(at, Flaw::Fails), (2, Flaw::Panics)]))
        {
            assert_like_reference(&mut cluster, &ring(3, 1, &flaws), dealt(kernel), |simulation| {
                outcome(simulation, 10).inspect(|(text, _)| assert!(text.contains("no more"), "{text}"))
            });
        }
        // Rank 0's own atomic 3 comes after rank 2's, and its atomic 0 before.
        for (own, first) in [(3, "top.talker(2)"), (0, "top.talker(0)")] {
            let model = ring(6, 1, &[own, 2, 4].map(|at| (at, Flaw::FailsToStart)));
            let expected = format!("{first} at time 0, microstep 0: no start");
            assert_fails_and_recovers(&mut cluster, (&model, dealt(Kernel::Glm)), run, &expected);
        }
        let (model, figures) = (ring(3, 1, &[(1, Flaw::PanicsInFigures)]), |s: &mut Simulation| s.figures().map(drop));
        let expected = "top.talker(1) at time 0, microstep 0: panicked: no figures";
        assert_fails_and_recovers(&mut cluster, (&model, dealt(Kernel::Glm)), figures, expected);
    });
}

#[test]
fn a_panic_outside_the_model_ends_the_run_with_large_batches_under_way() {
    on_ranks(&[3], |mut cluster| {
        for (kernel, rank) in PROTOCOLS.into_iter().zip([2, 0, 1, 2]) {
            let model = ring(3, 1 << 20, &[(rank, Flaw::SendsPoison)]);
            let expected = format!("rank {rank}: panicked: a poisoned parcel");
            assert_fails_and_recovers(&mut cluster, (&model, dealt(kernel)), run, &expected);
        }
    });
}

#[test]
fn only_what_travels_needs_a_codec() {
    on_ranks(&[3], |mut cluster| {
        let (mute, missing) = (ring(3, 1, &[]).with_codecs(Codecs::new().with::<Talker>()), "Parcel` has no codec");
        assert_fails_and_recovers(&mut cluster, (&mute, dealt(Kernel::Cmb)), run, missing);
        let give_input = |simulation: &mut Simulation| {
            simulation.inject_any(INPUT, Time::ZERO, Payload::new(Parcel(String::new())))?;
            simulation.run_until(1).map(drop)
        };
        assert_fails_and_recovers(&mut cluster, (&mute, dealt(Kernel::Cmb)), give_input, missing);

        let stateless = ring(3, 1, &[]).with_codecs(Codecs::new().with::<Parcel>());
        assert_like_reference(&mut cluster, &stateless, dealt(Kernel::TimeWarp), |simulation| {
            run(simulation)?;
            Ok((
                format!("{:?}", simulation.figures()?),
                simulation.write_checkpoint(Vec::new()).unwrap_err().to_string(),
            ))
        });
    });
}

#[test]
fn ranks_that_disagree_are_refused() {
    on_ranks(&[3], |mut cluster| {
        let (is_odd, plain) = (cluster.rank() == 2, dealt(Kernel::Glm));
        let differences = [
            (ring(4, 1, &[]), plain.clone(), "rank 2 has another model"),
            (ring(6, 2, &[]), plain.clone(), "rank 2 has another model"),
            (ring(6, 1, &[]), plain.clone().signature("v2"), "rank 2 has another model"),
            (ring(6, 1, &[]), plain.clone().kernel(Kernel::Cmb), "rank 2 has another kernel"),
            (ring(6, 1, &[]), plain.clone().seed(1), "rank 2 has another seed"),
            (ring(6, 1, &[]), plain.clone().allocator(Allocator::Block), "rank 2 has another allocation"),
            (ring(6, 1, &[]), plain.clone().kernel(Kernel::Pool), "rank 2: bad option: `pool` runs in one process"),
        ];
        for (model, options, expected) in differences {
            let (model, options) = if is_odd { (model, options) } else { (ring(6, 1, &[]), plain.clone()) };
            assert_fails_and_recovers(&mut cluster, (&model, options), run, expected);
        }

        let (model, file) = (ring(6, 1, &[]), tempfile::NamedTempFile::new().unwrap());
        let mut simulation = Simulation::new(&model, Kernel::Sequential).unwrap();
        simulation.run_until(if is_odd { 4 } else { 5 }).and_then(|_| simulation.save(file.path())).unwrap();
        let result = cluster.resume(&model, plain, file.path(), run);
        assert_error(&cluster, result, "rank 2 has another checkpoint than rank 0");
    });
}

#[test]
fn what_needs_the_whole_model_or_another_thread_is_refused() {
    on_ranks(&[2], |mut cluster| {
        let model = ring(4, 1, &[]);
        let mut refused = |work: fn(&mut Simulation) -> Result<(), Error>, expected| {
            assert_fails_and_recovers(&mut cluster, (&model, dealt(Kernel::Lbts)), work, expected);
        };
        refused(|s| s.run(Run::new().stop_when(1, |_| true)).map(drop), "cannot stop on a condition");
        refused(|s| s.switch(Kernel::Sequential), "cannot switch");
        refused(|s| std::thread::scope(|scope| scope.spawn(|| run(s)).join().unwrap()), "must stay on the thread");
        refused(|s| Simulation::new(s.model(), s.options()).map(drop), "one simulation at a time");
        assert!(Cluster::join().unwrap_err().to_string().contains("only once"));
    });
}

#[test]
fn a_checkpoint_that_cannot_be_written_loses_nothing() {
    on_ranks(&[3], |mut cluster| {
        assert_like_reference(&mut cluster, &ring(30_000, 1, &[]), dealt(Kernel::Lbts), |simulation| {
            let mut full = vec![0; 100_000];
            let error = simulation.write_checkpoint(full.as_mut_slice().by_ref()).unwrap_err();
            Ok((error.to_string(), outcome(simulation, 2)?))
        });
    });
}

#[test]
fn a_rank_that_leaves_ends_the_others() {
    on_ranks(&[3], |mut cluster| match cluster.rank() {
        1 => cluster.give_up("no such file"),
        _ => ["rank 1: no such file", "rank 1 has left the job"].into_iter().for_each(|expected| {
            let result = cluster.simulate(&ring(3, 1, &[]), Kernel::Glm, run);
            assert_error(&cluster, result, expected);
        }),
    });
}
