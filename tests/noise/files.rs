use crate::{normals, refused};
use eddyfem::noise::BrownianPath;

fn read(bytes: impl AsRef<[u8]>) -> eddyfem::Result<BrownianPath> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    BrownianPath::read_normals(&file)
}

#[test]
fn tables_are_read_as_scripts_and_spreadsheets_save_them() {
    let plain = "0.5,-1.25\n2,3e-1\n";
    let others = [
        "\u{feff}0.5, -1.25\r\n\r\n2, 0.3,\r\n",
        "a;b\n0,5;-1,25\n2;0,3",
        "0,1\n\"0,5\",\"-1,25\"\n\"2\",\"0,3\"",
        "# seed 1\n 0.5  -1.25\r2\t0.3 # last",
    ];
    let utf16: Vec<u8> = "\u{feff}"
        .encode_utf16()
        .chain(plain.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in others
        .map(str::as_bytes)
        .into_iter()
        .chain([plain.as_bytes(), &utf16])
    {
        let path = read(bytes).unwrap();
        assert_eq!(
            [normals(&path, 0, 2), normals(&path, 1, 2)],
            [[0.5, -1.25], [2.0, 0.3]]
        );
    }
}

#[test]
fn damaged_tables_name_the_line() {
    refused(read("1,2\n3\n"), "line 2 has 1 numbers");
    refused(read("1,2\n,4\n"), "line 2, column 1");
    refused(read("nan,nan\n1,2\n"), "line 1, column 1");
    refused(read("1,2\nx,y\n"), "line 2, column 1");
    refused(read("#N/A,2\n3,4\n"), "line 1, column 1");
    refused(read(""), "no numbers");
    refused(
        BrownianPath::read_normals("no/such/normals.csv"),
        "normals.csv",
    );
}

#[test]
fn no_row_is_lost_in_silence() {
    for text in [
        "0 1\n1 0\n",
        "0,1\n0.5,0.25\n",
        "a,b,c\n0,1,2\n0.1,0.2,0.3\n",
        "0;1\n",
    ] {
        refused(read(text), "may be labels or normals");
    }
    refused(read("NA,NA\n1,2\n"), "line 1, column 1");
    refused(read("#NV;#NV\n1;2\n"), "line 1, column 1");
    refused(read("1,2\n,\n3,4\n"), "line 2 has only empty cells");
    let first_row = |text: &str, count| normals(&read(text).unwrap(), 0, count);
    assert_eq!(first_row("0.0 1\n0 1\n", 2), [0.0, 1.0]);
    assert_eq!(first_row("title,\n,\na,b\n1,2\n0,1\n,\n", 2), [1.0, 2.0]);
    assert_eq!(first_row("title,\n,\n1,2\n", 2), [1.0, 2.0]);
    refused(read("a,b\n,\n1,2\n"), "line 2 has only empty cells");
    // No normals count up to seven.
    let frame = format!("0,1,2,3,4,5,6,7\n{}\n", ["0.5"; 8].join(","));
    assert_eq!(first_row(&frame, 8), [0.5; 8]);
}
