//! Eight pairs of a cell and a column, with their data side by side for vector instructions.

use crate::linalg::Block;
use crate::mesh::{CellPoint, SimplexMesh};
use crate::scalar::simd::LANES;
use crate::scalar::{Real, Tensor, Vector};
use crate::space::{FieldValue, NodeMap, Patch, PointGeometry, Space};
use std::sync::Arc;

pub(super) type Lanes<T> = [T; LANES];

/// The space of one function of a form, without its type of value.
#[derive(Clone)]
pub(super) struct Slot<const D: usize> {
    pub(super) map: Arc<NodeMap<D>>,
    pub(super) components: usize,
}

impl<const D: usize, V: FieldValue<D>> From<&Space<D, V>> for Slot<D> {
    fn from(space: &Space<D, V>) -> Self {
        Self { map: space.map.clone(), components: V::COMPONENTS }
    }
}

impl<const D: usize> Slot<D> {
    pub(super) fn dof_count(&self) -> usize {
        self.map.positions.len() * self.components
    }

    pub(super) fn cell_dof_count(&self) -> usize {
        self.map.nodes_per_cell * self.components
    }
}

/// A basis function at a quadrature point, with its gradient in reference coordinates.
#[derive(Clone, Copy)]
pub(super) struct Shape<const D: usize, T> {
    pub(super) value: T,
    pub(super) grad: [T; D],
}

/// A patch with its bases tabulated.
pub(super) struct Tables<const D: usize, T> {
    pub(super) patch: Patch<D>,
    /// For `w`, `u` and `v`: the shapes of all nodes, point by point.
    pub(super) shapes: [Vec<Shape<D, T>>; 3],
    /// The geometry at every point of every cell; empty where the cell's affine map serves.
    pointwise: Vec<PointGeometry<D>>,
}

impl<const D: usize, T: Real> Tables<D, T> {
    pub(super) fn new(mesh: &SimplexMesh<D>, patch: Patch<D>, slots: [Option<&Slot<D>>; 3]) -> Self {
        let shapes = slots.map(|slot| {
            let (values, gradients) = slot.map(|slot| patch.tabulate(&*slot.map.element)).unwrap_or_default();
            values
                .into_iter()
                .zip(gradients)
                .map(|(value, grad)| Shape { value: T::of(value), grad: grad.map(T::of).0 })
                .collect()
        });
        let mut pointwise = Vec::new();
        if patch.curved || patch.opposite.is_some() {
            for &cell in &patch.cells {
                pointwise.extend(
                    patch.points.iter().map(|&reference| patch.geometry(mesh, CellPoint { cell, reference })),
                );
            }
        }
        Self { patch, shapes, pointwise }
    }

    /// The pairs of batch `index`, for blocks of this width.
    pub(super) fn members(&self, index: usize, width: usize) -> Members {
        let count = (self.patch.cells.len() * width - index * LANES).min(LANES);
        let (mut position, mut column) = (index * LANES / width, index * LANES % width);
        let mut members = Members { count, positions: [0; LANES], cells: [0; LANES], columns: [0; LANES] };
        for lane in 0..LANES {
            (members.positions[lane], members.cells[lane], members.columns[lane]) =
                (position, self.patch.cells[position], column);
            if lane + 1 < count {
                (position, column) =
                    if column + 1 == width { (position + 1, 0) } else { (position, column + 1) };
            }
        }
        members
    }
}

/// The cell and column of each lane. Lanes from `count` on repeat the one before.
pub(super) struct Members {
    pub(super) count: usize,
    /// Where the cells stand in their patch.
    positions: [usize; LANES],
    pub(super) cells: [usize; LANES],
    columns: [usize; LANES],
}

impl Members {
    /// Whether these are adjacent columns of one cell, whose entries lie side by side in a block.
    fn is_one_cell(&self) -> bool {
        self.count == LANES && self.positions[0] == self.positions[LANES - 1]
    }

    /// Copies the coefficients on each cell out of a block. A single vector serves every column.
    pub(super) fn gather<const D: usize, T: Real>(
        &self,
        slot: &Slot<D>,
        block: &Block<T>,
        local: &mut [Lanes<T>],
    ) {
        let (width, components, entries) = (block.width(), slot.components, &**block);
        if width > 1 && self.is_one_cell() {
            for (&node, local) in
                slot.map.cell_nodes(self.cells[0]).iter().zip(local.chunks_exact_mut(components))
            {
                for (c, local) in local.iter_mut().enumerate() {
                    local.copy_from_slice(
                        &entries[(node * components + c) * width + self.columns[0]..][..LANES],
                    );
                }
            }
            return;
        }
        for lane in 0..LANES {
            let (nodes, entries) =
                (slot.map.cell_nodes(self.cells[lane]), &entries[self.columns[lane].min(width - 1)..]);
            for_each_dof::<D>(nodes, components, |index, dof| local[index][lane] = entries[dof * width]);
        }
    }

