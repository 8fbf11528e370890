//! An undirected graph with loads on its vertices and weights on its edges.

use super::digraph::Rows;

pub(super) struct Graph {
    pub(super) loads: Vec<u64>,
    edges: Rows<(u32, u64)>,
}

impl Graph {
    /// Each edge must be given in both directions. Parallel edges are summed, and loops dropped.
    pub(super) fn new(loads: Vec<u64>, edges: impl Iterator<Item = (u32, u32, u64)> + Clone) -> Graph {
        let edges = edges.filter(|(from, to, _)| from != to).map(|(from, to, weight)| (from, (to, weight)));
        Graph { edges: Rows::new(loads.len(), edges).merged(), loads }
    }

    pub(super) fn vertices(&self) -> std::ops::Range<u32> {
        0..self.loads.len() as u32
    }

    pub(super) fn load(&self, vertex: u32) -> u64 {
        self.loads[vertex as usize]
    }

    pub(super) fn total_load(&self) -> u64 {
        self.loads.iter().sum()
    }

    /// A vertex's neighbours, each with the weight of their edge.
    pub(super) fn neighbours(&self, vertex: u32) -> &[(u32, u64)] {
        self.edges.row(vertex)
    }

    fn all_edges(&self) -> impl Iterator<Item = (u32, u32, u64)> + Clone {
        self.vertices().flat_map(|from| self.neighbours(from).iter().map(move |&(to, weight)| (from, to, weight)))
    }

    /// The weight of the edges between different parts.
    pub(super) fn cut<T: PartialEq>(&self, parts: &[T]) -> u64 {
        let crossing =
            self.all_edges().filter(|&(from, to, _)| from < to && parts[from as usize] != parts[to as usize]);
        crossing.map(|(_, _, weight)| weight).sum()
    }

    /// The graph of `count` vertices in which each vertex becomes its `image`, or is dropped if it has none.
    pub(super) fn mapped(&self, count: usize, image: impl Fn(u32) -> Option<u32> + Copy) -> Graph {
        let mut loads = vec![0; count];
        for vertex in self.vertices() {
            image(vertex).into_iter().for_each(|image| loads[image as usize] += self.load(vertex));
        }
        Graph::new(
            loads,
            self.all_edges().filter_map(move |(from, to, weight)| Some((image(from)?, image(to)?, weight))),
        )
    }
}
