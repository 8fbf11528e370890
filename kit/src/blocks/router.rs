//! A fork in the way of items.

use super::{RandomProperty, persist_state};
use crate::Shared;
use imminent_formalism::{Atomic, Bag, Context, In, Interface, Message, Out, Outputs, Payload, Ports, Rng, Time};
use serde::{Deserialize, Serialize};

/// Sends each item from `IN` on one of its [exits](Self::exit), in the next microstep. A trace shows how many it
/// has routed.
#[derive(Clone, Debug)]
pub struct Router<T: 'static> {
    choose: Choice<T>,
    state: State<T>,
}
persist_state!(Router, State<T>);

#[derive(Clone, Debug)]
enum Choice<T: 'static> {
    InTurn,
    ByWeight,
    By(RandomProperty<T, usize>),
    Member(RandomProperty<T, Option<usize>>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State<T> {
    exits: usize,
    /// The weight of each exit, if the choice is by weight.
    weights: Vec<f64>,
    routed: u64,
    /// Each item, with its exit or member.
    leaving: Vec<(usize, T)>,
}

impl<T: Message> Router<T> {
    /// Where items come in.
    pub const IN: In<Self, T> = In::new(0);

    /// The output with this index, from 0. Traces call it `EXIT0` and so on.
    pub const fn exit(index: usize) -> Out<Self, T> {
        Out::new(index)
    }

    /// Has an exit for each weight, and takes it with a probability in proportion to that weight.
    pub fn random(weights: impl IntoIterator<Item = f64>) -> Self {
        let weights: Vec<f64> = weights.into_iter().collect();
        Router::new(Choice::ByWeight, weights.len(), weights)
    }

    /// Takes its exits in turn.
    pub fn in_turn(exits: usize) -> Self {
        Router::new(Choice::InTurn, exits, Vec::new())
    }

    /// Takes the exit that `choose` returns. An exit that it lacks fails the run.
    pub fn by(exits: usize, choose: impl Fn(&T, &mut Rng) -> usize + Send + Sync + 'static) -> Self {
        Router::new(Choice::By(Shared::opaque(Box::new(choose))), exits, Vec::new())
    }

    /// Has one exit, to be linked to a whole family. Each item goes to the member that `choose` returns, or is
    /// dropped if it returns none.
    pub fn to_members(choose: impl Fn(&T, &mut Rng) -> Option<usize> + Send + Sync + 'static) -> Self {
        Router::new(Choice::Member(Shared::opaque(Box::new(choose))), 1, Vec::new())
    }

    fn new(choose: Choice<T>, exits: usize, weights: Vec<f64>) -> Self {
        Router { choose, state: State { exits, weights, routed: 0, leaving: Vec::new() } }
    }
}

impl<T: Message> Interface for Router<T> {
    fn ports(&self) -> Ports {
        let ports = Ports::new().input::<T>("IN");
        (0..self.state.exits).fold(ports, |ports, exit| ports.output::<T>(format!("EXIT{exit}")))
    }
}

impl<T: Message> Atomic for Router<T> {
    fn start(&mut self, cx: &mut Context<'_>) {
        if self.state.exits == 0 {
            cx.fail("a router needs at least one exit");
        }
    }

    fn time_advance(&self) -> Time {
        if self.state.leaving.is_empty() { Time::INFINITY } else { Time::ZERO }
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        for (target, item) in &self.state.leaving {
            match self.choose {
                Choice::Member(_) => out.send_to(Self::exit(0), *target, item.clone()),
                _ if *target < self.state.exits => out.send(Self::exit(*target), item.clone()),
                _ => out.fail(format_args!("there is no exit {target} among {}, for {item:?}", self.state.exits)),
            }
        }
    }

    fn internal(&mut self, _: &mut Context<'_>) {
        self.state.leaving.clear();
    }

    fn external(&mut self, _: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        let state = &mut self.state;
        for item in bag.on(Self::IN) {
            let target = match &self.choose {
                Choice::InTurn => Some((state.routed % state.exits as u64) as usize),
                Choice::ByWeight => Some(cx.rng().weighted(&state.weights)),
                Choice::By(choose) => Some(choose(item, cx.rng())),
                Choice::Member(choose) => choose(item, cx.rng()),
            };
            if let Some(target) = target {
                state.routed += 1;
                state.leaving.push((target, item.clone()));
            }
        }
    }

    fn report(&self) -> Payload {
        Payload::new(self.state.routed)
    }

    fn heap_bytes(&self) -> usize {
        size_of_val(self.state.weights.as_slice()) + size_of_val(self.state.leaving.as_slice())
    }
}
