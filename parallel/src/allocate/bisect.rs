//! Multilevel recursive bisection, after Karypis and Kumar: shrink the graph by merging the ends of heavy
//! edges, split the small graph, and improve the split at each size on the way back.

use super::graph::Graph;
use super::refine::{Goal, Split};

/// A graph this small is split directly.
const SMALL: usize = 48;
/// From how many vertices a side of the small graph is grown.
const SEEDS: usize = 8;
/// A side may miss its share by this fraction of the smaller share.
const TOLERANCE: f64 = 0.02;

/// A part below `count` for each vertex.
pub(super) fn partition(graph: &Graph, count: u32) -> Vec<u32> {
    let (total, lower_count) = (graph.total_load(), count / 2);
    if count == 1 || graph.loads.iter().filter(|&&load| load > 0).count() <= 1 {
        return vec![0; graph.loads.len()];
    }
    let share = total as f64 * f64::from(lower_count) / f64::from(count);
    let upper = bisect(graph, Goal { lower_load: share.round() as u64, slack: (share * TOLERANCE) as u64 });

    let mut sizes = [0, 0];
    let renumber = |&upper: &bool| {
        sizes[usize::from(upper)] += 1;
        sizes[usize::from(upper)] - 1
    };
    let numbers: Vec<u32> = upper.iter().map(renumber).collect();
    let [below, above] = [(false, lower_count), (true, count - lower_count)].map(|(side, count)| {
        let (size, kept) = (sizes[usize::from(side)] as usize, |vertex: u32| upper[vertex as usize] == side);
        match count {
            1 => vec![0; size],
            _ => partition(&graph.mapped(size, |vertex| kept(vertex).then(|| numbers[vertex as usize])), count),
        }
    });
    let part = |(&upper, &number): (&bool, &u32)| match upper {
        true => lower_count + above[number as usize],
        false => below[number as usize],
    };
    upper.iter().zip(&numbers).map(part).collect()
}

/// Whether each vertex is on the upper side.
fn bisect(graph: &Graph, goal: Goal) -> Vec<bool> {
    // The order in which a model is written is often as good as any, and keeps neighbours in memory together.
    let in_order = graph.loads.iter().scan(0, |before, load| {
        *before += load;
        Some(*before - load / 2 > goal.lower_load)
    });
    best([Split::refined(graph, goal, in_order.collect()), Split::refined(graph, goal, projected(graph, goal))])
}

/// The first of the best splits.
fn best<'a>(splits: impl IntoIterator<Item = Split<'a>>) -> Vec<bool> {
    splits.into_iter().min_by_key(Split::score).map(Split::into_sides).unwrap_or_default()
}

/// A split that is good for a coarser form of the graph.
fn projected(graph: &Graph, goal: Goal) -> Vec<bool> {
    let size = graph.loads.len();
    let (images, count) = pair_up(graph, 2 * graph.total_load() / SMALL as u64);
    if size <= SMALL || count > size - size / 10 {
        return best(
            graph
                .vertices()
                .step_by(size.div_ceil(SEEDS))
                .map(|seed| Split::refined(graph, goal, graph.vertices().map(|vertex| vertex != seed).collect())),
        );
    }
    let coarse = graph.mapped(count, |vertex| Some(images[vertex as usize]));
    // Heavy vertices cannot balance finely; the finer graphs will.
    let goal = Goal { slack: goal.slack.max(coarse.total_load() / count as u64), ..goal };
    let sides = Split::refined(&coarse, goal, projected(&coarse, goal)).into_sides();
    images.iter().map(|&image| sides[image as usize]).collect()
}

/// Pairs vertices along their heaviest edges, up to a load. Returns each one's pair, and the number of pairs.
fn pair_up(graph: &Graph, load_limit: u64) -> (Vec<u32>, usize) {
    const NONE: u32 = u32::MAX;
    let size = graph.loads.len();
    let (mut images, mut count) = (vec![NONE; size], 0);
    // The leaves of a star find its centre taken, so they pair with each other. The last entry is for loners.
    let mut waiting_at = vec![NONE; size + 1];
    for vertex in graph.vertices() {
        if images[vertex as usize] != NONE {
            continue;
        }
        let fits = |other: u32| graph.load(vertex) + graph.load(other) <= load_limit;
        let neighbours = graph.neighbours(vertex);
        let (centre, heaviest) = neighbours.iter().copied().max_by_key(|edge| edge.1).unwrap_or((size as u32, 0));
        // Merging over a light edge would hide the very place to cut.
        let free =
            |&&(other, weight): &&(u32, u64)| images[other as usize] == NONE && fits(other) && 4 * weight > heaviest;
        let (partner, waiting) =
            (neighbours.iter().filter(free).rev().max_by_key(|edge| edge.1), waiting_at[centre as usize]);
        if partner.is_none() && waiting != NONE && fits(waiting) {
            (images[vertex as usize], waiting_at[centre as usize]) = (images[waiting as usize], NONE);
            continue;
        }
        match partner {
            Some(&(partner, _)) => images[partner as usize] = count,
            None => waiting_at[centre as usize] = vertex,
        }
        images[vertex as usize] = count;
        count += 1;
    }
    (images, count as usize)
}
