//! Positions, paths, and structures that are refused.

use crate::probe::*;
use imminent_reference::*;

fn refusal(build: impl FnOnce(&mut Coupled)) -> String {
    let (mut top, mut inner) = (Coupled::new("top"), Coupled::new("inner"));
    build(&mut inner);
    top.add_coupled(inner);
    Model::new(top).unwrap_err().to_string()
}

#[test]
fn positions_are_depth_first_and_paths_name_coordinates() {
    let (mut top, mut inner) = (Coupled::new("top"), Coupled::new("inner"));
    top.add("a", Probe::default());
    top.add_family("none", 0, |_| Probe::default());
    let grid = inner.add_grid("g", &[2, 3], |_| Probe::default());
    let inner_input = inner.add_input::<u32>("in");
    top.add_coupled(inner);
    let (last, output) = (top.add("z", Probe::default()), top.add_output::<u32>("out"));
    let model = Model::new(top).unwrap();
    assert_eq!(
        [0, 1, 6, 7].map(|at| model.path(AtomicId::new(at))),
        ["top.a", "top.inner.g(0,0)", "top.inner.g(1,2)", "top.z"]
    );
    assert_eq!(
        [grid.member(4), last, grid.member(6)].map(|child| model.id_of(child).map(AtomicId::get)),
        [Some(5), Some(7), None]
    );
    assert_eq!((model.atomic_count(), model.name()), (8, "top"));
    assert_eq!((model.root_output(output), model.root_input(inner_input)), (Some(PortId::new(0)), None));
}

#[test]
fn an_atomic_can_be_the_whole_model() {
    let model = Model::of_atomic("solo", Probe::default()).unwrap();
    assert_eq!((model.path(AtomicId::new(0)).as_str(), model.ports()), ("solo", &Probe::default().ports()));
}

#[test]
fn bad_names_are_refused() {
    let twins = |inner: &mut Coupled| {
        inner.add("x", Probe::default());
        inner.add_coupled(Coupled::new("x"));
    };
    assert_eq!(refusal(twins), "top.inner: the name `x` is used twice");
    assert_eq!(
        refusal(|inner| _ = [0, 1].map(|_| inner.add_input::<u8>("p"))),
        "top.inner: the name `p` is used twice"
    );
    assert_eq!(refusal(|inner| _ = inner.add("a.b", Probe::default())), "top.inner.a.b: the name `a.b` holds a `.`");
}

#[test]
fn unknown_ports_and_members_are_refused() {
    let link_to = |port: In<Probe, u32>, member| {
        refusal(|inner| {
            let family = inner.add_family("f", 2, |_| Probe::default());
            inner.link(family.output(Probe::OUT), family.member(member).input(port));
        })
    };
    assert_eq!(link_to(In::new(2), 0), "top.inner.f: there is no input port number 2");
    assert_eq!(link_to(Probe::A, 2), "top.inner.f: there is no member 2 among 2");
    let wrong_type = |inner: &mut Coupled| {
        let (p, out) = (inner.add("p", Probe::default()), inner.add_output::<bool>("out"));
        inner.link(p.output(Out::new(0)), out);
    };
    assert_eq!(refusal(wrong_type), "top.inner.p: there is no output port `OUT` of the link's type: it carries u32");
}

#[test]
fn foreign_ports_are_refused() {
    let mut other = Coupled::new("other");
    let (stranger, foreign_input) = (other.add("p", Probe::default()), other.add_input::<u32>("in"));
    let expected = "top.inner: a link uses a port or component of another coupled model";
    let component = |inner: &mut Coupled| {
        let own = inner.add("p", Probe::default());
        inner.link(own.output(Probe::OUT), stranger.input(Probe::A));
    };
    assert_eq!(refusal(component), expected);
    let port = |inner: &mut Coupled| {
        let mut child = Coupled::new("child");
        child.add_input::<u32>("in");
        let (own, child) = (inner.add("p", Probe::default()), inner.add_coupled(child));
        inner.link(own.output(Probe::OUT), child.input(foreign_input));
    };
    assert_eq!(refusal(port), expected);
}

