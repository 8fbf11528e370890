//! Walks of a directed graph. None recurses, since a pipeline is as deep as it is long.

use std::collections::VecDeque;

#[derive(Clone, Copy)]
pub(super) enum Walk {
    DepthFirst,
    BreadthFirst,
}

/// Items in numbered rows, in one array.
pub(super) struct Rows<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy + Default + Ord> Rows<T> {
    /// Puts each item in its row, and sorts the rows.
    pub(super) fn new(count: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> Rows<T> {
        let mut starts = vec![0; count + 1];
        items.clone().for_each(|(row, _)| starts[row as usize] += 1);
        (0..count).for_each(|row| starts[row + 1] += starts[row]);
        let mut sorted = vec![T::default(); starts[count]];
        items.for_each(|(row, item)| {
            starts[row as usize] -= 1;
            sorted[starts[row as usize]] = item;
        });
        starts.windows(2).for_each(|row| sorted[row[0]..row[1]].sort_unstable());
        Rows { starts, items: sorted }
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn row(&self, row: u32) -> &[T] {
        &self.items[self.starts[row as usize]..self.starts[row as usize + 1]]
    }
}

impl Rows<(u32, u64)> {
    /// Sums the weights of a row's items that have the same key.
    pub(super) fn merged(&self) -> Self {
        let mut merged = Rows { starts: vec![0], items: Vec::new() };
        for row in 0..self.len() as u32 {
            let groups = self.row(row).chunk_by(|a, b| a.0 == b.0);
            merged.items.extend(groups.map(|group| (group[0].0, group.iter().map(|item| item.1).sum())));
            merged.starts.push(merged.items.len());
        }
        merged
    }
}

/// The successors of each vertex.
pub(super) type Digraph = Rows<u32>;

impl Digraph {
    /// Visits what `start` reaches among the unseen vertices, lower numbers first.
    fn visit(&self, walk: Walk, start: u32, seen: &mut [bool], mut visit: impl FnMut(u32)) {
        let mut pending = VecDeque::new();
        let mut next = Some(start);
        while let Some(vertex) = next {
            if !std::mem::replace(&mut seen[vertex as usize], true) {
                visit(vertex);
                let unseen = self.row(vertex).iter().filter(|&&successor| !seen[successor as usize]);
                match walk {
                    Walk::DepthFirst => unseen.rev().for_each(|&successor| pending.push_front(successor)),
                    Walk::BreadthFirst => pending.extend(unseen),
                }
            }
            next = pending.pop_front();
        }
    }

    pub(super) fn walk(&self, walk: Walk) -> Vec<u32> {
        let (mut seen, mut order) = (vec![false; self.len()], Vec::new());
        (0..self.len() as u32).for_each(|start| self.visit(walk, start, &mut seen, |vertex| order.push(vertex)));
        order
    }

    pub(super) fn reached_from(&self, starts: &[u32]) -> Vec<bool> {
        let mut seen = vec![false; self.len()];
        starts.iter().for_each(|&start| self.visit(Walk::BreadthFirst, start, &mut seen, drop));
        seen
    }

    /// A label for each strongly connected component, by Kosaraju's algorithm.
    pub(super) fn components(&self, reversed: &Digraph) -> Vec<u32> {
        let (mut seen, mut labels) = (vec![false; self.len()], vec![0; self.len()]);
        for start in self.postorder().into_iter().rev() {
            reversed.visit(Walk::BreadthFirst, start, &mut seen, |vertex| labels[vertex as usize] = start);
        }
        labels
    }

    fn postorder(&self) -> Vec<u32> {
        let (mut seen, mut order, mut path) = (vec![false; self.len()], Vec::new(), Vec::new());
        let mut is_new = |vertex: u32| !std::mem::replace(&mut seen[vertex as usize], true);
        for start in 0..self.len() as u32 {
            path.extend(is_new(start).then(|| (start, self.row(start).iter())));
            while let Some((vertex, successors)) = path.last_mut() {
                match successors.find(|&&successor| is_new(successor)) {
                    Some(&successor) => path.push((successor, self.row(successor).iter())),
                    None => {
                        order.push(*vertex);
                        path.pop();
                    }
                }
            }
        }
        order
    }
}
