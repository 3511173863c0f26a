//! The Laplacian `L` that stands in for `B M⁻¹ Bᵀ`.
//!
//! The scheme is stable if `L` is no smaller than that matrix, and accurate if the two agree on smooth
//! pressures. Both hold for `L = Σ Gₖᵀ Mₖ⁻¹ Gₖ` over the cells, where `Gₖ p` is a cell's share of the load `Bᵀ p`:
//! `(∇p, v)`, less half of `∮ [p] v·n` where the pressure jumps, less `∮ p v·n` on an open boundary. That is the
//! same product for velocities that may jump, as in the local discontinuous Galerkin method of Cockburn and Shu.
//!
//! Elsewhere it is `(∇p, ∇q)`. On an open boundary it holds the correction near zero without fixing it, so that
//! the pressure there follows the flow at any viscosity.

use crate::error::{Error, Result};
use crate::flow::boundary::{Boundaries, Condition};
use crate::flow::equations::Equations;
use crate::form::{BilinearForm, Stiffness};
use crate::linalg::{Block, SparseMatrix};
use crate::mesh::{CellPoint, Side};
use crate::quadrature::{Quadrature, SimplexRule};
use crate::ranks::Sharing;
use crate::scalar::Vector;
use crate::space::{PointGeometry, ScalarSpace};
use faer::Mat;
use faer::linalg::solvers::Solve;
use std::collections::{BTreeMap, BTreeSet};

pub(super) struct Laplacian<const D: usize> {
    pub(super) matrix: SparseMatrix,
    pub(super) open_points: OpenPoints<D>,
}

/// The quadrature points of the open boundaries.
pub(super) struct OpenPoints<const D: usize> {
    /// The number of each one's condition, its position and its normal.
    points: Vec<(usize, Vector<D>, Vector<D>)>,
    /// From the pressures that are given there to the load of `L`.
    load: SparseMatrix,
}

/// Loads on the velocity's functions in one cell, each of which belongs to a pressure node or to a point.
type Loads = BTreeMap<usize, Vec<f64>>;

/// What lies beyond a side on which `Bᵀ p` has a term.
#[derive(Clone, Copy)]
enum Beyond {
    /// The condition of this number.
    Open(usize),
    Cell(Side),
}

/// The bases at a quadrature point.
struct Sample<const D: usize> {
    geometry: PointGeometry<D>,
    weight: f64,
    velocities: Vec<f64>,
    pressures: Vec<f64>,
    pressure_gradients: Vec<Vector<D>>,
}

struct Assembly<'a, const D: usize> {
    boundaries: &'a Boundaries<D>,
    pressure: &'a ScalarSpace<D>,
    /// On the cell, and then on the side opposite each corner.
    rules: Vec<SimplexRule<D>>,
    /// The number of a cell's velocity nodes.
    nodes: usize,
}

impl<const D: usize> Laplacian<D> {
    pub(super) fn new(boundaries: &Boundaries<D>) -> Result<Self> {
        let assembly = Assembly::new(boundaries)?;
        let pressure = assembly.pressure;
        if !pressure.element().shares_nodes() {
            pressure
                .mesh()
                .require_whole("pressure correction with a discontinuous pressure")?;
        }
        let sides = sides_with_terms(boundaries);
        let mut entries = Vec::new();
        let mut open_entries = Vec::new();
        let mut points = Vec::new();
        for (&cell, sides) in &sides {
            let (mass, mut gradient) = assembly.in_cell(cell);
            let mut at_points = Loads::new();
            for &(side, beyond) in sides {
                match beyond {
                    Beyond::Cell(other) => {
                        assembly.add_side(-0.5, side, side, &mut gradient);
                        assembly.add_side(-0.5, other, side, &mut gradient);
                    }
                    Beyond::Open(condition) => {
                        assembly.add_side(-1.0, side, side, &mut gradient);
                        for sample in assembly.samples(side.cell, Some(side.opposite)) {
                            let PointGeometry { x, normal, .. } = sample.geometry;
                            let load = sample
                                .velocities
                                .iter()
                                .flat_map(|value| (normal * (-sample.weight * value)).0);
                            at_points.insert(points.len(), load.collect());
                            points.push((condition, x, normal));
                        }
                    }
                }
            }
            let factor = mass.partial_piv_lu();
            for (&row, load) in &gradient {
                let answer = factor.solve(Mat::from_fn(assembly.nodes, D, |i, c| load[i * D + c]));
                let product = |(&column, load): (&usize, &Vec<f64>)| {
                    let terms = load.iter().enumerate();
                    (
                        row,
                        column,
                        terms
                            .map(|(i, entry)| entry * answer[(i / D, i % D)])
                            .sum::<f64>(),
                    )
                };
                entries.extend(gradient.iter().map(product));
                open_entries.extend(at_points.iter().map(product));
            }
        }

        let size = pressure.dof_count();
        let mut others: Vec<usize> = (0..pressure.mesh().cell_count()).collect();
        others.retain(|cell| !sides.contains_key(cell));
        let plain = Stiffness.on(pressure).over_cells(&others).matrix()?;
        let lifted = SparseMatrix::from_triplets(size, size, entries)?
            .shared_as(pressure.sharing(), pressure.sharing());
        Ok(Self {
            matrix: SparseMatrix::sum(&[
                (1.0, &plain),
                (0.5, &lifted),
                (0.5, &lifted.transpose()),
            ])?,
            open_points: OpenPoints {
                load: SparseMatrix::from_triplets(size, points.len(), open_entries)?
                    .shared_as(pressure.sharing(), &Sharing::default()),
                points,
            },
        })
    }
}

