use super::Regime;
use super::noise_term::NoiseTerm;
use crate::error::Result;
use crate::flow::equations::{Equations, Solution};
use crate::flow::{FlowSpaces, Operators};
use crate::linalg::Block;
use crate::opaque::opaque_debug;
use std::sync::Arc;

/// Adds `factor · (f(time, U), φ)` to a load: `(time, factor, U, load)`.
pub(super) type Forcing = Box<dyn Fn(f64, f64, &Block, &mut Block) -> Result<()> + Send + Sync>;

/// The stochastic LANS-α model. Each step finds divergence-free `Uᵐ` and `Vᵐ` with
///
/// ```text
/// (Vᵐ - Vᵐ⁻¹, φ) + kν(∇Vᵐ, ∇φ) + k(curl Vᵐ⁻¹ × Uᵐ, φ) - k(Πᵐ, div φ)
///     = k(f(tₘ₋₁, Uᵐ⁻¹), φ) + (g(tₘ₋₁, Uᵐ⁻¹) ΔₘW, φ)
/// (Vᵐ, ψ) = (Uᵐ, ψ) + α²(∇Uᵐ, ∇ψ) - (Π̃ᵐ, div ψ)
/// ```
///
/// A clone shares its factors, and so do all the paths that it runs.
///
/// ```
/// use eddyfem::prelude::*;
/// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [8, 8])?;
/// let model = LansAlpha::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
///     .viscosity(0.01)
///     .alpha(0.1)
///     .no_slip(Boundary::All)
///     .noise(QWiener::sine_modes(4), |_t, _x, _u, dw| 0.1 * dw)
///     .time_step(0.01)
///     .build()?;
/// let mut run = model.start(&[BrownianPath::new(7, 0)])?;
/// run.run_until(0.1, |_| Ok(Progress::Continue))?;
/// assert!(run.state(0)?.energy() > 0.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct LansAlpha<const D: usize>(pub(super) Arc<Model<D>>);

pub(super) struct Model<const D: usize> {
    pub(super) equations: Equations<D>,
    pub(super) initial: Solution,
    pub(super) forcing: Option<Forcing>,
    pub(super) noise: Option<NoiseTerm<D>>,
    pub(super) time_step: f64,
}

impl<const D: usize> LansAlpha<D> {
    /// The velocity and pressure spaces. At a thin wall the pressure has a node for each side.
    pub fn spaces(&self) -> &FlowSpaces<D> {
        self.0.equations.spaces()
    }

    /// The size `k` of a step.
    pub fn time_step(&self) -> f64 {
        self.0.time_step
    }

    /// The convergence regime of this model's `α`, mesh and step.
    pub fn regime(&self) -> Regime {
        Regime::of(
            D,
            self.0.equations.settings.alpha,
            self.spaces().mesh().max_diameter(),
            self.0.time_step,
        )
    }

    /// The projections and the filter, under this model's boundary conditions with zero data.
    pub fn operators(&self) -> Operators<D> {
        Operators(self.0.equations.stokes.clone())
    }
}

opaque_debug!([const D: usize] LansAlpha<D>);
