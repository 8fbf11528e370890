//! A list of edges, indexed by sender.

use imminent_formalism::structure::Edge;
use std::sync::Arc;

pub(super) struct Adjacency {
    /// By sender, then by receiver.
    edges: Arc<[Edge]>,
    /// Where each sender's edges start, and where the last one's end.
    starts: Vec<usize>,
}

impl Adjacency {
    pub(super) fn new(edges: Arc<[Edge]>) -> Adjacency {
        let mut starts = Vec::new();
        for (place, edge) in edges.iter().enumerate() {
            starts.resize(edge.from as usize + 1, place);
        }
        starts.push(edges.len());
        Adjacency { edges, starts }
    }

    /// The edges from `sender`: all of them, or those to `address`.
    #[inline]
    pub(super) fn from(&self, sender: u32, address: Option<u32>) -> &[Edge] {
        let Some(&[start, end, ..]) = self.starts.get(sender as usize..) else { return &[] };
        let edges = &self.edges[start..end];
        let Some(receiver) = address else { return edges };
        let edges = &edges[edges.partition_point(|edge| edge.to < receiver)..];
        &edges[..edges.iter().take_while(|edge| edge.to == receiver).count()]
    }
}
