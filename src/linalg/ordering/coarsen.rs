use super::Graph;
use crate::linalg::scramble;

/// Vertices are shuffled within runs of this length, which keeps them in cache.
const WINDOW: usize = 1024;

/// Pairs vertices along heavy edges, into groups no heavier than `limit`. Returns each one's group.
pub(super) fn match_pairs(graph: &Graph, limit: usize) -> Vec<u32> {
    let mut order: Vec<u32> = (0..graph.len() as u32).collect();
    for window in order.chunks_mut(WINDOW) {
        for k in 1..window.len() {
            window.swap(k, (scramble(window[k].into()) % (k as u64 + 1)) as usize);
        }
    }
    let mut partners = vec![u32::MAX; graph.len()];
    // The weights of the vertices that are still single.
    let mut single: Vec<_> = (0..graph.len() as u32)
        .map(|v| graph.weight(v) as f32)
        .collect();
    for v in order {
        if partners[v as usize] != u32::MAX {
            continue;
        }
        let room = limit as f32 - single[v as usize];
        let (mut best, mut partner) = (0.0, v);
        for (u, edge_weight) in graph.edges(v) {
            let weight = single[u as usize];
            let rating = if weight <= room {
                edge_weight as f32 / weight.sqrt()
            } else {
                0.0
            };
            if rating > best {
                (best, partner) = (rating, u);
            }
        }
        (partners[v as usize], partners[partner as usize]) = (partner, v);
        (single[v as usize], single[partner as usize]) = (f32::INFINITY, f32::INFINITY);
    }
    let (mut groups, mut count) = (vec![0; graph.len()], 0);
    for (v, &partner) in partners
        .iter()
        .enumerate()
        .filter(|&(v, &partner)| v <= partner as usize)
    {
        (groups[v], groups[partner as usize]) = (count, count);
        count += 1;
    }
    groups
}
