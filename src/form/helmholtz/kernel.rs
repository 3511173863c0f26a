//! The product with the cells' matrices, eight cells at a time.

use super::Helmholtz;
use super::chunks::{Batch, Chunk, Chunks};
use super::reference::Reference;
use super::wiring::Wiring;
use crate::form::kernel::is_cramped;
use crate::linalg::Block;
use crate::linalg::threads::run_tasks;
use crate::scalar::Real;
use crate::scalar::simd::{LANES, dispatch, dispatch_narrow};
use pulp::{Simd, WithSimd};

/// A node's components are moved four at a time, so the last node needs up to two entries after it.
const SPARE: usize = 2;

type Lanes<T> = [T; LANES];
/// One value for each component.
type Row<const D: usize, T> = [Lanes<T>; D];

/// The matrix of any cell: its measure times `values + gradientᵀ C gradient`, where `C` holds the
/// coefficients of the form and the cell's Jacobian.
pub(super) struct CellMatrix<T> {
    nodes: usize,
    /// From the nodes to the reference gradient; without rows if the form reads none.
    gradient: Table<T>,
    /// `[values, gradientᵀ]`.
    test: Table<T>,
    diffusion: T,
    transposed: T,
    grad_div: T,
    takes_curved_cells: bool,
}

/// A small dense matrix, in strips of rows whose sums fill the registers.
struct Table<T> {
    rows: usize,
    columns: usize,
    /// Strip after strip, and in each column after column.
    entries: Vec<T>,
}

impl<T: Real> CellMatrix<T> {
    /// That of `form / unit` on the straight cells.
    pub(super) fn of_form<const D: usize>(
        reference: &Reference,
        chunks: &Chunks<D>,
        form: Helmholtz,
        unit: f64,
    ) -> Self {
        let Reference { mass, gradient, .. } = reference;
        let nodes = mass.nrows();
        let derivatives = if form.reads_gradients() {
            gradient.nrows()
        } else {
            0
        };
        let measure = chunks.mean_measure / unit;
        let weight = |coefficient: f64| T::of(coefficient * measure / chunks.length.powi(2));
        Self {
            nodes,
            gradient: Table::new(derivatives, nodes, |i, j| gradient[(i, j)]),
            test: Table::new(nodes, nodes + derivatives, |i, j| {
                match j.checked_sub(nodes) {
                    None => form.mass * measure * mass[(i, j)],
                    Some(derivative) => gradient[(derivative, i)],
                }
            }),
            diffusion: weight(form.diffusion),
            transposed: weight(form.transposed),
            grad_div: weight(form.grad_div),
            takes_curved_cells: false,
        }
    }

    /// The inverse of the reference cell's mass matrix, on all cells.
    pub(super) fn inverse_mass(reference: &Reference) -> Self {
        let nodes = reference.mass.nrows();
        Self {
            nodes,
            gradient: Table::new(0, nodes, |_, _| 0.0),
            test: Table::new(nodes, nodes, |i, j| reference.inverse_mass[(i, j)]),
            diffusion: T::zero(),
            transposed: T::zero(),
            grad_div: T::zero(),
            takes_curved_cells: true,
        }
    }

    /// Overwrites `local` with each chunk's product with `R x`.
    pub(super) fn apply_in_chunks<const D: usize>(
        &self,
        chunks: &Chunks<D>,
        wiring: &Wiring,
        x: &[T],
        local: &mut [T],
    ) {
        let work = self.nodes * local.len();
        let mut rest = local;
        let tasks = chunks.chunks.iter().map(|chunk| {
            let sums = rest.split_off_mut(..D * chunk.copies.len());
            (chunk, sums.unwrap_or_default())
        });
        run_tasks(work, tasks, &|(chunk, sums)| {
            let mut values = vec![T::zero(); sums.len() + SPARE];
            wiring
                .spread
                .apply(D * chunk.copies.start, x, &mut values[..sums.len()]);
            let product = ChunkProduct {
                matrix: self,
                chunk,
                values: &values,
                sums: sums.as_chunks_mut().0,
            };
            if is_single::<T>() {
                dispatch_narrow(product)
            } else {
                dispatch(product)
            }
        });
    }

