//! Blocks of vectors, sparse matrices and linear solvers. Nothing here knows of elements.

mod auto;
mod backend;
mod balance;
mod block;
mod checked;
mod columns;
mod direct;
mod eigen;
mod exchange;
mod gmres;
mod iterative;
mod memory;
mod ordering;
#[cfg(feature = "petsc")]
mod petsc;
mod product;
mod random;
mod running;
mod scaling;
mod solver;
mod sparse;
pub(crate) mod threads;

pub use auto::Auto;
pub use backend::Backend;
pub use block::Block;
pub use direct::{Ldlt, Lu};
pub use eigen::{Complex, Eigensolver, Linearisation, Mode};
pub use gmres::{Gmres, KrylovReport};
pub(crate) use iterative::polynomial_inverse;
pub use iterative::{ApproximateInverse, Cg, Multigrid, Preconditioner};
#[cfg(feature = "petsc")]
pub use petsc::Petsc;
#[cfg(feature = "petsc")]
pub(crate) use petsc::{Applied, MatrixFreeCg};
pub(crate) use running::RunningSolve;
pub use solver::{LinearSolver, LinearSystem, PreparedSolver, SolveReport};
pub use sparse::SparseMatrix;

pub(crate) use random::noise;
use random::scramble;
