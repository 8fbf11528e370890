//! Ranks give the results of the reference.

use crate::launch::{PROTOCOLS, RANKS, on_ranks, over};
use crate::talker::ring;
use imminent::Cluster;
use imminent_cell::{CellsCsv, Layout, Loaded, Loader, examples, parse_time};
use imminent_conformance::Case;
use imminent_formalism::kernel::Input;
use imminent_formalism::{Event, Interest, Model, Rng, Time};
use imminent_models::table::{TableModel, TraceWriter};
use imminent_runtime::{Allocator, Cancel, Error, Kernel, Options, Run, Simulation, Stop, Throttle, observe};
use std::fs::read_to_string;
use std::path::Path;

fn inject(simulation: &mut Simulation, inputs: &[Input]) -> Result<(), Error> {
    inputs.iter().try_for_each(|input| simulation.inject_any(input.port, input.time, input.value.clone()))
}

fn events(simulation: &mut Simulation, interest: Interest, until: Time) -> Result<Vec<Event>, Error> {
    let mut events = Vec::new();
    let mut observer = observe::from_fn(interest, |_, event| {
        events.push(event.clone());
        Ok(())
    });
    simulation.run(Run::new().until(until).observe(&mut observer))?;
    drop(observer);
    Ok(events)
}

/// All that a simulation shows on its way to `until`, with a checkpoint at the end.
pub fn outcome(simulation: &mut Simulation, until: u64) -> Result<(String, Vec<u8>), Error> {
    let events = events(simulation, Interest::TRANSITIONS | Interest::OUTPUTS, Time::new(until));
    let ending = format!("{events:?}\n{:?} at {:?}", simulation.counts(), simulation.frontier());
    if let Err(Error::Model(_)) = events {
        return Ok((format!("{events:?} {:?}", simulation.counts()), Vec::new()));
    }
    let (figures, mut checkpoint) = (simulation.figures()?, Vec::new());
    simulation.write_checkpoint(&mut checkpoint)?;
    events.map(|_| (format!("{ending}\n{figures:?}, next {:?}", simulation.next_step()), checkpoint))
}

/// Does `work` on the ranks and on the reference, and compares what it returns.
pub fn assert_like_reference<T: PartialEq + std::fmt::Debug>(
    cluster: &mut Cluster,
    model: &Model,
    options: impl Into<Options>,
    mut work: impl FnMut(&mut Simulation) -> Result<T, Error>,
) {
    let options = options.into();
    if let Some(found) = cluster.simulate(model, options.clone(), &mut work).unwrap() {
        let mut reference = Simulation::new(model, options.clone().kernel(Kernel::Reference)).unwrap();
        assert_eq!(found, work(&mut reference).unwrap(), "{model:?} with {options:?}");
    }
}

fn sorted(trace: &str) -> Vec<&str> {
    let mut rows: Vec<_> = trace.lines().collect();
    rows.sort();
    rows
}

#[test]
fn table_cases_give_their_recorded_traces() {
    on_ranks(&RANKS, |mut cluster| {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("models/cases");
        let mut files: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        files.retain(|file| file.extension().is_some_and(|extension| extension == "json"));
        files.sort();
        assert_eq!(files.len(), 40);
        let mut fewest_atomics = usize::MAX;
        for file in files {
            let (table, recorded) = (TableModel::read(&file).unwrap(), read_to_string(file.with_extension("csv")));
            let (model, recorded) = (table.build().unwrap(), recorded.unwrap());
            fewest_atomics = fewest_atomics.min(model.atomic_count());
            for kernel in PROTOCOLS {
                assert_like_reference(&mut cluster, &model, kernel, |simulation| {
                    inject(simulation, &table.kernel_inputs())?;
                    let mut writer = TraceWriter::new(&model, Vec::new()).unwrap();
                    writer.write(&events(simulation, TraceWriter::interest(), table.end())?).unwrap();
                    let trace = String::from_utf8(writer.finish().unwrap()).unwrap();
                    assert!(sorted(&trace) == sorted(&recorded), "{} on {kernel}", file.display());
                    Ok(trace)
                });
            }
        }
        assert!(fewest_atomics < 2, "no case has more ranks than atomics");
    });
}

fn drawn_options(rng: &mut Rng) -> Options {
    let mut pick = |count: usize| rng.below(count as u64) as usize;
    let options = Options::new().allocator(Allocator::ALL[pick(Allocator::ALL.len())]).batch([1, 4, 256][pick(3)]);
    options.memory_limit([4 << 10, 256 << 20][pick(2)]).throttle([Throttle::None, Throttle::Adaptive][pick(2)])
}

#[test]
fn generated_models_run_in_pieces_as_on_the_reference() {
    on_ranks(&RANKS, |mut cluster| {
        let cases = std::env::var("IMMINENT_MPI_CASES").map_or(50, |cases| cases.parse().unwrap());
        let (mut rng, mut happened) = (Rng::new(7), [0; 3]);
        for index in 0..cases {
            let case = Case::generate_table(7, index);
            let (table, options) = (case.table().unwrap(), drawn_options(&mut rng));
            let (model, end) = (table.build().unwrap(), table.end().ticks());
            let pause = rng.below(end + 1);
            let (early, late): (Vec<_>, Vec<_>) =
                table.kernel_inputs().into_iter().partition(|input| input.time.ticks() <= pause);
            for kernel in PROTOCOLS.into_iter().chain([Kernel::Auto]) {
                assert_like_reference(&mut cluster, &model, options.clone().kernel(kernel), |simulation| {
                    inject(simulation, &early)?;
                    let first = outcome(simulation, pause)?;
                    inject(simulation, &late)?;
                    let (step, rest) = (simulation.step()?, outcome(simulation, end)?);
                    let statistics = simulation.statistics();
                    let counts = [statistics.rollbacks, statistics.anti_messages, statistics.null_messages];
                    happened.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
                    Ok((index, first, step, rest))
                });
            }
        }
        assert!(cluster.rank() > 0 || cluster.ranks() == 1 || !happened.contains(&0), "{happened:?}");
    });
}

