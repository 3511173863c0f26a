//! Merges the unknowns that may as well be eliminated together.
//!
//! Any grouping gives a correct factor, so groups are told apart by a hash alone.

use super::{Graph, is_dense};
use crate::linalg::{SparseMatrix, scramble};
use std::collections::HashMap;

/// The group of each unknown, and the graph of the groups.
///
/// The components of a velocity share no entry of `M + cK`, but they touch the same multipliers.
/// A multiplier then joins the group that has its neighbours.
pub(in crate::linalg) fn compress(
    matrix: &SparseMatrix,
    is_multiplier: &[bool],
) -> (Vec<u32>, Graph) {
    let size = matrix.rows();
    let row = |i: u32| matrix.row_slices(i as usize).0;
    let is_local: Vec<_> = (0..size)
        .map(|i| is_multiplier[i] && !is_dense(row(i as u32).len(), size))
        .collect();
    let key = |i: u32| {
        let local = row(i)
            .iter()
            .filter(|&&j| is_local[j as usize] && !is_multiplier[i as usize]);
        let whole =
            || signature(row(i).iter()).map(|key| key ^ u64::from(is_multiplier[i as usize]));
        signature(local).or_else(whole)
    };
    let mut groups = number_by_key(size, key);
    let graph =
        Graph::of_groups(&groups, 0, |_| 1, |i| row(i).iter().map(|&j| (j, 1))).symmetrised();

    let mut is_primal = vec![true; graph.len()];
    (0..size).for_each(|i| is_primal[groups[i] as usize] &= !is_multiplier[i]);
    let key = |v| {
        signature(
            graph
                .neighbours(v)
                .iter()
                .chain([&v])
                .filter(|&&u| is_primal[u as usize]),
        )
    };
    let merged = number_by_key(graph.len(), key);
    groups
        .iter_mut()
        .for_each(|group| *group = merged[*group as usize]);
    (groups, graph.contract(&merged))
}

/// A hash of a set; `None` if it is empty.
fn signature<'a>(members: impl Iterator<Item = &'a u32>) -> Option<u64> {
    members
        .map(|&member| scramble(member.into()))
        .reduce(u64::wrapping_add)
}

/// Gives items with the same key the same number, counting up; an item with no key gets its own.
fn number_by_key(count: usize, key: impl Fn(u32) -> Option<u64>) -> Vec<u32> {
    let mut numbers = HashMap::with_capacity(count);
    let number = |item: u32| {
        let next = numbers.len() as u32;
        *numbers
            .entry(key(item).unwrap_or(item.into()))
            .or_insert(next)
    };
    (0..count as u32).map(number).collect()
}
