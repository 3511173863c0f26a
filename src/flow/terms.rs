//! Ready-made [`Term`]s. They use only the public API, so any of them can be copied and changed.
//!
//! In an α model, drag, friction and viscosity act on the unfiltered velocity, as the model's own
//! viscosity does. A number that is out of range is an error of `build`.

use crate::error::{Error, Result};
use crate::flow::{Input, Term, Timing};
use crate::mesh::Boundary;
use crate::scalar::{Tensor, Vector};
use crate::space::{At, Field, Jet};
use std::sync::Arc;

type VelocityJet<const D: usize> = Jet<D, Vector<D>>;

/// The Coriolis force `(2Ω × u, v)` of a frame that rotates with the angular velocity `Ω`.
///
/// In 2D only the last component of `Ω` acts. The centrifugal force is left in the pressure.
pub fn coriolis<const D: usize>(rotation: [f64; 3]) -> Term<D> {
    let [x, y, z] = rotation.map(|component| 2.0 * component);
    let cross = [[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]];
    let cross = Tensor::from_fn(|i, j| cross[i][j]);
    Term::implicit(move |_, u, _| Jet::from_value(cross * u.value))
        .timing(Timing::Constant)
        .named("Coriolis")
}

/// The drag `(σ(x) u, v)` of a porous medium, where `σ` is `ν` over the permeability.
pub fn porous_drag<const D: usize>(
    resistance: impl Fn(Vector<D>) -> f64 + Send + Sync + 'static,
) -> Term<D> {
    let resistance = Arc::new(resistance);
    let sampled = resistance.clone();
    let flux = move |_, u: VelocityJet<D>, at: At<D>| Jet::from_value(u.value * resistance(at.x));
    let term = Term::reading(Input::unfiltered(), flux).timing(Timing::Constant);
    nowhere_negative(term.named("porous drag"), "resistance", move |at| {
        sampled(at.x)
    })
}

/// The friction `∮ β u·v` on a `slip` wall: Navier's condition, with the slip length `ν / β`.
pub fn navier_friction<const D: usize>(wall: impl Into<Boundary>, friction: f64) -> Term<D> {
    let flux = move |_, u: VelocityJet<D>, at: At<D>| {
        let tangential = u.value - at.normal * u.value.dot(at.normal);
        Jet::from_value(tangential * friction)
    };
    let term = Term::reading(Input::unfiltered(), flux)
        .on_facets(wall)
        .timing(Timing::Constant)
        .named("wall friction");
    checked(term, [("friction", friction)])
}

/// The viscosity `(2ν D(u), D(v))` with `ν = viscosity(at, γ̇)`, for the shear rate `γ̇ = √(2 D:D)`.
///
/// It adds to the model's viscosity, which may be zero, and outflows keep their meaning.
/// If it depends on the place alone, [`Timing::Linearised`] loses nothing and is cheaper.
pub fn viscosity<const D: usize>(
    viscosity: impl Fn(At<D>, f64) -> f64 + Send + Sync + 'static,
) -> Term<D> {
    let in_cells = Arc::new(viscosity);
    let on_outflows = in_cells.clone();
    let sampled = in_cells.clone();
    let stress = Term::reading_two(
        Input::unfiltered(),
        Input::unfiltered(),
        move |_, w, u, at| Jet::from_grad(u.sym_grad() * (2.0 * in_cells(at, shear_rate(w)))),
    );
    // An outflow holds `ν ∂u/∂n - p n`, where the symmetric form would hold the whole traction.
    let outflow = Term::reading_two(
        Input::unfiltered(),
        Input::unfiltered(),
        move |_, w, u, at| {
            let transposed = u.grad.transpose() * at.normal - at.normal * u.div();
            Jet::from_value(transposed * -on_outflows(at, shear_rate(w)))
        },
    );
    let term = stress
        .plus(outflow.on_outflows())
        .named("variable viscosity");
    nowhere_negative(term, "viscosity", move |at| sampled(at, 1.0))
}

