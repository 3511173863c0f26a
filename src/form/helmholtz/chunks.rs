//! The cells of a space in compact chunks, each with its own copy of its nodes.
//!
//! A chunk's values stay in the fastest cache, and threads that work on chunks write to nothing shared.

use crate::error::{Error, Result};
use crate::mesh::SimplexMesh;
use crate::scalar::Vector;
use crate::scalar::simd::{LANES, prefetch};
use crate::space::VectorSpace;

/// The cells of a chunk have at most this many nodes, counted cell by cell.
const CELL_NODES: usize = 8192;

pub(super) struct Chunks<const D: usize> {
    pub(super) chunks: Vec<Chunk<D>>,
    /// The node of each copy, chunk after chunk.
    pub(super) copies: Vec<u32>,
    /// The measure of the cells around each copy, in its chunk, over `mean_measure`.
    pub(super) weights: Vec<f64>,
    /// The units of the batches' geometry, which keep it in the range of `f32`.
    pub(super) mean_measure: f64,
    pub(super) length: f64,
}

pub(super) struct Chunk<const D: usize> {
    /// Its part of [`Chunks::copies`].
    pub(super) copies: std::ops::Range<usize>,
    /// For each batch of cells and each node of the element, the copy within the chunk.
    pub(super) nodes: Vec<[u16; LANES]>,
    pub(super) batches: Vec<Batch<D>>,
}

/// The geometry of as many cells as there are lanes. Spare lanes have no measure.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Batch<const D: usize> {
    pub(super) inverse_jacobian: [[[f64; LANES]; D]; D],
    /// Zero for a curved cell.
    pub(super) straight_measure: [f64; LANES],
    pub(super) measure: [f64; LANES],
}

impl<const D: usize> Batch<D> {
    /// Asks for the measures of the batch after the next, and perhaps for its Jacobians.
    #[inline(always)]
    pub(super) fn prefetch_later(&self, with_jacobians: bool) {
        let ahead = 2 * size_of::<Self>() as isize;
        prefetch(&self.measure, ahead);
        prefetch(&self.straight_measure, ahead);
        if with_jacobians {
            for lanes in self.inverse_jacobian.as_flattened() {
                prefetch(lanes, ahead);
            }
        }
    }
}

impl<const D: usize> Chunks<D> {
    pub(super) fn new(space: &VectorSpace<D>) -> Result<Self> {
        let mesh = space.mesh();
        let element_nodes = space.cell_nodes(0).len();
        if mesh.cell_count() * element_nodes * D >= u32::MAX as usize {
            return Err(Error::TooLarge {
                what: format!("an operator on {} cells", mesh.cell_count()),
                remedy: "use fewer cells or a lower degree".into(),
            });
        }
        let mean_measure = mesh.measure() / mesh.total_cell_count() as f64;
        let mut all = Self {
            chunks: Vec::new(),
            copies: Vec::new(),
            weights: Vec::new(),
            mean_measure,
            length: mean_measure.powf(1.0 / D as f64),
        };
        let mut cells: Vec<_> = (0..mesh.cell_count())
            .map(|cell| (cell, centre(mesh, cell)))
            .collect();
        let mut places = vec![0; space.nodes().len()];
        bisect(&mut cells, CELL_NODES / element_nodes, &mut |cells| {
            all.push(space, cells, &mut places)
        });
        Ok(all)
    }

    /// The length of a vector with all components of all copies.
    pub(super) fn local_rows(&self) -> usize {
        D * self.copies.len()
    }

    /// Adds a chunk. `places` is scratch space, with an entry for each node.
    fn push(&mut self, space: &VectorSpace<D>, cells: &[usize], places: &mut [u16]) {
        let mesh = space.mesh();
        let mut nodes: Vec<usize> = cells
            .iter()
            .flat_map(|&cell| space.cell_nodes(cell))
            .copied()
            .collect();
        nodes.sort_unstable();
        nodes.dedup();
        let first = self.copies.len();
        for (place, &node) in nodes.iter().enumerate() {
            places[node] = place as u16;
            self.copies.push(node as u32);
            self.weights.push(0.0);
        }

        let mut chunk = Chunk {
            copies: first..self.copies.len(),
            nodes: Vec::new(),
            batches: Vec::new(),
        };
        for members in cells.chunks(LANES) {
            let mut batch = Batch {
                inverse_jacobian: [[[0.0; LANES]; D]; D],
                straight_measure: [0.0; LANES],
                measure: [0.0; LANES],
            };
            let mut copies = vec![[0; LANES]; space.cell_nodes(0).len()];
            for (lane, &cell) in members.iter().enumerate() {
                let measure = mesh.cell_measure(cell) / self.mean_measure;
                batch.measure[lane] = measure;
                batch.straight_measure[lane] = if mesh.is_curved(cell) { 0.0 } else { measure };
                for i in 0..D {
                    for j in 0..D {
                        batch.inverse_jacobian[i][j][lane] =
                            self.length * mesh.affine(cell).inverse[i][j];
                    }
                }
                for (copy, &node) in copies.iter_mut().zip(space.cell_nodes(cell)) {
                    copy[lane] = places[node];
                    self.weights[first + usize::from(places[node])] += measure;
                }
            }
            chunk.nodes.extend(copies);
            chunk.batches.push(batch);
        }
        self.chunks.push(chunk);
    }
}

fn centre<const D: usize>(mesh: &SimplexMesh<D>, cell: usize) -> Vector<D> {
    let corners = mesh.cell(cell).iter();
    corners
        .map(|&corner| mesh.vertices()[corner])
        .sum::<Vector<D>>()
        / (D + 1) as f64
}

/// Halves the cells across their longest extent, until each part has at most `most`.
fn bisect<const D: usize>(
    cells: &mut [(usize, Vector<D>)],
    most: usize,
    visit: &mut dyn FnMut(&[usize]),
) {
    if cells.len() <= most {
        let mut numbers: Vec<usize> = cells.iter().map(|cell| cell.0).collect();
        numbers.sort_unstable();
        return visit(&numbers);
    }
    let extent = |axis: usize| {
        let coordinates = || cells.iter().map(|cell| cell.1[axis]);
        coordinates().fold(f64::MIN, f64::max) - coordinates().fold(f64::MAX, f64::min)
    };
    let longest = (0..D).max_by(|&a, &b| extent(a).total_cmp(&extent(b)));
    let axis = longest.unwrap_or(0);
    let half = (cells.len() / 2).next_multiple_of(LANES);
    cells.select_nth_unstable_by(half, |a, b| {
        a.1[axis].total_cmp(&b.1[axis]).then(a.0.cmp(&b.0))
    });
    let (low, high) = cells.split_at_mut(half);
    bisect(low, most, visit);
    bisect(high, most, visit);
}
