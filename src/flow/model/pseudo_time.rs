//! Steady scalars with reactions, by ever longer steps of backward Euler (pseudo-transient continuation).
//!
//! Such equations may have several roots, of which Newton's method finds any: a negative concentration,
//! say, or a population that has died out. Steps that change the scalars only a little follow their
//! evolution from the initial values, keep what the reactions keep, and mostly end at the root that a run would.
//!
//! A step longer than the time scale of a growing mode would damp it, and lead to an unstable root. So
//! steps lengthen only gently, and not at all while the scalars gather speed.

use crate::error::Result;
use crate::flow::equations::Equations;
use crate::flow::layout::Solution;
use crate::linalg::Block;

/// The most by which a step may change a scalar, as a share of its range.
const LARGEST_CHANGE: f64 = 0.1;
/// Below this share it has all but settled.
const SETTLED: f64 = 1e-8;
/// It must also have been still in a step of this many times the time that diffusion takes to cross the domain.
const SETTLING_STEP: f64 = 1e3;
/// The scalars gather speed if their rate of change grows by this factor in a step.
const ACCELERATION: f64 = 1.3;
/// The range of a uniform scalar is taken to be this share of its size.
const LEAST_RANGE: f64 = 1e-2;
/// The most by which one step is longer or shorter than the last.
const STEP_RATIO: f64 = 2.0;
/// Steps below this share of the first lead nowhere.
const LEAST_STEP: f64 = 1e-15;

pub(super) enum Outcome {
    Accepted,
    /// Accepted, and near enough to the steady state to solve for it.
    Settled,
    /// To be redone with the new step.
    Rejected,
    Hopeless,
}

pub(super) struct PseudoTime<'a, const D: usize> {
    equations: &'a Equations<D>,
    step: f64,
    least_step: f64,
    settling_step: f64,
    /// The lowest and highest value that each scalar has had.
    bounds: Vec<[f64; 2]>,
    /// The change in the last accepted step, as a share of the range, and that over its length.
    last_change: f64,
    last_rate: f64,
}

impl<'a, const D: usize> PseudoTime<'a, D> {
    /// Gives the start any initial values that the scalars have, if any scalar has a reaction.
    pub(super) fn start(equations: &'a Equations<D>, start: &mut Solution) -> Result<Option<Self>> {
        if !equations
            .layout
            .equations()
            .any(|equation| equations.has_reactions(equation))
        {
            return Ok(None);
        }
        for (equation, scalar) in (1..).zip(equations.scalars.iter()) {
            if scalar.is_initial_given {
                start.fields[equations.layout.own_field(equation)] = scalar
                    .admissible(&scalar.initial, &equations.boundary_values(equation, 0.0)?)?;
            }
        }
        // Diffusion crosses a cell in this time. Shorter steps ripple where the data jumps.
        let cell = equations.spaces().mesh().max_diameter();
        let diffusivity = equations
            .scalars
            .iter()
            .map(|s| s.diffusivity)
            .fold(0.0, f64::max);
        let diffusivity = if diffusivity > 0.0 { diffusivity } else { 1.0 };
        let step = 0.1 * cell * cell / diffusivity;
        let mut pseudo_time = Self {
            equations,
            step,
            least_step: LEAST_STEP * step,
            settling_step: SETTLING_STEP * equations.extent().powi(2) / diffusivity,
            bounds: vec![[f64::MAX, f64::MIN]; equations.scalars.len()],
            last_change: 0.0,
            last_rate: f64::INFINITY,
        };
        pseudo_time.widen_bounds(start);
        Ok(Some(pseudo_time))
    }

    pub(super) fn step(&self) -> f64 {
        self.step
    }

    /// Judges a step, which gave `next` unless it failed, and chooses the one after it.
    pub(super) fn judge(&mut self, last: &Solution, next: Option<&Solution>) -> Outcome {
        let change = next.map_or(f64::INFINITY, |next| self.change(last, next));
        let step = self.step;
        self.step *= (0.7 * LARGEST_CHANGE / change).clamp(1.0 / STEP_RATIO.powi(2), STEP_RATIO);
        let Some(next) = next.filter(|_| change <= LARGEST_CHANGE) else {
            return if self.step < self.least_step {
                Outcome::Hopeless
            } else {
                Outcome::Rejected
            };
        };
        self.widen_bounds(next);
        let last_rate = std::mem::replace(&mut self.last_rate, change / step);
        if change > SETTLED && self.last_rate > ACCELERATION * last_rate {
            // A mode that has doubled is near the step that would reverse it.
            let has_doubled = self.last_rate > 2.0 * last_rate;
            self.step = self.step.min(if has_doubled { 0.5 * step } else { step });
        }
        let has_slowed = change <= std::mem::replace(&mut self.last_change, change);
        if has_slowed && change < SETTLED && step >= self.settling_step {
            Outcome::Settled
        } else {
            Outcome::Accepted
        }
    }

    /// Whether the steady scalars are no further than a step may go.
    pub(super) fn is_near(&self, last: &Solution, steady: &Solution) -> bool {
        self.change(last, steady) <= LARGEST_CHANGE
    }

    /// The largest root mean square change of any scalar, as a share of its range. One that has been zero throughout has none.
    fn change(&self, last: &Solution, next: &Solution) -> f64 {
        let mut largest = 0.0_f64;
        for ((last, next), &[low, high]) in self
            .scalars(last)
            .iter()
            .zip(self.scalars(next))
            .zip(&self.bounds)
        {
            let range = (high - low).max(LEAST_RANGE * high.abs().max(low.abs()));
            let squares = last
                .sharing()
                .sum_over(0..last.rows(), |i| (last[i] - next[i]).powi(2));
            if range > 0.0 {
                largest = largest.max((squares / last.total_rows() as f64).sqrt() / range);
            }
        }
        largest
    }

    fn widen_bounds(&mut self, solution: &Solution) {
        let scalars = self.scalars(solution);
        for ([low, high], values) in self.bounds.iter_mut().zip(scalars) {
            let [least, greatest] = values.team().range(values.iter().copied());
            *low = low.min(least);
            *high = high.max(greatest);
        }
    }

    fn scalars<'s>(&self, solution: &'s Solution) -> &'s [Block] {
        &solution.fields[self.equations.layout.carrier() + 1..]
    }
}
