//! Changes of structure, by the caller and at an atomic's request.

use crate::mesh::*;
use imminent_formalism::*;
use imminent_runtime::{Check, Error, Kernel, Run, Simulation};
use serde::{Deserialize, Serialize};
use std::io::Cursor;

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Work {
    Add(String),
    Nest(String),
    Remove(String),
    Unlink,
    LinkTo(String),
}

/// Adds and removes workers, with two requests in every instant.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Boss(u32);
ports!(Boss {});

impl Atomic for Boss {
    const CHANGES_STRUCTURE: bool = true;

    fn time_advance(&self) -> Time {
        [Time::new(4), Time::ZERO].get(self.0 as usize % 2).copied().filter(|_| self.0 < 16).unwrap_or(Time::INFINITY)
    }
    fn internal(&mut self, cx: &mut Context<'_>) {
        cx.request(match self.0 {
            0 | 1 => Work::Nest(format!("w{}", self.0)),
            count if count % 2 == 0 => Work::Add(format!("w{count}")),
            count => Work::Remove(format!("top.w{}", count - 3)),
        });
        self.0 += 1;
    }
}

fn shop(with_boss: bool) -> Model {
    let mut top = Coupled::new("top");
    let (hub, first) = (top.add("hub", Node::new(30)), top.add("first", Node::new(0)));
    top.link(hub.output(Node::OUT), first.input(Node::IN)).delay(10);
    if with_boss {
        top.add("boss", Boss(0));
    }
    let model = Model::new(top).unwrap().with_codecs(Codecs::new().with::<Node>().with::<Boss>().with::<Work>());
    model.on_change(move |work: &Work, edit| {
        match work {
            Work::Add(name) => {
                let worker = edit.add("top", name, Node::new(9))?;
                edit.link(hub.output(Node::OUT), worker.input(Node::IN)).delay(6);
                edit.link(worker.output(Node::OUT), hub.input(Node::IN));
            }
            Work::Nest(name) => {
                edit.add_coupled("top", team(name))?;
                let path = format!("top.{name}");
                let (team, out) = (edit.find_coupled(&path)?, edit.output::<u64>(&path, "out")?);
                let extra = edit.add_family(&path, "extra", 2, |_| Node::new(4))?;
                edit.link(extra.output(Node::OUT), out);
                edit.link(team.output(out), hub.input(Node::IN)).delay(3);
            }
            Work::Remove(path) => edit.remove(path)?,
            Work::Unlink => edit.unlink(hub.output(Node::OUT), first.input(Node::IN))?,
            Work::LinkTo(path) => {
                let target = edit.find::<Node>(path)?;
                edit.link(first.output(Node::OUT), target.input(Node::IN));
            }
        }
        Ok(())
    })
}

fn team(name: &str) -> Coupled {
    let mut team = Coupled::new(name);
    let (out, member) = (team.add_output::<u64>("out"), team.add("member", Node::new(9)));
    team.link(member.output(Node::OUT), out);
    team
}

fn paths(simulation: &Simulation) -> Vec<(u32, String)> {
    simulation.states().iter().map(|(atomic, _)| (atomic.get(), simulation.model().path(atomic))).collect()
}

#[test]
fn requests_give_the_same_run_on_every_kernel() {
    within_a_minute(|| {
        let check = Check::new(&shop(true)).options(on(Kernel::Auto));
        let report = check.run().unwrap();
        assert!(report.passed() && report.failure.is_none(), "{report}");
        check.determinism().unwrap();
        let mut simulation = Simulation::new(&shop(true), Kernel::Reference).unwrap();
        simulation.run(Run::new()).unwrap();
        let left = [(6, "top.w1.member"), (7, "top.w1.extra(0)"), (8, "top.w1.extra(1)"), (15, "top.w14")];
        assert_eq!(paths(&simulation)[3..], left.map(|(position, path)| (position, path.to_owned())));
    });
}

#[test]
fn a_checkpoint_at_any_step_holds_the_changes_and_the_requests() {
    within_a_minute(|| {
        let mut unbroken = Simulation::new(&shop(true), on(Kernel::Reference)).unwrap();
        let expected = (traced(&mut unbroken, Run::new()).1, ending(&unbroken));
        let mut unfinished_instants = 0;
        for (steps, options) in (0..40).zip(Kernel::ALL.iter().copied().map(on).cycle()) {
            let (mut first, mut bytes) = (Simulation::new(&shop(true), on(Kernel::Sequential)).unwrap(), Vec::new());
            let mut trace = traced(&mut first, Run::new().steps(steps)).1;
            unfinished_instants += first.frontier().microstep();
            first.write_checkpoint(&mut bytes).unwrap();
            let mut second = Simulation::read_checkpoint(&shop(true), options, Cursor::new(bytes)).unwrap();
            trace.extend(traced(&mut second, Run::new()).1);
            assert_eq!((trace, ending(&second)), expected, "after {steps} steps");
        }
        assert!(unfinished_instants > 0);
    });
}

