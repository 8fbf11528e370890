//! Ctrl-C.

use crate::support::{Folder, KERNELS, Running, eventually, in_time, joined};
use std::io::Read;
use std::process::{Command, Stdio};

fn signal(running: &Running, name: &str) {
    let line = format!("kill -s {name} {}", running.0.id());
    assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
}

#[test]
fn an_interrupt_flushes_and_saves_at_a_consistent_point() {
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

#[test]
fn a_second_interrupt_ends_a_run_that_cannot_stop() {
    let folder = Folder::new();
    let mut running = folder.start("run life:size=200 --until inf --cells -", Stdio::piped());
    // Time 0 alone is more than the pipe holds, and nobody reads the rest.
    let mut pipe = running.0.stdout.take().unwrap();
    let _open = in_time(move || pipe.read_exact(&mut [0]).map(|()| pipe)).unwrap();
    // Signals that arrive together count as one.
    let status = eventually("the process to end", || {
        running.0.try_wait().unwrap().or_else(|| {
            signal(&running, "INT");
            None
        })
    });
    assert_eq!((status.code(), folder.read("stderr").as_str()), (Some(130), ""));
}
