//! Operators `[A, Bᵀ; B, 0]` with constant coefficients, prepared once and kept.

use crate::error::Result;
use crate::flow::FlowSpaces;
use crate::flow::boundary::{Boundaries, Condition};
use crate::form::{BilinearForm, Divergence, Integral, bilinear, bilinear_flux};
use crate::linalg::{LinearSolver, SparseMatrix};
use crate::scalar::{Tensor, Vector};
use crate::space::{At, Jet, SaddlePointProblem, VectorSpace};
use std::sync::{Arc, Mutex, PoisonError};

/// The weak form of the viscous term.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Viscous {
    /// `ν (∇u, ∇v)`.
    #[default]
    Gradient = 0,
    /// `2ν (D(u), D(v))`.
    Symmetric = 1,
}

/// `A = mass · (u, v) + diffusion · form(u, v) + grad_div · (div u, div v)`.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::flow) struct Coefficients {
    pub(in crate::flow) mass: f64,
    pub(in crate::flow) diffusion: f64,
    pub(in crate::flow) grad_div: f64,
    /// `None` for `(∇u, ∇v)` with its own natural conditions, as in a filter.
    pub(in crate::flow) form: Option<Viscous>,
}

impl Coefficients {
    /// `M + α²K`.
    pub(in crate::flow) fn filter(alpha: f64) -> Self {
        Self {
            mass: 1.0,
            diffusion: alpha * alpha,
            grad_div: 0.0,
            form: None,
        }
    }

    /// What multiplies `∇v`.
    #[inline(always)]
    pub(in crate::flow) fn stress<const D: usize>(&self, grad: Tensor<D>) -> Tensor<D> {
        let transposed = if self.form == Some(Viscous::Symmetric) {
            self.diffusion
        } else {
            0.0
        };
        grad * self.diffusion
            + grad.transpose() * transposed
            + Tensor::identity() * (self.grad_div * grad.trace())
    }

    /// The integral over cells.
    pub(in crate::flow) fn on<const D: usize>(
        self,
        space: &VectorSpace<D>,
    ) -> Integral<'static, D, 2> {
        bilinear_flux(
            space,
            space,
            #[inline(always)]
            move |u, _| Jet::new(u.value * self.mass, self.stress(u.grad)),
        )
    }
}

/// `∇uᵀ n - (div u) n`, by which the natural conditions of the two viscous forms differ.
///
/// It holds only derivatives along the boundary, so it vanishes on a wall at rest.
#[inline(always)]
pub(in crate::flow) fn transposed_traction<const D: usize>(
    u: Jet<D, Vector<D>>,
    at: At<D>,
) -> Vector<D> {
    u.grad.transpose() * at.normal - at.normal * u.div()
}

/// `Bᵀ p = -(p, div v)`.
pub(in crate::flow) fn pressure_gradient<const D: usize>(
    spaces: &FlowSpaces<D>,
) -> Integral<'static, D, 2> {
    bilinear_flux(spaces.pressure(), spaces.velocity(), |p, _| {
        Jet::from_grad(Tensor::identity() * -p.value)
    })
}

pub(in crate::flow) struct StokesOperators<const D: usize> {
    pub(in crate::flow) spaces: FlowSpaces<D>,
    pub(in crate::flow) boundaries: Arc<Boundaries<D>>,
    pub(in crate::flow) solver: Arc<dyn LinearSolver>,
    /// The most recently used last.
    kept: Mutex<Vec<(Coefficients, Arc<SaddlePointProblem<D>>)>>,
}

impl<const D: usize> StokesOperators<D> {
    pub(in crate::flow) fn new(
        spaces: &FlowSpaces<D>,
        boundaries: Arc<Boundaries<D>>,
        solver: Arc<dyn LinearSolver>,
    ) -> Self {
        Self {
            spaces: spaces.clone(),
            boundaries,
            solver,
            kept: Mutex::default(),
        }
    }

