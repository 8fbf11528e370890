//! Every schedule of one case, by depth-first search over the [states of the network](super::world).
//!
//! Nodes cannot be copied, so each branch is reached by running the case again:
//!
//! 1. A run repeats the moves of the last one, up to the deepest branch that has a move left to try.
//! 2. From there it takes moves that lead to new states, and is given up where none does.
//! 3. A node's answer to a poll is remembered by its digest, so most moves to old states are seen without a run.
//! 4. If a pass has shown some summary to be ambiguous, the whole search is made again without trusting it.

use super::schedule::{Choice, Chooser, Move};
use super::world::{Answer, Digest, Merging, World};
use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How much of a case's schedules was covered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Enumeration {
    /// The distinct states of the network that were visited.
    pub states: usize,
    /// The distinct ways to the end of the run, each of which was compared with the reference. Two are distinct if
    /// some channel carried other packets.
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
    merging: Merging,
    pass: Pass,
    /// The moves that lead to the present state, or that a new run must repeat.
    path: Vec<Branch>,
    /// The moves that the present run has made.
    depth: usize,
    /// The state after the last move of the path, once that has been made.
    world: World,
    is_abandoned: bool,
}

/// What one pass over all states has learnt.
#[derive(Default)]
struct Pass {
    visited: HashSet<Digest>,
    /// The answers to polls, by the node's digest.
    answers: HashMap<Digest, Answer>,
    ambiguous: HashSet<Digest>,
    endings: HashSet<Digest>,
    is_cut_short: bool,
}

struct Branch {
    world: World,
    moves: Vec<Move>,
    /// The place of the move that is being tried. Those before it are done.
    taken: usize,
}

impl Tree {
    /// Turns the last branch to the first move from `taken` on that may lead to a new state, if there is one.
    fn turn(&mut self) -> bool {
        let (Some(branch), pass) = (self.path.last_mut(), &mut self.pass) else { return false };
        let may_be_new = |&next: &Move| {
            let answer = pass.answers.get(&branch.world.nodes[next.actor()].digest);
            branch.world.after(next, answer, &self.merging).is_none_or(|world| !pass.visited.contains(&world.digest()))
        };
        let Some(skipped) = branch.moves[branch.taken..].iter().position(may_be_new) else { return false };
        branch.taken += skipped;
        pass.is_cut_short |= pass.visited.len() >= self.bound;
        !pass.is_cut_short
    }

    /// Follows the last move of the path, which has just been made for the first time.
    fn arrive(&mut self, answer: Option<Answer>) {
        let branch = self.path.last().expect("a move was chosen");
        let made = branch.moves[branch.taken];
        let node = branch.world.nodes[made.actor()];
        self.world = branch.world.after(made, answer.as_ref(), &self.merging).expect("a poll has an answer");
        if let Some(answer) = answer
            && *self.pass.answers.entry(node.digest).or_insert_with(|| answer.clone()) != answer
        {
            self.pass.ambiguous.insert(node.merged_at);
        }
        self.is_abandoned = !self.pass.visited.insert(self.world.digest());
    }
}

impl Search {
    pub(crate) fn new(bound: usize) -> Search {
        Search(Arc::new(Mutex::new(Tree { bound, ..Tree::default() })))
    }

    /// Tells nodes apart by their whole past, which takes far more states. It is the measure of the usual search.
    pub(crate) fn without_merging(self) -> Search {
        self.tree().merging.is_off = true;
        self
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
        if !tree.is_abandoned {
            tree.pass.endings.insert(tree.world.summary());
        }
        tree.depth = 0;
        tree.is_abandoned = false;
        while let Some(branch) = tree.path.last_mut() {
            branch.taken += 1;
            if tree.turn() {
                return None;
            }
            tree.path.pop();
        }
        let pass = std::mem::take(&mut tree.pass);
        if !pass.is_cut_short && !pass.ambiguous.is_subset(&tree.merging.ambiguous) {
            tree.merging.ambiguous.extend(pass.ambiguous);
            return None;
        }
        Some(Enumeration { states: pass.visited.len(), endings: pass.endings.len(), cut_short: pass.is_cut_short })
    }
}

impl Chooser for Search {
    fn choose(&mut self, possible: &VecDeque<Move>, nodes: usize) -> Choice {
        let tree = &mut *self.tree();
        if tree.depth == tree.path.len() && !tree.is_abandoned {
            let world = if tree.path.is_empty() { World::new(nodes) } else { std::mem::take(&mut tree.world) };
            tree.path.push(Branch { world, moves: possible.iter().copied().collect(), taken: 0 });
            if !tree.turn() {
                tree.path.pop();
                tree.is_abandoned = true;
            }
        }
        if tree.is_abandoned {
            return Choice::Abandon;
        }
        let place = tree.path[tree.depth].taken % possible.len();
        tree.depth += 1;
        if tree.depth == tree.path.len() { Choice::Watched(place) } else { Choice::At(place) }
    }

    fn watched(&mut self, answer: Option<Answer>) {
        self.tree().arrive(answer);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Nodes 1 and 2 each send a packet to node 0, which is polled once after both have arrived and once more.
    /// `reveal` gives what that last poll shows, from the sender whose packet came first.
    fn explore(mut search: Search, reveal: fn(usize) -> usize) -> Enumeration {
        loop {
            let mut possible = VecDeque::from([Move::Poll(1), Move::Poll(2)]);
            let mut arrivals = Vec::new();
            let mut polls = 0;
            while !possible.is_empty() {
                let choice = search.choose(&possible, 3);
                let (Choice::At(place) | Choice::Watched(place)) = choice else { break };
                let answer = match possible.remove(place).unwrap() {
                    Move::Poll(0) => {
                        polls += 1;
                        possible.extend((polls == 1).then_some(Move::Poll(0)));
                        let shown = (polls == 2).then(|| reveal(arrivals[0]));
                        Some(Answer { standing: Digest::of(&shown), sent: Vec::new() })
                    }
                    Move::Poll(from) => {
                        possible.push_back(Move::Deliver { from, to: 0 });
                        Some(Answer { standing: Digest::default(), sent: vec![(0, Digest::of(&from))] })
                    }
                    Move::Deliver { from, .. } => {
                        arrivals.push(from);
                        possible.extend((arrivals.len() == 2).then_some(Move::Poll(0)));
                        None
                    }
                };
                if matches!(choice, Choice::Watched(_)) {
                    search.watched(answer);
                }
            }
            if let Some(outcome) = search.backtrack() {
                return outcome;
            }
        }
    }

    #[test]
    fn orders_that_leave_no_trace_merge() {
        assert_eq!(explore(Search::new(100), |_| 0), Enumeration { states: 11, endings: 1, cut_short: false });
        assert_eq!(explore(Search::new(100).without_merging(), |_| 0).states, 13);
    }

    #[test]
    fn a_search_without_merging_finds_what_a_node_has_hidden() {
        assert_eq!(explore(Search::new(100).without_merging(), |first| first).endings, 2);
    }

    #[test]
    fn the_bound_cuts_a_search_short() {
        assert_eq!(explore(Search::new(5), |_| 0), Enumeration { states: 5, endings: 0, cut_short: true });
    }
}
