use super::bias::Bias;
use super::level::Level;
use super::scatter::Scatter;
use crate::ensemble::interval::{Margin, interval};
use crate::ensemble::moments::Moments;
use crate::ensemble::quantity::shaped;
use crate::ensemble::{Estimate, Quantity};
use crate::error::Result;

/// The result of a [`Multilevel`](super::Multilevel) run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MultilevelReport<Q = f64> {
    /// The estimate of the finest level's mean.
    pub mean: Q,
    /// Its standard error, `√(Σ V_l / N_l)`.
    pub standard_error: Q,
    /// How far the finest level's mean may be from the limit, or `None` with one level.
    ///
    /// It is `|Y_L| / (r - 1)`, for mean corrections `Y_l` that fall by a ratio `r`. Both come from the
    /// last three corrections with their standard errors. It is an estimate and no bound. It mostly errs on
    /// the high side, but corrections that do not fall yet give 100 times the last, which may be too little.
    pub bias: Option<Q>,
    /// The root-mean-square error against the limit, `√(bias² + standard_error²)`.
    pub rmse: Option<Q>,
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
    /// The work of one correction, from [`PathSolver::step_cost`](crate::ensemble::PathSolver::step_cost).
    pub cost: f64,
    /// The wall time that the level took.
    pub seconds: f64,
}

impl<Q: Quantity> MultilevelReport<Q> {
    /// As [`Estimate::confidence_interval`], with the freedom of the level that has fewest paths.
    ///
    /// A level whose corrections were all equal adds what unseen events on it could bring. The
    /// interval is for the finest level's mean, and leaves the bias out.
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

/// The mean of entry `i` over all levels, and its standard error.
pub(super) fn sum_of_corrections(levels: &[Level], i: usize) -> [f64; 2] {
    let corrections = levels.iter().map(|level| &level.tally.entries[i]);
    let mean = corrections.clone().map(|entry| entry.mean).sum();
    [mean, corrections.map(squared_error).sum::<f64>().sqrt()]
}

fn squared_error(entry: &Moments) -> f64 {
    entry.variance() / entry.count
}

/// The margin of that mean, if unseen events would bring this `jump`.
fn margin(levels: &[Level], i: usize, jump: f64) -> Margin {
    let corrections = levels.iter().map(|level| &level.tally.entries[i]);
    let term = |entry| (Margin::new(entry, jump), squared_error(entry));
    Margin::of_sum(&corrections.map(term).collect::<Vec<_>>())
}

pub(super) fn report<Q: Quantity>(shape: &Q, levels: &[Level]) -> Result<MultilevelReport<Q>> {
    let scatter = Scatter::new(levels)?;
    let jumps = scatter.jumps();
    let size = scatter.size();
    let level_report = |level: &Level| {
        Ok(LevelReport {
            correction: Estimate::of_part(shape, &level.tally, 0..size, &jumps)?,
            value: Estimate::of_part(shape, &level.tally, size..2 * size, &jumps)?,
            cost: level.cost,
            seconds: level.seconds,
        })
    };
    let each =
        |figure: &dyn Fn(usize) -> f64| shaped(shape, &(0..size).map(figure).collect::<Vec<_>>());
    let sums: Vec<_> = (0..size).map(|i| sum_of_corrections(levels, i)).collect();
    let mut report = MultilevelReport {
        mean: each(&|i| sums[i][0])?,
        standard_error: each(&|i| sums[i][1])?,
        bias: None,
        rmse: None,
        levels: levels.iter().map(level_report).collect::<Result<_>>()?,
        margins: (0..size).map(|i| margin(levels, i, jumps[i])).collect(),
    };
    if let Some(bias) = Bias::new(levels, &scatter) {
        let biases = bias.entries();
        report.bias = Some(each(&|i| biases[i])?);
        report.rmse = Some(each(&|i| biases[i].hypot(sums[i][1]))?);
    }
    Ok(report)
}
