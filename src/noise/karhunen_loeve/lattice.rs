//! Evenly spread points in a domain, whatever its cells are like.

use super::Rule;
use crate::mesh::SimplexMesh;
use crate::scalar::Vector;
use rand::RngExt;
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::SeedableRng;
use std::collections::BTreeSet;

/// A box is sampled at so many points along each axis, to find its part in the domain.
const SAMPLES: usize = 4;
/// The share of the domain's measure that those samples may miss or add.
const MEASURE_TOLERANCE: f64 = 0.05;
/// A symmetric domain has equal eigenvalues, whose modes rounding would mix differently on each
/// processor. Weights that are uneven by this share keep them apart.
const UNEVENNESS: f64 = 1e-3;
/// Boxes along the boundary are partly empty, and may add this share to the budget.
const SURPLUS: f64 = 1.1;

/// Two rules with one point in each box of a grid.
pub(super) struct Lattice<const D: usize> {
    /// At the centre of the box's part of the domain.
    pub(super) centres: Rule<D>,
    /// Anywhere in that part.
    pub(super) scattered: Rule<D>,
}

impl<const D: usize> Lattice<D> {
    /// With about `budget` points; `None` if the domain is too thin for so few to find it.
    pub(super) fn new(mesh: &SimplexMesh<D>, budget: usize) -> Option<Self> {
        let mut side = (mesh.measure() / budget as f64).powf(1.0 / D as f64);
        loop {
            let lattice = Self::on(mesh, &Grid::new(mesh, side))?;
            let excess = lattice.centres.len() as f64 / budget as f64;
            if excess <= SURPLUS {
                return Some(lattice);
            }
            side *= excess.powf(1.0 / D as f64);
        }
    }

    fn on(mesh: &SimplexMesh<D>, grid: &Grid<D>) -> Option<Self> {
        let mut random = ChaCha20Rng::from_seed([0; 32]);
        let step = grid.sides * (1.0 / SAMPLES as f64);
        let sample_measure: f64 = step.0.iter().product();
        let mut centres = Vec::new();
        let mut scattered = Vec::new();
        for place in grid.boxes_near_cells(mesh) {
            let mut inside = grid.samples(place);
            inside.retain(|&x| mesh.locate(x).is_some());
            let Some(&first) = inside.first() else {
                continue;
            };
            let weight = inside.len() as f64 * sample_measure;
            let offsets = inside
                .iter()
                .fold(Vector::zero(), |sum, &x| sum + (x - first));
            let centre = first + offsets * (1.0 / inside.len() as f64);
            let chosen = inside[random.random_range(0..inside.len() as u32) as usize];
            let shift = Vector::from_fn(|axis| step[axis] * (random.random::<f64>() - 0.5));
            // The kernel may mean nothing outside the domain.
            let kept_inside = |x| mesh.locate(x).map_or(chosen, |_| x);
            let unevenness = UNEVENNESS * (random.random::<f64>() - 0.5);
            centres.push((kept_inside(centre), weight * (1.0 + unevenness)));
            scattered.push((kept_inside(chosen + shift), weight));
        }
        let found: f64 = scattered.iter().map(|(_, weight)| weight).sum();
        let correction = mesh.measure() / found;
        for (_, weight) in centres.iter_mut().chain(&mut scattered) {
            *weight *= correction;
        }
        ((correction - 1.0).abs() <= MEASURE_TOLERANCE).then_some(Self { centres, scattered })
    }
}

/// Equal boxes that fill the bounds of a mesh.
struct Grid<const D: usize> {
    origin: Vector<D>,
    sides: Vector<D>,
}

impl<const D: usize> Grid<D> {
    fn new(mesh: &SimplexMesh<D>, side: f64) -> Self {
        let [origin, end] = mesh.bounds();
        let extent = end - origin;
        let sides = Vector::from_fn(|axis| extent[axis] / (extent[axis] / side).round().max(1.0));
        Self { origin, sides }
    }

    /// The places of the boxes that meet the bounds of some cell.
    fn boxes_near_cells(&self, mesh: &SimplexMesh<D>) -> BTreeSet<[usize; D]> {
        let mut places = BTreeSet::new();
        for cell in 0..mesh.cell_count() {
            let corners = mesh.cell(cell).iter().map(|&v| mesh.vertices()[v]);
            let midpoints = mesh.cell_edges(cell).iter().map(|&e| mesh.edge_midpoint(e));
            let mut low = [usize::MAX; D];
            let mut high = [0; D];
            for x in corners.chain(midpoints) {
                for axis in 0..D {
                    let place = ((x[axis] - self.origin[axis]) / self.sides[axis]) as usize;
                    low[axis] = low[axis].min(place);
                    high[axis] = high[axis].max(place);
                }
            }
            places.extend(places_between(low, high));
        }
        places
    }

    fn samples(&self, place: [usize; D]) -> Vec<Vector<D>> {
        let sample = |within: [usize; D]| {
            let share = |axis: usize| (within[axis] as f64 + 0.5) / SAMPLES as f64;
            let offset = |axis: usize| (place[axis] as f64 + share(axis)) * self.sides[axis];
            self.origin + Vector::from_fn(offset)
        };
        places_between([0; D], [SAMPLES - 1; D])
            .map(sample)
            .collect()
    }
}

/// All places from `low` to `high`, both included.
fn places_between<const D: usize>(
    low: [usize; D],
    high: [usize; D],
) -> impl Iterator<Item = [usize; D]> {
    std::iter::successors(Some(low), move |place| {
        let axis = (0..D).find(|&axis| place[axis] < high[axis])?;
        let mut next = *place;
        next[axis] += 1;
        next[..axis].copy_from_slice(&low[..axis]);
        Some(next)
    })
}
