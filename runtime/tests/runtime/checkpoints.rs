//! Saving, resuming and refusing.

use crate::mesh::*;
use imminent_formalism::*;
use imminent_runtime::{CheckpointError, Error, Kernel, Options, Run, Simulation, driver};
use std::fs;
use std::io::Cursor;

fn saved(options: Options) -> Vec<u8> {
    let (mut simulation, mut bytes) = (mesh(30).start(options), Vec::new());
    simulation.run_until(21).unwrap();
    simulation.write_checkpoint(&mut bytes).unwrap();
    bytes
}

fn refusal(model: &Model, options: impl Into<Options>, bytes: &[u8]) -> CheckpointError {
    match Simulation::read_checkpoint(model, options, Cursor::new(bytes)) {
        Err(Error::Checkpoint { cause, .. }) => cause,
        other => panic!("not refused: {other:?}"),
    }
}

#[test]
fn every_kernel_writes_the_same_bytes_and_resumes_them_as_an_unbroken_run() {
    within_a_minute(|| {
        let (mesh, bytes) = (mesh(30), saved(on(Kernel::Reference)));
        let finish = |mut simulation: Simulation| {
            simulation.inject(mesh.input, 40, 5).unwrap();
            (traced(&mut simulation, Run::new()), ending(&simulation))
        };
        let mut unbroken = mesh.start(on(Kernel::Reference));
        unbroken.run_until(21).unwrap();
        let expected = finish(unbroken);
        for options in every_kernel() {
            assert_eq!(saved(options.clone()), bytes);
            let resumed = Simulation::read_checkpoint(&mesh.model, options.threads(2).seed(0), Cursor::new(&bytes));
            assert_eq!(finish(resumed.unwrap()), expected);
        }
    });
}

#[test]
fn every_truncation_and_every_changed_byte_is_refused_with_the_reason() {
    let (model, bytes) = (mesh(30).model, saved(on(Kernel::Sequential)));
    for at in 0..bytes.len() {
        assert!(matches!(refusal(&model, Kernel::Sequential, &bytes[..at]), CheckpointError::Truncated), "cut at {at}");
        let mut damaged = bytes.clone();
        damaged[at] ^= 4;
        match (at, refusal(&model, Kernel::Sequential, &damaged)) {
            (..8, CheckpointError::NotACheckpoint) | (8..12, CheckpointError::Newer(_)) => {}
            (12.., CheckpointError::Corrupt(_)) => {}
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn the_fingerprint_tells_models_apart() {
    let variant = |name: &'static str, count, budget, delay: u64, step: usize| {
        let mut top = Coupled::new("top");
        let nodes = top.add_family(name, count, move |_| Node::new(budget));
        top.link(nodes.output(Node::OUT), nodes.input(Node::IN))
            .delay(delay)
            .rule(Rule::each(move |node| [node + step]));
        driver::fingerprint(&Model::new(top).unwrap().with_codecs(Codecs::new().with::<Node>()), b"").unwrap()
    };
    let others =
        [variant("b", 4, 1, 1, 1), variant("a", 5, 1, 1, 1), variant("a", 4, 2, 1, 1), variant("a", 4, 1, 2, 1)];
    assert!(!others.contains(&variant("a", 4, 1, 1, 1)) && variant("a", 4, 1, 1, 2) != variant("a", 4, 1, 1, 1));

    let bytes = saved(on(Kernel::Sequential));
    assert!(matches!(refusal(&mesh(31).model, Kernel::Auto, &bytes), CheckpointError::Foreign { atomics: 9, .. }));
    assert!(matches!(refusal(&mesh(30).model, Options::new().signature("2"), &bytes), CheckpointError::Foreign { .. }));
}

#[test]
fn a_failed_save_names_the_cause_and_keeps_the_old_file_and_the_simulation() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.checkpoint");
    fs::write(&path, "old").unwrap();
    let mut simulation = Simulation::new(&mesh(3).model.with_codecs(Codecs::new()), Kernel::Sequential).unwrap();
    let error = simulation.save(&path).unwrap_err().to_string();
    assert!(error.contains("run.checkpoint: top.node(0): the type `runtime::mesh::Node` has no codec"), "{error}");
    assert_eq!((fs::read(&path).unwrap(), fs::read_dir(folder.path()).unwrap().count()), (b"old".to_vec(), 1));
    assert!(simulation.step().unwrap().is_some());

    let mut simulation = mesh(3).start(Kernel::Sequential);
    for path in [folder.path().to_owned(), folder.path().join("missing/run")] {
        assert!(matches!(simulation.save(&path), Err(Error::Checkpoint { cause: CheckpointError::Io(_), .. })));
        let error = Simulation::resume(simulation.model(), Kernel::Auto, &path).unwrap_err();
        assert!(matches!(error, Error::Checkpoint { path: Some(_), cause: CheckpointError::Io(_), .. }), "{error}");
    }
    assert!(simulation.write_checkpoint(&mut [0; 100][..]).is_err());
    assert!(simulation.step().unwrap().is_some());
}

#[test]
fn a_reader_can_keep_some_atomics_and_their_mail() {
    let (folder, model) = (tempfile::tempdir().unwrap(), mesh(30).model);
    let path = folder.path().join("run");
    fs::write(&path, saved(on(Kernel::Sequential))).unwrap();
    let entries = |keep: &dyn Fn(AtomicId) -> bool| {
        let rest = driver::read_part(&model, b"", &path, keep).unwrap();
        assert!(!rest.mail.is_empty() && rest.mail.iter().all(|mail| keep(mail.to)));
        driver::entries(&model, &rest).map(|entry| format!("{:?}", entry.unwrap())).collect::<Vec<_>>()
    };
    assert_eq!(entries(&|atomic| atomic.get() % 2 == 0), entries(&|_| true).into_iter().step_by(2).collect::<Vec<_>>());
}
