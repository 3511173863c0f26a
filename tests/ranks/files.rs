//! Checkpoints between numbers of ranks, and files for ParaView.

use crate::flows::{dye, past_hole, with_forces};
use crate::paths::{noisy, norms};
use crate::{Check, Cut, Job, require_close, require_error};
use eddyfem::flow::FlowRun;
use eddyfem::io::{Pvd, Vtu};
use eddyfem::prelude::*;

pub(crate) const CHECKS: &[(&str, Check)] = &[
    ("checkpoints of a flow", checkpoints),
    ("checkpoints of paths", checkpoints_of_paths),
    ("files for ParaView", paraview),
];

pub(crate) fn advance(run: &mut FlowRun<2>, steps: usize) -> Result<()> {
    (0..steps).try_for_each(|_| run.step())
}

/// Resumes what this job has saved, and what earlier jobs have left in the folder, on the whole mesh and in parts.
fn checkpoints(job: &Job) -> Result<()> {
    for scheme in ["coupled", "split"] {
        let model = |cut: Cut| {
            let builder = past_hole(cut)?
                .scalar(dye())
                .integrator(Bdf3)
                .time_step(0.01);
            match scheme {
                "split" => builder.pressure_correction().build(),
                _ => builder.build(),
            }
        };
        let file = |ranks: usize| job.folder.join(format!("{scheme}-{ranks}.checkpoint"));
        let of_whole = job
            .folder
            .join(format!("{scheme}-whole-{}.checkpoint", job.ranks.rank()));
        let (whole, part) = (model(Cut(None))?, model(job.cut())?);
        let (mut unbroken, mut in_parts) = (whole.start()?, part.start()?);
        advance(&mut unbroken, 3)?;
        unbroken.save(&of_whole)?;
        advance(&mut unbroken, 2)?;
        for _ in 0..3 {
            in_parts.step()?;
            in_parts.save(file(job.ranks.count()))?;
        }

        for file in (1..=8)
            .map(file)
            .filter(|file| file.exists())
            .chain([of_whole])
        {
            for model in [&whole, &part] {
                let mut resumed = model.resume(&file)?;
                advance(&mut resumed, 2)?;
                require_close(
                    &with_forces(&unbroken.state()?)?,
                    &with_forces(&resumed.state()?)?,
                )?;
            }
        }
        let other = past_hole(job.cut())?
            .viscosity(0.06)
            .scalar(dye())
            .integrator(Bdf3)
            .time_step(0.01);
        require_error(other.build()?.resume(file(job.ranks.count())), "checkpoint");
    }
    Ok(())
}

fn checkpoints_of_paths(job: &Job) -> Result<()> {
    let paths = [BrownianPath::new(1, 0), BrownianPath::new(1, 1)];
    let file = job.folder.join("paths.checkpoint");
    let mut run = noisy(&job.cut().unit_box::<3>(3)?)?
        .build()?
        .start(&paths)?;
    run.step()?;
    run.save(&file)?;
    run.step()?;
    let whole = Cut(None).unit_box::<3>(3)?;
    for mesh in [job.cut().of(whole.clone())?, whole] {
        let mut resumed = noisy(&mesh)?.build()?.resume(&file, &paths)?;
        resumed.step()?;
        require_close(&norms(&run.state(1)?)?, &norms(&resumed.state(1)?)?)?;
    }
    let other = job.cut().unit_box::<3>(3)?.mapped(|x| 1.01 * x)?;
    require_error(noisy(&other)?.build()?.resume(&file, &paths), "mesh");
    Ok(())
}

/// `.ci/pvtu_readback.py` reads these with VTK.
fn paraview(job: &Job) -> Result<()> {
    let mesh = job.cut().of(Cut(None).unit_box::<3>(3)?)?;
    let space = Space::vector(&mesh, 2)?;
    let mut series = Pvd::create(job.folder.join("series.pvd"))?;
    for time in [1.0, 2.0] {
        let u = space.interpolate(|Vector([x, y, z])| [time * x * y, z * z, x - y])?;
        let frame = Vtu::new(&mesh).field("u <&>", &u);
        series.add(time, &frame)?;
        frame.save(job.folder.join("field.vtu"))?;
    }
    let extension = if job.ranks.count() > 1 { "pvtu" } else { "vtu" };
    assert!(job.folder.join("field").with_extension(extension).exists());
    Ok(())
}