fn assert_cells(cluster: &mut Cluster, loaded: &Loaded, until: &str, expected: &Path) {
    for kernel in PROTOCOLS {
        let run = cluster.simulate(&loaded.model, kernel, |simulation| {
            inject(simulation, &loaded.inputs)?;
            events(simulation, Layout::interest(), parse_time(until).unwrap())
        });
        if let Some(events) = run.unwrap() {
            let mut cells = CellsCsv::new(&loaded.layout, Vec::new());
            cells.write(&events).unwrap();
            assert!(cells.finish().unwrap() == std::fs::read(expected).unwrap(), "{} on {kernel}", expected.display());
        }
    }
}

#[test]
fn cell_examples_give_their_expected_cells() {
    on_ranks(&RANKS, |mut cluster| {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("cell/tests/expected");
        let cases = read_to_string(folder.join("cases.tsv")).unwrap();
        assert!(cases.lines().count() > examples::Example::all().len());
        for line in cases.lines().skip(1) {
            let [spec, until, cells] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
            let loaded = spec.parse::<examples::Spec>().unwrap().load().unwrap();
            assert_cells(&mut cluster, &loaded, until, &folder.join(cells));
        }
    });
}

#[test]
#[ignore = "needs the public CD++ models, in the folder IMMINENT_CDPP_CASES"]
fn public_cases_give_their_expected_cells() {
    on_ranks(&RANKS, |mut cluster| {
        let names = "life-ports maze traffic-monitor gas-hpp sort turing-machine-statevars crypto-encrypt \
                     path-planning dungeon-1 inventory-store";
        for name in names.split(' ') {
            let folder = Path::new(&std::env::var_os("IMMINENT_CDPP_CASES").unwrap()).join(name);
            let case: serde_json::Value = read_to_string(folder.join("case.json")).unwrap().parse().unwrap();
            let file = |key: &str| case[key].as_str().map(|name| folder.join(name));
            let loaded = file("events").into_iter().fold(Loader::new(), Loader::events).load(file("model").unwrap());
            assert_cells(&mut cluster, &loaded.unwrap(), case["until"].as_str().unwrap(), &folder.join("expected.csv"));
        }
    });
}

#[test]
fn batches_of_many_megabytes_cross_in_both_directions_at_once() {
    over(&["self,vader", "self,tcp"], &[2], |mut cluster| {
        for kernel in PROTOCOLS {
            assert_like_reference(&mut cluster, &ring(2, 13 << 20, &[]), kernel, |simulation| outcome(simulation, 4));
        }
    });
}

#[test]
fn figures_and_checkpoints_of_many_atomics_are_merged_in_order_of_position() {
    on_ranks(&[3], |mut cluster| {
        for allocator in [Allocator::RoundRobin, Allocator::Block] {
            let options = Options::from(Kernel::Glm).allocator(allocator).pool_threads(2).inline_threshold(0);
            assert_like_reference(&mut cluster, &ring(30_000, 1, &[]), options, |simulation| outcome(simulation, 2));
        }
    });
}

#[test]
fn a_checkpoint_of_one_process_resumes_on_any_number_of_ranks() {
    on_ranks(&[2, 5], |mut cluster| {
        let model = "phold:lps=64,remote=0.5".parse::<imminent_models::builtin::Spec>().unwrap().build().unwrap();
        let (unit, file) = (1_000_000_000, tempfile::NamedTempFile::new().unwrap());
        let mut reference = Simulation::new(&model, Kernel::Reference).unwrap();
        reference.run_until(3 * unit).and_then(|_| reference.save(file.path())).unwrap();
        let expected = outcome(&mut reference, 6 * unit).unwrap();
        for kernel in PROTOCOLS {
            let found = cluster.resume(&model, kernel, file.path(), |simulation| outcome(simulation, 6 * unit));
            assert!(found.unwrap() == (cluster.rank() == 0).then(|| expected.clone()), "{kernel}");
        }
    });
}

#[test]
fn a_cancelled_run_stops_all_ranks_at_one_instant() {
    on_ranks(&[3], |mut cluster| {
        for kernel in PROTOCOLS {
            let model = ring(6, 1, &[]);
            let stopped = cluster.simulate(&model, kernel, |simulation| {
                let cancel = Cancel::new();
                let mut observer = observe::from_fn(Interest::ACTIVITY, |_, event| {
                    (event.stamp.time().ticks() == 40).then(|| cancel.cancel());
                    Ok(())
                });
                assert_eq!(simulation.run(Run::new().cancel(&cancel).observe(&mut observer))?, Stop::Cancelled);
                Ok((simulation.now(), outcome(simulation, 0)?))
            });
            if let Some((now, found)) = stopped.unwrap() {
                let mut reference = Simulation::new(&model, Kernel::Reference).unwrap();
                reference.run_until(now).unwrap();
                assert!(now.ticks() > 40 && found == outcome(&mut reference, 0).unwrap(), "{kernel} at {now}");
            }
        }
    });
}
