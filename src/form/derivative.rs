//! Forms of any arity behind one type, and their derivatives by differences.
//!
//! A form may be nonlinear in the functions that it reads. Its derivative along a change `δ` of one of
//! them is `(F(u + εδ) - F(u - εδ)) / 2ε`, taken of the flux `F` at each quadrature point. So it needs
//! no second kernel. Each cell has its own `ε`, which moves `u` by a fixed share of its size there.

use super::Integral;
use super::batch::{Batch, Lanes};
use super::integral::{Engine, Operands};
use super::members::Members;
use super::testing::test_fluxes;
use crate::error::Result;
use crate::linalg::{Block, SparseMatrix};
use crate::scalar::simd::LANES;

/// The relative size of `εδ`. Truncation goes as its square, and rounding as its inverse.
const RELATIVE_STEP: f64 = 1e-6;
/// Where a function nearly vanishes, its size is taken to be this share of its largest.
const LEAST_SIZE: f64 = 1e-4;

/// A function below this is as good as zero: a share of it could underflow.
const UNDERFLOW: f64 = 1e-150;

/// An integral with up to two operands, in the places of `w` and `u`.
pub(crate) type AnyIntegral<const D: usize> = Integral<'static, D, 0>;

/// The coefficients of `w` and `u`; `None` for one that the form does not have.
pub(crate) type Blocks<'a> = [Option<&'a Block>; 2];

fn operands<const D: usize>(blocks: Blocks<'_>) -> Operands<'_, D, f64> {
    blocks.map(|block| block.map(|block| block as _))
}

/// A form that borrows its region, its rule and its tables, so that it is cheap to make anew for each time.
pub(crate) struct PlacedForm<'a, const D: usize> {
    pub(crate) form: AnyIntegral<D>,
    /// An integral on the same spaces.
    pub(crate) place: &'a AnyIntegral<D>,
}

impl<const D: usize> PlacedForm<'_, D> {
    fn engine(&self) -> Result<Engine<'_, D, f64>> {
        self.form.engine_on(self.place)
    }

    /// Adds `factor` times the form to `sum`.
    #[inline(never)]
    pub(crate) fn add(&self, factor: f64, blocks: Blocks, sum: &mut Block) -> Result<()> {
        if blocks.iter().all(Option::is_none) {
            return sum.add_scaled(factor, &self.engine()?.apply([None, None])?);
        }
        self.engine()?.apply_add(factor, operands(blocks), sum)
    }

    /// The matrix of a form that is linear in the operand `open`.
    #[inline(never)]
    pub(crate) fn linear_matrix(&self, open: usize, mut blocks: Blocks) -> Result<SparseMatrix> {
        blocks[open] = None;
        self.engine()?.matrix(operands(blocks), open)
    }

    /// Adds `factor` times the derivative at `blocks`, along a `change` of the operand `open`.
    #[inline(never)]
    pub(crate) fn add_derivative(
        &self,
        factor: f64,
        blocks: Blocks,
        (open, change): (usize, &Block),
        sum: &mut Block,
    ) -> Result<()> {
        let engine = self.engine()?;
        let differences = Differences::new(&engine, open, blocks, sum.width())?;
        let trial = engine.trial(open);
        change.require_shape(trial.dof_count(), sum.width())?;
        let compute = |batch: &mut Batch<D, f64>, members: &Members, local: &mut [Lanes<f64>]| {
            let mut scratch = differences.gather(batch, members);
            members.gather(trial, change, &mut scratch.change);
            differences.integrate(batch, &mut scratch, local);
        };
        engine.add_computed(factor, &compute, sum)
    }

    /// The matrix of that derivative.
    #[inline(never)]
    pub(crate) fn derivative_matrix(&self, open: usize, blocks: Blocks) -> Result<SparseMatrix> {
        let engine = self.engine()?;
        let differences = Differences::new(&engine, open, blocks, 1)?;
        let compute = |batch: &mut Batch<D, f64>, members: &Members, local: &mut [Lanes<f64>]| {
            let mut scratch = differences.gather(batch, members);
            let columns = local.chunks_exact_mut(engine.test.cell_dof_count());
            for (dof, column) in columns.enumerate() {
                scratch.change[dof] = [1.0; LANES];
                differences.integrate(batch, &mut scratch, column);
                scratch.change[dof] = [0.0; LANES];
            }
        };
        engine.assemble_computed(open, &compute)
    }
}

struct Differences<'a, const D: usize> {
    engine: &'a Engine<'a, D, f64>,
    blocks: Blocks<'a>,
    open: usize,
    least_size: f64,
}

