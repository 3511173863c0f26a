//! Data for each path.

use crate::box_case::vortex;
use crate::cases::{advance, assert_refused, distance, paths, spaces, stream, torus};
use approx::assert_abs_diff_eq;
use eddyfem::flow::{FlowState, NavierStokesBuilder};
use eddyfem::prelude::*;
use std::f64::consts::TAU;

#[test]
fn a_shear_wave_with_a_random_viscosity_has_its_closed_form_mean() -> Result<()> {
    let (low, high, end) = (0.01, 0.05, 0.5);
    let model = torus(4, 3)
        .initial_velocity(|x| [(TAU * x[1]).sin(), 0.0])
        .path_data(move |draws| Ok(PathData::new().viscosity(draws.uniform(low, high))))
        .time_step(0.025)
        .build()?;
    let rate = TAU * TAU * end;
    let estimate = Ensemble::new(&model).paths(128).mean_at(end, |state| {
        let amplitude = 2.0
            * state
                .velocity()
                .integrate(|u, at| u.value[0] * (TAU * at.x[1]).sin())?;
        assert_eq!(
            state.viscosity(),
            state.path().unwrap().draws().uniform(low, high)
        );
        assert_abs_diff_eq!(amplitude, (-rate * state.viscosity()).exp(), epsilon = 2e-3);
        Ok(amplitude)
    })?;
    let exact = ((-rate * low).exp() - (-rate * high).exp()) / (rate * (high - low));
    assert_abs_diff_eq!(
        estimate.mean,
        exact,
        epsilon = 3.0 * estimate.standard_error
    );
    Ok(())
}

/// A heated channel whose every datum depends on `s`.
fn channel(s: f64, viscosity: f64) -> NavierStokesBuilder<2> {
    let scalar = Scalar::new("T")
        .diffusivity(0.1)
        .value("left", move |t, _| s + t)
        .source(move |_, x| s * x[0])
        .initial(move |x| s * x[1])
        .buoyancy([0.0, 1.0], 0.0);
    NavierStokes::builder(&spaces(3, 2))
        .viscosity(viscosity)
        .velocity("left", move |t, x| [(1.0 + s + t) * x[1], 0.0])
        .no_slip("bottom")
        .traction("top", move |_, _| [0.1 * (1.0 + s), 0.0])
        .pressure("right", move |_, x| (1.0 + s) * x[1])
        .initial_velocity(move |x| vortex(x) * s)
        .forcing(move |t, x| [1.0 + s * t, s * x[0]])
        .scalar(scalar)
        .grad_div(0.05)
        .ns_alpha(0.05)
        .silence(WarningKind::GridNoise)
}

/// What turns `channel(0, ..)` into `channel(s, viscosity)`.
fn channel_data(s: f64, viscosity: f64) -> PathData<2> {
    PathData::new()
        .viscosity(viscosity)
        .velocity("left", move |t, x| [(1.0 + s + t) * x[1], 0.0])
        .traction("top", move |_, _| [0.1 * (1.0 + s), 0.0])
        .pressure("right", move |_, x| (1.0 + s) * x[1])
        .initial_velocity(move |x| vortex(x) * s)
        .extra_forcing(move |t, x| [s * t, s * x[0]])
        .scalar_value("T", "left", move |t, _| s + t)
        .extra_source("T", move |_, x| s * x[0])
        .initial_scalar("T", move |x| s * x[1])
}

fn assert_same(ours: &FlowState<2>, theirs: &FlowState<2>) -> Result<()> {
    let figures = |state: &FlowState<2>| {
        let budget = state.energy_budget()?;
        Result::<_>::Ok([
            state.force("bottom")?[0],
            state.force("top")?[0],
            state.stress_at([0.4, 0.3])?[0][1],
            state.scalar_flux("T", "left")?,
            budget.power("viscosity").unwrap(),
            budget.power("forcing").unwrap(),
            budget.imbalance(),
        ])
    };
    assert!(distance(ours.velocity(), theirs.velocity()) < 1e-7);
    assert!(distance(ours.scalar("T")?, theirs.scalar("T")?) < 1e-7);
    for (ours, theirs) in figures(ours)?.into_iter().zip(figures(theirs)?) {
        assert_abs_diff_eq!(ours, theirs, epsilon = 1e-6 * (1.0 + theirs.abs()));
    }
    Ok(())
}

