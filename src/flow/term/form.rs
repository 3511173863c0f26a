//! The two kinds of form behind a term. Most are pointwise in values and gradients; a staged one may also read second
//! derivatives, the rate of its second field, or both sides of a facet.

use super::integrand::{AnyJet, Integrand};
use crate::error::{Error, Result};
use crate::form::staged::{Arguments, Direction, PointKernel, StagedIntegral};
use crate::form::{AnyIntegral, Blocks, PlacedForm};
use crate::linalg::{Block, SparseMatrix};
use crate::space::{At, ScalarSpace};
use std::borrow::Cow;
use std::sync::Arc;

#[derive(Clone)]
pub(in crate::flow) enum Body<const D: usize> {
    Pointwise(Arc<dyn Integrand<D>>),
    Staged(Arc<dyn PointKernel<D>>),
}

impl<const D: usize> Body<D> {
    /// The flux at one point. A staged form has none that is a force or a stress of the fluid.
    pub(in crate::flow) fn flux(&self, time: f64, inputs: [AnyJet<D>; 2], at: At<D>) -> AnyJet<D> {
        match self {
            Self::Pointwise(integrand) => integrand.flux(time, inputs, at),
            Self::Staged(_) => AnyJet::default(),
        }
    }
}

/// A form's region and tables, which serve all times.
pub(in crate::flow) enum Template<const D: usize> {
    Pointwise(Arc<dyn Integrand<D>>, Box<AnyIntegral<D>>),
    Staged(Arc<dyn PointKernel<D>>, StagedIntegral<D>),
}

impl<const D: usize> Template<D> {
    pub(super) fn at(&self, time: f64, nodes: &[ScalarSpace<D>; 3]) -> TermForm<'_, D> {
        match self {
            Self::Pointwise(integrand, place) => TermForm::Pointwise(PlacedForm {
                form: integrand.clone().bind(time, nodes),
                place,
            }),
            Self::Staged(kernel, place) => TermForm::Staged(StagedForm {
                kernel: &**kernel,
                place,
                time,
                rate: Rate::Zero,
            }),
        }
    }
}

/// A form at one time.
#[allow(clippy::large_enum_variant)] // Nearly all are of the larger kind.
pub(in crate::flow) enum TermForm<'a, const D: usize> {
    Pointwise(PlacedForm<'a, D>),
    Staged(StagedForm<'a, D>),
}

pub(in crate::flow) struct StagedForm<'a, const D: usize> {
    kernel: &'a dyn PointKernel<D>,
    place: &'a StagedIntegral<D>,
    time: f64,
    pub(super) rate: Rate<'a>,
}

/// That of a form's second field.
pub(super) enum Rate<'a> {
    Zero,
    Known(Cow<'a, Block>),
    /// `(field - base) / γ`.
    InStage(Cow<'a, Block>, f64),
}

impl Rate<'_> {
    pub(super) fn select(&self, columns: &[usize]) -> Self {
        match self {
            Self::Zero => Self::Zero,
            Self::Known(rate) => Self::Known(Cow::Owned(rate.select(columns))),
            Self::InStage(base, gamma) => Self::InStage(Cow::Owned(base.select(columns)), *gamma),
        }
    }
}

impl<const D: usize> StagedForm<'_, D> {
    fn with_arguments<R>(
        &self,
        blocks: Blocks,
        work: impl FnOnce(&Arguments) -> Result<R>,
    ) -> Result<R> {
        let rate = match (&self.rate, blocks[1]) {
            (Rate::Known(rate), _) => Some(Cow::Borrowed(&**rate)),
            (Rate::InStage(base, gamma), Some(field)) => {
                let mut rate = field.clone();
                rate.add_scaled(-1.0, base)?;
                rate.scale(1.0 / gamma);
                Some(Cow::Owned(rate))
            }
            _ => None,
        };
        work(&Arguments {
            time: self.time,
            parameter: 0.0,
            values: blocks.into(),
            rates: vec![None, rate.as_deref()],
        })
    }

    fn along(&self, input: usize) -> Direction {
        Direction {
            input: Some(input),
            of_values: 1.0,
            of_rates: match self.rate {
                Rate::InStage(_, gamma) => 1.0 / gamma,
                _ => 0.0,
            },
        }
    }

    fn matrix(&self, direction: Direction, blocks: Blocks) -> Result<Option<SparseMatrix>> {
        let matrices = self.with_arguments(blocks, |arguments| {
            self.place.matrices((self.kernel, arguments), direction)
        })?;
        let matrix = matrices.into_values().next();
        require_finite(matrix.iter().all(SparseMatrix::is_finite))?;
        Ok(matrix)
    }
}

fn require_finite(is_finite: bool) -> Result<()> {
    match is_finite {
        true => Ok(()),
        false => Err(Error::non_finite("the integrand of a form")),
    }
}

impl<const D: usize> TermForm<'_, D> {
    /// Adds `factor` times the form to `sum`.
    pub(in crate::flow) fn add(&self, factor: f64, blocks: Blocks, sum: &mut Block) -> Result<()> {
        match self {
            Self::Pointwise(form) => form.add(factor, blocks, sum),
            Self::Staged(form) => form.with_arguments(blocks, |arguments| {
                form.place.add_vectors(
                    factor,
                    (form.kernel, arguments),
                    std::slice::from_mut(sum),
                )?;
                require_finite(sum.is_finite())
            }),
        }
    }

    /// Adds `factor` times its derivative along a `change` of one input.
    pub(super) fn add_derivative(
        &self,
        factor: f64,
        blocks: Blocks,
        (input, change): (usize, &Block),
        sum: &mut Block,
    ) -> Result<()> {
        match self {
            Self::Pointwise(form) => form.add_derivative(factor, blocks, (input, change), sum),
            Self::Staged(form) => form.with_arguments(blocks, |arguments| {
                let call = (form.kernel, arguments);
                form.place.add_derivatives(
                    factor,
                    call,
                    (form.along(input), change),
                    std::slice::from_mut(sum),
                )?;
                require_finite(sum.is_finite())
            }),
        }
    }

    /// The matrix of that derivative, unless it is known to be zero.
    pub(super) fn matrix(
        &self,
        input: usize,
        is_linear: bool,
        blocks: Blocks,
    ) -> Result<Option<SparseMatrix>> {
        match self {
            Self::Pointwise(form) if is_linear => form.linear_matrix(input, blocks).map(Some),
            Self::Pointwise(form) => form.derivative_matrix(input, blocks).map(Some),
            Self::Staged(form) => form.matrix(form.along(input), blocks),
        }
    }

    /// The same for the rate of its second field.
    pub(super) fn matrix_of_rate(&self, blocks: Blocks) -> Result<Option<SparseMatrix>> {
        let direction = Direction {
            input: Some(1),
            of_values: 0.0,
            of_rates: 1.0,
        };
        match self {
            Self::Pointwise(_) => Ok(None),
            Self::Staged(form) => form.matrix(direction, blocks),
        }
    }
}
