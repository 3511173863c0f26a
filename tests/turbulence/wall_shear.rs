//! The shear stress on flat and curved walls.

use crate::cases::{
    DENSITY, VISCOSITY, annulus, channel, circular_couette, couette, fluid, poiseuille, rotation,
    stream,
};
use crate::{
    FORMS, P2, PAIRS, Pair, assert_near, assert_near_vector, assert_refused, steady_state, vector,
};
use eddyfem::flow::FlowState;
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::prelude::*;
use std::f64::consts::PI;

const MU: f64 = DENSITY * VISCOSITY;

/// For a wall of unit area at this height, along which the stream has this shear stress.
#[track_caller]
fn assert_uniform<const D: usize>(state: &FlowState<D>, wall: &str, height: f64, stress: f64) {
    let shear = state.wall_shear(wall).unwrap();
    let exact = stream() * stress;
    assert_near(1e-13, shear.area, 1.0);
    assert_near_vector(1e-9, shear.force, exact);
    assert_near(1e-9, shear.mean_magnitude, stress.abs());
    let friction_velocity = shear.friction_velocity().unwrap();
    assert_near(1e-9, friction_velocity.powi(2), stress.abs() / DENSITY);
    for along in [0.0, 0.37, 1.0] {
        let value = shear.stress.value_at(vector([along, height, 0.8]));
        assert_near_vector(1e-9, value.unwrap(), exact);
    }
}

fn check_channels<const D: usize>() -> Result<()> {
    for pair in PAIRS {
        let spaces = pair.on_unit_box::<D>(2)?;
        for form in FORMS {
            let state = steady_state(couette(&spaces).viscous_form(form))?;
            assert_uniform(&state, "bottom", 0.0, 2.0 * MU);
            assert_uniform(&state, "top", 1.0, -2.0 * MU);
        }
        // The periodic sides are left out.
        let state = steady_state(poiseuille(&spaces))?;
        let both = state.wall_shear(Boundary::All)?;
        assert_near(1e-13, both.area, 2.0);
        assert_near_vector(1e-9, both.mean(), stream() * (4.0 * MU));
        if pair != Pair::Mini {
            assert_uniform(&state, "bottom", 0.0, 4.0 * MU);
        }
    }
    Ok(())
}

#[test]
fn couette_and_poiseuille_flow_have_their_exact_shear() -> Result<()> {
    check_channels::<2>()?;
    check_channels::<3>()
}

#[test]
fn it_is_exact_up_to_an_inflow_and_an_outflow() -> Result<()> {
    let builder = fluid(&P2.on_unit_box::<2>(3)?)
        .velocity("left", |_, x| [4.0 * x[1] * (1.0 - x[1]), 0.0])
        .no_slip(["bottom", "top"])
        .pressure("right", |_, _| 50.0);
    assert_uniform(&steady_state(builder)?, "top", 1.0, 4.0 * MU);
    Ok(())
}

#[test]
fn it_holds_an_added_viscosity_and_the_friction_of_a_slip_wall() -> Result<()> {
    let spaces = P2.on_unit_box::<2>(3)?;
    let thickened = couette(&spaces).term(terms::viscosity(|_, rate| 0.1 * rate));
    let stress = DENSITY * (VISCOSITY + 0.2) * 2.0;
    assert_uniform(&steady_state(thickened)?, "bottom", 0.0, stress);

    // A slip length of 1 halves the shear rate.
    let friction = terms::navier_friction("bottom", VISCOSITY);
    let slipping = steady_state(couette(&spaces).slip("bottom").term(friction))?;
    assert_uniform(&slipping, "bottom", 0.0, MU);
    let free = steady_state(poiseuille(&spaces).slip("top"))?;
    assert_uniform(&free, "top", 1.0, 0.0);
    Ok(())
}

#[test]
fn a_thin_wall_has_the_mean_of_its_sides() -> Result<()> {
    let mesh = Mesher::new()
        .boundary(Curve::polyline([[0.0, 0.0], [1.0, 0.0]]).group(1, "bottom"))
        .boundary(Curve::polyline([[1.0, 0.0], [1.0, 0.25], [1.0, 1.0]]).group(2, "right"))
        .boundary(Curve::polyline([[1.0, 1.0], [0.0, 1.0]]).group(3, "top"))
        .boundary(Curve::polyline([[0.0, 1.0], [0.0, 0.25], [0.0, 0.0]]).group(4, "left"))
        .interior(Curve::polyline([[0.0, 0.25], [1.0, 0.25]]).group(5, "plate"))
        .periodic("left", "right")
        .max_size(0.2)
        .build()?;
    let spaces = P2.on(&mesh)?;
    let shear = steady_state(poiseuille(&spaces).no_slip("plate"))?.wall_shear("plate")?;
    // The two channels give it `μ` and `3μ`.
    assert_near(1e-13, shear.area, 2.0);
    assert_near_vector(1e-9, shear.force, stream() * (4.0 * MU));
    assert_near(1e-9, shear.stress.value_at([0.3, 0.25])?[0], 2.0 * MU);

    let outcome = steady_state(poiseuille(&spaces))?.wall_shear("plate");
    assert_refused(outcome, "InvalidParameter", "make them a wall");
    Ok(())
}