#[test]
fn a_removal_takes_the_links_of_what_it_removes_and_no_others() {
    let mut simulation = Simulation::new(&shop(false), Kernel::Reference).unwrap();
    let mut links_after = |work| {
        simulation.change(work).unwrap();
        simulation.model().coupled(structure::CoupledId::ROOT).links.len()
    };
    assert_eq!([Work::Add("a".into()), Work::Add("b".into())].map(&mut links_after), [3, 5]);
    assert_eq!(["top.a", "top.first", "top.hub"].map(|path| links_after(Work::Remove(path.into()))), [3, 2, 0]);
}

#[test]
fn mail_is_dropped_with_its_receiver_but_outlives_its_sender_and_its_link() {
    within_a_minute(|| {
        let changes = [(Work::Remove("top.first".into()), 0), (Work::Remove("top.hub".into()), 1), (Work::Unlink, 1)];
        for (options, (change, arrivals)) in
            every_kernel().flat_map(|options| changes.clone().map(|one| (options.clone(), one)))
        {
            let mut simulation = Simulation::new(&shop(false), options).unwrap();
            simulation.run_until(3).unwrap();
            assert_eq!(simulation.counts().internal, 1, "one message is on its way");
            simulation.change(change).unwrap();
            simulation.run(Run::new()).unwrap();
            assert_eq!(simulation.counts().external, arrivals);
        }
    });
}

#[test]
fn a_new_atomic_comes_last_and_starts_now() {
    let (mut simulation, mut events) =
        (Simulation::new(&shop(false), Kernel::Sequential).unwrap(), Vec::<Event>::new());
    simulation.run_until(500).unwrap();
    simulation.change(Work::Remove("top.first".into())).unwrap();
    simulation.change(Work::Add("first".into())).unwrap();
    assert_eq!(paths(&simulation), [(0, "top.hub".to_owned()), (2, "top.first".to_owned())]);
    simulation.run(Run::new().steps(1).observe(&mut events)).unwrap();
    assert_eq!(events[0].stamp, Stamp::at(Time::new(502)));
    assert_eq!(simulation.state(simulation.model().find::<Node>("top.first").unwrap()).unwrap().budget, 8);
    assert!(simulation.model().find::<Boss>("top.first").is_none());
}

#[test]
fn a_bad_change_says_why_and_changes_nothing() {
    let mut simulation = Simulation::new(&shop(false), on(Kernel::Cmb)).unwrap();
    simulation.change(Work::Nest("team".into())).unwrap();
    simulation.change(Work::Unlink).unwrap();
    let before = ending(&simulation);
    let refusals = [
        (Work::Add("hub".into()), "top: the name `hub` is used twice"),
        (Work::Add("a.b".into()), "top.a.b: the name `a.b` holds a `.`"),
        (Work::Remove("top".into()), "there is no component `top`"),
        (Work::Remove("top.team.extra(0)".into()), "there is no component `top.team.extra(0)`"),
        (Work::Unlink, "there is no such link in `top`"),
        (Work::LinkTo("top.team.member".into()), "top: a link uses a port or component of another coupled model"),
    ];
    for (change, reason) in refusals {
        let error = simulation.change(change).unwrap_err().to_string();
        assert_eq!(error, format!("the caller cannot change the structure at time 0: {reason}"));
    }
    assert!(matches!(simulation.change(5u8), Err(Error::Change { cause: ChangeError::Unhandled("u8"), .. })));
    assert_eq!(ending(&simulation), before);

    simulation.change(Work::Remove("top.hub".into())).unwrap();
    assert!(matches!(
        simulation.change(Work::Add("x".into())),
        Err(Error::Change { cause: ChangeError::Unknown(_), .. })
    ));
    assert_eq!(simulation.model().atomic_count(), 4);
}

#[test]
fn no_change_is_made_within_an_instant_and_a_bad_request_ends_the_run() {
    let mut simulation = Simulation::new(&shop(true), Kernel::Sequential).unwrap();
    simulation.change(Work::Add("w1".into())).unwrap();
    simulation.run_until(4).unwrap();
    simulation.step().unwrap();
    assert!(matches!(
        simulation.change(Work::Unlink),
        Err(Error::Change { cause: ChangeError::InstantUnderWay(_), .. })
    ));
    let error = simulation.run(Run::new()).unwrap_err().to_string();
    assert_eq!(error, "top.boss cannot change the structure at time 5: top: the name `w1` is used twice");
    assert!(matches!(simulation.step(), Err(Error::Failed(_))));
}
