use super::BrownianPath;
use super::separable::Separable;
use crate::error::{Error, Result, require_memory, require_positive};
use crate::linalg::Block;
use crate::ranks::Sharing;
use crate::scalar::{Real, Vector};
use crate::space::{Field, FieldValue, Space};
use std::sync::Arc;

/// The most numbers that the tables of a noise may hold: 4 GiB.
const MAX_ENTRIES: usize = 1 << 29;

/// A [`Noise`](super::Noise) interpolated into a space. A clone shares its tables.
#[derive(Clone)]
pub struct DiscreteNoise {
    mode_count: usize,
    dof_count: usize,
    sharing: Sharing,
    modes: Arc<Modes>,
}

enum Modes {
    /// Every mode at every row, with the modes fastest. Each of `copies` components of a row
    /// combines them with normals of its own.
    Table {
        values: Vec<f64>,
        copies: usize,
    },
    Separable(Separable),
    /// Each has the next of the Brownian motions.
    Sum(Vec<DiscreteNoise>),
    /// With a factor for each row.
    Weighted(DiscreteNoise, Vec<f64>),
}

impl DiscreteNoise {
    /// How many Brownian motions drive it: the normals that a step reads from a path.
    pub fn mode_count(&self) -> usize {
        self.mode_count
    }

    /// The nodal coefficients of `ΔW = √k Σ ξⱼ √λⱼ eⱼ` over a step of size `k`, counted from 0.
    ///
    /// There is a column for each path, and it does not depend on the other paths.
    pub fn increments(&self, paths: &[BrownianPath], step: u64, step_size: f64) -> Result<Block> {
        let motions = motions(self.mode_count, paths, step, step_size)?;
        Ok(self.combined(&motions))
    }

    /// `Σ cⱼ √λⱼ eⱼ` for each column of `coefficients`, which has a row for each mode.
    pub(crate) fn combined(&self, coefficients: &Block) -> Block {
        let width = coefficients.width();
        let mut sum = Block::zeros(self.dof_count, width).shared_as(&self.sharing);
        match &*self.modes {
            Modes::Table { values, copies } => combine(values, *copies, coefficients, &mut sum),
            Modes::Separable(modes) => modes.combine(coefficients, &mut sum),
            Modes::Sum(parts) => {
                let mut first = 0;
                for part in parts {
                    let own = |j, column| coefficients[(first + j) * width + column];
                    let values = part.combined(&Block::from_fn(part.mode_count, width, own));
                    for (sum, value) in sum.iter_mut().zip(values.iter()) {
                        *sum += value;
                    }
                    first += part.mode_count;
                }
            }
            Modes::Weighted(noise, weights) => {
                sum = noise.combined(coefficients);
                for (row, weight) in sum.chunks_exact_mut(width).zip(weights) {
                    row.iter_mut().for_each(|entry| *entry *= weight);
                }
            }
        }
        sum
    }

    pub(crate) fn dof_count(&self) -> usize {
        self.dof_count
    }

    /// The sum of two noises in one space, on independent Brownian motions.
    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            mode_count: self.mode_count.saturating_add(other.mode_count),
            dof_count: self.dof_count,
            sharing: self.sharing.clone(),
            modes: Arc::new(Modes::Sum(vec![self, other])),
        }
    }

    /// The noise times `weight(x)` at each node of its space.
    pub(super) fn weighted<const D: usize, V: FieldValue<D>>(
        self,
        space: &Space<D, V>,
        weight: &dyn Fn(Vector<D>) -> f64,
    ) -> Result<Self> {
        let mut weights = Vec::with_capacity(self.dof_count);
        for &x in space.nodes() {
            let weight = weight(x);
            if !weight.is_finite() {
                let what = format!("the weight of the noise at {:?}", x.0);
                return Err(Error::non_finite(what));
            }
            weights.extend(std::iter::repeat_n(weight, V::COMPONENTS));
        }
        Ok(Self {
            mode_count: self.mode_count,
            dof_count: self.dof_count,
            sharing: self.sharing.clone(),
            modes: Arc::new(Modes::Weighted(self, weights)),
        })
    }

    /// The noise whose modes are these fields, interpolated into a space.
    pub(super) fn from_fields<const D: usize, V: FieldValue<D>>(
        space: &Space<D, V>,
        fields: &[Field<D, V>],
    ) -> Result<Self> {
        let count = fields.len();
        let mut values = vec![0.0; table_size(space.dof_count(), count)?];
        for (j, field) in fields.iter().enumerate() {
            let mode = field.interpolate_into(space)?;
            for (row, value) in mode.coefficients().iter().enumerate() {
                values[row * count + j] = value.as_f64();
            }
        }
        Ok(Self {
            mode_count: count,
            dof_count: space.dof_count(),
            sharing: space.sharing().clone(),
            modes: Arc::new(Modes::Table { values, copies: 1 }),
        })
    }

    pub(super) fn from_modes<const D: usize, V: FieldValue<D>>(
        space: &Space<D, V>,
        count: usize,
        mode: &dyn Fn(usize, Vector<D>) -> V,
    ) -> Result<Self> {
        Self::tabulate(space, count, 1, &mut |x, values| {
            for j in 0..count {
                let value = mode(j, x);
                (0..V::COMPONENTS)
                    .for_each(|c| values[c * count + j] = value.component(c).as_f64());
            }
        })
    }

    /// The noise whose `count` modes `fill` gives at a node: for each component in turn, or once
    /// for all if there are as many independent `copies` as components.
    pub(super) fn tabulate<const D: usize, V: FieldValue<D>>(
        space: &Space<D, V>,
        count: usize,
        copies: usize,
        fill: &mut dyn FnMut(Vector<D>, &mut [f64]),
    ) -> Result<Self> {
        let mut values = vec![0.0; table_size(space.dof_count() / copies, count)?];
        for (at_node, &x) in values
            .chunks_exact_mut(V::COMPONENTS / copies * count)
            .zip(space.nodes())
        {
            fill(x, at_node);
            if let Some(j) = at_node.iter().position(|value| !value.is_finite()) {
                return Err(Error::non_finite(format!(
                    "mode {} of the noise at {:?}",
                    j % count,
                    x.0
                )));
            }
        }
        let modes = Arc::new(Modes::Table { values, copies });
        Ok(Self {
            mode_count: count * copies,
            dof_count: space.dof_count(),
            sharing: space.sharing().clone(),
            modes,
        })
    }

    pub(super) fn separable<const D: usize, V: FieldValue<D>>(
        mode_count: usize,
        space: &Space<D, V>,
        modes: Separable,
    ) -> Self {
        Self {
            mode_count,
            dof_count: space.dof_count(),
            sharing: space.sharing().clone(),
            modes: Arc::new(Modes::Separable(modes)),
        }
    }
}

