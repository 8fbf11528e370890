//! Coupled models, the built-in atomics and registered ones.

use crate::harness::*;
use imminent_cell::{Files, Loader, Value};
use imminent_formalism::{Atomic, Outputs, Time, ports};

fn outputs(model: &str, events: &str, until: &str) -> String {
    rows(&load(model, &[("e.ev", events)]), until).replace(",top", "")
}

#[test]
fn a_generator_counts_until_it_is_stopped() {
    let model = "[top] components : g@Generator  in : halt  out : o  link : out@g o  halt stop@g
                 [g] distribution : constant  value : -0.25  initial : 5  increment : -2";
    assert_eq!(outputs(model, "0:0:0:500 halt 1", "9000"), "0,o,5 250,o,3 500,o,1");
}

#[test]
fn samples_are_seconds_with_the_mean_of_their_distribution() {
    let cases = [
        ("normal mean : 2 deviation : 0.5", 2.0),
        ("exponential mean : 0.5", 0.5),
        ("poisson mean : 3", 3.0),
        ("chi degreesFreedom : 4", 4.0),
    ];
    for (distribution, mean) in cases {
        let model = format!("[top] components : g@generator out : o link : out@g o [g] distribution : {distribution}");
        let count = outputs(&model, "", &format!("{}", mean * 4e6)).split(' ').count();
        assert!((3_750..4_250).contains(&count), "{distribution}: {count}");
    }
}

#[test]
fn a_cpu_drops_its_job_for_a_new_one() {
    let model = "[top] components : c@cpu  in : i  out : o  link : i in@c  out@c o
                 [c] distribution : constant  value : 1";
    assert_eq!(outputs(model, "0:0:0:0 i 1  0:0:0:500:0.25 i -2.9  0:0:3:0 i 3", "9000"), "1500.25,o,-2 4000,o,3");
}

#[test]
fn a_queue_keeps_its_head_until_done() {
    let model = "[top] components : q@queue  in : i d  out : o  link : i in@q  d done@q  out@q o
                 [q] preparation : 00 : 00 : 00 : 010";
    let events = "0:0:0:0 i 1  0:0:0:5 i [2]  0:0:0:50 d 0  0:0:0:70 i 3  0:0:0:70 d 0  0:0:0:90 d 0  0:0:0:91 d 0";
    assert_eq!(outputs(model, events, "999"), "10,o,1 60,o,[2] 80,o,3");
}

#[test]
fn a_transducer_averages_from_time_zero() {
    let model = "[top] components : t@transducer  in : a s  out : rate load
                 link : a arrived@t  s solved@t  throughput@t rate  cpuUsage@t load
                 [t] frecuence : 0:0:10:0";
    let events = "0:0:0:0 a 1  0:0:5:0 a 2  0:0:5:0 s 1  0:0:5:0 a 3";
    assert_eq!(outputs(model, events, "20001"), "10000,load,1.5 10000,rate,6 20000,load,1.75 20000,rate,3");
    assert_says(&failure(&load(model, &[("e.ev", "0:0:0:0 s 4")]), "1"), &["job 4", "never arrived"]);
    assert_says(&failure(&load(model, &[("e.ev", "0:0:0:0 a 4 0:0:0:0 a 4")]), "1"), &["job 4 arrived twice"]);
}

#[test]
fn a_link_given_twice_delivers_twice_even_straight_through() {
    let model = "[top] components : wire  in : i unlinked  out : o  link : i i@wire  o@wire o  o@wire o
                 [wire] components : q@queue  in : i  out : o  link : i o  [q] preparation : 0:0:0:0";
    assert_eq!(outputs(model, "0:0:0:2 i 7  0:0:0:1 unlinked 1", "9"), "2,o,7 2,o,7");
}

#[derive(Clone, Debug)]
struct Beacon {
    period: Time,
    level: f64,
}

ports!(Beacon { out LIGHT: Value, out HIDDEN: u8 });

impl Atomic for Beacon {
    fn time_advance(&self) -> Time {
        self.period
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::LIGHT, self.level.into());
    }
}

#[test]
fn a_registered_type_is_built_from_its_section() {
    let loader = Loader::new().atomic("Beacon", |keys| {
        let period = keys.time("period")?.ok_or_else(|| keys.missing("period"))?;
        Ok(Beacon { period, level: keys.number("level")?.unwrap_or(1.0) })
    });
    let model = "[top] components : b@BEACON  out : o  link : light@b o\n[b] Period : 0:0:0:4  level : 2.5";
    assert_eq!(rows(&load_with(loader.clone(), model, &[]).unwrap(), "9"), "4,top,o,2.5 8,top,o,2.5");
    let refused = |from, to| load_with(loader.clone(), &model.replace(from, to), &[]).unwrap_err().to_string();
    assert_says(&refused("Period", "perod"), &["needs the key `period`", "m.ma:2:5"]);
    assert_says(&refused("light", "hidden"), &["`b` has no output port `hidden`"]);
}

#[test]
fn a_partition_places_each_atomic_once() {
    let model =
        format!("[top] components : q@queue [q] preparation : 0:0:0:0 {}", space("dim : (2,2)", "rule : 0 0 {t}"));
    let layout = load(&model, &[]).layout;
    let read = |text| layout.read_partition(&Files::memory([("p", text)]), "p").map_err(|error| error.to_string());
    let machines = read("3 : S (0, 1) .. (1,1)\r\n\r\n0 : s(0,0) Q s(1,0)..(1,0) % the rest").unwrap();
    let ids = |machine: usize| machines[machine].1.iter().map(|id| id.get()).collect::<Vec<_>>();
    assert_eq!((machines[0].0, ids(0), machines[1].0, ids(1)), (0, vec![0, 1, 3], 3, vec![2, 4]));
    assert_says(&read("0 : s q\n1 : s(1,0)").unwrap_err(), &["`s(1,0)` is already on machine 0", "p:2:5"]);
    assert_says(&read("0 : s").unwrap_err(), &["`q` is on no machine"]);
    assert_says(&read("0 : s qq").unwrap_err(), &["did you mean `q`"]);
}
