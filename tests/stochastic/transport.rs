//! Transport and Lie transport noise.

use crate::box_case::vortex;
use crate::cases::{advance, assert_refused, distance, motions, paths, spaces, torus};
use crate::periodic_case::vortices;
use approx::assert_abs_diff_eq;
use eddyfem::flow::SolveMethod;
use eddyfem::prelude::*;
use std::f64::consts::TAU;

type Kind = fn(&Process<2>, f64) -> Term<2>;
const KINDS: [Kind; 2] = [Term::transport_noise, Term::lie_transport_noise];
const SHIFTS: [[f64; 2]; 2] = [[0.2, 0.05], [-0.05, 0.15]];

fn constant_modes() -> Process<2> {
    Process::vector(QWiener::from_modes(2, |j, _| Vector(SHIFTS[j])))
}

/// `Σ ξⱼ βⱼ`, on a path that takes one step to `time`.
fn shift(path: &BrownianPath, time: f64) -> Result<Vector<2>> {
    let [first, second] = motions(path, time)?;
    Ok(Vector(SHIFTS[0]) * first + Vector(SHIFTS[1]) * second)
}

fn check_energy<const D: usize>(n: usize, strength: f64) -> Result<SolveMethod> {
    let process = Process::vector(QWiener::sine_modes(2));
    let model = LansAlpha::builder(&spaces::<D>(n, 2))
        .viscosity(0.0)
        .no_slip(Boundary::All)
        .initial_velocity(vortex)
        .term(Term::transport_noise(&process, strength))
        .scheme(LansScheme::Midpoint)
        .silence(WarningKind::GridNoise)
        .time_step(0.01)
        .build()?;
    let mut run = model.start(&paths(1, 3))?;
    let energy = run.state(0)?.energy();
    advance(&mut run, 5)?;
    for path in 0..3 {
        let state = run.state(path)?;
        assert_abs_diff_eq!(state.energy(), energy, epsilon = 1e-9 * energy);
        let budget = state.energy_budget()?;
        assert!(budget.power("transport noise").unwrap().abs() < 1e-10);
        assert!(budget.imbalance().abs() < 1e-7, "{budget:?}");
    }
    let gap = run
        .state(0)?
        .velocity()
        .plus_scaled(-1.0, run.state(1)?.velocity())?;
    assert!(gap.l2_norm()? > 0.05);
    Ok(run.report().unwrap().method)
}

#[test]
fn transport_noise_keeps_the_energy_of_every_path_under_each_method() -> Result<()> {
    assert_eq!(check_energy::<2>(6, 0.05)?, SolveMethod::FixedPoint);
    assert_eq!(check_energy::<2>(6, 0.6)?, SolveMethod::Accelerated);
    assert!(check_energy::<2>(6, 20.0)? >= SolveMethod::NewtonKrylov);
    check_energy::<3>(3, 0.5).map(drop)
}

#[test]
fn constant_modes_shift_the_flow_at_strong_order_one() -> Result<()> {
    const END: f64 = 0.125;
    for (kind, alpha) in [(0, 0.0), (0, 0.1), (1, 0.0), (1, 0.1)] {
        let model = |step| {
            LansAlpha::builder(&spaces(8, 4))
                .viscosity(0.01)
                .alpha(alpha)
                .periodic("left", "right")
                .periodic("bottom", "top")
                .initial_velocity(vortices)
                .term(KINDS[kind](&constant_modes(), 2.0))
                .scheme(LansScheme::Midpoint)
                .tolerance(1e-7)
                .time_step(step)
                .build()
        };
        let decay = (-2.0 * TAU * TAU * 0.01 * END).exp();
        let study = Convergence::new("k", &[END / 8.0, END / 64.0], model)?.paths(16);
        let report = study.against_exact(END, |state, path| {
            let shift = shift(path, END)? * 2.0;
            Ok((
                state.velocity().l2_error(|x| vortices(x - shift) * decay)?,
                0.0,
            ))
        })?;
        assert_abs_diff_eq!(report.strong.order.unwrap().value, 1.0, epsilon = 0.2);
        assert!(report.strong.errors[1] < 0.01, "{report:?}");
    }
    Ok(())
}

