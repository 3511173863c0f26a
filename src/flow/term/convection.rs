//! The built-in convection, with what it needs on open boundaries.

use super::{Input, Role, Term};
use crate::form::{Convective, Rotational, SkewSymmetric, TrilinearForm};
use crate::scalar::Tensor;
use crate::space::Jet;

/// The weak form of convection. Outflows and reported pressures mean the same under each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Convection {
    /// `((u·∇)u, v)`.
    #[default]
    Convective = 0,
    /// `½ ((u·∇)u, v) - ½ ((u·∇)v, u)`, which keeps the energy on any mesh.
    SkewSymmetric = 1,
    /// `(curl u × u, v)`, which does too. At a small viscosity it needs `grad_div`.
    Rotational = 2,
    /// No convection: Stokes flow.
    None = 3,
    /// `((U·∇)V + (∇U)ᵀV + (div U) V, v)`: NS-α in its momentum form, and EMAC without a filter.
    ///
    /// It differs from the rotational form by a gradient, keeps the same energy, and needs no `grad_div`.
    Momentum = 4,
}

impl Convection {
    /// The term. Lagging one velocity leaves its energy balance exact: `V` in the forms
    /// of NS-α, or else the carrier.
    pub(in crate::flow) fn term<const D: usize>(self) -> Option<Term<D>> {
        let term = match self {
            Self::Convective => Term::trilinear(Convective).convection(0.0),
            Self::SkewSymmetric => Term::trilinear(SkewSymmetric)
                .plus(on_open_boundaries(0.5, 0.0))
                .convection(0.0),
            Self::Rotational => Term::trilinear(Rotational)
                .plus(on_open_boundaries(0.0, 0.5))
                .convection(1.0)
                .with_each(|piece| piece.lagged_input = 1),
            Self::Momentum => momentum_form(),
            Self::None => return None,
        };
        let term = term.with_each(|piece| piece.is_multilinear = true);
        Some(term.named("convection"))
    }
}

/// The pressure space cannot hold the potential `W·V`. In the rotational form the rest of it pushes across a
/// fast stream, and drives ripples that can stop a wake from shedding. This form carries them along.
fn momentum_form<const D: usize>() -> Term<D> {
    let in_cells = Term::reading_two(
        Input::carrier(),
        Input::unfiltered(),
        #[inline(always)]
        |_, w, u, at| {
            let value = Rotational.flux(w, u, at).value + u.value * w.div();
            Jet::new(value, Tensor::identity() * -w.value.dot(u.value))
        },
    );
    let term = in_cells.plus(on_open_boundaries(0.0, 0.5)).convection(-1.0);
    term.with_each(|piece| piece.lagged_input = 1)
}

/// `∮ along (w·n) u·v + across (w·u) v·n`, which gives a form the natural condition of the convective one.
fn on_open_boundaries<const D: usize>(along: f64, across: f64) -> Term<D> {
    Term::reading_two(Input::carrier(), Input::unfiltered(), move |_, w, u, at| {
        Jet::from_value(
            u.value * (along * w.value.dot(at.normal))
                + at.normal * (across * w.value.dot(u.value)),
        )
    })
    .on_open_boundaries()
    .with_degree(|degrees| degrees.iter().sum())
}

impl<const D: usize> Term<D> {
    /// `-(weight / 2) ∮ min(w·n, 0) u·v`.
    pub(in crate::flow) fn backflow(weight: f64) -> Self {
        Self::reading_two(Input::carrier(), Input::unfiltered(), move |_, w, u, at| {
            Jet::from_value(u.value * (-0.5 * weight * w.value.dot(at.normal).min(0.0)))
        })
        .on_open_boundaries()
        .with_degree(|degrees| degrees.iter().sum())
        .built_in("backflow", Role::Backflow)
    }
}
