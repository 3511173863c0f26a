use super::batch::{Batch, Lanes, Slot, Tables};
use super::kernel::Kernel;
use super::linearity::{TestProbe, check_test_function, check_trial_function};
use super::matrix::{MatrixSum, require_room};
use super::members::Members;
use super::sweep::{Compute, Sweep};
use super::testing::test_fluxes;
use crate::error::{Error, Result};
use crate::linalg::{Block, SparseMatrix};
use crate::mesh::Side;
use crate::opaque::opaque_debug;
use crate::quadrature::Quadrature;
use crate::scalar::Real;
use crate::scalar::simd::LANES;
use crate::space::{Field, FieldValue, Region, Space};
use std::sync::OnceLock;

/// A form of `ARITY` functions, bound to their spaces, a region and a quadrature rule.
///
/// Keep it to apply it again: it tabulates its bases once. A result that is not finite is an error, and so is an
/// integrand that a trial finds not to be linear in the test function, or in the function that a matrix acts on.
#[must_use]
pub struct Integral<'a, const D: usize, const ARITY: usize, T = f64> {
    kernel: Box<dyn Kernel<D, T> + 'a>,
    /// `None` for a form that is given by its flux, and so is linear in the test function.
    probe: Option<Box<TestProbe<'a, D, T>>>,
    inputs: [Option<Slot<D>>; 2],
    test: Slot<D>,
    region: Region,
    degree: usize,
    rule: Option<Box<dyn Quadrature<D> + Send + Sync + 'a>>,
    tables: OnceLock<Vec<Tables<D, T>>>,
}

/// What a form is applied to: a [`Field`], or a [`Block`] with a function's coefficients in each column.
pub trait Operand<const D: usize, T: Real>: sealed::Parts<D, T> {}

impl<const D: usize, T: Real, O: sealed::Parts<D, T>> Operand<D, T> for O {}

mod sealed {
    #[allow(unreachable_pub)]
    pub trait Parts<const D: usize, T> {
        /// The coefficients, and the nodes that they belong to if these are known.
        fn parts(&self) -> (&super::Block<T>, Option<super::Space<D, T>>);
    }
}

impl<const D: usize, T: Real> sealed::Parts<D, T> for Block<T> {
    fn parts(&self) -> (&Block<T>, Option<Space<D, T>>) {
        (self, None)
    }
}

impl<const D: usize, T: Real, V: FieldValue<D, Scalar = T>> sealed::Parts<D, T> for Field<D, V> {
    fn parts(&self) -> (&Block<T>, Option<Space<D, T>>) {
        (self.coefficients(), Some(self.space().with_value()))
    }
}

pub(super) type Operands<'o, const D: usize, T> = [Option<&'o dyn Operand<D, T>>; 2];

impl<'a, const D: usize, const ARITY: usize, T: Real> Integral<'a, D, ARITY, T> {
    pub(super) fn new(
        kernel: Box<dyn Kernel<D, T> + 'a>,
        inputs: [Option<Slot<D>>; 2],
        test: Slot<D>,
        degree: usize,
    ) -> Self {
        Self {
            kernel,
            probe: None,
            inputs,
            test,
            region: Region::Domain,
            degree,
            rule: None,
            tables: OnceLock::new(),
        }
    }

    pub(crate) fn with_probe(self, probe: Option<Box<TestProbe<'a, D, T>>>) -> Self {
        Self { probe, ..self }
    }

    /// Integrates polynomials of this degree exactly, in place of the form's own degree.
    pub fn degree(self, degree: usize) -> Self {
        Self {
            degree,
            rule: None,
            tables: OnceLock::new(),
            ..self
        }
    }

    /// Uses this rule on cells.
    pub fn quadrature(self, rule: impl Quadrature<D> + Send + Sync + 'a) -> Self {
        Self {
            rule: Some(Box::new(rule)),
            tables: OnceLock::new(),
            ..self
        }
    }

