//! `--continue`, and what becomes of the files of earlier runs.

use crate::kills;
use crate::support::{Folder, in_time, joined};
use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Stdio;

#[test]
fn a_run_that_is_killed_at_random_moments_ends_as_an_unbroken_one() {
    kills::campaign(&kills::threads(), 24);
}

#[test]
fn a_finished_run_is_left_as_it_is_and_goes_on_to_a_later_end() {
    let folder = Folder::new();
    let line = "run ring.ma -e ring.ev --trace trace --cells cells --gif film.gif --continue saved --until";
    folder.output(&format!("{line} 700"));
    let files = || ["trace", "cells", "film.gif", "saved"].map(|name| fs::read(folder.path(name)).unwrap());
    let first = files();
    assert_eq!(folder.run(&format!("{line} 700 -q")).exits(0).err, "");
    assert!(files() == first);

    let later = folder.run(&format!("{line} 2000")).exits(0).err;
    assert!(later.contains("`film.gif` (--gif) does not cover the whole run"), "{later}");
    assert_eq!(fs::read(folder.path("film.earlier-1.gif")).unwrap(), first[2]);
    for table in ["trace", "cells"] {
        assert_eq!(folder.read(table), folder.output(&format!("run ring.ma -e ring.ev --until 2000 --{table} -")));
    }
}

#[test]
fn outputs_that_do_not_fit_the_checkpoint_are_refused_and_left_alone() {
    let folder = Folder::new();
    folder.output("run table.json --until 20 --trace trace --continue saved");
    let (trace, saved) = (folder.read("trace"), folder.read("saved"));
    folder.write("short", &trace[..40]);
    folder.write("edited", trace.replacen("internal", "external", 1));
    let refusals = [
        ("--trace short", "`short` (--trace) has 40 of the"),
        ("--trace gone", "`gone` (--trace) has 0 of the"),
        ("--trace edited", "does not hold the rows that lead up to the checkpoint"),
        (
            "--trace trace --trace-format jsonl",
            "with `--trace-format csv`, and cannot go on with `--trace-format jsonl`",
        ),
        ("--trace trace --only top", "cannot go on with `--trace-format csv --only top`"),
        ("--trace -", "rows cannot be taken back from standard output"),
        ("--quiet", "the file of --trace would be left short"),
        ("--trace trace --seed 3", "has the seed 0, not 3"),
        ("--trace trace --until 10", "past the end of the run"),
    ];
    for (options, reason) in refusals {
        let error = folder.refusal(&format!("run table.json --continue saved {options}"));
        assert!(error.starts_with("error: --continue: ") && error.contains(reason), "{error}");
    }
    assert!(folder.refusal("run phold --continue saved --trace trace").contains("saved from a table model"));
    assert_eq!([folder.read("trace"), folder.read("saved"), folder.read("short")], [&trace, &saved, &trace[..40]]);
    assert!(!folder.path("gone").exists());

    folder.output("run table.json --until 20 --continue bare");
    assert!(folder.refusal("run table.json --continue bare --trace trace").contains("no file for --trace"));
}

#[test]
fn rows_that_this_run_would_not_write_again_are_set_aside() {
    let folder = Folder::new();
    let whole = folder.output("run table.json --trace -");
    folder.output("run table.json --until 20 --trace t.csv --save saved");
    let said = folder.run("run table.json --trace t.csv --resume saved --quiet").exits(0).err;
    assert_eq!(said, "warning: `t.csv` held the rows of an earlier run, and is set aside as `t.earlier-1.csv`\n");
    let later = folder.read("t.csv");
    assert_eq!(joined(&folder.read("t.earlier-1.csv"), &later), whole);

    folder.output("run table.json --trace t.csv --continue mistyped");
    assert_eq!([folder.read("t.csv"), folder.read("t.earlier-2.csv")], [whole, later]);
}

#[test]
fn a_save_sets_aside_all_but_an_earlier_point_of_the_same_run() {
    let cases = [
        ("table.json --until 30", None),
        ("table.json --until 20", None),
        ("table.json --until 10", Some("a later checkpoint")),
        ("table.json --until 30 --checkpoint-every 5", Some("a later checkpoint")),
        ("table.json --until 30 --seed 1", Some("a checkpoint with another seed")),
        ("ring.ma --until 30", Some("another model's checkpoint")),
    ];
    for (run, what) in cases {
        let folder = Folder::new();
        folder.output("run table.json --until 20 --save saved");
        let old = fs::read(folder.path("saved")).unwrap();
        let said = folder.run(&format!("run {run} --save saved --quiet")).exits(0).err;
        let warning = what.map(|what| format!("warning: `saved` held {what}, and is set aside as `saved.earlier-1`\n"));
        assert_eq!(said, warning.unwrap_or_default());
        assert_eq!(fs::read(folder.path("saved.earlier-1")).ok(), what.map(|_| old));
    }
}

