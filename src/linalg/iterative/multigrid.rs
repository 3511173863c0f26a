use super::chebyshev::{Chebyshev, Spectrum};
use super::{ApproximateInverse, Preconditioner, aggregation};
use crate::error::Result;
use crate::linalg::direct::{Analysis, Solves};
use crate::linalg::scaling::ScaledSystem;
use crate::linalg::{Block, LinearSystem, SparseMatrix};
use crate::scalar::Real;
use std::sync::Arc;

/// A level with no more rows is factored.
const COARSEST: usize = 400;
/// A level with a lower condition number, as where mass dominates, needs no coarser one.
const WELL_CONDITIONED: f64 = 12.0;
/// The smoother damps the eigenvalues down to the greatest over this.
const SMOOTHED_RATIO: f64 = 7.0;
/// A factor with no more entries is too cheap to be worth replacing by multigrid.
pub(super) const SMALL_FACTOR: usize = 3_000_000;

/// One multigrid cycle with Chebyshev smoothing, for positive definite matrices.
///
/// The first coarse level is that of [`LinearSystem::with_coarse_space`], if there is one. The others
/// come from the matrix, by smoothed aggregation.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Multigrid {}

impl Multigrid {
    /// The preconditioner with default settings.
    pub fn new() -> Self {
        Self {}
    }
}

impl Preconditioner for Multigrid {
    fn approximate(&self, system: &LinearSystem) -> Result<ApproximateInverse> {
        Ok(Cycle::new(system)?.into_inverse())
    }
}

pub(super) enum Cycle {
    /// A factor, or the user's own preconditioner.
    Opaque(ApproximateInverse),
    Smoothed(Arc<Level>),
}

impl Cycle {
    pub(super) fn into_inverse(self) -> ApproximateInverse {
        match self {
            Self::Opaque(inverse) => inverse,
            Self::Smoothed(level) => Box::new(move |rhs, x| {
                rhs.require_shape(level.matrix.rows(), x.width())?;
                x.require_shape(level.matrix.rows(), rhs.width())?;
                *x = level.apply(rhs)?;
                Ok(())
            }),
        }
    }

    pub(super) fn new(system: &LinearSystem) -> Result<Self> {
        let size = system.matrix.rows();
        let given = system
            .coarse_space
            .clone()
            .filter(|(space, _)| (1..size).contains(&space.columns()));
        let mut labels = vec![0; size];
        if let Some((space, components)) = &system.coarse_space {
            let main = |i| space.row(i).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
            labels = (0..size)
                .map(|i| main(i).map_or(0, |entry| components[entry.0]))
                .collect();
        }
        cycle(system.matrix.clone(), &labels, given)
    }
}

fn cycle(
    matrix: Arc<SparseMatrix>,
    labels: &[u8],
    given: Option<(SparseMatrix, Vec<u8>)>,
) -> Result<Cycle> {
    if matrix.rows() <= COARSEST
        && let Some(inverse) = exact_inverse(&matrix, true, SMALL_FACTOR)?
    {
        return Ok(Cycle::Opaque(inverse));
    }
    let spectrum = Spectrum::new(&matrix)?;
    let condition = spectrum.greatest / spectrum.least;
    let coarse_space = match given {
        _ if condition < WELL_CONDITIONED => None,
        Some(given) => Some(given),
        None => Some(aggregation::coarse_space(&matrix, &spectrum, labels)?),
    };
    let level = match coarse_space.filter(|(_, labels)| !labels.is_empty()) {
        Some((prolongation, labels)) => {
            let restriction = prolongation.transpose();
            let coarse = Arc::new(restriction.times(&matrix.times(&prolongation)?)?);
            let twice = coarse.rows() > COARSEST && 4 * coarse.entry_count() < matrix.entry_count();
            let inverse = cycle(coarse.clone(), &labels, None)?.into_inverse();
            let inverse = if twice {
                repeated(coarse, inverse)
            } else {
                inverse
            };
            let smoother = Chebyshev::new(spectrum, SMOOTHED_RATIO, 2);
            Level {
                matrix,
                smoother,
                coarse: Some(Coarse {
                    prolongation,
                    restriction,
                    inverse: Arc::new(inverse),
                }),
            }
        }
        None => {
            // This degree leaves about a tenth of the error.
            let ratio = condition.min(WELL_CONDITIONED);
            Level {
                matrix,
                smoother: Chebyshev::new(spectrum, ratio, (1.5 * ratio.sqrt()).round() as usize),
                coarse: None,
            }
        }
    };
    Ok(Cycle::Smoothed(Arc::new(level)))
}

