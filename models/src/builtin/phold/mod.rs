//! PHOLD and its relatives: a fixed population of events that hop among logical processes.
//!
//! A process keeps its pending events in its state. Links carry the lookahead as their delay, and a
//! message carries the rest of its event's delay. The models differ only in their [`Law`] and wiring.

pub(super) mod classic;
pub(super) mod priority;
pub(super) mod shifting;
pub(super) mod tree;

use super::{Key, Spec, SpecError, spend};
use imminent_formalism::{
    Atomic, Bag, Codecs, Context, Coupled, Figures, In, Interface, Message, Model, Out, Outputs, Payload, Ports, Rng,
    Time,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The most events in a model.
const EVENT_LIMIT: u32 = 1 << 28;
const WORK: Key = Key::count("work", "0", 0..=u32::MAX, "rounds of computation for each event");

const fn lps_key(default: &'static str) -> Key {
    Key::count("lps", default, 1..=1 << 27, "logical processes")
}

const fn events_key(default: &'static str) -> Key {
    Key::count("events", default, 0..=1 << 24, "events with which each process starts")
}

/// Where an event's successor goes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Hop {
    port: u16,
    member: u32,
}

impl Hop {
    /// With probability `remote`, a hop to any of `lps` processes, the sender included.
    #[inline]
    fn anywhere(remote: f64, lps: u32, rng: &mut Rng) -> Option<Hop> {
        rng.chance(remote).then(|| Hop { port: 0, member: (rng.unit() * f64::from(lps)) as u32 })
    }
}

/// What an event costs, and where and when its successor is, for a process whose time is `now`.
trait Law: Message + Copy + Sync + Serialize + DeserializeOwned {
    /// The delay of the links, which is also the least delay of an event.
    fn lookahead(&self) -> Time;
    /// The rounds of computation.
    fn work(&self, now: Time) -> u32;
    /// Draws the receiver; `None` keeps the event.
    fn hop(&self, now: Time, rng: &mut Rng) -> Option<Hop>;
    /// Draws the part of the delay beyond the lookahead.
    fn rest(&self, now: Time, rng: &mut Rng) -> Time;
    /// The number of output ports.
    fn outputs(&self) -> usize {
        1
    }
}

#[derive(Debug, Serialize, Deserialize)]
struct Process<L> {
    pending: BinaryHeap<Reverse<Time>>,
    now: Time,
    /// The successor of the next event. It is drawn one event ahead, because the output function needs it
    /// before the transition, and so that nothing has to wait for the logarithm.
    hop: Option<Hop>,
    rest: Time,
    /// A stream of its own, which the benchmark defines.
    rng: Rng,
    handled: u64,
    digest: u64,
    law: L,
}

impl<L: Law> Process<L> {
    const IN: In<Self, Time> = In::new(0);

    fn new(law: L, index: usize, events: u32) -> Self {
        let mut rng = Rng::new(index as u64 + 1);
        // The number pending is Poisson about `events`, so this is rarely outgrown.
        let mut pending = BinaryHeap::with_capacity(2 * events as usize + 2);
        pending.extend((0..events).map(|_| Reverse(law.lookahead() + law.rest(Time::ZERO, &mut rng))));
        let (hop, rest) = (law.hop(Time::ZERO, &mut rng), law.rest(Time::ZERO, &mut rng));
        Process { pending, now: Time::ZERO, hop, rest, rng, handled: 0, digest: 0, law }
    }
}

impl<L: Law> Interface for Process<L> {
    fn ports(&self) -> Ports {
        let ports = Ports::new().input::<Time>("IN");
        (0..self.law.outputs()).fold(ports, |ports, port| ports.output::<Time>(format!("OUT{port}")))
    }
}

impl<L: Law> Atomic for Process<L> {
    fn time_advance(&self) -> Time {
        self.pending.peek().map_or(Time::INFINITY, |next| next.0 - self.now)
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        if let Some(Hop { port, member }) = self.hop {
            out.send_to(Out::new(port.into()), member as usize, self.rest);
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        let now = cx.now();
        self.now = now;
        self.handled += 1;
        self.digest = spend(self.digest, self.law.work(now));
        // Drawn first, so that the logarithm is computed while the heap comes from memory.
        let hop = std::mem::replace(&mut self.hop, self.law.hop(now, &mut self.rng));
        let rest = std::mem::replace(&mut self.rest, self.law.rest(now, &mut self.rng));
        if hop.is_some() {
            self.pending.pop();
        } else if let Some(mut first) = self.pending.peek_mut() {
            first.0 = now + self.law.lookahead() + rest;
        }
    }

    fn external(&mut self, _elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.now = cx.now();
        for &rest in bag.on(Self::IN) {
            self.pending.push(Reverse(self.now + rest));
        }
    }

    fn report(&self) -> Payload {
        Payload::new(self.handled)
    }

    fn figures(&self, figures: &mut Figures) {
        figures.add("events", self.handled as f64);
    }

    fn heap_bytes(&self) -> usize {
        self.pending.capacity() * size_of::<Time>()
    }
}

impl<L: Law> Clone for Process<L> {
    fn clone(&self) -> Self {
        Process { pending: self.pending.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.pending.clone_from(&source.pending);
        *self = Process { pending: std::mem::take(&mut self.pending), ..*source };
    }
}

fn finish<L: Law>(top: Coupled) -> Result<Model, SpecError> {
    Ok(Model::new(top)?.with_codecs(Codecs::new().with::<Process<L>>()))
}

/// A family of processes in which each can send to any.
fn all_to_all<L: Law>(spec: &Spec, law: L) -> Result<Model, SpecError> {
    let (lps, events) = (spec.settings().count("lps"), spec.settings().count("events"));
    spec.limit("events", &[lps.into(), events.into()], EVENT_LIMIT)?;
    let mut top = Coupled::new(spec.builtin().name());
    let family = top.add_family("lp", lps as usize, move |index| Process::new(law, index, events));
    top.link(family.output(Out::new(0)), family.input(Process::IN)).delay(law.lookahead());
    finish::<L>(top)
}