/// The increments `Δβⱼ` of `count` Brownian motions over a step, with a column for each path.
pub(crate) fn motions(
    count: usize,
    paths: &[BrownianPath],
    step: u64,
    step_size: f64,
) -> Result<Block> {
    let root = require_positive("step size", step_size)?.sqrt();
    if paths.is_empty() {
        return Err(Error::parameter(
            "paths",
            "there are none; give at least one",
        ));
    }
    table_size(paths.len(), count)?;
    let mut normals = vec![0.0; count];
    let mut motions = Block::zeros(count, paths.len());
    for (column, path) in paths.iter().enumerate() {
        path.normals(step, &mut normals)?;
        motions.set_column(column, &normals)?;
    }
    motions.scale(root);
    Ok(motions)
}

/// `rows · modes`, if a table of that size is within reason.
pub(super) fn table_size(rows: usize, modes: usize) -> Result<usize> {
    if modes == 0 {
        return Err(Error::parameter(
            "number of modes",
            "got 0; give a noise at least one",
        ));
    }
    let what = || format!("a table of {modes} noise modes by {rows} values");
    let remedy = "take fewer modes";
    let size = rows
        .checked_mul(modes)
        .filter(|&size| size <= MAX_ENTRIES)
        .ok_or_else(|| Error::TooLarge {
            what: what(),
            remedy: remedy.to_owned(),
        })?;
    require_memory((size * size_of::<f64>()) as f64, &what, remedy)?;
    Ok(size)
}

fn combine(values: &[f64], copies: usize, motions: &Block, increments: &mut Block) {
    let (count, width) = (motions.rows() / copies, motions.width());
    for (modes, rows) in values
        .chunks_exact(count)
        .zip(increments.chunks_exact_mut(copies * width))
    {
        for (row, motions) in rows
            .chunks_exact_mut(width)
            .zip(motions.chunks_exact(count * width))
        {
            weighted_sum(modes, motions, row);
        }
    }
}

/// `sum ← Σ weights[i] · rows[i]`, for rows as long as `sum`.
///
/// Each entry is summed in the same order whatever that length, so a path alone matches its block.
#[inline(always)]
pub(super) fn weighted_sum(weights: &[f64], rows: &[f64], sum: &mut [f64]) {
    #[inline(always)]
    fn lanes<const N: usize>(weights: &[f64], rows: &[f64], first: usize, sum: &mut [f64]) {
        let mut total = [0.0; N];
        for (i, weight) in weights.iter().enumerate() {
            let row = &rows[i * sum.len() + first..][..N];
            (0..N).for_each(|lane| total[lane] += weight * row[lane]);
        }
        sum[first..first + N].copy_from_slice(&total);
    }
    // The one path of a scalar or a plane field is common enough to deserve constant strides.
    match sum.len() {
        1 => lanes::<1>(weights, rows, 0, sum),
        2 => lanes::<2>(weights, rows, 0, sum),
        length => {
            let (eights, pairs) = (length / 8 * 8, length / 2 * 2);
            (0..eights)
                .step_by(8)
                .for_each(|first| lanes::<8>(weights, rows, first, sum));
            (eights..pairs)
                .step_by(2)
                .for_each(|first| lanes::<2>(weights, rows, first, sum));
            (pairs..length).for_each(|first| lanes::<1>(weights, rows, first, sum));
        }
    }
}

impl std::fmt::Debug for DiscreteNoise {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "DiscreteNoise({} modes, {} dofs)",
            self.mode_count, self.dof_count
        )
    }
}
