//! Cadmium's scenarios with the rule `sir`: from the file to time 500, on one thread.

use criterion::{Criterion, SamplingMode};
use imminent_cadmium::{Scenario, UNIT, sir};
use imminent_runtime::{Kernel, Simulation};
use std::path::Path;

/// The second is Cadmium's own example. It is other people's file, so it lies outside the project.
const FILES: [(&str, &str); 2] =
    [("sir-100", "workloads/sir-100.json"), ("grid-sir", "../../shared/cadmium/sir/grid-sir.json")];

pub fn scenarios(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("scenario");
    group.sampling_mode(SamplingMode::Flat);
    for (name, file) in FILES {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
        if !path.exists() {
            eprintln!("SKIPPED: scenario/{name}. There is no {file}.");
            continue;
        }
        let run = || {
            let loaded = Scenario::read(&path).unwrap().load(&sir::rule()).unwrap();
            Simulation::new(&loaded.model, Kernel::Sequential).unwrap().run_until(500 * UNIT).unwrap()
        };
        group.bench_function(name, |bencher| bencher.iter(run));
    }
}
