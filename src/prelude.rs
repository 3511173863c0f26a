//! What most programs use: `use eddyfem::prelude::*;`.

pub use crate::ensemble::{
    Convergence, Ensemble, KalmanFilter, Measurement, Multilevel, PathSolver, Ranks,
};
pub use crate::error::{Error, Result, WarningKind};
pub use crate::flow::{
    Convection, FlowSpaces, Input, LansAlpha, LansScheme, NavierStokes, PathData, Scalar, Term,
    Timing, Treatment, Viscous, terms,
};
pub use crate::form::{
    BilinearForm, Convective, Divergence, LinearForm, Mass, Rotational, SkewSymmetric, Stiffness,
    SymmetricGradient, TrilinearForm, bilinear, linear, source, trilinear,
};
pub use crate::linalg::{Backend, Block, SparseMatrix};
pub use crate::mesh::{Boundary, SimplexMesh};
pub use crate::noise::{BrownianPath, Noise, Process, QWiener};
pub use crate::scalar::{Tensor, Vector};
pub use crate::space::{
    At, Constraints, Field, Jet, LinearProblem, SaddlePointProblem, ScalarField, ScalarSpace,
    Space, VectorField, VectorSpace,
};
pub use crate::time::{BackwardEuler, Bdf2, Bdf3, CrankNicolson, Progress, StepControl, Stepper};
