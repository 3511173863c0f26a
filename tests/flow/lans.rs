use crate::box_case::{self, BoxCase};
use crate::{assert_within, data, distance, table, taylor_hood};
use eddyfem::flow::{LansState, Regime};
use eddyfem::prelude::*;
use std::collections::HashMap;

fn check_row<const D: usize>(row: &HashMap<String, String>, solver: Backend) -> Result<()> {
    let number = |name: &str| row[name].parse::<f64>().unwrap();
    let strength = |name: &str| row.get(name).map_or(0.0, |_| number(name));
    let mesh = if row["mesh"].is_empty() {
        box_case::unit_box::<D>(number("n") as usize)?
    } else {
        eddyfem::io::read_mesh(data(&row["mesh"]))?
    };
    let [dt, nu, alpha, additive, multiplicative] =
        ["dt", "nu", "alpha", "additive", "multiplicative"].map(number);
    let model = BoxCase {
        dt,
        nu,
        alpha,
        modes: number("modes") as usize,
        additive,
        multiplicative,
    }
    .with_transport(&mesh, strength("transport"), strength("salt"))?
    .scheme(match row.get("scheme").map(String::as_str) {
        Some("implicit") => LansScheme::Implicit,
        Some("midpoint") => LansScheme::Midpoint,
        _ => LansScheme::Lagged,
    })
    .solver(solver)
    .build()?;
    let mut run = model.start(&[BrownianPath::read_normals(data(&row["normals"]))?])?;
    (0..number("steps") as usize).try_for_each(|_| run.step())?;
    let state = run.state(0)?;
    box_case::norms(&state)?
        .into_iter()
        .filter(|(name, _)| row.contains_key(*name))
        .for_each(|(name, value)| assert_within(1e-7, value, number(name)));
    let probe = Vector::from_fn(|axis| number(["probe_x", "probe_y", "probe_z"][axis]));
    assert!((box_case::probe(&state).unwrap() - probe).norm() < 1e-7 * probe.norm());
    Ok(())
}

fn check_reference(solver: Backend) {
    let mut rows = table("lans_box.csv");
    rows.extend(table("lans_schemes.csv"));
    assert_eq!(rows.len(), 12);
    rows.iter().for_each(|row| {
        if row["dim"] == "2" {
            check_row::<2>(row, solver)
        } else {
            check_row::<3>(row, solver)
        }
        .unwrap()
    });
}

#[test]
fn ldlt_matches_the_coupled_reference() {
    check_reference(Backend::Ldlt);
}

#[test]
fn lu_matches_the_coupled_reference() {
    check_reference(Backend::Lu);
}

#[test]
fn cg_matches_the_coupled_reference() {
    check_reference(Backend::Cg);
}

fn check_energy_identity<const D: usize>(n: usize, alpha: f64) -> Result<()> {
    let case = BoxCase {
        alpha,
        modes: 3,
        ..BoxCase::DEFAULT
    };
    let model = case.builder(&box_case::unit_box::<D>(n)?)?.build()?;
    let (space, paths) = (model.spaces().velocity(), [BrownianPath::new(5, 1)]);
    let noise = QWiener::sine_modes(case.modes).discretise(space)?;
    let norm = |u: &VectorField<D>| {
        u.l2_norm().unwrap().powi(2) + (alpha * u.h1_seminorm().unwrap()).powi(2)
    };
    let mut run = model.start(&paths)?;
    for (number, k) in [1e-3, 1e-3, 0.02, 0.007, 0.3, 1e-5, 2.0, 0.02]
        .into_iter()
        .enumerate()
    {
        let (before, t) = (run.state(0)?, run.time());
        run.step_by(k)?;
        let after = run.state(0)?;
        let (old, new) = (before.velocity(), after.velocity());
        let dissipation = new.h1_seminorm()?.powi(2)
            + (alpha * model.operators().laplacian(new)?.l2_norm()?).powi(2);
        let left = 0.5 * (norm(new) - norm(old) + norm(&new.plus_scaled(-1.0, old)?))
            + k * case.nu * dissipation;
        let dw = Field::new(space, noise.increments(&paths, number as u64, k)?)?;
        let push =
            |u, x, point| k * box_case::forcing(t, x, u) + case.intensity(u, dw.value_in(point));
        let right =
            new.integrate(|u, at| push(old.value_in(at.point), at.x, at.point).dot(u.value))?;
        assert!(
            (left - right).abs() < 1e-9 * norm(old),
            "step {number}: {left} against {right}"
        );
        assert_within(1e-9, after.energy(), 0.5 * norm(new));
    }
    Ok(())
}

#[test]
fn every_step_of_a_noisy_path_keeps_the_energy_identity() -> Result<()> {
    [0.0, 1e-4, 0.1, 1.0]
        .into_iter()
        .try_for_each(|alpha| check_energy_identity::<2>(8, alpha))?;
    check_energy_identity::<3>(3, 0.1)
}

