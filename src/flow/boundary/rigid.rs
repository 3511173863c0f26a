//! The translations and rotations that the boundary conditions leave free.
//!
//! A rigid motion `r` has no strain, so only a boundary can resist it: a wall does, slip does unless
//! `r·n = 0`, periodicity unless `r(x + s) = r(x)`, and an outflow unless `∂r/∂n = 0`. The squares of
//! these defects sum to a quadratic form on the 3 or 6 rigid motions. Its eigenvectors are free if
//! their defect is no more than the facets' error in following the true boundary can explain.

use super::{Boundaries, Condition};
use crate::error::{Error, Result};
use crate::mesh::{SAME_WALL, Side, SimplexMesh, local_edges};
use crate::scalar::{Tensor, Vector};
use std::collections::BTreeMap;

/// The least error of a normal, in radians: the coordinates in a file may have few digits.
const STRAIGHT_ERROR: f64 = 1e-6;
/// The same for a curved cell. Refinement hides the error of its parabolas, but keeps it.
const CURVED_ERROR: f64 = 1e-3;
/// In 3D the mean normal at a vertex is off by under this share of the error of its facets.
const MEAN_NORMAL_ERROR: f64 = 0.6;
/// In 2D the middle of a chord has the circle's own normal, so it counts this many times as much.
const CHORD_WEIGHT: f64 = 20.0;

/// In 3D the fluxes through neighbouring flat facets nearly cancel on a round wall, and not on an oval one.
/// So their local mean, after a few rounds of averaging, counts this many times as much.
const MEAN_FLUX_WEIGHT: f64 = 6.0;
const AVERAGING_ROUNDS: usize = 2;

/// `r(x) = velocity + spin (x - centre)`, with a skew-symmetric `spin`.
#[derive(Clone, Copy)]
pub(in crate::flow) struct RigidMotion<const D: usize> {
    velocity: Vector<D>,
    spin: Tensor<D>,
    centre: Vector<D>,
}

impl<const D: usize> RigidMotion<D> {
    pub(in crate::flow) fn at(&self, x: Vector<D>) -> Vector<D> {
        self.velocity + self.spin * (x - self.centre)
    }
}

/// A connected part of the fluid that can move as a whole.
#[derive(Clone)]
pub(in crate::flow) struct RigidPart<const D: usize> {
    /// Its velocity nodes.
    pub(in crate::flow) nodes: Vec<usize>,
    pub(in crate::flow) measure: f64,
    pub(in crate::flow) centre: Vector<D>,
    pub(in crate::flow) motions: Vec<RigidMotion<D>>,
    /// The relative error of an integral over it, from the shape of its facets.
    pub(in crate::flow) shape_error: f64,
    /// Whether fluid can carry momentum in and out.
    pub(in crate::flow) is_open: bool,
}

/// The cells and the boundary of a connected part.
#[derive(Default)]
struct Part<const D: usize> {
    nodes: Vec<usize>,
    cells: Vec<usize>,
    slip: Vec<Side>,
    outflow: Vec<Side>,
    traction: Vec<Side>,
    periodic: Vec<(Side, Vector<D>)>,
    has_wall: bool,
}

impl<const D: usize> Boundaries<D> {
    /// The parts that have a free translation or, if asked for, a free rotation.
    pub(in crate::flow) fn rigid_parts(&self, with_rotations: bool) -> Result<Vec<RigidPart<D>>> {
        let (mesh, space) = (self.spaces.mesh(), self.spaces.velocity());
        let first_nodes = self.velocity.connected_nodes(&[]);
        let part_of = |cell: usize| first_nodes[space.cell_nodes(cell)[0]];
        let mut parts: BTreeMap<usize, Part<D>> = BTreeMap::new();
        for (node, &first) in first_nodes.iter().enumerate() {
            parts.entry(first).or_default().nodes.push(node);
        }
        for cell in 0..mesh.cell_count() {
            parts.entry(part_of(cell)).or_default().cells.push(cell);
        }
        for entry in &self.placed {
            for &facet in &entry.facets {
                let side = mesh.side(facet);
                let part = parts.entry(part_of(side.cell)).or_default();
                match entry.condition {
                    Condition::NoSlip | Condition::Velocity(_) => part.has_wall = true,
                    Condition::Slip => part.slip.push(side),
                    Condition::Outflow(_) => part.outflow.push(side),
                    Condition::Traction(_) => part.traction.push(side),
                    Condition::Periodic(_) => {
                        let shift = self.velocity.periodic_shift(facet).unwrap_or_default();
                        part.periodic.push((side, shift));
                    }
                    Condition::SheetForce(_) => {}
                }
            }
        }

        let team = mesh.team();
        let with_walls = team.union(
            parts
                .iter()
                .filter(|entry| entry.1.has_wall)
                .map(|entry| *entry.0),
        );
        parts.retain(|first, _| !with_walls.contains(first));
        if team.any(!parts.is_empty()) {
            team.require_alone(
                "a steady flow that has neither a no-slip wall nor a given velocity",
            )?;
        }
        let mut rigid = Vec::new();
        for part in parts.into_values() {
            let (measure, centre, radius) = part.moments(mesh);
            let basis = basis(centre, radius, with_rotations);
            let motions = part.free_motions(mesh, &basis, radius)?;
            if !motions.is_empty() {
                rigid.push(RigidPart {
                    shape_error: part.shape_error(mesh),
                    is_open: !(part.outflow.is_empty() && part.traction.is_empty()),
                    nodes: part.nodes,
                    measure,
                    centre,
                    motions,
                });
            }
        }
        Ok(rigid)
    }
}

