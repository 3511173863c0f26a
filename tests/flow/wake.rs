//! The start of the tutorial's wake at Re 100, with its mesh and step, under each model.

use crate::assert_within;
use eddyfem::flow::FlowRun;
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::prelude::*;

const ALPHA: f64 = 1e-3;

fn spaces() -> Result<FlowSpaces<2>> {
    let mesh = Mesher::new()
        .boundary(Curve::rectangle([0.0, 0.0], [2.2, 0.41]))
        .boundary(
            Curve::circle([0.2, 0.2], 0.05)
                .group(5, "cylinder")
                .segments(32),
        )
        .max_size(0.04)
        .build()?;
    FlowSpaces::taylor_hood(&mesh, 2)
}

/// Either builder, with warnings as errors.
macro_rules! channel {
    ($model:ident) => {
        $model::builder(&spaces()?)
            .viscosity(1e-3)
            .velocity("left", |_t, x| {
                [6.0 * x[1] * (0.41 - x[1]) / (0.41 * 0.41), 0.0]
            })
            .no_slip(["top", "bottom", "cylinder"])
            .outflow("right")
            .time_step(0.005)
            .tolerance(1e-6)
            .on_warning(|warning| Err(warning.into()))
    };
}

/// The drag coefficient over the last two steps, as the midpoint rule does not damp the impulsive start.
fn drag(run: &mut FlowRun<2>) -> Result<f64> {
    run.run_until(0.395, |_| Ok(Progress::Continue))?;
    let before = run.state()?.force("cylinder")?[0];
    run.step()?;
    Ok(10.0 * (before + run.state()?.force("cylinder")?[0]))
}

#[test]
fn a_small_alpha_gives_the_drag_of_navier_stokes_without_a_warning() -> Result<()> {
    let expected = drag(&mut channel!(NavierStokes).build()?.start()?)?;
    let midpoint = channel!(LansAlpha)
        .alpha(ALPHA)
        .scheme(LansScheme::Midpoint)
        .grad_div(0.1);
    let mut midpoint = midpoint.build()?.start(&[BrownianPath::new(0, 0)])?;
    for run in [
        &mut channel!(NavierStokes).ns_alpha(ALPHA).build()?.start()?,
        &mut channel!(NavierStokes).leray_alpha(ALPHA).build()?.start()?,
        &mut midpoint,
    ] {
        assert_within(0.05, drag(run)?, expected);
    }
    Ok(())
}

#[test]
fn the_lagged_scheme_is_past_its_limit_there() -> Result<()> {
    let mut run = channel!(LansAlpha)
        .build()?
        .start(&[BrownianPath::new(0, 0)])?;
    let outcome = drag(&mut run);
    assert!(
        matches!(&outcome, Err(Error::Warning(warning)) if warning.kind == WarningKind::StepLimit),
        "{outcome:?}"
    );
    Ok(())
}
