//! The zero-mean condition, on each connected part whose level nothing else fixes.

use super::Ties;
use super::copies::Copies;
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::ranks::{Sharing, spread_least_labels};
use crate::scalar::Real;
use crate::space::{Classes, FieldValue, Space};
use std::collections::BTreeMap;

#[derive(Default)]
pub(super) struct FloatingPart {
    nodes: Vec<usize>,
    /// `∫ φ / |part|` for each node.
    weights: Vec<f64>,
}

impl FloatingPart {
    pub(super) fn nodes(&self) -> &[usize] {
        &self.nodes
    }

    pub(super) fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// A node that is not tied, or on a mesh in parts this rank's copy of one.
    pub(super) fn pin<const D: usize, V: FieldValue<D>>(
        &self,
        space: &Space<D, V>,
        copies: &Copies<D>,
        ties: &Ties,
    ) -> Option<usize> {
        let mut candidates = self
            .nodes
            .iter()
            .copied()
            .filter(|node| !ties.contains_key(node));
        let team = space.mesh().team();
        if !team.has_several() {
            return candidates.next();
        }
        let label = |node: usize| copies.labels[node] as f64;
        let [least, _] = team.range(candidates.clone().map(label));
        candidates.find(|&node| label(node) == least)
    }

    /// `u ← u - 1 (wᵀ u)`.
    pub(super) fn remove_mean<T: Real>(
        &self,
        block: &mut Block<T>,
        components: usize,
        nodes: &Sharing,
    ) {
        self.subtract_rank_one(block, components, nodes, |weight| (weight, 1.0));
    }

    /// `b ← b - w (1ᵀ b)`, the transpose.
    pub(super) fn remove_total<T: Real>(
        &self,
        block: &mut Block<T>,
        components: usize,
        nodes: &Sharing,
    ) {
        self.subtract_rank_one(block, components, nodes, |weight| (1.0, weight));
    }

    fn subtract_rank_one<T: Real>(
        &self,
        block: &mut Block<T>,
        components: usize,
        sharing: &Sharing,
        factors: impl Fn(f64) -> (f64, f64),
    ) {
        let stride = components * block.width();
        let (entries, mut sums) = (&mut **block, vec![0.0; stride]);
        if stride == 1 && !sharing.spans_ranks() {
            let terms = || self.nodes.iter().zip(&self.weights);
            let sum: f64 = terms()
                .map(|(&node, &weight)| factors(weight).0 * entries[node].as_f64())
                .sum();
            return terms()
                .for_each(|(&node, &weight)| entries[node] -= T::of(factors(weight).1 * sum));
        }
        for (&node, &weight) in self
            .nodes
            .iter()
            .zip(&self.weights)
            .filter(|term| sharing.owns(*term.0))
        {
            sums.iter_mut()
                .zip(&entries[node * stride..])
                .for_each(|(sum, entry)| *sum += factors(weight).0 * entry.as_f64());
        }
        sharing.team().sum_each(&mut sums);
        for (&node, &weight) in self.nodes.iter().zip(&self.weights) {
            sums.iter()
                .zip(&mut entries[node * stride..])
                .for_each(|(sum, entry)| *entry -= T::of(factors(weight).1 * sum));
        }
    }
}

/// For each node, a number for its part: for the cells that it reaches through shared nodes, through
/// facets other than `walls`, and through periodic sides.
pub(super) fn connected_nodes<const D: usize, V: FieldValue<D>>(
    space: &Space<D, V>,
    walls: &[usize],
    copies: &Copies<D>,
) -> Vec<usize> {
    let mesh = space.mesh();
    let first_node = |cell: usize| space.cell_nodes(cell)[0];
    let mut classes = Classes::new(space.nodes().len());
    for cell in 0..mesh.cell_count() {
        for &node in space.cell_nodes(cell) {
            classes.join(first_node(cell), node);
        }
        for (corner, facet) in mesh.cell_facets(cell).iter().enumerate() {
            if let Some(next) = mesh.neighbour(cell, corner)
                && walls.binary_search(facet).is_err()
            {
                classes.join(first_node(cell), first_node(next));
            }
        }
    }
    for (&facet, &image) in &copies.partners {
        classes.join(
            first_node(mesh.side(facet).cell),
            first_node(mesh.side(image).cell),
        );
    }
    let first_nodes = classes.into_leaders();
    if !mesh.team().has_several() {
        return first_nodes;
    }
    let contacts = copies
        .contacts
        .iter()
        .map(|&(key, node)| (key, first_nodes[node]));
    let mut labels = copies.labels.clone();
    spread_least_labels(&mesh.team(), contacts.collect(), &mut labels);
    first_nodes.into_iter().map(|first| labels[first]).collect()
}

/// The connected parts that have none of the `excused` facets and none of the `held` nodes.
pub(super) fn floating_parts<const D: usize, V: FieldValue<D>>(
    space: &Space<D, V>,
    part_of: Vec<usize>,
    excused: &[usize],
    held: impl Iterator<Item = usize>,
) -> Result<Vec<FloatingPart>> {
    let mesh = space.mesh();
    if let Some(facet) = excused.iter().find(|&&facet| facet >= mesh.facet_count()) {
        return Err(Error::parameter(
            "facet",
            format!("got {facet}; take facets from this mesh"),
        ));
    }
    // Every rank has every part, perhaps without a node.
    let team = mesh.team();
    let all = team.union(part_of.chunk_by(|a, b| a == b).map(|run| run[0]));
    let mut parts: BTreeMap<usize, FloatingPart> = all
        .into_iter()
        .map(|part| (part, FloatingPart::default()))
        .collect();
    for (node, weight) in space.node_weights()?.into_iter().enumerate() {
        let part = parts.entry(part_of[node]).or_default();
        part.nodes.push(node);
        part.weights.push(weight);
    }
    let first_node = |&facet: &usize| space.cell_nodes(mesh.side(facet).cell)[0];
    let levelled = held.chain(excused.iter().map(first_node));
    for part in team.union(levelled.map(|node| part_of[node])) {
        parts.remove(&part);
    }
    for part in parts.values_mut() {
        let owned = part
            .nodes
            .iter()
            .zip(&part.weights)
            .filter(|term| space.node_sharing().owns(*term.0));
        let measure = team.sum(owned.map(|term| term.1).sum());
        part.weights
            .iter_mut()
            .for_each(|weight| *weight /= measure);
    }
    Ok(parts.into_values().collect())
}
