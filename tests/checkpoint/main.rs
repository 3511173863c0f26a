//! Checkpoints: exact round trips, refusals, and writes that are cut short.

mod fingerprint;
#[cfg(unix)]
mod interrupted;
mod parts;

use eddyfem::Error;
use eddyfem::io::{Checkpoint, Fingerprint};
use eddyfem::linalg::Block;
use std::fs;
use std::io::Write;
use std::path::Path;

const AWKWARD: [f64; 6] = [0.1, -0.0, f64::NAN, f64::NEG_INFINITY, 5e-324, f64::MAX];

fn sample() -> Checkpoint {
    let mut checkpoint = Checkpoint::new("LANS-α run");
    checkpoint
        .identify("mesh", Fingerprint::new().text("coarse"))
        .put_numbers("awkward", &AWKWARD)
        .put_numbers("", &[])
        .put_integers("step", &[u64::MAX])
        .put_block(
            "velocity",
            &Block::from_fn(3, 2, |i, j| (10 * i + j) as f64),
        );
    checkpoint
}

fn saved(checkpoint: &Checkpoint, folder: &Path) -> Vec<u8> {
    checkpoint.save(folder.join("run.ckpt")).unwrap();
    fs::read(folder.join("run.ckpt")).unwrap()
}

/// Why a file of these bytes is refused.
fn refusal(bytes: &[u8], folder: &Path) -> String {
    let mut file = tempfile::NamedTempFile::new_in(folder).unwrap();
    file.write_all(bytes).unwrap();
    match Checkpoint::load(&file, "LANS-α run") {
        Err(Error::InvalidFile { path, problem }) if path == file.path() => problem,
        other => panic!("got {other:?}"),
    }
}

