//! Operators `[A, Bᵀ; B, 0]` with constant coefficients, prepared once and kept.

use super::null_space::NullSpace;
use crate::error::Result;
use crate::flow::FlowSpaces;
use crate::flow::boundary::{Boundaries, Condition};
use crate::flow::recent::Recent;
use crate::form::{BilinearForm, Divergence, Helmholtz, Integral, bilinear, bilinear_flux};
use crate::linalg::{Block, LinearSolver, SparseMatrix};
use crate::scalar::{Tensor, Vector};
use crate::space::{At, Jet, SaddlePointProblem, VectorSpace};
use std::sync::{Arc, OnceLock};

/// The share of a load that may be rounding alone.
const ROUNDING: f64 = 1e-13;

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

/// `A = mass · (u, v) + diffusion · form(u, v) + grad_div · (div u, div v) + constant · (the constant terms)`.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::flow) struct Coefficients {
    pub(in crate::flow) mass: f64,
    pub(in crate::flow) diffusion: f64,
    pub(in crate::flow) grad_div: f64,
    pub(in crate::flow) constant: f64,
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
            constant: 0.0,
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

    /// The form in the cells.
    pub(super) fn form(&self) -> Helmholtz {
        let form = Helmholtz::new(self.mass, self.diffusion).grad_div(self.grad_div);
        match self.form {
            Some(Viscous::Symmetric) => form.symmetric_gradient(),
            _ => form,
        }
    }

    /// The integral over cells.
    pub(in crate::flow) fn on<const D: usize>(
        self,
        space: &VectorSpace<D>,
    ) -> Integral<'static, D, 2> {
        self.form().on(space)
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

/// `-(p, div v)`.
pub(in crate::flow) fn pressure_gradient<const D: usize>(
    spaces: &FlowSpaces<D>,
) -> Integral<'static, D, 2> {
    let (pressure, velocity) = (spaces.pressure(), spaces.velocity());
    let flux = |p: Jet<D, f64>, _| Jet::from_grad(Tensor::identity() * -p.value);
    bilinear_flux(pressure, velocity, flux).degree(pressure.degree() + velocity.degree() - 1)
}

pub(in crate::flow) struct StokesOperators<const D: usize> {
    pub(in crate::flow) spaces: FlowSpaces<D>,
    pub(in crate::flow) boundaries: Arc<Boundaries<D>>,
    pub(in crate::flow) solver: Arc<dyn LinearSolver>,
    gradient: Integral<'static, D, 2>,
    /// Of `(∇u, ∇v)`, and of the viscous term, which leaves rotations free too.
    null_spaces: [OnceLock<NullSpace<D>>; 2],
    /// The sum of the terms that are factored with the viscosity.
    pub(super) constant_terms: Option<SparseMatrix>,
    /// The viscous term at `ν = 1`, for paths whose viscosity is not that of their factor.
    pub(super) unit_viscosity: OnceLock<SparseMatrix>,
    pub(super) kept: Recent<Coefficients, SaddlePointProblem<D>>,
}

impl<const D: usize> StokesOperators<D> {
    pub(in crate::flow) fn new(
        boundaries: Arc<Boundaries<D>>,
        solver: Arc<dyn LinearSolver>,
    ) -> Self {
        let spaces = boundaries.spaces.clone();
        let gradient = pressure_gradient(&spaces);
        Self {
            kept: Recent::new(spaces.velocity()),
            spaces,
            boundaries,
            solver,
            gradient,
            null_spaces: Default::default(),
            constant_terms: None,
            unit_viscosity: OnceLock::new(),
        }
    }

    /// The coefficients as the integral over cells has them.
    pub(in crate::flow) fn in_cells(&self, coefficients: Coefficients) -> Coefficients {
        // The term on a traction boundary alone would make `A` indefinite in 3D.
        let indefinite = coefficients.form == Some(Viscous::Gradient)
            && self.boundaries.has(Condition::is_traction);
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

    /// The integrals of `A`, which leave out the constant terms.
    pub(super) fn terms(&self, coefficients: Coefficients) -> Vec<Integral<'static, D, 2>> {
        let mut terms = self.terms_on_facets(coefficients);
        terms.push(self.in_cells(coefficients).on(self.spaces.velocity()));
        terms
    }

    /// Those that give each boundary its stated condition under either form.
    fn terms_on_facets(&self, coefficients: Coefficients) -> Vec<Integral<'static, D, 2>> {
        let (space, diffusion) = (self.spaces.velocity(), coefficients.diffusion);
        let mut terms = Vec::new();
        let mut add = |is_chosen: fn(&Condition<D>) -> bool, direct: f64, mirrored: f64| {
            let integrand = move |u: Jet<D, Vector<D>>, v: Jet<D, Vector<D>>, at| {
                direct * transposed_traction(u, at).dot(v.value)
                    + mirrored * transposed_traction(v, at).dot(u.value)
            };
            terms.extend(self.boundaries.has(is_chosen).then(|| {
                bilinear(space, space, integrand).over_facets(&self.boundaries.facets(is_chosen))
            }));
        };
        match coefficients.form {
            Some(Viscous::Symmetric) => add(
                |condition| matches!(condition, Condition::Outflow(_)),
                -diffusion,
                0.0,
            ),
            Some(Viscous::Gradient) => {
                add(Condition::is_traction, diffusion, 0.0);
                add(Condition::is_slip, 0.5 * diffusion, 0.5 * diffusion);
            }
            None => {}
        }

