//! Ctrl-C, and the signals of schedulers.

use crate::support::{Folder, KERNELS, Running, eventually, in_time, joined};
use signal_hook::consts::{SIGHUP, SIGINT};
use std::io::Read;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// The command leaves alone what its parent ignores, as a background job or `nohup` makes these tests do.
/// A signal that is caught here is at its default there.
fn heed_signals() {
    for signal in [SIGINT, SIGHUP] {
        signal_hook::flag::register_conditional_default(signal, Arc::new(AtomicBool::new(true))).unwrap();
    }
}

fn signal(running: &Running, name: &str) {
    let line = format!("kill -s {name} {}", running.0.id());
    assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
}

#[test]
fn an_interrupt_flushes_and_saves_at_a_consistent_point() {
    heed_signals();
    for (kernel, name) in KERNELS.into_iter().zip(["INT", "TERM"].into_iter().cycle()) {
        let folder = Folder::with_large_ring();
        let line = format!("run ring.ma --kernel {kernel} --threads 3 --cells head --save saved --stats stats");
        let mut running = folder.start(&line, Stdio::null());
        eventually("the first rows", || folder.path("head").metadata().ok().filter(|file| file.len() > 0));
        signal(&running, name);
        assert_eq!(running.wait().code(), Some(130), "{}", folder.read("stderr"));

        let stats = folder.json("stats");
        assert_eq!(stats["stop_reason"], "cancelled");
        let end = stats["end_time"].as_f64().unwrap().ceil() + 1_000.0;
        let tail = folder.output(&format!("run ring.ma --resume saved --until {end} --cells -"));
        let whole = folder.output(&format!("run ring.ma --kernel sequential --until {end} --cells -"));
        assert!(joined(&folder.read("head"), &tail) == whole, "{kernel}");
    }
}

/// A run that is held up in its first instant, since that is more than a pipe holds and nobody reads the rest.
fn held_up(folder: &Folder) -> (Running, std::process::ChildStdout) {
    heed_signals();
    let mut running = folder.start("run life:size=150 --until inf --cells - --save saved -q", Stdio::piped());
    let mut pipe = running.0.stdout.take().unwrap();
    (running, in_time(move || pipe.read_exact(&mut [0]).map(|()| pipe)).unwrap())
}

#[test]
fn a_second_interrupt_ends_a_run_that_cannot_stop() {
    let folder = Folder::new();
    let (mut running, _pipe) = held_up(&folder);
    let status = eventually("the process to end", || {
        running.0.try_wait().unwrap().or_else(|| {
            signal(&running, "INT");
            None
        })
    });
    assert_eq!((status.code(), folder.path("saved").exists()), (Some(130), false));
}

#[test]
fn a_slow_stop_says_so_and_no_other_signal_abandons_its_checkpoint() {
    let folder = Folder::new();
    let (mut running, mut pipe) = held_up(&folder);
    signal(&running, "TERM");
    eventually("the notice", || folder.read("stderr").contains("waiting for the instant under way").then_some(()));
    ["TERM", "INT", "TERM"].iter().for_each(|name| signal(&running, name));
    in_time(move || std::io::copy(&mut pipe, &mut std::io::sink())).unwrap();
    assert_eq!((running.wait().code(), folder.path("saved").exists()), (Some(130), true));
}

#[test]
#[cfg(target_os = "linux")]
fn an_ignored_signal_stays_ignored_and_sigusr1_saves_and_goes_on() {
    let folder = Folder::new();
    let mut running = folder.start_shell("trap '' HUP INT; exec imminent run ring.ma --cells cells --save saved");
    eventually("the first rows", || folder.path("cells").metadata().ok().filter(|file| file.len() > 0));
    for saves in 1..=2 {
        ["HUP", "INT", "USR1"].iter().for_each(|name| signal(&running, name));
        eventually("a checkpoint", || {
            (folder.read("stderr").matches("Saved near time").count() == saves).then_some(())
        });
    }
    assert!(folder.path("saved").exists() && running.0.try_wait().unwrap().is_none());
    // The run has kept other runs off its files.
    assert!(std::fs::File::open(folder.path("cells")).unwrap().try_lock().is_err());
    signal(&running, "TERM");
    assert_eq!(running.wait().code(), Some(130));
}

#[test]
#[cfg(target_os = "linux")]
fn compare_takes_its_child_with_it() {
    let folder = Folder::new();
    let running = folder.start("compare ring.ma --kernel sequential", Stdio::null());
    let parent = format!("PPid:\t{}\n", running.0.id());
    let status = eventually("the child", || {
        let mut files = std::fs::read_dir("/proc").unwrap().flatten().map(|process| process.path().join("status"));
        files.find(|file| std::fs::read_to_string(file).is_ok_and(|status| status.contains(&parent)))
    });
    drop(running);
    let is_alive = || std::fs::read_to_string(&status).is_ok_and(|status| !status.contains("(zombie)"));
    eventually("the child to end", || (!is_alive()).then_some(()));
}
