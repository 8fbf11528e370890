//! Improves a split in two by the method of Fiduccia and Mattheyses: move the vertex that gains most,
//! even at a loss, each at most once, and then go back to the best split seen.

use super::graph::Graph;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const PASSES: usize = 8;
/// A pass ends after this many moves that bring nothing better.
const PATIENCE: usize = 200;

/// The load that the lower side should have.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub(super) lower_load: u64,
    pub(super) slack: u64,
}

/// Vertices by gain. An entry whose gain has changed since is skipped.
type Candidates = BinaryHeap<(i64, Reverse<u32>)>;

pub(super) struct Split<'a> {
    graph: &'a Graph,
    goal: Goal,
    upper: Vec<bool>,
    /// By how much the cut falls if the vertex changes sides.
    gains: Vec<i64>,
    lower_load: u64,
    cut: i64,
}

impl<'a> Split<'a> {
    pub(super) fn refined(graph: &'a Graph, goal: Goal, upper: Vec<bool>) -> Split<'a> {
        let gain = |vertex: u32| {
            let sign = |other: u32| if upper[other as usize] == upper[vertex as usize] { -1 } else { 1 };
            graph.neighbours(vertex).iter().map(|&(other, weight)| sign(other) * weight as i64).sum()
        };
        let (gains, cut) = (graph.vertices().map(gain).collect(), graph.cut(&upper) as i64);
        let lower_load = graph.loads.iter().zip(&upper).filter(|(_, upper)| !**upper).map(|(load, _)| load).sum();
        let mut split = Split { graph, goal, upper, gains, lower_load, cut };
        for _ in 0..PASSES {
            if !split.improve() {
                break;
            }
        }
        split
    }

    /// Less is better: balance within the slack, then the cut, then balance.
    pub(super) fn score(&self) -> (u64, i64, u64) {
        let miss = self.lower_load.abs_diff(self.goal.lower_load);
        (miss.saturating_sub(self.goal.slack), self.cut, miss)
    }

    pub(super) fn into_sides(self) -> Vec<bool> {
        self.upper
    }

    /// One pass. Returns whether it found a better split.
    fn improve(&mut self) -> bool {
        let mut candidates = [false, true].map(|side| {
            let vertices = self.graph.vertices().filter(|&vertex| self.upper[vertex as usize] == side);
            vertices.map(|vertex| (self.gains[vertex as usize], Reverse(vertex))).collect::<Candidates>()
        });
        let (mut moved, mut moves) = (vec![false; self.upper.len()], Vec::new());
        let (mut best_score, mut best_length) = (self.score(), 0);
        while let Some(vertex) = self.choose(&mut candidates, &moved).filter(|_| moves.len() < best_length + PATIENCE) {
            moved[vertex as usize] = true;
            moves.push(vertex);
            self.flip(vertex);
            for &(other, _) in self.graph.neighbours(vertex) {
                candidates[usize::from(self.upper[other as usize])].push((self.gains[other as usize], Reverse(other)));
            }
            if self.score() < best_score {
                (best_score, best_length) = (self.score(), moves.len());
            }
        }
        moves[best_length..].iter().for_each(|&vertex| self.flip(vertex));
        best_length > 0
    }

    /// The best vertex of the overloaded side, or of either if neither is.
    fn choose(&self, candidates: &mut [Candidates; 2], moved: &[bool]) -> Option<u32> {
        let [lower, upper] = candidates.each_mut().map(|heap| {
            let stale = |&(gain, Reverse(vertex)): &(i64, Reverse<u32>)| {
                moved[vertex as usize] || gain != self.gains[vertex as usize]
            };
            while heap.peek().is_some_and(stale) {
                heap.pop();
            }
            heap.peek().copied()
        });
        let chosen = match self.score().0 {
            0 => lower.max(upper),
            _ if self.lower_load > self.goal.lower_load => lower,
            _ => upper,
        };
        chosen.map(|(_, Reverse(vertex))| vertex)
    }

    fn flip(&mut self, vertex: u32) {
        let (index, load) = (vertex as usize, self.graph.load(vertex));
        self.upper[index] ^= true;
        self.lower_load = if self.upper[index] { self.lower_load - load } else { self.lower_load + load };
        self.cut -= self.gains[index];
        self.gains[index] = -self.gains[index];
        for &(other, weight) in self.graph.neighbours(vertex) {
            let together = self.upper[other as usize] == self.upper[index];
            self.gains[other as usize] += if together { -2 } else { 2 } * weight as i64;
        }
    }
}