    /// Integrates over these cells only, such as `mesh.cells("porous")?`.
    pub fn over_cells(self, cells: &[usize]) -> Self {
        Self {
            region: Region::Cells(cells.to_vec()),
            tables: OnceLock::new(),
            ..self
        }
    }

    /// Integrates over these facets, such as `mesh.facets("outlet")?`, from the first cell of each.
    pub fn over_facets(self, facets: &[usize]) -> Self {
        Self {
            region: Region::Facets(facets.to_vec()),
            tables: OnceLock::new(),
            ..self
        }
    }

    /// The same, with each facet seen from a chosen cell.
    pub(crate) fn over_sides(self, sides: &[Side]) -> Self {
        Self {
            region: Region::Sides(sides.to_vec()),
            tables: OnceLock::new(),
            ..self
        }
    }

    /// The same integral without its arity.
    pub(crate) fn erased(self) -> Integral<'a, D, 0, T> {
        Integral {
            kernel: self.kernel,
            probe: self.probe,
            inputs: self.inputs,
            test: self.test,
            region: self.region,
            degree: self.degree,
            rule: self.rule,
            tables: self.tables,
        }
    }

    /// Its kernel on the region, the rule and the tables of an integral on the same spaces.
    pub(super) fn engine_on<'e>(&'e self, place: &'e Self) -> Result<Engine<'e, D, T>> {
        Ok(Engine {
            kernel: &*self.kernel,
            ..place.engine()?
        })
    }

    #[inline(never)]
    fn engine(&self) -> Result<Engine<'_, D, T>> {
        let tables = match self.tables.get() {
            Some(tables) => tables,
            None => {
                let mesh = &self.test.map.mesh;
                if !self
                    .inputs
                    .iter()
                    .flatten()
                    .all(|slot| slot.map.mesh.same_cells(mesh))
                {
                    return Err(Error::SpaceMismatch {
                        what: "a space of the form",
                    });
                }
                let slots = [
                    self.inputs[0].as_ref(),
                    self.inputs[1].as_ref(),
                    Some(&self.test),
                ];
                let patches = self.region.patches(
                    mesh,
                    self.degree,
                    self.rule.as_ref().map(|rule| &**rule as _),
                )?;
                for patch in &patches {
                    if let Some(probe) = &self.probe {
                        check_test_function(
                            probe,
                            (mesh, &patch.cells),
                            patch.points[0],
                            patch.opposite,
                        )?;
                    }
                }
                self.tables.get_or_init(|| {
                    patches
                        .into_iter()
                        .map(|patch| Tables::new(mesh, patch, slots))
                        .collect()
                })
            }
        };
        Ok(Engine {
            kernel: &*self.kernel,
            inputs: &self.inputs,
            test: &self.test,
            tables,
        })
    }
}

impl<const D: usize, T: Real> Integral<'_, D, 1, T> {
    /// The vector of `ℓ(φᵢ)`.
    pub fn vector(&self) -> Result<Block<T>> {
        self.engine()?.apply([None, None])
    }

    /// Adds `factor` times the [`vector`](Self::vector) to each column of `sum`.
    pub fn add_to(&self, factor: T, sum: &mut Block<T>) -> Result<()> {
        sum.add_scaled(factor, &self.vector()?)
    }
}

impl<const D: usize, T: Real> Integral<'_, D, 2, T> {
    /// The matrix with `a(φⱼ, φᵢ)` in row `i` and column `j`.
    pub fn matrix(&self) -> Result<SparseMatrix<T>> {
        self.engine()?.checked_matrix([None, None], 1)
    }

    /// The vector of `a(u, φᵢ)` for each column of `u`, without a matrix.
    pub fn apply(&self, u: &impl Operand<D, T>) -> Result<Block<T>> {
        self.engine()?.apply([None, Some(u)])
    }

    /// Adds `factor` times the result of [`apply`](Self::apply) to `sum`.
    pub fn apply_add(&self, factor: T, u: &impl Operand<D, T>, sum: &mut Block<T>) -> Result<()> {
        self.engine()?.apply_add(factor, [None, Some(u)], sum)
    }
}

