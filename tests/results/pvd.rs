use crate::square;
use eddyfem::Error;
use eddyfem::io::{Pvd, Vtu};
use std::fs;

fn add_steps(series: &mut Pvd, steps: impl Iterator<Item = u8>) {
    for time in steps.map(|step| 0.1 * f64::from(step)) {
        series
            .add(time, &Vtu::new(&square()).cell_values("t", &[time; 8]))
            .unwrap();
    }
}

#[test]
fn a_resumed_series_equals_an_unbroken_one() {
    let [unbroken, resumed] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    add_steps(
        &mut Pvd::create(unbroken.path().join("flow.pvd")).unwrap(),
        0..6,
    );

    let path = resumed.path().join("flow.pvd");
    add_steps(&mut Pvd::resume(&path, 0.0).unwrap(), 0..5);
    let mut series = Pvd::resume(&path, 0.1 * 3.0).unwrap();
    assert_eq!(series.times(), [0.0, 0.1, 0.2, 0.1 * 3.0]);
    assert_eq!(
        fs::read_to_string(&path)
            .unwrap()
            .matches("<DataSet")
            .count(),
        4
    );
    add_steps(&mut series, 3..6);

    assert_eq!(resumed.path().read_dir().unwrap().count(), 7);
    for file in unbroken.path().read_dir().unwrap().map(Result::unwrap) {
        assert_eq!(
            fs::read(file.path()).unwrap(),
            fs::read(resumed.path().join(file.file_name())).unwrap()
        );
    }
}

#[test]
fn a_refused_step_leaves_the_series_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("flow.pvd");
    let mut series = Pvd::create(&path).unwrap();
    add_steps(&mut series, 0..3);
    let (before, step) = (fs::read(&path).unwrap(), || Vtu::new(&square()));
    assert!(matches!(
        series.add(0.1, &step()),
        Err(Error::InvalidParameter { .. })
    ));
    assert!(matches!(
        series.add(f64::NAN, &step()),
        Err(Error::NonFinite { .. })
    ));
    assert!(matches!(
        series.add(1.0, &step().cell_values("a", &[])),
        Err(Error::SizeMismatch { .. })
    ));
    assert_eq!(
        (fs::read(&path).unwrap(), series.times().len()),
        (before, 3)
    );
}

#[test]
fn a_damaged_list_is_refused_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("flow.pvd");
    add_steps(&mut Pvd::create(&path).unwrap(), 0..3);
    let half = &fs::read(&path).unwrap()[..200];
    fs::write(&path, half).unwrap();
    assert!(matches!(
        Pvd::resume(&path, 1.0),
        Err(Error::InvalidFile { .. })
    ));
    assert_eq!(fs::read(&path).unwrap(), half);
    assert!(matches!(
        Pvd::create(folder.path().join("missing/flow.pvd")),
        Err(Error::Io { .. })
    ));
}

#[test]
#[cfg(target_os = "linux")]
fn a_late_step_writes_no_more_than_an_early_one() {
    let bytes_written = || {
        let counts = fs::read_to_string("/proc/thread-self/io").unwrap();
        let count = counts.lines().find_map(|line| line.strip_prefix("wchar: "));
        count.unwrap().parse::<u64>().unwrap()
    };
    let folder = tempfile::tempdir().unwrap();
    let mut series = Pvd::create(folder.path().join("flow.pvd")).unwrap();
    let [early, _, late] = [0..50, 50..200, 200..250].map(|steps| {
        let before = bytes_written();
        add_steps(&mut series, steps);
        bytes_written() - before
    });
    assert!(late < early + early / 20, "{early}, then {late}");
}

#[test]
fn a_step_that_was_torn_at_any_byte_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("flow.pvd");
    let mut series = Pvd::create(&path).unwrap();
    add_steps(&mut series, 0..2);
    let mut before = fs::read(&path).unwrap();
    add_steps(&mut series, 2..3);
    let after = fs::read(&path).unwrap();
    before.resize(after.len(), b' ');
    for written in 0..after.len() {
        fs::write(&path, [&after[..written], &before[written..]].concat()).unwrap();
        add_steps(&mut Pvd::resume(&path, 0.1).unwrap(), 2..3);
        assert_eq!(fs::read(&path).unwrap(), after);
    }
}

#[test]
fn a_list_that_is_deleted_during_a_run_comes_back_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("flow.pvd");
    let mut series = Pvd::create(&path).unwrap();
    add_steps(&mut series, 0..2);
    fs::remove_file(&path).unwrap();
    add_steps(&mut series, 2..4);
    assert_eq!(Pvd::resume(&path, 1.0).unwrap().times().len(), 4);
}