    /// Turns one coefficient of the reference gradient into that of the stress, as the reference cell tests it.
    #[inline(always)]
    fn stress<S: Simd, const D: usize>(
        &self,
        simd: S,
        inverse: &[[Lanes<T>; D]; D],
        measure: Lanes<T>,
        reference: &mut [Row<D, T>; D],
    ) {
        let zero = [T::zero(); LANES];
        let mut gradient = [[zero; D]; D];
        let mut divergence = zero;
        for c in 0..D {
            for j in 0..D {
                for i in 0..D {
                    gradient[c][j] =
                        T::multiply_add(simd, reference[i][c], inverse[i][j], gradient[c][j]);
                }
            }
            divergence = T::multiply_add(simd, [T::one(); LANES], gradient[c][c], divergence);
        }
        let diffusion = T::multiply_add(simd, [self.diffusion; LANES], measure, zero);
        let transposed = T::multiply_add(simd, [self.transposed; LANES], measure, zero);
        let grad_div = T::multiply_add(simd, [self.grad_div; LANES], measure, zero);
        for c in 0..D {
            let mut stress = [zero; D];
            stress[c] = T::multiply_add(simd, grad_div, divergence, zero);
            for j in 0..D {
                stress[j] = T::multiply_add(simd, diffusion, gradient[c][j], stress[j]);
                stress[j] = T::multiply_add(simd, transposed, gradient[j][c], stress[j]);
            }
            for i in 0..D {
                let mut sum = zero;
                for j in 0..D {
                    sum = T::multiply_add(simd, inverse[i][j], stress[j], sum);
                }
                reference[i][c] = sum;
            }
        }
    }
}

const fn is_single<T>() -> bool {
    size_of::<T>() == size_of::<f32>()
}

/// The rows of the strip that starts where so many are left. Twelve sums fit the registers.
#[inline(always)]
fn strip_height(left: usize) -> usize {
    match left {
        5 | 6 | 9 => 3,
        _ => left.min(4),
    }
}

impl<T: Real> Table<T> {
    fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut entries = Vec::new();
        let mut first = 0;
        while first < rows {
            let end = first + strip_height(rows - first);
            for column in 0..columns {
                entries.extend((first..end).map(|row| T::of(entry(row, column))));
            }
            first = end;
        }
        Self {
            rows,
            columns,
            entries,
        }
    }

    #[inline(always)]
    fn apply<S: Simd, const D: usize>(&self, simd: S, x: &[Row<D, T>], y: &mut [Row<D, T>]) {
        let mut first = 0;
        while first < self.rows {
            let entries = &self.entries[first * self.columns..];
            let y = &mut y[first..];
            let height = strip_height(self.rows - first);
            match height {
                1 => strip::<S, D, T, 1>(simd, entries, x, y),
                2 => strip::<S, D, T, 2>(simd, entries, x, y),
                3 => strip::<S, D, T, 3>(simd, entries, x, y),
                _ => strip::<S, D, T, 4>(simd, entries, x, y),
            }
            first += height;
        }
    }
}

#[inline(always)]
fn strip<S: Simd, const D: usize, T: Real, const HEIGHT: usize>(
    simd: S,
    entries: &[T],
    x: &[Row<D, T>],
    y: &mut [Row<D, T>],
) {
    const HALF: usize = LANES / 2;
    if is_cramped::<S, T>() {
        strip_in_parts::<S, D, T, HEIGHT, HALF>(simd, entries, x, y)
    } else {
        strip_in_parts::<S, D, T, HEIGHT, LANES>(simd, entries, x, y)
    }
}

/// Takes `L` lanes at a time.
#[inline(always)]
fn strip_in_parts<S: Simd, const D: usize, T: Real, const HEIGHT: usize, const L: usize>(
    simd: S,
    entries: &[T],
    x: &[Row<D, T>],
    y: &mut [Row<D, T>],
) {
    let y = &mut y[..HEIGHT];
    for part in 0..LANES / L {
        let mut sums = [[[T::zero(); L]; D]; HEIGHT];
        for (x, column) in x.iter().zip(entries.as_chunks::<HEIGHT>().0) {
            for row in 0..HEIGHT {
                for c in 0..D {
                    let x = x[c].as_chunks().0[part];
                    sums[row][c] = T::multiply_add(simd, [column[row]; L], x, sums[row][c]);
                }
            }
        }
        for row in 0..HEIGHT {
            for c in 0..D {
                y[row][c].as_chunks_mut().0[part] = sums[row][c];
            }
        }
    }
}

