use crate::box_case::{self, BoxCase};
use crate::{assert_within, simulate, steady, taylor_hood};
use eddyfem::element::Lagrange;
use eddyfem::flow::{NavierStokesBuilder, Operators};
use eddyfem::mesh::MeshBuilder;
use eddyfem::prelude::*;

fn cavity(spaces: &FlowSpaces<2>) -> NavierStokesBuilder<2> {
    NavierStokes::builder(spaces)
        .viscosity(0.1)
        .no_slip(Boundary::All)
        .velocity("top", |_, _| [1.0, 0.0])
        .time_step(0.1)
}

#[track_caller]
fn assert_invalid<T>(expected: &str, outcome: Result<T>) {
    let error = outcome.err();
    assert!(
        matches!(&error, Some(Error::InvalidParameter { name, .. }) if name.contains(expected)),
        "{expected}: {error:?}"
    );
}

#[test]
fn numbers_out_of_range_are_refused_by_name() -> Result<()> {
    let spaces = taylor_hood::<2>(2);
    let lans = |case: BoxCase| case.builder(spaces.mesh())?.build();
    let mut run = lans(BoxCase::DEFAULT)?.start(&[BrownianPath::new(0, 0)])?;
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        assert_invalid("viscosity", cavity(&spaces).viscosity(bad).build());
        // The cause is named, and not the initial velocity that it spoils.
        assert_invalid(
            "viscosity",
            cavity(&spaces)
                .viscosity(bad)
                .initial_velocity(|_| [bad; 2])
                .build(),
        );
        assert_invalid("alpha", cavity(&spaces).ns_alpha(bad).build());
        assert_invalid("grad-div", cavity(&spaces).grad_div(bad).build());
        assert_invalid(
            "backflow",
            cavity(&spaces).backflow_stabilisation(bad).build(),
        );
        assert_invalid(
            "viscosity",
            lans(BoxCase {
                nu: bad,
                ..BoxCase::DEFAULT
            }),
        );
        assert_invalid(
            "alpha",
            lans(BoxCase {
                alpha: bad,
                ..BoxCase::DEFAULT
            }),
        );
        assert_invalid(
            "alpha",
            Operators::new(&spaces)?.filter(&Field::zero(spaces.velocity()), bad),
        );
        assert_invalid("end time", run.run_until(bad, |_| Ok(Progress::Continue)));
    }
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_invalid("density", cavity(&spaces).fluid(bad, 1.0).build());
        assert_invalid("tolerance", cavity(&spaces).tolerance(bad).build());
        assert_invalid("time step", cavity(&spaces).time_step(bad).build());
        assert_invalid(
            "CFL",
            cavity(&spaces)
                .step_control(StepControl::cfl(bad, 1.0))
                .build(),
        );
        assert_invalid(
            "tolerance",
            cavity(&spaces)
                .step_control(StepControl::error(bad, 1.0))
                .build(),
        );
        assert_invalid("time step", cavity(&spaces).build()?.start()?.step_by(bad));
        assert_invalid(
            "time step",
            lans(BoxCase {
                dt: bad,
                ..BoxCase::DEFAULT
            }),
        );
        assert_invalid("time step", run.step_by(bad));
    }
    assert_invalid(
        "viscosity",
        cavity(&spaces).viscosity(0.0).build()?.steady(),
    );
    assert_invalid(
        "viscosity",
        NavierStokes::builder(&spaces)
            .no_slip(Boundary::All)
            .build(),
    );
    assert_invalid(
        "time step",
        NavierStokes::builder(&spaces)
            .viscosity(1.0)
            .no_slip(Boundary::All)
            .build()?
            .start(),
    );
    assert_invalid(
        "treatment",
        cavity(&spaces)
            .treatment(Treatment::Characteristics)
            .integrator(Bdf2)
            .build(),
    );
    assert_invalid("path", lans(BoxCase::DEFAULT)?.start(&[]));
    assert_invalid("path", run.state(1));
    assert!(matches!(
        run.save(crate::data("lans_box.csv/run")),
        Err(Error::Io { .. })
    ));
    Ok(())
}

#[test]
fn unstable_pairs_are_refused() -> Result<()> {
    let (square, cube) = (
        box_case::unit_box::<2>(2)?,
        box_case::unit_box::<3>(1)?.refined_barycentric()?,
    );
    let outcomes = [
        FlowSpaces::taylor_hood(&square, 1).err(),
        FlowSpaces::new(&Space::vector(&square, 2)?, &Space::scalar(&square, 2)?).err(),
        FlowSpaces::new(
            &Space::vector(&square, 1)?,
            &Space::new(&square, Lagrange::discontinuous(0)?)?,
        )
        .err(),
        FlowSpaces::scott_vogelius(&square, 2).err(),
        FlowSpaces::scott_vogelius(&cube, 2).err(),
    ];
    assert!(
        outcomes
            .iter()
            .all(|error| matches!(error, Some(Error::UnstablePair { .. }))),
        "{outcomes:?}"
    );
    assert!(matches!(
        FlowSpaces::new(&Space::vector(&square, 2)?, taylor_hood(3).pressure()),
        Err(Error::SpaceMismatch { .. })
    ));
    Ok(())
}

