//! Eight pairs of a cell and a column, with their data side by side for vector instructions.

use super::members::Members;
use crate::element::Element;
use crate::linalg::Block;
use crate::mesh::{Affine, CellPoint, SimplexMesh};
use crate::ranks::Sharing;
use crate::scalar::simd::{LANES, dispatch, prefetch};
use crate::scalar::{Real, Vector};
use crate::space::{FieldValue, NodeMap, Patch, PointGeometry, Space};
use pulp::{Simd, WithSimd};
use std::sync::Arc;

pub(super) type Lanes<T> = [T; LANES];

/// The space of one function of a form, without its type of value.
#[derive(Clone)]
pub(crate) struct Slot<const D: usize> {
    pub(crate) map: Arc<NodeMap<D>>,
    pub(crate) components: usize,
}

impl<const D: usize, V: FieldValue<D>> From<&Space<D, V>> for Slot<D> {
    fn from(space: &Space<D, V>) -> Self {
        Self {
            map: space.map.clone(),
            components: V::COMPONENTS,
        }
    }
}

impl<const D: usize> Slot<D> {
    pub(crate) fn dof_count(&self) -> usize {
        self.map.positions.len() * self.components
    }

    pub(super) fn sharing(&self) -> &Sharing {
        self.map.sharing(self.components)
    }

    pub(super) fn has_nodes_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.map, &other.map)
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
    /// Likewise for a basis whose gradients are `g₀ + Σ ξᵢ gᵢ`, as those of `P₂` are: `g₀`, and then each `gᵢ`.
    /// Empty for any other, or if that saves nothing.
    pub(super) linear_gradients: [Vec<Shape<D, T>>; 3],
    /// The geometry at every point of every cell; empty where the cell's affine map serves.
    pointwise: Vec<PointGeometry<D>>,
}

impl<const D: usize, T: Real> Tables<D, T> {
    pub(super) fn new(
        mesh: &SimplexMesh<D>,
        patch: Patch<D>,
        slots: [Option<&Slot<D>>; 3],
    ) -> Self {
        let shapes = slots.map(|slot| {
            let (values, gradients) = slot
                .map(|slot| patch.tabulate(&*slot.map.element))
                .unwrap_or_default();
            values
                .into_iter()
                .zip(gradients)
                .map(|(value, grad)| Shape {
                    value: T::of(value),
                    grad: grad.map(T::of).0,
                })
                .collect()
        });
        let mut pointwise = Vec::new();
        if patch.curved || patch.opposite.is_some() {
            for &cell in &patch.cells {
                pointwise.extend(
                    patch
                        .points
                        .iter()
                        .map(|&reference| patch.geometry(mesh, CellPoint { cell, reference })),
                );
            }
        }
        let gains = pointwise.is_empty() && patch.points.len() > D + 2;
        let linear_gradients = slots.map(|slot| {
            let slot = slot.filter(|slot| gains && slot.map.quadratic);
            slot.map_or(Vec::new(), |slot| linear_gradients(&*slot.map.element))
        });
        Self {
            patch,
            shapes,
            linear_gradients,
            pointwise,
        }
    }
}

fn linear_gradients<const D: usize, T: Real>(element: &dyn Element<D>) -> Vec<Shape<D, T>> {
    let gradients_at = |point| {
        let mut gradients = vec![Vector::zero(); element.nodes().len()];
        element.gradients(point, &mut gradients);
        gradients
    };
    let at_origin = gradients_at(Vector::zero());
    let mut terms = at_origin.clone();
    for axis in 0..D {
        let at_corner = gradients_at(Vector::unit(axis));
        let pairs = at_corner.into_iter().zip(&at_origin);
        terms.extend(pairs.map(|(there, &here)| there - here));
    }
    let shape = |term: Vector<D>| Shape {
        value: T::zero(),
        grad: term.map(T::of).0,
    };
    terms.into_iter().map(shape).collect()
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
    fn zero() -> Self {
        let zero = [T::zero(); LANES];
        Self {
            origin: [zero; D],
            jacobian: [[zero; D]; D],
            inverse: [[zero; D]; D],
            normal: [zero; D],
            measure: zero,
        }
    }

    #[inline(always)]
    fn set_affine<'m>(&mut self, affine: impl Fn(usize) -> &'m Affine<D>) {
        self.measure = lanes(
            #[inline(always)]
            |lane| affine(lane).determinant * if D == 2 { 0.5 } else { 1.0 / 6.0 },
        );
        for i in 0..D {
            self.origin[i] = lanes(
                #[inline(always)]
                |lane| affine(lane).origin[i],
            );
            for j in 0..D {
                self.jacobian[i][j] = lanes(
                    #[inline(always)]
                    |lane| affine(lane).jacobian[i][j],
                );
                self.inverse[i][j] = lanes(
                    #[inline(always)]
                    |lane| affine(lane).inverse[i][j],
                );
            }
        }
    }

    /// Leaves the Jacobian zero, so that the origin is the position.
    #[inline(always)]
    fn set_points(&mut self, points: [&PointGeometry<D>; LANES]) {
        self.measure = lanes(
            #[inline(always)]
            |lane| points[lane].measure,
        );
        for i in 0..D {
            self.origin[i] = lanes(
                #[inline(always)]
                |lane| points[lane].x[i],
            );
            self.normal[i] = lanes(
                #[inline(always)]
                |lane| points[lane].normal[i],
            );
            for j in 0..D {
                self.inverse[i][j] = lanes(
                    #[inline(always)]
                    |lane| points[lane].inverse_jacobian[i][j],
                );
            }
        }
    }
}

