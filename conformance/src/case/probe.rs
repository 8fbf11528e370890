//! An atomic for all that table models leave out: bag order, random numbers, promises and failures.

use super::alteration::Alteration;
use super::census::{Census, Weight};
use super::is_default;
use super::parcel::Cargo;
use super::witness::{Journal, Testimony};
use imminent_formalism::{Atomic, Bag, Context, In, Interface, Out, Outputs, Payload, Persist, Ports, Rng, Time};
use imminent_formalism::{Figures, Transition};
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

/// The number of a probe's inputs, and of its outputs.
pub(crate) const PORTS: usize = 2;

/// The memories that the reference's run reached. It is unset while the reference runs.
pub(crate) type Trail = Arc<OnceLock<HashSet<u64>>>;

/// What a probe does. Its memory picks from each list. Spans are in units, and `None` is infinity.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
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
    /// Its first event and each positive advance come later by less than this, so that members fall out of step.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) spread: u32,
    /// If positive, only about one member in so many has a first event.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) one_in: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) ignores_offsets: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) opening: Opening,
    /// Whether most of its transitions spare Time Warp a clone.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) saves_increments: bool,
}

/// What about two members in three do as they start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Opening {
    #[default]
    Silent,
    Warn,
    /// It makes its request at once. One that has none makes a request that its type has not declared.
    Request,
    Fail,
    Panic,
    /// It fails only if a change of structure adds it after time 0.
    FailAsNewborn,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Emission {
    pub(crate) port: usize,
    /// The message is addressed to a member below this.
    pub(crate) among: Option<u32>,
    /// So many more messages follow it, each with a value and an address of its own.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) copies: u32,
}

impl Emission {
    pub(crate) fn on(port: usize) -> Emission {
        Emission { port, among: None, copies: 0 }
    }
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
    PanicInLookahead,
    Loop,
    Overflow,
    BreakPromise,
    LowerLookahead,
    /// Both at once, of which one must be reported.
    BreakAndLowerPromise,
    /// It panics after it has failed, and the failure must be reported.
    FailAndPanic,
    FailAndPanicInOutput,
}

/// What all members of a family share.
#[derive(Clone, Default)]
pub(crate) struct Nature {
    pub(crate) habits: Habits,
    pub(crate) origin: u64,
    pub(crate) unit: u64,
    pub(crate) trail: Trail,
    /// The most words on the heap of a parcel.
    pub(crate) tail_words: u32,
    /// The bytes that each state claims to have on the heap.
    pub(crate) state_bytes: usize,
    pub(crate) census: Option<Arc<Census>>,
    pub(crate) journal: Option<Journal>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct State {
    memory: u64,
    sigma: Time,
    lookahead: Time,
    transitions: u32,
    streak: u32,
    /// The transitions that had input.
    bags: u32,
    struck: Option<Effect>,
}

/// It relies on the bag that a kernel shows it, so a wrong bag leaves a wrong state after a rollback.
#[derive(Clone, Debug)]
struct Increment {
    before: State,
    has_input: bool,
}

/// The bank of the probes that may ask for a change of structure.
pub(crate) const REQUESTERS: u8 = 2;

/// `BANK` makes several types of it, which kernels store apart. Its ports carry `M`.
#[derive(Clone)]
pub(crate) struct Probe<const BANK: u8, M> {
    nature: Arc<Nature>,
    state: State,
    weight: Weight,
    cargo: PhantomData<fn(M)>,
}

pub(crate) fn mix(memory: u64, value: u64) -> u64 {
    Rng::new(memory ^ value.wrapping_mul(0x9E37_79B9_7F4A_7C15)).bits()
}

impl Habits {
    fn spread_out(&self, units: u32, memory: u64) -> u32 {
        units.saturating_add((memory >> 32) as u32 % self.spread.max(1))
    }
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

impl<const BANK: u8, M: Cargo> Probe<BANK, M> {
    pub(crate) fn new(nature: Arc<Nature>, family: usize, member: usize) -> Self {
        let habits = &nature.habits;
        let memory = mix(family as u64, member as u64);
        let is_awake = memory.is_multiple_of(habits.one_in.max(1).into());
        let sigma = nature.start(habits.first.filter(|_| is_awake).map(|units| habits.spread_out(units, memory)));
        let lookahead = nature.span(habits.lookaheads.first().copied().unwrap_or(Some(0)));
        let state = State { memory, sigma, lookahead, transitions: 0, streak: 0, bags: 0, struck: None };
        let weight = Weight::new(nature.census.as_ref(), nature.state_bytes);
        Probe { state, nature, weight, cargo: PhantomData }
    }

