//! Writing format 4.1 as text.

use super::element::simplex;
use super::version4::MAX_GROUPS;
use crate::error::{Error, Result};
use crate::mesh::{Group, Side, SimplexMesh, local_edges};
use crate::scalar::Vector;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// The facets or cells that are in just the same groups, by the numbers of those groups.
type Entities = BTreeMap<Vec<i32>, Vec<usize>>;

/// Writes a mesh, with its groups and curved edges, as a Gmsh 4.1 text file.
///
/// Coordinates keep every digit and vertices their order; cells are sorted by their groups.
/// Cells in no group get the physical tag 0, which stands for none.
/// The format needs group numbers above 0, and names without quotes or control characters.
pub fn write_gmsh<const D: usize>(path: impl AsRef<Path>, mesh: &SimplexMesh<D>) -> Result<()> {
    mesh.require_whole("writing a Gmsh file")?;
    let path = path.as_ref();
    let mut facets = entities(mesh.facet_groups(), mesh.facet_count())?;
    facets.remove([].as_slice());
    let entities = [facets, entities(mesh.cell_groups(), mesh.cell_count())?];
    let write = || {
        let mut out = BufWriter::new(File::create(path)?);
        writeln!(out, "$MeshFormat\n4.1 0 8\n$EndMeshFormat")?;
        write_names(&mut out, mesh)?;
        write_entities(&mut out, mesh, &entities)?;
        write_nodes(&mut out, mesh)?;
        write_elements(&mut out, mesh, &entities)?;
        out.flush()
    };
    write().map_err(|source| Error::io(path, source))
}

fn entities(groups: &[Group], count: usize) -> Result<Entities> {
    let mut tags = vec![Vec::new(); count];
    for group in groups {
        if group.tag() <= 0
            || group
                .name()
                .is_some_and(|name| name.contains(|c: char| c == '"' || c.is_control()))
        {
            return Err(Error::unsupported(format!(
                "a Gmsh file cannot hold group {group}; give it a number above 0, and a name without quotes or control characters"
            )));
        }
        group
            .members()
            .iter()
            .for_each(|&member| tags[member].push(group.tag()));
    }
    if tags.iter().any(|tags| tags.len() > MAX_GROUPS) {
        return Err(Error::unsupported(format!(
            "a facet or cell is in too many groups; keep to {MAX_GROUPS}"
        )));
    }
    let mut entities = Entities::new();
    tags.into_iter()
        .enumerate()
        .for_each(|(member, tags)| entities.entry(tags).or_default().push(member));
    Ok(entities)
}

fn write_names<const D: usize>(out: &mut impl Write, mesh: &SimplexMesh<D>) -> io::Result<()> {
    let mut rows = Vec::new();
    for (dimension, groups) in [(D - 1, mesh.facet_groups()), (D, mesh.cell_groups())] {
        rows.extend(groups.iter().filter_map(|group| {
            Some(format!(
                "{dimension} {} \"{}\"\n",
                group.tag(),
                group.name()?
            ))
        }));
    }
    writeln!(
        out,
        "$PhysicalNames\n{}\n{}$EndPhysicalNames",
        rows.len(),
        rows.concat()
    )
}

fn write_entities<const D: usize>(
    out: &mut impl Write,
    mesh: &SimplexMesh<D>,
    entities: &[Entities; 2],
) -> io::Result<()> {
    let mut counts = [0; 4];
    (counts[D - 1], counts[D]) = (entities[0].len(), entities[1].len());
    writeln!(
        out,
        "$Entities\n{}",
        counts.map(|count| count.to_string()).join(" ")
    )?;
    let [low, high] = mesh.bounds().map(coordinates);
    for (number, tags) in entities
        .iter()
        .flat_map(|entities| (1..).zip(entities.keys()))
    {
        // meshio needs a physical tag on every element or on none, and Gmsh saves only those with one.
        let tags = if tags.is_empty() { &[0] } else { &tags[..] };
        write!(out, "{number} {low} {high} {}", tags.len())?;
        tags.iter().try_for_each(|tag| write!(out, " {tag}"))?;
        writeln!(out, " 0")?;
    }
    writeln!(out, "$EndEntities")
}

/// The vertices, then at second order the middles of the edges, all in the first entity of cells.
fn write_nodes<const D: usize>(out: &mut impl Write, mesh: &SimplexMesh<D>) -> io::Result<()> {
    let middles = if mesh.order() == 2 {
        mesh.edges().len()
    } else {
        0
    };
    let count = mesh.vertices().len() + middles;
    writeln!(out, "$Nodes\n1 {count} 1 {count}\n{D} 1 0 {count}")?;
    (1..=count).try_for_each(|number| writeln!(out, "{number}"))?;
    for position in mesh
        .vertices()
        .iter()
        .copied()
        .chain((0..middles).map(|edge| mesh.edge_midpoint(edge)))
    {
        writeln!(out, "{}", coordinates(position))?;
    }
    writeln!(out, "$EndNodes")
}

fn write_elements<const D: usize>(
    out: &mut impl Write,
    mesh: &SimplexMesh<D>,
    entities: &[Entities; 2],
) -> io::Result<()> {
    let count: usize = entities
        .iter()
        .flat_map(Entities::values)
        .map(Vec::len)
        .sum();
    writeln!(
        out,
        "$Elements\n{} {count} 1 {count}",
        entities[0].len() + entities[1].len()
    )?;
    let mut written = 0;
    for (dimension, entities) in (D - 1..).zip(entities) {
        let (kind, nodes) = simplex(mesh.order(), dimension);
        for (number, members) in (1..).zip(entities.values()) {
            writeln!(out, "{dimension} {number} {kind} {}", members.len())?;
            for &member in members {
                let (cell, corners) = if dimension == D {
                    (member, [0, 1, 2, 3])
                } else {
                    outward_corners(mesh.side(member))
                };
                written += 1;
                write!(out, "{written}")?;
                for &corner in &corners[..=dimension] {
                    write!(out, " {}", mesh.cell(cell)[corner] + 1)?;
                }
                for ends in nodes.edges.iter().map(|ends| ends.map(|end| corners[end])) {
                    let edges = local_edges(D).iter().zip(mesh.cell_edges(cell));
                    for (_, edge) in
                        edges.filter(|(local, _)| local.iter().all(|end| ends.contains(end)))
                    {
                        write!(out, " {}", mesh.vertices().len() + edge + 1)?;
                    }
                }
                writeln!(out)?;
            }
        }
    }
    writeln!(out, "$EndElements")
}

/// The cell of a side, and its corners on that side, ordered so that the normal points outward.
fn outward_corners(Side { cell, opposite }: Side) -> (usize, [usize; 4]) {
    let mut corners = std::array::from_fn(|i| i + usize::from(i >= opposite));
    if opposite % 2 == 1 {
        corners.swap(0, 1);
    }
    (cell, corners)
}

fn coordinates<const D: usize>(position: Vector<D>) -> String {
    format!(
        "{:?} {:?} {:?}",
        position[0],
        position[1],
        position.0.get(2).unwrap_or(&0.0)
    )
}
