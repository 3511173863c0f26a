use super::constant::Layout;
use super::interval::{Margin, interval};
use super::moments::Moments;
use super::quantity::{entries, fields, shaped};
use super::sampler::{Job, MAX_PATHS, PILOT_PATHS, Sampler, sampler_settings};
use super::scatter::Scatter;
use super::solver::{coupled_states, steps_to};
use super::tally::Tally;
use super::{Estimate, Observation, PathSolver, Quantity};
use crate::error::{Error, Given, Result, require_positive, require_size};
use crate::noise::BrownianPath;
use crate::opaque::opaque_debug;
use std::sync::OnceLock;
use std::time::Instant;

/// Multilevel Monte Carlo: `E P_L = E P_0 + Σ E[P_l - P_(l-1)]`, each term from paths of its own.
///
/// The two solvers of a term share their Brownian motions, so the differences vary little and few
/// paths are needed where they cost most. Level `l` takes the paths from index `l · 2⁴⁰` on.
#[must_use]
pub struct Multilevel<'a, S> {
    levels: &'a [S],
    sampler: Sampler<'a>,
    target_error: Option<f64>,
}

/// The result of a [`Multilevel`] run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MultilevelReport<Q = f64> {
    /// The estimate of the finest level's mean. The last correction shows how far that may be
    /// from the limit.
    pub mean: Q,
    /// Its standard error, `√(Σ V_l / N_l)`.
    pub standard_error: Q,
    /// The levels, coarsest first.
    pub levels: Vec<LevelReport<Q>>,
    margins: Vec<Margin>,
}

/// One level of a [`MultilevelReport`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LevelReport<Q = f64> {
    /// `P_l - P_(l-1)`; on the coarsest level `P_0`.
    pub correction: Estimate<Q>,
    /// `P_l` itself, on the same paths.
    pub value: Estimate<Q>,
    /// The work of one correction, from [`PathSolver::step_cost`].
    pub cost: f64,
    /// The wall time that the level took.
    pub seconds: f64,
}

impl<Q: Quantity> MultilevelReport<Q> {
    /// As [`Estimate::confidence_interval`], with the freedom of the level that has fewest paths.
    ///
    /// A level whose corrections were all equal adds what unseen events on it could bring.
    pub fn confidence_interval(&self, level: f64) -> Result<[Q; 2]> {
        let fewest = self
            .levels
            .iter()
            .map(|level| level.correction.paths)
            .min()
            .unwrap_or(0);
        interval(
            &self.mean,
            &self.standard_error,
            &self.margins,
            fewest,
            level,
        )
    }
}

impl<'a, S: PathSolver> Multilevel<'a, S> {
    /// A run over these solvers, coarsest first. They may differ in step, mesh or both, and must
    /// read their Brownian motions in the same order.
    pub fn new(levels: &'a [S]) -> Self {
        Self {
            levels,
            sampler: Sampler::new(),
            target_error: None,
        }
    }

    /// Sets the standard error that no entry of the mean may exceed. It must be given.
    pub fn target_error(self, standard_error: f64) -> Self {
        Self {
            target_error: Some(standard_error),
            ..self
        }
    }

    sampler_settings!();

    /// The mean of `observe` at a time, which must be a multiple of every step.
    ///
    /// After 32 paths each, the levels get `N_l ∝ √(V_l / C_l)` paths, for variances `V_l` and
    /// costs `C_l`. A variance that rests on few events or none is raised by its own uncertainty.
    /// To average a field over several meshes, interpolate it into one space.
    pub fn mean_at<O: Observation>(
        &self,
        time: f64,
        observe: impl Fn(&S::State) -> O + Sync,
    ) -> Result<MultilevelReport<O::Quantity>> {
        let target = self
            .target_error
            .ok_or_else(|| Error::parameter("target error", "there is none; give one"))?;
        let (target, costs) = (require_positive("target error", target)?, self.costs(time)?);
        let shape = OnceLock::new();
        let warnings = Given::default();
        let values = |level: usize, paths: &[BrownianPath], base: f64| {
            let value = |state| {
                let value = observe(&state).into_result()?;
                shape.get_or_init(|| value.clone());
                Ok(entries(&value))
            };
            warnings
                .share_with(|| coupled_states(&self.levels[level], paths, base, time))?
                .into_iter()
                .map(value)
                .collect()
        };
        // A sample holds the correction, and then the value.
        let layout = || {
            shape.get().map(|value| Layout {
                initial: 0,
                fields: fields(value, entries(value).len()),
            })
        };
        let (mut tallies, mut seconds) =
            (vec![Tally::default(); costs.len()], vec![0.0; costs.len()]);
        let mut counts = vec![self.whole_blocks(PILOT_PATHS); costs.len()];
        while tallies
            .iter()
            .zip(&counts)
            .any(|(tally, &count)| tally.count < count)
        {
            for (level, tally) in tallies.iter_mut().enumerate() {
                let solve = |paths: &[BrownianPath]| self.corrections(level, paths, &values);
                let job = Job {
                    layout: &layout,
                    first_index: level as u64 * MAX_PATHS,
                    ..Job::new(&solve, counts[level])
                };
                let start = Instant::now();
                *tally = self
                    .sampler
                    .sample(&job, std::mem::take(tally), &mut |_| Ok(()))?;
                seconds[level] += start.elapsed().as_secs_f64();
            }
            counts = self.allocate(&tallies, &costs, target)?;
        }
        // A rank that had no work has seen no path yet.
        let shape = match shape.into_inner() {
            Some(shape) => shape,
            None => {
                observe(&self.levels[0].solve_path(&BrownianPath::new(self.sampler.seed, 0), time)?)
                    .into_result()?
            }
        };
        report(&shape, &tallies, &costs, &seconds)
    }