/// Two cycles in a row. On a level that is cheap, this keeps errors from piling up with depth.
fn repeated(matrix: Arc<SparseMatrix>, inverse: ApproximateInverse) -> ApproximateInverse {
    Box::new(move |rhs, x| {
        let (mut residual, mut correction) = (rhs.clone(), Block::zeros(rhs.rows(), rhs.width()));
        inverse(rhs, x)?;
        matrix.apply_add(-1.0, x, &mut residual)?;
        inverse(&residual, &mut correction)?;
        x.add_scaled(1.0, &correction)
    })
}

/// The exact inverse, if the matrix is diagonal or its factor has at most so many entries.
pub(super) fn exact_inverse(
    matrix: &SparseMatrix,
    symmetric: bool,
    most_entries: usize,
) -> Result<Option<ApproximateInverse>> {
    let size = matrix.rows();
    let require_shapes = move |rhs: &Block, x: &Block| {
        rhs.require_shape(size, x.width())?;
        x.require_shape(size, rhs.width())
    };
    let inverses: Vec<_> = matrix
        .diagonal()
        .iter()
        .map(|entry| entry.recip())
        .collect();
    if matrix.entry_count() == size && inverses.iter().all(|inverse| inverse.is_finite()) {
        return Ok(Some(Box::new(move |rhs, x| {
            require_shapes(rhs, x)?;
            x.copy_from_slice(rhs);
            x.scale_rows(&inverses);
            Ok(())
        })));
    }
    if matrix.entry_count() > most_entries / 6 {
        return Ok(None);
    }
    let mut system = ScaledSystem::new(LinearSystem::new(matrix.clone())?)?;
    // The entries may be long sums, whose rounding must not hide that the matrix is singular.
    system.epsilon *= 1e3;
    let Some(analysis) = Analysis::within(&system, symmetric, Solves::Many, most_entries) else {
        return Ok(None);
    };
    let factor = analysis.factor(system, None)?;
    Ok(Some(Box::new(move |rhs, x| {
        require_shapes(rhs, x)?;
        factor.attempt(0.0, rhs, x).map(drop)
    })))
}

/// The finest level of a cycle. Those below it work in double precision.
pub(super) struct Level<T = f64> {
    pub(super) matrix: Arc<SparseMatrix<T>>,
    smoother: Chebyshev<T>,
    coarse: Option<Coarse<T>>,
}

struct Coarse<T> {
    prolongation: SparseMatrix<T>,
    restriction: SparseMatrix<T>,
    inverse: Arc<ApproximateInverse>,
}

impl Level {
    /// The level in single precision, for the matrix that these scales give a unit diagonal.
    pub(super) fn rounded(&self, scale: &dyn Fn(usize) -> f64) -> Result<Level<f32>> {
        let mut coarse = None;
        if let Some(exact) = &self.coarse {
            let prolongation = exact
                .prolongation
                .rounded(&|i| scale(i).recip(), &|_| 1.0)?;
            coarse = Some(Coarse {
                restriction: prolongation.transpose(),
                prolongation,
                inverse: exact.inverse.clone(),
            });
        }
        Ok(Level {
            matrix: Arc::new(self.matrix.rounded(scale, scale)?),
            smoother: self.smoother.rounded(),
            coarse,
        })
    }
}

impl<T: Real> Level<T> {
    /// About `A⁻¹ rhs`.
    pub(super) fn apply(&self, rhs: &Block<T>) -> Result<Block<T>> {
        let mut x = self.smoother.smooth(&self.matrix, rhs, None);
        let Some(coarse) = &self.coarse else {
            return Ok(x);
        };

        let mut residual = rhs.clone();
        self.matrix.apply_add(-T::one(), &x, &mut residual)?;
        let load = coarse.restriction.apply(&residual)?.converted();
        drop(residual);
        let mut correction = Block::zeros(load.rows(), load.width());
        (coarse.inverse)(&load, &mut correction)?;
        coarse
            .prolongation
            .apply_add(T::one(), &correction.converted(), &mut x)?;
        Ok(self.smoother.smooth(&self.matrix, rhs, Some(x)))
    }
}
