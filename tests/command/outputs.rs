//! What `run` writes, and what it must leave alone.

use crate::support::{Folder, KERNELS, in_time};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

#[test]
fn cells_are_the_same_for_every_kernel_allocator_and_throttle() {
    let folder = Folder::new();
    folder.write("ring.par", "3 : ring(0,0)..(0,2)\n8 : ring(1,0)..(1,2)\n");
    let cells =
        |options: &str| folder.output(&format!("run ring.ma --events ring.ev --until 2000 --cells - {options}"));
    let expected = cells("--kernel reference");
    assert!(expected.starts_with("time_ms,space,cell,value\n0,ring,0:0,0\n0,ring,0:1,3\n"));
    assert!(expected.contains("\n280,ring,0:0,4\n") && expected.contains(",top,seen,"), "{expected}");
    let allocators =
        ["block", "round-robin", "depth-first", "breadth-first", "rows", "columns", "interleaved", "graph", "ring.par"];
    let throttles = ["none --memory-limit 1K", "lrfm --throttle-period 2 --throttle-limit 0", "grfm --pool-threads 2"];
    let settings = (KERNELS.iter().map(|kernel| format!("--kernel {kernel}")))
        .chain(allocators.map(|allocator| format!("--kernel cmb --allocate {allocator}")))
        .chain(throttles.map(|throttle| format!("--kernel timewarp --throttle {throttle}")));
    settings.for_each(|setting| assert_eq!(cells(&format!("--threads 3 {setting}")), expected, "{setting}"));
    assert_ne!(cells("--seed 1"), expected);
}

#[test]
fn a_partition_file_decides_the_partitions() {
    let folder = Folder::new();
    folder.write("ring.par", "0 : ring(0,0)\n4 : ring(0,1)..(0,2)\n9 : ring(1,0)..(1,2)\n");
    folder.output("run ring.ma --until 500 --kernel glm --allocate ring.par --stats stats");
    let stats = folder.json("stats");
    let sizes: Vec<_> = stats["partitions"].as_array().unwrap().iter().map(|partition| &partition["atomics"]).collect();
    assert_eq!(sizes, [1, 2, 3]);
}

#[test]
fn stats_hold_every_figure() {
    let folder = Folder::new();
    let ended = folder.run("run phold --until 20 --kernel glm --threads 2 --stats -").exits(0);
    let stats: serde_json::Value = serde_json::from_str(&ended.out).unwrap();
    assert_eq!(stats["model"]["events"], 157_545);
    assert_eq!([&stats["kernel"], &stats["stop_reason"]], ["glm", "until"]);
    assert_eq!([&stats["threads"], &stats["atomics"], &stats["rollbacks"], &stats["switches"]], [2, 1024, 0, 0]);
    let positive =
        "internal external setup_seconds run_seconds null_messages local_messages remote_messages efficiency";
    positive.split(' ').for_each(|key| assert!(stats[key].as_f64() > Some(0.0), "{key} in {stats:#}"));
    "confluent anti_messages blocked_seconds gvt_rounds"
        .split(' ')
        .for_each(|key| assert!(stats[key].is_number(), "{key}"));
    let manual = include_str!("../../docs/file-formats.md").replace('"', "`");
    stats
        .as_object()
        .unwrap()
        .keys()
        .for_each(|key| assert!(manual.contains(&format!("`{key}`")), "{key} is not in the manual"));
    assert_eq!(stats["peak_memory_bytes"].as_u64() > Some(1 << 20), cfg!(target_os = "linux"));
    assert!(ended.err.contains("157,545"), "the summary goes to standard error: {}", ended.err);
}

#[test]
fn nothing_reaches_standard_output_unasked_and_quiet_means_quiet() {
    let folder = Folder::new();
    let ended = folder.run("run table.json").exits(0);
    assert_eq!(ended.out, "");
    assert!(ended.err.contains("auto") && !ended.err.contains(['\r', '\x1b']), "{}", ended.err);
    assert_eq!(folder.run("run table.json --quiet").exits(0).err, "");
}

