//! Expressions as a graph in which equal subexpressions are one node and constants are folded.
//!
//! Nothing short-circuits in the language, but that shows only through draws, sends and errors. Such
//! nodes are listed in [`Graph::effects`] in the order of the text. Once they have been evaluated, all
//! that remains is pure, and may be skipped or shared freely.

use super::ast::{Expr, Function};
use super::compile::Scope;
use super::functions;
use super::operators::{Arithmetic, Logic, Relation, TRUE};
use super::program::Register;
use super::random::Distribution;
use crate::diagnostic::nearest;
use crate::text::literal::show_position;
use crate::value::UNDEFINED;
use std::collections::HashMap;

pub(super) type Id = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of a number.
    Constant(u64),
    /// A value of the view, or a variable as it was before the rule.
    Slot(Register),
    Arithmetic(Arithmetic, Id, Id),
    Unary(u8, Id),
    Binary(u8, Id, Id),
    Predicate(u8, Id),
    Compare(Relation, Id, Id),
    Same(Id, Id),
    Logic(Logic, Id, Id),
    Not(Id),
    Select(Id, Id, Id),
    Count(Id, Register),
    Time,
    Coordinate(u8),
    Tuple(Vec<Id>),
    Call(usize, Vec<Id>),

    // Effects. A serial number keeps apart those that must happen each time.
    Fail(String),
    RequireNumber(Id),
    Element(Id, u32),
    AnyCoordinate(Id),
    NthPrime(Id),
    Input(Option<u16>),
    Draw {
        serial: usize,
        distribution: Distribution,
        a: Id,
        b: Id,
    },
    Send {
        serial: usize,
        port: u16,
        value: Id,
    },
}

pub(super) struct Graph<'s> {
    pub(super) scope: &'s Scope<'s>,
    /// Whether the cell's values may be tuples.
    pub(super) tuples: bool,
    /// Each node, and whether its value may be a tuple.
    nodes: Vec<(Node, bool)>,
    ids: HashMap<Node, Id>,
    /// What must be evaluated, in this order, before the expressions added since it was last emptied.
    pub(super) effects: Vec<Id>,
    /// The variables that the present rule has assigned so far.
    pub(super) assigned: HashMap<u16, Id>,
    pub(super) draws: usize,
}

