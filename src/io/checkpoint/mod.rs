//! The saved state of a run.

mod fingerprint;
mod format;
mod mesh;
mod parts;
mod space;

pub use fingerprint::Fingerprint;
pub(crate) use parts::Stretch;

use super::atomic::{Survives, replace};
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::mesh::SimplexMesh;
use crate::ranks::Team;
use mesh::StoredMesh;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Named arrays that hold the state of a run, bit for bit, and fingerprints of what it ran on.
///
/// Storing under a name replaces what the name held.
///
/// ```no_run
/// use eddyfem::io::{Checkpoint, Fingerprint};
///
/// let model = Fingerprint::new().text("heat").numbers(&[0.01]);
/// Checkpoint::new("heat run").identify("model", model).put_numbers("time", &[0.5]).save("run.ckpt")?;
///
/// let saved = Checkpoint::load("run.ckpt", "heat run")?;
/// saved.require("model", model)?;
/// assert_eq!(saved.number("time")?, 0.5);
/// # Ok::<(), eddyfem::Error>(())
/// ```
#[derive(Clone)]
pub struct Checkpoint {
    kind: String,
    entries: BTreeMap<String, Entry>,
    /// The file that it was loaded from, for messages.
    source: Option<PathBuf>,
    /// The ranks of any block or mesh that is in parts.
    team: Team,
}

#[derive(Clone)]
enum Entry {
    Numbers(Vec<f64>),
    Integers(Vec<u64>),
    Block(Block),
    Fingerprint(Fingerprint),
    Mesh(StoredMesh),
}

impl Checkpoint {
    /// An empty checkpoint. `kind` says what sort of run it is of, and [`load`](Self::load) checks it.
    pub fn new(kind: &str) -> Self {
        Self {
            kind: kind.to_owned(),
            entries: BTreeMap::new(),
            source: None,
            team: Team::default(),
        }
    }

    /// Reads a file of this `kind`. One that is damaged, cut short or of another kind is refused.
    pub fn load(path: impl AsRef<Path>, kind: &str) -> Result<Self> {
        Self::load_one_of(path.as_ref(), &[kind])
    }

    pub(crate) fn load_one_of(path: &Path, kinds: &[&str]) -> Result<Self> {
        let checkpoint = format::read(path)?;
        if !kinds.contains(&checkpoint.kind.as_str()) {
            let wanted: Vec<_> = kinds.iter().map(|kind| format!("{kind:?}")).collect();
            return Err(checkpoint.mismatch(format!(
                "is of the kind {:?}, not {}",
                checkpoint.kind,
                wanted.join(" or ")
            )));
        }
        Ok(checkpoint)
    }