impl<const D: usize, T: Real> Integral<'_, D, 3, T> {
    /// The matrix with `c(w, φⱼ, φᵢ)` in row `i` and column `j`.
    pub fn matrix_given_first(&self, w: &impl Operand<D, T>) -> Result<SparseMatrix<T>> {
        self.engine()?.checked_matrix([Some(w), None], 1)
    }

    /// The matrix with `c(φⱼ, u, φᵢ)` in row `i` and column `j`.
    pub fn matrix_given_second(&self, u: &impl Operand<D, T>) -> Result<SparseMatrix<T>> {
        self.engine()?.checked_matrix([None, Some(u)], 0)
    }

    /// The vector of `c(w, u, φᵢ)` for each column, without a matrix. A single `w` or `u` serves all.
    pub fn apply(&self, w: &impl Operand<D, T>, u: &impl Operand<D, T>) -> Result<Block<T>> {
        self.engine()?.apply([Some(w), Some(u)])
    }

    /// Adds `factor` times the result of [`apply`](Self::apply) to `sum`.
    pub fn apply_add(
        &self,
        factor: T,
        w: &impl Operand<D, T>,
        u: &impl Operand<D, T>,
        sum: &mut Block<T>,
    ) -> Result<()> {
        self.engine()?.apply_add(factor, [Some(w), Some(u)], sum)
    }
}

/// A tabulated integral of any arity: a missing function is one that the kernel does not read.
pub(super) struct Engine<'e, const D: usize, T> {
    pub(super) kernel: &'e dyn Kernel<D, T>,
    inputs: &'e [Option<Slot<D>>; 2],
    pub(super) test: &'e Slot<D>,
    tables: &'e [Tables<D, T>],
}

