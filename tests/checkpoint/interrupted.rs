//! A limit on the size of files stops a child process in the middle of a save.

use eddyfem::Error;
use eddyfem::io::Checkpoint;
use std::path::Path;
use std::process::{Command, ExitStatus};

const CHILD_PATH: &str = "EDDYFEM_TEST_CHECKPOINT";

fn save_in_child(path: &Path, on_signal: &str) -> ExitStatus {
    let test = "interrupted::a_full_disk_or_a_kill_leaves_the_last_file_whole";
    let script =
        format!("trap {on_signal} XFSZ; ulimit -c 0; ulimit -f 16; exec \"$0\" --exact {test}");
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &script])
        .arg(std::env::current_exe().unwrap())
        .env(CHILD_PATH, path);
    shell.output().unwrap().status
}

#[test]
fn a_full_disk_or_a_kill_leaves_the_last_file_whole() {
    if let Some(path) = std::env::var_os(CHILD_PATH) {
        let outcome = Checkpoint::new("run")
            .put_integers("step", &[2; 10_000])
            .save(path);
        return assert!(matches!(outcome, Err(Error::Io { .. })));
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.ckpt");
    let step = || {
        Checkpoint::load(&path, "run")
            .unwrap()
            .integer("step")
            .unwrap()
    };
    Checkpoint::new("run")
        .put_integers("step", &[1])
        .save(&path)
        .unwrap();

    assert!(
        save_in_child(&path, "''").success(),
        "the failed write is reported"
    );
    assert_eq!((step(), folder.path().read_dir().unwrap().count()), (1, 1));

    assert_eq!(
        save_in_child(&path, "-").code(),
        None,
        "the child dies of the signal"
    );
    assert_eq!(step(), 1);
    Checkpoint::new("run")
        .put_integers("step", &[3])
        .save(&path)
        .unwrap();
    assert_eq!(step(), 3);
}

#[test]
fn a_link_is_followed() {
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    Checkpoint::new("old").save(&file).unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    Checkpoint::new("new").save(&link).unwrap();
    assert!(link.is_symlink() && Checkpoint::load(&file, "new").is_ok());
}
