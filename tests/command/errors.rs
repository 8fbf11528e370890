//! Bad usage, bad files and models that fail.

use crate::support::{Folder, KERNELS, RING};

/// What each command line is refused with.
fn refusals(folder: &Folder, lines: &[&str]) -> String {
    let text: String = lines.iter().map(|line| format!("$ imminent {line}\n{}\n", folder.refusal(line))).collect();
    // Each system words its own errors.
    text.replace("The system cannot find the file specified.", "No such file or directory")
        .replace("imminent.exe", "imminent")
}

#[test]
fn missing_empty_and_malformed_files_are_refused_with_the_place() {
    let folder = Folder::new();
    folder.write("empty.ma", "");
    folder.write("empty.json", "");
    folder.write("typo.ma", RING.replace("randInt", "randInd"));
    folder.write("cut.json", &folder.read("table.json")[..200]);
    folder.write("link.json", folder.read("table.json").replace("\"b:0\", \"delay\"", "\"c:0\", \"delay\""));
    folder.write("bad.ev", "00:00:00:250 shove 4\n");
    folder.write("bad.par", "0 : ring(0,0)..(0,2)\n");
    folder.write("bad.pal", "[0;1] 255 0\n");
    let lines = [
        "run rings.ma",
        "run missing.json",
        "run empty.ma",
        "check empty.json",
        "compare typo.ma",
        "graph cut.json",
        "run link.json",
        "run ring.ma --events bad.ev",
        "run ring.ma --allocate bad.par",
        "run ring.ma --png ring.png --palette bad.pal",
        "run .",
    ];
    insta::assert_snapshot!(refusals(&folder, &lines));
}

#[test]
fn bad_usage_is_refused_with_the_way_out() {
    let lines = [
        "run wildfier",
        "models pholt",
        "run phold:lp=4",
        "run life:size=0",
        "run phold --kernel timewrap",
        "run phold --threads 0",
        "run phold --until 1,5",
        "run ring.ma --until 00:05",
        "run phold --allocate row",
        "run phold --allocate ring.par",
        "run phold --memory-limit lots",
        "run phold --throttle grfm --throttle-limit 3",
        "run phold --throttle-period 3",
        "run phold --events ring.ev",
        "run phold --cells -",
        "run phold --gif phold.gif",
        "run ring.ma --png ring.png --show ring:1",
        "run phold --checkpoint-every 10",
        "run phold --save saved --checkpoint-every 0",
        "run phold --save saved --checkpoint-every 5days",
        "run phold --replications 5 --trace -",
    ];
    insta::assert_snapshot!(refusals(&Folder::new(), &lines));
}

#[test]
fn an_empty_file_of_events_gets_a_warning() {
    let folder = Folder::new();
    folder.write("empty.ev", "\n");
    assert_eq!(folder.run("run ring.ma -e empty.ev -u 1 -q").exits(0).err, "warning: `empty.ev` is empty\n");
}

/// The error, the cells and the trace, which must be the same on every kernel.
fn failure_of(folder: &Folder, options: &str) -> (String, String) {
    let ends = KERNELS.map(|kernel| {
        let line = format!("run ring.ma {options} --kernel {kernel} --threads 3 --cells - --trace trace --stats stats");
        let ended = folder.run(&line).exits(1);
        let stats = folder.json("stats");
        assert_eq!(stats["stop_reason"], "error");
        (ended.err, ended.out, folder.read("trace"), stats["internal"].clone())
    });
    KERNELS.iter().zip(&ends).for_each(|(kernel, end)| assert_eq!(end, &ends[0], "{kernel}"));
    let [(error, cells, ..), ..] = ends;
    (error, cells)
}

#[test]
fn a_failing_model_gives_the_same_error_on_every_kernel() {
    let folder = Folder::new();
    let before = folder.output("run ring.ma --until 500 --cells -");
    folder.replace("ring.ma", "100 { t }", "100 { time < 500 }");
    let (error, cells) = failure_of(&folder, "--until 1000");
    assert_eq!(cells, before, "what came before the failure is kept");
    insta::assert_snapshot!(error);
}

#[test]
fn a_zero_time_loop_ends_at_the_microstep_limit_on_every_kernel() {
    let folder = Folder::new();
    folder.replace("ring.ma", "[pass]", "[pass]\nrule : { (0,0) + 1 } 0 { time >= 300 }");
    insta::assert_snapshot!(failure_of(&folder, "--until 1000 --microstep-limit 50").0);
}

#[test]
fn check_accepts_kernels_that_fail_alike_but_reports_the_failure() {
    let folder = Folder::new();
    folder.replace("ring.ma", "100 { t }", "100 { time < 500 }");
    let ended = folder.run("check ring.ma --until 1000").exits(1);
    assert!(!ended.out.contains("DIFFERS"), "{}", ended.out);
    assert!(ended.err.contains("time 00:00:00:500"), "{}", ended.err);
}
