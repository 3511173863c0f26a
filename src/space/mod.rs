//! Function spaces, their fields, the constraints on them, and constrained linear problems.
//!
//! Component `c` at node `n` of a space with `C` components is degree of freedom `n * C + c`.

mod classes;
mod constraints;
mod cut;
mod field;
mod function_space;
mod integral;
mod numbering;
mod problem;
mod region;
mod shared_nodes;
mod transfer;
mod value;

use classes::Classes;
pub(crate) use constraints::{BorderedConstraints, OtherData};
pub use constraints::{Constraints, ConstraintsBuilder};
pub use field::{Field, ScalarField, VectorField};
pub(crate) use function_space::NodeMap;
pub use function_space::{FunctionSpace, ScalarSpace, Space, VectorSpace};
pub use problem::{LinearProblem, SaddlePointProblem};
pub use region::At;
pub(crate) use region::{Patch, PointGeometry, Region};
pub use value::{FieldValue, Jet};
