//! Checkpoints that a released command wrote must still open, and lead to the traces that followed them then.

use crate::support::{Folder, KERNELS};
use std::path::Path;

#[test]
fn every_released_checkpoint_resumes_with_its_trace() {
    assert_resume("frozen/checkpoints");
}

/// They were saved at the same moments as those of version 1, so the same traces follow them.
#[test]
fn so_does_every_checkpoint_of_version_2() {
    assert_resume("tests/command/version-2");
}

fn assert_resume(checkpoints: &str) {
    let frozen = Path::new(env!("CARGO_MANIFEST_DIR")).join("frozen/checkpoints");
    let folder = Folder::new();
    for entry in std::fs::read_dir(&frozen).unwrap() {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), folder.path(entry.file_name().to_str().unwrap())).unwrap();
    }
    let cases = std::fs::read_to_string(frozen.join("cases.tsv")).unwrap();
    for case in cases.lines().skip(1) {
        let [name, model, _, until] = case.split('\t').collect::<Vec<_>>()[..] else { panic!("bad case: {case}") };
        let file = format!("{name}.checkpoint");
        std::fs::copy(Path::new(env!("CARGO_MANIFEST_DIR")).join(checkpoints).join(&file), folder.path(&file)).unwrap();
        let expected = std::fs::read_to_string(frozen.join(format!("{name}.csv"))).unwrap();
        for kernel in KERNELS {
            let line = format!("run {model} -q -k {kernel} -j 3 -u {until} --resume {name}.checkpoint --trace -");
            assert!(folder.run(&line).exits(0).out == expected, "{name} goes on differently on {kernel}");
        }
    }
}
