use super::Clock;
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::scalar::Real;

/// The last few states of a run, newest first.
#[derive(Clone, Debug)]
pub struct History<T: Real = f64> {
    clock: Clock,
    states: Vec<Block<T>>,
    /// The steps between the states. Sums of these, unlike differences of times, repeat exactly.
    steps: Vec<f64>,
    /// The largest norm that each field has had under control by error.
    pub(crate) largest_norms: Vec<f64>,
}

impl<T: Real> History<T> {
    /// The history with these states, newest first, and the steps between them.
    ///
    /// A run starts with one state and no step.
    pub fn new(clock: Clock, states: Vec<Block<T>>, steps: Vec<f64>) -> Result<Self> {
        if states.len() != steps.len() + 1
            || !steps.iter().all(|&step| step > 0.0 && step.is_finite())
        {
            return Err(Error::parameter(
                "history",
                format!(
                    "got {} states and the steps {steps:?}; give a positive step between each two",
                    states.len()
                ),
            ));
        }
        states
            .iter()
            .try_for_each(|state| state.require_shape(states[0].rows(), states[0].width()))?;
        if !states.iter().all(Block::is_finite) {
            return Err(Error::non_finite("the initial state"));
        }
        Ok(Self {
            clock,
            states,
            steps,
            largest_norms: Vec::new(),
        })
    }

    /// The time and step count of the newest state.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// The states, newest first. There is at least one.
    pub fn states(&self) -> &[Block<T>] {
        &self.states
    }

    /// The step from each state's predecessor to it.
    pub fn steps(&self) -> &[f64] {
        &self.steps
    }

    /// `P(t + ahead)`, for the polynomial `P` through the newest `count` states, or all there are.
    pub fn extrapolate(&self, ahead: f64, count: usize) -> Block<T> {
        self.combine(0, ahead, count, 0.0)
    }

    /// `P - gamma P′` at `ahead` past state `first`, for the polynomial through `count` states from it on.
    pub(super) fn combine(&self, first: usize, ahead: f64, count: usize, gamma: f64) -> Block<T> {
        let weights = self.weights(first, ahead, count, gamma);
        let states = &self.states[first..][..weights.len()];
        // Three states in the first pass; missing ones get no weight.
        let [a, b, c] = [0, 1, 2].map(|i| T::of(weights.get(i).copied().unwrap_or(0.0)));
        let [x, y, z] = [0, 1, 2].map(|i| &states[i.min(states.len() - 1)]);
        let mut sum = Block::appended(x.rows(), x.width(), |entries| {
            let terms = x.iter().zip(y.iter()).zip(z.iter());
            entries.extend(terms.map(|((&x, &y), &z)| a * x + b * y + c * z))
        })
        .shared_as(x.sharing());
        for (&weight, state) in weights.iter().zip(states).skip(3) {
            for (sum, &entry) in sum.iter_mut().zip(state.iter()) {
                *sum += T::of(weight) * entry;
            }
        }
        sum
    }

    /// The weight of each state in that combination.
    pub(super) fn weights(&self, first: usize, ahead: f64, count: usize, gamma: f64) -> Vec<f64> {
        let count = count.clamp(1, self.states.len() - first);
        let ages: Vec<f64> = (0..count)
            .map(|i| self.steps[first..first + i].iter().sum())
            .collect();
        let weight = |i: usize| {
            let mut value = 1.0;
            let mut slope = 0.0;
            for j in (0..count).filter(|&j| j != i) {
                let gap = ages[j] - ages[i];
                slope = (slope * (ahead + ages[j]) + value) / gap;
                value = value * (ahead + ages[j]) / gap;
            }
            value - gamma * slope
        };
        (0..count).map(weight).collect()
    }

    pub(super) fn push(&mut self, clock: Clock, state: Block<T>, depth: usize) {
        self.clock = clock;
        self.states.insert(0, state);
        self.steps.insert(0, clock.last_step());
        self.states.truncate(depth);
        self.steps.truncate(depth - 1);
    }

    /// Keeps the newest state alone.
    pub(super) fn forget_past(&mut self) {
        self.states.truncate(1);
        self.steps.clear();
    }
}
