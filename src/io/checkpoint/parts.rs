//! A checkpoint of a mesh in parts: a file for each rank, and a small one that names them.
//!
//! The parts lie in the folder `NAME.parts`, under names that no earlier save has used. The file `NAME` is replaced
//! only when all of them are whole, and only then are the old ones removed.

use super::Checkpoint;
use super::mesh::{indices, words};
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::mesh::{SimplexMesh, enclose};
use crate::ranks::Sharing;
use crate::space::ScalarSpace;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

/// The mark of one save.
const MARK: &str = "mark of the parts";
/// For each part, the lowest and the highest corner of the box around its vertices.
const BOXES: &str = "boxes of the parts";
/// In a part, the number that each of its cells has in the whole mesh.
const CELL_NUMBERS: &str = "numbers of the cells";

/// A run of rows in a stored block.
#[derive(Clone)]
pub(crate) enum Stretch<const D: usize> {
    /// So many for each node of a space, which the checkpoint has under this name.
    AtNodes(String, ScalarSpace<D>, usize),
    /// So many that all ranks have.
    Plain(usize),
}

/// Pairs of a cell of a stored part, and the same cell of this rank.
pub(crate) type CellPairs = [(usize, usize)];

fn folder_of(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".parts");
    name.into()
}

fn file_of_part(path: &Path, mark: u64, rank: usize) -> PathBuf {
    folder_of(path).join(format!("{mark:016x}-{rank}.part"))
}

fn box_around<const D: usize>(mesh: &SimplexMesh<D>) -> Vec<f64> {
    enclose(mesh.vertices().iter().copied())
        .map(|corner| corner.0)
        .concat()
}

impl Checkpoint {
    /// Saves each rank's own checkpoint as a part of one. If any rank fails or dies, the last save stays whole.
    pub(crate) fn save_with_team<const D: usize>(
        mut self,
        path: &Path,
        mesh: &SimplexMesh<D>,
    ) -> Result<()> {
        let team = mesh.team();
        if !team.has_several() {
            return self.save(path);
        }
        let now = SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default();
        let mut own = vec![now.as_nanos() as u64];
        own.extend(box_around(mesh).into_iter().map(f64::to_bits));
        let all = team.gather(&own);
        let mark = all[0][0];

        let numbers = (0..mesh.cell_count()).map(|cell| mesh.cell_number(cell));
        self.put_integers(CELL_NUMBERS, &words(numbers));
        let folder = folder_of(path);
        let made = match std::fs::create_dir(&folder) {
            Err(source) if !folder.is_dir() => Err(Error::io(&folder, source)),
            _ => Ok(()),
        };
        team.agree(made.and_then(|()| self.write(&file_of_part(path, mark, team.rank()))))?;

        let mut list = Self::new(&self.kind);
        let boxes: Vec<f64> = all
            .iter()
            .flat_map(|words| &words[1..])
            .copied()
            .map(f64::from_bits)
            .collect();
        list.put_integers(MARK, &[mark]).put_numbers(BOXES, &boxes);
        let commit = || list.save(path).map(|()| remove_other_parts(&folder, mark));
        team.agree(if team.is_first() { commit() } else { Ok(()) })
    }

    /// Whether it only names its parts.
    pub(crate) fn is_in_parts(&self) -> bool {
        self.contains(MARK)
    }

