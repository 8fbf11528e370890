//! Atomics that come and go: their random streams, their families, and what they leave behind.

use crate::mesh::*;
use imminent_formalism::*;
use imminent_runtime::{Check, Kernel, Run, Simulation};
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::io::Cursor;
use std::sync::Arc;

/// Draws one number when it starts.
#[derive(Clone, Debug)]
struct Machine(u64);
ports!(Machine {});

impl Atomic for Machine {
    fn start(&mut self, cx: &mut Context<'_>) {
        self.0 = cx.rng().bits();
    }
    fn time_advance(&self) -> Time {
        Time::INFINITY
    }
}

fn draw_of(simulation: &Simulation, path: &str) -> u64 {
    simulation.state(simulation.model().find::<Machine>(path).unwrap()).unwrap().0
}

/// A model with these machines, in which a change replaces or adds the one that it names.
fn works(machines: &[&str]) -> Model {
    let mut top = Coupled::new("top");
    for &name in machines {
        top.add(name, Machine(0));
    }
    Model::new(top).unwrap().on_change(|name: &&str, edit| {
        edit.remove(&format!("top.{name}")).ok();
        edit.add("top", *name, Machine(0)).map(drop)
    })
}

#[test]
fn each_life_under_one_name_has_a_new_stream() {
    let lives = |machines: &[&str], options| {
        let mut simulation = Simulation::new(&works(machines), options).unwrap();
        let replace = |_| {
            let draw = draw_of(&simulation, "top.machine");
            simulation.change("machine").unwrap();
            draw
        };
        (0..5).map(replace).collect::<Vec<_>>()
    };
    let expected = lives(&["machine"], on(Kernel::Reference));
    assert_eq!(expected.iter().collect::<HashSet<_>>().len(), 5);
    for options in every_kernel() {
        assert_eq!(lives(&["other", "machine"], options), expected, "another atomic changes none of them");
    }
}