#[test]
fn each_path_of_a_block_is_the_run_of_a_model_with_its_data() -> Result<()> {
    // The viscosities are too far apart for one factor, and the long step defeats the plain iteration.
    let rows = [
        (0.5, 0.05),
        (0.0, 0.1),
        (1.0, 5.0),
        (-0.5, 0.02),
        (0.2, 40.0),
    ];
    let table: Vec<_> = rows.iter().map(|&(s, nu)| channel_data(s, nu)).collect();
    for step in [0.02, 0.4] {
        let model = channel(0.0, 0.1)
            .path_table(table.clone())
            .time_step(step)
            .build()?;
        let mut block = model.start_paths(&paths(0, 5))?;
        let start = block.clone();
        advance(&mut block, 3)?;
        for (path, &(s, viscosity)) in rows.iter().enumerate() {
            let mut alone = channel(s, viscosity).time_step(step).build()?.start()?;
            assert_same(&start.path_state(path)?, &alone.state()?)?;
            advance(&mut alone, 3)?;
            assert_same(&block.path_state(path)?, &alone.state()?)?;
        }
    }
    Ok(())
}

#[test]
fn blocks_of_random_viscosities_share_a_few_factors() -> Result<()> {
    let model = torus(6, 2)
        .initial_velocity(|x| [(TAU * x[1]).sin(), 0.0])
        .integrator(CrankNicolson)
        .path_data(|draws| Ok(PathData::new().viscosity(0.05 * (0.3 * draws.normal()).exp())))
        .build()?;
    let mut factorisations = 0;
    for block in paths(0, 128).chunks(8) {
        let mut run = model.start_paths(block)?;
        run.step()?;
        factorisations += run.report().unwrap().factorisations;
    }
    assert!(factorisations <= 2, "{factorisations}");
    Ok(())
}

#[test]
fn a_path_in_3d_keeps_its_own_lid_when_it_is_set() -> Result<()> {
    let lid = |speed: f64| move |t: f64, _| [speed + t, 0.0, 0.0];
    let model = LansAlpha::builder(&spaces::<3>(2, 2))
        .viscosity(0.1)
        .alpha(0.1)
        .no_slip(Boundary::All)
        .velocity("top", lid(0.0))
        .path_data(
            move |draws| Ok(PathData::new().velocity("top", lid(1.0 + draws.index() as f64))),
        )
        .time_step(0.01)
        .build()?;
    let mut run = model.start(&paths(0, 2))?;
    let at_rest = Field::zero(model.spaces().velocity());
    let centre = model.spaces().mesh().facets("top")?;
    let on_lid = |run: &eddyfem::flow::FlowRun<3>, path| {
        let state = run.path_state(path)?;
        let nodes = centre
            .iter()
            .flat_map(|&facet| at_rest.space().facet_nodes(facet));
        Result::<_>::Ok(
            nodes
                .map(|(node, _)| state.velocity().node_value(node)[0])
                .fold(0.0, f64::max),
        )
    };
    run.set_velocity(1, &at_rest)?;
    assert_abs_diff_eq!(on_lid(&run, 1)?, 2.0, epsilon = 1e-12);
    run.set_clock(0.5, 50)?;
    run.set_velocities(&[at_rest.clone(), at_rest.clone()])?;
    run.step()?;
    assert_abs_diff_eq!(on_lid(&run, 0)?, 1.51, epsilon = 1e-12);
    assert_abs_diff_eq!(on_lid(&run, 1)?, 2.51, epsilon = 1e-12);
    Ok(())
}

#[test]
fn data_that_does_not_fit_is_refused() -> Result<()> {
    let start = |data: PathData<2>| {
        channel(0.0, 0.1)
            .path_table(vec![data])
            .time_step(0.1)
            .build()?
            .start_paths(&paths(0, 1))
    };
    assert_refused(
        start(PathData::new().viscosity(-1.0)),
        "viscosity of a path",
    );
    assert_refused(
        start(PathData::new().velocity("bottom", |_, _| [1.0, 0.0])),
        "no such condition",
    );
    assert_refused(
        start(PathData::new().scalar_value("T", "top", |_, _| 1.0)),
        "no such condition",
    );
    assert_refused(start(PathData::new().initial_scalar("S", |_| 1.0)), "\"S\"");
    assert_refused(
        start(PathData::new().initial_velocity(|_| [f64::NAN; 2])),
        "of a path",
    );
    let model = stream([1.0, 0.0])
        .path_table(vec![PathData::new()])
        .build()?;
    assert_refused(model.start_paths(&paths(0, 2)), "path 1 needs one");
    assert_refused(model.start(), "start_paths");

    let closed = NavierStokes::builder(&spaces(3, 2))
        .viscosity(0.1)
        .no_slip(Boundary::All)
        .velocity("top", |_, _| [1.0, 0.0])
        .path_table(vec![PathData::new().velocity("top", |_, _| [0.0, 1.0])]);
    let outcome = closed.time_step(0.1).build()?.start_paths(&paths(0, 1));
    assert!(matches!(outcome, Err(Error::NetFlux { .. })), "{outcome:?}");
    Ok(())
}