    /// The coefficients as the integral over cells has them.
    pub(in crate::flow) fn in_cells(&self, coefficients: Coefficients) -> Coefficients {
        // The term on a traction boundary alone would make `A` indefinite in 3D.
        let indefinite =
            coefficients.form == Some(Viscous::Gradient) && !self.traction_facets().is_empty();
        Coefficients {
            grad_div: coefficients.grad_div
                + if indefinite {
                    coefficients.diffusion
                } else {
                    0.0
                },
            ..coefficients
        }
    }

    fn traction_facets(&self) -> Vec<usize> {
        self.boundaries
            .facets(|condition| matches!(condition, Condition::Traction(_)))
    }

    /// The terms of `A`. Those on facets give each boundary its stated condition under either form.
    pub(super) fn terms(&self, coefficients: Coefficients) -> Vec<Integral<'static, D, 2>> {
        let (space, diffusion) = (self.spaces.velocity(), coefficients.diffusion);
        let mut terms = Vec::new();
        let mut add = |facets: Vec<usize>, direct: f64, mirrored: f64| {
            let integrand = move |u: Jet<D, Vector<D>>, v: Jet<D, Vector<D>>, at| {
                direct * transposed_traction(u, at).dot(v.value)
                    + mirrored * transposed_traction(v, at).dot(u.value)
            };
            terms.extend(
                (!facets.is_empty())
                    .then(|| bilinear(space, space, integrand).over_facets(&facets)),
            );
        };
        match coefficients.form {
            Some(Viscous::Symmetric) => add(
                self.boundaries
                    .facets(|condition| matches!(condition, Condition::Outflow(_))),
                -diffusion,
                0.0,
            ),
            Some(Viscous::Gradient) => {
                add(self.traction_facets(), diffusion, 0.0);
                add(
                    self.boundaries
                        .facets(|condition| matches!(condition, Condition::Slip)),
                    0.5 * diffusion,
                    0.5 * diffusion,
                );
            }
            None => {}
        }
        terms.push(self.in_cells(coefficients).on(space));
        terms
    }

    /// `A`.
    pub(super) fn matrix(&self, coefficients: Coefficients) -> Result<SparseMatrix> {
        let mut matrices = self
            .terms(coefficients)
            .iter()
            .map(Integral::<D, 2>::matrix)
            .collect::<Result<Vec<_>>>()?;
        if matrices.len() == 1 {
            return Ok(matrices.remove(0));
        }
        SparseMatrix::sum(
            &matrices
                .iter()
                .map(|matrix| (1.0, matrix))
                .collect::<Vec<_>>(),
        )
    }

    /// `B`.
    pub(in crate::flow) fn divergence(&self) -> Result<SparseMatrix> {
        Divergence
            .between(self.spaces.velocity(), self.spaces.pressure())
            .matrix()
    }

    /// The problem, prepared anew.
    pub(super) fn prepare(&self, coefficients: Coefficients) -> Result<SaddlePointProblem<D>> {
        let Boundaries {
            velocity, pressure, ..
        } = &*self.boundaries;
        SaddlePointProblem::new(
            &self.matrix(coefficients)?,
            &self.divergence()?,
            velocity,
            pressure,
            &*self.solver,
        )
    }

    /// The problem, prepared unless it is one of the last few used.
    pub(in crate::flow) fn get(
        &self,
        coefficients: Coefficients,
    ) -> Result<Arc<SaddlePointProblem<D>>> {
        let capacity = if self.spaces.velocity().dof_count() > 300_000 {
            3
        } else {
            5
        };
        let lock = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        {
            let mut kept = lock();
            if let Some(index) = kept.iter().position(|entry| entry.0 == coefficients) {
                let problem = kept[index].1.clone();
                kept[index..].rotate_left(1);
                return Ok(problem);
            }
            let surplus = (kept.len() + 1).saturating_sub(capacity);
            kept.drain(..surplus);
        }
        // The lock is free meanwhile: a thread that waits inside rayon may take up another path.
        let problem = Arc::new(self.prepare(coefficients)?);
        lock().push((coefficients, problem.clone()));
        Ok(problem)
    }
}
