//! The dissipation of a flow at one instant: the viscous part of its energy budget.

use super::{Balance, FlowState};
use crate::error::{Error, Result};
use crate::flow::layout::{MOMENTUM, Snapshot};
use crate::flow::term::{Entry, Role, Stresses};
use crate::mesh::CellPoint;
use crate::quadrature::{Quadrature, SimplexRule};
use crate::scalar::{Tensor, Vector};
use crate::space::At;

/// The rates at which stresses take [energy](FlowState::energy) out of a flow, or diffusion takes `∫ T² / 2` out of a scalar.
///
/// Like the energy they are integrals over the domain, and per unit density. Divide them by the volume for
/// the `ε` of turbulence theory. Each is the negative of a power in the [budget](FlowState::energy_budget),
/// but at the instant of the state. The budget of a step agrees with that to the order of the scheme, and
/// exactly where it reads its terms at its end: under backward Euler or BDF, for terms that are not lagged.
///
/// What the time scheme or the form of convection dissipates is not here: the budget has it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dissipation {
    /// That of the model's own viscosity, in its [weak form](crate::flow::Viscous): `ν (∇V, ∇U)`, or
    /// `2ν (D(V), D(U))`. Without a filter `V` and `U` are the velocity. For a scalar it is `κ ‖∇T‖²`.
    ///
    /// Under a filter, on a periodic box, it is `ν (‖∇U‖² + α² ‖Δ_h U‖²)`. With periodic sides and walls at rest the two
    /// forms differ only by the error in `div u`. Where fluid enters or leaves or a wall moves, they differ by
    /// an integral over that boundary. Then it includes the form's terms on outflows and tractions.
    pub viscous: f64,
    /// `γ (div V, div U)` for the grad-div weight `γ`; zero for a scalar.
    pub grad_div: f64,
    /// The name of each added term that reads the field and exerts a stress or a diffusive flux in this state,
    /// and all that it takes out. For an eddy viscosity that is `(2 νₜ D(V), D(U))`.
    ///
    /// Drag, wall friction and forces have no stress, and are left to the budget.
    pub added: Vec<(String, f64)>,
}

impl Dissipation {
    /// The sum of all the parts.
    pub fn total(&self) -> f64 {
        let added: f64 = self.added.iter().map(|term| term.1).sum();
        self.viscous + self.grad_div + added
    }
}

impl<const D: usize> FlowState<D> {
    /// The rate at which viscosity, grad-div and added stresses take energy out of the flow. It solves nothing.
    ///
    /// A term that gives NaN is [`Error::NonFinite`].
    pub fn dissipation(&self) -> Result<Dissipation> {
        self.dissipation_in(MOMENTUM, self.equations().layout.velocity(), 0.0)
    }

    /// The same for `∫ T² / 2` of the scalar of this name: half of the `χ = 2κ |∇T|²` of some authors.
    ///
    /// An unknown name is an error that lists those there are.
    pub fn scalar_dissipation(&self, name: &str) -> Result<Dissipation> {
        let layout = &self.equations().layout;
        let equation = layout.equation_of(name)?;
        // Diffusion does not see a constant, but rounding would.
        let mean = self.scalar(name)?.mean()?;
        self.dissipation_in(equation, layout.own_field(equation), mean)
    }

    /// Of an equation that is tested with the field `partner`, less `zero`.
    #[inline(never)]
    fn dissipation_in(&self, equation: usize, partner: usize, zero: f64) -> Result<Dissipation> {
        // No power that is kept depends on the rates.
        let state = Snapshot {
            time: self.time(),
            solution: self.now.solution.clone(),
            rates: self.equations().layout.zero_loads(1),
        };
        let balance = Balance {
            model: &*self.model.0,
            equation,
            partner,
            zero,
            state: &state,
            stage: None,
            step_start: state.time,
            noise: None,
            kind: self.kind,
        };
        let (_, powers) = balance.powers()?;
        let taken_by = |name: &str| {
            let named = powers.iter().filter(|power| power.name == name);
            named.fold(0.0, |sum, power| sum - power.value)
        };

        // An added term that shares a name with a built-in one has been counted with it.
        let [viscosity, grad_div] = ["viscosity", "grad-div"];
        let mut added = Vec::new();
        for name in self.terms_with_stress(equation)? {
            if name != viscosity && name != grad_div {
                added.push((name.to_owned(), taken_by(name)));
            }
        }
        let dissipation = Dissipation {
            viscous: taken_by(viscosity),
            grad_div: taken_by(grad_div),
            added,
        };
        if !dissipation.total().is_finite() {
            return Err(Error::non_finite("the dissipation"));
        }
        Ok(dissipation)
    }

    /// The names of the user's terms that read an equation's field, and multiply the gradient of its test function.
    fn terms_with_stress(&self, equation: usize) -> Result<Vec<&str>> {
        let equations = self.equations();
        let is_own_field = |&field: &usize| match equation {
            MOMENTUM => field <= equations.layout.carrier(),
            _ => field == equations.layout.own_field(equation),
        };
        let may_have_one = |entry: &Entry<D>| {
            entry.equation == equation
                && entry.piece.role == Role::Own
                && entry.piece.counts_in(self.kind)
                && entry.inputs.iter().flatten().any(is_own_field)
        };

        // A closure shows its stress only when it is called, so it is tried at a few points of each cell.
        let mesh = equations.spaces().mesh();
        let rule = SimplexRule::<D>::new(2)?;
        let is_active = |stress: &Stresses<D>, cell: usize| {
            rule.points().iter().any(|&reference| {
                let point = CellPoint { cell, reference };
                let x = mesh.position(point);
                let normal = Vector::zero();
                stress.at(At { x, normal, point }) != Tensor::zero()
            })
        };
        let mut names = Vec::new();
        let terms = equations.terms.at(self.time(), self.time(), may_have_one);
        for term in terms.iter() {
            let name = term.entry.name.as_str();
            if names.contains(&name) {
                continue;
            }
            let mut stress = Stresses::default();
            stress.push(term, &self.now.solution)?;
            if (0..mesh.cell_count()).any(|cell| is_active(&stress, cell)) {
                names.push(name);
            }
        }
        Ok(names)
    }
}
