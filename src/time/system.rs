use super::History;
use crate::error::Result;
use crate::linalg::Block;
use crate::scalar::Real;

/// The equation `M y′ = F(t, y)`, perhaps with constraints, as integrators see it.
///
/// ```
/// use eddyfem::{prelude::*, time::{Stage, System}};
/// struct Decay; // y′ = -y
/// impl System for Decay {
///     fn solve_stage(&self, stage: &Stage) -> Result<Block> {
///         Ok(Block::from_slice(&[stage.base[0] / (1.0 + stage.gamma)]))
///     }
/// }
/// let mut run = Stepper::new(Decay, Bdf3, StepControl::fixed(0.01), Block::from_slice(&[1.0]))?;
/// run.run_until(1.0, |_| Ok(Progress::Continue))?;
/// assert!((run.state()[0] - (-1.0f64).exp()).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
pub trait System<T: Real = f64> {
    /// The `y` with `M (y - base) = γ F(time, y)`.
    ///
    /// Terms that are treated explicitly are taken at the stage's guess. Equal steps repeat `γ`
    /// bit for bit, so it can be the key to a stored factorisation.
    fn solve_stage(&self, stage: &Stage<T>) -> Result<Block<T>>;

    /// How many of the last rows of a state have no time derivative, such as a pressure.
    fn algebraic_rows(&self) -> usize {
        0
    }

    /// The first row of each field after the first, where the differential rows hold several.
    ///
    /// Control by error holds each field to the tolerance by itself, so their units do not matter.
    fn field_starts(&self) -> Vec<usize> {
        Vec::new()
    }

    /// The largest speed over length in this state, which times the step is its CFL number.
    fn transport_rate(&self, state: &Block<T>) -> Option<f64> {
        let _ = state;
        None
    }

    /// How far rounding alone moves this state in a step, as a Euclidean norm of its first field.
    ///
    /// Control by error overlooks that much. Give it where large terms cancel and leave nothing but
    /// rounding, as gravity and pressure do in a fluid at rest.
    fn rounding(&self, state: &Block<T>, step: f64) -> f64 {
        let _ = (state, step);
        0.0
    }
}

/// One implicit solve of a time step: see [`System::solve_stage`].
#[derive(Clone, Copy, Debug)]
pub struct Stage<'a, T = f64> {
    /// When the stage's solution holds.
    pub time: f64,
    /// The weight `γ` of the right-hand side: the step for backward Euler, `2k/3` for BDF2.
    pub gamma: f64,
    /// The combination of past states that the stage starts from.
    pub base: &'a Block<T>,
    /// The solution, extrapolated from the past to the order of the integrator.
    pub guess: &'a Block<T>,
    ends: Option<[f64; 2]>,
    last: Option<(f64, &'a Block<T>)>,
    /// The past states, and the weights in the base of the newest ones.
    base_terms: Option<(&'a [Block<T>], &'a [f64])>,
    unevenness: f64,
}

impl<'a, T: Real> Stage<'a, T> {
    /// The stage with these parts.
    pub fn new(time: f64, gamma: f64, base: &'a Block<T>, guess: &'a Block<T>) -> Self {
        Self {
            time,
            gamma,
            base,
            guess,
            ends: None,
            last: None,
            base_terms: None,
            unevenness: 1.0,
        }
    }

    /// Marks the solution as the mean of the states at two times, as in the midpoint rule.
    #[must_use]
    pub fn between(self, start: f64, end: f64) -> Self {
        Self {
            ends: Some([start, end]),
            ..self
        }
    }

    /// Names the history that a step of this length goes on from, and its newest states' weights in the base.
    pub(super) fn following(self, history: &'a History<T>, weights: &'a [f64], step: f64) -> Self {
        let clock = history.clock();
        let earlier = history.steps().iter().take(weights.len()).copied();
        let (mut shortest, mut longest) = (step, step);
        for length in earlier
            .chain([clock.last_step()])
            .filter(|&length| length > 0.0)
        {
            shortest = shortest.min(length);
            longest = longest.max(length);
        }
        Self {
            last: Some((clock.time(), &history.states()[0])),
            base_terms: Some((history.states(), weights)),
            unevenness: longest / shortest,
            ..self
        }
    }

    /// The weights in the base of the newest states, if it is a combination of this very list.
    pub(crate) fn base_weights(&self, states: &[Block<T>]) -> Option<&'a [f64]> {
        let (own, weights) = self.base_terms?;
        std::ptr::eq(own, states).then_some(weights)
    }

    /// The longest over the shortest, of this step and those that have led to the states that it reads.
    pub(crate) fn unevenness(&self) -> f64 {
        self.unevenness
    }

    /// Marks a step of backward Euler.
    pub(super) fn following_base(self) -> Self {
        Self {
            last: Some((self.time - self.gamma, self.base)),
            ..self
        }
    }

    /// The newest state and its time, if this is a backward difference of the crate's own.
    pub(crate) fn last_state(&self) -> Option<(f64, &'a Block<T>)> {
        self.last
    }

    pub(crate) fn is_midpoint(&self) -> bool {
        self.ends.is_some()
    }

    /// The boundary values that the solution must take for the step to end on `values(t)`.
    pub fn boundary_values(&self, values: impl Fn(f64) -> Result<Block<T>>) -> Result<Block<T>> {
        let Some([start, end]) = self.ends else {
            return values(self.time);
        };
        let mut mean = values(start)?;
        mean.add_scaled(T::one(), &values(end)?)?;
        mean.scale(T::of(0.5));
        Ok(mean)
    }
}