    /// The work of one correction on each level.
    fn costs(&self, time: f64) -> Result<Vec<f64>> {
        require_positive("time", time)?;
        let cost = |solver: &S| {
            require_positive(
                "step cost",
                steps_to(solver, time)? as f64 * solver.step_cost(),
            )
        };
        let alone = self.levels.iter().map(cost).collect::<Result<Vec<_>>>()?;
        if alone.is_empty() || !alone.is_sorted() {
            return Err(Error::parameter(
                "levels",
                "give at least one, in order from the cheapest",
            ));
        }
        Ok(alone
            .iter()
            .zip([0.0].iter().chain(&alone))
            .map(|(fine, coarse)| fine + coarse)
            .collect())
    }

    /// For each path, the entries of `P_l - P_(l-1)` and then those of `P_l`.
    fn corrections(
        &self,
        level: usize,
        paths: &[BrownianPath],
        values: &Values,
    ) -> Result<Vec<Vec<f64>>> {
        let base = self.levels[level].time_step();
        let fine = values(level, paths, base)?;
        let coarse = match level {
            0 => vec![vec![0.0; fine[0].len()]; paths.len()],
            _ => values(level - 1, paths, base)?,
        };
        let sample = |(fine, coarse): (&Vec<f64>, &Vec<f64>)| {
            require_size(
                "the size of the quantity on the coarser level",
                fine.len(),
                coarse.len(),
            )?;
            Ok(fine
                .iter()
                .zip(coarse)
                .map(|(fine, coarse)| fine - coarse)
                .chain(fine.clone())
                .collect())
        };
        fine.iter().zip(&coarse).map(sample).collect()
    }

    /// The next numbers of paths, on the way to those that reach the target at least cost.
    fn allocate(&self, tallies: &[Tally], costs: &[f64], target: f64) -> Result<Vec<u64>> {
        let scatter = Scatter::new(tallies)?;
        let spreads: Vec<f64> = tallies
            .iter()
            .map(|tally| scatter.largest_variance(tally).sqrt() / target)
            .collect();
        let to_settle = scatter.paths_to_settle(target);
        let total: f64 = spreads
            .iter()
            .zip(costs)
            .map(|(spread, cost)| spread * cost.sqrt())
            .sum();
        let count = |level: usize| {
            let for_target = total * spreads[level] / costs[level].sqrt();
            let best = for_target.max(to_settle * (costs[0] / costs[level]).sqrt());
            let now = tallies[level].count;
            if best > (MAX_PATHS / 2) as f64 {
                let what = format!("a run of {best:.1e} paths on level {level}");
                return Err(Error::TooLarge {
                    what,
                    remedy: "raise the target error".into(),
                });
            }
            // Growing by stages keeps a rough early variance from ordering far too many.
            Ok(self.whole_blocks((best.ceil() as u64).clamp(now, 4 * now)))
        };
        (0..tallies.len()).map(count).collect()
    }

    fn whole_blocks(&self, paths: u64) -> u64 {
        paths
            .checked_next_multiple_of(self.sampler.block_width as u64)
            .unwrap_or(paths)
    }
}

/// Gives the entries of `P_l` for a level, a block of paths, and the length of their steps.
type Values<'a> = dyn Fn(usize, &[BrownianPath], f64) -> Result<Vec<Vec<f64>>> + 'a;

fn report<Q: Quantity>(
    shape: &Q,
    tallies: &[Tally],
    costs: &[f64],
    seconds: &[f64],
) -> Result<MultilevelReport<Q>> {
    let jumps = Scatter::new(tallies)?.jumps();
    let size = jumps.len();
    let mut levels = Vec::new();
    for ((tally, &cost), &seconds) in tallies.iter().zip(costs).zip(seconds) {
        levels.push(LevelReport {
            correction: Estimate::of_part(shape, tally, 0..size, &jumps)?,
            value: Estimate::of_part(shape, tally, size..2 * size, &jumps)?,
            cost,
            seconds,
        });
    }
    let mut means = Vec::new();
    let mut errors = Vec::new();
    let mut margins = Vec::new();
    for (i, &jump) in jumps.iter().enumerate() {
        let corrections = tallies.iter().map(|tally| &tally.entries[i]);
        let term = |entry: &Moments| (Margin::new(entry, jump), entry.variance() / entry.count);
        let terms: Vec<_> = corrections.clone().map(term).collect();
        means.push(corrections.map(|entry| entry.mean).sum());
        errors.push(terms.iter().map(|term| term.1).sum::<f64>().sqrt());
        margins.push(Margin::of_sum(&terms));
    }
    Ok(MultilevelReport {
        mean: shaped(shape, &means)?,
        standard_error: shaped(shape, &errors)?,
        levels,
        margins,
    })
}

opaque_debug!([S] Multilevel<'_, S>);
