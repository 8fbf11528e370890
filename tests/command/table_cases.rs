//! The recorded traces of the table models, on every kernel.

use crate::support::{Folder, KERNELS, cases};
use std::fs;

/// The rows, with those of one microstep in a fixed order. Rows out of order in time stay out of order.
fn canonical(trace: &str) -> Vec<&str> {
    let mut rows: Vec<&str> = trace.lines().collect();
    rows.chunk_by_mut(|a, b| a.split(',').take(2).eq(b.split(',').take(2))).for_each(<[_]>::sort);
    rows
}

fn every_case_on(threads: usize) {
    let files = fs::read_dir(cases()).unwrap().map(|entry| entry.unwrap().path());
    let models: Vec<_> = files.filter(|path| path.extension().is_some_and(|found| found == "json")).collect();
    assert!(models.len() >= 40);
    let folder = Folder::new();
    for model in models {
        folder.write("case.json", fs::read(&model).unwrap());
        let recorded = fs::read_to_string(model.with_extension("csv")).unwrap();
        let traces = KERNELS
            .map(|kernel| folder.output(&format!("run case.json --kernel {kernel} --threads {threads} --trace -")));
        assert_eq!(canonical(&traces[0]), canonical(&recorded), "{model:?}");
        for (kernel, trace) in KERNELS.iter().zip(&traces) {
            assert_eq!(trace, &traces[0], "{model:?} on {kernel} with {threads} threads");
        }
    }
}

#[test]
fn every_kernel_gives_the_recorded_traces_on_1_thread() {
    every_case_on(1);
}

#[test]
fn every_kernel_gives_the_recorded_traces_on_2_threads() {
    every_case_on(2);
}

#[test]
fn every_kernel_gives_the_recorded_traces_on_3_threads() {
    every_case_on(3);
}

#[test]
fn every_kernel_gives_the_recorded_traces_on_7_threads() {
    every_case_on(7);
}
