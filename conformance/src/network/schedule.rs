//! Which of the possible moves the simulated network makes next.

use super::world::Answer;
use imminent_formalism::Rng;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// The best of this many random moves is made, so that even a starved one is made in the end.
const CONTENDERS: usize = 8;

/// One thing that can happen next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    Poll(usize),
    /// The oldest packet between two nodes arrives.
    Deliver {
        from: usize,
        to: usize,
    },
}

impl Move {
    /// The one node that the move changes.
    pub(crate) fn actor(self) -> usize {
        match self {
            Move::Poll(node) | Move::Deliver { to: node, .. } => node,
        }
    }

    /// What the actor can tell of the move.
    fn label(self) -> u64 {
        match self {
            Move::Poll(_) => 0,
            Move::Deliver { from, .. } => from as u64 + 1,
        }
    }
}

/// A way for a network to be unkind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Weather {
    /// Every move is as likely as any other.
    #[default]
    Even,
    /// Packets arrive only when nobody can work.
    SlowMail,
    /// Packets arrive at once.
    FastMail,
    /// One partition hardly ever moves.
    Starvation,
    /// Partitions take turns at being fast, in bursts.
    Bursts,
    /// Some links are far slower than others, so that packets overtake each other by another way.
    SlowLinks,
}

impl Weather {
    pub(crate) const ALL: &[Weather] = {
        use Weather::*;
        &[Even, SlowMail, FastMail, Starvation, Bursts, SlowLinks]
    };
}

/// The order in which a simulated network delivers packets and polls partitions.
///
/// The default is orderly: whatever has waited longest goes first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Schedule {
    /// The first moves, each as its place among those that are possible.
    pub(crate) script: Vec<usize>,
    pub(crate) seed: u64,
    pub(crate) weather: Weather,
    /// After this many random moves the network is orderly.
    pub(crate) random_moves: u32,
}

impl Schedule {
    /// A random schedule. The seed also decides on its delays, bursts and starved partitions.
    pub fn seeded(seed: u64) -> Schedule {
        Schedule::new(seed, Weather::ALL[(seed % Weather::ALL.len() as u64) as usize])
    }

    pub(crate) fn new(seed: u64, weather: Weather) -> Schedule {
        Schedule { script: Vec::new(), seed, weather, random_moves: u32::MAX }
    }
}

/// The network's next move.
#[derive(Clone, Copy)]
pub(crate) enum Choice {
    /// The possible move at this place.
    At(usize),
    /// The same, and the chooser is to be told how it went.
    Watched(usize),
    /// The oldest.
    Orderly,
    /// None: the run is given up.
    Abandon,
}

pub(crate) trait Chooser: Send {
    fn choose(&mut self, possible: &VecDeque<Move>, nodes: usize) -> Choice;

    /// Follows a [`Choice::Watched`], with the answer if the move was a poll.
    fn watched(&mut self, _answer: Option<Answer>) {}
}

/// A [`Schedule`] being followed.
pub(crate) struct Follower {
    schedule: Schedule,
    rng: Rng,
    moves: usize,
}

impl Follower {
    pub(crate) fn new(schedule: Schedule) -> Follower {
        Follower { rng: Rng::new(schedule.seed), schedule, moves: 0 }
    }

    fn priority(&self, candidate: Move, nodes: usize) -> u64 {
        let seed = self.schedule.seed;
        let spell = self.moves as u64 >> (3 + seed % 5);
        let rank = |key: u64| Rng::new(seed ^ spell << 40 ^ key << 16).bits();
        let is_poll = matches!(candidate, Move::Poll(_));
        match self.schedule.weather {
            Weather::Even => 0,
            Weather::SlowMail => is_poll.into(),
            Weather::FastMail => (!is_poll).into(),
            Weather::Starvation => (candidate.actor() as u64 != (seed >> 3) % nodes as u64).into(),
            Weather::Bursts => rank(candidate.actor() as u64),
            Weather::SlowLinks => (is_poll || rank(candidate.label() << 12 | candidate.actor() as u64) % 3 > 0).into(),
        }
    }
}

impl Chooser for Follower {
    fn choose(&mut self, possible: &VecDeque<Move>, nodes: usize) -> Choice {
        self.moves += 1;
        if let Some(place) = self.schedule.script.get(self.moves - 1) {
            return Choice::At(place % possible.len());
        } else if self.moves > self.schedule.random_moves as usize {
            return Choice::Orderly;
        }
        let mut rng = self.rng;
        let contenders = if possible.len() == 1 || self.schedule.weather == Weather::Even { 1 } else { CONTENDERS };
        let places = (0..contenders).map(|_| rng.below(possible.len() as u64) as usize);
        let best = places.max_by_key(|&place| self.priority(possible[place], nodes));
        self.rng = rng;
        best.map_or(Choice::Orderly, Choice::At)
    }
}
