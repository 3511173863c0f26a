use super::normals::{Stream, normals};
use super::{Draws, normals_file};
use crate::error::{Error, Result, require_positive};
use std::path::Path;
use std::sync::Arc;

/// Times are counted in ticks, of which a step of the source has `2^DEPTH`.
const DEPTH: u32 = 32;
const TICKS: u128 = 1 << DEPTH;
/// The most steps of the source that one step may span: it draws the normals of them all.
const MAX_SPAN: u64 = 1 << 30;

/// The random numbers that a path has apart from its Brownian motions.
#[derive(Clone, Copy)]
pub(crate) enum SideStream {
    /// For the user's data.
    Draws,
    /// For the start of Ornstein-Uhlenbeck processes.
    StationaryStart,
    /// For what such a process does within the step from this row, and this share of it, on.
    WithinStep(u64, f64),
}

/// One sample of independent Brownian motions `βⱼ`, as the normals `ξⱼ = Δβⱼ / √k` of each step.
///
/// It has no state: any step can be read at any time, from any thread. A clone is cheap.
#[derive(Clone)]
pub struct BrownianPath {
    seed: u64,
    index: u64,
    /// Given normals, which take the place of the seed's.
    rows: Option<Arc<[Vec<f64>]>>,
    /// Their checksum, or zero.
    rows_checksum: u64,
    clock: Clock,
}

/// Where the steps of a path lie among those of its source.
#[derive(Clone)]
enum Clock {
    /// Each spans this many.
    Uniform(u64),
    /// They run between these ticks.
    Marks(Arc<[u128]>),
}

impl BrownianPath {
    /// Path number `index` of a seed. Different pairs give independent paths.
    pub fn new(seed: u64, index: u64) -> Self {
        Self {
            seed,
            index,
            rows: None,
            rows_checksum: 0,
            clock: Clock::Uniform(1),
        }
    }

    /// The path with these normals: a row for each step, and in it one for each Brownian motion.
    pub fn replay(rows: Vec<Vec<f64>>) -> Self {
        let bits = rows.iter().flatten().map(|normal| normal.to_bits());
        Self {
            rows_checksum: checksum(bits.map(u128::from)),
            rows: Some(rows.into()),
            ..Self::new(0, 0)
        }
    }

    /// The [`replay`](Self::replay) of a text file with a line for each step.
    ///
    /// Commas, semicolons or white space part the numbers. Blank lines, `#` comments and leading
    /// lines of labels are skipped. A line that could be either labels or a step is refused.
    pub fn read_normals(path: impl AsRef<Path>) -> Result<Self> {
        normals_file::read(path.as_ref()).map(Self::replay)
    }

    /// The seed; 0 for a replay.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Its number among the paths of its seed; 0 for a replay.
    pub fn index(&self) -> u64 {
        self.index
    }

    /// The same Brownian motion on steps `factor` times as long.
    pub fn coarsened(&self, factor: u64) -> Result<Self> {
        let refusal = || {
            Error::parameter(
                "coarsening factor",
                format!("got {factor}; give 1 to 2^30 in all"),
            )
        };
        let clock = match &self.clock {
            _ if !(1..=MAX_SPAN).contains(&factor) => return Err(refusal()),
            Clock::Uniform(span) if span * factor > MAX_SPAN => return Err(refusal()),
            Clock::Uniform(span) => Clock::Uniform(span * factor),
            Clock::Marks(marks) => {
                Clock::Marks(marks.iter().copied().step_by(factor as usize).collect())
            }
        };
        Ok(Self {
            clock,
            ..self.clone()
        })
    }

