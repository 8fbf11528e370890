//! `imminent cdpp`. What is expected here is worked out from the models, not recorded.

use crate::support::Folder;

/// Cell (0,0) rises by a quarter every 100 ms, to 1. Cell (0,1) shows its input on the port `seen`.
const RAMP: &str = "\
[top]
components : ramp
in : set
out : level
link : set set@ramp
link : level@ramp level

[ramp]
type : cell   dim : (1,2)   delay : transport   defaultDelayTime : 0   border : nowrapped
neighbors : (0,0)
neighborPorts : seen
initialValue : 0
in : set
out : level
link : set in@ramp(0,1)
link : out@ramp(0,0) level
portInTransition : in@ramp(0,1) note
localTransition : rise

[note]
rule : { ~seen := portValue(thisPort); } 0 { t }

[rise]
rule : { (0,0) + 0.25 } 100 { cellpos(1) = 0 and (0,0) < 1 }
rule : { (0,0) } 100 { t }
";

/// Every 100 ms, cell (0,0) hears its neighbour and tries the next multiple of 0.75.
const CLIMB: &str = "\
[top] components : s   out : o   link : o@s o
[s] type : cell   dim : (1,2)   delay : transport   defaultDelayTime : 0   border : wrapped
neighbors : (0,0) (0,1)   initialValue : 0   out : o   link : out@s(0,0) o   localTransition : r
[r]
rule : { 0.75 * (time / 100 + 1) } 100 { cellpos(1) < 1 }
rule : { (0,0) + 1000 } 100 { t }
";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("model.ma", RAMP);
    folder.write("climb.ma", CLIMB);
    folder.write("set.ev", "00:00:00:150:0.5 set [1,2.5]\n");
    folder
}

fn values(out: &str) -> Vec<f64> {
    out.lines().map(|line| line.rsplit(' ').next().unwrap().parse().unwrap()).collect()
}

#[test]
fn the_out_file_includes_the_stop_time_and_values_attach_or_follow() {
    let folder = folder();
    assert_eq!(folder.output("cdpp -mmodel.ma -t00:00:00:200 -oa.out"), "");
    let expected =
        "00:00:00:000:0 level      0.00000\n00:00:00:100:0 level      0.25000\n00:00:00:200:0 level      0.50000\n";
    assert_eq!(folder.read("a.out"), expected);
    assert_eq!(folder.output("cdpp -t 00:00:09:000 -m model.ma -t 00:00:00:200 -o - -l /dev/null"), expected);
    assert_eq!(values(&folder.output("cdpp -t00:00:00:199 -o-")), [0.0, 0.25]);
    assert!(folder.output("cdpp -w6-1 -o-").ends_with("\n00:00:00:400:0 level    1.0\n"));
}

#[test]
fn the_log_has_an_index_and_a_line_for_each_publication() {
    let folder = folder();
    folder.output("cdpp -eset.ev -t00:00:00:199 -lrun.log -w5-2");
    assert_eq!(folder.read("run.log"), "[logfiles]\nramp : run.log01\n");
    let expected = "\
0 / L / Y / 00:00:00:000:0 / ramp(0,0)(02) / out /  0.00 / ramp(01)
0 / L / Y / 00:00:00:000:0 / ramp(0,0)(02) / out_seen /  0.00 / ramp(01)
0 / L / Y / 00:00:00:000:0 / ramp(0,1)(03) / out /  0.00 / ramp(01)
0 / L / Y / 00:00:00:000:0 / ramp(0,1)(03) / out_seen /  0.00 / ramp(01)
0 / L / Y / 00:00:00:100:0 / ramp(0,0)(02) / out /  0.25 / ramp(01)
0 / L / Y / 00:00:00:150:0.5 / ramp(0,1)(03) / out_seen / [1, 2.5] / ramp(01)
";
    assert_eq!(folder.read("run.log01"), expected);
}

#[test]
fn each_space_has_its_own_log_file() {
    let folder = folder();
    let second = CLIMB.split_once('\n').unwrap().1;
    folder.write("model.ma", RAMP.replace("components : ramp", "components : ramp s") + second);
    folder.output("cdpp -t00:00:00:000 -ltwo");
    assert_eq!(folder.read("two"), "[logfiles]\nramp : two01\ns : two04\n");
    assert!(folder.read("two04").ends_with("/ s(0,1)(06) / out /      0.00000 / s(04)\n"));
}

#[test]
fn classic_has_one_log_short_lines_and_its_own_numbers() {
    let folder = folder();
    let out = folder.output("cdpp --classic -t00:00:00:200 -o- -lrun.log -w5-2");
    assert_eq!(out, "00:00:00:100 level 0.25\n00:00:00:200 level 0.5\n");
    let expected = "\
Mensaje Y / 00:00:00:100 / ramp(0,0)(03) / out /  0.25 para ramp(02)
Mensaje Y / 00:00:00:200 / ramp(0,0)(03) / out /  0.50 para ramp(02)
";
    assert_eq!(folder.read("run.log"), expected);
    assert!(!folder.path("run.log01").exists());
    assert_eq!(values(&folder.output("cdpp --classic -mclimb.ma -t00:00:00:400 -o- -q1")), [1.0, 2.0, 3.0]);
}

