//! Merges the unknowns that may as well be eliminated together.
//!
//! Any grouping gives a correct factor, so groups are told apart by a hash alone.

use super::Graph;
use crate::linalg::{SparseMatrix, scramble};
use std::collections::HashMap;

/// The components of one node need share no entry, so a group may pass a row's length by so many.
const COMPONENTS: usize = 3;

/// The group of each unknown, and the graph of the groups.
///
/// The components of a velocity share no entry of `M + cK`, but they touch the same multipliers.
/// A multiplier then joins the group that has its neighbours.
pub(in crate::linalg) fn compress(
    matrix: &SparseMatrix,
    is_multiplier: &[bool],
    is_dense: &[bool],
) -> (Vec<u32>, Graph) {
    let size = matrix.rows();
    let row = |i: u32| matrix.row_slices(i as usize).0;
    let is_local = |j: u32| is_multiplier[j as usize] && !is_dense[j as usize];
    let by_multipliers = |i: u32| {
        let is_node = !is_multiplier[i as usize] && !is_dense[i as usize];
        signature(row(i).iter().filter(|&&j| is_node && is_local(j)))
    };
    let keys: Vec<_> = (0..size as u32).map(by_multipliers).collect();
    let mut sharers = HashMap::<u64, usize>::new();
    for &key in keys.iter().flatten() {
        *sharers.entry(key).or_default() += 1;
    }
    let key = |i: u32| {
        // More unknowns than a row can reach are no node but a patch, and as a group would be dense.
        let shared = keys[i as usize].filter(|key| sharers[key] <= row(i).len() + COMPONENTS);
        let whole =
            || signature(row(i).iter()).map(|key| key ^ u64::from(is_multiplier[i as usize]));
        shared.or_else(whole)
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