        terms
    }

    /// The motions that `A` does not resist, if it has no mass term and there are any.
    pub(in crate::flow) fn null_space(
        &self,
        coefficients: Coefficients,
    ) -> Result<Option<&NullSpace<D>>> {
        if coefficients.mass != 0.0 {
            return Ok(None);
        }
        let with_rotations = coefficients.form.is_some();
        let kept = &self.null_spaces[usize::from(with_rotations)];
        if kept.get().is_none() {
            let null_space =
                NullSpace::new(&self.boundaries, with_rotations, &|| self.divergence())?;
            kept.get_or_init(|| null_space);
        }
        Ok(kept.get().filter(|null_space| !null_space.is_empty()))
    }

    /// The solver for systems whose first block is [`matrix`](Self::matrix).
    pub(in crate::flow) fn solver_for(
        &self,
        coefficients: Coefficients,
    ) -> Result<Arc<dyn LinearSolver>> {
        let solver = self.solver.clone();
        Ok(match self.null_space(coefficients)? {
            Some(null_space) => Arc::new(null_space.solver(coefficients.diffusion, solver)?),
            None => solver,
        })
    }

    /// `A`, with springs on its null space.
    pub(in crate::flow) fn matrix(&self, coefficients: Coefficients) -> Result<SparseMatrix> {
        let matrix = self.matrix_without_springs(coefficients)?;
        let Some(null_space) = self.null_space(coefficients)? else {
            return Ok(matrix);
        };
        SparseMatrix::sum(&[
            (1.0, &matrix),
            (1.0, &null_space.springs(coefficients.diffusion)?),
        ])
    }

    pub(super) fn matrix_without_springs(
        &self,
        coefficients: Coefficients,
    ) -> Result<SparseMatrix> {
        self.sum_with_constant_terms(&self.terms(coefficients), coefficients)
    }

    /// What `A` has besides its form [in the cells](Self::in_cells), if anything.
    pub(super) fn matrix_besides_cells(
        &self,
        coefficients: Coefficients,
    ) -> Result<Option<SparseMatrix>> {
        let mut terms = Vec::new();
        for term in self.terms_on_facets(coefficients) {
            if !self.is_without_effect(&term)? {
                terms.push(term);
            }
        }
        let sum = self.sum_with_constant_terms(&terms, coefficients)?;
        Ok((sum.rows() > 0).then_some(sum))
    }

    /// Whether the constraints leave only rounding of a term, as they do on flat slip walls.
    fn is_without_effect(&self, term: &Integral<'static, D, 2>) -> Result<bool> {
        let constraints = &self.boundaries.velocity;
        let rough = Block::from_fn(constraints.free_count(), 1, |i, _| (i as f64).powi(2).sin());
        let load = term.apply(&constraints.expand(&rough)?)?;
        let left = constraints.restrict(&load)?.norms()[0];
        Ok(constraints.is_homogeneous() && left <= ROUNDING * load.norms()[0])
    }

    fn sum_with_constant_terms(
        &self,
        integrals: &[Integral<'static, D, 2>],
        coefficients: Coefficients,
    ) -> Result<SparseMatrix> {
        let mut matrices = integrals
            .iter()
            .map(Integral::<D, 2>::matrix)
            .collect::<Result<Vec<_>>>()?;
        let constant = self
            .constant_terms
            .as_ref()
            .filter(|_| coefficients.constant != 0.0);
        if matrices.len() == 1 && constant.is_none() {
            return Ok(matrices.remove(0));
        }
        let mut terms: Vec<_> = matrices.iter().map(|matrix| (1.0, matrix)).collect();
        terms.extend(constant.map(|matrix| (coefficients.constant, matrix)));
        SparseMatrix::sum(&terms)
    }

    /// `B`.
    pub(in crate::flow) fn divergence(&self) -> Result<SparseMatrix> {
        let (velocity, pressure) = (self.spaces.velocity(), self.spaces.pressure());
        let in_cells = Divergence.between(velocity, pressure).matrix()?;
        match &self.boundaries.slip_pressure {
            Some(on_slip) => SparseMatrix::sum(&[(1.0, &in_cells), (1.0, &on_slip.transpose())]),
            None => Ok(in_cells),
        }
    }

    /// Adds `factor · Bᵀ p` to the loads on the free velocities.
    pub(in crate::flow) fn add_gradient(
        &self,
        factor: f64,
        pressure: &Block,
        sum: &mut Block,
    ) -> Result<()> {
        if let Some(on_slip) = &self.boundaries.slip_pressure {
            on_slip.apply_add(factor, pressure, sum)?;
        }
        self.gradient.apply_add(factor, pressure, sum)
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
            &*self.solver_for(coefficients)?,
        )
    }

    /// The problem, if it is one of the last few used.
    pub(super) fn find(&self, coefficients: Coefficients) -> Option<Arc<SaddlePointProblem<D>>> {
        self.kept.find(&coefficients)
    }

    /// The problem, prepared unless it is one of those.
    pub(in crate::flow) fn get(
        &self,
        coefficients: Coefficients,
    ) -> Result<Arc<SaddlePointProblem<D>>> {
        self.get_counting(coefficients, &mut 0)
    }

    pub(super) fn get_counting(
        &self,
        coefficients: Coefficients,
        factorisations: &mut usize,
    ) -> Result<Arc<SaddlePointProblem<D>>> {
        self.kept.get_or_make(coefficients, || {
            *factorisations += 1;
            self.prepare(coefficients)
        })
    }
}
