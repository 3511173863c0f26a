//! The zero-mean condition, on each connected part whose level nothing else fixes.

use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::scalar::{Real, Vector};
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

    /// `u ← u - 1 (wᵀ u)`.
    pub(super) fn remove_mean<T: Real>(&self, block: &mut Block<T>, components: usize) {
        self.subtract_rank_one(block, components, |weight| (weight, 1.0));
    }

    /// `b ← b - w (1ᵀ b)`, the transpose.
    pub(super) fn remove_total<T: Real>(&self, block: &mut Block<T>, components: usize) {
        self.subtract_rank_one(block, components, |weight| (1.0, weight));
    }

    fn subtract_rank_one<T: Real>(
        &self,
        block: &mut Block<T>,
        components: usize,
        factors: impl Fn(f64) -> (f64, f64),
    ) {
        let stride = components * block.width();
        let (entries, mut sums) = (&mut **block, vec![0.0; stride]);
        if stride == 1 {
            let terms = || self.nodes.iter().zip(&self.weights);
            let sum: f64 = terms()
                .map(|(&node, &weight)| factors(weight).0 * entries[node].as_f64())
                .sum();
            return terms()
                .for_each(|(&node, &weight)| entries[node] -= T::of(factors(weight).1 * sum));
        }
        for (&node, &weight) in self.nodes.iter().zip(&self.weights) {
            sums.iter_mut()
                .zip(&entries[node * stride..])
                .for_each(|(sum, entry)| *sum += factors(weight).0 * entry.as_f64());
        }
        for (&node, &weight) in self.nodes.iter().zip(&self.weights) {
            sums.iter()
                .zip(&mut entries[node * stride..])
                .for_each(|(sum, entry)| *entry -= T::of(factors(weight).1 * sum));
        }
    }
}

/// For each node, the first of its part: of the cells that it reaches through shared nodes, through
/// facets other than `walls`, and through periodic `partners`.
pub(super) fn connected_nodes<const D: usize, V: FieldValue<D>>(
    space: &Space<D, V>,
    walls: &[usize],
    partners: &BTreeMap<usize, (usize, Vector<D>)>,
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
    for (&facet, &(image, _)) in partners {
        classes.join(
            first_node(mesh.side(facet).cell),
            first_node(mesh.side(image).cell),
        );
    }
    classes.into_leaders()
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
    let mut parts: BTreeMap<usize, FloatingPart> = BTreeMap::new();
    for (node, weight) in space.node_weights()?.into_iter().enumerate() {
        let part = parts.entry(part_of[node]).or_default();
        part.nodes.push(node);
        part.weights.push(weight);
    }
    for node in held.chain(
        excused
            .iter()
            .map(|&facet| space.cell_nodes(mesh.side(facet).cell)[0]),
    ) {
        parts.remove(&part_of[node]);
    }
    for part in parts.values_mut() {
        let measure: f64 = part.weights.iter().sum();
        part.weights
            .iter_mut()
            .for_each(|weight| *weight /= measure);
    }
    Ok(parts.into_values().collect())
}
