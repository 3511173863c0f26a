use super::quantity::shaped;
use super::sample::Sample;
use super::{Observation, Quantity};
use crate::error::{Error, Result};
use crate::statistics::between;
use std::sync::{Arc, Mutex};

/// A time within this share of a step's own is that step's, as in the times of a study.
const SAME_TIME: f64 = 1e-10;

/// What was observed on one path, at `t = 0` and after every step. Between steps it is linear.
///
/// [`Ensemble::samples_along`](super::Ensemble::samples_along) and the `mean_along` methods hand it to
/// your closure. If a method meets a value that is not finite, or must combine values of different
/// shapes, the path fails with that error, whatever the closure returns.
#[derive(Clone, Debug)]
pub struct Trajectory<Q = f64> {
    times: Vec<f64>,
    values: Vec<Q>,
    /// The first error of a method that cannot return one. All that derive from one path share it.
    fault: Arc<Mutex<Option<Error>>>,
}

impl<Q: Quantity> Trajectory<Q> {
    /// What `reduce` makes of the values, at least one, at the multiples of `step`.
    pub(super) fn reduce<R: Observation>(
        step: f64,
        values: Vec<Q>,
        reduce: &dyn Fn(&Self) -> R,
    ) -> Result<R::Quantity> {
        let trajectory = Self {
            times: (0..values.len()).map(|m| m as f64 * step).collect(),
            values,
            fault: Arc::default(),
        };
        trajectory.require_finite()?;
        let reduced = reduce(&trajectory).into_result();
        let fault = trajectory
            .fault
            .lock()
            .ok()
            .and_then(|mut fault| fault.take());
        fault.map_or(reduced, Err)
    }

    /// The times, increasing.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The value at each time.
    pub fn values(&self) -> &[Q] {
        &self.values
    }

    /// The trajectory of a function of the quantity, such as one of its parts.
    pub fn map<R: Quantity>(&self, function: impl FnMut(&Q) -> R) -> Trajectory<R> {
        let mapped = Trajectory {
            times: self.times.clone(),
            values: self.values.iter().map(function).collect(),
            fault: self.fault.clone(),
        };
        if let Err(error) = mapped.require_finite() {
            self.fail(error);
        }
        mapped
    }

    /// The part from `time` on, say after a transient. Between two steps, it starts with an interpolated value.
    pub fn since(&self, time: f64) -> Result<Self> {
        let start = self.times[0];
        let end = self.times[self.times.len() - 1];
        let slack = SAME_TIME * time.abs();
        if !(time.is_finite() && (start - slack..=end + slack).contains(&time)) {
            let problem =
                format!("got {time:?}; give one on the trajectory, from {start:?} to {end:?}");
            return Err(Error::parameter("time", problem));
        }
        let earlier = &self.times[..self.times.len() - 1];
        let next = earlier.partition_point(|&at| at < time - slack);
        let mut part = Self {
            times: self.times[next..].to_vec(),
            values: self.values[next..].to_vec(),
            fault: self.fault.clone(),
        };
        if next > 0 && self.times[next] > time + slack {
            let before = self.times[next - 1];
            let share = (time - before) / (self.times[next] - before);
            let neighbours = &self.values[next - 1..=next];
            let value = fold(neighbours, &|from, _, to| between(from, to, share))?;
            part.times.insert(0, time);
            part.values.insert(0, value);
        }
        Ok(part)
    }

    /// The time average `∫ q dt / ∫ dt` by the trapezoidal rule, entry by entry. That of one instant is its value.
    pub fn average(&self) -> Result<Q> {
        let last = self.times.len() - 1;
        // The weight of value `m` is half of the steps on either side, and `covered(m)` sums those up to it.
        let covered =
            |m: usize| self.times[m].midpoint(self.times[last.min(m + 1)]) - self.times[0];
        // A running mean gives a constant back exactly.
        fold(&self.values, &|mean, m, value| {
            let weight = covered(m) - covered(m - 1);
            between(mean, value, weight / covered(m))
        })
    }

    /// The greatest value of each entry. A rough path goes higher between its steps, by `O(√k)`.
    pub fn maximum(&self) -> Q {
        self.extreme(f64::max)
    }

    /// The least value of each entry. A rough path goes lower between its steps, by `O(√k)`.
    pub fn minimum(&self) -> Q {
        self.extreme(f64::min)
    }

    fn extreme(&self, pick: fn(f64, f64) -> f64) -> Q {
        let extreme = fold(&self.values, &|so_far, _, value| pick(so_far, value));
        extreme.unwrap_or_else(|error| {
            self.fail(error);
            self.values[0].clone()
        })
    }

    fn require_finite(&self) -> Result<()> {
        let is_bad = |value: &Q| !Sample::of(value).is_finite();
        match self.values.iter().position(is_bad) {
            None => Ok(()),
            Some(m) => Err(Error::non_finite(format!(
                "the trajectory at t = {:?}",
                self.times[m]
            ))),
        }
    }

    fn fail(&self, error: Error) {
        if let Ok(mut fault) = self.fault.lock() {
            fault.get_or_insert(error);
        }
    }
}

impl Trajectory<f64> {
    /// The first time at which `level` is reached, from the side on which the trajectory starts.
    ///
    /// In the step from `(t₀, q₀)` to `(t₁, q₁)` that is `t₀ + (t₁ - t₀)(level - q₀) / (q₁ - q₀)`. A study
    /// needs a number on every path: return `time.unwrap_or(end)` and `f64::from(time.is_some())`.
    pub fn first_passage(&self, level: f64) -> Option<f64> {
        if level.is_nan() {
            self.fail(Error::non_finite("the level of a first passage"));
        }
        let starts_below = self.values[0] < level;
        let has_reached = |&value: &f64| {
            if starts_below {
                value >= level
            } else {
                value <= level
            }
        };
        let m = self.values.iter().position(has_reached)?;
        if m == 0 {
            return Some(self.times[0]);
        }
        let before = self.values[m - 1];
        let share = (level - before) / (self.values[m] - before);
        Some(between(self.times[m - 1], self.times[m], share))
    }
}

/// Starts from the first value, and takes in each later one by `combine(so far, its place, its entry)`.
fn fold<Q: Quantity>(values: &[Q], combine: &dyn Fn(f64, usize, f64) -> f64) -> Result<Q> {
    let mut result = Sample::of(&values[0]);
    for (place, value) in values.iter().enumerate().skip(1) {
        let sample = Sample::of(value);
        sample.require_like(result.shape, result.entries.len())?;
        for (so_far, &entry) in result.entries.iter_mut().zip(&sample.entries) {
            *so_far = combine(*so_far, place, entry);
        }
    }
    shaped(&values[0], &result.entries)
}
