//! A flow's linearisation, and the fields of its modes.

use super::FlowState;
use crate::error::Result;
use crate::flow::NavierStokes;
use crate::flow::layout::Solution;
use crate::linalg::{Block, Linearisation};
use crate::opaque::opaque_debug;
use crate::space::{Field, ScalarField, VectorField};

/// A small change of a flow, such as the real or the imaginary part of a mode.
#[derive(Clone)]
pub struct Disturbance<const D: usize> {
    model: NavierStokes<D>,
    /// `V`, and under a filter `U`.
    velocities: Vec<VectorField<D>>,
    pressure: ScalarField<D>,
    scalars: Vec<ScalarField<D>>,
}

impl<const D: usize> Disturbance<D> {
    /// The change of the velocity; in an α model, of the filtered one.
    pub fn velocity(&self) -> &VectorField<D> {
        &self.velocities[self.model.0.equations.layout.velocity()]
    }

    /// That of `V` in an α model; otherwise of the velocity.
    pub fn unfiltered_velocity(&self) -> &VectorField<D> {
        &self.velocities[0]
    }

    /// That of the physical pressure over `ρ`.
    pub fn pressure(&self) -> &ScalarField<D> {
        &self.pressure
    }

    /// That of the scalar of this name.
    pub fn scalar(&self, name: &str) -> Result<&ScalarField<D>> {
        Ok(&self.scalars[self.model.0.equations.layout.equation_of(name)? - 1])
    }
}

impl<const D: usize> FlowState<D> {
    /// The model's equations for a small disturbance of this state, with all its terms, scalars and filter, and no noise.
    ///
    /// Its modes decide on stability if the state is steady. Any other state is taken as frozen, with the data of its
    /// time. That of [`stokes`](NavierStokes::stokes) leaves out convection.
    ///
    /// ```
    /// use eddyfem::linalg::Eigensolver;
    /// use eddyfem::prelude::*;
    /// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [4, 4])?;
    /// let builder = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 4)?);
    /// let at_rest = builder.viscosity(1.0).no_slip(Boundary::All).build()?.steady()?.state;
    /// let modes = at_rest.linearisation()?.modes(&Eigensolver::new().count(1))?;
    /// assert!((modes[0].eigenvalue.re + 52.3447).abs() < 0.01);
    /// assert!((modes[0].real.velocity().l2_norm()? - 1.0).abs() < 1e-9);
    /// # Ok::<(), Error>(())
    /// ```
    #[inline(never)]
    pub fn linearisation(&self) -> Result<Linearisation<Disturbance<D>>> {
        self.velocity()
            .space()
            .mesh()
            .require_whole("the linearisation of a flow")?;
        let [operator, mass] =
            self.equations()
                .linearised(self.kind, self.time(), &self.now.solution)?;
        let state = self.clone();
        Ok(Linearisation::new(operator, mass, move |free| {
            state.disturbance(free)
        }))
    }

    fn disturbance(&self, free: &Block) -> Result<Disturbance<D>> {
        let equations = self.equations();
        let spaces = equations.spaces();
        let change = equations.disturbance(free)?;
        let pressure = Field::new(spaces.pressure(), self.physical_pressure(&change)?)?;
        let velocities = change.fields[..=equations.layout.velocity()].iter();
        let scalars = equations
            .scalars
            .iter()
            .zip(&change.fields[equations.layout.carrier() + 1..]);
        Ok(Disturbance {
            model: self.model.clone(),
            velocities: velocities
                .map(|values| Field::new(spaces.velocity(), values.clone()))
                .collect::<Result<_>>()?,
            scalars: scalars
                .map(|(scalar, values)| Field::new(scalar.space(), values.clone()))
                .collect::<Result<_>>()?,
            pressure,
        })
    }

    /// The kinetic part of the solved pressure is quadratic, so a central difference gives its change exactly.
    fn physical_pressure(&self, change: &Solution) -> Result<Block> {
        let equations = self.equations();
        let mut pressure = change.pressure.clone();
        for sign in [1.0, -1.0] {
            let mut moved = self.now.solution.clone();
            moved.add_scaled(sign, change)?;
            if let Some(kinetic) = equations.kinetic_pressure(self.kind, &moved)? {
                pressure.add_scaled(-0.5 * sign, kinetic.coefficients())?;
            }
        }
        equations.boundaries.pressure.remove_mean(&mut pressure)?;
        Ok(pressure)
    }
}

opaque_debug!([const D: usize] Disturbance<D>);
