//! Viscosities that depend on the place or on the shear rate.

use crate::cases::{
    Builder, WALLS, bend, bend_box, bend_convection, cavity, channel, strip, viscosity_of_height,
};
use crate::{assert_below, assert_order, assert_within, distance, profile_error, simulate, steady};
use eddyfem::prelude::*;

const INDICES: [f64; 4] = [0.3, 0.5, 1.5, 2.5];

#[test]
fn a_viscosity_that_grows_with_height_bends_couette_flow() -> Result<()> {
    // With the model's own, `ν = 2 + y`. The stress `ν u'` is 1 throughout.
    let exact = |y: f64| (2.0 + y).ln();
    let mut errors = [0.0; 2];
    for (error, rows) in errors.iter_mut().zip([8, 16]) {
        let model = channel(rows)?
            .viscosity(0.5)
            .velocity("top", |_, _| [3_f64.ln(), 0.0])
            .term(viscosity_of_height(|y| 1.5 + y));
        let flow = steady(model)?;
        *error = profile_error(&flow, &exact)?;
        assert_within(1e-4, flow.force("bottom")?[0], 1.0);
        assert_within(1e-4, flow.force("top")?[0], -1.0);
    }
    assert_order(errors, 3.0);
    Ok(())
}

#[test]
fn a_uniform_added_viscosity_steps_as_the_models_own() -> Result<()> {
    let model = || -> Result<_> {
        let open = cavity(4)?.outflow("right");
        Ok(open.viscous_form(Viscous::Symmetric))
    };
    let own = simulate(model()?.viscosity(0.3), 0.4, 4)?;
    for timing in [Timing::Implicit, Timing::Linearised] {
        let term = viscosity_of_height(|_| 0.2).timing(timing);
        let added = simulate(model()?.viscosity(0.1).term(term), 0.4, 4)?;
        assert_below(distance(added.velocity(), own.velocity())?, 1e-8);
        for wall in ["bottom", "top", "left", "right"] {
            assert_below((added.force(wall)? - own.force(wall)?).norm(), 1e-7);
        }
    }
    Ok(())
}

/// A fluid of density 2 and consistency 0.5.
fn power_law(model: Builder, index: f64) -> Builder {
    let term = terms::power_law(0.5, index, 1e-6);
    model.fluid(2.0, 0.0).term(term)
}

/// Its relative error in a channel, under the pressure gradient 0.75.
fn power_law_error(flow: &eddyfem::flow::FlowState<2>, n: f64) -> Result<f64> {
    let peak = n / (n + 1.0) * 1.5_f64.powf(1.0 / n);
    Ok(profile_error(flow, &|y| peak * (1.0 - y.abs().powf(1.0 + 1.0 / n)))? / peak)
}

fn driven(rows: usize, index: f64) -> Result<Builder> {
    Ok(power_law(channel(rows)?, index).forcing(|_, _| [0.75, 0.0]))
}

#[test]
fn a_power_law_fluid_has_its_profile_forces_and_stress() -> Result<()> {
    for index in INDICES {
        let coarse = steady(driven(8, index)?)?;
        let flow = steady(driven(16, index)?)?;
        let errors = [
            power_law_error(&coarse, index)?,
            power_law_error(&flow, index)?,
        ];
        // The kink `|y|^(1 + 1/n)` on the axis limits the order.
        assert_order(errors, (1.5 + 1.0 / index).min(3.0));
        assert_below(errors[1], 2e-3);
        let force = flow.force("bottom")? + flow.force("top")?;
        assert_below((force - Vector([3.0, 0.0])).norm(), 1e-7);
        assert_within(1e-2, flow.stress_at([0.4, 0.65])?[0][1], -1.5 * 0.65);
    }
    Ok(())
}

#[test]
fn a_power_law_fluid_settles_from_rest() -> Result<()> {
    for index in INDICES {
        let settled = simulate(driven(8, index)?.integrator(BackwardEuler), 200.0, 20)?;
        assert_below(power_law_error(&settled, index)?, 1e-2);
        let flow = steady(driven(8, index)?)?;
        assert_below(distance(settled.velocity(), flow.velocity())?, 1e-6);
    }
    Ok(())
}

