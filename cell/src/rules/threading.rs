//! Makes each jump pass over jumps, and over tests whose answer is already known.
//!
//! Rules often start alike. One failed test then skips them all, and one that has passed is not made again.

use super::program::{Address, Op, Register};
use smallvec::SmallVec;
use std::mem::{Discriminant, discriminant};

/// Bounds that keep the pass linear.
const MOST_FACTS: usize = 4;
const MOST_HOPS: usize = 16;

/// A kind of test, and its two registers.
type Question = (Discriminant<Op>, Register, Register);

/// The answers that hold on every path to an instruction, the oldest first.
type Facts = SmallVec<[(Question, bool); MOST_FACTS + 1]>;

fn question_of(mut op: Op) -> Option<(Question, bool, Address)> {
    let kind = discriminant(&op);
    op.test_mut().map(|test| ((kind, test.a, test.b), test.answer, test.target))
}

/// The first instruction from `address` on that has to run.
fn skip_known(code: &[Op], mut address: Address, facts: &Facts) -> Address {
    for _ in 0..MOST_HOPS {
        address = match (code[address as usize], question_of(code[address as usize])) {
            (Op::Jump(target), _) => target,
            (_, Some((asked, jumps_on, target))) => match facts.iter().find(|(known, _)| *known == asked) {
                Some(&(_, answer)) if answer == jumps_on => target,
                Some(_) => address + 1,
                None => break,
            },
            _ => break,
        };
    }
    address
}

/// `starts` are where sections begin. `is_fixed` says whether no instruction writes a register.
pub(super) fn thread_jumps(
    code: &mut [Op],
    starts: impl Iterator<Item = Address>,
    is_fixed: impl Fn(Register) -> bool,
) {
    pass_repeated_tests(code);
    // By instruction, or `None` while no path is known to lead there. All jumps go forward.
    let mut known: Vec<Option<Facts>> = vec![None; code.len() + 1];
    starts.for_each(|start| known[start as usize] = Some(Facts::new()));
    for address in 0..code.len() {
        let Some(facts) = known[address].take() else { continue };
        let mut reach = |target: Address, facts: Facts| match &mut known[target as usize] {
            Some(common) => common.retain(|fact| facts.contains(fact)),
            unreached => *unreached = Some(facts),
        };
        let next = address as Address + 1;
        match (code[address], question_of(code[address])) {
            (Op::Jump(target), _) => reach(target, facts),
            (op, _) if op.is_last() => {}
            (_, None) => reach(next, facts),
            (_, Some((asked @ (_, a, b), jumps_on, target))) => {
                let learning = |answer| {
                    let is_kept = is_fixed(a) && is_fixed(b) && facts.len() < MOST_FACTS;
                    facts.iter().copied().chain(is_kept.then_some((asked, answer))).collect::<Facts>()
                };
                let further = skip_known(code, target, &learning(jumps_on));
                set_target(&mut code[address], further);
                reach(further, learning(jumps_on));
                reach(next, learning(!jumps_on));
            }
        }
    }
}

/// Lets each jump use its own answer. Later jumps are threaded first, so a few hops reach the end of any chain.
fn pass_repeated_tests(code: &mut [Op]) {
    for address in (0..code.len()).rev() {
        let mut op = code[address];
        let Some(&mut target) = op.target_mut() else { continue };
        let own_answer = question_of(op).map(|(asked, answer, _)| (asked, answer));
        let further = skip_known(code, target, &own_answer.into_iter().collect());
        set_target(&mut code[address], further);
    }
}

fn set_target(op: &mut Op, address: Address) {
    if let Some(target) = op.target_mut() {
        *target = address;
    }
}
