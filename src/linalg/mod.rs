//! Blocks of vectors, sparse matrices and linear solvers. Nothing here knows of elements.

mod block;
mod lu;
mod product;
mod solver;
mod sparse;

pub use block::Block;
pub use lu::Lu;
pub use solver::{LinearSolver, LinearSystem, PreparedSolver, SolveReport};
pub use sparse::SparseMatrix;
