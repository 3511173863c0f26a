//! The processes of an MPI job, and the ways in which they work together.
//!
//! A mesh in parts gives each rank of a [`Team`] an ordinary mesh of its own cells. A node on the border between
//! parts has a copy on each, which a [`Sharing`] keeps track of. Both do nothing on a whole mesh, so the
//! layers above have one code for one rank and for many.

#[cfg(not(feature = "mpi"))]
mod alone;
#[cfg(feature = "mpi")]
mod channel;
#[cfg(feature = "mpi")]
mod job;
mod labels;
#[cfg(feature = "mpi")]
mod session;
mod sharing;
mod team;

pub(crate) use labels::spread_least_labels;
#[cfg(feature = "petsc")]
pub(crate) use session::{Session, in_turn};
pub(crate) use sharing::{Key, Sharing};
pub(crate) use team::Team;

use crate::error::{Error, Result};
#[cfg(not(feature = "mpi"))]
use alone::{Channel, World};
#[cfg(feature = "mpi")]
use {channel::Channel, job::World};

/// The processes that `mpirun` started, or this one alone.
///
/// With the `mpi` feature, [`world`](Self::world) starts MPI, so make one in `main` and keep it. MPI
/// ends with the process. An error that leaves `main` on one rank, or a panic, ends the whole job with
/// its message. Without the feature there is one rank, and the same code runs.
/// All ranks must run the same studies in the same order, one at a time.
///
/// With the `petsc` feature they can also share one flow: see [`SimplexMesh::partitioned`](crate::mesh::SimplexMesh::partitioned).
pub struct Ranks(pub(crate) World, GroupSize);

/// The number of ranks that share a mesh, unless all do.
type GroupSize = Option<usize>;

impl Ranks {
    /// Joins the job. If the program has started MPI itself, it must also end it.
    pub fn world() -> Result<Self> {
        Ok(Self(World::join()?, None))
    }

    /// Lets each `size` ranks in a row share a mesh of their own. An ensemble then deals its paths to those groups.
    pub fn in_groups_of(self, size: usize) -> Result<Self> {
        let count = self.count();
        if size == 0 || !count.is_multiple_of(size) {
            let problem = format!("got {size}; give one that divides the {count} ranks");
            return Err(Error::parameter("size of a group", problem));
        }
        Ok(Self(self.0, Some(size)))
    }

    /// The number of this process, from 0. Let rank 0 print and write the results.
    pub fn rank(&self) -> usize {
        self.0.rank()
    }

    /// How many processes there are.
    pub fn count(&self) -> usize {
        self.0.count()
    }

    /// The ranks that share a mesh with this one.
    pub(crate) fn team(&self) -> Result<Team> {
        self.0.team(self.1.unwrap_or(self.count()))
    }
}

impl std::fmt::Debug for Ranks {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Ranks({} of {})", self.rank(), self.count())
    }
}
