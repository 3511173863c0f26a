//! The mesher still makes the meshes of version 0.1, so runs that were stored on them resume.

mod inputs;

use eddyfem::prelude::*;
use std::path::{Path, PathBuf};

fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/stored_meshes/data")
        .join(name)
}

#[test]
fn meshes_keep_every_bit() -> Result<()> {
    let table = std::fs::read_to_string(data("fingerprints.csv")).unwrap();
    let stored: Vec<_> = table.lines().skip(1).collect();
    let mut meshers = inputs::meshers();
    meshers.push((
        "overlooked spot",
        inputs::overlooked_spot().release_0_1_sizes(),
    ));
    assert_eq!(stored.len(), meshers.len());
    for ((name, mesher), stored) in meshers.iter().zip(stored) {
        assert_eq!(inputs::row(name, mesher)?, stored);
    }
    Ok(())
}

/// The stored run has made two steps. After two more, it must agree with an unbroken one.
fn check_resumes<const D: usize>(mesh: &SimplexMesh<D>, file: &str) -> Result<()> {
    let model = inputs::stirred(mesh)?;
    let mut stored = model.resume(data(file))?;
    let mut unbroken = model.start()?;
    assert_eq!(stored.steps(), 2);
    for run in [&mut stored, &mut unbroken] {
        run.run_until(0.2, |_| Ok(Progress::Continue))?;
    }
    let [stored, unbroken] = [stored.state()?, unbroken.state()?];
    let expected = unbroken.velocity().coefficients();
    assert!(expected.iter().any(|speed| speed.abs() > 1e-3));
    for (found, expected) in stored.velocity().coefficients().iter().zip(expected.iter()) {
        assert!((found - expected).abs() < 1e-8, "{found} for {expected}");
    }
    Ok(())
}

#[test]
fn a_run_around_a_post_resumes() -> Result<()> {
    check_resumes(&inputs::post().build()?, "post_v1.checkpoint")
}

#[test]
fn a_run_on_an_extruded_mesh_resumes() -> Result<()> {
    let section = inputs::post().max_size(0.5).build()?;
    let mesh = section.extruded(&[0.0, 0.2, 0.4])?;
    check_resumes(&mesh, "extruded_post_v1.checkpoint")
}

#[test]
fn a_run_on_a_mesh_that_missed_its_size_resumes() -> Result<()> {
    let mended = inputs::overlooked_spot().build()?;
    let refusal = inputs::stirred(&mended)?.resume(data("overlooked_spot_v1.checkpoint"));
    assert!(matches!(
        refusal,
        Err(eddyfem::Error::CheckpointMismatch { .. })
    ));
    let mesh = inputs::overlooked_spot().release_0_1_sizes().build()?;
    check_resumes(&mesh, "overlooked_spot_v1.checkpoint")
}