    /// The same Brownian motion, whose steps are now `step_size` long, on the steps between `times`.
    ///
    /// The times increase from 0 or later, and need not be equally spaced. Inside a present step
    /// the path is filled in by Brownian bridges, the same for every choice of `times`, down to
    /// 2⁻³² of that step. A replay has no bridges, and takes only multiples of `step_size`.
    pub fn resampled(&self, step_size: f64, times: &[f64]) -> Result<Self> {
        require_positive("step size", step_size)?;
        let Clock::Uniform(span) = self.clock else {
            return Err(Error::unsupported(
                "this path is resampled already; resample the one it came from",
            ));
        };
        let tick = |time: &f64| {
            let steps = time / step_size * span as f64;
            // Rounding must not move a time off the end of a step: β would move by its root.
            let near_end = (steps - steps.round()).abs() < 1e-12 * steps;
            ((if near_end { steps.round() } else { steps }) * TICKS as f64).round() as u128
        };
        let marks: Arc<[u128]> = times.iter().map(tick).collect();
        let in_range = times.iter().all(|&time| time >= 0.0)
            && marks.iter().all(|mark| mark >> DEPTH < 1 << 63);
        let in_order =
            |pair: &[u128]| pair[0] < pair[1] && pair[1] - pair[0] <= u128::from(MAX_SPAN) * TICKS;
        if marks.len() < 2 || !in_range || !marks.windows(2).all(in_order) {
            let problem =
                "give two or more, from 0 or later, each 2^-32 to 2^30 steps after the last";
            return Err(Error::parameter("times", problem));
        }
        if self.rows.is_some() && marks.iter().any(|mark| mark % TICKS != 0) {
            return Err(Error::parameter(
                "times",
                "one lies inside a replayed step; give multiples of the step",
            ));
        }
        Ok(Self {
            clock: Clock::Marks(marks),
            ..self.clone()
        })
    }

    /// Fills `out` with the standard normals of a step, counted from 0.
    ///
    /// For a seeded path, `out[j]` depends only on the seed, the index, the step and `j`.
    pub fn normals(&self, step: u64, out: &mut [f64]) -> Result<()> {
        let [start, end] = self.ticks(step)?;
        out.fill(0.0);
        for whole in start / TICKS..end / TICKS {
            self.add_step(whole as u64, out)?;
        }
        self.add_part_step(end, 1.0, out);
        self.add_part_step(start, -1.0, out);
        let root = ((end - start) as f64 / TICKS as f64).sqrt();
        out.iter_mut().for_each(|normal| *normal /= root);
        Ok(())
    }

    /// The path's own random numbers, from their start. They are independent of its Brownian motions,
    /// and the same on any steps. Those of a replay depend on its normals.
    pub fn draws(&self) -> Draws {
        Draws::new(self.index, Stream::new(self.side_key(SideStream::Draws)))
    }

    pub(crate) fn side_normals(&self, stream: SideStream) -> impl Iterator<Item = f64> {
        normals(self.side_key(stream))
    }

    /// The terms of Lévy's series are numbered below `2^DEPTH`, so no Brownian motion has these keys.
    fn side_key(&self, stream: SideStream) -> [u64; 4] {
        let (kind, row, share) = match stream {
            SideStream::Draws => (1, 0, 0.0),
            SideStream::StationaryStart => (2, 0, 0.0),
            SideStream::WithinStep(row, share) => (3, row, share),
        };
        let term = kind << 60 | (share * TICKS as f64) as u64;
        [self.seed ^ self.rows_checksum, self.index, row, term]
    }

    /// Whether it can be read anywhere: it comes from a seed, and has equal steps.
    pub(crate) fn has_bridges(&self) -> bool {
        self.rows.is_none() && matches!(self.clock, Clock::Uniform(_))
    }

    /// The path whose one step runs between two places of this one, each a step and a share of it.
    /// Also the length of that step, counted in this one's.
    pub(crate) fn between(&self, from: (u64, f64), to: (u64, f64)) -> Result<(Self, f64)> {
        let tick = |(step, share): (u64, f64)| {
            let [start, end] = self.ticks(step)?;
            Result::<_>::Ok(start + (share * (end - start) as f64).round() as u128)
        };
        let start = tick(from)?;
        let end = if to.1 == 0.0 {
            self.ticks(to.0 - 1)?[1]
        } else {
            tick(to)?
        }
        .max(start + 1);
        let [first, last] = self.ticks(from.0)?;
        let path = Self {
            clock: Clock::Marks([start, end].into()),
            ..self.clone()
        };
        Ok((path, (end - start) as f64 / (last - first) as f64))
    }