#[test]
fn run_has_the_numbers_of_classic_too_and_a_checkpoint_knows_which() {
    let folder = folder();
    folder.replace("model.ma", "initialValue : 0", "initialValue : 0.3");
    assert!(folder.output("run model.ma -u 1 --cells - --classic --save s").contains(",0.30000001192092896\n"));
    folder.output("run model.ma -u 2 --classic --resume s");
    folder.refusal("run model.ma -u 2 --resume s");
    assert!(folder.refusal("run phold --classic").contains("--classic is for .ma files"));
}

#[test]
fn the_flags_for_traces_are_ignored_with_a_warning() {
    let folder = folder();
    let ended = folder.run("cdpp -pparsed -v evaluated -g -t00:00:00:100 -o-").exits(0);
    assert_eq!(values(&ended.out), [0.0, 0.25]);
    assert!(["-p", "-v", "-g"].iter().all(|flag| ended.err.contains(&format!("{flag} is ignored"))), "{}", ended.err);
}

#[test]
fn quantum_and_tolerance_decide_what_is_published() {
    let folder = folder();
    let published = |flags: &str| values(&folder.output(&format!("cdpp -mclimb.ma -t00:00:00:400 -o- {flags}")));
    assert_eq!(published(""), [0.0, 0.75, 1.5, 2.25, 3.0]);
    assert_eq!(published("-d1"), [0.0, 1.5, 3.0]);
    assert_eq!(published("-q1"), [0.0, 1.5, 2.25, 3.0]);
    // The quantum is 1, 0.5, 0.75 and 1.125 in turn; 2.25 and 3 lie in one step of the last.
    assert_eq!(published("-q1 -y0.5"), [0.0, 1.5, 2.25]);
    // It is 1, 1.5, 0.75 and 0.375.
    assert_eq!(published("-q1 -Y0.5"), [0.0, 1.5, 2.25, 3.0]);
    // It is 2, 3, 4.5 and 6.75, and never crossed.
    assert_eq!(published("-q 2 -Y 0.5"), [0.0]);
}

#[test]
fn rules_that_disagree_fail_only_when_checked_and_the_files_keep_what_came_before() {
    let folder = folder();
    folder.replace("model.ma", "rule : { (0,0) } 100 { t }", "rule : { (0,0) } 100 { cellpos(1) = 1 or (0,0) > 0.4 }");
    folder.output("cdpp");
    let ended = folder.run("cdpp -r -o-").exits(1);
    assert!(ended.err.contains("ramp(0,0) at 00:00:00:200"), "{}", ended.err);
    assert_eq!(values(&ended.out), [0.0, 0.25]);
}

#[test]
fn without_preprocessing_a_macro_is_an_error() {
    let folder = folder();
    folder.output("cdpp -mring.ma -t100");
    assert!(folder.refusal("cdpp -mring.ma -t100 -b").contains("ring.ma"));
}

#[test]
fn a_partition_is_checked_and_changes_no_result() {
    let folder = folder();
    folder.write("rows", "0 : ring(0,0)..(0,2)\n1 : ring(1,0)..(1,2)\n");
    let line = "cdpp -mring.ma -ering.ev -t00:00:02:000";
    folder.output(&format!("{line} -la"));
    folder.output(&format!("{line} -lb -Prows"));
    assert!(folder.read("a01").lines().count() > 50 && folder.read("a01") == folder.read("b01"));
    folder.write("rows", "0 : ring(0,0)..(0,2)\n");
    assert!(folder.refusal(&format!("{line} -Prows")).contains("ring(1,0)"));
}

#[test]
fn bad_usage_is_refused_by_name_and_loses_nothing() {
    let folder = folder();
    folder.write("kept", "old");
    folder.write("log01", RAMP);
    for (flags, named) in [
        ("-LY", "-L is not supported"),
        ("-D report", "-D is not supported"),
        ("-fflat", "-f is not supported"),
        ("-s", "-s is not supported"),
        ("-z", "'-z'"),
        ("-t00:10", "not a time"),
        ("-w12", "such as 12-5"),
        ("-q0,5", "decimal point"),
        ("-d -1", "0 or more"),
        ("-y0.5", "-q"),
        ("-q1 -y0.5 -Y0.5", "-Y"),
        ("-mabsent.ma", "absent.ma"),
        ("-eabsent.ev", "absent.ev"),
        ("-Pabsent.par", "absent.par"),
        ("-labsent/log", "-l: cannot write"),
        ("-l-", "several files"),
        ("-lkept", "-o and -l would both write"),
        ("-lmodel.ma", "would overwrite the input"),
        ("-mlog01 -llog", "would overwrite the input"),
    ] {
        let error = folder.refusal(&format!("cdpp -okept {flags}"));
        assert!(error.contains(named), "{flags} gave {error}");
    }
    assert_eq!([folder.read("kept"), folder.read("model.ma"), folder.read("log01")], ["old", RAMP, RAMP]);
    assert!(!folder.path("log").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_that_names_the_file() {
    let folder = folder();
    std::os::unix::fs::symlink("/dev/full", folder.path("log01")).unwrap();
    // A short run fails at its last flush, and an endless one while it runs.
    for model in ["model.ma", "climb.ma"] {
        for (flag, named) in [("-o/dev/full", "/dev/full"), ("-llog", "log01")] {
            let error = folder.run(&format!("cdpp -m{model} {flag}")).exits(1).err;
            assert!(error.matches(named).count() == 1, "{error}");
        }
    }
}
