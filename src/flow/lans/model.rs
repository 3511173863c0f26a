use super::{LansRun, Regime};
use crate::error::Result;
use crate::flow::{FlowSpaces, NavierStokes, Operators};
use crate::noise::BrownianPath;
use crate::opaque::opaque_debug;
use std::path::Path;

/// The stochastic LANS-α model: a preset of [`NavierStokes`]. By default each step finds divergence-free `Uᵐ` and `Vᵐ` with
///
/// ```text
/// (Vᵐ - Vᵐ⁻¹, φ) + kν(∇Vᵐ, ∇φ) + k(curl Vᵐ⁻¹ × Uᵐ, φ) - k(Πᵐ, div φ)
///     = k(f(tₘ₋₁, Uᵐ⁻¹), φ) + (g(tₘ₋₁, Uᵐ⁻¹) ΔₘW, φ)
/// (Vᵐ, ψ) = (Uᵐ, ψ) + α²(∇Uᵐ, ∇ψ) - (Π̃ᵐ, div ψ)
/// ```
///
/// [`LansScheme`](super::LansScheme) has others, for fast streams. A clone shares its factors, and so do all the paths that it runs.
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
pub struct LansAlpha<const D: usize>(pub(crate) NavierStokes<D>);

impl<const D: usize> LansAlpha<D> {
    /// The velocity and pressure spaces. At a thin wall the pressure has a node for each side.
    pub fn spaces(&self) -> &FlowSpaces<D> {
        self.0.spaces()
    }

    /// The size `k` of a step.
    pub fn time_step(&self) -> f64 {
        self.0.0.time_scale()
    }

    /// The convergence regime of the lagged scheme, for this model's `α`, mesh and step.
    pub fn regime(&self) -> Regime {
        let alpha = self.0.0.equations.settings.alpha;
        Regime::of(
            D,
            alpha,
            self.spaces().mesh().max_diameter(),
            self.time_step(),
        )
    }

    /// The projections and the filter, under this model's boundary conditions with zero data.
    pub fn operators(&self) -> Operators<D> {
        self.0.operators()
    }

    /// A run of these paths from `t = 0`. Without noise, any path will do.
    #[inline(never)]
    pub fn start(&self, paths: &[BrownianPath]) -> Result<LansRun<D>> {
        self.0.start_paths(paths).map(LansRun)
    }

    /// The run of these paths that [`LansRun::save`] stored. It goes on as the unbroken one would, bit for bit on the same ranks.
    ///
    /// A file from another mesh, model or path is refused. Closures cannot be compared: give the same ones.
    /// The step size and the scheme may change.
    pub fn resume(&self, file: impl AsRef<Path>, paths: &[BrownianPath]) -> Result<LansRun<D>> {
        self.0.resume_paths(file, paths).map(LansRun)
    }
}

opaque_debug!([const D: usize] LansAlpha<D>);
