//! The points of a VTK file, and fields sampled at them.

use crate::element::Lagrange;
use crate::error::Result;
use crate::mesh::SimplexMesh;
use crate::scalar::{Vector, barycentric};
use crate::space::Space;

/// The highest order of [`Lagrange`], and of [`vtk_nodes`].
const MAX_ORDER: usize = 4;

/// A field of any type of value, as its scalar space and a value with three components at each node.
pub(super) struct Nodal<'a, const D: usize> {
    pub(super) space: Space<D>,
    pub(super) value: Box<dyn Fn(usize) -> Vector<3> + 'a>,
}

/// Lagrange cells that hold the mesh and every field exactly.
pub(super) struct Lattice<const D: usize> {
    pub(super) space: Space<D>,
    /// For each field, its value at each node of `space`.
    pub(super) samples: Vec<Vec<Vector<3>>>,
}

impl<const D: usize> Lattice<D> {
    /// Cells share their points unless a field jumps. The values decide that, not the elements:
    /// a user's element may share its nodes and still jump between them.
    pub(super) fn new(mesh: &SimplexMesh<D>, fields: &[&Nodal<D>]) -> Result<Self> {
        let order = fields
            .iter()
            .map(|field| field.space.degree())
            .fold(mesh.order(), usize::max)
            .min(MAX_ORDER);
        let mut space = Space::new(mesh, Lagrange::new(order)?)?;
        let mut sampled: Vec<_> = fields.iter().map(|field| sample(field, &space)).collect();
        if sampled.iter().any(|field| field.jumps) {
            space = Space::new(mesh, Lagrange::discontinuous(order)?)?;
            sampled = fields.iter().map(|field| sample(field, &space)).collect();
        }
        Ok(Self {
            space,
            samples: sampled.into_iter().map(|field| field.values).collect(),
        })
    }

    /// VTK's number for the cells: its linear and quadratic types, which most readers know, or else
    /// its Lagrange types.
    pub(super) fn cell_type(&self) -> u8 {
        [[5, 22, 69], [10, 24, 71]][D - 2][self.space.degree().min(3) - 1]
    }

    /// The points of every cell, in VTK's order.
    pub(super) fn connectivity(&self) -> impl Iterator<Item = usize> {
        let (element, order) = (self.space.element(), self.space.degree());
        let steps = |&node: &Vector<D>| {
            barycentric(node).map(|weight| (weight * order as f64).round() as usize)
        };
        let ours: Vec<_> = element.nodes().iter().map(steps).collect();
        let places: Vec<_> = vtk_nodes(D, order)
            .iter()
            .filter_map(|node| ours.iter().position(|our| our == node))
            .collect();
        (0..self.space.mesh().cell_count() * places.len())
            .map(move |i| self.space.cell_nodes(i / places.len())[places[i % places.len()]])
    }
}

struct Sampled {
    values: Vec<Vector<3>>,
    /// Whether two cells disagree at a node that they share.
    jumps: bool,
}

fn sample<const D: usize>(field: &Nodal<D>, lattice: &Space<D>) -> Sampled {
    let element = field.space.element();
    let tabulate = |&point: &Vector<D>| {
        let mut basis = vec![0.0; element.nodes().len()];
        element.values(point, &mut basis);
        basis
    };
    let table: Vec<_> = lattice.element().nodes().iter().map(tabulate).collect();
    let nodal: Vec<_> = (0..field.space.nodes().len()).map(&field.value).collect();
    let rounding = 1e-13
        * nodal
            .iter()
            .flat_map(|value| value.0)
            .map(f64::abs)
            .fold(0.0, f64::max);

    let (mut values, mut jumps) = (vec![None; lattice.nodes().len()], false);
    for cell in 0..lattice.mesh().cell_count() {
        for (&point, basis) in lattice.cell_nodes(cell).iter().zip(&table) {
            let terms = field.space.cell_nodes(cell).iter().zip(basis);
            let value: Vector<3> = terms.map(|(&node, &weight)| nodal[node] * weight).sum();
            let jump = value - *values[point].get_or_insert(value);
            jumps |= jump.0.iter().any(|component| component.abs() > rounding);
        }
    }
    Sampled {
        values: values.into_iter().flatten().collect(),
        jumps,
    }
}

/// The barycentric coordinates, times `order`, of the nodes of VTK's cell: corners, edges, faces, centre.
fn vtk_nodes(dimension: usize, order: usize) -> Vec<[usize; 4]> {
    const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
    let faces: &[[usize; 3]] = if dimension == 2 {
        &[[0, 1, 2]]
    } else {
        &[[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]]
    };
    let node = |steps: &[(usize, usize)]| {
        std::array::from_fn(|corner| {
            steps
                .iter()
                .filter(|step| step.0 == corner)
                .map(|step| step.1)
                .sum()
        })
    };
    let mut nodes: Vec<_> = (0..=dimension)
        .map(|corner| node(&[(corner, order)]))
        .collect();
    for &[from, to] in &EDGES[..3 * (dimension - 1)] {
        nodes.extend((1..order).map(|step| node(&[(from, order - step), (to, step)])));
    }
    for &[a, b, c] in faces {
        let leaning_to = &[a, b, c][..[0, 0, 1, 3][order - 1]];
        nodes.extend(
            leaning_to
                .iter()
                .map(|&corner| node(&[(a, 1), (b, 1), (c, 1), (corner, order - 3)])),
        );
    }
    if (dimension, order) == (3, 4) {
        nodes.push([1; 4]);
    }
    nodes
}
