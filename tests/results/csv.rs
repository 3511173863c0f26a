use eddyfem::Error;
use eddyfem::io::Csv;
use std::fs;

#[test]
fn numbers_are_exact_and_names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.csv");
    let mut table = Csv::create(&path, &["Δt", "=1+1", " @a", "u(0, \"1\")"]).unwrap();
    table.row(&[0.1 + 0.2, -1e-300, 5.0, 1e21]).unwrap();
    table.row(&[Some(1.0), None, None, Some(2.0)]).unwrap();
    let expected =
        "Δt,'=1+1,' @a,\"u(0, \"\"1\"\")\"\n0.30000000000000004,-1e-300,5.0,1e21\n1.0,,,2.0\n";
    assert_eq!(fs::read_to_string(&path).unwrap(), expected);
}

#[test]
fn resuming_drops_later_and_torn_rows() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.csv");
    for (earlier, kept) in [
        ("t,e\n0.5,7\n1.0,8\n1.5,9\n", "0.5,7\n1.0,8\n"),
        ("t,e\n0.5,7\n1.0,", "0.5,7\n"),
        ("", ""),
    ] {
        fs::write(&path, earlier).unwrap();
        Csv::resume(&path, &["t", "e"], 1.0)
            .unwrap()
            .row(&[2.0, 3.0])
            .unwrap();
        assert_eq!(
            fs::read_to_string(&path).unwrap(),
            format!("t,e\n{kept}2.0,3.0\n")
        );
    }
}

#[test]
fn bad_input_is_refused_and_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.csv");
    let mut table = Csv::create(&path, &["t", "e"]).unwrap();
    assert!(matches!(
        table.row(&[1.0]),
        Err(Error::InvalidParameter { .. })
    ));
    assert!(matches!(
        table.row(&[1.0, f64::INFINITY]),
        Err(Error::NonFinite { .. })
    ));
    assert!(matches!(
        Csv::resume(&path, &["t", "drag"], 1.0),
        Err(Error::InvalidFile { .. })
    ));
    assert!(matches!(
        Csv::resume(&path, &["t", "e"], f64::NAN),
        Err(Error::NonFinite { .. })
    ));
    assert!(matches!(
        Csv::create(&path, &[""; 0]),
        Err(Error::InvalidParameter { .. })
    ));
    assert_eq!(fs::read_to_string(&path).unwrap(), "t,e\n");

    fs::write(&path, "t,e\n0,1\nnote\n").unwrap();
    assert!(
        Csv::resume(&path, &["t", "e"], 1.0)
            .unwrap_err()
            .to_string()
            .contains("line 3")
    );
    assert!(matches!(
        Csv::create(folder.path().join("missing/a.csv"), &["t"]),
        Err(Error::Io { .. })
    ));
}
