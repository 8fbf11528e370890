//! A checkpoint that does not fit is refused, and the refusal names the first thing that differs.

use imminent_formalism::*;
use imminent_runtime::{Kernel, Options, Simulation};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::io::Cursor;
use std::marker::PhantomData;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Range {
    low: u32,
    high: u32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Swapped {
    high: u32,
    low: u32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Longer {
    low: u32,
    high: u32,
    step: u32,
}

trait Data: Message + Default + Sync + Serialize + DeserializeOwned {}
impl<T: Message + Default + Sync + Serialize + DeserializeOwned> Data for T {}

/// An atomic with a state of type `S`, and messages of type `M`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Part<S, M> {
    state: S,
    mark: usize,
    message: PhantomData<M>,
}
ports!(impl<S: Message, M: Message> Part<S, M> { in IN: M, out OUT: M });

impl<S: Data, M: Data> Atomic for Part<S, M> {
    fn time_advance(&self) -> Time {
        Time::INFINITY
    }
}

/// What can be varied in a model of a family that feeds one atomic.
#[derive(Clone, Copy)]
struct Design {
    sink: &'static str,
    count: usize,
    marked: usize,
    delay: u64,
    step: usize,
    has_feedback: bool,
}

const USUAL: Design = Design { sink: "sink", count: 4, marked: 9, delay: 2, step: 1, has_feedback: false };

fn build<S: Data, M: Data>(design: Design) -> Model {
    let mut top = Coupled::new("top");
    let part = move |member| Part::<S, M> { mark: usize::from(member == design.marked), ..Part::default() };
    let parts = top.add_family("part", design.count, part);
    let sink = top.add(design.sink, Part::<S, M>::default());
    top.link(parts.output(Part::OUT), parts.input(Part::IN)).rule(Rule::each(move |part| [part + design.step]));
    top.link(parts.member(3).output(Part::OUT), sink.input(Part::IN)).delay(design.delay);
    if design.has_feedback {
        top.link(sink.output(Part::OUT), parts.input(Part::IN));
    }
    Model::new(top).unwrap().with_codecs(Codecs::new().with::<Part<S, M>>().with::<M>())
}

fn saved(mut simulation: Simulation) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    simulation.write_checkpoint(&mut bytes).map(|()| bytes).map_err(|error| error.to_string())
}

fn start(model: &Model) -> Simulation {
    Simulation::new(model, Kernel::Sequential).unwrap()
}

fn reason(old: Simulation, new: &Model, options: impl Into<Options>) -> String {
    let error = Simulation::read_checkpoint(new, options, Cursor::new(saved(old).unwrap())).unwrap_err().to_string();
    error.strip_prefix("checkpoint: the checkpoint is of another model, or of other parameters: ").unwrap().to_owned()
}

#[test]
fn a_refusal_names_the_atomic_link_or_field() {
    let usual = build::<Range, Range>;
    let cases = [
        (usual(Design { sink: "drain", ..USUAL }), "top.drain stands where top.sink stood"),
        (usual(Design { count: 5, ..USUAL }), "top.part had 4 members, and now has 5 members"),
        (usual(Design { marked: 2, ..USUAL }), "top.part(2) has another initial state"),
        (
            usual(Design { delay: 3, ..USUAL }),
            "the link from top.part[3].OUT to top.sink.IN had a delay of 2 ticks, and now has 3",
        ),
        (
            usual(Design { step: 2, ..USUAL }),
            "the link from top.part.OUT to top.part.IN has another rule or neighbourhood",
        ),
        (usual(Design { has_feedback: true, ..USUAL }), "the link from top.sink.OUT to top.part.IN is new"),
        (build::<Longer, Range>(USUAL), "the type of the state of top.part has changed: the field `state.step` is new"),
        (
            build::<Swapped, Range>(USUAL),
            "the type of the state of top.part has changed: the field `state.high` stands where `state.low` stood",
        ),
        (
            build::<Range, Swapped>(USUAL),
            "the type of the messages to top.part.IN has changed: the field `high` stands where `low` stood",
        ),
    ];
    for (model, expected) in cases {
        assert_eq!(reason(start(&usual(USUAL)), &model, Kernel::Sequential), expected);
    }
    let first = Simulation::new(&usual(USUAL), Options::new().signature("1.0")).unwrap();
    assert_eq!(
        reason(first, &usual(USUAL), Options::new().signature("1.1")),
        "it was saved with the signature \"1.0\""
    );
}

#[test]
fn the_types_of_changes_and_of_the_atomics_that_they_add_are_checked() {
    fn growing<C: Data, S: Data>() -> Model {
        let model = Model::new(Coupled::new("top")).unwrap();
        let model = model.with_codecs(Codecs::new().with::<C>().with::<Part<S, ()>>());
        model.on_change(|_: &C, edit| edit.add("top", "late", Part::<S, ()>::default()).map(drop))
    }
    let grown = || {
        let mut simulation = start(&growing::<Range, Range>());
        simulation.change(Range::default()).unwrap();
        simulation
    };
    assert!(reason(grown(), &growing::<Swapped, Range>(), Kernel::Sequential).contains("`on_change` number 1"));
    assert!(reason(grown(), &growing::<Range, Swapped>(), Kernel::Sequential).contains("the state of top.late"));
}

#[test]
fn a_missing_codec_shows_before_any_such_message_is_on_its_way() {
    let states_only = |delay| {
        let model = build::<Range, Range>(Design { delay, ..USUAL });
        saved(start(&model.with_codecs(Codecs::new().with::<Part<Range, Range>>())))
    };
    let error = states_only(2).unwrap_err();
    assert!(error.contains("the link with a delay to top.sink.IN: the type `runtime::refusals::Range` has no codec"));
    assert!(states_only(0).is_ok(), "a message with no delay is never in a checkpoint");

    let codecs = Codecs::new().with::<Part<(), Range>>();
    let open = Model::of_atomic("top", Part::<(), Range>::default()).unwrap().with_codecs(codecs);
    assert!(saved(start(&open)).unwrap_err().contains("the input top.IN: the type"));
    let changeable = build::<(), ()>(USUAL).on_change(|_: &Range, _| Ok(()));
    assert!(saved(start(&changeable)).unwrap_err().contains("`on_change` number 1"));
}