#[inline(always)]
fn lanes<T: Real>(value: impl Fn(usize) -> f64) -> Lanes<T> {
    let mut lanes = [T::zero(); LANES];
    for lane in 0..LANES {
        lanes[lane] = T::of(value(lane));
    }
    lanes
}

/// All that a kernel reads, and its scratch space. One batch serves a run of cells.
pub(super) struct Batch<'t, const D: usize, T> {
    pub(super) tables: &'t Tables<D, T>,
    pub(super) mesh: SimplexMesh<D>,
    pub(super) cells: [usize; LANES],
    /// One entry, or one for each point.
    pub(super) geometry: Vec<Geometry<D, T>>,
    /// The coefficients of `w` and `u`, a row for each degree of freedom of the cell.
    pub(super) inputs: [Block<T>; 2],
    /// Whether `w` is `u`. Both `inputs` are filled all the same; whoever changes one clears this.
    pub(super) has_one_input: bool,
    /// For each point and component, the weighted factor of the test function; then those of its gradient.
    pub(super) fluxes: Block<T>,
    /// If not, the factors of the gradient are zero, and have not been stored.
    pub(super) tests_gradients: bool,
}

impl<'t, const D: usize, T: Real> Batch<'t, D, T> {
    pub(super) fn new(
        tables: &'t Tables<D, T>,
        inputs: &[Option<Slot<D>>; 2],
        test: &Slot<D>,
    ) -> Self {
        let points = tables.patch.points.len();
        Self {
            tables,
            mesh: test.map.mesh.clone(),
            cells: [usize::MAX; LANES],
            geometry: vec![
                Geometry::zero();
                if tables.pointwise.is_empty() {
                    1
                } else {
                    points
                }
            ],
            inputs: inputs
                .each_ref()
                .map(|slot| Block::zeros(slot.as_ref().map_or(0, Slot::cell_dof_count), LANES)),
            fluxes: Block::zeros(points * test.components * (D + 1), LANES),
            tests_gradients: false,
            has_one_input: false,
        }
    }

    pub(super) fn move_to(&mut self, mesh: &SimplexMesh<D>, members: &Members) {
        // Only a block's next columns have the cells of the batch before.
        if !members.is_one_cell()
            || self.cells[0] != members.cells[0]
            || self.cells[LANES - 1] != members.cells[0]
        {
            self.cells = members.cells;
            dispatch(Placing {
                batch: self,
                mesh,
                members,
            });
        }
    }
}

struct Placing<'a, 't, const D: usize, T> {
    batch: &'a mut Batch<'t, D, T>,
    mesh: &'a SimplexMesh<D>,
    members: &'a Members,
}

impl<const D: usize, T: Real> WithSimd for Placing<'_, '_, D, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self {
            batch: Batch {
                tables, geometry, ..
            },
            mesh,
            members,
        } = self;
        if !tables.pointwise.is_empty() {
            let points = geometry.len();
            for (q, geometry) in geometry.iter_mut().enumerate() {
                geometry.set_points(
                    members
                        .positions
                        .map(|position| &tables.pointwise[position * points + q]),
                );
            }
        } else if members.is_one_cell() {
            let affine = mesh.affine(members.cells[0]);
            geometry[0].set_affine(|_| affine);
        } else {
            let affines = members.cells.map(|cell| mesh.affine(cell));
            // Cells mostly come in order.
            let batch_bytes = LANES * size_of::<Affine<D>>();
            for line in (2 * batch_bytes..3 * batch_bytes).step_by(64) {
                prefetch(affines[0], line as isize);
            }
            geometry[0].set_affine(|lane| affines[lane]);
        }
    }
}
