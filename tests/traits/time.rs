use crate::{assert_order, unit_box};
use eddyfem::prelude::*;
use eddyfem::time::{History, Stage, System, TimeIntegrator};

const DIFFUSIVITY: f64 = 0.05;

/// `∂u/∂t = κΔu + f`, with the solution `x (1 - x) exp(-t)`, which P2 elements hold exactly.
pub(crate) struct Heat(Constraints<2>);

fn exact(t: f64, x: Vector<2>) -> f64 {
    x[0] * (1.0 - x[0]) * (-t).exp()
}

impl System for Heat {
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        let (space, t) = (self.0.space(), stage.time);
        let (mass, stiffness) = (Mass.on(space).matrix()?, Stiffness.on(space).matrix()?);
        let matrix = SparseMatrix::sum(&[(1.0, &mass), (stage.gamma * DIFFUSIVITY, &stiffness)])?;
        let mut load = mass.apply(stage.base)?;
        source(space, |at| 2.0 * DIFFUSIVITY * (-t).exp() - exact(t, at.x))
            .add_to(stage.gamma, &mut load)?;
        Ok(LinearProblem::new(&matrix, &self.0, &Backend::Auto)?
            .solve_at(t, &load)?
            .into_coefficients())
    }
}

/// Twice two half steps of backward Euler, less a whole one. It claims this order.
pub(crate) struct Richardson(pub(crate) usize);

impl TimeIntegrator for Richardson {
    fn order(&self) -> usize {
        self.0
    }

    fn step(&self, system: &dyn System, history: &History, k: f64) -> Result<Block> {
        let (t, start) = (history.clock().time(), &history.states()[0]);
        let euler =
            |end, size, from: &Block| system.solve_stage(&Stage::new(end, size, from, from));
        let mut state = euler(t + k, 0.5 * k, &euler(t + 0.5 * k, 0.5 * k, start)?)?;
        state.scale(2.0);
        state.add_scaled(-1.0, &euler(t + k, k, start)?)?;
        Ok(state)
    }
}

/// The error at `t = 1`.
pub(crate) fn heat_error(
    integrator: impl TimeIntegrator + 'static,
    control: StepControl,
) -> Result<f64> {
    let space = Space::scalar(&unit_box::<2>(2), 2)?;
    let heat = Heat(
        Constraints::builder(&space)
            .zero(["left", "right"])
            .build()?,
    );
    let initial = space.interpolate(|x| exact(0.0, x))?.into_coefficients();
    let mut run = Stepper::new(heat, integrator, control, initial)?;
    run.run_until(1.0, |_| Ok(Progress::Continue))?;
    Field::new(&space, run.state().clone())?.l2_error(|x| exact(1.0, x))
}

#[test]
fn a_system_of_ones_own_takes_the_crates_integrators_and_ones_own() -> Result<()> {
    let [coarse, fine] = [1.0 / 32.0, 1.0 / 64.0].map(StepControl::fixed);
    assert_order(
        2.0,
        heat_error(Richardson(2), coarse)?,
        heat_error(Richardson(2), fine)?,
    );
    assert_order(3.0, heat_error(Bdf3, coarse)?, heat_error(Bdf3, fine)?);
    Ok(())
}

#[test]
fn an_integrator_of_ones_own_takes_adaptive_steps() -> Result<()> {
    let adaptive = heat_error(Richardson(2), StepControl::error(1e-6, 0.5))?;
    assert!(
        adaptive < 0.01 * heat_error(Richardson(2), StepControl::fixed(0.5))?,
        "{adaptive:e}"
    );
    Ok(())
}