    /// Four numbers that tell this path from others, for a checkpoint to compare.
    pub fn identity(&self) -> Vec<u64> {
        let clock = match &self.clock {
            Clock::Uniform(span) => *span,
            Clock::Marks(marks) => checksum(marks.iter().copied()),
        };
        vec![self.seed, self.index, self.rows_checksum, clock]
    }

    fn ticks(&self, step: u64) -> Result<[u128; 2]> {
        let count = match &self.clock {
            Clock::Uniform(span) => u64::MAX / span,
            Clock::Marks(marks) => marks.len() as u64 - 1,
        };
        if step >= count {
            return Err(Error::parameter(
                "step",
                format!("got {step}; this path numbers them below {count}"),
            ));
        }
        Ok([step, step + 1].map(|end| match &self.clock {
            Clock::Uniform(span) => u128::from(end * span) * TICKS,
            Clock::Marks(marks) => marks[end as usize],
        }))
    }

    /// Adds the normals of a step of the source.
    fn add_step(&self, step: u64, out: &mut [f64]) -> Result<()> {
        let Some(rows) = &self.rows else {
            self.add_draws(step, 0, 1.0, out);
            return Ok(());
        };
        let number = step.saturating_add(1);
        let problem = match usize::try_from(step).ok().and_then(|step| rows.get(step)) {
            None => format!(
                "row {number} is needed and there are {}; give a row for each step",
                rows.len()
            ),
            Some(row) if row.len() != out.len() => format!(
                "row {number} has {} numbers and the noise has {} modes; give one for each mode",
                row.len(),
                out.len()
            ),
            Some(row) if !row.iter().all(|normal| normal.is_finite()) => {
                return Err(Error::non_finite(format!(
                    "a replayed normal in row {number}"
                )));
            }
            Some(row) => {
                out.iter_mut()
                    .zip(row)
                    .for_each(|(sum, normal)| *sum += normal);
                return Ok(());
            }
        };
        Err(Error::parameter("replayed normals", problem))
    }

    /// Adds `sign` times the increment from the last whole step to `tick`, as Lévy's series.
    fn add_part_step(&self, tick: u128, sign: f64, out: &mut [f64]) {
        let (step, offset) = ((tick / TICKS) as u64, (tick % TICKS) as u64);
        if offset == 0 {
            return;
        }
        self.add_draws(step, 0, sign * offset as f64 / TICKS as f64, out);
        for level in 0..DEPTH - offset.trailing_zeros() {
            // Of the hat functions of a level, only the one over the tick is not zero.
            let width = 1u64 << (DEPTH - level);
            let hat = (offset % width).min(width - offset % width) as f64 / TICKS as f64;
            let height = hat * ((1u64 << level) as f64).sqrt();
            self.add_draws(step, (1 << level) + offset / width, sign * height, out);
        }
    }

    fn add_draws(&self, step: u64, term: u64, weight: f64, out: &mut [f64]) {
        for (sum, normal) in out
            .iter_mut()
            .zip(normals([self.seed, self.index, step, term]))
        {
            *sum += weight * normal;
        }
    }
}

/// Always above [`MAX_SPAN`], so that it differs from the identity of a plain path.
fn checksum(words: impl Iterator<Item = u128>) -> u64 {
    let mut hasher = crc32fast::Hasher::new();
    words.for_each(|word| hasher.update(&word.to_le_bytes()));
    1 << 32 | u64::from(hasher.finalize())
}

impl std::fmt::Debug for BrownianPath {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.rows {
            Some(rows) => write!(f, "BrownianPath(replay of {} rows", rows.len())?,
            None => write!(f, "BrownianPath(seed {}, index {}", self.seed, self.index)?,
        }
        match &self.clock {
            Clock::Uniform(1) => write!(f, ")"),
            Clock::Uniform(span) => write!(f, ", coarsened by {span})"),
            Clock::Marks(marks) => write!(f, ", resampled on {} steps)", marks.len() - 1),
        }
    }
}
