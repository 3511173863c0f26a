//! Ways to pose one flow differently: its units, its place, its numbering, and what only its pressure feels.

use eddyfem::mesh::MeshBuilder;
use eddyfem::prelude::*;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub(crate) length: f64,
    pub(crate) time: f64,
    pub(crate) density: f64,
    pub(crate) shift: [f64; 3],
    /// Turns in the planes xy, xz and yz.
    pub(crate) angles: [f64; 3],
    pub(crate) mirrored: bool,
    /// The seed of a shuffle of vertices, cells and corners.
    pub(crate) numbering: Option<u64>,
    /// Added to all pressure data.
    pub(crate) level: f64,
    /// The gradient of a linear potential that is added to the force and to the pressure data.
    pub(crate) gravity: [f64; 3],
    /// The same for a potential `y²`, where the pressure space holds it.
    pub(crate) curvature: f64,
    /// The step after which the run is saved and resumed.
    pub(crate) pause: Option<usize>,
}

impl Frame {
    pub(crate) const PLAIN: Self = Self {
        length: 1.0,
        time: 1.0,
        density: 1.0,
        shift: [0.0; 3],
        angles: [0.0; 3],
        mirrored: false,
        numbering: None,
        level: 0.0,
        gravity: [0.0; 3],
        curvature: 0.0,
        pause: None,
    };

    pub(crate) fn speed(&self) -> f64 {
        self.length / self.time
    }

    /// The orthogonal matrix from the plain axes to these.
    pub(crate) fn axes<const D: usize>(&self) -> Tensor<D> {
        let turn = |mut x: Vector<D>| {
            if self.mirrored {
                x[0] = -x[0];
            }
            for (&[i, j], angle) in eddyfem::mesh::local_edges(D - 1).iter().zip(self.angles) {
                let (sin, cos) = angle.sin_cos();
                (x[i], x[j]) = (cos * x[i] - sin * x[j], sin * x[i] + cos * x[j]);
            }
            x
        };
        Tensor::from_fn(|i, j| turn(Vector::unit(j))[i])
    }

    pub(crate) fn position<const D: usize>(&self, plain: Vector<D>) -> Vector<D> {
        self.axes() * (plain + Vector::from_fn(|i| self.shift[i])) * self.length
    }

    pub(crate) fn plain_position<const D: usize>(&self, x: Vector<D>) -> Vector<D> {
        self.axes().transpose() * x / self.length - Vector::from_fn(|i| self.shift[i])
    }

    pub(crate) fn mesh<const D: usize>(&self, plain: &SimplexMesh<D>) -> Result<SimplexMesh<D>> {
        let moved = plain.mapped(|x| self.position(x))?;
        match self.numbering {
            Some(seed) => renumbered(&moved, seed),
            None => Ok(moved),
        }
    }
}

fn renumbered<const D: usize>(mesh: &SimplexMesh<D>, mut seed: u64) -> Result<SimplexMesh<D>> {
    let mut shuffled = |count: usize| {
        let mut order: Vec<usize> = (0..count).collect();
        for last in (1..count).rev() {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            order.swap(last, (seed >> 33) as usize % (last + 1));
        }
        order
    };
    let mut builder = MeshBuilder::new();
    let mut new_vertex = vec![0; mesh.vertices().len()];
    for old in shuffled(new_vertex.len()) {
        new_vertex[old] = builder.add_vertex(mesh.vertices()[old]);
    }
    for cell in shuffled(mesh.cell_count()) {
        let corners = shuffled(D + 1).into_iter();
        let corners: Vec<_> = corners.map(|i| new_vertex[mesh.cell(cell)[i]]).collect();
        builder.add_cell(&corners);
    }
    for group in mesh.facet_groups() {
        for &facet in group.members() {
            builder.tag_facet(mesh.facet(facet).map(|old| new_vertex[old]), group.tag());
        }
        builder.name_facet_group(group.tag(), group.name().unwrap());
    }
    builder.build()
}