/// By cell, the sides that are open, or across which the pressure jumps while the velocity is free.
fn sides_with_terms<const D: usize>(
    boundaries: &Boundaries<D>,
) -> BTreeMap<usize, Vec<(Side, Beyond)>> {
    let mesh = boundaries.spaces.mesh();
    let mut sides: BTreeMap<usize, Vec<_>> = BTreeMap::new();
    let mut add = |side: Side, beyond| sides.entry(side.cell).or_default().push((side, beyond));
    let mut jumps = BTreeSet::new();
    for (number, placed) in boundaries.placed.iter().enumerate() {
        if placed.condition.is_open() {
            for &facet in &placed.facets {
                add(mesh.side(facet), Beyond::Open(number));
            }
        } else if matches!(placed.condition, Condition::SheetForce(_)) {
            jumps.extend(&placed.facets);
        }
    }
    if !boundaries.spaces.pressure().element().shares_nodes() {
        let is_wall = |facet: &usize| boundaries.thin_walls.binary_search(facet).is_ok();
        jumps.extend((0..mesh.facet_count()).filter(|facet| !is_wall(facet)));
    }
    for facet in jumps {
        let side = mesh.side(facet);
        if let Some(other) = mesh.sides(facet).nth(1) {
            add(side, Beyond::Cell(other));
            add(other, Beyond::Cell(side));
        } else if let Some(partner) = boundaries.velocity.periodic_partner(facet) {
            add(side, Beyond::Cell(mesh.side(partner)));
        }
    }
    sides
}

impl<'a, const D: usize> Assembly<'a, D> {
    fn new(boundaries: &'a Boundaries<D>) -> Result<Self> {
        let velocity = boundaries.spaces.velocity();
        let degree = 2 * velocity.degree() + D * (velocity.mesh().order() - 1);
        let mut rules = vec![SimplexRule::new(degree)?];
        for corner in 0..=D {
            rules.push(SimplexRule::on_facet(degree, corner)?);
        }
        Ok(Self {
            boundaries,
            pressure: boundaries.spaces.pressure(),
            rules,
            nodes: velocity.element().nodes().len(),
        })
    }

    /// In a cell, or on its side opposite a corner.
    fn samples(&self, cell: usize, opposite: Option<usize>) -> Vec<Sample<D>> {
        let rule = &self.rules[opposite.map_or(0, |corner| corner + 1)];
        let velocity = self.boundaries.spaces.velocity().element();
        let pressure = self.pressure.element();
        let mut samples = Vec::new();
        for (&reference, weight) in rule.points().iter().zip(rule.weights()) {
            let geometry = PointGeometry::new(
                self.pressure.mesh(),
                CellPoint { cell, reference },
                opposite,
            );
            let mut sample = Sample {
                weight: weight * geometry.measure,
                geometry,
                velocities: vec![0.0; self.nodes],
                pressures: vec![0.0; pressure.nodes().len()],
                pressure_gradients: vec![Vector::zero(); pressure.nodes().len()],
            };
            velocity.values(reference, &mut sample.velocities);
            pressure.values(reference, &mut sample.pressures);
            pressure.gradients(reference, &mut sample.pressure_gradients);
            for gradient in &mut sample.pressure_gradients {
                *gradient = sample.geometry.inverse_jacobian.transpose() * *gradient;
            }
            samples.push(sample);
        }
        samples
    }

