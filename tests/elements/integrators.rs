//! The integrators on a user's own systems.

use eddyfem::prelude::*;
use eddyfem::time::{Stage, System, TimeIntegrator};
use std::sync::Arc;

/// `u_t - Δu = f` with the solution `cos(3t) (1 + |x|²)`, which P2 holds exactly.
struct Heat(Constraints<2>);

fn temperature(t: f64, x: Vector<2>) -> f64 {
    (3.0 * t).cos() * (1.0 + x.dot(x))
}

impl System for Heat {
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        let (space, &Stage { time, gamma, .. }) = (self.0.space(), stage);
        let matrix = bilinear(space, space, |u, v, _| {
            u.value * v.value + gamma * u.grad.dot(v.grad)
        })
        .matrix()?;
        let mut load = source(space, |at| {
            gamma * (-3.0 * (3.0 * time).sin() * (1.0 + at.x.dot(at.x)) - 4.0 * (3.0 * time).cos())
        })
        .vector()?;
        Mass.on(space).apply_add(1.0, stage.base, &mut load)?;
        let boundary = stage.boundary_values(|t| self.0.boundary_values(t))?;
        Ok(LinearProblem::new(&matrix, &self.0, &Backend::Auto)?
            .solve_block(&load, &boundary)?
            .0)
    }
}

pub(crate) fn integrators() -> [Arc<dyn TimeIntegrator>; 4] {
    [
        Arc::new(BackwardEuler),
        Arc::new(CrankNicolson),
        Arc::new(Bdf2),
        Arc::new(Bdf3),
    ]
}

#[test]
fn each_has_its_order_on_the_heat_equation_with_equal_and_unequal_steps() -> Result<()> {
    let space = Space::scalar(&crate::skewed_box::<2>(2), 2)?;
    let constraints = Constraints::builder(&space)
        .dirichlet(Boundary::All, temperature)
        .build()?;
    for (integrator, unevenness) in integrators()
        .into_iter()
        .flat_map(|integrator| [(integrator.clone(), 0.0), (integrator, 0.2)])
    {
        let error = |steps: usize| {
            let start = space
                .interpolate(|x| temperature(0.0, x))?
                .into_coefficients();
            let mut run = Stepper::new(
                Heat(constraints.clone()),
                integrator.clone(),
                StepControl::fixed(1.0),
                start,
            )?;
            (0..steps).try_for_each(|i| {
                run.step_by((1.0 + unevenness * [1.0, -1.0, 0.0, 0.0][i % 4]) / steps as f64)
            })?;
            Field::new(&space, run.state().clone())?.l2_error(|x| temperature(1.0, x))
        };
        let order = (error(80)? / error(160)?).log2();
        assert!(
            (order - integrator.order() as f64).abs() < 0.25,
            "{order} for {} at {unevenness}",
            integrator.order()
        );
    }
    Ok(())
}

/// `y′ = -z` and `z = 2ty`, so that `y = exp(-t²)`. Steps above `limit` fail.
struct Bell {
    limit: f64,
}

impl System for Bell {
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        let y = if stage.gamma > self.limit {
            f64::NAN
        } else {
            stage.base[0] / (1.0 + 2.0 * stage.time * stage.gamma)
        };
        Ok(Block::from_slice(&[y, 2.0 * stage.time * y]))
    }

    fn algebraic_rows(&self) -> usize {
        1
    }

    fn transport_rate(&self, state: &Block) -> Option<f64> {
        Some(100.0 * state[0])
    }
}

fn bell(
    integrator: impl TimeIntegrator + 'static,
    control: StepControl,
    limit: f64,
) -> Stepper<Bell> {
    // The algebraic row starts wrong, as a pressure does.
    Stepper::new(
        Bell { limit },
        integrator,
        control,
        Block::from_slice(&[1.0, 7.0]),
    )
    .unwrap()
}

#[test]
fn start_up_and_algebraic_rows_keep_the_order() {
    for integrator in integrators() {
        let [coarse, fine] = [0.02, 0.01].map(|step| {
            let mut run = bell(integrator.clone(), StepControl::fixed(step), 1.0);
            run.run_until(1.6, |_| Ok(Progress::Continue)).unwrap();
            [run.state()[0], run.state()[1] / 3.2].map(|y| y - (-2.56f64).exp())
        });
        (0..2).for_each(|row| {
            assert!(
                ((coarse[row] / fine[row]).log2() - integrator.order() as f64).abs() < 0.25,
                "{coarse:?} {fine:?}"
            )
        });
    }
}

#[test]
fn error_control_follows_its_tolerance() {
    let [loose, tight] = [1e-5, 1e-8].map(|tolerance| {
        let mut run = bell(Bdf2, StepControl::error(tolerance, 0.5), 1.0);
        run.run_until(2.0, |_| Ok(Progress::Continue)).unwrap();
        assert!((run.time() - 2.0).abs() < 1e-12);
        let (error, steps) = (
            (run.state()[0] * 4.0f64.exp() - 1.0).abs(),
            run.history().clock().steps() as f64,
        );
        assert!(error < steps * tolerance, "{error} in {steps} steps");
        (error, steps)
    });
    // A thousandth of the local error takes ten times the steps, and leaves a hundredth in all.
    assert!(
        (7.0..14.0).contains(&(tight.1 / loose.1)) && tight.0 < loose.0 / 40.0,
        "{loose:?} {tight:?}"
    );
}

#[test]
fn cfl_control_stays_just_below_its_number() -> Result<()> {
    let (mut run, mut rate) = (bell(Bdf2, StepControl::cfl(0.5, 1.0), 1.0), 100.0);
    run.run_until(3.0, |run| {
        let number = run.history().clock().last_step()
            * std::mem::replace(&mut rate, 100.0 * run.state()[0]);
        assert!((0.3..=0.5).contains(&number), "{number}");
        Ok(if run.time() > 1.5 {
            Progress::Stop
        } else {
            Progress::Continue
        })
    })?;
    assert!((1.5..1.6).contains(&run.time()));
    Ok(())
}

#[test]
fn a_failed_step_is_retried_under_control_and_otherwise_keeps_the_state() -> Result<()> {
    let mut run = bell(BackwardEuler, StepControl::fixed(0.1), 0.2);
    run.step()?;
    let before = run.state().clone();
    assert!(matches!(run.step_by(0.3), Err(Error::Diverged { .. })));
    assert!(*run.state() == before && run.time() == 0.1);
    (0..9).try_for_each(|_| run.step())?;
    assert_eq!(run.time(), 1.0);

    let mut run = bell(BackwardEuler, StepControl::cfl(1000.0, 1.0), 0.2);
    run.step()?;
    assert_eq!(run.time(), 0.125);
    Ok(())
}