#[test]
fn a_shear_thinning_fluid_comes_to_rest_without_an_alarm() -> Result<()> {
    // Below the index 1 it stops in a finite time, here before `t = 2`.
    for index in [0.3, 0.5] {
        let model = channel(8)?
            .viscosity(0.0)
            .initial_velocity(|x| [1.0 - x[1] * x[1], 0.0])
            .on_warning(|warning| panic!("{warning:?}"))
            .term(terms::power_law(1.0, index, 1e-6));
        assert_below(simulate(model, 4.0, 40)?.energy(), 1e-12);
    }
    Ok(())
}

#[test]
fn an_outflow_leaves_a_power_law_profile_alone() -> Result<()> {
    for index in INDICES {
        let open = strip(16)?.no_slip(WALLS).outflow("right");
        let flow = steady(power_law(open.pressure("left", |_, _| 0.75), index))?;
        assert_below(power_law_error(&flow, index)?, 3e-3);
        assert_below(flow.pressure()?.l2_error(|x| 0.75 * (1.0 - x[0]))?, 1e-2);
        assert_within(1e-2, flow.force("top")?[0], 1.5);
    }
    Ok(())
}

/// The error of the flow that is forced to be [`bend`], for a `law` that gives `ν` and `dν/dγ̇`.
fn bend_error(
    model: Builder,
    law: impl Fn(f64) -> [f64; 2] + Send + Sync + 'static,
) -> Result<f64> {
    let force = move |_, p: Vector<2>| {
        let [x, y] = p.0;
        let rate = 2.0 * (2.0 * x).hypot(y);
        let [viscosity, slope] = law(rate);
        let strain_on_rate_gradient = Vector([32.0 * x * x - 4.0 * y * y, -24.0 * x * y]) / rate;
        bend_convection(p) - (Vector([viscosity, 0.0]) + strain_on_rate_gradient * slope) * 2.0
    };
    steady(model.forcing(force))?.velocity().l2_error(bend)
}

#[test]
fn carreaus_law_gives_a_manufactured_flow() -> Result<()> {
    let law = |rate: f64| {
        let base = 1.0 + 0.09 * rate * rate;
        [
            0.1 + 1.9 * base.powf(-0.3),
            1.9 * -0.3 * base.powf(-1.3) * 0.18 * rate,
        ]
    };
    let term = terms::carreau(2.0, 0.1, 0.3, 0.4);
    assert_below(
        bend_error(bend_box(4, 2)?.viscosity(0.0).term(term), law)?,
        1e-8,
    );
    Ok(())
}

#[test]
fn smagorinskys_viscosity_gives_a_manufactured_flow() -> Result<()> {
    for order in [2, 3] {
        let square = (2.0 * 0.25 / order as f64).powi(2);
        let model = bend_box(4, order)?.viscosity(0.1);
        let law = move |rate| [0.1 + square * rate, square];
        assert_below(bend_error(model.term(terms::smagorinsky(2.0)), law)?, 1e-8);
    }
    Ok(())
}

#[test]
fn smagorinskys_length_is_the_spacing_of_the_nodes() -> Result<()> {
    fn check<const D: usize>() -> Result<()> {
        let mesh = SimplexMesh::grid([0.0; D], [1.0; D], [2; D])?;
        let pairs = [FlowSpaces::taylor_hood(&mesh, 2)?, FlowSpaces::mini(&mesh)?];
        for (spaces, spacing) in pairs.iter().zip([0.25_f64, 0.5]) {
            let model = NavierStokes::builder(spaces)
                .viscosity(0.1)
                .velocity(Boundary::All, |_, x| Vector::unit(0) * (3.0 * x[1]))
                .term(terms::smagorinsky(0.4));
            let stress = steady(model)?.stress_at([0.3; D])?[0][1];
            assert_within(1e-8, stress, 3.0 * (0.1 + 3.0 * (0.4 * spacing).powi(2)));
        }
        Ok(())
    }
    check::<2>()?;
    check::<3>()
}