impl<const D: usize, T: Real> Engine<'_, D, T> {
    pub(super) fn apply(&self, operands: Operands<D, T>) -> Result<Block<T>> {
        let width = operands
            .iter()
            .flatten()
            .map(|operand| operand.parts().0.width())
            .max()
            .unwrap_or(1);
        let mut sum = Block::zeros(self.test.dof_count(), width);
        self.apply_add(T::one(), operands, &mut sum)?;
        Ok(sum)
    }

    #[inline(never)]
    pub(super) fn apply_add(
        &self,
        factor: T,
        operands: Operands<D, T>,
        sum: &mut Block<T>,
    ) -> Result<()> {
        let blocks = self.blocks(operands, sum.width())?;
        let compute = |batch: &mut Batch<D, T>, members: &Members, local: &mut [Lanes<T>]| {
            self.gather(batch, members, blocks);
            self.integrate(batch, local);
        };
        self.add_computed(factor, &compute, sum)
    }

    /// Adds `factor` times the cell vectors that `compute` gives.
    pub(super) fn add_computed(
        &self,
        factor: T,
        compute: &Compute<D, T>,
        sum: &mut Block<T>,
    ) -> Result<()> {
        let width = sum.width();
        sum.require_shape(self.test.dof_count(), width)?;
        sum.add_over_ranks(self.test.sharing(), |sum| {
            for tables in self.tables {
                let sweep = Sweep {
                    tables,
                    inputs: self.inputs,
                    test: self.test,
                    width,
                    rows: self.test.cell_dof_count(),
                };
                sweep.run(compute, &mut |members, local| {
                    members.scatter(self.test, factor, local, sum)
                });
            }
        })?;
        if sum.is_finite() {
            Ok(())
        } else {
            Err(Error::non_finite("the integrand of a form"))
        }
    }

    pub(super) fn trial(&self, open: usize) -> &Slot<D> {
        self.inputs[open].as_ref().unwrap_or(self.test)
    }

    /// [`matrix`](Self::matrix), if the form is linear in input `open`.
    fn checked_matrix(&self, operands: Operands<D, T>, open: usize) -> Result<SparseMatrix<T>> {
        let matrix = self.matrix(operands, open)?;
        check_trial_function(matrix.columns(), &|function| {
            let mut operands = operands;
            operands[open] = Some(function);
            self.apply(operands)
        })?;
        Ok(matrix)
    }

    /// The cell matrices are the action on each basis function of input `open`.
    #[inline(never)]
    pub(super) fn matrix(&self, operands: Operands<D, T>, open: usize) -> Result<SparseMatrix<T>> {
        let blocks = self.blocks(operands, 1)?;
        let compute = |batch: &mut Batch<D, T>, members: &Members, local: &mut [Lanes<T>]| {
            self.gather(batch, members, blocks);
            for (dof, column) in local
                .chunks_exact_mut(self.test.cell_dof_count())
                .enumerate()
            {
                batch.inputs[open][dof * LANES..][..LANES].fill(T::one());
                self.integrate(batch, column);
                batch.inputs[open][dof * LANES..][..LANES].fill(T::zero());
            }
        };
        self.assemble_computed(open, &compute)
    }

    /// Sums the cell matrices that `compute` gives, with a column for each function of input `open`.
    pub(super) fn assemble_computed(
        &self,
        open: usize,
        compute: &Compute<D, T>,
    ) -> Result<SparseMatrix<T>> {
        let trial = self.trial(open);
        let cells: usize = self
            .tables
            .iter()
            .map(|tables| tables.patch.cells.len())
            .sum();
        let entries = cells.saturating_mul(trial.map.nodes_per_cell * self.test.cell_dof_count());
        require_room(entries, self.test.dof_count())?;
        let mut sum = MatrixSum::new(
            trial,
            self.test,
            self.tables
                .iter()
                .flat_map(|tables| tables.patch.cells.iter().map(|&cell| (cell, cell))),
        );
        let rows = trial.cell_dof_count() * self.test.cell_dof_count();
        for tables in self.tables {
            Sweep {
                tables,
                inputs: self.inputs,
                test: self.test,
                width: 1,
                rows,
            }
            .run(compute, &mut |members, local| sum.add([members; 2], local));
        }
        Some(sum.finish()?)
            .filter(SparseMatrix::is_finite)
            .ok_or_else(|| Error::non_finite("the integrand of a form"))
    }

    /// The operands' coefficients, checked against their slots.
    pub(super) fn blocks<'o>(
        &self,
        operands: Operands<'o, D, T>,
        width: usize,
    ) -> Result<[Option<&'o Block<T>>; 2]> {
        let mut blocks = [None; 2];
        for i in 0..2 {
            let (Some(operand), Some(slot)) = (operands[i], &self.inputs[i]) else {
                continue;
            };
            let (block, space) = operand.parts();
            if space.is_some_and(|space| !space.map.is_same(&slot.map)) {
                return Err(Error::SpaceMismatch {
                    what: "the field given to a form",
                });
            }
            block.require_shape(slot.dof_count(), if block.width() == 1 { 1 } else { width })?;
            blocks[i] = Some(block);
        }
        Ok(blocks)
    }

    pub(super) fn gather(
        &self,
        batch: &mut Batch<D, T>,
        members: &Members,
        blocks: [Option<&Block<T>>; 2],
    ) {
        if let ([Some(w), Some(u)], [Some(first), Some(second)]) = (blocks, self.inputs)
            && std::ptr::eq(w, u)
            && std::ptr::eq(&*first.map, &*second.map)
        {
            batch.has_one_input = true;
            let [w, u_copy] = &mut batch.inputs;
            members.gather(first, u, w.as_chunks_mut().0);
            return u_copy.copy_from_slice(w);
        }
        batch.has_one_input = false;
        for i in 0..2 {
            if let (Some(block), Some(slot)) = (blocks[i], &self.inputs[i]) {
                members.gather(slot, block, batch.inputs[i].as_chunks_mut().0);
            }
        }
    }

    fn integrate(&self, batch: &mut Batch<D, T>, local: &mut [Lanes<T>]) {
        self.kernel.fluxes(batch);
        test_fluxes(batch, self.test.components, local);
    }
}

opaque_debug!([const D: usize, const ARITY: usize, T] Integral<'_, D, ARITY, T>);