    /// A cell's mass matrix for one component, and `(∇p, v)`.
    fn in_cell(&self, cell: usize) -> (Mat<f64>, Loads) {
        let mut mass = Mat::zeros(self.nodes, self.nodes);
        let mut loads = Loads::new();
        for sample in self.samples(cell, None) {
            for (i, &value) in sample.velocities.iter().enumerate() {
                let test = sample.weight * value;
                for (j, other) in sample.velocities.iter().enumerate() {
                    mass[(i, j)] += test * other;
                }
                for (&node, &gradient) in self
                    .pressure
                    .cell_nodes(cell)
                    .iter()
                    .zip(&sample.pressure_gradients)
                {
                    self.add(&mut loads, node, i, gradient * test);
                }
            }
        }
        (mass, loads)
    }

    /// Adds `factor ∮ p v·n`, as the cell of the side `from` has it, to the loads of the cell of the side `to`.
    fn add_side(&self, factor: f64, from: Side, to: Side, loads: &mut Loads) {
        let constraints = &self.boundaries.velocity;
        let velocity = constraints.space();
        let place = |side: Side, node: usize| {
            velocity
                .cell_nodes(side.cell)
                .iter()
                .position(|&own| own == node)
        };
        let shift = constraints.periodic_shift(velocity.mesh().facet_of(from));
        let shift = shift.filter(|_| from != to).unwrap_or_default();
        let samples = self.samples(from.cell, Some(from.opposite));
        for (node, _) in velocity.side_nodes(from) {
            let image = velocity.nodes()[node] + shift;
            let distance = |other: &usize| (velocity.nodes()[*other] - image).norm();
            let candidates = velocity.side_nodes(to).map(|(other, _)| other);
            let copy = candidates.min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let (Some(source), Some(target)) =
                (place(from, node), copy.and_then(|copy| place(to, copy)))
            else {
                continue;
            };
            for sample in &samples {
                let test =
                    sample.geometry.normal * (factor * sample.weight * sample.velocities[source]);
                for (&node, &value) in self
                    .pressure
                    .cell_nodes(from.cell)
                    .iter()
                    .zip(&sample.pressures)
                {
                    self.add(loads, node, target, test * value);
                }
            }
        }
    }

    fn add(&self, loads: &mut Loads, pressure_node: usize, velocity_node: usize, force: Vector<D>) {
        let load = loads
            .entry(pressure_node)
            .or_insert_with(|| vec![0.0; self.nodes * D]);
        for c in 0..D {
            load[velocity_node * D + c] += force[c];
        }
    }
}

impl<const D: usize> OpenPoints<D> {
    /// The load of `L` from the change of the given pressure or normal traction; `None` if there is none.
    pub(super) fn load_of_change(
        &self,
        equations: &Equations<D>,
        [start, end]: [f64; 2],
    ) -> Result<Option<Block>> {
        if !equations.boundaries.has(Condition::is_open) {
            return Ok(None);
        }
        // Each point is one rank's alone.
        let unshared = self.load.row_sharing().within(0..0);
        let mut changes = Block::zeros(self.points.len(), 1).shared_as(&unshared);
        for (change, &(number, x, normal)) in changes.iter_mut().zip(&self.points) {
            let common = &equations.boundaries.placed[number].condition;
            let own = equations.own_boundary_data.added_loads.get(&number);
            for condition in [common].into_iter().chain(own) {
                *change += match condition {
                    Condition::Outflow(Some(pressure)) => pressure(end, x) - pressure(start, x),
                    Condition::Traction(traction) => {
                        (traction(start, x) - traction(end, x)).dot(normal)
                    }
                    _ => 0.0,
                };
            }
        }
        if !changes.is_finite() {
            return Err(Error::non_finite(format!(
                "the pressure or traction of a boundary at t = {start} or {end}"
            )));
        }
        (!changes.is_zero())
            .then(|| self.load.apply(&changes))
            .transpose()
    }
}
