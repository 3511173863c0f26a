//! The checks that a mesh is a box, and that a flow or a field goes on beyond its sides.

use super::lattice::{Axis, Component, Parity, indices};
use crate::error::{Error, Result};
use crate::flow::boundary::{Boundaries, Condition};
use crate::mesh::{Boundary, SimplexMesh};
use crate::scalar::Vector;

/// A vertex may lie off its side by this share of the box, as in a file of single precision.
const OFF_SIDE: f64 = 1e-6;

/// How many times rougher than any inner layer the sides may be, for each sample across a cell.
///
/// A side is all facets, where every field has kinks. Of an inner layer of an unstructured mesh,
/// only one sample in each cell is next to a facet.
const ROUGHNESS_MARGIN: f64 = 10.0;
/// Below this share of a field, a second difference may be the error of a solver.
const NEGLIGIBLE: f64 = 1e-8;

/// The boundary facets of a box, by the axis that they face.
pub(super) struct BoxSides<const D: usize> {
    facets: [Vec<usize>; D],
}

impl<const D: usize> BoxSides<D> {
    /// Fails unless the mesh fills the box around it.
    pub(super) fn new(mesh: &SimplexMesh<D>) -> Result<Self> {
        let [low, high] = mesh.bounds();
        let mut facets = [const { Vec::new() }; D];
        for facet in mesh.facets(Boundary::All)? {
            let side = mesh.side(facet);
            let corners = mesh.side_vertices(side);
            let faces = |&axis: &usize| {
                let slack = OFF_SIDE * (high[axis] - low[axis]);
                let is_at = |end: f64| corners.iter().all(|x| (x[axis] - end).abs() <= slack);
                is_at(low[axis]) || is_at(high[axis])
            };
            let Some(axis) = (0..D).find(faces) else {
                let problem = format!(
                    "it is no box along the axes, as it has a boundary at {:?}; take a box without holes, or interpolate the field into one",
                    mesh.side_centre(side).0
                );
                return Err(Error::parameter("domain of a spectrum", problem));
            };
            facets[axis].push(facet);
        }
        Ok(Self { facets })
    }

    /// Fails unless a model has slip walls where the box is mirrored, and is periodic elsewhere.
    pub(super) fn require_conditions(
        &self,
        axes: &[Axis; D],
        boundaries: &Boundaries<D>,
    ) -> Result<()> {
        let slip_facets = boundaries.facets(Condition::is_slip);
        for (number, axis) in axes.iter().enumerate() {
            let is_along_axis = |shift: Vector<D>| {
                let across = shift - Vector::unit(number) * shift[number];
                across.norm() <= OFF_SIDE * shift.norm()
            };
            let repeats = |&facet: &usize| {
                let shift = boundaries.velocity.periodic_shift(facet);
                shift.is_some_and(is_along_axis)
            };
            let slips = |facet: &usize| slip_facets.binary_search(facet).is_ok();
            let is_periodic = self.facets[number].iter().all(repeats);
            let has_slip_walls = self.facets[number].iter().all(slips);
            let problem = match (is_periodic, has_slip_walls) {
                (true, _) if axis.is_mirrored => {
                    format!("it is periodic along axis {number}; leave out `mirror({number})`")
                }
                (_, true) if !axis.is_mirrored => {
                    format!("it has slip walls across axis {number}; add `mirror({number})`")
                }
                (false, false) => format!(
                    "the two sides across axis {number} are neither periodic nor both slip walls, so it has no Fourier series; take probes or averages over planes"
                ),
                _ => continue,
            };
            return Err(Error::parameter("flow of a spectrum", problem));
        }
        Ok(())
    }
}

/// Fails if the continued field is far rougher at the sides across an axis than anywhere between them.
///
/// Roughness is the sum of the squared second differences over a layer of samples. Equal values on the
/// two sides would prove too little, as no-slip walls have them, and ask too much of a discontinuous field.
pub(super) fn require_smooth<const D: usize>(
    axes: &[Axis; D],
    number: usize,
    components: &[Component<D>],
) -> Result<()> {
    let axis = axes[number];
    let last = axis.samples - 1;
    let stride: usize = axes[..number].iter().map(|axis| axis.samples).product();
    let mut roughness = vec![0.0; axis.samples];
    let mut squares = 0.0;
    for component in components {
        let samples = &component.samples;
        let beyond = |own: usize, opposite: usize| match component.parities[number] {
            Parity::Periodic => samples[opposite],
            Parity::Even => samples[own],
            Parity::Odd => -samples[own],
        };
        for (slot, index) in indices(axes).enumerate() {
            let layer = index[number];
            let before = match layer == 0 {
                true => beyond(slot, slot + last * stride),
                false => samples[slot - stride],
            };
            let after = match layer == last {
                true => beyond(slot, slot - last * stride),
                false => samples[slot + stride],
            };
            roughness[layer] += (before - 2.0 * samples[slot] + after).powi(2);
            squares += samples[slot].powi(2);
        }
    }

    let at_sides = roughness[0].max(roughness[last]);
    let inside = roughness[1..last].iter().copied().fold(0.0, f64::max);
    let samples_per_cell = (axis.samples as f64 / axis.cells as f64).max(2.0);
    let noise = NEGLIGIBLE.powi(2) * squares / axis.samples as f64;
    if at_sides <= ROUGHNESS_MARGIN * samples_per_cell * inside + noise {
        return Ok(());
    }
    let problem = match axis.is_mirrored {
        true => format!(
            "it does not join its mirror image smoothly across axis {number}; mirror only a velocity at slip walls, or a scalar with no flux through them"
        ),
        false => format!(
            "it is not periodic along axis {number}, as it has a jump or a kink at the sides; at slip walls add `mirror({number})`, or else take out what does not repeat"
        ),
    };
    Err(Error::parameter("field of a spectrum", problem))
}