/// Unit translations along the axes, and rotations with unit speed at `radius`.
fn basis<const D: usize>(
    centre: Vector<D>,
    radius: f64,
    with_rotations: bool,
) -> Vec<RigidMotion<D>> {
    let motion = |velocity, spin| RigidMotion {
        velocity,
        spin,
        centre,
    };
    let mut basis: Vec<_> = (0..D)
        .map(|axis| motion(Vector::unit(axis), Tensor::zero()))
        .collect();
    if with_rotations {
        for &[i, j] in local_edges(D - 1) {
            let half = Tensor::outer(Vector::unit(j), Vector::unit(i)) / radius;
            basis.push(motion(Vector::zero(), half - half.transpose()));
        }
    }
    basis
}

impl<const D: usize> Part<D> {
    /// Its measure, its centroid, and the root mean square distance of its vertices from that.
    fn moments(&self, mesh: &SimplexMesh<D>) -> (f64, Vector<D>, f64) {
        let measure: f64 = self.cells.iter().map(|&cell| mesh.cell_measure(cell)).sum();
        let weighted_corners = || {
            self.cells.iter().flat_map(|&cell| {
                let weight = mesh.cell_measure(cell) / (measure * (D + 1) as f64);
                mesh.cell(cell)
                    .iter()
                    .map(move |&v| (weight, mesh.vertices()[v]))
            })
        };
        let centre: Vector<D> = weighted_corners().map(|(weight, x)| x * weight).sum();
        let square: f64 = weighted_corners()
            .map(|(weight, x)| weight * (x - centre).dot(x - centre))
            .sum();
        (measure, centre, square.sqrt())
    }

    fn free_motions(
        &self,
        mesh: &SimplexMesh<D>,
        basis: &[RigidMotion<D>],
        radius: f64,
    ) -> Result<Vec<RigidMotion<D>>> {
        let defects: Vec<_> = basis
            .iter()
            .map(|r| self.defects(mesh, r, radius))
            .collect();
        let form = faer::Mat::<f64>::from_fn(basis.len(), basis.len(), |i, j| {
            defects[i].iter().zip(&defects[j]).map(|(a, b)| a * b).sum()
        });
        let eigen = form
            .self_adjoint_eigen(faer::Side::Lower)
            .map_err(|_| Error::non_finite("the shape of the boundary"))?;

        let mut free = Vec::new();
        for column in 0..basis.len() {
            let mut motion = RigidMotion {
                velocity: Vector::zero(),
                spin: Tensor::zero(),
                ..basis[0]
            };
            for (term, &weight) in basis.iter().zip(eigen.U().col(column).iter()) {
                motion.velocity += term.velocity * weight;
                motion.spin += term.spin * weight;
            }
            let defect: f64 = self
                .defects(mesh, &motion, radius)
                .iter()
                .map(|d| d * d)
                .sum();
            if defect <= self.excusable_defect(mesh, &motion) {
                free.push(motion);
            }
        }
        Ok(free)
    }