struct ChunkProduct<'a, const D: usize, T> {
    matrix: &'a CellMatrix<T>,
    chunk: &'a Chunk<D>,
    values: &'a [T],
    sums: &'a mut [[T; D]],
}

impl<const D: usize, T: Real> WithSimd for ChunkProduct<'_, D, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let matrix = self.matrix;
        let mut scratch = Block::zeros((matrix.test.columns + matrix.nodes) * D, LANES);
        let scratch: &mut [Row<D, T>] = scratch.as_chunks_mut().0.as_chunks_mut().0;
        let (inputs, outputs) = scratch.split_at_mut(matrix.test.columns);
        let mut sums = Block::zeros(self.sums.len(), 4);
        let sums: &mut [[T; 4]] = sums.as_chunks_mut().0;
        let cells = cell_of_each_quad::<S, T>(simd);
        let cell_nodes = self.chunk.nodes.chunks_exact(matrix.nodes);
        for (batch, nodes) in self.chunk.batches.iter().zip(cell_nodes) {
            batch.prefetch_later(matrix.gradient.rows > 0);
            for (input, copies) in inputs.iter_mut().zip(nodes) {
                let mut quads = [[T::zero(); 4]; LANES];
                for (quad, &cell) in quads.iter_mut().zip(&cells) {
                    let first = D * usize::from(copies[cell]);
                    quad.copy_from_slice(&self.values[first..first + 4]);
                }
                input.copy_from_slice(&T::to_lanes(simd, quads)[..D]);
            }
            weigh(simd, matrix, batch, inputs);
            matrix.test.apply(simd, inputs, outputs);
            for (output, copies) in outputs.iter().zip(nodes) {
                let last = output[D - 1];
                let quads = T::to_quads(simd, [output[0], output[1], last, last]);
                for (quad, &cell) in quads.iter().zip(&cells) {
                    let sum = &mut sums[usize::from(copies[cell])];
                    let mut total = *sum;
                    for c in 0..4 {
                        total[c] += quad[c];
                    }
                    *sum = total;
                }
            }
        }
        for (sum, quad) in self.sums.iter_mut().zip(sums) {
            sum.copy_from_slice(&quad[..D]);
        }
    }
}

/// The lane that the transposition gives to each of its inputs.
#[inline(always)]
fn cell_of_each_quad<S: Simd, T: Real>(simd: S) -> [usize; LANES] {
    let numbers = std::array::from_fn(|lane| T::of(lane as f64));
    T::to_quads(simd, [numbers; 4]).map(|quad| quad[0].as_f64() as usize % LANES)
}

/// From the nodal values at the start of `inputs` to all that the test functions are multiplied by.
#[inline(always)]
fn weigh<S: Simd, const D: usize, T: Real>(
    simd: S,
    matrix: &CellMatrix<T>,
    batch: &Batch<D>,
    inputs: &mut [Row<D, T>],
) {
    let (values, gradients) = inputs.split_at_mut(matrix.nodes);
    let measure = rounded(match matrix.takes_curved_cells {
        true => &batch.measure,
        false => &batch.straight_measure,
    });
    if !gradients.is_empty() {
        matrix.gradient.apply(simd, values, gradients);
        let mut inverse = [[measure; D]; D];
        for i in 0..D {
            for j in 0..D {
                inverse[i][j] = rounded(&batch.inverse_jacobian[i][j]);
            }
        }
        for gradient in gradients.as_chunks_mut().0 {
            matrix.stress(simd, &inverse, measure, gradient);
        }
    }
    for value in values.as_flattened_mut() {
        *value = T::multiply_add(simd, measure, *value, [T::zero(); LANES]);
    }
}

#[inline(always)]
fn rounded<T: Real>(exact: &Lanes<f64>) -> Lanes<T> {
    let mut lanes = [T::zero(); LANES];
    for lane in 0..LANES {
        lanes[lane] = T::of(exact[lane]);
    }
    lanes
}
