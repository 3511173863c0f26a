//! Control by error on `y′ = f(t) - y`, whose solution is known for each `f`.

use crate::integrators::integrators;
use eddyfem::prelude::*;
use eddyfem::time::{Stage, System};

const TOLERANCE: f64 = 1e-6;

struct Relaxation(fn(f64) -> f64);

impl System for Relaxation {
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        let y = (stage.base[0] + stage.gamma * self.0(stage.time)) / (1.0 + stage.gamma);
        Ok(Block::from_slice(&[y]))
    }
}

/// `y′ = g(t) - y`, with `g` held as a boundary value in a second row.
struct Follower(fn(f64) -> f64);

impl System for Follower {
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        let g = stage.boundary_values(|t| Ok(Block::from_slice(&[self.0(t)])))?[0];
        let y = (stage.base[0] + stage.gamma * g) / (1.0 + stage.gamma);
        Ok(Block::from_slice(&[y, g]))
    }
}

/// Each step may add its tolerance to the error at `t = 2`, and no more.
fn check<S: System>(system: impl Fn() -> S, initial: &[f64], stops: &[f64], exact: f64) {
    for integrator in integrators() {
        for cap in [0.3, 1e4] {
            let control = StepControl::error(TOLERANCE, cap);
            let initial = Block::from_slice(initial);
            let mut run = Stepper::new(system(), integrator.clone(), control, initial).unwrap();
            for &end in stops.iter().chain(&[2.0]) {
                run.run_until(end, |_| Ok(Progress::Continue)).unwrap();
            }
            let steps = run.history().clock().steps() as f64;
            let error = (run.state()[0] / exact - 1.0).abs();
            let order = integrator.order();
            assert!(
                error < steps * TOLERANCE,
                "order {order}, cap {cap}: {error} in {steps} steps"
            );
            let smooth_steps = TOLERANCE.powf(-1.0 / (order + 1) as f64);
            assert!(
                steps < 300.0 + 20.0 * smooth_steps,
                "order {order}, cap {cap}: {steps} steps"
            );
        }
    }
}

#[test]
fn the_tolerance_holds_from_the_first_step() {
    check(|| Relaxation(|_| 0.0), &[1.0], &[], (-2f64).exp());
}

#[test]
fn the_tolerance_holds_from_rest() {
    check(|| Relaxation(|_| 1.0), &[0.0], &[], 1.0 - (-2f64).exp());
    check(|| Relaxation(|t| t), &[0.0], &[], 1.0 + (-2f64).exp());
    check(
        || Relaxation(|t| (t - 0.7).max(0.0)),
        &[0.0],
        &[],
        0.3 + (-1.3f64).exp(),
    );
    check(
        || Relaxation(|t| f64::from(t > 0.7)),
        &[0.0],
        &[],
        1.0 - (-1.3f64).exp(),
    );
}

#[test]
fn the_tolerance_holds_across_a_jump_or_a_kink_in_the_force() {
    check(
        || Relaxation(|t| if t < 0.7 { 1.0 } else { 3.0 }),
        &[1.0],
        &[],
        3.0 - 2.0 * (-1.3f64).exp(),
    );
    check(
        || Relaxation(|t| t.max(1.0)),
        &[1.0],
        &[],
        1.0 + (-1f64).exp(),
    );
}

#[test]
fn the_tolerance_holds_across_a_jump_in_the_state_even_at_a_stop() {
    for stops in [&[][..], &[0.5]] {
        let decay = (-1.5f64).exp();
        check(
            || Follower(|t| f64::from(t >= 0.5)),
            &[0.0, 0.0],
            stops,
            1.0 - decay,
        );
        check(
            || Follower(|t| f64::from(t < 0.5)),
            &[0.0, 1.0],
            stops,
            decay - (-2f64).exp(),
        );
    }
}