#[test]
fn the_first_life_under_a_name_draws_the_same_whenever_it_begins() {
    let built = Simulation::new(&works(&["machine"]), Kernel::Sequential).unwrap();
    let mut grown = Simulation::new(&works(&["other"]), Kernel::Sequential).unwrap();
    grown.run_until(10).unwrap();
    grown.change("other").unwrap();
    grown.change("machine").unwrap();
    assert_eq!(draw_of(&grown, "top.machine"), draw_of(&built, "top.machine"));
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Staffing {
    Hire,
    HireAt(usize),
    Dismiss(usize),
    /// Replaces a member, and a single atomic that has links of its own.
    Turnover(usize),
}

/// Asks for a turnover at every third tick.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Agency(usize);
ports!(Agency {});

impl Atomic for Agency {
    const CHANGES_STRUCTURE: bool = true;

    fn time_advance(&self) -> Time {
        Time::new(3)
    }
    fn internal(&mut self, cx: &mut Context<'_>) {
        cx.request(Staffing::Turnover(self.0));
        self.0 += 1;
    }
}

/// A hub that talks with a family of three. The first member has an extra link.
fn firm(with_agency: bool) -> (Model, Child<Node>) {
    let mut top = Coupled::new("top");
    let (hub, staff) = (top.add("hub", Node::new(10_000)), top.add_family("staff", 3, |_| Node::new(2)));
    top.link(hub.output(Node::OUT), staff.input(Node::IN)).delay(4);
    top.link(staff.output(Node::OUT), hub.input(Node::IN));
    top.link(staff.member(0).output(Node::OUT), hub.input(Node::IN)).delay(1);
    top.add("temp0", Node::new(2));
    if with_agency {
        top.add("agency", Agency(0));
    }
    let codecs = Codecs::new().with::<Node>().with::<Agency>().with::<Staffing>();
    let model = Model::new(top).unwrap().with_codecs(codecs).on_change(move |staffing: &Staffing, edit| {
        match *staffing {
            Staffing::Hire => _ = edit.join(staff, |_| Node::new(2))?,
            Staffing::HireAt(index) => _ = edit.join(staff.member(index), |_| Node::new(2))?,
            Staffing::Dismiss(index) => edit.leave(staff.member(index))?,
            Staffing::Turnover(count) => {
                edit.leave(staff.member(count))?;
                edit.remove(&format!("top.temp{count}"))?;
                let member = edit.join(staff, |_| Node::new(2))?;
                let temp = edit.add("top", format!("temp{}", count + 1), Node::new(2))?;
                edit.link(hub.output(Node::OUT), temp.input(Node::IN)).delay(2);
                edit.link(temp.output(Node::OUT), member.input(Node::IN)).delay(5);
            }
        }
        Ok(())
    });
    (model, staff)
}

#[test]
fn members_keep_their_indices_and_newcomers_take_the_familys_links() {
    within_a_minute(|| {
        for options in every_kernel() {
            let (model, staff) = firm(false);
            let mut simulation = Simulation::new(&model, options).unwrap();
            for change in [Staffing::Dismiss(0), Staffing::Hire, Staffing::HireAt(7), Staffing::Hire] {
                simulation.change(change).unwrap();
            }
            simulation.change(Staffing::Dismiss(7)).unwrap();
            simulation.change(Staffing::HireAt(0)).unwrap();
            let model = simulation.model().clone();
            let positions = model.members(staff).map(|member| model.id_of(member).unwrap());
            let members: Vec<_> = positions.map(|atomic| format!("{} {}", atomic.get(), model.path(atomic))).collect();
            let expected = ["8 top.staff(0)", "2 top.staff(1)", "3 top.staff(2)", "5 top.staff(3)", "7 top.staff(8)"];
            assert_eq!(members, expected);
            assert_eq!(model.coupled(structure::CoupledId::ROOT).links.len(), 2, "the first member took its link");

            // Everybody sends 1 at time 2. The hub hears the five at once, and they hear it at time 6.
            simulation.step().unwrap();
            let hub = simulation.state(model.find::<Node>("top.hub").unwrap()).unwrap();
            assert_eq!(hub.hash, (0..5).fold(1, |hash, _| hash * 31 + 1) % 1_000_003);
            simulation.run_until(7).unwrap();
            assert_eq!(simulation.states().members(staff).filter(|member| member.hash > 1).count(), 5);
        }
    });
}

#[test]
fn a_member_cannot_join_where_one_is_nor_leave_where_none_is() {
    let mut simulation = Simulation::new(&firm(false).0, Kernel::Sequential).unwrap();
    simulation.change(Staffing::Dismiss(1)).unwrap();
    let before = ending(&simulation);
    let refusals = [
        (Staffing::HireAt(2), "`top.staff(2)` is still there"),
        (Staffing::HireAt(usize::MAX), "top.staff: more than 1073741824 atomics"),
        (Staffing::Dismiss(1), "there is no member 1 of `top.staff`"),
        (Staffing::Dismiss(3), "there is no member 3 of `top.staff`"),
        (Staffing::Turnover(2), "there is no component `top.temp2`"),
    ];
    for (change, reason) in refusals {
        let error = simulation.change(change).unwrap_err().to_string();
        assert_eq!(error, format!("the caller cannot change the structure at time 0: {reason}"));
    }
    assert_eq!(ending(&simulation), before);
}

#[test]
fn a_long_turnover_is_the_same_on_every_kernel_and_after_a_resume() {
    within_a_minute(|| {
        let (model, _) = firm(true);
        let report = Check::new(&model).options(on(Kernel::Auto)).until(300).run().unwrap();
        assert!(report.passed() && report.failure.is_none(), "{report}");

        let mut bytes = Vec::new();
        let mut unbroken = Simulation::new(&model, on(Kernel::Sequential)).unwrap();
        unbroken.run_until(1_000).unwrap();
        unbroken.write_checkpoint(&mut bytes).unwrap();
        let mut resumed = Simulation::read_checkpoint(&model, on(Kernel::Sequential), Cursor::new(bytes)).unwrap();
        assert_eq!(traced(&mut resumed, Run::new().until(1_200)), traced(&mut unbroken, Run::new().until(1_200)));
        assert_eq!(ending(&resumed), ending(&unbroken));
        assert_eq!(resumed.model().path(AtomicId::new(7)), "top.temp1", "an early path is remembered");
    });
}

/// Counts its living copies, and fails to start if told to.
#[derive(Clone, Debug)]
struct Guest {
    _token: Arc<()>,
    is_stillborn: bool,
}
ports!(Guest {});

impl Atomic for Guest {
    fn start(&mut self, cx: &mut Context<'_>) {
        if self.is_stillborn {
            cx.fail("stillborn");
        }
    }
    fn time_advance(&self) -> Time {
        Time::INFINITY
    }
}

/// A model of one guest, whom each change replaces.
fn inn(token: &Arc<()>) -> Model {
    let (mut top, token) = (Coupled::new("top"), token.clone());
    top.add("guest", Guest { _token: token.clone(), is_stillborn: false });
    Model::new(top).unwrap().on_change(move |&is_stillborn: &bool, edit| {
        edit.remove("top.guest")?;
        edit.add("top", "guest", Guest { _token: token.clone(), is_stillborn }).map(drop)
    })
}

#[test]
fn what_has_been_removed_is_freed() {
    for kernel in [Kernel::Reference, Kernel::Sequential, Kernel::Lbts] {
        let token = Arc::new(());
        let mut simulation = Simulation::new(&inn(&token), on(kernel)).unwrap();
        for _ in 0..2_000 {
            simulation.change(false).unwrap();
        }
        assert!(Arc::strong_count(&token) < 200 && simulation.model().family_limit() < 100, "{kernel}");
        assert_eq!(simulation.states().iter().map(|(atomic, _)| atomic.get()).collect::<Vec<_>>(), [2_000]);
    }
}

#[test]
fn a_change_whose_newcomer_fails_to_start_is_not_made() {
    for options in every_kernel() {
        let mut simulation = Simulation::new(&inn(&Arc::new(())), options).unwrap();
        let before = ending(&simulation);
        let error = simulation.change(true).unwrap_err().to_string();
        assert!(error.starts_with("the caller cannot change the structure at time 0: top.guest at"), "{error}");
        assert_eq!(ending(&simulation), before);
        simulation.change(false).unwrap();
        assert_eq!(simulation.states().iter().map(|(atomic, _)| atomic.get()).collect::<Vec<_>>(), [1]);
    }
}