#[test]
fn a_closure_that_returns_nan_is_named_and_the_last_state_stays() -> Result<()> {
    let spaces = taylor_hood::<2>(3);
    let late = |t: f64| Vector([(0.15 - t).sqrt(), 0.0]);
    let flows = [
        ("forcing", cavity(&spaces).forcing(move |t, _| late(t))),
        (
            "boundary value",
            cavity(&spaces).velocity("top", move |t, _| late(t)),
        ),
        (
            "traction",
            cavity(&spaces).traction("left", move |t, _| late(t)),
        ),
    ];
    for (name, builder) in flows {
        let mut run = builder.build()?.start()?;
        let error = run.run_until(1.0, |_| Ok(Progress::Continue)).unwrap_err();
        assert!(
            matches!(&error, Error::NonFinite { what } if what.contains(name)),
            "{error}"
        );
        assert!(run.steps() == 1 && run.state()?.energy() > 0.0);
    }
    let lans = || {
        BoxCase {
            dt: 0.1,
            ..BoxCase::DEFAULT
        }
        .builder(spaces.mesh())
        .unwrap()
    };
    for (name, builder) in [
        ("forcing", lans().forcing(move |t, _, _| late(t))),
        (
            "noise",
            lans().noise(QWiener::sine_modes(2), move |t, _, _, _| late(t)),
        ),
    ] {
        let mut run = builder.build()?.start(&[BrownianPath::new(0, 0)])?;
        let error = run.run_until(1.0, |_| Ok(Progress::Continue)).unwrap_err();
        assert!(
            matches!(&error, Error::NonFinite { what } if what.contains(name)),
            "{error}"
        );
        assert!(run.steps() == 2 && run.state(0)?.energy().is_finite());
    }
    assert!(matches!(
        cavity(&spaces).initial_velocity(|_| late(1.0)).build(),
        Err(Error::NonFinite { .. })
    ));
    Ok(())
}

#[test]
fn a_blow_up_is_an_error() -> Result<()> {
    let builder = cavity(&taylor_hood(8))
        .viscosity(1e-4)
        .initial_velocity(box_case::vortex)
        .treatment(Treatment::Extrapolated);
    let mut run = builder.time_step(1.0).build()?.start()?;
    assert!(matches!(
        run.run_until(1e3, |_| Ok(Progress::Continue)),
        Err(Error::Diverged { .. })
    ));
    assert!(run.state()?.energy().is_finite());
    Ok(())
}

#[test]
fn a_steady_flow_without_a_wall_or_on_one_cell_is_singular() {
    let drifting = NavierStokes::builder(&taylor_hood::<2>(3))
        .viscosity(1.0)
        .periodic("left", "right")
        .periodic("bottom", "top");
    for outcome in [
        steady(drifting.forcing(|_, _| [1.0, 0.0])),
        steady(cavity(&taylor_hood(1))),
    ] {
        assert!(
            matches!(outcome, Err(Error::Singular { .. })),
            "{outcome:?}"
        );
    }
}

#[test]
fn the_size_and_place_of_the_domain_do_not_matter() -> Result<()> {
    // At one Reynolds number and speed, the flow is the same in scaled coordinates.
    let probes = |length: f64, origin: f64, solver: Backend| {
        let mesh = SimplexMesh::rectangle([origin; 2], [origin + length; 2], [6, 6])?;
        let spaces = FlowSpaces::taylor_hood(&mesh, 2)?;
        let scaled = || cavity(&spaces).viscosity(0.01 * length).solver(solver);
        let flows = [
            steady(scaled())?,
            simulate(scaled().ns_alpha(0.1 * length), length, 5)?,
            simulate(scaled().treatment(Treatment::Characteristics), length, 5)?,
        ];
        let x = Vector([origin + 0.3 * length, origin + 0.8 * length]);
        flows
            .iter()
            .map(|flow| {
                Ok([
                    flow.velocity().value_at(x)?[0],
                    flow.pressure()?.value_at(x)?,
                    flow.force("top")?[0] / length,
                ])
            })
            .collect::<Result<Vec<_>>>()
    };
    let expected = probes(1.0, 0.0, Backend::Auto)?;
    for (length, origin, solver) in [
        (1e-6, 0.0, Backend::Ldlt),
        (1e3, 0.0, Backend::Ldlt),
        (1.0, 1e6, Backend::Auto),
        (1e-6, 0.0, Backend::Cg),
        (1e3, 0.0, Backend::Lu),
    ] {
        probes(length, origin, solver)?
            .as_flattened()
            .iter()
            .zip(expected.as_flattened())
            .for_each(|(&value, &expected)| assert_within(1e-6, value, expected));
    }
    Ok(())
}

#[test]
fn each_part_of_a_disconnected_mesh_has_its_own_flow_and_pressure_level() -> Result<()> {
    let (square, mut builder) = (box_case::unit_box::<2>(4)?, MeshBuilder::new());
    for shift in [0.0, 2.0] {
        let vertices: Vec<_> = square
            .vertices()
            .iter()
            .map(|x| builder.add_vertex([x[0] + shift, x[1]]))
            .collect();
        (0..square.cell_count()).for_each(|cell| {
            _ = builder.add_cell(&[0, 1, 2].map(|corner| vertices[square.cell(cell)[corner]]))
        });
    }
    let twins = builder
        .build()?
        .with_boundary_group(4, "top", |x| x[1] > 0.999)?;
    let (both, one) = (
        steady(cavity(&FlowSpaces::taylor_hood(&twins, 2)?))?,
        steady(cavity(&taylor_hood(4)))?,
    );
    for x in [0.3, 2.3] {
        assert_within(
            1e-8,
            both.pressure()?.value_at([x, 0.8])?,
            one.pressure()?.value_at([0.3, 0.8])?,
        );
    }
    Ok(())
}
