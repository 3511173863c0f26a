//! Sums products of waves one axis at a time, so that no table of nodes by modes is needed.
//!
//! Nodes that share their leading coordinates share the sums over those axes. With `m` waves an
//! axis, a node of a grid costs about `m` operations, and one of an unstructured mesh `mᴰ`.

use super::discrete::{table_size, weighted_sum};
use super::waves::Waves;
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::scalar::Vector;
use std::ops::Range;

pub(super) struct Separable {
    per_axis: usize,
    /// The nodes in the order of their coordinates, each as its place along every axis.
    places: Vec<usize>,
    /// The number of each of those nodes.
    nodes: Vec<usize>,
    /// Every wave at every place along an axis, the waves fastest.
    tables: Vec<Vec<f64>>,
    components: usize,
    groups: Vec<Group>,
}

/// Components that take the same waves, and so are summed side by side.
struct Group {
    components: Range<usize>,
    /// Their table for each axis.
    tables: Vec<usize>,
    /// Each term's mode, its place among the products of waves and components, and its amplitude.
    terms: Vec<(usize, usize, f64)>,
}

impl Separable {
    pub(super) fn new<const D: usize>(waves: &Waves<D>, positions: &[Vector<D>]) -> Result<Self> {
        let coordinates: [Vec<f64>; D] = std::array::from_fn(|axis| {
            let mut along: Vec<f64> = positions.iter().map(|x| x[axis]).collect();
            along.sort_by(f64::total_cmp);
            along.dedup();
            along
        });
        let place = |x: &Vector<D>| {
            std::array::from_fn(|axis| coordinates[axis].partition_point(|&c| c < x[axis]))
        };
        let mut sorted: Vec<([usize; D], usize)> = positions.iter().map(place).zip(0..).collect();
        sorted.sort_unstable();

        let (per_axis, mut tables) = (waves.per_axis(), Vec::new());
        for shifted in [false, true]
            .into_iter()
            .take(1 + usize::from(waves.divergence_free))
        {
            for (axis, along) in coordinates.iter().enumerate() {
                let entry = |n: usize| waves.wave(axis, shifted, n % per_axis, along[n / per_axis]);
                tables.push(
                    (0..table_size(along.len(), per_axis)?)
                        .map(entry)
                        .collect::<Vec<_>>(),
                );
            }
        }
        if !tables.iter().flatten().all(|value| value.is_finite()) {
            return Err(Error::non_finite("a mode of the noise on its box"));
        }
        let size = if waves.divergence_free {
            1
        } else {
            waves.components
        };
        let group = |first: usize| {
            let terms = (0..waves.mode_count()).flat_map(|j| {
                let (product, amplitude) = waves.term(j);
                (0..size).map(move |c| (j, product * size + c, amplitude[first + c]))
            });
            Group {
                components: first..first + size,
                tables: (0..D)
                    .map(|axis| axis + D * usize::from(waves.is_shifted(first, axis)))
                    .collect(),
                terms: terms.filter(|term| term.2 != 0.0).collect(),
            }
        };
        Ok(Self {
            per_axis,
            places: sorted.iter().flat_map(|node| node.0).collect(),
            nodes: sorted.iter().map(|node| node.1).collect(),
            tables,
            components: waves.components,
            groups: (0..waves.components).step_by(size).map(group).collect(),
        })
    }

    /// Writes `Σ motionⱼ modeⱼ` at every node.
    pub(super) fn combine(&self, motions: &Block, increments: &mut Block) {
        for group in &self.groups {
            match group.tables.len() {
                2 => self.combine_group::<2>(group, motions, increments),
                _ => self.combine_group::<3>(group, motions, increments),
            }
        }
    }

    fn combine_group<const D: usize>(
        &self,
        group: &Group,
        motions: &Block,
        increments: &mut [f64],
    ) {
        let (count, width) = (self.per_axis, motions.width());
        let lanes = group.components.len() * width;
        // Entry `a` holds the coefficients once the axes before `a` are summed over.
        let mut partial: [Vec<f64>; D] =
            std::array::from_fn(|a| vec![0.0; count.pow((D - a) as u32) * lanes]);
        for &(mode, place, amplitude) in &group.terms {
            for path in 0..width {
                partial[0][place * width + path] += amplitude * motions[mode * width + path];
            }
        }
        let tables: [&[f64]; D] = std::array::from_fn(|axis| &self.tables[group.tables[axis]][..]);
        let mut last = [usize::MAX; D];
        for (place, node) in self.places.as_chunks::<D>().0.iter().zip(&self.nodes) {
            let waves = |axis: usize| &tables[axis][place[axis] * count..][..count];
            let shared = (0..D - 1)
                .take_while(|&axis| place[axis] == last[axis])
                .count();
            for axis in shared..D - 1 {
                let (before, after) = partial.split_at_mut(axis + 1);
                weighted_sum(waves(axis), &before[axis], &mut after[0]);
            }
            let row = (node * self.components + group.components.start) * width;
            weighted_sum(
                waves(D - 1),
                &partial[D - 1],
                &mut increments[row..][..lanes],
            );
            last = *place;
        }
    }
}
