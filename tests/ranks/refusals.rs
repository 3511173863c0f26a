//! What does not work across ranks says so, and an error on one rank reaches all.

use crate::flows::past_hole;
use crate::paths::noisy;
use crate::{Check, Job, require_error};
use eddyfem::{plot, prelude::*};

pub(crate) const CHECKS: &[(&str, Check)] =
    &[("refusals", refusals), ("bad data on one rank", bad_data)];

fn refusals(job: &Job) -> Result<()> {
    if job.ranks.count() == 1 {
        return Ok(());
    }
    let mesh = job.cut().unit_box::<2>(6)?;
    require_error(mesh.refined(), "refinement");
    require_error(mesh.extruded(&[0.0, 1.0]), "extrusion");
    require_error(mesh.partitioned(&job.ranks), "partitioning");
    require_error(ScalarSpace::<2>::constant(&mesh), "global unknown");
    require_error(job.cut().unit_box::<2>(1), "ranks");

    let state = past_hole(job.cut())?.build()?.stokes()?;
    require_error(state.wall_shear("hole"), "wall shear");
    require_error(state.linearisation(), "linearisation");
    require_error(
        plot::speed(state.velocity()).save(job.folder.join("speed.png")),
        "picture",
    );
    require_error(
        state.velocity().interpolate_into(&Space::vector(&mesh, 1)?),
        "another mesh",
    );
    let tracing = past_hole(job.cut())?
        .treatment(Treatment::Characteristics)
        .time_step(0.1);
    require_error(
        tracing.build().and_then(|model| model.start()?.step()),
        "characteristics",
    );

    let model = noisy(&mesh)?.build()?;
    let of_fields = Ensemble::new(&model)
        .paths(2)
        .mean_at(0.01, |state| state.velocity().clone());
    require_error(of_fields, "observe norms");

    let space = Space::scalar(&mesh, 1)?;
    let walls = Constraints::builder(&space).zero(Boundary::All).build()?;
    let matrix = bilinear(&space, &space, |u, v, _| u.grad.dot(v.grad)).matrix()?;
    let by_hand = Block::from_fn(space.dof_count(), 1, |_, _| 1.0);
    require_error(
        LinearProblem::new(&matrix, &walls, &Backend::Auto)?.solve(&by_hand),
        "summed_over_ranks",
    );
    require_error(space.summed_over_ranks(space.zeros(1)), "already");
    let mut changed = source(&space, |_| 1.0).vector()?;
    for cell in 0..mesh.cell_count() {
        changed[space.cell_nodes(cell)[0]] += 1.0;
    }
    require_error(
        LinearProblem::new(&matrix, &walls, &Backend::Auto)?.solve(&changed),
        "summed_over_ranks",
    );
    Ok(())
}

fn bad_data(job: &Job) -> Result<()> {
    let is_bad = |t: f64, x: Vector<2>| t > 0.015 && x[0] > 1.8 && x[1] > 0.8;
    let builder = || -> Result<_> {
        let force = move |t, x| [if is_bad(t, x) { f64::NAN } else { 0.0 }, 0.0];
        Ok(past_hole(job.cut())?.forcing(force).time_step(0.01))
    };
    for builder in [builder()?, builder()?.pressure_correction()] {
        let mut run = builder.build()?.start()?;
        run.step()?;
        let energy = run.state()?.energy();
        assert!(run.step().is_err());
        assert_eq!(run.state()?.energy(), energy);
        require_error(run.state()?.velocity().value_at([0.9, 0.45]), "outside");
    }
    Ok(())
}