/// The rows of one batch.
struct Scratch {
    centre: Vec<Lanes<f64>>,
    change: Vec<Lanes<f64>>,
    ahead: Vec<Lanes<f64>>,
    behind: Vec<Lanes<f64>>,
}

impl<'a, const D: usize> Differences<'a, D> {
    fn new(
        engine: &'a Engine<'a, D, f64>,
        open: usize,
        blocks: Blocks<'a>,
        width: usize,
    ) -> Result<Self> {
        let blocks = engine.blocks(operands(blocks), width)?;
        let entries = blocks[open].into_iter().flat_map(|block| block.iter());
        let largest = entries.fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        Ok(Self {
            engine,
            blocks,
            open,
            least_size: LEAST_SIZE * if largest > UNDERFLOW { largest } else { 1.0 },
        })
    }

    fn gather(&self, batch: &mut Batch<D, f64>, members: &Members) -> Scratch {
        self.engine.gather(batch, members, self.blocks);
        batch.has_one_input = false;
        let centre = batch.inputs[self.open].as_chunks().0.to_vec();
        Scratch {
            change: vec![[0.0; LANES]; centre.len()],
            centre,
            ahead: Vec::new(),
            behind: Vec::new(),
        }
    }

    fn integrate(
        &self,
        batch: &mut Batch<D, f64>,
        scratch: &mut Scratch,
        local: &mut [Lanes<f64>],
    ) {
        let sizes = largest_entries(&scratch.centre);
        let changes = largest_entries(&scratch.change);
        let steps: Lanes<f64> = std::array::from_fn(|lane| {
            let step = RELATIVE_STEP * sizes[lane].max(self.least_size) / changes[lane];
            if step.is_finite() { step } else { 1.0 }
        });

        let mut tests_gradients = self.evaluate(batch, scratch, steps);
        scratch.ahead.clear();
        scratch.ahead.extend(batch.fluxes.as_chunks().0);
        tests_gradients |= self.evaluate(batch, scratch, steps.map(|step| -step));
        scratch.behind.clear();
        scratch.behind.extend(batch.fluxes.as_chunks().0);

        let halves = steps.map(|step| 0.5 / step);
        let slopes = batch.fluxes.as_chunks_mut::<LANES>().0;
        for (slope, ahead) in slopes.iter_mut().zip(&scratch.ahead) {
            for lane in 0..LANES {
                slope[lane] = (ahead[lane] - slope[lane]) * halves[lane];
            }
        }
        if !batch.fluxes.is_finite() {
            tests_gradients |= self.evaluate(batch, scratch, [0.0; LANES]);
            one_sided_slopes(batch.fluxes.as_chunks_mut().0, scratch, steps);
        }
        batch.tests_gradients = tests_gradients;
        test_fluxes(batch, self.engine.test.components, local);
    }

    /// Fills all the batch's fluxes for `centre + step · change`, and tells whether any tests a gradient.
    fn evaluate(&self, batch: &mut Batch<D, f64>, scratch: &Scratch, steps: Lanes<f64>) -> bool {
        let rows = batch.inputs[self.open].as_chunks_mut::<LANES>().0;
        for (i, row) in rows.iter_mut().enumerate() {
            for lane in 0..LANES {
                row[lane] = scratch.centre[i][lane] + steps[lane] * scratch.change[i][lane];
            }
        }
        self.engine.kernel.fluxes(batch);
        if !batch.tests_gradients {
            let values = batch.tables.patch.points.len() * self.engine.test.components;
            batch.fluxes[values * LANES..].fill(0.0);
        }
        batch.tests_gradients
    }
}

fn largest_entries(rows: &[Lanes<f64>]) -> Lanes<f64> {
    let mut largest = [0.0_f64; LANES];
    for row in rows {
        for lane in 0..LANES {
            largest[lane] = largest[lane].max(row[lane].abs());
        }
    }
    largest
}

/// Turns the fluxes at the centre into slopes, where the form may end on one side, as `√T` does at 0.
fn one_sided_slopes(fluxes: &mut [Lanes<f64>], scratch: &Scratch, steps: Lanes<f64>) {
    for (i, row) in fluxes.iter_mut().enumerate() {
        for lane in 0..LANES {
            let forward = (scratch.ahead[i][lane] - row[lane]) / steps[lane];
            let backward = (row[lane] - scratch.behind[i][lane]) / steps[lane];
            row[lane] = match (forward.is_finite(), backward.is_finite()) {
                (true, true) => 0.5 * (forward + backward),
                (true, false) => forward,
                (false, _) => backward,
            };
        }
    }
}
