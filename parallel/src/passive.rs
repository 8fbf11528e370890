//! An atomic for tests in which only the links matter.

use imminent_formalism::{Atomic, Time, ports};

#[derive(Clone, Debug)]
pub(crate) struct Node;

ports!(Node { in IN: (), out OUT: () });

impl Atomic for Node {
    fn time_advance(&self) -> Time {
        Time::INFINITY
    }
}
