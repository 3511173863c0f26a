//! Time averages through a checkpoint.

use crate::averages::{TIMES, average_ramp, check_ramp, planes_of_ramp};
use crate::cases::{fluid, ramp, rotation, vortex_box};
use crate::{P2, PAIRS, Pair, assert_refused, initial_state};
use eddyfem::flow::turbulence::{Planes, TimeAverages};
use eddyfem::flow::{FlowRun, NavierStokesBuilder};
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::prelude::*;
use std::path::{Path, PathBuf};

fn advance<const D: usize>(run: &mut FlowRun<D>, averages: &mut TimeAverages<D>) -> Result<()> {
    for _ in 0..2 {
        run.step()?;
        let state = run.state()?;
        averages.add_with(&state, &[("ε", state.dissipation()?.total())])?;
    }
    Ok(())
}

/// Every average, in digits that tell all numbers apart.
fn digits<const D: usize>(averages: &TimeAverages<D>, planes: &Planes<D>) -> Result<String> {
    let mut numbers = vec![averages.number("ε")?];
    numbers.extend(averages.interval().unwrap());
    for field in [
        averages.velocity()?,
        averages.unfiltered_velocity()?,
        averages.turbulent_flux("T")?,
    ] {
        numbers.extend(field.coefficients().iter());
    }
    for field in [
        averages.reynolds_stress(0, D - 1)?,
        averages.pressure()?,
        averages.pressure_variance()?,
        averages.scalar("T")?,
        averages.scalar_variance("T")?,
    ] {
        numbers.extend(field.coefficients().iter());
    }
    Ok(format!("{numbers:?} {:?}", averages.profile(planes)?))
}

fn check_same_bits<const D: usize>(builder: NavierStokesBuilder<D>) -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let [run_file, file] = ["run", "averages"].map(|name| folder.path().join(name));
    let scalar = Scalar::new("T").diffusivity(0.1).initial(|x| x[0].cos());
    let model = builder.scalar(scalar).time_step(0.02).build()?;
    let paths = [BrownianPath::new(7, 0)];
    let planes = Planes::new(model.spaces().mesh(), 1, [0.0, 1.0])?;

    let mut run = model.start_paths(&paths)?;
    let mut averages = TimeAverages::with_planes([&planes]);
    advance(&mut run, &mut averages)?;
    // The state of the checkpoint is not among those that are averaged.
    run.step()?;
    run.save(&run_file)?;
    averages.save(&file, &run.state()?)?;
    let saved = digits(&averages, &planes)?;
    assert!(digits(&TimeAverages::open(&file)?, &planes)? == saved);
    advance(&mut run, &mut averages)?;

    let mut run = model.resume_paths(&run_file, &paths)?;
    let mut resumed = TimeAverages::resume(&file, &run.state()?)?;
    advance(&mut run, &mut resumed)?;
    assert!(digits(&resumed, &planes)? == digits(&averages, &planes)?);
    assert!(digits(&resumed, &planes)? != saved);
    Ok(())
}

#[test]
fn resumed_averages_have_the_bits_of_unbroken_ones() -> Result<()> {
    for pair in PAIRS {
        check_same_bits(vortex_box::<2>(pair, 4)?)?;
    }
    check_same_bits(vortex_box::<3>(P2, 3)?.pressure_correction())?;
    let baffled = Mesher::new()
        .boundary(Curve::rectangle([0.0; 2], [2.0; 2]))
        .interior(Curve::polyline([[0.5, 0.8], [1.5, 1.3]]).group(5, "plate"))
        .max_size(0.4)
        .build()?;
    let stirred = fluid(&P2.on(&baffled)?).forcing(|_, x| rotation(x));
    check_same_bits(stirred.no_slip(Boundary::All).no_slip("plate"))?;
    let noisy = vortex_box::<2>(P2, 4)?
        .ns_alpha(0.2)
        .noise(QWiener::scalar_brownian(), |_, _, u, dw| u * (0.3 * dw[0]));
    check_same_bits(noisy)
}

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/data")
        .join(name)
}

/// The filter leaves the ramp as it is, but gives the file the entries of `V`.
fn stored_model(pair: Pair, cells: usize) -> Result<NavierStokes<2>> {
    ramp(&pair.on_unit_box(cells)?).leray_alpha(0.1).build()
}

#[test]
fn stored_averages_open_and_go_on() -> Result<()> {
    let file = stored("averages_v2.checkpoint");
    check_ramp(&TimeAverages::<2>::open(&file)?, &TIMES[..3])?;

    let mut run = stored_model(P2, 2)?.resume(stored("averaged_run_v2.checkpoint"))?;
    let mut averages = TimeAverages::resume(&file, &run.state()?)?;
    average_ramp(&mut run, &mut averages, &TIMES[3..])?;
    check_ramp(&averages, &TIMES)
}

#[test]
fn averages_that_have_not_begun_keep_their_planes() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("averages");
    let spaces = P2.on_unit_box::<2>(2)?;
    let mut run = ramp(&spaces).build()?.start()?;
    TimeAverages::with_planes(&planes_of_ramp(spaces.mesh())?).save(&file, &run.state()?)?;
    let mut averages = TimeAverages::resume(&file, &run.state()?)?;
    average_ramp(&mut run, &mut averages, &TIMES)?;
    check_ramp(&averages, &TIMES)
}

#[test]
fn averages_of_another_run_or_step_are_refused() -> Result<()> {
    let file = stored("averages_v2.checkpoint");
    let run_file = stored("averaged_run_v2.checkpoint");
    let refuse = |run: &FlowRun<2>, words| -> Result<()> {
        let outcome = TimeAverages::resume(&file, &run.state()?);
        assert_refused(outcome, "CheckpointMismatch", words);
        Ok(())
    };
    refuse(&stored_model(P2, 3)?.start()?, "another mesh")?;
    refuse(&stored_model(Pair::Mini, 2)?.start()?, "set of elements")?;
    let model = stored_model(P2, 2)?;
    refuse(&model.start()?, "counted twice")?;
    let mut later = model.resume(&run_file)?;
    later.step()?;
    refuse(&later, "lost")?;
    let mut changed = model.resume(&run_file)?;
    changed.set_scalar(0, "T", &Field::zero(model.spaces().pressure()))?;
    refuse(&changed, "another run or path")?;

    let of_run = TimeAverages::<2>::open(&run_file);
    assert_refused(of_run, "CheckpointMismatch", "of the kind");
    let of_plane = TimeAverages::<3>::open(&file);
    assert_refused(of_plane, "CheckpointMismatch", "2 dimensions");
    Ok(())
}

#[test]
fn a_refused_save_writes_nothing_and_a_cut_file_does_not_open() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("averages");
    let whole = stored("averages_v2.checkpoint");
    let averages = TimeAverages::<2>::open(&whole)?;
    let earlier = stored_model(P2, 2)?.start()?.state()?;
    assert_refused(averages.save(&file, &earlier), "InvalidParameter", "t = 0");
    let foreign = initial_state(vortex_box(P2, 3)?)?;
    assert_refused(averages.save(&file, &foreign), "SpaceMismatch", "mesh");
    assert_refused(TimeAverages::<2>::open(&file), "Io", "averages");

    std::fs::write(&file, &std::fs::read(whole).unwrap()[..1000]).unwrap();
    assert_refused(TimeAverages::<2>::open(&file), "InvalidFile", "averages");
    Ok(())
}