    /// Adds `factor · local` into a block.
    pub(super) fn scatter<const D: usize, T: Real>(
        &self,
        slot: &Slot<D>,
        factor: T,
        local: &[Lanes<T>],
        block: &mut Block<T>,
    ) {
        let (width, entries) = (block.width(), &mut **block);
        if self.is_one_cell() {
            return for_each_dof::<D>(slot.map.cell_nodes(self.cells[0]), slot.components, |index, dof| {
                let (row, terms) = (&mut entries[dof * width + self.columns[0]..][..LANES], local[index]);
                (0..LANES).for_each(|lane| row[lane] += factor * terms[lane]);
            });
        }
        for lane in 0..self.count {
            let (nodes, entries) =
                (slot.map.cell_nodes(self.cells[lane]), &mut entries[self.columns[lane]..]);
            for_each_dof::<D>(nodes, slot.components, |index, dof| {
                entries[dof * width] += factor * local[index][lane]
            });
        }
    }
}

/// Visits the local and global number of each degree of freedom, with the inner loop unrolled.
#[inline(always)]
fn for_each_dof<const D: usize>(nodes: &[usize], components: usize, mut visit: impl FnMut(usize, usize)) {
    if components == 1 {
        return nodes.iter().enumerate().for_each(|(index, &node)| visit(index, node));
    }
    for (index, &node) in nodes.iter().enumerate() {
        (0..D).for_each(|c| visit(index * D + c, node * D + c));
    }
}

/// `x = origin + jacobian ξ` and what follows from it, in each lane.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Geometry<const D: usize, T> {
    pub(super) origin: [Lanes<T>; D],
    pub(super) jacobian: [[Lanes<T>; D]; D],
    pub(super) inverse: [[Lanes<T>; D]; D],
    pub(super) normal: [Lanes<T>; D],
    pub(super) measure: Lanes<T>,
}

impl<const D: usize, T: Real> Geometry<D, T> {
    #[inline(always)]
    fn set(
        &mut self,
        lane: usize,
        origin: Vector<D>,
        jacobian: &Tensor<D>,
        inverse: &Tensor<D>,
        measure: f64,
    ) {
        self.measure[lane] = T::of(measure);
        for i in 0..D {
            self.origin[i][lane] = T::of(origin[i]);
            for j in 0..D {
                (self.jacobian[i][j][lane], self.inverse[i][j][lane]) =
                    (T::of(jacobian[i][j]), T::of(inverse[i][j]));
            }
        }
    }
}

/// All that a kernel reads, and its scratch space. One batch serves a run of cells.
pub(super) struct Batch<'t, const D: usize, T> {
    pub(super) tables: &'t Tables<D, T>,
    pub(super) cells: [usize; LANES],
    /// One entry, or one for each point.
    pub(super) geometry: Vec<Geometry<D, T>>,
    /// The coefficients of `w` and `u`, a row for each degree of freedom of the cell.
    pub(super) inputs: [Block<T>; 2],
    /// At each point, for each component: the weighted factors of the test function and its reference gradient.
    pub(super) fluxes: Block<T>,
}

impl<'t, const D: usize, T: Real> Batch<'t, D, T> {
    pub(super) fn new(tables: &'t Tables<D, T>, inputs: &[Option<Slot<D>>; 2], test: &Slot<D>) -> Self {
        let (zero, points) = ([T::zero(); LANES], tables.patch.points.len());
        let geometry = Geometry {
            origin: [zero; D],
            jacobian: [[zero; D]; D],
            inverse: [[zero; D]; D],
            normal: [zero; D],
            measure: zero,
        };
        Self {
            tables,
            cells: [0; LANES],
            geometry: vec![geometry; if tables.pointwise.is_empty() { 1 } else { points }],
            inputs: inputs
                .each_ref()
                .map(|slot| Block::zeros(slot.as_ref().map_or(0, Slot::cell_dof_count), LANES)),
            fluxes: Block::zeros(points * test.components * (D + 1), LANES),
        }
    }

    pub(super) fn move_to(&mut self, mesh: &SimplexMesh<D>, members: &Members) {
        self.cells = members.cells;
        if self.tables.pointwise.is_empty() {
            let (geometry, simplex_share) = (&mut self.geometry[0], if D == 2 { 0.5 } else { 1.0 / 6.0 });
            for lane in 0..LANES {
                let affine = mesh.affine(members.cells[lane]);
                geometry.set(
                    lane,
                    affine.origin,
                    &affine.jacobian,
                    &affine.inverse,
                    affine.determinant * simplex_share,
                );
            }
            return;
        }
        let points = self.geometry.len();
        for lane in 0..LANES {
            for (geometry, point) in
                self.geometry.iter_mut().zip(&self.tables.pointwise[members.positions[lane] * points..])
            {
                geometry.set(lane, point.x, &Tensor::zero(), &point.inverse_jacobian, point.measure);
                (0..D).for_each(|i| geometry.normal[i][lane] = T::of(point.normal[i]));
            }
        }
    }
}
