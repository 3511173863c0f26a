//! Runs of format 2, opened without their models.

use crate::data;
use crate::shapes::{pairs, pipe};
use crate::thin_wall_case::{baffled_cube, closed_channel};
use eddyfem::flow::SavedRun;
use eddyfem::prelude::*;

fn assert_same_mesh<const D: usize>(found: &SimplexMesh<D>, expected: &SimplexMesh<D>) {
    assert!(found.same_cells(expected));
    assert_eq!(found.facet_groups(), expected.facet_groups());
    assert_eq!(found.cell_groups(), expected.cell_groups());
}

#[test]
fn a_file_gives_its_mesh_and_fields_for_every_pair() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    let mut builder = pipe(8).to_builder();
    builder.tag_cell(3, -4);
    builder.name_cell_group(-4, "pöre");
    for spaces in pairs(&builder.build()?) {
        let model = |spaces: &FlowSpaces<3>| {
            let builder = NavierStokes::builder(spaces)
                .viscosity(0.1)
                .ns_alpha(0.1)
                .no_slip(1);
            builder.pressure([2, 3], |_, x| x[2]).time_step(0.1).build()
        };
        let mut run = model(&spaces)?.start()?;
        run.step()?;
        run.save(&file)?;
        let (saved, state) = (SavedRun::<3>::open(&file)?, run.state()?);
        assert_same_mesh(saved.mesh(), spaces.mesh());
        assert_eq!(
            (saved.time(), saved.steps(), saved.path_count()),
            (0.1, 1, 1)
        );
        assert_eq!(crate::distance(&saved.velocity(0)?, state.velocity()), 0.0);
        assert_eq!(
            crate::distance(&saved.unfiltered_velocity(0)?, state.unfiltered_velocity()),
            0.0
        );
        let pressure = saved.pressure(0)?;
        assert_eq!(crate::distance(&pressure, &state.pressure()?), 0.0);
        let from_file = FlowSpaces::new(saved.velocity(0)?.space(), pressure.space())?;
        assert_eq!(model(&from_file)?.resume(&file)?.steps(), 1);
    }
    Ok(())
}

#[test]
fn files_of_format_2_open_and_resume() -> Result<()> {
    let file = data("thin_wall_v2.checkpoint");
    let saved = SavedRun::<2>::open(&file)?;
    assert_same_mesh(saved.mesh(), closed_channel()?.spaces().mesh());
    assert!(
        saved
            .pressure(0)?
            .l2_error(|x| if x[0] < 0.5 { 2.0 } else { 0.0 })?
            < 1e-10
    );
    let mut run = closed_channel()?.resume(&file)?;
    run.step()?;
    assert_eq!(run.time(), 2.0);

    let file = data("thin_wall_lans_v2.checkpoint");
    let paths = [BrownianPath::new(4, 0), BrownianPath::new(4, 1)];
    let mut stored = baffled_cube()?.resume(&file, &paths)?;
    let mut fresh = baffled_cube()?.start(&paths)?;
    fresh.run_until(0.125, |_| Ok(Progress::Continue))?;
    let saved = SavedRun::<3>::open(&file)?;
    assert!(crate::distance(&saved.pressure(1)?, &fresh.state(1)?.physical_pressure()?) < 1e-8);
    for run in [&mut stored, &mut fresh] {
        run.run_until(0.2, |_| Ok(Progress::Continue))?;
    }
    assert!(crate::distance(stored.state(1)?.velocity(), fresh.state(1)?.velocity()) < 1e-9);
    Ok(())
}

#[test]
fn what_a_file_does_not_hold_is_named() -> Result<()> {
    let file = data("thin_wall_v2.checkpoint");
    for (error, words) in [
        (SavedRun::<3>::open(&file).unwrap_err(), "2 dimensions"),
        (
            SavedRun::<2>::open(&file)?.velocity(1).unwrap_err(),
            "below 1",
        ),
        (
            SavedRun::<2>::open(data("thin_wall_v1.checkpoint")).unwrap_err(),
            "format 1",
        ),
    ] {
        assert!(error.to_string().contains(words), "{error}");
    }
    Ok(())
}

#[test]
fn an_ensemble_of_format_2_resumes() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("ensemble");
    std::fs::copy(data("ensemble_v2.checkpoint"), &file).unwrap();
    let model = baffled_cube()?;
    let study = |paths| Ensemble::new(&model).paths(paths).seed(3);
    let too_few = study(4)
        .checkpoint(&file)
        .mean_at(0.1, |state| state.energy());
    assert!(too_few.unwrap_err().to_string().contains("holds 8 paths"));
    let resumed = study(16)
        .checkpoint(&file)
        .mean_at(0.1, |state| state.energy())?;
    let fresh = study(16).mean_at(0.1, |state| state.energy())?;
    crate::assert_within(1e-7, resumed.mean, fresh.mean);
    Ok(())
}
