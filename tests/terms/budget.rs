//! Added terms in the energy budget.

use crate::cases::{
    Builder, WALLS, channel, flux_of, forchheimer, linear_drag, porous, strip, viscosity_of_height,
};
use crate::{assert_below, assert_within, simulate, steady};
use eddyfem::prelude::*;

/// A channel with a slip wall below, a moving one above, and a force that stirs it.
fn stirred() -> Result<Builder> {
    Ok(strip(4)?
        .viscosity(0.2)
        .periodic("left", "right")
        .slip("bottom")
        .velocity("top", |_, _| [0.5, 0.0])
        .forcing(|t, x| [1.0 + t, 3.0 * (std::f64::consts::TAU * x[0]).sin()]))
}

#[test]
fn it_closes_with_each_term_and_names_it() -> Result<()> {
    let drag = || linear_drag(|t, x| 1.0 + t + x[1]);
    for (term, name) in [
        (terms::coriolis([0.0, 0.0, 1.0]), "Coriolis"),
        (porous(|x| 2.0 + x[1]), "porous drag"),
        (terms::navier_friction("bottom", 2.0), "wall friction"),
        (viscosity_of_height(|y| 1.5 + y), "variable viscosity"),
        (terms::power_law(0.3, 1.5, 1e-6), "power law"),
        (terms::carreau(0.3, 0.1, 1.0, 0.5), "Carreau"),
        (
            terms::smagorinsky(0.5).timing(Timing::Linearised),
            "Smagorinsky",
        ),
        (terms::emac(), "convection"),
        (flux_of(|t| 1.0 + t * t), "flow rate"),
        (forchheimer(2.0), "Forchheimer"),
        (drag().timing(Timing::Explicit), "term 1"),
    ] {
        let model = || Ok::<_, Error>(stirred()?.term(term.clone()));
        let flows = [
            steady(model()?)?,
            model()?.time_step(0.1).build()?.start()?.state()?,
            simulate(model()?, 0.3, 3)?,
            simulate(model()?.integrator(CrankNicolson), 0.3, 3)?,
            simulate(model()?.leray_alpha(0.2), 0.3, 3)?,
        ];
        for (case, flow) in flows.iter().enumerate() {
            let budget = flow.energy_budget()?;
            let size: f64 = budget.terms.iter().map(|term| term.1.abs()).sum();
            assert!(
                budget.power(name).is_some() && budget.imbalance().abs() <= 1e-8 * size,
                "{name}, case {case}: {budget:?} leaves {:e}",
                budget.imbalance()
            );
        }
    }
    Ok(())
}

#[test]
fn the_powers_in_poiseuille_flow_are_the_exact_integrals() -> Result<()> {
    // `u = 1 - y²`. The forcing cancels the two drags, and the flow rate drives against the viscosities.
    let model = channel(4)?
        .viscosity(0.5)
        .forcing(|_, x| {
            let u = 1.0 - x[1] * x[1];
            [3.0 * u + 2.0 * u * u, 0.0]
        })
        .term(porous(|_| 3.0))
        .term(forchheimer(2.0).degree(6))
        .term(viscosity_of_height(|_| 0.25))
        .term(flux_of(|_| 4.0 / 3.0));
    let budget = steady(model)?.energy_budget()?;
    for (name, exact) in [
        ("viscosity", -4.0 / 3.0),
        ("variable viscosity", -2.0 / 3.0),
        ("flow rate", 2.0),
        ("porous drag", -3.0 * 16.0 / 15.0),
        ("Forchheimer", -2.0 * 32.0 / 35.0),
    ] {
        // The forcing's rule is one degree short of its integrand.
        assert_within(1e-4, budget.power(name).unwrap_or(f64::NAN), exact);
    }
    Ok(())
}

#[test]
fn friction_takes_its_exact_power_and_rotation_none() -> Result<()> {
    let model = strip(4)?
        .viscosity(0.5)
        .slip(WALLS)
        .periodic("left", "right")
        .forcing(|_, _| [3.0, 0.0])
        .term(terms::navier_friction(WALLS, 2.0));
    let power = steady(model)?.energy_budget()?.power("wall friction");
    assert_within(1e-9, power.unwrap_or(f64::NAN), -2.0 * 2.0 * 1.5 * 1.5);

    let turned = stirred()?.term(terms::coriolis([0.0, 0.0, 1.0]));
    let power = steady(turned)?.energy_budget()?.power("Coriolis");
    assert_below(power.unwrap_or(f64::NAN), 1e-12);
    Ok(())
}