#[test]
fn a_pressure_gives_no_shear_at_corners() -> Result<()> {
    let at_rest = fluid(&P2.on_unit_box::<3>(2)?)
        .no_slip(Boundary::All)
        .forcing(|_, _| [3.0, -10.0, 1.0]);
    let shear = steady_state(at_rest)?.wall_shear(Boundary::All)?;
    assert_near(1e-10, shear.mean_magnitude, 0.0);
    assert_near(1e-5, shear.friction_velocity()?, 0.0);
    Ok(())
}

#[test]
fn a_decaying_wave_has_its_shear_under_both_schemes() -> Result<()> {
    let spaces = Pair::TaylorHood(3).on_unit_box::<2>(4)?;
    for builder in [channel(&spaces), channel(&spaces).pressure_correction()] {
        let builder = builder.initial_velocity(|x| [(PI * x[1]).sin(), 0.0]);
        let mut run = builder.time_step(0.005).build()?.start()?;
        for end in [0.0, 0.1] {
            run.run_until(end, |_| Ok(Progress::Continue))?;
            let exact = MU * PI * (-VISCOSITY * PI * PI * end).exp();
            let mean = run.state()?.wall_shear("bottom")?.mean();
            assert_near(1e-3, mean[0] / exact, 1.0);
        }
    }
    Ok(())
}

#[test]
fn under_noise_the_walls_take_what_the_fluid_does_not_keep() -> Result<()> {
    let mut run = channel(&P2.on_unit_box::<2>(3)?)
        .noise(QWiener::scalar_brownian(), |_, _, _, dw| [dw[0], 0.0])
        .time_step(0.04)
        .build()?
        .start_paths(&[BrownianPath::replay(vec![vec![1.5]])])?;
    run.step()?;
    let state = run.state()?;
    let kept = state.velocity().mean()?[0];
    let shear = state.wall_shear(["bottom", "top"])?;
    assert_near(1e-9, 0.04 * shear.force[0], DENSITY * (1.5 * 0.2 - kept));
    Ok(())
}

/// The relative errors on the inner cylinder: the greatest at the nodes, and that of the mean size.
fn errors_on_cylinder<const D: usize>(spaces: &FlowSpaces<D>) -> Result<[f64; 2]> {
    let shear = steady_state(circular_couette(spaces))?.wall_shear("inner")?;
    let size = 8.0 * MU / 3.0;
    let mut greatest: f64 = 0.0;
    for (node, &x) in spaces.velocity().nodes().iter().enumerate() {
        if (x[0].hypot(x[1]) - 0.5).abs() < 1e-3 {
            let error = shear.stress.node_value(node) / size + rotation(x) * 2.0;
            greatest = greatest.max(error.norm());
        }
    }
    assert_refused(shear.friction_velocity(), "InvalidParameter", "cancel");
    Ok([greatest, (shear.mean_magnitude / size - 1.0).abs()])
}

#[test]
fn the_shear_on_a_rotating_cylinder_converges() -> Result<()> {
    for pair in PAIRS {
        let coarse = errors_on_cylinder(&pair.on(&annulus(0.1)?)?)?;
        let fine = errors_on_cylinder(&pair.on(&annulus(0.05)?)?)?;
        let bounds = match pair {
            Pair::TaylorHood(_) => [1e-3, 1e-5],
            Pair::Mini => [1e-2, 2e-3],
            Pair::ScottVogelius => [4e-2, 1e-4],
        };
        for i in 0..2 {
            assert_near(bounds[i], fine[i], 0.0);
            assert_near(coarse[i] / 3.0, fine[i], 0.0);
        }
    }
    let layer = annulus(0.15)?.extruded(&[0.0, 0.1, 0.2])?;
    let [at_nodes, of_mean] = errors_on_cylinder(&P2.on(&layer)?)?;
    assert_near(5e-2, at_nodes, 0.0);
    assert_near(2e-3, of_mean, 0.0);
    Ok(())
}

#[test]
fn what_is_no_wall_is_refused() -> Result<()> {
    let state = steady_state(couette(&P2.on_unit_box::<2>(2)?))?;
    assert_refused(state.wall_shear("lid"), "UnknownGroup", "bottom");
    assert_refused(state.wall_shear("left"), "InvalidParameter", "walls only");
    for no_wall in [Boundary::from(["left", "right"]), Boundary::Untagged] {
        assert_refused(state.wall_shear(no_wall), "InvalidParameter", "walls only");
    }
    let opposed = state.wall_shear(["bottom", "top"])?.friction_velocity();
    assert_refused(opposed, "InvalidParameter", "mean_magnitude");
    Ok(())
}