#[test]
fn a_read_only_file_is_refused_and_a_dangling_link_is_followed() {
    let folder = Folder::new();
    folder.write("kept", "results");
    fs::set_permissions(folder.path("kept"), fs::Permissions::from_mode(0o444)).unwrap();
    for option in ["--save", "--continue", "--trace", "--stats"] {
        assert!(folder.refusal(&format!("run table.json {option} kept")).contains("the file is read-only"));
        let [link, target] = ["link", "target"].map(|name| format!("{name}{option}"));
        symlink(&target, folder.path(&link)).unwrap();
        folder.output(&format!("run table.json {option} {link}"));
        assert!(folder.path(&link).is_symlink() && !folder.read(&target).is_empty(), "{option}");
    }
    assert_eq!(folder.read("kept"), "results");
}

#[test]
fn a_stream_that_the_shell_has_opened_is_never_emptied_or_shared() {
    let folder = Folder::new();
    for redirected in ["/dev/stdout >>", "/dev/fd/1 >>", "/dev/stderr 2>>", "/dev/fd/3 3>>", "log >>"] {
        for option in ["--stats", "--trace", "--save"] {
            folder.write("log", "earlier\n");
            folder.shell(&format!("imminent run table.json -q {option} {redirected} log")).exits(0);
            assert!(folder.read("log").starts_with("earlier\n") && folder.read("log").len() > 100, "{redirected}");
        }
    }
    for pair in ["/dev/fd/1 --stats -", "/dev/fd/1 --stats /dev/stdout > /dev/null", "- --stats log >> log"] {
        let error = folder.shell(&format!("imminent run table.json --trace {pair}")).exits(2).err;
        assert!(error.contains("would both write to standard output"), "{error}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_whose_threads_cannot_start_leaves_its_outputs_alone() {
    let folder = Folder::new();
    let outputs = ["trace", "cells", "png", "stats", "save"];
    outputs.iter().for_each(|name| folder.write(name, "old results"));
    let options = outputs.map(|name| format!("--{name} {name}")).join(" ");
    // No stack of this size can be mapped.
    let line = format!("RUST_MIN_STACK={} imminent run life:size=8 -k glm -j 4 {options}", 1u64 << 60);
    assert!(folder.shell(&line).exits(1).err.contains("thread"));
    outputs.iter().for_each(|name| assert_eq!(folder.read(name), "old results", "{name}"));
}

/// Runs `line`, reads one row of its standard output, and closes that.
fn into_head(folder: &Folder, line: &str) -> Option<i32> {
    let mut running = folder.start(line, Stdio::piped());
    let pipe = BufReader::new(running.0.stdout.take().unwrap());
    in_time(|| pipe.lines().next().unwrap().unwrap());
    running.wait().code()
}

#[test]
fn a_closed_pipe_leaves_the_other_outputs_whole_or_says_that_they_are_not() {
    let folder = Folder::with_large_ring();
    folder.output("run ring.ma --until 1000 --cells whole --save expected");
    assert_eq!(into_head(&folder, "run ring.ma --until 1000 --trace - --cells cells --save saved"), Some(0));
    assert!(folder.read("cells") == folder.read("whole") && folder.read("saved") == folder.read("expected"));

    assert_eq!(into_head(&folder, "run ring.ma --trace - --cells cells --save endless"), Some(1));
    assert!(folder.read("stderr").ends_with("incomplete: `cells` (--cells), `endless` (--save)\n"));
    folder.output("run ring.ma --until 1000 --resume endless --cells rest");
    assert!(joined(&folder.read("cells"), &folder.read("rest")) == folder.read("whole"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_write_names_what_it_leaves_short_and_no_checkpoint_passes_it() {
    let folder = Folder::with_large_ring();
    let error = folder.run("run ring.ma --trace /dev/full --cells cells --save saved").exits(1).err;
    assert!(
        error.contains("cannot write `/dev/full`") && error.ends_with("incomplete: `cells` (--cells)\n"),
        "{error}"
    );
    assert!(!folder.path("saved").exists());

    folder.write("page", "old picture");
    let error = folder.shell("ulimit -f 1; imminent run ring.ma --until 300 --html page").exits(1).err;
    assert!(error.contains("cannot write `page`"), "{error}");
    assert_eq!(folder.read("page"), "old picture");
}

#[test]
fn a_launcher_without_mpi_is_pointed_out_once() {
    let folder = Folder::new();
    let said = |rank, ranks| {
        let line = format!("OMPI_COMM_WORLD_RANK={rank} OMPI_COMM_WORLD_SIZE={ranks} imminent run table.json -q");
        folder.shell(&line).exits(0).err
    };
    assert_eq!(said(0, 3), "warning: without --mpi, each of the 3 processes of this job runs the whole model\n");
    assert_eq!(said(1, 3) + &said(0, 1), "");
}

#[test]
fn a_seed_that_a_float_cannot_hold_is_a_string() {
    let folder = Folder::new();
    for options in ["", "--replications 2"] {
        let seed = |seed: u64| {
            folder.output(&format!("run table.json --seed {seed} --stats stats {options}"));
            folder.json("stats")["seed"].to_string()
        };
        assert_eq!([seed(1 << 53), seed((1 << 53) + 1)], ["9007199254740992", "\"9007199254740993\""]);
    }
}