#[test]
fn pictures_are_written_with_the_palette_beside_the_model() {
    let folder = Folder::new();
    let line = "run ring.ma --until 1000 --gif ring.gif --png ring.png --html ring.html";
    folder.output(line);
    assert!(folder.read("ring.gif").starts_with("GIF89a"));
    assert!(folder.read("ring.png").contains("PNG\r\n"));
    let (plain, page) = (folder.read("ring.png"), folder.read("ring.html"));
    assert!(page.contains("<html") && page.contains("ring.ma"));
    folder.write("RING.PAL", "[0;3] 255 0 0\n[3;9] 0 0 255\n");
    folder.output(line);
    assert_ne!(folder.read("ring.png"), plain);
    folder.write("RING.PAL", "no palette");
    assert!(folder.run(line).exits(0).err.contains("warning: "));
    assert_eq!(folder.read("ring.png"), plain);
}

#[test]
fn no_output_overwrites_an_input_or_another_output() {
    let folder = Folder::new();
    folder.write("ring.par", "0 : ring\n");
    folder.write("ring.pal", "[0;9] 255 0 0\n");
    folder.output("run ring.ma --events ring.ev --until 100 --save saved");
    std::fs::hard_link(folder.path("ring.ma"), folder.path("alias")).unwrap();
    for input in ["ring.ma", "./ring.inc", "ring.val", "ring.ev", "ring.par", "ring.pal", "saved", "alias"] {
        let before = folder.read(input);
        for option in ["--trace", "--cells", "--stats", "--gif", "--save"] {
            let line = format!("run ring.ma -e ring.ev -a ring.par -u 200 --resume saved --png p {option} {input}");
            if (option, input) != ("--save", "saved") {
                assert!(folder.refusal(&line).contains("would overwrite the input"), "{line}");
                assert_eq!(folder.read(input), before);
            }
        }
    }
    assert!(folder.refusal("graph ring.ma --until 1 --output ring.val").contains("would overwrite"));
    for pair in ["--trace new --cells ./new", "--trace - --stats -", "--save new --html new"] {
        assert!(folder.refusal(&format!("run ring.ma --until 1 {pair}")).contains("would both write to"), "{pair}");
    }
    assert!(!folder.path("new").exists() && !folder.path("p").exists(), "a refusal leaves nothing behind");
}

#[test]
fn old_results_survive_a_run_that_cannot_start() {
    let folder = Folder::new();
    folder.write("broken.ma", "[top]\ncomponents : nothing\n");
    let old = "old results\n".repeat(1_000);
    folder.write("old", &old);
    for rest in [
        "broken.ma",
        "ring.ma --until x",
        "ring.ma --stats no/folder",
        "ring.ma --save no/folder",
        "ring.ma --resume ring.ev",
    ] {
        folder.refusal(&format!("run {rest} --trace old"));
        assert_eq!(folder.read("old"), old, "{rest}");
    }
    folder.output("run table.json --until 0 --trace old");
    assert_eq!(folder.read("old"), "time,microstep,model,event,value\n");
}

#[test]
fn a_closed_pipe_ends_an_endless_run_quietly() {
    let folder = Folder::with_large_ring();
    for kernel in KERNELS {
        let mut running = folder.start(&format!("run ring.ma --kernel {kernel} --threads 2 --cells -"), Stdio::piped());
        let pipe = BufReader::new(running.0.stdout.take().unwrap());
        assert_eq!(in_time(|| pipe.lines().next().unwrap().unwrap()), "time_ms,space,cell,value");
        assert_eq!((running.wait().code(), folder.read("stderr").as_str()), (Some(0), ""), "{kernel}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error_that_names_the_file() {
    let folder = Folder::new();
    for rest in [
        "--trace /dev/full",
        "--cells /dev/full",
        "-u 9 --cells /dev/full",
        "-u 9 --stats /dev/full",
        "-u 9 --gif /dev/full",
    ] {
        assert!(folder.run(&format!("run ring.ma {rest}")).exits(1).err.contains("cannot write `/dev/full`"), "{rest}");
    }
}
