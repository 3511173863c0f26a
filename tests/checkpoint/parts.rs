//! A run that three ranks have saved, on the whole mesh.

use eddyfem::prelude::*;
use std::fs;
use std::path::Path;

const STORED: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/data/three_ranks_v2.checkpoint"
);

/// That of the stored run, which has taken three steps.
fn model() -> Result<NavierStokes<2>> {
    let mesh = SimplexMesh::grid([0.0; 2], [1.0; 2], [3; 2])?;
    NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
        .viscosity(0.1)
        .periodic("left", "right")
        .no_slip(["bottom", "top"])
        .forcing(|_t, x| [x[1], x[0] * (1.0 - x[0])])
        .scalar(Scalar::new("dye").diffusivity(0.1).initial(|x| x[1]))
        .integrator(Bdf2)
        .time_step(0.05)
        .build()
}

#[test]
fn it_goes_on_as_a_run_that_was_never_in_parts() -> Result<()> {
    let (mut unbroken, mut resumed) = (model()?.start()?, model()?.resume(STORED)?);
    (0..5).try_for_each(|_| unbroken.step())?;
    (0..2).try_for_each(|_| resumed.step())?;
    let (unbroken, resumed) = (unbroken.state()?, resumed.state()?);
    assert!(
        unbroken
            .velocity()
            .plus_scaled(-1.0, resumed.velocity())?
            .l2_norm()?
            < 1e-9
    );
    assert!(
        unbroken
            .scalar("dye")?
            .plus_scaled(-1.0, resumed.scalar("dye")?)?
            .l2_norm()?
            < 1e-9
    );
    Ok(())
}

#[test]
fn a_missing_part_is_named() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    fs::copy(STORED, &file).unwrap();
    fs::create_dir(folder.path().join("run.parts")).unwrap();
    for part in fs::read_dir(Path::new(&format!("{STORED}.parts"))).unwrap() {
        let part = part.unwrap();
        if !part.file_name().to_string_lossy().ends_with("-1.part") {
            fs::copy(
                part.path(),
                folder.path().join("run.parts").join(part.file_name()),
            )
            .unwrap();
        }
    }
    let error = model()?.resume(&file).unwrap_err();
    assert!(error.to_string().contains("-1.part"), "{error}");
    Ok(())
}
