use super::lattice::{Lattice, Nodal};
use super::xml;
use crate::error::{Error, Result, require_size};
use crate::io::atomic::{Survives, replace};
use crate::mesh::SimplexMesh;
use crate::ranks::Team;
use crate::scalar::{Real, Vector};
use crate::space::{Field, FieldValue};
use base64::prelude::{BASE64_STANDARD, Engine};
use std::collections::HashSet;
use std::path::Path;

/// A mesh and fields on it, to be saved as a binary `.vtu` file for ParaView.
///
/// Fields of any elements can share a file. Its cells take the highest degree among them and the
/// mesh, so each field up to degree 4 is held exactly; one of a higher degree is interpolated.
///
/// ```no_run
/// # use eddyfem::{io::Vtu, mesh::SimplexMesh, space::Space};
/// # let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [8, 8])?;
/// # let u = Space::vector(&mesh, 2)?.interpolate(|x| [x[1], -x[0]])?;
/// # let p = Space::scalar(&mesh, 1)?.interpolate(|x| x[0])?;
/// Vtu::new(&mesh).field("velocity", &u).field("pressure", &p).save("flow.vtu")?;
/// # Ok::<(), eddyfem::Error>(())
/// ```
#[must_use = "nothing is written before `save`"]
pub struct Vtu<'a, const D: usize> {
    mesh: SimplexMesh<D>,
    arrays: Vec<Array<'a, D>>,
}

struct Array<'a, const D: usize> {
    name: String,
    components: usize,
    source: Source<'a, D>,
}

