//! When a stage of pressure correction is solved again, with the pressure that it has just found.

use crate::error::Result;

/// A stage is repeated if more than this share of its velocity is a gradient.
/// That happens where the data jumps, where a flow leaves rest, and in steps that are too long.
const LARGEST_SHARE: f64 = 0.02;
/// It is then repeated until this share is left,
const SETTLED_SHARE: f64 = 1e-3;
/// or this much of the first gradient part, as in a fluid whose velocity is all error,
const SETTLED_REDUCTION: f64 = 1e-5;
/// or this often.
const MOST_REPEATS: usize = 60;
/// A repeat that leaves more of the gradient part than this is the last.
const LEAST_GAIN: f64 = 0.995;
/// The shares of a pressure's effect that rounding leaves, and that solves may leave with a margin.
const ROUNDING: f64 = 1e-14;
const SOLVER_ERROR: f64 = 1e-8;

/// What a gradient part is compared with, for each path.
pub(super) struct Sizes {
    pub(super) energies: Vec<f64>,
    /// The norm of the velocity that the pressure would give if nothing balanced it.
    pub(super) driven: Vec<f64>,
}

pub(super) struct Repeats {
    /// The paths whose stage is not yet settled.
    open: Vec<usize>,
    /// The norms of the gradient parts, after each solve so far.
    parts: Vec<Vec<f64>>,
    /// The largest share of a velocity that is a gradient, if repeating has not made that small.
    pub(super) unsettled_share: Option<f64>,
}

impl Repeats {
    pub(super) fn new(width: usize) -> Self {
        Self {
            open: (0..width).collect(),
            parts: Vec::new(),
            unsettled_share: None,
        }
    }

    /// The paths to solve again, after a solve that has left gradient parts of these norms.
    ///
    /// Rough `norms` of the velocities spare most stages the measuring.
    pub(super) fn open_paths(
        &mut self,
        parts: Vec<f64>,
        norms: &[f64],
        measure: impl FnOnce() -> Result<Sizes>,
    ) -> Result<&[usize]> {
        let repeats = self.parts.len();
        let allowed = match repeats {
            0 => LARGEST_SHARE,
            _ => SETTLED_SHARE,
        };
        let first = self.parts.first().unwrap_or(&parts);
        self.open.retain(|&path| {
            parts[path] > allowed * norms[path] && parts[path] > SETTLED_REDUCTION * first[path]
        });
        if self.open.is_empty() {
            return Ok(&[]);
        }

        let Sizes { energies, driven } = measure()?;
        for path in std::mem::take(&mut self.open) {
            let part = parts[path];
            let share = part / (2.0 * energies[path]).sqrt();
            let last = self.parts.last().map_or(f64::INFINITY, |last| last[path]);
            if repeats == MOST_REPEATS || part > LEAST_GAIN * last {
                if share > LARGEST_SHARE && part > SOLVER_ERROR * driven[path] {
                    self.unsettled_share = Some(share.max(self.unsettled_share.unwrap_or(0.0)));
                }
            } else if share > allowed && part > ROUNDING * driven[path] {
                self.open.push(path);
            }
        }
        self.parts.push(parts);
        Ok(&self.open)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The solves that a velocity of norm 1 takes, and what stays unsettled, if each leaves `rate` of its gradient part.
    fn outcome(first_part: f64, rate: f64) -> (i32, Option<f64>) {
        let mut repeats = Repeats::new(1);
        let sizes = || {
            Ok(Sizes {
                energies: vec![0.5],
                driven: vec![1.0],
            })
        };
        let mut solves = 0;
        loop {
            let part = first_part * rate.powi(solves);
            solves += 1;
            if repeats
                .open_paths(vec![part], &[1.0], sizes)
                .unwrap()
                .is_empty()
            {
                return (solves, repeats.unsettled_share);
            }
        }
    }

    #[test]
    fn a_small_part_is_left_and_a_large_one_is_made_much_smaller() {
        assert_eq!(outcome(0.019, 0.5), (1, None));
        assert_eq!(outcome(0.021, 0.5), (6, None));
    }

    #[test]
    fn paths_settle_one_by_one_and_the_worst_is_reported() -> Result<()> {
        let mut repeats = Repeats::new(4);
        let mut open_after = |parts: [f64; 4]| {
            let sizes = Sizes {
                energies: vec![0.5; 4],
                driven: vec![1.0; 4],
            };
            Result::<_>::Ok(
                repeats
                    .open_paths(parts.into(), &[1.0; 4], || Ok(sizes))?
                    .to_vec(),
            )
        };
        assert_eq!(open_after([0.01, 0.8, 0.1, 0.1])?, [1, 2, 3]);
        assert_eq!(open_after([0.01, 0.8, 0.03, 1e-4])?, [2]);
        assert!(open_after([0.01, 0.8, 0.03, 1e-4])?.is_empty());
        assert_eq!(repeats.unsettled_share, Some(0.8));
        Ok(())
    }

    #[test]
    fn a_part_that_stays_is_reported() {
        assert_eq!(outcome(0.25, 1.0), (2, Some(0.25)));
        let (solves, share) = outcome(0.5, 0.99);
        assert!(solves == 61 && (share.unwrap() - 0.2736).abs() < 1e-4);
    }
}