#[test]
fn the_pressure_and_a_scalar_are_shifted_too() -> Result<()> {
    let step = 1e-4;
    let wave = |x: Vector<2>| (TAU * x[0]).cos() * (TAU * x[1]).cos();
    for kind in KINDS {
        let process = constant_modes();
        // The scalar is the stream function, which the flow itself does not move.
        let scalar = Scalar::new("T")
            .diffusivity(0.0)
            .initial(move |x| 300.0 + wave(x));
        let model = torus(6, 4)
            .viscosity(0.0)
            .initial_velocity(vortices)
            .term(kind(&process, 1.0))
            .scalar(scalar.transport_noise(&process, 1.0))
            .time_step(step)
            .build()?;
        let path = BrownianPath::replay(vec![vec![2.0, -1.0]; 10]);
        let state = model.solve_path(&path, 10.0 * step)?;
        let shift = shift(&path.coarsened(10)?, 10.0 * step)?;
        assert!(state.scalar("T")?.l2_error(|x| 300.0 + wave(x - shift))? < 1e-3);
        assert!(state.scalar("T")?.l2_error(|x| 300.0 + wave(x))? > 0.1);
        // That of the middle of the last step. The potential of the Lie form is a hundred times as large.
        let pressure = |x: Vector<2>| {
            let [x, y] = ((x - shift * 0.95) * (2.0 * TAU)).0;
            -0.25 * (x.cos() + y.cos())
        };
        let error = state.pressure()?.l2_error(pressure)?;
        assert!(error < 0.1, "{error}");
    }
    Ok(())
}

#[test]
fn a_short_step_leaves_no_part_of_the_lie_potential_in_the_pressure() -> Result<()> {
    let pressure = |kind: Kind| {
        let model = torus(16, 2)
            .initial_velocity(vortices)
            .term(kind(&constant_modes(), 1.0));
        let path = BrownianPath::replay(vec![vec![1.0, 0.0]]);
        model
            .time_step(1e-4)
            .build()?
            .solve_path(&path, 1e-4)?
            .pressure()
    };
    // The pressure is 0.25, and the error of the potential's interpolant 0.2.
    assert!(distance(&pressure(KINDS[0])?, &pressure(KINDS[1])?) < 2e-3);
    Ok(())
}

#[test]
fn a_uniform_stream_passes_an_outflow_undisturbed() -> Result<()> {
    for kind in KINDS {
        let process = Process::vector(QWiener::from_modes(1, |_, _| Vector([0.3, 0.0])));
        let model = NavierStokes::builder(&spaces(3, 2))
            .viscosity(0.1)
            .velocity("left", |_, _| [1.0, 0.0])
            .slip(["top", "bottom"])
            .outflow("right")
            .initial_velocity(|_| [1.0, 0.0])
            .term(kind(&process, 1.0))
            .time_step(0.01)
            .build()?;
        let state = model.solve_path(&BrownianPath::new(0, 0), 0.03)?;
        assert!(state.velocity().l2_error(|_| [1.0, 0.0])? < 1e-9);
        assert!(state.pressure()?.l2_norm()? < 1e-7);
        for side in ["left", "right", "top"] {
            assert!(
                state.force(side)?.norm() < 1e-7,
                "{side}: {:?}",
                state.force(side)
            );
        }
    }
    Ok(())
}

#[test]
fn a_scheme_that_would_give_another_drift_is_refused() {
    let noise = || Term::transport_noise(&constant_modes(), 1.0);
    let builder = || torus(3, 2).term(noise());
    assert_refused(builder().integrator(BackwardEuler).build(), "midpoint");
    assert_refused(builder().integrator(Bdf2).build(), "Stratonovich");
    assert_refused(builder().integrator(Bdf3).build(), "Stratonovich");
    assert_refused(
        builder().treatment(Treatment::Characteristics).build(),
        "Stratonovich",
    );
    for scheme in [LansScheme::Lagged, LansScheme::Implicit] {
        let builder = LansAlpha::builder(&spaces(3, 2))
            .viscosity(0.1)
            .no_slip(Boundary::All);
        assert_refused(
            builder.term(noise()).scheme(scheme).time_step(0.1).build(),
            "Midpoint",
        );
    }
    assert_refused(
        torus(3, 2).term(noise().timing(Timing::Explicit)).build(),
        "timing",
    );
}
