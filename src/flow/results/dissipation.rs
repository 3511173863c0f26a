//! The dissipation of a flow at one instant.
//!
//! The gradient form `ν (∇u, ∇u)` is no dissipation where the boundary moves: it does not vanish in a rigid
//! rotation. It is `2ν ‖D(u)‖² - ν ‖div u‖²` plus an integral over the boundary, which is work, and is left out here.

use super::FlowState;
use crate::error::{Error, Result};
use crate::flow::Viscous;
use crate::flow::layout::MOMENTUM;
use crate::flow::term::{Entry, Role, Stresses};
use crate::form::{BilinearForm, Helmholtz};
use crate::linalg::Block;

/// The rates at which stresses take [energy](FlowState::energy) out of a flow, or diffusion takes `∫ T² / 2` out of a scalar.
///
/// Like the energy they are integrals over the domain, and per unit density. Divide them by the volume for
/// the `ε` of turbulence theory. Without a filter, `V` and `U` below are both the velocity.
///
/// Between periodic sides, walls at rest and flat slip walls, each is the negative of a power in the
/// [budget](FlowState::energy_budget), but at the instant of the state. What the time scheme, the form of
/// convection, a drag or the friction of a slip wall takes out is not here: the budget has it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dissipation {
    /// That of the model's own viscosity, `2ν (D(V), D(U))`. For a scalar it is `κ ‖∇T‖²`.
    ///
    /// Under [`Viscous::Gradient`] it lacks the error `ν (div V, div U)`, as that form does. Between such
    /// boundaries it is then `ν (∇V, ∇U)`, and with a filter `ν (‖∇U‖² + α² ‖Δ_h U‖²)`.
    pub viscous: f64,
    /// `γ (div V, div U)` for the grad-div weight `γ`; zero for a scalar.
    pub grad_div: f64,
    /// `(S, ∇U)` for the stress `S` of all added terms that read a velocity: for an eddy viscosity,
    /// `(2νₜ D(V), D(U))`. For a scalar it is that of the added terms that read it, such as `(κₜ ∇T, ∇T)`.
    pub added: f64,
}

impl Dissipation {
    /// `viscous + grad_div + added`.
    pub fn total(&self) -> f64 {
        self.viscous + self.grad_div + self.added
    }

    fn checked(self) -> Result<Self> {
        if !self.total().is_finite() {
            return Err(Error::non_finite("the dissipation"));
        }
        Ok(self)
    }
}

impl<const D: usize> FlowState<D> {
    /// The rate `2ν ‖D(u)‖²` at which viscosity takes energy out of the flow, with those of grad-div and
    /// added stresses. It solves nothing.
    ///
    /// A term that gives NaN is [`Error::NonFinite`].
    #[inline(never)]
    pub fn dissipation(&self) -> Result<Dissipation> {
        let equations = self.equations();
        let filtered = self.velocity().coefficients();
        let product = |form: Helmholtz| -> Result<f64> {
            let integral = form.on(self.velocity().space());
            let load = integral.apply(self.unfiltered_velocity().coefficients())?;
            Ok(load.dots(filtered)?[0])
        };
        let of_strain = product(Helmholtz::new(0.0, 1.0).symmetric_gradient())?;
        let of_divergence = product(Helmholtz::new(0.0, 0.0).grad_div(1.0))?;
        let of_form = match equations.settings.viscous_form {
            Viscous::Gradient => of_strain - of_divergence,
            Viscous::Symmetric => of_strain,
        };
        let is_velocity = |field| field <= equations.layout.carrier();
        let dissipation = Dissipation {
            viscous: equations.viscosity * of_form,
            grad_div: equations.settings.grad_div * of_divergence,
            added: self.added_dissipation(MOMENTUM, &is_velocity, filtered)?,
        };
        dissipation.checked()
    }

    /// The rate `κ ‖∇T‖²` at which diffusion takes `∫ T² / 2` out of the scalar of this name, with that of added terms.
    ///
    /// It is half of the `χ = 2κ |∇T|²` of some authors. An unknown name is an error that lists those there are.
    #[inline(never)]
    pub fn scalar_dissipation(&self, name: &str) -> Result<Dissipation> {
        let equations = self.equations();
        let equation = equations.layout.equation_of(name)?;
        let scalar = self.scalar(name)?;
        let diffusivity = equations.scalars[equation - 1].diffusivity;
        let is_itself = |field| field == equations.layout.own_field(equation);
        let dissipation = Dissipation {
            viscous: diffusivity * scalar.h1_seminorm()?.powi(2),
            grad_div: 0.0,
            added: self.added_dissipation(equation, &is_itself, scalar.coefficients())?,
        };
        dissipation.checked()
    }

    /// `(S, ∇ test)` for the user's terms in an equation that read any of the chosen fields.
    fn added_dissipation(
        &self,
        equation: usize,
        is_chosen: &dyn Fn(usize) -> bool,
        test: &Block,
    ) -> Result<f64> {
        let counts = |entry: &Entry<D>| {
            entry.equation == equation
                && entry.piece.role == Role::Own
                && entry.piece.counts_in(self.kind)
                && entry.inputs.into_iter().flatten().any(is_chosen)
        };
        let terms = self.equations().terms.at(self.time(), self.time(), counts);
        let mut stresses = Stresses::default();
        for term in terms.iter() {
            stresses.push(term, &self.now.solution)?;
        }
        stresses.work_on(test)
    }
}