impl<'s> Graph<'s> {
    pub(super) fn new(scope: &'s Scope<'s>, tuples: bool) -> Graph<'s> {
        let (nodes, ids, effects, assigned) = Default::default();
        Graph { scope, tuples, nodes, ids, effects, assigned, draws: 0 }
    }

    pub(super) fn node(&self, id: Id) -> &Node {
        &self.nodes[id].0
    }

    pub(super) fn known(&self, id: Id) -> Option<f64> {
        if let Node::Constant(bits) = self.node(id) { Some(f64::from_bits(*bits)) } else { None }
    }

    fn may_be_tuple(&self, id: Id) -> bool {
        self.nodes[id].1
    }

    pub(super) fn constant(&mut self, number: f64) -> Id {
        self.intern(Node::Constant(number.to_bits()))
    }

    fn intern(&mut self, node: Node) -> Id {
        let may_be_tuple = match node {
            Node::Slot(_) | Node::Input(_) => self.tuples,
            Node::Select(_, a, b) => self.may_be_tuple(a) || self.may_be_tuple(b),
            Node::Tuple(_) => true,
            _ => false,
        };
        *self.ids.entry(node).or_insert_with_key(|node| {
            self.nodes.push((node.clone(), may_be_tuple));
            self.nodes.len() - 1
        })
    }

    fn pure(&mut self, node: Node) -> Id {
        match self.fold(&node) {
            Some(number) => self.constant(number),
            None => self.intern(node),
        }
    }

    fn fold(&self, node: &Node) -> Option<f64> {
        let (known, tolerance) = (|id| self.known(id), self.scope.tolerance);
        Some(match *node {
            Node::Arithmetic(operator, a, b) => operator.apply(known(a)?, known(b)?, tolerance),
            Node::Unary(function, x) => functions::unary(function, known(x)?),
            Node::Binary(function, a, b) => functions::binary(function, known(a)?, known(b)?),
            Node::Predicate(function, x) => functions::predicate(function, known(x)?),
            Node::Compare(relation, a, b) => relation.apply(known(a)?, known(b)?, tolerance),
            Node::Logic(connective, a, b) => connective.apply(known(a)?, known(b)?),
            Node::Not(a) => TRUE - known(a)?,
            _ => return None,
        })
    }

    fn effect(&mut self, node: Node) -> Id {
        let id = self.intern(node);
        self.effects.push(id);
        id
    }

    /// An error that happens only if it is reached.
    fn fail(&mut self, message: String) -> Id {
        self.effect(Node::Fail(message));
        self.constant(UNDEFINED)
    }

    fn undeclared(&mut self, what: &str, name: &str, known: &[String]) -> Id {
        let hint = nearest(name, known).map(|near| format!("; did you mean `{near}`?"));
        self.fail(format!("`{name}` is not {what}{}", hint.unwrap_or_default()))
    }

    /// The number of a neighbour port, or else an error when this is reached.
    pub(super) fn port(&mut self, name: Option<&str>) -> Option<u16> {
        let ports = self.scope.ports;
        let name = name.unwrap_or_default();
        let found = index_of(ports, name).or(matches!(name, "out" | "neighborchange").then_some(0));
        found.ok_or_else(|| self.undeclared("one of `neighborPorts`", name, ports)).ok()
    }

    /// The number of a variable, or else an error when this is reached.
    pub(super) fn variable(&mut self, name: &str) -> Option<u16> {
        let variables = self.scope.variables;
        index_of(variables, name).ok_or_else(|| self.undeclared("one of `stateVariables`", name, variables)).ok()
    }

    /// Adds an expression whose value must not be a tuple.
    pub(super) fn number(&mut self, expr: &Expr<'_>) -> Id {
        let id = self.add(expr);
        if self.may_be_tuple(id) {
            self.effect(Node::RequireNumber(id));
        }
        id
    }

    pub(super) fn add(&mut self, expr: &Expr<'_>) -> Id {
        match expr {
            Expr::Number(number) => self.constant(*number),
            Expr::True => self.constant(TRUE),
            Expr::Neighbor(offset, port) => self.neighbor(offset, *port),
            Expr::Variable(name) => self.read_variable(name),
            Expr::PortValue(port) => self.input(port),
            Expr::Send(port, value) => self.send(port, value),
            Expr::Call(function, arguments) => self.call(*function, arguments),
            Expr::Compare(relation, sides) => self.compare(*relation, &sides[0], &sides[1]),
            Expr::Count(value, port) => {
                let (value, port) = (self.number(value), self.port(*port).unwrap_or(0));
                self.intern(Node::Count(value, self.scope.slot(port, 0)))
            }
            Expr::Tuple(elements) => {
                let elements = elements.iter().map(|element| self.number(element)).collect();
                self.intern(Node::Tuple(elements))
            }
            Expr::Element(holder, index) => match self.add(holder) {
                holder if self.may_be_tuple(holder) => self.effect(Node::Element(holder, *index)),
                _ => self.constant(UNDEFINED),
            },
            Expr::Not(inner) => {
                let inner = self.add(inner);
                self.pure(Node::Not(inner))
            }
            Expr::Arithmetic(first, rest) => rest.iter().fold(self.number(first), |left, (operator, right)| {
                let right = self.number(right);
                self.pure(Node::Arithmetic(*operator, left, right))
            }),
            Expr::Logic(first, rest) => rest.iter().fold(self.add(first), |left, (connective, right)| {
                let right = self.add(right);
                self.pure(Node::Logic(*connective, left, right))
            }),
        }
    }

    fn neighbor(&mut self, offset: &[i32], port: Option<&str>) -> Id {
        let Some(&index) = self.scope.offsets.get(offset) else {
            return self.fail(format!("`{}` is not one of `neighbors`", show_position(offset)));
        };
        let port = self.port(port).unwrap_or(0);
        self.intern(Node::Slot(self.scope.slot(port, index)))
    }

    fn read_variable(&mut self, name: &str) -> Id {
        let Some(variable) = self.variable(name) else { return self.constant(UNDEFINED) };
        let slot = self.scope.slot(self.scope.ports.len() as u16, variable.into());
        self.assigned.get(&variable).copied().unwrap_or_else(|| self.intern(Node::Slot(slot)))
    }

    fn input(&mut self, name: &str) -> Id {
        match index_of(self.scope.inputs, name) {
            _ if name == "thisport" => self.effect(Node::Input(None)),
            Some(port) => self.effect(Node::Input(Some(port))),
            None => self.undeclared("an input port of a cell", name, self.scope.inputs),
        }
    }

    fn send(&mut self, name: &str, value: &Expr<'_>) -> Id {
        let value = self.add(value);
        match index_of(self.scope.outputs, name) {
            _ if name == "out" => self.fail("`send` cannot use `out`, which carries the cell's value".to_owned()),
            Some(port) => self.effect(Node::Send { serial: self.nodes.len(), port, value }),
            None => self.undeclared("a linked output port of a cell", name, self.scope.outputs),
        };
        self.constant(0.0)
    }

    fn compare(&mut self, relation: Relation, left: &Expr<'_>, right: &Expr<'_>) -> Id {
        if !matches!(relation, Relation::Equal | Relation::Unequal) {
            let (a, b) = (self.number(left), self.number(right));
            return self.pure(Node::Compare(relation, a, b));
        }
        let (a, b) = (self.add(left), self.add(right));
        let tuples = self.may_be_tuple(a) || self.may_be_tuple(b);
        let equal = self.pure(if tuples { Node::Same(a, b) } else { Node::Compare(Relation::Equal, a, b) });
        if relation == Relation::Equal { equal } else { self.pure(Node::Not(equal)) }
    }

    fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        match self.known(condition) {
            Some(TRUE) => then,
            Some(_) => otherwise,
            None => self.intern(Node::Select(condition, then, otherwise)),
        }
    }

    fn call(&mut self, function: Function, arguments: &[Expr<'_>]) -> Id {
        let takes_tuples = matches!(function, Function::If | Function::IfUndefined);
        let add = if takes_tuples { Self::add } else { Self::number };
        let ids = arguments.iter().map(|argument| add(self, argument)).collect();
        self.apply(function, ids)
    }

    /// The parser has checked the number of arguments.
    fn apply(&mut self, function: Function, ids: Vec<Id>) -> Id {
        let zero = self.constant(0.0);
        let [a, b, c, d] = [0, 1, 2, 3].map(|index| ids.get(index).copied().unwrap_or(zero));
        match function {
            Function::Unary(index) => self.pure(Node::Unary(index, a)),
            Function::Binary(index) => self.pure(Node::Binary(index, a, b)),
            Function::Predicate(index) => self.pure(Node::Predicate(index, a)),
            Function::User(index) => self.intern(Node::Call(index, ids)),
            Function::Time => self.intern(Node::Time),
            Function::NthPrime => self.effect(Node::NthPrime(a)),
            Function::If => self.select(a, b, c),
            Function::IfUndefined => {
                // It is tested twice, and nested tests would double the code at each level.
                self.effects.push(a);
                let is_false = self.pure(Node::Not(a));
                let otherwise = self.select(is_false, c, d);
                self.select(a, b, otherwise)
            }
            Function::Negate => {
                let minus_one = self.constant(-1.0);
                self.pure(Node::Arithmetic(Arithmetic::Multiply, a, minus_one))
            }
            Function::PolarAngle => {
                let slope = self.pure(Node::Arithmetic(Arithmetic::Divide, b, a));
                self.pure(Node::Unary(functions::ARCTANGENT, slope))
            }
            Function::CellPosition => match self.known(a) {
                Some(axis) if axis > -1.0 && axis < self.scope.dims.len() as f64 => {
                    self.intern(Node::Coordinate(axis as u8))
                }
                _ => self.effect(Node::AnyCoordinate(a)),
            },
            Function::Random(distribution) => {
                self.draws += 1;
                self.effect(Node::Draw { serial: self.draws, distribution, a, b })
            }
        }
    }
}

fn index_of(names: &[String], name: &str) -> Option<u16> {
    names.iter().position(|known| known == name).map(|index| index as u16)
}
