//! Reads a mesh file and prints what it holds.

mod support;

use eddyfem::io::{self, AnyMesh, Vtu};
use eddyfem::mesh::{Boundary, Curve, Group, Mesher, SimplexMesh};
use eddyfem::plot;
use serde_json::{Map, Value};
use std::path::PathBuf;
use std::process::ExitCode;
use support::{Common, Outcome, Report};

/// Reads a Gmsh, Medit or FreeFem++ mesh, prints its size, groups and quality, and draws it.
#[derive(clap::Parser)]
struct Flags {
    /// The mesh file [default: a channel with a cylinder, meshed on the spot]
    file: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

fn main() -> ExitCode {
    support::run(|flags: Flags| {
        let bar = support::progress("reading, describing", 2);
        let mesh = match &flags.file {
            Some(path) => io::read(path)?,
            None => AnyMesh::Triangles(channel()?),
        };
        bar.inc(1);
        let mut report = Report::start(&flags.common)?;
        match &mesh {
            AnyMesh::Triangles(mesh) => describe(mesh, &mut report)?,
            AnyMesh::Tetrahedra(mesh) => describe(mesh, &mut report)?,
        }
        bar.finish_and_clear();
        report.finish()
    })
}

fn channel() -> eddyfem::Result<SimplexMesh<2>> {
    Mesher::new()
        .boundary(Curve::rectangle([0.0, 0.0], [2.2, 0.41]))
        .boundary(
            Curve::circle([0.2, 0.2], 0.05)
                .group(5, "cylinder")
                .segments(32),
        )
        .max_size(0.05)
        .build()
}

fn describe<const D: usize>(mesh: &SimplexMesh<D>, report: &mut Report) -> Outcome {
    report.figure("dim", D);
    report.figure("cells", mesh.cell_count());
    report.figure("vertices", mesh.vertices().len());
    report.figure("measure", mesh.measure());
    report.figure("order", mesh.order());
    report.figure("boundary_facets", mesh.facets(Boundary::All)?.len());
    report.figure("untagged_facets", mesh.facets(Boundary::Untagged)?.len());
    let seams = mesh.seams();
    report.figure("doubled_facets", seams.doubled().len());
    report.figure("hanging_facets", seams.hanging().len());
    if !seams.is_empty() {
        report.figure("seams", seams.to_string());
    }
    for (prefix, groups) in [("", mesh.facet_groups()), ("cell_", mesh.cell_groups())] {
        report.figure(
            &format!("{prefix}groups"),
            by_tag(groups, |group| Some(group.members().len().into())),
        );
        report.figure(
            &format!("{prefix}group_names"),
            by_tag(groups, |group| group.name().map(Value::from)),
        );
    }
    let quality = mesh.quality();
    report.figure("min_diameter", quality.min_diameter);
    report.figure("max_diameter", quality.max_diameter);
    report.figure("min_angle", quality.min_angle);
    report.figure("max_angle", quality.max_angle);
    report.figure("max_aspect_ratio", quality.max_aspect_ratio);
    report.figure("min_jacobian_ratio", quality.min_jacobian_ratio);
    if let Some(path) = report.file("mesh.png") {
        plot::mesh(mesh).groups().save(path)?;
    }
    if let Some(path) = report.file("mesh.vtu") {
        Vtu::new(mesh).save(path)?;
    }
    Ok(())
}

fn by_tag(groups: &[Group], value: impl Fn(&Group) -> Option<Value>) -> Map<String, Value> {
    groups
        .iter()
        .filter_map(|group| Some((group.tag().to_string(), value(group)?)))
        .collect()
}
