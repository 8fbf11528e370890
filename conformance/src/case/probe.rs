//! An atomic for all that table models leave out: bag order, random numbers, promises and failures.

use super::alteration::Alteration;
use imminent_formalism::{Atomic, Bag, Context, In, Interface, Out, Outputs, Payload, Persist, Ports, Rng, Time};
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::fmt;
use std::sync::{Arc, OnceLock};

/// The number of a probe's inputs, and of its outputs.
pub(crate) const PORTS: usize = 2;

/// The memories that the reference's run reached. It is unset while the reference runs.
pub(crate) type Trail = Arc<OnceLock<HashSet<u64>>>;

/// What a probe does. Its memory picks from each list. Spans are in units, and `None` is infinity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Habits {
    pub(crate) first: Option<u32>,
    pub(crate) after_internal: Vec<Option<u32>>,
    /// Here `None` keeps the deadline.
    pub(crate) after_input: Vec<Option<u32>>,
    /// An internal transition may change the promise.
    pub(crate) lookaheads: Vec<Option<u32>>,
    pub(crate) emit: Vec<Emission>,
    /// After this many transitions at one time, an advance of 0 becomes 1.
    pub(crate) burst: u32,
    pub(crate) random: bool,
    pub(crate) warns: bool,
    pub(crate) flaw: Option<Flaw>,
    /// A change of structure that it asks for after this many transitions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) request: Option<(u32, Alteration)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Emission {
    pub(crate) port: usize,
    /// The message is addressed to a member below this.
    pub(crate) among: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Flaw {
    pub(crate) effect: Effect,
    /// It strikes after this many transitions, or else in any state that the reference never reached.
    pub(crate) after: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Effect {
    Fail,
    Panic,
    FailInOutput,
    PanicInOutput,
    PanicInTimeAdvance,
    Loop,
    Overflow,
    BreakPromise,
    LowerLookahead,
}

/// What all members of a family share.
pub(crate) struct Nature {
    pub(crate) habits: Habits,
    pub(crate) origin: u64,
    pub(crate) unit: u64,
    pub(crate) trail: Trail,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct State {
    memory: u64,
    sigma: Time,
    lookahead: Time,
    transitions: u32,
    streak: u32,
    struck: Option<Effect>,
}

/// The bank of the probes that may ask for a change of structure.
pub(crate) const REQUESTERS: u8 = 2;

/// `BANK` makes several types of it, which kernels store apart.
#[derive(Clone)]
pub(crate) struct Probe<const BANK: u8> {
    nature: Arc<Nature>,
    state: State,
}

fn mix(memory: u64, value: u64) -> u64 {
    Rng::new(memory ^ value.wrapping_mul(0x9E37_79B9_7F4A_7C15)).bits()
}

impl Nature {
    /// The time this many units after the origin, or the last finite one.
    fn start(&self, units: Option<u32>) -> Time {
        let ticks = |_| self.span(units).ticks().saturating_add(self.origin).min(u64::MAX - 1);
        units.map(ticks).map_or(Time::INFINITY, Time::new)
    }

    fn span(&self, units: Option<u32>) -> Time {
        units.map_or(Time::INFINITY, |units| Time::new(u64::from(units).saturating_mul(self.unit)))
    }
}

impl<const BANK: u8> Probe<BANK> {
    pub(crate) fn new(nature: Arc<Nature>, family: usize, member: usize) -> Self {
        let (memory, sigma) = (mix(family as u64, member as u64), nature.start(nature.habits.first));
        let lookahead = nature.span(nature.habits.lookaheads.first().copied().unwrap_or(Some(0)));
        Probe { state: State { memory, sigma, lookahead, transitions: 0, streak: 0, struck: None }, nature }
    }

    fn choose(&self, choices: &[Option<u32>]) -> Option<Option<u32>> {
        choices.get((self.state.memory >> 8) as usize % choices.len().max(1)).copied()
    }

    fn advance(&self, units: Option<u32>) -> Time {
        let is_spent = units == Some(0) && self.state.streak >= self.nature.habits.burst;
        self.nature.span(if is_spent { Some(1) } else { units })
    }

    /// Folds all that a transition can see into the memory, in the order in which it is seen.
    fn remember(&mut self, elapsed: Time, bag: Option<Bag<'_, Self>>, cx: &mut Context<'_>) {
        let (state, habits) = (&mut self.state, &self.nature.habits);
        let mut memory = mix(mix(state.memory, elapsed.ticks()), cx.now().ticks());
        if let Some(bag) = bag {
            memory = bag.iter().fold(memory, |memory, (port, _)| mix(memory, port.index() as u64));
            for (offset, &value) in (0..PORTS).flat_map(|port| bag.with_offsets(In::<Self, u64>::new(port))) {
                memory = mix(mix(memory, offset as u64), value);
            }
        }
        state.memory = if habits.random { mix(memory, cx.rng().bits()) } else { memory };
        state.streak = if elapsed > Time::ZERO { 0 } else { state.streak + 1 };
        if let Some((_, alteration)) = habits.request.filter(|&(after, _)| after == state.transitions) {
            cx.request(alteration);
        }
        state.transitions += 1;
        if habits.warns && state.memory.is_multiple_of(3) {
            cx.warn(format_args!("memory {}", state.memory));
        }
    }

    fn time_out(&mut self, bag: Option<Bag<'_, Self>>, cx: &mut Context<'_>) {
        self.remember(self.state.sigma, bag, cx);
        let habits = &self.nature.habits;
        self.state.sigma = self.advance(self.choose(&habits.after_internal).flatten());
        self.state.lookahead = self.nature.span(self.choose(&habits.lookaheads).unwrap_or(Some(0)));
        self.misbehave(cx);
    }

    fn misbehave(&mut self, cx: &mut Context<'_>) {
        let state = &mut self.state;
        let is_due = |flaw: &Flaw| match flaw.after {
            Some(transitions) => state.transitions > transitions,
            None => self.nature.trail.get().is_some_and(|trail| !trail.contains(&state.memory)),
        };
        state.struck = self.nature.habits.flaw.filter(is_due).map(|flaw| flaw.effect).or(state.struck);
        match state.struck {
            Some(Effect::Fail) => cx.fail(format_args!("failed with memory {}", state.memory)),
            Some(Effect::Panic) => panic!("memory {}", state.memory),
            Some(Effect::Loop | Effect::BreakPromise) => state.sigma = Time::ZERO,
            Some(Effect::Overflow) => state.sigma = Time::new(u64::MAX - 1),
            _ => {}
        }
    }
}

impl<const BANK: u8> Interface for Probe<BANK> {
    fn ports(&self) -> Ports {
        Ports::new().input::<u64>("in0").input::<u64>("in1").output::<u64>("out0").output::<u64>("out1")
    }
}

impl<const BANK: u8> Atomic for Probe<BANK> {
    const CHANGES_STRUCTURE: bool = BANK == REQUESTERS;

    fn time_advance(&self) -> Time {
        assert!(self.state.struck != Some(Effect::PanicInTimeAdvance), "no time advance");
        self.state.sigma
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        for (index, emission) in (0..).zip(&self.nature.habits.emit) {
            let (port, value) = (Out::new(emission.port % PORTS), mix(self.state.memory, index));
            match emission.among {
                Some(members) => out.send_to(port, (value % u64::from(members.max(1))) as usize, value),
                None => out.send(port, value),
            }
        }
        // After sending, so that a kernel has messages to get rid of.
        match self.state.struck {
            Some(Effect::FailInOutput) => out.fail("failed in output"),
            Some(Effect::PanicInOutput) => panic!("in output"),
            _ => {}
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.time_out(None, cx);
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        let remaining = self.state.sigma - elapsed;
        self.remember(elapsed, Some(bag), cx);
        self.state.sigma = match self.choose(&self.nature.habits.after_input).flatten() {
            None => remaining,
            units => self.advance(units).max(self.state.lookahead.min(remaining)),
        };
        self.misbehave(cx);
        if self.state.struck == Some(Effect::LowerLookahead) {
            self.state.lookahead = Time::ZERO;
        }
    }

    fn confluent(&mut self, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.time_out(Some(bag), cx);
    }

    fn start(&mut self, cx: &mut Context<'_>) {
        if self.nature.habits.random {
            self.state.memory = cx.rng().bits();
        }
    }

    fn lookahead(&self) -> Time {
        self.state.lookahead
    }

    fn report(&self) -> Payload {
        Payload::new(self.state.memory)
    }
}

impl<const BANK: u8> Persist for Probe<BANK> {
    type Saved = State;

    fn save(&self) -> State {
        self.state
    }

    fn restore(&mut self, saved: State) -> Result<(), String> {
        self.state = saved;
        Ok(())
    }
}

impl<const BANK: u8> fmt::Debug for Probe<BANK> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.state.fmt(f)
    }
}
