//! Turns nodes of the graph into instructions.
//!
//! Registers are a stack. A value stays on it, to be used again, for as long as every path to the
//! present instruction has computed it.

use super::graph::{Graph, Id, Node};
use super::operators::{Arithmetic, FALSE, Logic, Relation, TRUE, UNKNOWN};
use super::program::{Address, Op, REGISTERS, RareOp, Register, Test};
use std::collections::{BTreeSet, HashMap, HashSet};

/// A place that jumps lead to. All jumps go forward.
#[derive(Default)]
pub(super) struct Label {
    jumps: Vec<usize>,
}

/// The question that a jump asks of a condition.
#[derive(Clone, Copy)]
pub(super) struct Question {
    /// Whether it asks "is it true?" or "is it false?". An undefined condition is neither.
    pub(super) is: bool,
    /// The answer on which to jump.
    pub(super) answer: bool,
}

impl Question {
    pub(super) const UNLESS_TRUE: Question = Question { is: true, answer: false };
}

pub(super) struct Emitter<'s> {
    pub(super) graph: Graph<'s>,
    pub(super) code: Vec<Op>,
    pub(super) rare: Vec<RareOp>,
    /// From the highest register down.
    pub(super) constants: Vec<f64>,
    /// See [`Program::joins`](super::Program::joins) and [`Program::reads`](super::Program::reads).
    pub(super) joins: Vec<Address>,
    pub(super) reads: BTreeSet<Register>,
    /// The registers that have been written since they were last taken.
    written: HashSet<Register>,
    held: HashMap<Id, Register>,
    /// The node in each register in use, and the length of the code when the register was taken.
    stack: Vec<(Id, usize)>,
    deepest: usize,
}

