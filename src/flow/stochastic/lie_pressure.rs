//! The potential `ψ = V·ΔW` that Lie transport puts into the pressure that is solved for.
//!
//! Its interpolant is taken out in each step, which is exact on walls, and so right for forces. The solved
//! pressure holds a projection of `ψ`, though. Over a short step the difference would outweigh the physical
//! pressure, so it is found too, by one more solve, when that is asked for.

use super::{Forcing, ModelNoise, NoiseLoad};
use crate::error::Result;
use crate::flow::equations::{Equations, pressure_gradient};
use crate::form::trilinear_flux;
use crate::linalg::Block;
use crate::scalar::Tensor;
use crate::space::Jet;

impl<const D: usize> ModelNoise<D> {
    /// The interpolant of `ψ` in the pressure space, if there is any Lie transport.
    pub(super) fn lie_potential(
        &self,
        forcings: &[Forcing],
        velocities: &Block,
    ) -> Result<Option<Block>> {
        let Some(nodes) = &self.pressure_nodes else {
            return Ok(None);
        };
        let displacement = self.lie_displacement(forcings, velocities)?;
        nodes.product::<D>(&displacement, velocities).map(Some)
    }

    /// What the physical pressure still lacks, once that interpolant is taken out.
    #[inline(never)]
    pub(in crate::flow) fn lie_pressure_defect(
        &self,
        equations: &Equations<D>,
        load: &NoiseLoad,
        velocities: &Block,
    ) -> Result<Option<Block>> {
        let (Some(nodes), Some(readings)) = (&self.pressure_nodes, &load.readings) else {
            return Ok(None);
        };
        let displacement = self.lie_displacement(&readings.forcings, velocities)?;
        let space = equations.spaces().velocity();
        let exact = trilinear_flux(space, space, space, |w, u, _| {
            Jet::from_grad(Tensor::identity() * w.value.dot(u.value))
        });
        let mut defect = exact.apply(&displacement, velocities)?;
        let interpolant = nodes.product::<D>(&displacement, velocities)?;
        pressure_gradient(equations.spaces()).apply_add(1.0, &interpolant, &mut defect)?;
        let mut pressure = equations.pressure_of_impulse(0.5 * load.step, &defect)?;
        pressure.scale(1.0 / load.step);
        Ok(Some(pressure))
    }

    /// The sum of `strength · ΔW` over the terms.
    fn lie_displacement(&self, forcings: &[Forcing], velocities: &Block) -> Result<Block> {
        let mut sum = Block::zeros(velocities.rows(), velocities.width());
        for integral in self.integrals.iter().filter(|i| i.potential_share() != 0.0) {
            let forcing = &forcings[integral.process];
            sum.add_scaled(
                integral.potential_share() * forcing.duration,
                &forcing.values,
            )?;
        }
        Ok(sum)
    }
}
