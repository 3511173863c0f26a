use super::FlowSpaces;
use super::boundary::{Boundaries, Condition};
use super::equations::{Coefficients, StokesOperators};
use super::inf_sup::inf_sup_constant;
use crate::error::{Handler, Result, require_non_negative};
use crate::form::{BilinearForm, Mass, Stiffness};
use crate::linalg::{Backend, Block, LinearSolver};
use crate::mesh::Boundary;
use crate::opaque::opaque_debug;
use crate::space::{Field, VectorField};
use std::sync::Arc;

/// The projections, the Laplacian and the filter of `V_h`: the discretely divergence-free
/// velocities with zero boundary values.
///
/// Each takes a field of any order on the same mesh, is tested against every `φ` in `V_h`, and
/// costs one solve. The last few factorisations are kept.
#[derive(Clone)]
pub struct Operators<const D: usize>(pub(super) Arc<StokesOperators<D>>);

impl<const D: usize> Operators<D> {
    /// The operators with no-slip on the whole boundary. For other conditions, ask a model for its own.
    #[inline(never)]
    pub fn new(spaces: &FlowSpaces<D>) -> Result<Self> {
        let boundaries = Boundaries::new(
            spaces,
            &[(Boundary::All, Condition::NoSlip)],
            &Handler::default(),
        )?;
        Ok(Self(Arc::new(StokesOperators::new(
            Arc::new(boundaries),
            Arc::new(Backend::Auto),
        ))))
    }

    /// The same operators on another backend.
    #[must_use]
    pub fn with_solver(&self, solver: impl LinearSolver + 'static) -> Self {
        Self(Arc::new(StokesOperators::new(
            self.0.boundaries.clone(),
            Arc::new(solver),
        )))
    }

    /// `Π_h z`, with `(Π_h z, φ) = (z, φ)`.
    pub fn project(&self, z: &VectorField<D>) -> Result<VectorField<D>> {
        self.filter(z, 0.0)
    }

    /// `E_h z`, with `(∇E_h z, ∇φ) = (∇z, ∇φ)`, and a zero mean along any free translation.
    pub fn elliptic_projection(&self, z: &VectorField<D>) -> Result<VectorField<D>> {
        self.solve(
            Coefficients {
                mass: 0.0,
                ..Coefficients::filter(1.0)
            },
            self.stiffness(z)?,
        )
    }

    /// `Δ_h z`, with `(Δ_h z, φ) = -(∇z, ∇φ)`.
    pub fn laplacian(&self, z: &VectorField<D>) -> Result<VectorField<D>> {
        let mut load = self.stiffness(z)?;
        load.scale(-1.0);
        self.solve(Coefficients::filter(0.0), load)
    }

    /// The differential filter `ū` of `v`, with `α² (∇ū, ∇φ) + (ū, φ) = (v, φ)`.
    #[inline(never)]
    pub fn filter(&self, v: &VectorField<D>, alpha: f64) -> Result<VectorField<D>> {
        let load = Mass.between(v.space(), self.0.spaces.velocity()).apply(v)?;
        self.solve(
            Coefficients::filter(require_non_negative("alpha", alpha)?),
            load,
        )
    }

    /// `β`, the root of the least eigenvalue of `B K⁻¹ Bᵀ q = β² M q` among pressures of zero mean.
    #[inline(never)]
    pub fn inf_sup_constant(&self) -> Result<f64> {
        self.0.spaces.mesh().require_whole("the inf-sup constant")?;
        inf_sup_constant(&self.0)
    }

    #[inline(never)]
    fn stiffness(&self, z: &VectorField<D>) -> Result<Block> {
        Stiffness
            .between(z.space(), self.0.spaces.velocity())
            .apply(z)
    }

    #[inline(never)]
    fn solve(&self, coefficients: Coefficients, load: Block) -> Result<VectorField<D>> {
        let ([velocity, _], _) = self
            .0
            .get(coefficients)?
            .solve_own_block(&load, &Block::zeros(load.rows(), 1))?;
        Field::new(self.0.spaces.velocity(), velocity)
    }
}

opaque_debug!([const D: usize] Operators<D>);
