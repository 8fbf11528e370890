//! Every schedule of one case, by depth-first search.
//!
//! Nodes cannot be copied, so each branch is reached by running the case again. A node is deterministic
//! and channels keep their order, so the state of the network follows from each node's own history of
//! polls and senders. Schedules that differ only in the order of different nodes' moves thus merge.

use super::schedule::{Choice, Chooser, Move};
use imminent_formalism::Rng;
use std::collections::{HashSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How much of a case's schedules was covered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Enumeration {
    /// The distinct states of the network that were visited.
    pub states: usize,
    /// The distinct ways to the end of the run, each of which was compared with the reference.
    pub endings: usize,
    /// Whether the bound on states left schedules untried.
    pub cut_short: bool,
}

/// A search, shared between the run in progress and whoever starts the next.
#[derive(Clone)]
pub(crate) struct Search(Arc<Mutex<Tree>>);

#[derive(Default)]
struct Tree {
    bound: usize,
    visited: HashSet<u64>,
    /// The moves that lead to the present state, or that a new run must repeat.
    path: Vec<Branch>,
    depth: usize,
    histories: Vec<u64>,
    is_abandoned: bool,
    outcome: Enumeration,
}

struct Branch {
    taken: usize,
    /// The state to which each possible move leads.
    successors: Vec<u64>,
}

fn extended(history: u64, by: Move) -> u64 {
    Rng::new(history ^ (by.label() << 32 | by.actor() as u64)).bits()
}

impl Tree {
    /// Turns the last branch to a state that is new, and returns whether there is one.
    fn turn(&mut self) -> bool {
        let Some(branch) = self.path.last_mut() else { return false };
        let Some(place) = branch.successors.iter().position(|state| !self.visited.contains(state)) else {
            return false;
        };
        if self.visited.len() >= self.bound {
            self.outcome.cut_short = true;
            return false;
        }
        branch.taken = place;
        self.visited.insert(branch.successors[place])
    }
}

impl Search {
    pub(crate) fn new(bound: usize) -> Search {
        Search(Arc::new(Mutex::new(Tree { bound, ..Tree::default() })))
    }

    fn tree(&self) -> MutexGuard<'_, Tree> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the last run was given up, because it could only go where another had been.
    pub(crate) fn is_abandoned(&self) -> bool {
        self.tree().is_abandoned
    }

    /// The moves of the last run.
    pub(crate) fn script(&self) -> Vec<usize> {
        self.tree().path.iter().map(|branch| branch.taken).collect()
    }

    /// Prepares the next run, or else returns the outcome.
    pub(crate) fn backtrack(&self) -> Option<Enumeration> {
        let tree = &mut *self.tree();
        tree.outcome.endings += usize::from(!tree.is_abandoned);
        (tree.depth, tree.is_abandoned) = (0, false);
        tree.histories.clear();
        while !tree.turn() {
            if tree.path.pop().is_none() {
                return Some(Enumeration { states: tree.visited.len(), ..tree.outcome });
            }
        }
        None
    }
}

impl Chooser for Search {
    fn choose(&mut self, possible: &VecDeque<Move>, nodes: usize) -> Choice {
        let tree = &mut *self.tree();
        tree.histories.resize(nodes, 0);
        if tree.depth == tree.path.len() {
            let state = tree.histories.iter().fold(0, |state, history| state ^ history);
            let after = |&next: &Move| {
                let history = tree.histories[next.actor()];
                state ^ history ^ extended(history, next)
            };
            tree.path.push(Branch { taken: 0, successors: possible.iter().map(after).collect() });
            if !tree.turn() {
                tree.is_abandoned = true;
                return Choice::Abandon;
            }
        }
        let place = tree.path[tree.depth].taken % possible.len();
        let history = &mut tree.histories[possible[place].actor()];
        *history = extended(*history, possible[place]);
        tree.depth += 1;
        Choice::At(place)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Explores a system in which each of `moves` can be made once, in any order.
    fn explore(moves: &[Move], bound: usize) -> Enumeration {
        let mut search = Search::new(bound);
        loop {
            let mut possible: VecDeque<Move> = moves.iter().copied().collect();
            while !possible.is_empty() {
                let Choice::At(place) = search.choose(&possible, 3) else { break };
                possible.swap_remove_front(place);
            }
            if let Some(outcome) = search.backtrack() {
                return outcome;
            }
        }
    }

    #[test]
    fn the_order_of_different_nodes_merges() {
        let outcome = explore(&[Move::Poll(0), Move::Poll(1), Move::Poll(2)], 100);
        assert_eq!(outcome, Enumeration { states: 7, endings: 1, cut_short: false });
    }

    #[test]
    fn every_order_at_one_node_is_tried() {
        let moves = [Move::Poll(0), Move::Deliver { from: 1, to: 0 }, Move::Deliver { from: 2, to: 0 }];
        assert_eq!(explore(&moves, 15), Enumeration { states: 3 + 6 + 6, endings: 6, cut_short: false });
        assert_eq!(explore(&moves, 14), Enumeration { states: 14, endings: 5, cut_short: true });
    }
}