impl<'s> Emitter<'s> {
    pub(super) fn new(graph: Graph<'s>) -> Emitter<'s> {
        Emitter {
            graph,
            code: Vec::new(),
            rare: Vec::new(),
            constants: Vec::new(),
            joins: Vec::new(),
            reads: BTreeSet::new(),
            written: HashSet::new(),
            held: HashMap::new(),
            stack: Vec::new(),
            deepest: 0,
        }
    }

    /// Whether the registers have been enough. If not, the code is meaningless.
    pub(super) fn fits(&self) -> bool {
        self.graph.scope.slot_count() + self.deepest + self.constants.len() <= REGISTERS
    }

    pub(super) fn here(&self) -> Address {
        self.code.len() as Address
    }

    /// Forgets the values whose registers were taken after the instruction at `address`.
    pub(super) fn forget_after(&mut self, address: Option<usize>) {
        while let Some((id, _)) = self.stack.pop_if(|(_, taken)| Some(*taken) > address) {
            self.held.remove(&id);
        }
    }

    pub(super) fn place(&mut self, label: Label) {
        let here = self.here();
        for &jump in &label.jumps {
            self.code[jump].target_mut().into_iter().for_each(|target| *target = here);
        }
        if let Some(&first) = label.jumps.iter().min() {
            self.forget_after(Some(first));
        }
    }

    fn jump(&mut self, op: Op, label: &mut Label) {
        label.jumps.push(self.code.len());
        self.code.push(op);
    }

    /// Evaluates the effects that the graph has listed.
    pub(super) fn effects(&mut self) {
        for effect in std::mem::take(&mut self.graph.effects) {
            self.value(effect);
        }
    }

    fn take_register(&mut self, id: Id) -> Register {
        self.stack.push((id, self.code.len()));
        self.deepest = self.deepest.max(self.stack.len());
        let register = (self.graph.scope.slot_count() + self.stack.len() - 1) as Register;
        self.written.remove(&register);
        register
    }

    /// Adds an instruction whose result goes to `to`.
    fn write(&mut self, to: Register, op: Op) {
        if !self.written.insert(to) {
            self.joins.push(self.here());
        }
        self.code.push(op);
    }

    /// The register of a node that needs no instruction.
    fn ready(&mut self, id: Id) -> Option<Register> {
        match *self.graph.node(id) {
            Node::Slot(register) => {
                self.reads.insert(register);
                Some(register)
            }
            Node::Constant(bits) => Some(*self.held.entry(id).or_insert_with(|| {
                self.constants.push(f64::from_bits(bits));
                REGISTERS.wrapping_sub(self.constants.len()) as Register
            })),
            _ => self.held.get(&id).copied(),
        }
    }

    pub(super) fn value(&mut self, id: Id) -> Register {
        // A long chain leans left, so that side is walked by a loop and not by recursion.
        let (mut chain, mut next) = (Vec::new(), Some(id));
        while let Some(link) = next.filter(|&link| self.ready(link).is_none()) {
            chain.push(link);
            next = match *self.graph.node(link) {
                Node::Arithmetic(_, left, _) | Node::Logic(_, left, _) => Some(left),
                _ => None,
            };
        }
        for link in chain.into_iter().rev() {
            let to = self.take_register(link);
            self.compute(link, to);
            self.held.insert(link, to);
        }
        self.ready(id).unwrap_or_default()
    }

    fn values(&mut self, ids: &[Id]) -> Vec<Register> {
        ids.iter().map(|&id| self.value(id)).collect()
    }

    fn number(&mut self, number: f64) -> Register {
        let id = self.graph.constant(number);
        self.value(id)
    }

    /// Leaves the value of a node in `to`.
    fn compute(&mut self, id: Id, to: Register) {
        if let Some(from) = self.ready(id) {
            return self.write(to, Op::Move(to, from));
        }
        if let Node::Count(_, first) = *self.graph.node(id) {
            self.reads.extend((first..).take(self.graph.scope.offsets.len()));
        }
        let op = match *self.graph.node(id) {
            Node::Select(condition, then, otherwise) => return self.select(condition, then, otherwise, to),
            Node::Arithmetic(operator, a, b) => {
                let op = match operator {
                    Arithmetic::Add => Op::Add,
                    Arithmetic::Subtract => Op::Subtract,
                    Arithmetic::Multiply => Op::Multiply,
                    Arithmetic::Divide => Op::Divide,
                };
                op(to, self.value(a), self.value(b))
            }
            Node::Unary(function, x) => Op::Unary(function, to, self.value(x)),
            Node::Binary(function, a, b) => Op::Binary(function, to, self.value(a), self.value(b)),
            Node::Predicate(function, x) => Op::Predicate(function, to, self.value(x)),
            Node::Compare(relation, a, b) => Op::Compare(relation, to, self.value(a), self.value(b)),
            Node::Logic(connective, a, b) => Op::Logic(connective, to, self.value(a), self.value(b)),
            Node::Not(a) => Op::Subtract(to, self.number(TRUE), self.value(a)),
            Node::Count(value, first) if !self.graph.tuples => Op::Count(to, self.value(value), first),
            Node::Time => Op::Time(to),
            Node::Coordinate(axis) => Op::Coordinate(axis, to),
            Node::Draw { distribution, a, b, .. } => Op::Draw(distribution, to, self.value(a), self.value(b)),
            _ => {
                let rare = self.rare_op(id);
                self.rare.push(rare);
                Op::Rare(to, self.rare.len() as u32 - 1)
            }
        };
        self.write(to, op);
    }

    fn rare_op(&mut self, id: Id) -> RareOp {
        match self.graph.node(id).clone() {
            Node::Fail(message) => RareOp::Fail(message),
            Node::RequireNumber(x) => RareOp::RequireNumber(self.value(x)),
            Node::Tuple(elements) => RareOp::Tuple(self.values(&elements)),
            Node::Element(holder, index) => RareOp::Element(self.value(holder), index),
            Node::Same(a, b) => RareOp::Same(self.value(a), self.value(b)),
            Node::Count(value, first) => RareOp::CountHeads(self.value(value), first),
            Node::AnyCoordinate(axis) => RareOp::Coordinate(self.value(axis)),
            Node::NthPrime(n) => RareOp::NthPrime(self.value(n)),
            Node::Input(port) => RareOp::Input(port),
            Node::Send { port, value, .. } => RareOp::Send(port, self.value(value)),
            Node::Call(function, arguments) => RareOp::Call(function, self.values(&arguments)),
            node => unreachable!("{node:?} has an instruction of its own"),
        }
    }

    fn select(&mut self, condition: Id, then: Id, otherwise: Id, to: Register) {
        let (mut skip, mut end) = (Label::default(), Label::default());
        if self.ready(otherwise).is_some() {
            self.compute(otherwise, to);
            self.branch(condition, Question::UNLESS_TRUE, &mut end);
            self.compute(then, to);
        } else {
            self.branch(condition, Question::UNLESS_TRUE, &mut skip);
            self.compute(then, to);
            self.jump(Op::Jump(0), &mut end);
            self.place(skip);
            self.compute(otherwise, to);
        }
        self.place(end);
    }

    /// Jumps to `target` on one answer to a question about `condition`, and goes on otherwise.
    pub(super) fn branch(&mut self, mut condition: Id, mut question: Question, target: &mut Label) {
        // The right sides that wait, innermost last, and the labels that lead past them.
        let (mut waiting, mut skips) = (Vec::new(), Vec::new());
        while self.ready(condition).is_none() {
            match *self.graph.node(condition) {
                Node::Not(inner) => (condition, question.is) = (inner, !question.is),
                Node::Logic(connective @ (Logic::And | Logic::Or | Logic::Implies), left, right) => {
                    // One "no" settles whether an `and` is true or an `or` is false; else one "yes" does.
                    let settling = (connective == Logic::And) != question.is;
                    let skip = settling != question.answer;
                    waiting.push((right, question, skip));
                    skips.extend(skip.then(Label::default));
                    question = Question { is: question.is != (connective == Logic::Implies), answer: settling };
                    condition = left;
                }
                _ => break,
            }
        }
        self.test(condition, question, skips.last_mut().unwrap_or(target));
        for (right, question, skip) in waiting.into_iter().rev() {
            let past = if skip { skips.pop() } else { None };
            self.branch(right, question, skips.last_mut().unwrap_or(target));
            past.into_iter().for_each(|label| self.place(label));
        }
    }

    /// One jump, for a condition that is not taken apart.
    fn test(&mut self, condition: Id, Question { is, answer }: Question, target: &mut Label) {
        if let Some(known) = self.graph.known(condition) {
            if (known == if is { TRUE } else { FALSE }) == answer {
                self.jump(Op::Jump(0), target);
            }
            return;
        }
        let node = self.graph.node(condition).clone();
        let mut test = |a, b, answer| Test { a: self.value(a), b: self.value(b), answer, target: 0 };
        let op = match node {
            Node::Compare(Relation::Equal, a, b) => Op::IfEqual(test(a, b, answer == is)),
            Node::Compare(Relation::Less, a, b) if is => Op::IfLess(test(a, b, answer)),
            Node::Compare(Relation::Greater, a, b) if is => Op::IfLess(test(b, a, answer)),
            Node::Compare(Relation::AtMost, a, b) if is => Op::IfAtMost(test(a, b, answer)),
            Node::Compare(Relation::AtLeast, a, b) if is => Op::IfAtLeast(test(a, b, answer)),
            _ => {
                let (value, unknown) = (self.value(condition), self.number(UNKNOWN));
                let (a, b) = if is { (unknown, value) } else { (value, unknown) };
                Op::IfLess(Test { a, b, answer, target: 0 })
            }
        };
        self.jump(op, target);
    }
}
