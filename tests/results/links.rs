//! Every writer goes through links, and leaves a file's permissions as they were.

use crate::square;
use eddyfem::io::{Checkpoint, Csv, Pvd, Vtu, write_gmsh};
use eddyfem::{Error, Result, plot};
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

type Writer = fn(&Path) -> Result<()>;

const WRITERS: [(&str, Writer); 6] = [
    ("ckpt", |path| Checkpoint::new("run").save(path)),
    ("vtu", |path| Vtu::new(&square()).save(path)),
    ("pvd", |path| {
        Pvd::create(path)?.add(0.0, &Vtu::new(&square()))
    }),
    ("csv", |path| Csv::create(path, &["t"])?.row(&[1.0])),
    ("msh", |path| write_gmsh(path, &square())),
    ("svg", |path| plot::mesh(&square()).save(path)),
];

#[test]
fn a_chain_of_links_is_followed_before_and_after_its_target_exists() -> Result<()> {
    for (extension, write) in WRITERS {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("scratch")).unwrap();
        let first = folder.path().join("out").with_extension(extension);
        let second = folder.path().join("scratch/link");
        let target = folder.path().join("scratch/target");
        symlink("scratch/link", &first).unwrap();
        symlink("../scratch/target", &second).unwrap();
        write(&first)?;
        let content = fs::read(&target).unwrap();
        assert!(!content.is_empty());

        fs::write(&target, "old").unwrap();
        fs::set_permissions(&target, Permissions::from_mode(0o660)).unwrap();
        write(&first)?;
        assert_eq!(fs::read(&target).unwrap(), content);
        let mode = fs::metadata(&target).unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o660, "{extension}");
        assert!(first.is_symlink() && second.is_symlink());
    }
    Ok(())
}

#[test]
fn a_link_that_leads_nowhere_is_refused_and_kept() {
    for (extension, write) in WRITERS {
        for is_a_loop in [false, true] {
            let folder = tempfile::tempdir().unwrap();
            let link = folder.path().join("out").with_extension(extension);
            let nowhere = folder.path().join("missing/target");
            symlink(if is_a_loop { &link } else { &nowhere }, &link).unwrap();
            assert!(matches!(write(&link), Err(Error::Io { .. })));
            assert!(link.is_symlink());
        }
    }
}
