//! Reads a mesh file and prints what it holds.

mod support;

use eddyfem::io::{self, AnyMesh};
use eddyfem::mesh::{Boundary, Group, SimplexMesh};
use serde_json::{Map, Value};
use std::path::PathBuf;
use std::process::ExitCode;
use support::{Common, Outcome, Report};

/// Reads a Gmsh, Medit or FreeFem++ mesh, and prints its size, groups and quality.
#[derive(clap::Parser)]
struct Flags {
    /// The mesh file [default: a channel with a cylinder, meshed on the spot]
    file: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

fn main() -> ExitCode {
    support::run(|flags: Flags| {
        let mesh = match &flags.file {
            Some(path) => io::read(path)?,
            None => AnyMesh::Triangles(SimplexMesh::rectangle([0.0; 2], [1.0; 2], [4; 2])?),
        };
        let mut report = Report::start(&flags.common)?;
        match &mesh {
            AnyMesh::Triangles(mesh) => describe(mesh, &mut report)?,
            AnyMesh::Tetrahedra(mesh) => describe(mesh, &mut report)?,
        }
        report.finish()
    })
}

fn describe<const D: usize>(mesh: &SimplexMesh<D>, report: &mut Report) -> Outcome {
    report.figure("dim", D);
    report.figure("cells", mesh.cell_count());
    report.figure("vertices", mesh.vertices().len());
    report.figure("measure", mesh.measure());
    report.figure("order", mesh.order());
    report.figure("boundary_facets", mesh.facets(Boundary::All)?.len());
    report.figure("untagged_facets", mesh.facets(Boundary::Untagged)?.len());
    for (prefix, groups) in [("", mesh.facet_groups()), ("cell_", mesh.cell_groups())] {
        report.figure(&format!("{prefix}groups"), by_tag(groups, |group| Some(group.members().len().into())));
        report.figure(&format!("{prefix}group_names"), by_tag(groups, |group| group.name().map(Value::from)));
    }
    Ok(())
}

fn by_tag(groups: &[Group], value: impl Fn(&Group) -> Option<Value>) -> Map<String, Value> {
    groups.iter().filter_map(|group| Some((group.tag().to_string(), value(group)?))).collect()
}