    /// Writes the file. If that fails or the process dies, the file that was at `path` stays whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.team.require_alone("a `Checkpoint` of your own")?;
        self.write(path.as_ref())
    }

    fn write(&self, path: &Path) -> Result<()> {
        let bytes = format::encode(self);
        replace(path, Survives::PowerCut, &|out| out.write_all(&bytes))
    }

    /// Stores numbers.
    pub fn put_numbers(&mut self, name: &str, numbers: &[f64]) -> &mut Self {
        self.put(name, Entry::Numbers(numbers.to_vec()))
    }

    /// Stores integers.
    pub fn put_integers(&mut self, name: &str, integers: &[u64]) -> &mut Self {
        self.put(name, Entry::Integers(integers.to_vec()))
    }

    /// Stores a block of vectors, such as the coefficients of a field.
    pub fn put_block(&mut self, name: &str, block: &Block) -> &mut Self {
        self.note_team(block.team());
        self.put(name, Entry::Block(block.clone()))
    }

    /// Stores a mesh, with its curves and groups.
    pub fn put_mesh<const D: usize>(&mut self, name: &str, mesh: &SimplexMesh<D>) -> &mut Self {
        self.note_team(mesh.team());
        self.put(name, Entry::Mesh(StoredMesh::new(mesh)))
    }

    /// Stores the fingerprint of something that the state depends on. `name` is a noun, such as "mesh".
    pub fn identify(&mut self, name: &str, fingerprint: Fingerprint) -> &mut Self {
        self.put(name, Entry::Fingerprint(fingerprint))
    }

    /// Whether anything is stored under `name`.
    pub fn contains(&self, name: &str) -> bool {
        self.entries.contains_key(name)
    }

    /// The numbers stored under `name`.
    pub fn numbers(&self, name: &str) -> Result<&[f64]> {
        match self.entries.get(name) {
            Some(Entry::Numbers(numbers)) => Ok(numbers),
            _ => Err(self.lacks("numbers", name)),
        }
    }

    /// The one number stored under `name`.
    pub fn number(&self, name: &str) -> Result<f64> {
        self.only(name, self.numbers(name)?)
    }

    /// The integers stored under `name`.
    pub fn integers(&self, name: &str) -> Result<&[u64]> {
        match self.entries.get(name) {
            Some(Entry::Integers(integers)) => Ok(integers),
            _ => Err(self.lacks("integers", name)),
        }
    }

    /// The one integer stored under `name`.
    pub fn integer(&self, name: &str) -> Result<u64> {
        self.only(name, self.integers(name)?)
    }

    /// A copy of the block stored under `name`, which must have this many rows.
    pub fn block(&self, name: &str, rows: usize) -> Result<Block> {
        let block = self.any_block(name)?;
        if block.rows() != rows {
            return Err(self.mismatch(format!("has {} rows in {name:?}, not {rows}", block.rows())));
        }
        Ok(block.clone())
    }

    pub(crate) fn any_block(&self, name: &str) -> Result<&Block> {
        match self.entries.get(name) {
            Some(Entry::Block(block)) => Ok(block),
            _ => Err(self.lacks("block", name)),
        }
    }

    /// The mesh stored under `name`, which must have `D` dimensions.
    pub fn mesh<const D: usize>(&self, name: &str) -> Result<SimplexMesh<D>> {
        match self.entries.get(name) {
            Some(Entry::Mesh(mesh)) if mesh.dimension == D => mesh.build(),
            Some(Entry::Mesh(mesh)) => Err(self.mismatch(format!(
                "has a mesh of {} dimensions, not {D}",
                mesh.dimension
            ))),
            _ => Err(self.lacks("mesh", name)),
        }
    }

    /// Fails, saying that the checkpoint "was saved with another `name`", unless the fingerprints agree.
    pub fn require(&self, name: &str, fingerprint: Fingerprint) -> Result<()> {
        match self.entries.get(name) {
            Some(Entry::Fingerprint(saved)) if *saved == fingerprint => Ok(()),
            Some(Entry::Fingerprint(_)) => {
                Err(self.mismatch(format!("was saved with another {name}")))
            }
            _ => Err(self.lacks("fingerprint", name)),
        }
    }

    fn note_team(&mut self, team: Team) {
        if team.has_several() {
            self.team = team;
        }
    }

    fn put(&mut self, name: &str, entry: Entry) -> &mut Self {
        self.entries.insert(name.to_owned(), entry);
        self
    }

    fn only<T: Copy>(&self, name: &str, values: &[T]) -> Result<T> {
        match values {
            [value] => Ok(*value),
            _ => Err(self.mismatch(format!("has {} values in {name:?}, not one", values.len()))),
        }
    }

    fn lacks(&self, sort: &str, name: &str) -> Error {
        self.mismatch(format!(
            "has no {sort} named {name:?} among {:?}",
            self.entries.keys()
        ))
    }

    pub(crate) fn mismatch(&self, problem: String) -> Error {
        Error::CheckpointMismatch {
            path: self.source.clone(),
            problem,
        }
    }
}

impl std::fmt::Debug for Checkpoint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Checkpoint({:?}, {:?})", self.kind, self.entries.keys())
    }
}
