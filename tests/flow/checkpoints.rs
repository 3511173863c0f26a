use crate::box_case::{self, BoxCase};
use crate::schemes::Scheme;
use crate::{data, distance, exact};
use eddyfem::flow::LansState;
use eddyfem::prelude::*;

fn lans(case: BoxCase, n: usize) -> LansAlpha<2> {
    case.builder(&box_case::unit_box(n).unwrap())
        .unwrap()
        .remove_noise_gradient(true)
        .build()
        .unwrap()
}

fn fields(state: &LansState<2>) -> [Block; 5] {
    let stochastic = state.stochastic_pressure().unwrap();
    [
        state.velocity().coefficients(),
        state.unfiltered_velocity().coefficients(),
        state.pressure().coefficients(),
        state.integrated_pressure().coefficients(),
        stochastic.coefficients(),
    ]
    .map(Block::clone)
}

fn paths() -> [BrownianPath; 2] {
    [BrownianPath::new(9, 0), BrownianPath::new(9, 1)]
}

#[test]
fn a_resumed_stochastic_run_equals_the_unbroken_one() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut unbroken) = (
        folder.path().join("run"),
        lans(BoxCase::DEFAULT, 4).start(&paths())?,
    );
    [0.01, 0.01, 0.3]
        .into_iter()
        .try_for_each(|step| unbroken.step_by(step))?;
    unbroken.save(&file)?;
    let mut resumed = lans(BoxCase::DEFAULT, 4).resume(&file, &paths())?;
    for _ in 0..4 {
        assert!(
            resumed.time() == unbroken.time()
                && fields(&resumed.state(1)?) == fields(&unbroken.state(1)?)
        );
        resumed.step().and(unbroken.step())?;
    }
    Ok(())
}

fn vortices(scheme: Scheme, control: StepControl) -> NavierStokes<2> {
    let exact = exact::kim_moin(0.01);
    scheme
        .apply(exact.builder(&FlowSpaces::taylor_hood(&exact.mesh(4).unwrap(), 2).unwrap()))
        .step_control(control)
        .build()
        .unwrap()
}

#[test]
fn a_resumed_flow_equals_the_unbroken_one_under_every_scheme_and_control() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    for scheme in [
        Scheme::Characteristics,
        Scheme::CrankNicolson,
        Scheme::Bdf2,
        Scheme::Bdf3,
    ] {
        for (control, pause) in [
            (StepControl::fixed(0.05), 1),
            (StepControl::cfl(0.5, 1.0), 2),
            (StepControl::error(1e-3, 0.2), 7),
        ] {
            let mut unbroken = vortices(scheme, control).start()?;
            (0..pause).try_for_each(|_| unbroken.step())?;
            unbroken.save(&file)?;
            let mut resumed = vortices(scheme, control).resume(&file)?;
            (0..4).try_for_each(|_| resumed.step().and(unbroken.step()))?;
            let (a, b) = (resumed.state()?, unbroken.state()?);
            assert!(
                a.time() == b.time()
                    && a.velocity().coefficients() == b.velocity().coefficients()
                    && a.force("top")? == b.force("top")?
            );
        }
    }
    Ok(())
}

#[test]
fn a_file_from_another_mesh_model_or_path_is_refused_by_name() {
    let (file, case) = (data("lans_v1.checkpoint"), BoxCase::DEFAULT);
    let refusals = [
        ("mesh", lans(case, 4).resume(&file, &paths()).err()),
        (
            "viscosity",
            lans(BoxCase { nu: 0.02, ..case }, 3)
                .resume(&file, &paths())
                .err(),
        ),
        (
            "alpha",
            lans(BoxCase { alpha: 0.0, ..case }, 3)
                .resume(&file, &paths())
                .err(),
        ),
        (
            "noise",
            lans(BoxCase { modes: 2, ..case }, 3)
                .resume(&file, &paths())
                .err(),
        ),
        (
            "noise",
            case.builder(&box_case::unit_box::<2>(3).unwrap())
                .unwrap()
                .noise(QWiener::sine_modes(10).decay(3.0), |_, _, _, dw| dw)
                .remove_noise_gradient(true)
                .build()
                .unwrap()
                .resume(&file, &paths())
                .err(),
        ),
        (
            "seed",
            lans(case, 3)
                .resume(&file, &[BrownianPath::new(8, 0), BrownianPath::new(8, 1)])
                .err(),
        ),
        (
            "boundary conditions",
            case.builder(&box_case::unit_box::<2>(3).unwrap())
                .unwrap()
                .slip("top")
                .build()
                .unwrap()
                .resume(&file, &paths())
                .err(),
        ),
        (
            "LANS-alpha run",
            vortices(Scheme::Bdf2, StepControl::fixed(0.1))
                .resume(&file)
                .err(),
        ),
    ];
    for (name, error) in refusals {
        assert!(
            error
                .as_ref()
                .is_some_and(|error| error.to_string().contains(name)),
            "{name}: {error:?}"
        );
    }
}

#[test]
fn files_of_format_1_still_resume() -> Result<()> {
    let model = lans(BoxCase::DEFAULT, 3);
    let (mut stored, mut fresh) = (
        model.resume(data("lans_v1.checkpoint"), &paths())?,
        model.start(&paths())?,
    );
    assert_eq!(stored.steps(), 3);
    (0..3).try_for_each(|_| fresh.step())?;
    for _ in 0..2 {
        for (a, b) in fields(&stored.state(1)?)
            .iter()
            .zip(fields(&fresh.state(1)?))
        {
            assert!(a.iter().zip(b.iter()).all(|(a, b)| (a - b).abs() < 1e-7));
        }
        stored.step().and(fresh.step())?;
    }

    let model = vortices(Scheme::Bdf2, StepControl::fixed(0.05));
    let (mut stored, mut fresh) = (
        model.resume(data("navier_stokes_v1.checkpoint"))?,
        model.start()?,
    );
    assert_eq!(stored.steps(), 3);
    [&mut stored, &mut fresh]
        .into_iter()
        .try_for_each(|run| run.run_until(0.3, |_| Ok(Progress::Continue)))?;
    assert!(distance(stored.state()?.velocity(), fresh.state()?.velocity()) < 1e-8);
    Ok(())
}