/// The power law `ν = K γ̇ⁿ⁻¹`, with `γ̇` replaced by `√(γ̇² + least_rate²)`.
///
/// At `γ̇ = 0` the law itself gives no viscosity, or an infinite one. So take a `least_rate` above zero,
/// such as 1e-6 of the shear rate at the walls. Set the model's own viscosity to zero.
pub fn power_law<const D: usize>(consistency: f64, index: f64, least_rate: f64) -> Term<D> {
    let law = move |_, rate: f64| consistency * rate.hypot(least_rate).powf(index - 1.0);
    let term = viscosity(law).named("power law");
    let term = Term::from_spaces(move |_| {
        let above_zero = "a finite number above zero";
        require("power-law index", index, index > 0.0, above_zero)?;
        require(
            "least shear rate",
            least_rate,
            least_rate > 0.0 || index >= 1.0,
            above_zero,
        )?;
        Ok(term.clone())
    });
    checked(
        term,
        [
            ("consistency", consistency),
            ("least shear rate", least_rate),
        ],
    )
}

/// Carreau's law `ν = ν∞ + (ν₀ - ν∞) (1 + λ²γ̇²)^((n-1)/2)`. Set the model's own viscosity to zero.
pub fn carreau<const D: usize>(at_rest: f64, at_high_shear: f64, time: f64, index: f64) -> Term<D> {
    let law = move |_, rate: f64| {
        at_high_shear + (at_rest - at_high_shear) * (time * rate).hypot(1.0).powf(index - 1.0)
    };
    let numbers = [
        ("viscosity at rest", at_rest),
        ("viscosity at high shear", at_high_shear),
        ("relaxation time", time),
        ("power-law index", index),
    ];
    checked(viscosity(law).named("Carreau"), numbers)
}

/// Smagorinsky's eddy viscosity `ν = (C h)² γ̇`.
///
/// `h` is the spacing of the nodes, `(d! |K|)^(1/d) / k` for a cell `K` and the order `k` (1 for MINI).
/// On a grid of squares or cubes that is their side over the order.
pub fn smagorinsky<const D: usize>(constant: f64) -> Term<D> {
    let term = Term::from_spaces(move |spaces| {
        let mesh = spaces.mesh();
        let nodes = spaces.velocity().element().nodes().to_vec();
        let on_first_edge = |node: &&Vector<D>| (1..D).all(|axis| node[axis] == 0.0);
        let order = nodes.iter().filter(on_first_edge).count().max(2) - 1;
        let simplices_in_cube: usize = (1..=D).product();
        let mut squared_lengths = Vec::new();
        for cell in 0..mesh.cell_count() {
            let side = (simplices_in_cube as f64 * mesh.cell_measure(cell)).powf(1.0 / D as f64);
            squared_lengths.push((constant * side / order as f64).powi(2));
        }
        Ok(viscosity(move |at, rate| {
            squared_lengths[at.point.cell] * rate
        }))
    });
    checked(
        term.named("Smagorinsky"),
        [("Smagorinsky constant", constant)],
    )
}

/// Convection in the form `(2 D(u) u + (div u) u, v)`, which keeps energy, momentum and angular momentum.
///
/// It replaces the model's convection, and keeps them only if it stays implicit, under the midpoint
/// rule. See Charnyi, Heister, Olshanskii and Rebholz, J. Comput. Phys. 337 (2017).
///
/// Under a filter it reads the carrier alone, which is a model of its own: NS-α has `Convection::Momentum`.
pub fn emac<const D: usize>() -> Term<D> {
    let in_cells = Term::reading(Input::carrier(), |_, u: VelocityJet<D>, _| {
        Jet::from_value(u.sym_grad() * u.value * 2.0 + u.value * u.div())
    });
    let on_boundaries = Term::from_spaces(|spaces| {
        let term = Term::reading(Input::carrier(), |_, u: VelocityJet<D>, at| {
            Jet::from_value(at.normal * (-0.5 * u.value.dot(u.value)))
        });
        Ok(term.degree(3 * spaces.velocity().degree()))
    });
    in_cells
        .plus(on_boundaries.on_open_boundaries())
        .convection(-1.0)
        .named("convection")
}

