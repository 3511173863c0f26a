use super::noise_term::Kick;
use super::{LansAlpha, LansRun};
use crate::error::Result;
use crate::linalg::Block;
use crate::space::{Field, ScalarField, VectorField};
use crate::time::Clock;

/// One path of a [`LansAlpha`] model at one time.
///
/// At `t = 0` its pressure is that of the equations without noise, or zero if their data is not finite.
#[derive(Clone)]
pub struct LansState<const D: usize> {
    model: LansAlpha<D>,
    clock: Clock,
    filtered: VectorField<D>,
    unfiltered: VectorField<D>,
    pressure: ScalarField<D>,
    integrated_pressure: ScalarField<D>,
    kick: Option<Kick>,
}

impl<const D: usize> LansState<D> {
    pub(super) fn new(run: &LansRun<D>, path: usize) -> Result<Self> {
        let (spaces, column) = (run.model.spaces(), |block: &Block| block.column(path));
        let kick = |kick: &Kick| {
            Result::<_>::Ok(Kick {
                load: column(&kick.load)?,
                removed: kick.removed.as_ref().map(column).transpose()?,
            })
        };
        Ok(Self {
            model: run.model.clone(),
            clock: run.clock,
            filtered: Field::new(spaces.velocity(), column(run.solution.velocity())?)?,
            unfiltered: Field::new(spaces.velocity(), column(&run.solution.unfiltered)?)?,
            pressure: Field::new(spaces.pressure(), column(&run.solution.pressure)?)?,
            integrated_pressure: Field::new(spaces.pressure(), column(&run.integrated_pressure)?)?,
            kick: run.kick.as_ref().map(kick).transpose()?,
        })
    }

    /// Its time.
    pub fn time(&self) -> f64 {
        self.clock.time()
    }

    /// The filtered velocity `U`.
    pub fn velocity(&self) -> &VectorField<D> {
        &self.filtered
    }

    /// `V = U - α² Δ_h U`.
    pub fn unfiltered_velocity(&self) -> &VectorField<D> {
        &self.unfiltered
    }

    /// `(V, U) / 2`, which between no-slip walls is `(‖U‖² + α²‖∇U‖²) / 2`.
    pub fn energy(&self) -> f64 {
        self.model
            .0
            .equations
            .energy(&self.filtered, &self.unfiltered)
    }

    /// The scheme's Bernoulli pressure `Π`. Its mean is zero unless a boundary fixes its level.
    pub fn pressure(&self) -> &ScalarField<D> {
        &self.pressure
    }

    /// `Π - U·V / 2`, which for `α = 0` is the physical pressure over `ρ`.
    pub fn physical_pressure(&self) -> Result<ScalarField<D>> {
        self.model
            .0
            .equations
            .physical_pressure(&self.pressure, &self.filtered, &self.unfiltered)
    }

    /// The part of `Π` that balances the gradient part of `g ΔW / k`, of size `k^(-1/2)`. It costs one solve.
    pub fn stochastic_pressure(&self) -> Result<ScalarField<D>> {
        let Some(kick) = &self.kick else {
            return Ok(Field::zero(self.pressure.space()));
        };
        let mut potential = kick.potential(&self.model.0.equations)?;
        potential.scale(1.0 / self.clock.last_step());
        Field::new(self.pressure.space(), potential)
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

impl<const D: usize> std::fmt::Debug for LansState<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "LansState(t = {}, {:?})",
            self.time(),
            self.filtered.space()
        )
    }
}