#[test]
fn a_path_in_a_block_agrees_with_itself_alone() -> Result<()> {
    for dt in [0.005, 0.25] {
        let model = BoxCase {
            dt,
            nu: 1e-3,
            alpha: 0.02,
            ..BoxCase::DEFAULT
        }
        .builder(&box_case::unit_box::<2>(6)?)?
        .build()?;
        let paths: Vec<_> = (0..11).map(|index| BrownianPath::new(3, index)).collect();
        let (mut block, mut alone) = (model.start(&paths)?, model.start(&paths[9..10])?);
        (0..3).try_for_each(|_| block.step().and(alone.step()))?;
        let expected = alone.state(0)?;
        assert!(distance(block.state(9)?.velocity(), expected.velocity()) < 1e-8);
        assert!(distance(block.state(8)?.velocity(), expected.velocity()) > 1e-3);
    }
    Ok(())
}

#[test]
fn gradient_noise_goes_into_the_stochastic_pressure() -> Result<()> {
    // One step from rest under ∇(x² + y²) Δβ, with Δβ / k = 20.
    // On a uniform mesh the errors of the pressure would cancel.
    let spaces = FlowSpaces::taylor_hood(
        &box_case::unit_box::<2>(8)?.mapped(|x| x.map(|s| 0.5 * s * (1.0 + s)))?,
        2,
    )?;
    let kicked = |remove: bool| -> Result<LansState<2>> {
        let builder = LansAlpha::builder(&spaces)
            .viscosity(1e-3)
            .alpha(0.01)
            .no_slip(Boundary::All);
        let noisy = builder.noise(QWiener::scalar_brownian(), |_, x, _, dw| {
            2.0 * x.component_mul(dw)
        });
        let mut run = noisy
            .remove_noise_gradient(remove)
            .time_step(0.01)
            .build()?
            .start(&[BrownianPath::replay(vec![vec![2.0]])])?;
        run.step()?;
        run.state(0)
    };
    let (kept, removed) = (kicked(false)?, kicked(true)?);
    for state in [&kept, &removed] {
        assert!(
            state
                .stochastic_pressure()?
                .l2_error(|x| 20.0 * (x.dot(x) - 2.0 / 3.0))?
                < 0.2
        );
        assert!(state.regular_pressure()?.l2_norm()? < 2e-3);
        assert!(
            distance(
                &state.integrated_pressure().map(|p| p / 0.01)?,
                state.pressure()
            ) < 1e-12
        );
    }
    let speeds = [removed.velocity().l2_norm()?, kept.velocity().l2_norm()?];
    assert!(speeds[0] < 1e-12 && speeds[1] > 1e-6, "{speeds:?}");
    Ok(())
}

#[test]
fn the_stochastic_pressure_grows_as_the_step_shrinks_and_the_rest_does_not() -> Result<()> {
    let parts = |dt: f64| {
        let mut run = BoxCase {
            dt,
            ..BoxCase::DEFAULT
        }
        .builder(&box_case::unit_box::<2>(8)?)?
        .build()?
        .start(&[BrownianPath::new(1, 0)])?;
        run.step()?;
        Result::<_>::Ok([
            run.state(0)?.stochastic_pressure()?.l2_norm()?,
            run.state(0)?.regular_pressure()?.l2_norm()?,
        ])
    };
    let (long, short) = (parts(1e-4)?, parts(1e-6)?);
    assert_within(1e-8, short[0], 10.0 * long[0]);
    assert_within(0.02, short[1], long[1]);
    Ok(())
}

#[test]
fn it_takes_open_boundaries_and_other_pairs() -> Result<()> {
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [2.0, 1.0], [8, 6])?;
    for spaces in [
        FlowSpaces::taylor_hood(&mesh, 3)?,
        FlowSpaces::mini(&mesh)?,
        FlowSpaces::scott_vogelius(&mesh.refined_barycentric()?, 2)?,
    ] {
        // A uniform stream between slip walls is steady, with no physical pressure.
        let builder = LansAlpha::builder(&spaces)
            .viscosity(0.01)
            .alpha(0.1)
            .slip(["top", "bottom"])
            .outflow("right");
        let mut run = builder
            .velocity("left", |_, _| [1.0, 0.0])
            .initial_velocity(|_| [1.0, 0.0])
            .time_step(0.05)
            .build()?
            .start(&[BrownianPath::new(0, 0)])?;
        run.run_until(0.2, |_| Ok(Progress::Continue))?;
        let state = run.state(0)?;
        assert!(
            state.velocity().l2_error(|_| [1.0, 0.0])? < 1e-9
                && state.physical_pressure()?.l2_norm()? < 1e-8
        );
    }
    Ok(())
}

#[test]
fn regimes_follow_the_two_theorems() -> Result<()> {
    let h = taylor_hood::<2>(8).mesh().max_diameter();
    let regime = |alpha, dt| {
        Result::<_>::Ok(
            BoxCase {
                alpha,
                dt,
                ..BoxCase::DEFAULT
            }
            .builder(&box_case::unit_box::<2>(8)?)?
            .build()?
            .regime(),
        )
    };
    assert_eq!(regime(1e-3 * h, 1e-3)?, Regime::NavierStokes);
    assert_eq!(regime(1.0, 0.9 * h * h)?, Regime::LansAlpha);
    assert_eq!(regime(1.0, 1.1 * h * h)?, Regime::Unproven);
    assert_eq!(Regime::of(3, 1e-3 * h, h, 1e-3), Regime::Unproven);
    Ok(())
}
