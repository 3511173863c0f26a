use crate::error::{Error, Result};
use crate::flow::{FlowRun, FlowState};
use crate::space::{Field, ScalarField, VectorField};
use std::ops::Deref;

/// One path of a [`LansAlpha`](super::LansAlpha) model at one time.
///
/// It is a [`FlowState`], with its forces, scalars and energy budget, but its
/// [`pressure`](Self::pressure) is the scheme's own. At `t = 0` that is the pressure of the equations
/// without noise, or zero if their data is not finite.
#[derive(Clone)]
pub struct LansState<const D: usize> {
    flow: FlowState<D>,
    pressure: ScalarField<D>,
    integrated_pressure: ScalarField<D>,
}

impl<const D: usize> LansState<D> {
    pub(super) fn new(run: &FlowRun<D>, path: usize) -> Result<Self> {
        let flow = run.path_state(path)?;
        let space = run.model.spaces().pressure();
        let pressure = match flow.solved_pressure() {
            Err(Error::NonFinite { .. }) => Field::zero(space),
            pressure => pressure?,
        };
        let integrated_pressure = match run.integrated_pressure() {
            Some(block) => Field::new(space, block.column(path)?)?,
            None => Field::zero(space),
        };
        Ok(Self {
            flow,
            pressure,
            integrated_pressure,
        })
    }

    /// Its time.
    pub fn time(&self) -> f64 {
        self.flow.time()
    }

    /// The filtered velocity `U`.
    pub fn velocity(&self) -> &VectorField<D> {
        self.flow.velocity()
    }

    /// `V = U - α² Δ_h U`.
    pub fn unfiltered_velocity(&self) -> &VectorField<D> {
        self.flow.unfiltered_velocity()
    }

    /// `(V, U) / 2`, which between no-slip walls is `(‖U‖² + α²‖∇U‖²) / 2`.
    pub fn energy(&self) -> f64 {
        self.flow.energy()
    }

    /// The scheme's Bernoulli pressure `Π`. Its mean is zero unless a boundary fixes its level.
    pub fn pressure(&self) -> &ScalarField<D> {
        &self.pressure
    }

    /// `Π - U·V / 2`, which for `α = 0` is the physical pressure over `ρ`.
    pub fn physical_pressure(&self) -> Result<ScalarField<D>> {
        self.flow.pressure()
    }

    /// The part of `Π` that balances the gradient part of `g ΔW / k`, of size `k^(-1/2)`. It costs one solve.
    pub fn stochastic_pressure(&self) -> Result<ScalarField<D>> {
        let Some(noisy) = &self.flow.noisy_stage else {
            return Ok(Field::zero(self.pressure.space()));
        };
        Field::new(
            self.pressure.space(),
            noisy.noise.pressure(self.flow.equations())?,
        )
    }

    /// `Π` less its stochastic part, which stays bounded as `k → 0`.
    pub fn regular_pressure(&self) -> Result<ScalarField<D>> {
        self.pressure
            .plus_scaled(-1.0, &self.stochastic_pressure()?)
    }

    /// `Σ k Πᵐ` over the steps so far, which converges although `Π` does not.
    pub fn integrated_pressure(&self) -> &ScalarField<D> {
        &self.integrated_pressure
    }
}

impl<const D: usize> Deref for LansState<D> {
    type Target = FlowState<D>;

    fn deref(&self) -> &FlowState<D> {
        &self.flow
    }
}

impl<const D: usize> std::fmt::Debug for LansState<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "LansState(t = {}, {:?})",
            self.time(),
            self.velocity().space()
        )
    }
}