#[test]
fn links_that_the_formalism_forbids_are_refused() {
    let through = |inner: &mut Coupled| {
        let (from, to) = (inner.add_input::<u8>("in"), inner.add_output::<u8>("out"));
        inner.link(from, to);
    };
    assert_eq!(refusal(through), "top.inner: a link goes straight from an input to an output");
    let misplaced = "top.inner: a delay must be finite, and on a link between components";
    let leaving = |inner: &mut Coupled| {
        let (p, out) = (inner.add("p", Probe::default()), inner.add_output("out"));
        inner.link(p.output(Probe::OUT), out).delay(1);
    };
    assert_eq!(refusal(leaving), misplaced);
    let endless = |inner: &mut Coupled| {
        let p = inner.add("p", Probe::default());
        inner.link(p.output(Probe::OUT), p.input(Probe::A)).delay(Time::INFINITY);
    };
    assert_eq!(refusal(endless), misplaced);
}

#[test]
fn rules_must_fit_their_families() {
    let ruled = |shape: &'static [usize], rule| {
        refusal(|inner| {
            let (from, to) =
                (inner.add_grid("a", &[2, 2], |_| Probe::default()), inner.add_grid("b", shape, |_| Probe::default()));
            inner.link(from.output(Probe::OUT), to.input(Probe::A)).rule(rule);
        })
        .replace("top.inner: bad link rule: ", "")
    };
    assert_eq!(ruled(&[], Rule::one_to_one()), "both ends must be whole families");
    assert_eq!(ruled(&[4], Rule::grid([[0, 0]], true)), "the shapes [2, 2] and [4] differ");
    assert_eq!(ruled(&[2, 2], Rule::grid([[0]], true)), "the offset [0] does not fit the shape [2, 2]");
    let panicked = ruled(&[4], Rule::each(|index| if index == 3 { panic!("three") } else { [0] }));
    assert_eq!(without_place(&panicked, "structure.rs"), "it panicked: three");
    assert_eq!(
        ruled(&[2, 2], Rule::grid(vec![[0, 0]; 65_536], true)),
        "top.inner: more than 65535 offsets in a grid rule"
    );
}

fn nested(levels: usize) -> Coupled {
    let mut innermost = Coupled::new("c");
    innermost.add("p", Probe::new(&[1], &[]));
    (1..levels).fold(innermost, |inner, _| {
        let mut outer = Coupled::new("c");
        outer.add_coupled(inner);
        outer
    })
}

#[test]
fn limits_give_errors_and_what_is_within_them_runs() {
    assert_eq!(run(nested(Model::DEPTH_LIMIT), 2).transitions().len(), 1);
    for levels in [Model::DEPTH_LIMIT + 1, 200_000] {
        assert_eq!(Model::new(nested(levels)).unwrap_err().to_string(), "c: more than 2000 levels of nesting");
    }
    let huge = |inner: &mut Coupled| _ = inner.add_grid("g", &[1 << 20, 1 << 20], |_| Probe::default());
    assert_eq!(refusal(huge), "top.inner.g: more than 1073741824 atomics");
    let ports = |inner: &mut Coupled| (0..=PortId::LIMIT).for_each(|port| _ = inner.add_input::<u8>(port.to_string()));
    assert_eq!(refusal(ports), "top.inner: more than 65535 ports");
    let unmade = |inner: &mut Coupled| _ = inner.add_family::<Probe>("f", 1, |_| panic!("no"));
    assert_eq!(without_place(&refusal(unmade), "structure.rs"), "top.inner.f: panicked while being made: no");
}

#[test]
fn neighbours_with_the_same_ports_store_them_once() {
    let mut top = Coupled::new("top");
    ["a", "b"].into_iter().for_each(|name| _ = top.add(name, Probe::default()));
    let model = Model::new(top).unwrap();
    let ports: Vec<_> = model.families().map(|(_, family)| &family.ports).collect();
    assert!(std::sync::Arc::ptr_eq(ports[0], ports[1]));
}

#[test]
fn a_saved_state_counts_as_its_size_and_the_heap_that_it_reports() {
    #[derive(Clone, Debug)]
    struct Hoard;
    ports!(Hoard {});
    impl Atomic for Hoard {
        fn time_advance(&self) -> Time {
            Time::INFINITY
        }
        fn heap_bytes(&self) -> usize {
            1000
        }
    }
    let mut top = Coupled::new("top");
    top.add("plain", Probe::default());
    top.add("hoard", Hoard);
    let mut banks = imminent_formalism::kernel::Snapshot::start(&Model::new(top).unwrap(), 0).unwrap().population.banks;
    assert_eq!([banks[0].save(0, 0), banks[1].save(0, 0)], [size_of::<Probe>(), 1000]);
}
