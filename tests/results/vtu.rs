use crate::square;
use base64::prelude::{BASE64_STANDARD, Engine};
use eddyfem::element::Lagrange;
use eddyfem::io::Vtu;
use eddyfem::mesh::SimplexMesh;
use eddyfem::space::{Field, ScalarSpace, Space};
use eddyfem::{Error, Result};

fn text_of(file: Vtu<2>) -> Result<String> {
    let folder = tempfile::tempdir().unwrap();
    file.save(folder.path().join("a.vtu"))?;
    Ok(std::fs::read_to_string(folder.path().join("a.vtu")).unwrap())
}

fn numbers(text: &str, name: &str) -> Vec<f64> {
    let element = text.split_once(&format!("Name=\"{name}\"")).unwrap().1;
    let bytes = BASE64_STANDARD
        .decode(element.split(['>', '<']).nth(1).unwrap())
        .unwrap();
    bytes[8..]
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(f64::from_le_bytes)
        .collect()
}

#[test]
fn a_linear_field_is_exact_at_the_points_of_a_cubic_one() {
    let mesh = square();
    let u = Space::vector(&mesh, 3)
        .unwrap()
        .interpolate(|x| [x[1].powi(3), x[0]])
        .unwrap();
    let p = Space::scalar(&mesh, 1)
        .unwrap()
        .interpolate(|x| x[0] - 2.0 * x[1])
        .unwrap();
    let text = text_of(Vtu::new(&mesh).field("u", &u).field("p", &p)).unwrap();
    let [points, u, p] = ["Points", "u", "p"].map(|name| numbers(&text, name));
    assert_eq!([points.len(), u.len(), p.len()], [3 * 49, 3 * 49, 49]);
    for ((x, u), p) in points.chunks(3).zip(u.chunks(3)).zip(p) {
        let errors = [
            u[0] - x[1].powi(3),
            u[1] - x[0],
            u[2],
            x[2],
            p - x[0] + 2.0 * x[1],
        ];
        assert!(errors.iter().all(|error| error.abs() < 1e-14), "{errors:?}");
    }
}

#[test]
fn cells_part_only_where_a_field_jumps() {
    let mesh = square();
    let points = |order, jump: f64| {
        let space = ScalarSpace::<2>::new(&mesh, Lagrange::discontinuous(order).unwrap()).unwrap();
        let p = space
            .interpolate_by_cell(|at| 1e-20 * (1.0 + jump * at.cell as f64))
            .unwrap();
        numbers(&text_of(Vtu::new(&mesh).field("p", &p)).unwrap(), "Points").len() / 3
    };
    assert_eq!(
        [points(1, 0.0), points(1, 1e-9), points(0, 1.0)],
        [9, 24, 9]
    );
}

#[test]
fn names_stay_text() {
    let text = text_of(Vtu::new(&square()).cell_values("\"/><a>&", &[2.0; 8])).unwrap();
    assert_eq!(numbers(&text, "&quot;/&gt;&lt;a&gt;&amp;"), [2.0; 8]);
}

#[test]
fn bad_input_is_refused() {
    let new = || Vtu::new(&square());
    for names in [["a", "a"], ["a", ""], ["a", "b\0"]] {
        let file = new()
            .cell_values(names[0], &[0.0; 8])
            .cell_values(names[1], &[0.0; 8]);
        assert!(matches!(
            text_of(file),
            Err(Error::InvalidParameter {
                name: "field name",
                ..
            })
        ));
    }
    assert!(matches!(
        text_of(new().cell_values("a", &[0.0; 7])),
        Err(Error::SizeMismatch { .. })
    ));
    assert!(matches!(
        text_of(new().cell_values("a", &[f64::NAN; 8])),
        Err(Error::NonFinite { .. })
    ));
    let other = SimplexMesh::rectangle([0.0; 2], [2.0; 2], [2, 2]).unwrap();
    let foreign = Field::zero(&Space::scalar(&other, 1).unwrap());
    assert!(matches!(
        text_of(Vtu::new(&square()).field("p", &foreign)),
        Err(Error::SpaceMismatch { .. })
    ));
    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(
        new().save(folder.path().join("missing/a.vtu")),
        Err(Error::Io { .. })
    ));
}
