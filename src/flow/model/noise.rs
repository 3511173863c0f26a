//! The load `(g ΔW, φ)`, and the part of the pressure that it causes.

use crate::error::Result;
use crate::flow::equations::{Coefficients, Equations};
use crate::form::{BilinearForm, Integral, Stiffness, bilinear, trilinear_flux};
use crate::linalg::{Block, SparseMatrix};
use crate::noise::{DiscreteNoise, Noise};
use crate::scalar::Vector;
use crate::space::{Jet, LinearProblem, ScalarSpace, VectorSpace};

/// `g(t, x, U) ΔW`, behind a trait so that the user's closure is inlined into the form's kernel.
pub(in crate::flow) trait Intensity<const D: usize>: Send + Sync {
    fn value(&self, time: f64, x: Vector<D>, u: Vector<D>, dw: Vector<D>) -> Vector<D>;

    /// `(g(time, U) ΔW, φ)`, as a form of `U` and `ΔW`.
    fn form(&self, space: &VectorSpace<D>, time: f64) -> Integral<'_, D, 3>;
}

impl<const D: usize, F: Fn(f64, Vector<D>, Vector<D>, Vector<D>) -> Vector<D> + Send + Sync>
    Intensity<D> for F
{
    fn value(&self, time: f64, x: Vector<D>, u: Vector<D>, dw: Vector<D>) -> Vector<D> {
        self(time, x, u, dw)
    }

    fn form(&self, space: &VectorSpace<D>, time: f64) -> Integral<'_, D, 3> {
        trilinear_flux(
            space,
            space,
            space,
            #[inline(always)]
            move |u, dw, at| Jet::from_value(self(time, at.x, u.value, dw.value)),
        )
    }
}

pub(in crate::flow) struct NoiseTerm<const D: usize> {
    pub(in crate::flow) process: DiscreteNoise,
    intensity: Box<dyn Intensity<D>>,
    potential: Option<Potential<D>>,
}

/// Finds `ξ` with `(∇ξ, ∇ψ) = (g ΔW, ∇ψ)`.
struct Potential<const D: usize> {
    space: ScalarSpace<D>,
    poisson: LinearProblem<D>,
    gradient: Integral<'static, D, 2>,
    /// Interpolates into the pressure space.
    to_pressure: SparseMatrix,
}

/// The noise of one step, for a block of paths.
#[derive(Clone)]
pub(in crate::flow) struct NoiseLoad {
    /// What the momentum equation gets.
    pub(in crate::flow) load: Block,
    /// The `ξ` whose gradient was taken out of it, in the pressure space.
    pub(in crate::flow) removed: Option<Block>,
    /// The length of the step.
    pub(in crate::flow) step: f64,
}

impl<const D: usize> NoiseTerm<D> {
    pub(in crate::flow) fn new(
        equations: &Equations<D>,
        noise: &dyn Noise<D>,
        intensity: Box<dyn Intensity<D>>,
        remove_gradient: bool,
    ) -> Result<Self> {
        let potential = remove_gradient
            .then(|| Potential::new(equations))
            .transpose()?;
        Ok(Self {
            process: noise.discretise(equations.spaces().velocity())?,
            intensity,
            potential,
        })
    }

    pub(in crate::flow) fn removes_gradient(&self) -> bool {
        self.potential.is_some()
    }

    /// The noise of the step that starts at `time`, for these `increments` of the process.
    pub(in crate::flow) fn load(
        &self,
        equations: &Equations<D>,
        (time, step): (f64, f64),
        increments: &Block,
        velocity: &Block,
    ) -> Result<NoiseLoad> {
        let space = equations.spaces().velocity();
        let mut load = self
            .intensity
            .form(space, time)
            .apply(velocity, increments)
            .map_err(|error| error.blame("the noise intensity", time))?;
        let Some(potential) = &self.potential else {
            return Ok(NoiseLoad {
                load,
                removed: None,
                step,
            });
        };
        let form = trilinear_flux(space, space, &potential.space, |u, dw, at| {
            Jet::from_grad(self.intensity.value(time, at.x, u.value, dw.value))
        });
        let (xi, _) = potential.poisson.solve_block(
            &form.apply(velocity, increments)?,
            &Block::zeros(potential.space.dof_count(), 1),
        )?;
        potential.gradient.apply_add(-1.0, &xi, &mut load)?;
        let mut removed = potential.to_pressure.apply(&xi)?;
        equations.boundaries.pressure.remove_mean(&mut removed)?;
        Ok(NoiseLoad {
            load,
            removed: Some(removed),
            step,
        })
    }
}

impl NoiseLoad {
    /// The stochastic part of the pressure: the potential of the noise's gradient part, over the step.
    #[inline(never)]
    pub(in crate::flow) fn pressure<const D: usize>(
        &self,
        equations: &Equations<D>,
    ) -> Result<Block> {
        let projection = equations.stokes.get(Coefficients::filter(0.0))?;
        let at_rest = Block::zeros(self.load.rows(), 1);
        let ([_, mut potential], _) = projection.solve_block(&self.load, &at_rest)?;
        if let Some(removed) = &self.removed {
            potential.add_scaled(1.0, removed)?;
        }
        potential.scale(1.0 / self.step);
        Ok(potential)
    }
}

impl<const D: usize> Potential<D> {
    fn new(equations: &Equations<D>) -> Result<Self> {
        let (velocity, pressure) = (equations.spaces().velocity(), equations.spaces().pressure());
        let constraints = equations.boundaries.potential()?;
        let space = constraints.space().clone();
        let poisson = LinearProblem::new(
            &Stiffness.on(&space).matrix()?,
            &constraints,
            &*equations.settings.solver,
        )?;
        let mut homes = vec![(0, Vector::zero()); pressure.dof_count()];
        for cell in 0..space.mesh().cell_count() {
            pressure
                .cell_nodes(cell)
                .iter()
                .zip(pressure.element().nodes())
                .for_each(|(&node, &reference)| homes[node] = (cell, reference));
        }
        let mut weights = vec![0.0; space.element().nodes().len()];
        let to_pressure = SparseMatrix::from_rows(homes.len(), space.dof_count(), |node, row| {
            space.element().values(homes[node].1, &mut weights);
            row.extend(
                space
                    .cell_nodes(homes[node].0)
                    .iter()
                    .copied()
                    .zip(weights.iter().copied())
                    .filter(|entry| entry.1 != 0.0),
            );
        })?;
        Ok(Self {
            gradient: bilinear(&space, velocity, |xi, v, _| xi.grad.dot(v.value)),
            space,
            poisson,
            to_pressure,
        })
    }
}
