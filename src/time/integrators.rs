use super::{History, Stage, System};
use crate::error::Result;
use crate::linalg::Block;
use crate::scalar::Real;

/// A method that advances any [`System`] by one step.
pub trait TimeIntegrator<T: Real = f64>: Send + Sync {
    /// The order of accuracy `q`, from 1 to 32. A run keeps its last `q + 2` states.
    fn order(&self) -> usize;

    /// The state `step` after the newest one. Early in a run the history is shorter.
    fn step(&self, system: &dyn System<T>, history: &History<T>, step: f64) -> Result<Block<T>>;
}

impl<T: Real, I: TimeIntegrator<T> + ?Sized> TimeIntegrator<T> for std::sync::Arc<I> {
    fn order(&self) -> usize {
        I::order(self)
    }

    fn step(&self, system: &dyn System<T>, history: &History<T>, step: f64) -> Result<Block<T>> {
        I::step(self, system, history, step)
    }
}

/// `M (yⁿ⁺¹ - yⁿ) = k F(yⁿ⁺¹)`: first order, and strongly damping.
#[derive(Clone, Copy, Debug)]
pub struct BackwardEuler;

/// `M (3yⁿ⁺¹ - 4yⁿ + yⁿ⁻¹) = 2k F(yⁿ⁺¹)`: second order. It starts with backward Euler.
///
/// On unequal steps the leading coefficient stays fixed, so each step size needs one matrix.
#[derive(Clone, Copy, Debug)]
pub struct Bdf2;

/// `M (11yⁿ⁺¹ - 18yⁿ + 9yⁿ⁻¹ - 2yⁿ⁻²) = 6k F(yⁿ⁺¹)`: third order.
///
/// It starts with extrapolated backward Euler and then [`Bdf2`], and takes unequal steps as that does.
#[derive(Clone, Copy, Debug)]
pub struct Bdf3;

/// `M (yⁿ⁺¹ - yⁿ) = k F((yⁿ⁺¹ + yⁿ) / 2)`: second order, and keeps quadratic invariants.
///
/// Algebraic rows are extrapolated from the midpoints, so that they do not oscillate.
#[derive(Clone, Copy, Debug)]
pub struct CrankNicolson;

impl<T: Real> TimeIntegrator<T> for BackwardEuler {
    fn order(&self) -> usize {
        1
    }

    fn step(&self, system: &dyn System<T>, history: &History<T>, step: f64) -> Result<Block<T>> {
        let clock = history.clock();
        let start = &history.states()[0];
        let stage = Stage::new(clock.after(step)?.time(), step, start, start);
        system.solve_stage(&stage.following(history, &[1.0], step))
    }
}

impl<T: Real> TimeIntegrator<T> for Bdf2 {
    fn order(&self) -> usize {
        2
    }

    fn step(&self, system: &dyn System<T>, history: &History<T>, step: f64) -> Result<Block<T>> {
        backward_difference(2, system, history, step)
    }
}

impl<T: Real> TimeIntegrator<T> for Bdf3 {
    fn order(&self) -> usize {
        3
    }

    fn step(&self, system: &dyn System<T>, history: &History<T>, step: f64) -> Result<Block<T>> {
        let [start] = history.states() else {
            return backward_difference(3, system, history, step);
        };
        let (end, half) = (history.clock().after(step)?.time(), 0.5 * step);
        let mut state = euler(system, end, half, &euler(system, end - half, half, start)?)?;
        state.scale(T::of(2.0));
        state.add_scaled(-T::one(), &euler(system, end, step, start)?)?;
        Ok(state)
    }
}

impl<T: Real> TimeIntegrator<T> for CrankNicolson {
    fn order(&self) -> usize {
        2
    }

    fn step(&self, system: &dyn System<T>, history: &History<T>, step: f64) -> Result<Block<T>> {
        let (clock, states, steps, half) = (
            history.clock(),
            history.states(),
            history.steps(),
            0.5 * step,
        );
        let guess = history.extrapolate(half, 2);
        let stage = Stage::new(clock.time() + half, half, &states[0], &guess);
        let mut state =
            system.solve_stage(&stage.between(clock.time(), clock.after(step)?.time()))?;
        state.require_shape(states[0].rows(), states[0].width())?;

        // The algebraic rows of the first step's result are those of its midpoint. Later, going
        // back two states damps their error by a third, where going back one would keep it.
        let (anchor, age) = match *steps {
            [] => (&states[0], f64::INFINITY),
            [first] => (&states[0], 0.5 * first),
            [second, first] => (&states[1], second + 0.5 * first),
            [last, ..] => (&states[1], last),
        };
        let split = state.rows().saturating_sub(system.algebraic_rows()) * state.width();
        let (differential, algebraic) = state.split_at_mut(split);
        differential
            .iter_mut()
            .zip(states[0].iter())
            .for_each(|(y, &old)| *y += *y - old);
        algebraic
            .iter_mut()
            .zip(&anchor[split..])
            .for_each(|(y, &old)| *y += (*y - old) * T::of(half / (half + age)));
        Ok(state)
    }
}

fn euler<T: Real>(
    system: &dyn System<T>,
    end: f64,
    step: f64,
    start: &Block<T>,
) -> Result<Block<T>> {
    system.solve_stage(&Stage::new(end, step, start, start).following_base())
}

/// Sets `y′ = P′ + (y - P) / γ` for the polynomial `P` through the past states.
fn backward_difference<T: Real>(
    order: usize,
    system: &dyn System<T>,
    history: &History<T>,
    step: f64,
) -> Result<Block<T>> {
    let (order, steps) = (order.min(history.states().len()), history.steps());
    let equal = steps[..order - 1].iter().all(|&past| past == step);
    // Any γ keeps the order if P goes through one state more; without it, only this one does.
    let gamma = if equal || steps.len() >= order {
        step / (1..=order).map(|j| 1.0 / j as f64).sum::<f64>()
    } else {
        1.0 / (0..order)
            .map(|j| 1.0 / (step + steps[..j].iter().sum::<f64>()))
            .sum::<f64>()
    };
    let count = if equal { order } else { order + 1 };
    let base = history.combine(0, step, count, gamma);
    let guess = history.extrapolate(step, order);
    let clock = history.clock();
    let stage = Stage::new(clock.after(step)?.time(), gamma, &base, &guess);
    let weights = history.weights(0, step, count, gamma);
    system.solve_stage(&stage.following(history, &weights, step))
}
