//! The first tests of a rule section, all made at once.
//!
//! In a chain of tests each waits for the one before, since that tells which value to load. Making the first few
//! side by side takes about as long as two of them, and their answers index a table of where the chain leads.

use super::program::Address;
use super::shortcuts::{Read, Shortcut};
use std::collections::VecDeque;

/// A table has an entry for every combination of so many answers, and should stay in the nearest cache.
const MOST_QUESTIONS: usize = 10;
/// Fewer questions are as quickly asked in turn.
const FEWEST_QUESTIONS: usize = 3;
/// The search for questions follows this many tests at most.
const MOST_TESTS: usize = 64;

/// Whether a value lies between two bounds, both included.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Question {
    pub(crate) read: Read,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

pub(crate) struct Decision {
    /// The first question's answer is the highest bit of an index into `ends`.
    questions: Vec<Question>,
    ends: Vec<Address>,
}

fn test_at(code: &[Shortcut], address: Address) -> Option<(Question, [Address; 2])> {
    let Shortcut::Test { read, low, high, next } = code[address as usize] else { return None };
    Some((Question { read, low, high }, next))
}

/// The distinct questions that lie nearest to `start`.
fn first_questions(code: &[Shortcut], start: Address) -> Vec<Question> {
    let mut questions = Vec::new();
    let mut seen = Vec::new();
    let mut waiting = VecDeque::from([start]);
    while let Some(address) = waiting.pop_front().filter(|_| seen.len() < MOST_TESTS) {
        let Some((question, next)) = test_at(code, address).filter(|_| !seen.contains(&address)) else { continue };
        seen.push(address);
        waiting.extend(next);
        if !questions.contains(&question) && questions.len() < MOST_QUESTIONS {
            questions.push(question);
        }
    }
    questions
}

impl Decision {
    pub(crate) fn new(code: &[Shortcut], start: Address) -> Decision {
        let mut questions = first_questions(code, start);
        if questions.len() < FEWEST_QUESTIONS {
            questions.clear();
        }
        let end_for = |answers: usize| {
            let mut address = start;
            while let Some((question, next)) = test_at(code, address)
                && let Some(bit) = questions.iter().rev().position(|asked| *asked == question)
            {
                address = next[answers >> bit & 1];
            }
            address
        };
        Decision { ends: (0..1 << questions.len()).map(end_for).collect(), questions }
    }

    /// The first instruction that the answers do not decide.
    #[inline(always)]
    pub(crate) fn follow(&self, value_of: impl Fn(&Read) -> f64) -> Address {
        let mut answers = 0;
        for Question { read, low, high } in &self.questions {
            let value = value_of(read);
            answers = 2 * answers + usize::from((*low <= value) & (value <= *high));
        }
        self.ends[answers]
    }
}