    /// Visits the parts that may have cells of this mesh, one at a time. A whole checkpoint is its own one part.
    pub(crate) fn for_each_part<const D: usize>(
        self,
        path: &Path,
        mesh: &SimplexMesh<D>,
        visit: &mut dyn FnMut(Self, &CellPairs) -> Result<()>,
    ) -> Result<()> {
        if !self.is_in_parts() {
            let pairs: Vec<_> = (0..mesh.cell_count())
                .map(|cell| (mesh.cell_number(cell), cell))
                .collect();
            return visit(self, &pairs);
        }
        let own = box_around(mesh);
        let mut found = 0;
        for (rank, stored) in self.numbers(BOXES)?.chunks_exact(2 * D).enumerate() {
            if (0..D).any(|axis| stored[axis] >= own[D + axis] || own[axis] >= stored[D + axis]) {
                continue;
            }
            let mut part = Self::load(file_of_part(path, self.integer(MARK)?, rank), &self.kind)?;
            part.source.clone_from(&self.source);
            let numbers = indices(part.integers(CELL_NUMBERS)?)
                .into_iter()
                .enumerate();
            let pairs: Vec<_> = numbers
                .filter_map(|(cell, number)| Some((cell, mesh.cell_with_number(number)?)))
                .collect();
            found += pairs.len();
            visit(part, &pairs)?;
        }
        match found == mesh.cell_count() {
            true => Ok(()),
            false => Err(self.mismatch("was saved with another mesh".into())),
        }
    }

    /// Copies the rows of these cells from a stored block into one on this rank, which it makes if there is none yet.
    pub(crate) fn copy_rows<const D: usize>(
        &self,
        (name, stretches): (&str, &[Stretch<D>]),
        cells: &CellPairs,
        block: &mut Option<Block>,
    ) -> Result<()> {
        let stored = self.any_block(name)?;
        let width = stored.width();
        let misfit = || self.mismatch(format!("has a {name:?} that does not fit its spaces"));
        let block = block.get_or_insert_with(|| zeros(stretches, width));
        if block.width() != width {
            return Err(misfit());
        }
        let mut copy = |from: usize, to: usize, rows: usize| {
            let source = stored
                .get(from * width..(from + rows) * width)
                .ok_or_else(misfit)?;
            block[to * width..][..rows * width].copy_from_slice(source);
            Ok::<_, Error>(())
        };
        let (mut from, mut to) = (0, 0);
        for stretch in stretches {
            match stretch {
                Stretch::Plain(rows) => {
                    copy(from, to, *rows)?;
                    from += rows;
                }
                Stretch::AtNodes(entry, space, components) => {
                    let nodes = self.stored_cell_nodes(entry)?;
                    let count = nodes.iter().max().map_or(0, |last| last.saturating_add(1));
                    if count > stored.rows() as u64 {
                        return Err(misfit());
                    }
                    for &(stored_cell, cell) in cells {
                        let own = space.cell_nodes(cell);
                        let theirs = nodes.get(stored_cell * own.len()..).unwrap_or_default();
                        for (&node, &other) in
                            own.iter().zip(theirs.get(..own.len()).ok_or_else(misfit)?)
                        {
                            copy(
                                from + other as usize * components,
                                to + node * components,
                                *components,
                            )?;
                        }
                    }
                    from += count as usize * components;
                }
            }
            to += stretch.rows();
        }
        match from == stored.rows() {
            true => Ok(()),
            false => Err(misfit()),
        }
    }
}

impl<const D: usize> Stretch<D> {
    fn rows(&self) -> usize {
        match self {
            Self::AtNodes(_, space, components) => space.dof_count() * components,
            Self::Plain(rows) => *rows,
        }
    }
}

fn zeros<const D: usize>(stretches: &[Stretch<D>], width: usize) -> Block {
    let mut rows = 0;
    let mut sharings = Vec::new();
    for stretch in stretches {
        if let Stretch::AtNodes(_, space, components) = stretch {
            sharings.push((rows, space.map.sharing(*components)));
        }
        rows += stretch.rows();
    }
    Block::zeros(rows, width).shared_as(&Sharing::stacked(sharings))
}

/// A part that stays does no harm, and goes with the next save.
fn remove_other_parts(folder: &Path, mark: u64) {
    let own = format!("{mark:016x}-");
    for file in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = file.file_name().to_string_lossy().into_owned();
        if name.ends_with(".part") && !name.starts_with(&own) {
            let _ = std::fs::remove_file(file.path());
        }
    }
}
