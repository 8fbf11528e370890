//! Kills a process while it saves checkpoints.

use crate::mesh::*;
use imminent_formalism::{Rng, Time};
use imminent_runtime::{Cancel, Kernel, Run, Simulation};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

const TEST: &str = "crash::a_process_killed_while_saving_leaves_a_file_that_resumes";
/// Set in the child, which is this same test, to the file to save.
const CHILD: &str = "IMMINENT_TEST_SAVE_TO";
const PATIENCE: Duration = Duration::from_secs(60);

/// Goes on from the file if there is one. It gives up in the end, in case the parent has died.
fn save_for_ever(path: &Path) {
    let (mesh, cancel) = (mesh(u32::MAX), Cancel::new());
    let mut simulation = match path.exists() {
        true => Simulation::resume(&mesh.model, on(Kernel::Sequential), path).unwrap(),
        false => mesh.start(on(Kernel::TimeWarp)),
    };
    let give_up = |_: &mut Simulation| {
        cancel.cancel();
        Ok(())
    };
    let run = Run::new().every(3, |simulation| simulation.save(path)).every_wall(PATIENCE, give_up).cancel(&cancel);
    simulation.run(run).unwrap();
}

#[test]
fn a_process_killed_while_saving_leaves_a_file_that_resumes() {
    if let Some(path) = env::var_os(CHILD) {
        return save_for_ever(path.as_ref());
    }
    let (folder, mesh, mut rng) = (tempfile::tempdir().unwrap(), mesh(u32::MAX), Rng::new(3));
    let path = folder.path().join("run");
    // A kill in the middle of a save leaves its draft behind.
    let kills_within_a_save = || fs::read_dir(folder.path()).unwrap().count().saturating_sub(1);
    let mut kills = 0;
    while kills < 20 || kills_within_a_save() < 5 {
        assert!(kills < 500, "too few kills came in the middle of a save");
        let (before, start) = (fs::read(&path).ok(), Instant::now());
        let mut command = Command::new(env::current_exe().unwrap());
        let mut child = command.args(["--exact", TEST]).env(CHILD, &path).stdout(Stdio::null()).spawn().unwrap();
        while fs::read(&path).ok() == before && start.elapsed() < PATIENCE {
            thread::sleep(Duration::from_millis(1));
        }
        thread::sleep(Duration::from_micros(rng.below(5_000)));
        let was_running = child.try_wait().unwrap().is_none();
        child.kill().and_then(|()| child.wait()).unwrap();
        assert!(was_running);
        kills += 1;

        let mut resumed = Simulation::resume(&mesh.model, on(Kernel::Sequential), &path).unwrap();
        let (mut unbroken, end) = (mesh.start(on(Kernel::Sequential)), resumed.now() + Time::new(30));
        unbroken.run_until(resumed.now()).unwrap();
        assert_eq!(traced(&mut resumed, Run::new().until(end)), traced(&mut unbroken, Run::new().until(end)));
        assert_eq!(ending(&resumed), ending(&unbroken));
    }
}
