//! What a multilevel run does next. It follows from the tallies alone, so a resumed run does the same.

use super::bias::Bias;
use super::level::Level;
use super::report::sum_of_corrections;
use super::scatter::Scatter;
use crate::ensemble::sampler::MAX_PATHS;
use crate::error::{Error, Result, require_positive};
use std::f64::consts::FRAC_1_SQRT_2;

/// Two corrections are the fewest that show a decay.
const FIRST_LEVELS: usize = 3;
/// Growing by stages keeps a rough early variance from ordering far too many paths.
const MOST_GROWTH_IN_A_STAGE: u64 = 4;
/// The paths of a correction that is mostly noise grow by this factor in a stage.
const GROWTH_AGAINST_NOISE: u64 = 2;

/// When a run ends.
pub(super) struct Goal {
    standard_error: f64,
    /// If there is a bound on the bias, levels are added to meet it.
    bias: Option<f64>,
    pub(super) most_levels: usize,
}

pub(super) enum Next {
    /// Bring each level to so many paths.
    Sample(Vec<u64>),
    AddLevel,
    Finish,
}

impl Goal {
    pub(super) fn new(
        target_error: Option<f64>,
        target_rmse: Option<f64>,
        most_levels: usize,
    ) -> Result<Self> {
        let checked = |name, target: Option<f64>| {
            let checked = target.map(|target| require_positive(name, target));
            checked.transpose()
        };
        let target_error = checked("target error", target_error)?;
        // The mean square error is shared evenly between the bias and the sampling.
        let bias = checked("target RMSE", target_rmse)?.map(|rmse| FRAC_1_SQRT_2 * rmse);
        let Some(standard_error) = target_error.into_iter().chain(bias).reduce(f64::min) else {
            let problem = "there is none; call `target_error` or `target_rmse`";
            return Err(Error::parameter("target error", problem));
        };
        let fewest = if bias.is_some() { FIRST_LEVELS } else { 1 };
        if most_levels < fewest {
            let problem = format!("got {most_levels}; this target needs at least {fewest}");
            return Err(Error::parameter("levels", problem));
        }
        Ok(Self {
            standard_error,
            bias,
            most_levels,
        })
    }

    /// How many levels a run starts with.
    pub(super) fn first_levels(&self) -> usize {
        match self.bias {
            Some(_) => FIRST_LEVELS,
            None => self.most_levels,
        }
    }

    pub(super) fn next(&self, levels: &[Level]) -> Result<Next> {
        let scatter = Scatter::new(levels)?;
        let mut counts = self.allocate(levels, &scatter)?;
        let lacks_paths = |level: &Level| level.tally.count < counts[level.number];
        if levels.iter().any(lacks_paths) {
            return Ok(Next::Sample(counts));
        }
        let (Some(tolerance), Some(bias)) = (self.bias, Bias::new(levels, &scatter)) else {
            return Ok(Next::Finish);
        };
        require_refinement(levels)?;
        let biases = bias.entries();
        if biases.iter().all(|&bias| bias <= tolerance) {
            return Ok(Next::Finish);
        }
        let noisy = bias.noisy_levels(tolerance);
        for &level in &noisy {
            counts[level] *= GROWTH_AGAINST_NOISE;
        }
        if !noisy.is_empty() {
            Ok(Next::Sample(counts))
        } else if levels.len() < self.most_levels {
            Ok(Next::AddLevel)
        } else {
            Err(out_of_levels(levels, &biases, tolerance))
        }
    }

    /// The next numbers of paths, on the way to those that reach the standard error at least cost.
    fn allocate(&self, levels: &[Level], scatter: &Scatter) -> Result<Vec<u64>> {
        let spread =
            |level: &Level| scatter.largest_variance(&level.tally).sqrt() / self.standard_error;
        let to_settle = scatter.paths_to_settle(self.standard_error);
        let efforts = levels.iter().map(|level| spread(level) * level.cost.sqrt());
        let total: f64 = efforts.sum();
        let count = |level: &Level| {
            let for_target = total * spread(level) / level.cost.sqrt();
            let best = for_target.max(to_settle * (levels[0].cost / level.cost).sqrt());
            if best > (MAX_PATHS / 2) as f64 {
                return Err(Error::TooLarge {
                    what: format!("a run of {best:.1e} paths on level {}", level.number),
                    remedy: "raise the target error".into(),
                });
            }
            let now = level.tally.count;
            Ok((best.ceil() as u64).clamp(now, MOST_GROWTH_IN_A_STAGE * now))
        };
        levels.iter().map(count).collect()
    }
}

/// A level that repeats the one before has no correction, which would pass for convergence.
fn require_refinement(levels: &[Level]) -> Result<()> {
    for pair in levels.windows(2) {
        let entries = &pair[1].tally.entries;
        let mut corrections = entries[..entries.len() / 2].iter();
        let all_vanish = corrections.all(|entry| entry.mean == 0.0 && !entry.has_varied());
        if all_vanish && pair[0].resolution == pair[1].resolution {
            let problem = format!(
                "level {} has the step, cost and results of the one before, so it shows no bias; refine each level, and let `step_cost` show it",
                pair[1].number
            );
            return Err(Error::parameter("levels", problem));
        }
    }
    Ok(())
}

/// Gives the figures of the entry with the largest bias.
fn out_of_levels(levels: &[Level], biases: &[f64], tolerance: f64) -> Error {
    let by_bias = |&i: &usize, &j: &usize| biases[i].total_cmp(&biases[j]);
    let worst = (0..biases.len()).max_by(by_bias).unwrap_or(0);
    let [mean, error] = sum_of_corrections(levels, worst);
    let place = match biases.len() {
        1 => String::new(),
        _ => format!(" of entry {worst}"),
    };
    let problem = format!(
        "after all {} the mean{place} is {mean:.6e} ± {error:.2e} with a bias of about {:.2e}, and the target RMSE allows {tolerance:.2e}; give finer levels, raise `max_levels`, or raise the target",
        levels.len(),
        biases[worst],
    );
    Error::parameter("number of levels", problem)
}
