//! What a run says of its last step.

use crate::cases::{stirred_box, torus};
use crate::{advance, assert_near, square};
use eddyfem::flow::SolveMethod;
use eddyfem::prelude::*;

#[test]
fn a_uniform_stream_has_its_cfl_number() -> Result<()> {
    let stream = torus(&square([4; 2], 2))
        .viscosity(0.1)
        .initial_velocity(|_| [3.0, 4.0]);
    let mut run = stream.time_step(0.01).build()?.start()?;
    assert_eq!(run.report(), None);
    for step in [0.01, 0.03] {
        run.step_by(step)?;
        let report = run.report().unwrap();
        assert_near(1e-15, report.step, step);
        // The nodes are an eighth apart.
        assert_near(1e-9, report.cfl, step * 5.0 * 8.0);
    }
    run.set_clock(0.0, 0)?;
    assert_eq!(run.report(), None);
    Ok(())
}

#[test]
fn only_a_new_step_size_costs_a_factorisation() -> Result<()> {
    let model = stirred_box(4)
        .treatment(Treatment::Extrapolated)
        .integrator(BackwardEuler);
    let mut run = model.time_step(0.01).build()?.start()?;
    for (step, factorisations) in [(0.01, 1), (0.01, 0), (0.02, 1), (0.01, 0)] {
        run.step_by(step)?;
        let report = run.report().unwrap();
        assert_eq!(report.factorisations, factorisations, "{report:?}");
        assert_eq!((report.method, report.residual), (SolveMethod::Direct, 0.0));
    }
    Ok(())
}

#[test]
fn a_harder_step_reports_a_costlier_method() -> Result<()> {
    let report = |step, tolerance| {
        let model = stirred_box(6)
            .viscosity(2e-3)
            .treatment(Treatment::Implicit)
            .integrator(BackwardEuler)
            .tolerance(tolerance);
        let mut run = model.time_step(step).build()?.start()?;
        advance(&mut run, 2)?;
        let report = run.report().unwrap();
        assert!(
            report.residual > 0.0 && report.residual <= tolerance,
            "{report:?}"
        );
        Ok::<_, Error>(report)
    };
    let [loose, easy, hard] = [
        report(0.01, 1e-4)?,
        report(0.01, 1e-10)?,
        report(2.0, 1e-10)?,
    ];
    assert_eq!(
        (easy.method, easy.factorisations),
        (SolveMethod::FixedPoint, 0)
    );
    assert!(loose.iterations < easy.iterations, "{loose:?}, {easy:?}");
    assert!(hard.method >= SolveMethod::NewtonKrylov, "{hard:?}");
    Ok(())
}
