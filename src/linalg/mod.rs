//! Blocks of vectors, sparse matrices and linear solvers. Nothing here knows of elements.

mod backend;
mod block;
mod columns;
mod gmres;
mod lu;
mod pending;
mod product;
mod solver;
mod sparse;

pub use backend::{Auto, Backend};
pub use block::Block;
pub use gmres::{Gmres, KrylovReport};
pub use lu::Lu;
pub use pending::{ApproximateInverse, Cg, Ldlt, Preconditioner};
pub use solver::{LinearSolver, LinearSystem, PreparedSolver, SolveReport};
pub use sparse::SparseMatrix;