    /// Speeds that are linear in the motion and vanish if it is free, times the root of their measure.
    fn defects(&self, mesh: &SimplexMesh<D>, motion: &RigidMotion<D>, radius: f64) -> Vec<f64> {
        let weight = |side: Side| mesh.area_normal(side).norm().sqrt();
        let mut defects = Vec::new();
        for (&side, normals) in self
            .slip
            .iter()
            .zip(mesh.mean_normals(&self.slip, SAME_WALL))
        {
            for (x, normal) in mesh.side_vertices(side).into_iter().zip(normals) {
                defects.push(motion.at(x).dot(normal) * weight(side) / (D as f64).sqrt());
            }
            if D == 2 && !mesh.is_curved(side.cell) {
                let flux = motion
                    .at(mesh.side_centre(side))
                    .dot(mesh.area_normal(side));
                defects.push(CHORD_WEIGHT * flux / weight(side));
            }
        }
        if D == 3 {
            let flat: Vec<Side> = self
                .slip
                .iter()
                .copied()
                .filter(|side| !mesh.is_curved(side.cell))
                .collect();
            for (&side, speed) in flat.iter().zip(mean_normal_speeds(mesh, &flat, motion)) {
                defects.push(MEAN_FLUX_WEIGHT * speed * weight(side));
            }
        }
        for &side in &self.outflow {
            defects.extend((motion.spin * mesh.area_normal(side) * (radius / weight(side))).0);
        }
        for &(side, shift) in &self.periodic {
            defects.extend((motion.spin * shift * weight(side)).0);
        }
        defects
    }

    /// The sum of squared defects that a free motion may have on these facets.
    fn excusable_defect(&self, mesh: &SimplexMesh<D>, motion: &RigidMotion<D>) -> f64 {
        let share = if D == 2 { 1.0 } else { MEAN_NORMAL_ERROR };
        let periodic = self.periodic.iter().map(|entry| &entry.0);
        let mut sum = 0.0;
        for &side in self.slip.iter().chain(&self.outflow).chain(periodic) {
            sum += mesh.area_normal(side).norm() * STRAIGHT_ERROR.powi(2);
        }
        for (&side, angle) in self
            .slip
            .iter()
            .zip(mesh.normal_errors(&self.slip, SAME_WALL))
        {
            let angle = share * angle + curve_error(mesh, side);
            let speed = motion.at(mesh.side_centre(side)).norm();
            sum += mesh.area_normal(side).norm() * (angle * speed).powi(2);
        }
        sum
    }

    /// A polygon whose normals are off by `θ` misses `2θ²/3` of its circle. This is three times that.
    fn shape_error(&self, mesh: &SimplexMesh<D>) -> f64 {
        let sides = [&self.slip[..], &self.outflow, &self.traction].concat();
        let (mut error, mut measure) = (0.0, f64::MIN_POSITIVE);
        for (&side, angle) in sides.iter().zip(mesh.normal_errors(&sides, SAME_WALL)) {
            let weight = mesh.area_normal(side).norm();
            error += weight * (2.0 * angle * angle + curve_error(mesh, side));
            measure += weight;
        }
        error / measure
    }
}

/// At each flat triangle, a local mean of `r·n`.
fn mean_normal_speeds<const D: usize>(
    mesh: &SimplexMesh<D>,
    sides: &[Side],
    motion: &RigidMotion<D>,
) -> Vec<f64> {
    // The mean of `r·n` under the hat function of a corner is its value 3/4 of the way to the centre.
    let under_hats = |&side: &Side| {
        let normal = mesh.area_normal(side) / mesh.area_normal(side).norm();
        let centre = mesh.side_centre(side);
        mesh.side_vertices(side)
            .map(|x| motion.at(x * 0.25 + centre * 0.75).dot(normal))
    };
    let mut speeds: Vec<[f64; D]> = sides.iter().map(under_hats).collect();
    for _ in 0..AVERAGING_ROUNDS {
        let mut at_vertex: BTreeMap<usize, [f64; 2]> = BTreeMap::new();
        for (&side, speeds) in sides.iter().zip(&speeds) {
            let measure = mesh.area_normal(side).norm();
            for (vertex, speed) in mesh.facet(mesh.facet_of(side)).into_iter().zip(speeds) {
                let [flux, total] = at_vertex.entry(vertex).or_default();
                *flux += measure * speed;
                *total += measure;
            }
        }
        for (&side, speeds) in sides.iter().zip(&mut speeds) {
            let means = mesh
                .facet(mesh.facet_of(side))
                .map(|v| at_vertex[&v][0] / at_vertex[&v][1]);
            *speeds = [means.iter().sum::<f64>() / D as f64; D];
        }
    }
    speeds.iter().map(|speeds| speeds[0]).collect()
}

fn curve_error<const D: usize>(mesh: &SimplexMesh<D>, side: Side) -> f64 {
    if mesh.is_curved(side.cell) {
        CURVED_ERROR
    } else {
        0.0
    }
}