/// The weights of van Cittert's deconvolution `Σₙ₌₀ᴺ (I - G)ⁿ`, for a builder's `deconvolution`.
///
/// The carrier is then `V` to the order `2N + 2` in `α`, at the cost of `N` more solves with the filter `G`.
/// NS-α then keeps `(V, W) / 2` for that carrier `W`, and no longer a state's `energy`.
pub fn van_cittert(order: u8) -> Vec<f64> {
    // The sum is `(I - (I - G)ᴺ⁺¹) / G`, so the weights are binomial coefficients.
    let mut weights = Vec::new();
    let mut weight = -1.0;
    for power in 0..=order {
        weight *= -(f64::from(order - power) + 1.0) / (f64::from(power) + 1.0);
        weights.push(weight.round());
    }
    weights
}

/// A uniform force along `direction`, as strong as it must be for the flux through `section` to be `rate(t)`.
///
/// It drives a periodic channel, with one of the periodic sides as the section. Each facet counts toward
/// the side that `direction` points to. `state.multiplier("flow rate")` is the force per unit mass.
pub fn flow_rate<const D: usize>(
    section: impl Into<Boundary>,
    direction: impl Into<Vector<D>>,
    rate: impl Fn(f64) -> f64 + Send + Sync + 'static,
) -> Term<D> {
    let direction: Vector<D> = direction.into();
    let length = direction.norm();
    let force = Term::force(move |_, _| direction / length);
    let flux = Term::force(move |_, at: At<D>| at.normal * at.normal.dot(direction).signum());
    let term = Term::holding(force, flux.on_facets(section), rate).named("flow rate");
    Term::from_spaces(move |_| {
        require(
            "direction of the flow rate",
            length,
            length > 0.0,
            "a finite vector that is not zero",
        )?;
        Ok(term.clone())
    })
}

/// `γ̇ = √(2 D:D)`.
#[inline(always)]
fn shear_rate<const D: usize>(u: VelocityJet<D>) -> f64 {
    let strain = u.sym_grad();
    (2.0 * strain.dot(strain)).sqrt()
}

/// The term, if none of the numbers is negative.
fn checked<const D: usize, const N: usize>(
    term: Term<D>,
    numbers: [(&'static str, f64); N],
) -> Term<D> {
    Term::from_spaces(move |_| {
        for (name, value) in numbers {
            require(name, value, value >= 0.0, "a finite number, zero or above")?;
        }
        Ok(term.clone())
    })
}

/// The term, unless a coefficient is negative at some quadrature point.
fn nowhere_negative<const D: usize>(
    term: Term<D>,
    name: &'static str,
    coefficient: impl Fn(At<D>) -> f64 + Send + Sync + 'static,
) -> Term<D> {
    Term::from_spaces(move |spaces| {
        let negative =
            Field::zero(spaces.velocity()).integrate(|_, at| f64::from(coefficient(at) < 0.0))?;
        if negative == 0.0 {
            return Ok(term.clone());
        }
        let share = 100.0 * negative / spaces.mesh().measure();
        let problem = format!("it is negative in {share:.1}% of the fluid; give zero or above");
        Err(Error::InvalidParameter { name, problem })
    })
}

fn require(name: &'static str, value: f64, is_in_range: bool, wanted: &str) -> Result<()> {
    if is_in_range && value.is_finite() {
        return Ok(());
    }
    let problem = format!("got {value}; give {wanted}");
    Err(Error::InvalidParameter { name, problem })
}