/// A file put together from the manual's table, with `words` after the name of its one entry.
fn by_the_manual(version: u64, words: &[u64]) -> Vec<u8> {
    let text = |text: &str| [&(text.len() as u64).to_le_bytes(), text.as_bytes()].concat();
    let words = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    let body = [text("LANS-α run"), text("u"), words].concat();
    let length = body.len() as u64 + 28;
    let mut bytes = [
        b"EDDYCKPT",
        &version.to_le_bytes(),
        &length.to_le_bytes(),
        &body[..],
    ]
    .concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

#[test]
fn everything_comes_back_bit_for_bit() {
    let folder = tempfile::tempdir().unwrap();
    saved(&sample(), folder.path());
    let loaded = Checkpoint::load(folder.path().join("run.ckpt"), "LANS-α run").unwrap();
    let bits: Vec<_> = loaded
        .numbers("awkward")
        .unwrap()
        .iter()
        .map(|number| number.to_bits())
        .collect();
    assert_eq!(bits, AWKWARD.map(f64::to_bits));
    assert!(loaded.numbers("").unwrap().is_empty());
    assert_eq!(loaded.integer("step").unwrap(), u64::MAX);
    assert_eq!(
        loaded.block("velocity", 3).unwrap(),
        Block::from_fn(3, 2, |i, j| (10 * i + j) as f64)
    );
    loaded
        .require("mesh", Fingerprint::new().text("coarse"))
        .unwrap();
    assert!(loaded.contains("step") && !loaded.contains("time"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn the_bytes_are_those_of_the_manual() {
    let folder = tempfile::tempdir().unwrap();
    let (new, folder) = (|| Checkpoint::new("LANS-α run"), folder.path());
    let half = 0.5f64.to_bits();
    assert_eq!(
        saved(new().put_numbers("u", &[0.5]), folder),
        by_the_manual(2, &[1, 1, half])
    );
    assert_eq!(
        saved(new().put_integers("u", &[8, 9]), folder),
        by_the_manual(2, &[2, 2, 8, 9])
    );
    let block = Block::from_slice(&[0.5, 0.0]);
    assert_eq!(
        saved(new().put_block("u", &block), folder),
        by_the_manual(2, &[3, 2, 1, half, 0])
    );
    assert_eq!(
        saved(new().identify("u", Fingerprint::new()), folder),
        by_the_manual(2, &[4, 0])
    );
}

#[test]
fn another_run_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    saved(&sample(), folder.path());
    let path = folder.path().join("run.ckpt");
    let loaded = Checkpoint::load(&path, "LANS-α run").unwrap();
    for (error, words) in [
        (
            Checkpoint::load(&path, "ensemble").unwrap_err(),
            r#"kind "LANS-α run", not "ensemble""#,
        ),
        (
            loaded
                .require("mesh", Fingerprint::new().text("fine"))
                .unwrap_err(),
            "saved with another mesh;",
        ),
        (
            loaded.require("model", Fingerprint::new()).unwrap_err(),
            r#"no fingerprint named "model""#,
        ),
        (
            loaded.numbers("step").unwrap_err(),
            r#"no numbers named "step""#,
        ),
        (
            loaded.integers("seed").unwrap_err(),
            r#""mesh", "step", "velocity"]"#,
        ),
        (loaded.number("awkward").unwrap_err(), "6 values"),
        (
            loaded.block("velocity", 6).unwrap_err(),
            r#"3 rows in "velocity", not 6"#,
        ),
    ] {
        assert!(matches!(error, Error::CheckpointMismatch { .. }));
        assert!(
            error.to_string().contains(words) && error.to_string().contains("run.ckpt: "),
            "{error}"
        );
    }
}

#[test]
fn every_truncation_and_every_flipped_bit_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let bytes = saved(&sample(), folder.path());
    for at in 0..bytes.len() {
        assert!(refusal(&bytes[..at], folder.path()).contains("truncated"));
        for bit in 0..8 {
            let mut flipped = bytes.clone();
            flipped[at] ^= 1 << bit;
            let problem = refusal(&flipped, folder.path());
            assert!(at < 24 || problem.contains("checksum"), "{problem}");
        }
    }
    assert!(refusal(&[&bytes[..], &[0]].concat(), folder.path()).contains("damaged"));
}

#[test]
fn foreign_files_and_huge_counts_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    assert!(refusal(b"$MeshFormat", folder.path()).contains("not a checkpoint"));
    assert!(refusal(&by_the_manual(3, &[4, 0]), folder.path()).contains("version 3, newer"));
    for words in [
        &[1, 1 << 40][..],
        &[2, u64::MAX],
        &[3, 1 << 32, 1 << 32],
        &[3, 1 << 20, 1 << 20],
        &[9],
    ] {
        assert!(refusal(&by_the_manual(1, words), folder.path()).contains("damaged before byte"));
    }
}

#[test]
fn paths_that_cannot_be_used_give_errors() {
    let folder = tempfile::tempdir().unwrap();
    for path in [
        folder.path().join("missing/run.ckpt"),
        folder.path().to_owned(),
    ] {
        assert!(matches!(sample().save(&path), Err(Error::Io { .. })));
        assert!(matches!(
            Checkpoint::load(&path, "run"),
            Err(Error::Io { .. })
        ));
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_mesh_has_the_bytes_of_the_manual_and_a_misfit_is_refused() -> Result<(), Error> {
    let mut builder = eddyfem::mesh::MeshBuilder::new();
    let corners = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(|x| builder.add_vertex(x));
    builder.add_cell(&corners);
    builder.tag_facet([0, 1], -7);
    let mesh = builder.build()?;
    let one = 1f64.to_bits();
    let mut words = [
        &[5, 2][..],
        &[6, 0, 0, one, 0, 0, one],
        &[3, 0, 1, 2],
        &[0, 0],
        &[1, -7_i64 as u64, 0, 0, 2, 0, 1],
        &[0],
    ]
    .concat();
    let folder = tempfile::tempdir().unwrap();
    let bytes = saved(
        Checkpoint::new("LANS-α run").put_mesh("u", &mesh),
        folder.path(),
    );
    assert_eq!(bytes, by_the_manual(2, &words));
    let loaded = Checkpoint::load(folder.path().join("run.ckpt"), "LANS-α run")?.mesh::<2>("u")?;
    assert!(loaded.same_cells(&mesh) && loaded.facet_groups() == mesh.facet_groups());
    words[1] = 3;
    assert!(refusal(&by_the_manual(2, &words), folder.path()).contains("damaged"));
    Ok(())
}
