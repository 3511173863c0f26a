//! Greedy elimination of a small piece of a graph, mindful of the separators around it.

use super::Graph;
use std::collections::HashMap;
use std::ops::Range;

/// Orders `piece`, always taking the vertex whose elimination adds about the least fill.
///
/// Neighbourhoods are bit sets with one bit for each unknown, so that degrees are counts of bits.
pub(super) fn order(graph: &Graph, piece: &[u32]) -> Vec<u32> {
    let (mut spans, mut bits) = (HashMap::<u32, Range<usize>>::new(), 0);
    let mut span = |v: u32| {
        let entry = spans
            .entry(v)
            .or_insert_with(|| bits..bits + graph.weight(v));
        bits = bits.max(entry.end);
        entry.clone()
    };
    let own: Vec<_> = piece.iter().map(|&v| span(v)).collect();
    let mut sets: Vec<Vec<u64>> = Vec::new();
    for &v in piece {
        let mut set = Vec::new();
        for bit in graph
            .neighbours(v)
            .iter()
            .chain([&v])
            .flat_map(|&u| span(u))
        {
            set.resize(set.len().max(bit / 64 + 1), 0);
            set[bit / 64] |= 1 << (bit % 64);
        }
        sets.push(set);
    }
    sets.iter_mut()
        .for_each(|set| set.resize(bits.div_ceil(64), 0));

    // Of the pairs of neighbours, those in the newest `clique` are joined already.
    let fill = |k: usize, set: &[u64], clique: usize| {
        let (degree, joined) = (
            count(set) - own[k].len(),
            clique.saturating_sub(own[k].len()),
        );
        (degree * degree - joined * joined) as f64 / own[k].len() as f64
    };
    let mut waiting: Vec<_> = (0..piece.len())
        .map(|k| (k, fill(k, &sets[k], 0)))
        .collect();
    let mut order = Vec::with_capacity(piece.len());
    while let Some(best) = (0..waiting.len()).min_by(|&a, &b| waiting[a].1.total_cmp(&waiting[b].1))
    {
        let (pivot, _) = waiting.remove(best);
        order.push(piece[pivot]);
        let reach = std::mem::take(&mut sets[pivot]);
        let clique = count(&reach) - own[pivot].len();
        for (k, score) in &mut waiting {
            let first = own[*k].start;
            if reach[first / 64] >> (first % 64) & 1 == 1 {
                sets[*k]
                    .iter_mut()
                    .zip(&reach)
                    .for_each(|(word, new)| *word |= new);
                own[pivot]
                    .clone()
                    .for_each(|bit| sets[*k][bit / 64] &= !(1 << (bit % 64)));
                *score = fill(*k, &sets[*k], clique);
            }
        }
    }
    order
}

fn count(set: &[u64]) -> usize {
    set.iter().map(|word| word.count_ones() as usize).sum()
}
