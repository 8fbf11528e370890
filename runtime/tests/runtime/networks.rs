//! Lists of edges, and messages for one member.

use crate::mesh::*;
use imminent_formalism::*;
use imminent_runtime::{Run, Simulation};

/// Sends once at time 1, if it has a message, and notes when it hears one.
#[derive(Clone, Debug, Default)]
struct Station {
    /// The address of its message.
    message: Option<Option<usize>>,
    heard: Vec<u64>,
}
ports!(Station { in IN: (), out OUT: () });

impl Atomic for Station {
    fn time_advance(&self) -> Time {
        if self.message.is_some() { Time::TICK } else { Time::INFINITY }
    }
    fn output(&self, out: &mut Outputs<'_, Self>) {
        match self.message.flatten() {
            Some(member) => out.send_to(Self::OUT, member, ()),
            None => out.send(Self::OUT, ()),
        }
    }
    fn internal(&mut self, _: &mut Context<'_>) {
        self.message = None;
    }
    fn external(&mut self, _: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.heard.extend(bag.on(Self::IN).map(|()| cx.now().ticks()));
    }
}

/// Four stations, of which the first sends.
fn network(address: Option<usize>, wire: impl Fn(&mut Coupled, Child<Station>)) -> Result<Model, StructureError> {
    let mut top = Coupled::new("top");
    let make = move |index| Station { message: (index == 0).then_some(address), ..Station::default() };
    let stations = top.add_family("station", 4, make);
    wire(&mut top, stations);
    Model::new(top)
}

/// When each station hears, and the warnings. Every kernel must agree, with its routes stored or rewired.
fn outcome(address: Option<usize>, wire: impl Fn(&mut Coupled, Child<Station>)) -> (Vec<Vec<u64>>, Vec<String>) {
    let model = network(address, wire).unwrap();
    let stations = model.find::<Station>("top.station").unwrap();
    let model = model.on_change(move |(): &(), edit| {
        let (from, to) = (stations.member(3).output(Station::OUT), stations.member(3).input(Station::IN));
        edit.link(from, to);
        Ok(())
    });
    let mut outcomes = Vec::new();
    for (options, is_rewired) in every_kernel().flat_map(|options| [(options.clone(), false), (options, true)]) {
        let (mut simulation, mut events) = (Simulation::new(&model, options).unwrap(), Vec::<Event>::new());
        if is_rewired {
            simulation.change(()).unwrap();
        }
        simulation.run(Run::new().observe(&mut events)).unwrap();
        let warnings = events.iter().filter(|event| event.kind == EventKind::Warning);
        let text = |event: &Event| format!("{}: {}", model.path(event.source), event.value.get::<String>().unwrap());
        let heard = simulation.states().members(stations).map(|station| station.heard.clone()).collect();
        outcomes.push((heard, warnings.map(text).collect()));
    }
    outcomes.dedup();
    assert_eq!(outcomes.len(), 1, "{outcomes:?}");
    outcomes.remove(0)
}

fn edges(top: &mut Coupled, stations: Child<Station>) {
    let edges = [(0, 2, 20), (1, 3, 5), (0, 1, 0), (0, 2, 7)];
    top.link(stations.output(Station::OUT), stations.input(Station::IN)).rule(Rule::edges(edges)).delay(100);
}

#[test]
fn each_edge_has_its_own_delay_and_an_address_picks_one_neighbour() {
    within_a_minute(|| {
        assert_eq!(outcome(None, edges), (vec![vec![], vec![101], vec![108, 121], vec![]], vec![]));
        assert_eq!(outcome(Some(1), edges), (vec![vec![], vec![101], vec![], vec![]], vec![]));
        assert_eq!(outcome(Some(2), edges), (vec![vec![], vec![], vec![108, 121], vec![]], vec![]));
    });
}

#[test]
fn a_message_that_reaches_no_member_gives_a_warning() {
    within_a_minute(|| {
        let lost = |member| {
            let text =
                format!("a message on `OUT` for member {member} reached no member: there is none, or no link to it");
            (vec![vec![]; 4], vec![format!("top.station(0): {text}")])
        };
        assert_eq!(outcome(Some(3), edges), lost(3));
        let all = |top: &mut Coupled, stations: Child<Station>| {
            let monitor = top.add("monitor", Station::default());
            top.link(stations.output(Station::OUT), stations.input(Station::IN));
            top.link(stations.output(Station::OUT), monitor.input(Station::IN));
        };
        assert_eq!(outcome(Some(4), all), lost(4));
        assert_eq!(outcome(Some(3), all), (vec![vec![], vec![], vec![], vec![1]], vec![]));
    });
}

#[test]
fn an_address_over_a_link_for_each_edge_gives_a_warning() {
    within_a_minute(|| {
        let pairs = |count: usize| {
            move |top: &mut Coupled, stations: Child<Station>| {
                for to in 1..=count {
                    top.link(stations.member(0).output(Station::OUT), stations.member(to).input(Station::IN));
                }
            }
        };
        let warning = "top.station(0): a message on `OUT` for member 1 went over all of 2 links, since none ends at a \
                       whole family: use one link with `Rule::edges`";
        assert_eq!(outcome(Some(1), pairs(2)), (vec![vec![], vec![1], vec![1], vec![]], vec![warning.to_owned()]));
        assert_eq!(outcome(Some(1), pairs(1)).1, [""; 0]);
        assert_eq!(outcome(None, pairs(2)).1, [""; 0]);
    });
}

#[test]
fn a_bad_edge_is_named() {
    let refusal = |edge: (usize, usize, Time)| {
        let wire = |top: &mut Coupled, stations: Child<Station>| {
            top.link(stations.output(Station::OUT), stations.input(Station::IN)).rule(Rule::edges([edge])).delay(1);
        };
        network(None, wire).unwrap_err().to_string().replace("top: bad link rule: the edge ", "")
    };
    assert_eq!(refusal((4, 0, Time::ZERO)), "from 4 to 0 starts past the 4 members of its family");
    assert_eq!(refusal((0, 9, Time::ZERO)), "from 0 to 9 ends past the 4 members of its family");
    assert_eq!(refusal((0, 1, Time::new(u64::MAX - 1))), "from 0 to 1 has an infinite delay");
}
