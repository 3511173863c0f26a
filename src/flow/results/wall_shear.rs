//! The wall shear stress, from the same residual as the force.
//!
//! The force at a node is `∮ t φ`, for the traction `t` and the node's basis function `φ`. The wall's mass
//! matrix turns those loads into a field. The normal stress is taken out first, point by point: it jumps at
//! corners, where a continuous field would pass some of the pressure off as shear.

use super::FlowState;
use super::wall::Wall;
use crate::error::{Error, Result};
use crate::flow::layout::MOMENTUM;
use crate::mesh::Boundary;
use crate::scalar::Vector;
use crate::space::{Field, VectorField};

/// A mean stress below this share of its mean size is what is left of stresses that cancel.
const LEAST_ALIGNMENT: f64 = 0.5;
/// A shear force below this share of the forces at the nodes may be the error of a solver.
const NEGLIGIBLE: f64 = 1e-8;

/// The shear stress `τ = t - (t·n) n` that a fluid exerts on a wall, for the traction `t = -σ n` of its [force](FlowState::force).
///
/// It includes the density and any added viscosity, and under a filter it is that of `V`. Both sides of a thin
/// wall count in the area, and its field is their mean. The field is continuous, so at a sharp corner it is
/// smeared over the nearest cells: ask for each face by itself there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WallShear<const D: usize> {
    /// `τ`, in the velocity's space. It is zero at all nodes off the wall, so read it on the wall only.
    pub stress: VectorField<D>,
    /// `∮ τ`: the friction's part of the force. On a flat wall it is the force's tangential part, to rounding.
    pub force: Vector<D>,
    /// The area `A` of the wall; in 2D, its length.
    pub area: f64,
    /// `∮ |τ| / A`.
    pub mean_magnitude: f64,
    density: f64,
    /// A stress that cannot be told from zero.
    noise: f64,
}

impl<const D: usize> WallShear<D> {
    /// `∮ τ / A`.
    pub fn mean(&self) -> Vector<D> {
        self.force / self.area
    }

    /// `u_τ = √(|∮ τ / A| / ρ)`. For that of a time average, average the [`mean`](Self::mean) and take the root afterwards.
    ///
    /// If the mean is less than half of `mean_magnitude`, as on the two walls of a Couette flow or round a
    /// rotating cylinder, it is no scale of the stress. That is [`Error::InvalidParameter`].
    pub fn friction_velocity(&self) -> Result<f64> {
        let mean = self.mean().norm();
        if mean + self.noise < LEAST_ALIGNMENT * self.mean_magnitude {
            let problem = format!(
                "its stresses cancel, to a mean of {mean:.3e} from a mean size of {:.3e}; choose a part on which they point one way, or use `mean_magnitude`",
                self.mean_magnitude
            );
            return Err(Error::parameter("wall of a friction velocity", problem));
        }
        Ok((mean / self.density).sqrt())
    }
}

impl<const D: usize> FlowState<D> {
    /// The shear stress on a boundary, found from the residual, as its [`force`](Self::force) is.
    ///
    /// Periodic sides are left out if both are chosen. One without its partner, facets in the fluid that have no
    /// condition, or no wall at all, is [`Error::InvalidParameter`].
    pub fn wall_shear(&self, boundary: impl Into<Boundary>) -> Result<WallShear<D>> {
        self.velocity()
            .space()
            .mesh()
            .require_whole("the wall shear stress")?;
        self.shear_on(boundary.into())
    }

    #[inline(never)]
    fn shear_on(&self, boundary: Boundary) -> Result<WallShear<D>> {
        let equations = self.equations();
        let density = equations.settings.density;
        let reactions = &self.model.0.reactions;
        let reaction = reactions.get(equations, MOMENTUM, boundary.clone())?;
        let wall = Wall::new(&equations.boundaries.velocity, &reaction.own)?;
        let forces = self.nodal_forces(boundary)?;

        let velocity = self.dynamics()?.solution.fields[MOMENTUM].clone();
        let velocity = Field::new(equations.spaces().velocity(), velocity)?;
        let pressure = self.pressure_of_forces()?;
        let added = self.added_stresses(MOMENTUM)?;
        let mut loads = wall.loads(|at| {
            let mut stress = velocity.jet_in(at.point).sym_grad() * (2.0 * equations.viscosity);
            if let Some(added) = &added {
                stress += added.at(at);
            }
            let normal_stress = at.normal.dot(stress * at.normal) - pressure.value_in(at.point);
            at.normal * (density * normal_stress)
        });
        wall.add_at_nodes(&forces, &mut loads);
        let nearly_tangential = wall.field(&loads)?;

        // What is left along the normal is the error of that pointwise stress.
        let loads = wall.loads(|at| {
            let traction = nearly_tangential.value_in(at.point);
            traction - at.normal * traction.dot(at.normal)
        });
        let stress = wall.field(&loads)?;

        let area = wall.integrate(|_| 1.0);
        let all_forces: f64 = forces.iter().map(|(_, force)| force.norm()).sum();
        // A slip wall may bear no force at all, and then its stream sets the scale of rounding.
        let of_stream =
            wall.integrate(|at| velocity.value_in(at.point).norm()) / equations.extent();
        let all_forces = all_forces + density * equations.viscosity * of_stream;
        Ok(WallShear {
            force: Vector::from_fn(|c| wall.integrate(|at| stress.value_in(at.point)[c])),
            area,
            mean_magnitude: wall.integrate(|at| stress.value_in(at.point).norm()) / area,
            stress,
            density,
            noise: NEGLIGIBLE * all_forces / area,
        })
    }
}
