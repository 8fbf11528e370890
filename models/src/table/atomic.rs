//! The atomic that follows a [`Behaviour`].

use super::{Behaviour, Confluence, Phase};
use imminent_formalism::{Atomic, Bag, Context, Interface, Out, Outputs, Payload, Persist, Ports, Time};
use std::fmt;
use std::sync::Arc;

/// An atomic of a table model. Its ports carry `u32`, and its report is its memory.
pub struct TableAtomic {
    fixed: Arc<Fixed>,
    state: State,
}

struct Fixed {
    inputs: u32,
    outputs: u32,
    behaviour: Behaviour,
}

#[derive(Clone, Copy)]
struct State {
    phase: u32,
    memory: u32,
    /// Transitions in a row with no elapsed time.
    streak: u32,
    sigma: Time,
}

#[inline]
fn mix(a: u32, b: u32) -> u32 {
    let h = a.wrapping_mul(0x9E37_79B1).wrapping_add(b).wrapping_add(1);
    let h = (h ^ (h >> 15)).wrapping_mul(0x85EB_CA77);
    h ^ (h >> 13)
}

fn advance_of(phase: &Phase) -> Time {
    phase.advance.map_or(Time::INFINITY, |ticks| Time::new(ticks.into()))
}

impl TableAtomic {
    /// The behaviour must have been validated.
    pub(super) fn new(inputs: u32, outputs: u32, behaviour: &Behaviour) -> TableAtomic {
        let state = State { phase: 0, memory: behaviour.seed, streak: 0, sigma: advance_of(&behaviour.phases[0]) };
        TableAtomic { fixed: Arc::new(Fixed { inputs, outputs, behaviour: behaviour.clone() }), state }
    }

    /// The hash of all that it has seen.
    pub fn memory(&self) -> u32 {
        self.state.memory
    }

    /// The number of its present phase.
    pub fn phase(&self) -> u32 {
        self.state.phase
    }

    /// The table that it follows.
    pub fn behaviour(&self) -> &Behaviour {
        &self.fixed.behaviour
    }

    fn row(&self) -> &Phase {
        &self.behaviour().phases[self.state.phase as usize]
    }

    fn choose<T: Copy>(&self, choices: &[T]) -> T {
        choices[self.state.memory as usize % choices.len()]
    }

    fn enter(&mut self, phase: u32) {
        self.state.phase = phase;
        self.state.sigma = advance_of(self.row());
        if self.state.sigma == Time::ZERO && self.state.streak >= self.behaviour().burst {
            self.state.sigma = Time::TICK;
        }
    }

    fn note(&mut self, elapsed: Time) {
        self.state.streak = if elapsed > Time::ZERO { 0 } else { self.state.streak.saturating_add(1) };
    }

    fn time_out(&mut self, elapsed: Time) {
        self.note(elapsed);
        self.state.memory = mix(self.state.memory, 1);
        self.enter(self.choose(&self.row().after_internal));
    }

    fn receive(&mut self, elapsed: Time, bag: Bag<'_, Self>) {
        self.note(elapsed);
        let digest = bag.iter().fold(0u32, |sum, (port, message)| {
            sum.wrapping_add(mix(port.index() as u32, *message.get().expect("a table model's ports carry u32")))
        });
        // Hashes are 32 bits wide, so a longer time wraps.
        self.state.memory = mix(mix(mix(self.state.memory, 2), elapsed.ticks() as u32), digest);
        match self.choose(&self.row().after_input) {
            Some(phase) => self.enter(phase),
            None => self.state.sigma -= elapsed,
        }
    }
}

impl Interface for TableAtomic {
    fn ports(&self) -> Ports {
        let ports = (0..self.fixed.inputs).fold(Ports::new(), |ports, port| ports.input::<u32>(port.to_string()));
        (0..self.fixed.outputs).fold(ports, |ports, port| ports.output::<u32>(port.to_string()))
    }
}

impl Atomic for TableAtomic {
    fn time_advance(&self) -> Time {
        self.state.sigma
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        for (index, &port) in (0..).zip(&self.row().emit) {
            out.send(Out::new(port as usize), mix(self.state.memory, index));
        }
    }

    fn internal(&mut self, _cx: &mut Context<'_>) {
        self.time_out(self.state.sigma);
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, _cx: &mut Context<'_>) {
        self.receive(elapsed, bag);
    }

    fn confluent(&mut self, bag: Bag<'_, Self>, _cx: &mut Context<'_>) {
        match self.behaviour().confluent {
            Confluence::InternalFirst => {
                self.time_out(self.state.sigma);
                self.receive(Time::ZERO, bag);
            }
            Confluence::ExternalFirst => {
                self.receive(self.state.sigma, bag);
                self.time_out(Time::ZERO);
            }
        }
    }

    fn report(&self) -> Payload {
        Payload::new(self.state.memory)
    }
}

impl Persist for TableAtomic {
    /// Phase, memory, streak and sigma.
    type Saved = (u32, u32, u32, Time);

    fn save(&self) -> Self::Saved {
        let State { phase, memory, streak, sigma } = self.state;
        (phase, memory, streak, sigma)
    }

    fn restore(&mut self, (phase, memory, streak, sigma): Self::Saved) -> Result<(), String> {
        if phase as usize >= self.behaviour().phases.len() {
            return Err(format!("the atomic has no phase {phase}"));
        }
        self.state = State { phase, memory, streak, sigma };
        Ok(())
    }
}

impl Clone for TableAtomic {
    fn clone(&self) -> Self {
        TableAtomic { fixed: self.fixed.clone(), state: self.state }
    }

    /// Saving a state over an earlier one of the same atomic leaves the shared count alone.
    fn clone_from(&mut self, source: &Self) {
        if !Arc::ptr_eq(&self.fixed, &source.fixed) {
            self.fixed = source.fixed.clone();
        }
        self.state = source.state;
    }
}

impl fmt::Debug for TableAtomic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let State { phase, memory, streak, sigma } = &self.state;
        let mut fields = f.debug_struct("TableAtomic");
        fields.field("phase", phase).field("memory", memory).field("streak", streak).field("sigma", sigma).finish()
    }
}
