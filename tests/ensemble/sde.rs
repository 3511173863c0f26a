//! A path solver as a user writes it.

use eddyfem::ensemble::PathSolver;
use eddyfem::noise::BrownianPath;
use eddyfem::{Error, Result};

/// Euler-Maruyama for `dX = rate X dt + (additive + volatility X) dβ` from `X = 1`.
#[derive(Clone, Copy)]
pub(crate) struct Sde {
    pub(crate) step: f64,
    pub(crate) rate: f64,
    pub(crate) additive: f64,
    pub(crate) volatility: f64,
    /// A block fails once one of its paths is above this.
    pub(crate) ceiling: f64,
}

impl Sde {
    /// Geometric Brownian motion, `X = exp(β/2 + 3t/8)`.
    pub(crate) fn geometric(step: f64) -> Self {
        Self {
            step,
            rate: 0.5,
            additive: 0.0,
            volatility: 0.5,
            ceiling: f64::INFINITY,
        }
    }

    /// `X = 1 + β`.
    pub(crate) fn brownian(step: f64) -> Self {
        Self {
            rate: 0.0,
            additive: 1.0,
            volatility: 0.0,
            ..Self::geometric(step)
        }
    }
}

impl PathSolver for Sde {
    type Run = Vec<f64>;
    type State = f64;

    fn time_step(&self) -> f64 {
        self.step
    }

    fn start(&self, paths: &[BrownianPath]) -> Result<Vec<f64>> {
        Ok(vec![1.0; paths.len()])
    }

    fn step(&self, run: &mut Vec<f64>, paths: &[BrownianPath], step: u64) -> Result<()> {
        for (x, path) in run.iter_mut().zip(paths) {
            *x += self.rate * *x * self.step
                + (self.additive + self.volatility * *x) * self.step.sqrt() * normal(path, step)?;
            if *x > self.ceiling {
                return Err(Error::Diverged {
                    time: (step + 1) as f64 * self.step,
                });
            }
        }
        Ok(())
    }

    fn state(&self, run: &Vec<f64>, column: usize) -> Result<f64> {
        Ok(run[column])
    }
}

pub(crate) fn normal(path: &BrownianPath, step: u64) -> Result<f64> {
    let mut normal = [0.0];
    path.normals(step, &mut normal).map(|()| normal[0])
}
