//! The writers' bytes, filters, and writes that fail.

use crate::mesh::*;
use imminent_formalism::*;
use imminent_runtime::observe::{self, Collect, Csv, Filter, JsonLines, Vcd};
use imminent_runtime::{Error, Kernel, Observer, Run, Simulation};
use std::io::{self, Write};

#[derive(Clone, Debug)]
struct Probe(bool);
ports!(Probe { out BIT: bool, out LEVEL: i8, out VOLTS: f64, out TEXT: String, out PING: () });

impl Atomic for Probe {
    fn time_advance(&self) -> Time {
        if self.0 { Time::INFINITY } else { Time::new(3) }
    }
    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::BIT, true);
        out.send(Self::LEVEL, -2);
        out.send(Self::VOLTS, f64::NAN);
        out.send(Self::TEXT, "=1, \"a\"\n".to_owned());
        out.send(Self::PING, ());
    }
    fn internal(&mut self, cx: &mut Context<'_>) {
        self.0 = true;
        cx.warn(12);
    }
}

/// Two runs, of which the first has no events.
fn watch(observer: &mut dyn Observer) -> Result<(), Error> {
    let mut top = Coupled::new("top");
    top.add("a,b c", Probe(false));
    let mut simulation = Simulation::new(&Model::new(top)?, Kernel::Sequential)?;
    [1, 9].into_iter().try_for_each(|until| simulation.run(Run::new().until(until).observe(observer)).map(drop))
}

fn text(bytes: io::Result<Vec<u8>>) -> String {
    String::from_utf8(bytes.unwrap()).unwrap()
}

#[test]
fn csv_keeps_text_as_text() {
    let mut csv = Csv::new(Vec::new());
    watch(&mut csv).unwrap();
    let expected = r#"time,microstep,model,event,port,value
3,0,"top.a,b c",sent,BIT,true
3,0,"top.a,b c",sent,LEVEL,-2
3,0,"top.a,b c",sent,VOLTS,NaN
3,0,"top.a,b c",sent,TEXT,"'=1, ""a""
"
3,0,"top.a,b c",sent,PING,()
3,0,"top.a,b c",warning,,12
3,0,"top.a,b c",internal,,Probe(true)
"#;
    assert_eq!(text(csv.into_inner()), expected);
}

#[test]
fn json_lines_are_json() {
    use serde_json::json;
    let mut lines = JsonLines::new(Vec::new()).events(Interest::SENT | Interest::WARNINGS);
    watch(&mut lines).unwrap();
    let rows: Vec<serde_json::Value> = text(lines.into_inner()).lines().map(|line| line.parse().unwrap()).collect();
    let first = json!({"time": 3, "microstep": 0, "model": "top.a,b c", "event": "sent", "port": "BIT", "value": true});
    assert_eq!(rows[0], first);
    let values: serde_json::Value = rows.iter().map(|row| row["value"].clone()).collect();
    assert_eq!(values, json!([true, -2, "NaN", "=1, \"a\"\n", "()", "12"]));
}

#[test]
fn vcd_has_a_signal_of_the_right_kind_for_each_port() {
    let mut vcd = Vcd::new(Vec::new()).timescale("10 ms");
    watch(&mut vcd).unwrap();
    let expected = r#"$timescale 10 ms $end
$scope module top $end
$scope module a,b_c $end
$var wire 1 a BIT $end
$var wire 8 b LEVEL $end
$var real 64 c VOLTS $end
$var string 1 d TEXT $end
$var event 1 e PING $end
$upscope $end
$upscope $end
$enddefinitions $end
#3
1a
b11111110 b
rNaN c
s=1,_"a"_ d
1e
"#;
    assert_eq!(text(vcd.into_inner()), expected);
    assert!(watch(&mut Vcd::new(io::sink()).timescale("2 ms")).is_err());
    assert!(watch(&mut Vcd::new(io::sink()).only(["top.a"])).is_err());
}

#[test]
fn each_observer_sees_what_it_asks_for() {
    let (mesh, mut all, mut kinds) = (mesh(9), Vec::<Event>::new(), Vec::new());
    let (mut one, mut family) = (Filter::new(["top.node(8)"], Vec::new()), Filter::new(["top.node"], Vec::new()));
    let mut outputs = Collect::new(mesh.output);
    let mut sent = observe::from_fn(Interest::SENT, |_, event| {
        kinds.push(event.kind);
        Ok(())
    });
    let run = Run::new().observe(&mut all).observe(&mut one).observe(&mut family).observe(&mut outputs);
    mesh.start(on(Kernel::Glm)).run(run.observe(&mut sent)).unwrap();
    drop(sent);

    assert_eq!(kinds, [EventKind::Sent(Node::OUT.id()); 9 * NODES]);
    assert_eq!(lines(&family.into_inner()), lines(&all));
    all.retain(|event| event.source.index() == 8);
    assert_eq!(lines(&one.into_inner()), lines(&all));
    all.retain(|event| matches!(event.kind, EventKind::Sent(_)));
    assert_eq!(
        outputs.take(),
        all.iter().map(|e| (e.stamp.time(), *e.value.get().unwrap())).collect::<Vec<(_, u64)>>()
    );

    let error = mesh.start(Kernel::Auto).run(Run::new().observe(&mut Filter::new(["top.nod"], all))).unwrap_err();
    assert_eq!(
        error.to_string(),
        "an observer failed: there is no atomic at or below `top.nod`; the first one is `top.node(0)`"
    );
}

struct FullDisk;

impl Write for FullDisk {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::ErrorKind::StorageFull.into())
    }
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn is_full_disk(error: Error) -> bool {
    matches!(error, Error::Observer(error) if error.kind() == io::ErrorKind::StorageFull)
}

#[test]
fn a_write_that_fails_only_when_flushed_is_an_error() {
    let writers: [&mut dyn Observer; 3] =
        [&mut Csv::new(FullDisk), &mut JsonLines::new(FullDisk), &mut Vcd::new(FullDisk)];
    assert!(writers.into_iter().all(|writer| is_full_disk(watch(writer).unwrap_err())));
}

#[test]
fn a_failed_write_ends_an_endless_run_and_spares_the_other_observers() {
    within_a_minute(|| {
        let mesh = mesh(u32::MAX);
        for options in every_kernel() {
            let (mut simulation, mut outputs) = (mesh.start(options), Collect::new(mesh.output));
            let error = simulation.run(Run::new().observe(&mut Csv::new(FullDisk)).observe(&mut outputs)).unwrap_err();
            assert!(is_full_disk(error));
            let fired = u32::MAX - simulation.state(mesh.nodes.member(8)).unwrap().budget;
            assert_eq!(outputs.take().len(), fired as usize);
        }
    });
}

#[test]
fn rows_that_partitions_format_are_those_of_the_reference() {
    let written = |options, is_csv_first: bool| {
        let mut csv = Csv::new(Vec::new()).events(Interest::ACTIVITY);
        let mut json = JsonLines::new(Vec::new());
        let run = match is_csv_first {
            true => Run::new().observe(&mut csv).observe(&mut json),
            false => Run::new().observe(&mut json).observe(&mut csv),
        };
        mesh(20).start(options).run(run).unwrap();
        (text(csv.into_inner()), text(json.into_inner()))
    };
    let expected = written(on(Kernel::Reference), true);
    assert!(expected.0.lines().count() > 100);
    for options in every_kernel() {
        assert_eq!(written(options.clone(), true), expected, "{options:?}");
        assert_eq!(written(options.clone(), false), expected, "{options:?}");
    }
}
