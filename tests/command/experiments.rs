//! `run --replications` and `--sweep`.

use crate::support::*;

const RING_RUN: &str = "run ring.ma --events ring.ev --until 2000";

#[test]
fn replications_estimate_the_same_on_any_number_of_threads() {
    let folder = Folder::new();
    let estimates = |options: &str| folder.output(&format!("{RING_RUN} --replications 6 {options}"));
    assert_eq!(estimates("--threads 1"), estimates("--threads 3"));
    assert_ne!(estimates("--seed 9"), estimates(""));
}

#[test]
fn a_cdpp_models_outputs_are_figures_and_each_runs_values_are_kept() {
    let folder = Folder::new();
    folder.output(&format!("{RING_RUN} --replications 3 --seed 4 --stats all.json"));
    let trace = folder.output(&format!("{RING_RUN} --seed 5 --trace -"));
    let outputs = trace.lines().filter_map(|row| row.split_once(":seen,output,"));
    let outputs: Vec<f64> = outputs.map(|(_, value)| value.parse().unwrap()).collect();
    let all = folder.json("all.json");
    let second_run = |figure: &str| all["values"][figure][1].as_f64().unwrap();
    assert_eq!(second_run("seen count"), outputs.len() as f64);
    assert_eq!(second_run("seen mean"), outputs.iter().sum::<f64>() / outputs.len() as f64);
    assert_eq!(second_run("seen last"), outputs[outputs.len() - 1]);
    assert_eq!(all["figures"]["seen mean"]["runs"], 3);
}

#[test]
fn a_seed_that_changes_nothing_is_warned_of() {
    let folder = Folder::new();
    let warns =
        |model| folder.run(&format!("run {model} -u 20 --replications 3")).exits(0).err.contains("seed changed");
    assert!(warns("phold:lps=4") && !warns("interconnect:models=9"));
}

#[test]
fn a_sweep_gives_the_replications_of_each_point_and_their_differences() {
    let folder = Folder::new();
    let sweep = "--sweep models=2,3 --sweep random=false,true --results r.csv --stats s.json";
    let tables = folder.output(&format!("run interconnect:work=0 -u 20 --replications 4 {sweep}"));
    assert!(tables.contains("models=3,random=true\nfigure") && tables.contains("less the first"), "{tables}");

    folder.output("run interconnect:models=3,random=true -u 20 --replications 4 --stats alone.json");
    let points = &folder.json("s.json")["points"];
    assert_eq!(points[3]["values"], folder.json("alone.json")["values"]);
    assert_eq!(points[3]["keys"]["models"], "3");
    let rows = folder.read("r.csv");
    assert_eq!(rows.lines().count(), 1 + 4 * 3);
    // With no luck, each model sends once in each unit of time after the first.
    assert!(
        rows.contains("\n2,false,events,4,38,0,0,,\n") && rows.contains("\n3,false,events,4,57,0,0,19,0\n"),
        "{rows}"
    );
}

#[test]
fn branches_go_on_from_a_checkpoint_and_stop_at_a_precision() {
    let folder = Folder::new();
    folder.output("run interconnect:models=4 -u 30 --save warm --stats warm.json");
    folder.output(
        "run interconnect:models=4 -u 40 --branch warm --replications 99 --precision events=0.1 --stats b.json",
    );
    let past = folder.json("warm.json")["model"]["events"].as_f64().unwrap();
    let branches = folder.json("b.json");
    assert_eq!(branches["replications"], 10);
    let events = &branches["figures"]["events"];
    assert!(events["deviation"].as_f64() > Some(0.0));
    assert!((events["mean"].as_f64().unwrap() - past - 40.0).abs() < 4.0, "{events}");
}

#[test]
fn a_bad_experiment_is_refused_before_it_destroys_earlier_results() {
    let folder = Folder::new();
    folder.write("r.csv", "earlier");
    folder.output("run interconnect:models=4 -u 3 --save warm");
    let refusals = [
        ("phold --sweep lps=4,many", "lps=many"),
        ("phold --sweep lp=4", "`lp`"),
        ("phold --sweep lps=4,remote=1", "a --sweep of its own"),
        ("phold:lps=2 --sweep lps=4", "lps"),
        ("ring.ma --sweep size=4", "needs a model with keys"),
        ("phold:lps=2 -u 1 --replications 2 --precision wait=0.1", "no run has the figure `wait`"),
        ("phold:lps=2 --replications 2 --branch warm", "--branch: warm: "),
        ("interconnect:models=4 -u 2 --replications 2 --branch warm", "nothing is left"),
        ("phold", "--replications"),
    ];
    for (arguments, cause) in refusals {
        let error = folder.refusal(&format!("run {arguments} --results r.csv"));
        assert!(error.contains(cause), "{arguments}: {error}");
    }
    assert_eq!(folder.read("r.csv"), "earlier");
}
