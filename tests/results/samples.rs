//! The files that `.ci/vtk_readback.py` reads, in the folder that `EDDYFEM_VTK_SAMPLES` names.
//!
//! A field's name tells the script which of its formulas the field must equal.

use eddyfem::element::{Lagrange, Mini};
use eddyfem::io::{Pvd, Vtu};
use eddyfem::mesh::{CellPoint, SimplexMesh};
use eddyfem::scalar::Vector;
use eddyfem::space::{ScalarField, ScalarSpace, Space, VectorSpace};
use std::path::{Path, PathBuf};

/// Of full degree in every direction, with no symmetry that could hide two swapped nodes.
fn polynomial<const D: usize>(x: Vector<D>, degree: usize, component: usize) -> f64 {
    let slopes = [0.9, -0.53, 0.31];
    let sum: f64 = (0..D)
        .map(|axis| slopes[(axis + component) % 3] * x[axis])
        .sum();
    (0.4 + sum).powi(degree as i32)
}

fn scalar<const D: usize>(mesh: &SimplexMesh<D>, degree: usize) -> ScalarField<D> {
    Space::scalar(mesh, degree)
        .unwrap()
        .interpolate(|x| polynomial(x, degree, 0))
        .unwrap()
}

/// The polynomial plus the number of the cell.
fn broken<const D: usize>(mesh: &SimplexMesh<D>, degree: usize) -> ScalarField<D> {
    let space = ScalarSpace::<D>::new(mesh, Lagrange::discontinuous(degree).unwrap()).unwrap();
    space
        .interpolate_by_cell(|at| polynomial(mesh.position(at), degree, 0) + at.cell as f64)
        .unwrap()
}

fn write_samples<const D: usize>(folder: &Path) {
    let mesh = SimplexMesh::grid([0.0; D], [1.0; D], [2; D]).unwrap();
    let save =
        |name: &str, file: Vtu<D>| file.save(folder.join(format!("{name}_{D}d.vtu"))).unwrap();
    let linear = scalar(&mesh, 1);
    // A quadratic map, which curved cells hold exactly.
    let curved = mesh
        .mapped_curved(|x| x + Vector::unit(1) * (0.3 * x[0] * x[0]))
        .unwrap();
    for k in 1..=4 {
        let space = Space::vector(&mesh, k).unwrap();
        let u = space
            .interpolate(|x| Vector::from_fn(|c| polynomial(x, k, c)))
            .unwrap();
        let velocity = || Vtu::new(&mesh).field(&format!("polynomial {k}"), &u);
        save(
            &format!("continuous{k}"),
            velocity().field("polynomial 1 <α> & \"p\"", &linear),
        );
        save(
            &format!("broken{k}"),
            velocity().field(&format!("broken {}", k - 1), &broken(&mesh, k - 1)),
        );

        let space = Space::scalar(&curved, k).unwrap();
        let straight_position = |at: CellPoint<D>| mesh.position(at);
        let field = space
            .interpolate_by_cell(|at| polynomial(straight_position(at), k, 0))
            .unwrap();
        save(
            &format!("curved{k}"),
            Vtu::new(&curved).field(&format!("unbent {k}"), &field),
        );
    }

    let bubble = |at: CellPoint<D>| {
        at.reference.0.iter().product::<f64>() * (1.0 - at.reference.0.iter().sum::<f64>())
    };
    let value = |at| Vector::from_fn(|c| polynomial(mesh.position(at), 1, c) + 100.0 * bubble(at));
    let mini = VectorSpace::<D>::new(&mesh, Mini::new())
        .unwrap()
        .interpolate_by_cell(value)
        .unwrap();
    let single = linear.map(|value| value as f32).unwrap();
    let numbers: Vec<_> = (0..mesh.cell_count())
        .map(|cell| cell as f64 + 1.0)
        .collect();
    save(
        "mini",
        Vtu::new(&mesh)
            .field("bubble 1", &mini)
            .field("single 1", &single)
            .cell_values("broken 0", &numbers),
    );

    let path = folder.join(format!("R&D <{D}>.pvd"));
    let add = |series: &mut Pvd, k: usize| {
        series
            .add(
                0.1 * k as f64,
                &Vtu::new(&mesh).field(&format!("polynomial {k}"), &scalar(&mesh, k)),
            )
            .unwrap();
    };
    let mut series = Pvd::create(&path).unwrap();
    [1, 2, 4].into_iter().for_each(|k| add(&mut series, k));
    add(&mut Pvd::resume(&path, 0.2).unwrap(), 3);
}

#[test]
fn every_element_is_written() {
    let scratch = tempfile::tempdir().unwrap();
    write_samples::<2>(scratch.path());
    write_samples::<3>(scratch.path());
    let files: Vec<_> = scratch
        .path()
        .read_dir()
        .unwrap()
        .map(Result::unwrap)
        .collect();
    assert_eq!(files.len(), 2 * (13 + 4), "no temporary file is left");
    if let Some(folder) = std::env::var_os("EDDYFEM_VTK_SAMPLES").map(PathBuf::from) {
        std::fs::create_dir_all(&folder).unwrap();
        for file in files {
            std::fs::copy(file.path(), folder.join(file.file_name())).unwrap();
        }
    }
}