    fn choose(&self, choices: &[Option<u32>]) -> Option<Option<u32>> {
        choices.get((self.state.memory >> 8) as usize % choices.len().max(1)).copied()
    }

    fn advance(&self, units: Option<u32>) -> Time {
        let habits = &self.nature.habits;
        self.nature.span(match units {
            Some(0) if self.state.streak >= habits.burst => Some(1),
            Some(units @ 1..) => Some(habits.spread_out(units, self.state.memory)),
            _ => units,
        })
    }

    /// Changes the state from outside, as a user's edit does.
    pub(crate) fn disturb(&mut self, advance: Time) {
        self.state.memory = mix(self.state.memory, 1);
        self.state.sigma = advance;
    }

    fn messages(bag: Bag<'_, Self>) -> impl Iterator<Item = (usize, usize, &M)> {
        let on = move |port| bag.with_offsets(In::<Self, M>::new(port)).map(move |(offset, it)| (port, offset, it));
        (0..PORTS).flat_map(on)
    }

    /// Folds all that a transition can see into the memory, in the order in which it is seen.
    fn remember(&mut self, elapsed: Time, bag: Option<Bag<'_, Self>>, cx: &mut Context<'_>) {
        let (state, habits) = (&mut self.state, &self.nature.habits);
        let mut memory = mix(mix(state.memory, elapsed.ticks()), cx.now().ticks());
        if let Some(bag) = bag {
            state.bags += 1;
            memory = bag.iter().fold(memory, |memory, (port, _)| mix(memory, port.index() as u64));
            for (_, offset, message) in Self::messages(bag) {
                let offset = if habits.ignores_offsets { 0 } else { offset };
                memory = mix(mix(memory, offset as u64), message.unpack());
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

    fn hear(&mut self, elapsed: Time, bag: Option<Bag<'_, Self>>, cx: &mut Context<'_>) {
        let remaining = self.state.sigma - elapsed;
        self.remember(elapsed, bag, cx);
        self.state.sigma = match self.choose(&self.nature.habits.after_input).flatten() {
            None => remaining,
            units => self.advance(units).max(self.state.lookahead.min(remaining)),
        };
        self.misbehave(cx);
        if matches!(self.state.struck, Some(Effect::LowerLookahead | Effect::BreakAndLowerPromise)) {
            self.state.lookahead = Time::ZERO;
        }
    }

    fn transition(&mut self, kind: Transition, elapsed: Time, bag: Option<Bag<'_, Self>>, cx: &mut Context<'_>) {
        let before = self.state;
        match kind {
            Transition::External => self.hear(elapsed, bag, cx),
            _ => self.time_out(bag, cx),
        }
        let Some(journal) = &self.nature.journal else { return };
        let show = |(port, offset, message): (usize, usize, &M)| match offset {
            0 => format!("{message:?} on port {port}"),
            _ => format!("{message:?} on port {port} from offset {offset}"),
        };
        let bag = bag.into_iter().flat_map(Self::messages).map(show).collect();
        let [before, after] = [before, self.state].map(|state| format!("{state:?}"));
        journal.note(&self.report(), Testimony { kind, now: cx.now(), elapsed, bag, before, after });
    }

    fn misbehave(&mut self, cx: &mut Context<'_>) {
        let state = &mut self.state;
        let is_due = |flaw: &Flaw| match flaw.after {
            Some(transitions) => state.transitions > transitions,
            None => self.nature.trail.get().is_some_and(|trail| !trail.contains(&state.memory)),
        };
        state.struck = self.nature.habits.flaw.filter(is_due).map(|flaw| flaw.effect).or(state.struck);
        if state.struck.is_some() && self.nature.habits.warns {
            cx.warn("it is about to go wrong");
        }
        match state.struck {
            Some(Effect::Fail) => cx.fail(format_args!("failed with memory {}", state.memory)),
            Some(Effect::Panic) => panic!("memory {}", state.memory),
            Some(Effect::FailAndPanic) => {
                cx.fail("failed first");
                panic!("after failing")
            }
            Some(Effect::Loop | Effect::BreakPromise | Effect::BreakAndLowerPromise) => state.sigma = Time::ZERO,
            Some(Effect::Overflow) => state.sigma = Time::new(u64::MAX - 1),
            _ => {}
        }
    }
}

impl<const BANK: u8, M: Cargo> Interface for Probe<BANK, M> {
    fn ports(&self) -> Ports {
        Ports::new().input::<M>("in0").input::<M>("in1").output::<M>("out0").output::<M>("out1")
    }
}

impl<const BANK: u8, M: Cargo> Atomic for Probe<BANK, M> {
    const CHANGES_STRUCTURE: bool = BANK == REQUESTERS;

    fn time_advance(&self) -> Time {
        assert!(self.state.struck != Some(Effect::PanicInTimeAdvance), "no time advance");
        self.state.sigma
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        let emissions = self.nature.habits.emit.iter();
        for (index, emission) in (0..).zip(emissions.flat_map(|emission| (0..=emission.copies).map(move |_| emission)))
        {
            let port = Out::new(emission.port % PORTS);
            let hash = mix(self.state.memory, index);
            let message = M::pack(hash, &self.nature);
            match emission.among {
                Some(members) => out.send_to(port, (hash % u64::from(members.max(1))) as usize, message),
                None => out.send(port, message),
            }
        }
        // After sending, so that a kernel has messages to get rid of.
        match self.state.struck {
            Some(Effect::FailInOutput) => out.fail("failed in output"),
            Some(Effect::PanicInOutput) => panic!("in output"),
            Some(Effect::FailAndPanicInOutput) => {
                out.fail("failed in output");
                panic!("after failing in output")
            }
            _ => {}
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.transition(Transition::Internal, self.state.sigma, None, cx);
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.transition(Transition::External, elapsed, Some(bag), cx);
    }

    fn confluent(&mut self, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.transition(Transition::Confluent, self.state.sigma, Some(bag), cx);
    }

    fn start(&mut self, cx: &mut Context<'_>) {
        let habits = &self.nature.habits;
        if habits.random {
            self.state.memory = cx.rng().bits();
        }
        let memory = self.state.memory;
        match habits.opening {
            _ if memory.is_multiple_of(3) => {}
            Opening::Warn => cx.warn(format_args!("starts at {} with memory {memory}", cx.now())),
            Opening::Request => cx.request(habits.request.map_or(Alteration::Remove(0), |(_, alteration)| alteration)),
            Opening::FailAsNewborn if cx.now() > Time::ZERO => cx.fail(format_args!("born with memory {memory}")),
            Opening::Fail => cx.fail(format_args!("starts with memory {memory}")),
            Opening::Panic => panic!("starts with memory {memory}"),
            Opening::Silent | Opening::FailAsNewborn => {}
        }
    }

    fn save_increment(&self, bag: Bag<'_, Self>) -> Option<Payload> {
        let is_offered = self.nature.habits.saves_increments && !self.state.memory.is_multiple_of(4);
        is_offered.then(|| Payload::new(Increment { before: self.state, has_input: !bag.is_empty() }))
    }

    fn restore_increment(&mut self, increment: &Payload) {
        let Increment { before, has_input } = increment.get().expect("it saved nothing else");
        self.state = State { bags: if *has_input { before.bags } else { self.state.bags }, ..*before };
    }

    fn lookahead(&self) -> Time {
        assert!(self.state.struck != Some(Effect::PanicInLookahead), "no lookahead");
        self.state.lookahead
    }

    fn report(&self) -> Payload {
        Payload::new(self.state.memory)
    }

    /// Terms of very different sizes make the sum depend on their order.
    fn figures(&self, figures: &mut Figures) {
        figures.add("memory", (self.state.memory >> (self.state.memory % 64)) as f64);
    }

    fn heap_bytes(&self) -> usize {
        self.weight.bytes()
    }
}

impl<const BANK: u8, M: Cargo> Persist for Probe<BANK, M> {
    type Saved = State;

    fn save(&self) -> State {
        self.state
    }

    fn restore(&mut self, saved: State) -> Result<(), String> {
        self.state = saved;
        Ok(())
    }
}

impl<const BANK: u8, M: Cargo> fmt::Debug for Probe<BANK, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.state.fmt(f)
    }
}