enum Source<'a, const D: usize> {
    Field(Nodal<'a, D>),
    Cells(&'a [f64]),
}

impl<'a, const D: usize> Vtu<'a, D> {
    /// The mesh alone.
    pub fn new(mesh: &SimplexMesh<D>) -> Self {
        Self {
            mesh: mesh.clone(),
            arrays: Vec::new(),
        }
    }

    /// Adds a field. Vectors get three components, and a field of degree 0 becomes cell data.
    pub fn field<V: FieldValue<D>>(self, name: &str, field: &'a Field<D, V>) -> Self {
        let value = Box::new(|node| {
            let value = field.node_value(node);
            Vector::from_fn(|c| {
                if c < V::COMPONENTS {
                    value.component(c).as_f64()
                } else {
                    0.0
                }
            })
        });
        let source = Source::Field(Nodal {
            space: field.space().with_value(),
            value,
        });
        self.with(name, if V::COMPONENTS == 1 { 1 } else { 3 }, source)
    }

    /// Adds one number for each cell, such as its quality or an error indicator.
    pub fn cell_values(self, name: &str, values: &'a [f64]) -> Self {
        self.with(name, 1, Source::Cells(values))
    }

    /// Writes the file, which appears whole or not at all.
    ///
    /// On several ranks `NAME.vtu` becomes `NAME.pvtu`, which ParaView opens as one data set. Each rank writes its
    /// piece into the folder `NAME_parts`. Only each piece is then whole: a job that is killed may leave old ones among new.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let team = self.team();
        team.agree(self.check())?;
        let lines = team.agree(self.parts())?;
        match team.has_several() {
            true => self.save_in_pieces(path.as_ref(), &lines),
            false => write_lines(path.as_ref(), &lines),
        }
    }

    pub(super) fn team(&self) -> Team {
        self.mesh.team()
    }

    fn save_in_pieces(&self, path: &Path, lines: &[String]) -> Result<()> {
        let team = self.team();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let folder = path.with_file_name(format!("{stem}_parts"));
        let made = match std::fs::create_dir(&folder) {
            Err(source) if !folder.is_dir() => Err(Error::io(&folder, source)),
            _ => Ok(()),
        };
        let piece = folder.join(format!("{}.vtu", team.rank()));
        team.agree(made.and_then(|()| write_lines(&piece, lines)))?;
        let list = || write_lines(&path.with_extension("pvtu"), &self.list_of_pieces(&stem)?);
        team.agree(if team.is_first() { list() } else { Ok(()) })
    }

    /// The lines of a `.pvtu` file.
    fn list_of_pieces(&self, stem: &str) -> Result<Vec<String>> {
        let declaration = |name: &str, components: usize| {
            format!(
                r#"<PDataArray type="Float64" Name="{name}" NumberOfComponents="{components}"/>"#
            )
        };
        let mut lines = vec![
            xml::opening("PUnstructuredGrid"),
            format!(
                "<PUnstructuredGrid GhostLevel=\"0\">\n<PPoints>\n{}\n</PPoints>",
                declaration("Points", 3)
            ),
        ];
        for (section, at_points) in [("PPointData", true), ("PCellData", false)] {
            lines.push(format!("<{section}>"));
            for array in &self.arrays {
                if matches!(&array.source, Source::Field(field) if field.space.degree() > 0)
                    == at_points
                {
                    lines.push(declaration(
                        &xml::attribute("field name", &array.name)?,
                        array.components,
                    ));
                }
            }
            lines.push(format!("</{section}>"));
        }
        let stem = xml::attribute("file name", stem)?;
        let piece = |rank| format!(r#"<Piece Source="{stem}_parts/{rank}.vtu"/>"#);
        lines.extend((0..self.team().count()).map(piece));
        lines.push("</PUnstructuredGrid>\n</VTKFile>".into());
        Ok(lines)
    }

    fn with(mut self, name: &str, components: usize, source: Source<'a, D>) -> Self {
        self.arrays.push(Array {
            name: name.to_owned(),
            components,
            source,
        });
        self
    }

    #[inline(never)]
    fn check(&self) -> Result<()> {
        let mut names = HashSet::new();
        for Array { name, source, .. } in &self.arrays {
            if !names.insert(name) {
                return Err(Error::parameter(
                    "field name",
                    format!("{name:?} is used twice; give each its own"),
                ));
            }
            match source {
                Source::Field(field) if !field.space.mesh().same_cells(&self.mesh) => {
                    return Err(Error::SpaceMismatch {
                        what: "a field of the VTU file",
                    });
                }
                Source::Cells(values) if !values.iter().all(|value| value.is_finite()) => {
                    return Err(Error::non_finite(format!("a cell value of {name:?}")));
                }
                Source::Cells(values) => {
                    require_size(
                        "the number of cell values",
                        self.mesh.cell_count(),
                        values.len(),
                    )?;
                }
                Source::Field(_) => {}
            }
        }
        Ok(())
    }

    /// The lines of the file.
    #[inline(never)]
    fn parts(&self) -> Result<Vec<String>> {
        let cells = self.mesh.cell_count();
        let (mut at_points, mut fields, mut cell_data) = (Vec::new(), Vec::new(), Vec::new());
        for array in &self.arrays {
            match &array.source {
                Source::Field(field) if field.space.degree() > 0 => {
                    at_points.push(array);
                    fields.push(field);
                }
                Source::Field(Nodal { space, value }) => {
                    cell_data.push(
                        array.element((0..cells).map(|cell| value(space.cell_nodes(cell)[0])))?,
                    );
                }
                Source::Cells(values) => {
                    cell_data.push(array.element(values.iter().map(|&v| Vector([v; 3])))?)
                }
            }
        }
        let lattice = Lattice::new(&self.mesh, &fields)?;
        let (points, per_cell) = (lattice.space.nodes(), lattice.space.cell_nodes(0).len());
        let coordinates = points
            .iter()
            .flat_map(|x| (0..3).map(|axis| x.0.get(axis).copied().unwrap_or(0.0)));
        let index = |index: usize| (index as i64).to_le_bytes();

        let mut parts = vec![
            xml::opening("UnstructuredGrid"),
            format!(
                "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{cells}\">",
                points.len()
            ),
            "<Points>".into(),
            data_array("Float64", "Points", 3, coordinates.map(f64::to_le_bytes)),
            "</Points>\n<Cells>".into(),
            data_array(
                "Int64",
                "connectivity",
                1,
                lattice.connectivity().map(index),
            ),
            data_array(
                "Int64",
                "offsets",
                1,
                (1..=cells).map(|cell| index(cell * per_cell)),
            ),
            data_array(
                "UInt8",
                "types",
                1,
                std::iter::repeat_n([lattice.cell_type()], cells),
            ),
            "</Cells>\n<PointData>".into(),
        ];
        for (array, values) in at_points.iter().zip(&lattice.samples) {
            parts.push(array.element(values.iter().copied())?);
        }
        parts.push("</PointData>\n<CellData>".into());
        parts.extend(cell_data);
        parts.push("</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>".into());
        Ok(parts)
    }
}

impl<const D: usize> Array<'_, D> {
    fn element(&self, values: impl Iterator<Item = Vector<3>>) -> Result<String> {
        let numbers = values.flat_map(|value| value.0.into_iter().take(self.components));
        let name = xml::attribute("field name", &self.name)?;
        Ok(data_array(
            "Float64",
            &name,
            self.components,
            numbers.map(f64::to_le_bytes),
        ))
    }
}

fn write_lines(path: &Path, lines: &[String]) -> Result<()> {
    replace(path, Survives::Kill, &|out| {
        lines.iter().try_for_each(|line| writeln!(out, "{line}"))
    })
}

/// Base 64 takes a third more room than raw bytes, but keeps the file well-formed XML.
fn data_array<const N: usize>(
    kind: &str,
    name: &str,
    components: usize,
    values: impl Iterator<Item = [u8; N]>,
) -> String {
    let mut bytes = vec![0; 8];
    values.for_each(|value| bytes.extend(value));
    let length = bytes.len() as u64 - 8;
    bytes[..8].copy_from_slice(&length.to_le_bytes());
    let mut element = format!(
        r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" format="binary">"#
    );
    BASE64_STANDARD.encode_string(bytes, &mut element);
    element + "</DataArray>"
}

impl<const D: usize> std::fmt::Debug for Vtu<'_, D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names: Vec<_> = self.arrays.iter().map(|array| &array.name).collect();
        write!(f, "Vtu({:?}, {names:?})", self.mesh)
    }
}
