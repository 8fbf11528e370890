//! A scriptable atomic that remembers what happened to it, and a way to run models of it.

use imminent_formalism::kernel::{Input, Simulator, Snapshot, Stretch};
use imminent_reference::*;

pub const NEVER: u64 = u64::MAX;

/// Goes through its `advances`, one for each internal transition, and then turns passive.
#[derive(Clone, Debug, Default)]
pub struct Probe {
    pub advances: Vec<u64>,
    pub sends: Vec<u32>,
    pub address: Option<usize>,
    /// The advance after an input. With `None` it keeps its deadline.
    pub reaction: Option<u64>,
    pub lookahead: u64,
    pub lookahead_after_input: Option<u64>,
    pub fault: Option<Fault>,
    pub log: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    PanicAtStart,
    FailAtStart,
    PanicInOutput,
    FailInOutput,
    PanicInInternal,
    FailThenPanic,
    Warn,
}

ports!(Probe { in A: u32, in B: u32, out OUT: u32 });

impl Probe {
    pub fn new(advances: &[u64], sends: &[u32]) -> Probe {
        Probe { advances: advances.to_vec(), sends: sends.to_vec(), ..Probe::default() }
    }
}

impl Atomic for Probe {
    fn time_advance(&self) -> Time {
        Time::new(self.advances.first().copied().unwrap_or(NEVER))
    }

    fn start(&mut self, cx: &mut Context<'_>) {
        assert!(self.fault != Some(Fault::PanicAtStart), "at start");
        if self.fault == Some(Fault::FailAtStart) {
            cx.fail("no start");
        }
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        assert!(self.fault != Some(Fault::PanicInOutput), "in output");
        if self.fault == Some(Fault::FailInOutput) {
            out.fail("no output");
        }
        for &value in &self.sends {
            match self.address {
                Some(member) => out.send_to(Self::OUT, member, value),
                None => out.send(Self::OUT, value),
            }
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        match self.fault {
            Some(Fault::PanicInInternal) => panic!("at {}", cx.now()),
            Some(Fault::FailThenPanic) => {
                cx.fail("first");
                cx.fail("second");
                panic!("third");
            }
            Some(Fault::Warn) => cx.warn("careful"),
            _ => {}
        }
        self.advances.remove(0);
        self.log += "int ";
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, _: &mut Context<'_>) {
        let show = |(port, message): (PortId, &Payload)| format!("{}{message:?}", ["a", "b"][port.index()]);
        self.log += &format!("ext(e={elapsed} {}) ", bag.iter().map(show).collect::<Vec<_>>().join(" "));
        let offsets: Vec<usize> = bag.with_offsets(Self::A).map(|(offset, _)| offset).collect();
        if offsets.iter().any(|&offset| offset > 0) {
            self.log += &format!("offsets {offsets:?} ");
        }
        assert_eq!(bag.on(Self::A).count() + bag.on(Self::B).count(), bag.len());
        assert!(!bag.is_empty());
        self.lookahead = self.lookahead_after_input.unwrap_or(self.lookahead);
        match (self.reaction, self.advances.first_mut()) {
            (Some(advance), _) => self.advances = vec![advance],
            (None, Some(advance)) => *advance = (Time::new(*advance) - elapsed).ticks(),
            (None, None) => {}
        }
    }

    fn lookahead(&self) -> Time {
        Time::new(self.lookahead)
    }
}

pub struct Ran {
    pub model: Model,
    pub kernel: Reference,
    pub events: Vec<Event>,
    pub result: Result<Stamp, RunError>,
}

pub fn at(time: u64) -> Stamp {
    Stamp::at(Time::new(time))
}

pub fn run(top: Coupled, until: u64) -> Ran {
    run_with_inputs(top, until, &[])
}

/// Inputs are (time, value) for the root's first port.
pub fn run_with_inputs(top: Coupled, until: u64, inputs: &[(u64, u32)]) -> Ran {
    let model = Model::new(top).unwrap();
    let mut kernel = Reference::new(&model, Snapshot::start(&model, 1).unwrap());
    for (order, &(time, value)) in (0..).zip(inputs) {
        kernel.inject(&Input { time: Time::new(time), port: PortId::new(0), value: Payload::new(value), order });
    }
    let mut events = Vec::new();
    let run = Stretch { interest: Interest::ALL, microstep_limit: 5, ..Stretch::new(Stamp::ZERO, at(until)) };
    let result = kernel.run(run, &mut events);
    Ran { model, kernel, events, result }
}

impl Ran {
    /// The transitions, as `time.microstep path kind`.
    pub fn transitions(&self) -> Vec<String> {
        let show = |event: &Event| {
            let EventKind::Transition(kind) = event.kind else { return None };
            let (time, microstep) = (event.stamp.time(), event.stamp.microstep());
            Some(format!("{time}.{microstep} {} {}", self.model.path(event.source), kind.name()))
        };
        self.events.iter().filter_map(show).collect()
    }

    pub fn log(&self, child: Child<Probe>) -> &str {
        let state = self.kernel.state(self.model.id_of(child).unwrap()).unwrap();
        state.get::<Probe>().unwrap().log.trim_end()
    }

    pub fn error(&self) -> String {
        self.result.clone().unwrap_err().to_string()
    }
}

/// The text of a panic without its place, which must be a line and a column of `file`.
pub fn without_place(text: &str, file: &str) -> String {
    let (message, place) = text.split_once(" (at ").expect("a panic names its place");
    let (_, line_and_column) = place.split_once(&format!("{file}:")).expect("the place is in the model's file");
    assert_eq!(line_and_column.trim_end_matches(')').split(':').flat_map(str::parse::<u32>).count(), 2, "{text}");
    message.to_owned()
}
