//! Setting a run's state, time and step count.

use super::FlowRun;
use super::place::Place;
use crate::error::{Error, Result};
use crate::flow::equations::Start;
use crate::flow::layout::{MOMENTUM, Snapshot, Solution};
use crate::flow::saved::require_path;
use crate::linalg::Block;
use crate::space::{ScalarField, VectorField};
use crate::time::{Clock, History};
use std::sync::Arc;

/// After any of these the integrator starts afresh, as it does at `t = 0`. If one fails, nothing changes.
impl<const D: usize> FlowRun<D> {
    /// Sets the time and the step count. The next step reads row `steps` of the Brownian paths.
    ///
    /// The fields are made to meet the boundary data of that time, so set the clock before them.
    #[inline(never)]
    pub fn set_clock(&mut self, time: f64, steps: u64) -> Result<()> {
        let clock = Clock::from_numbers(&[time, 0.0, 0.0, steps as f64])?;
        let equations = &self.model.0.equations;
        let mut solution = self.now.solution.clone();
        let data = |time| {
            Ok::<_, Error>([
                equations.boundary_values(MOMENTUM, time)?,
                equations.targets(time)?,
            ])
        };
        let has_other_data = data(time)? != data(self.time())?;
        for path in 0..solution.width() {
            if has_other_data {
                let velocity = solution.fields[equations.layout.velocity()].column(path)?;
                self.put_velocity(&mut solution, path, time, &velocity)?;
            }
            for (equation, scalar) in (1..).zip(&equations.scalars) {
                let field = &mut solution.fields[equations.layout.own_field(equation)];
                field.set_column(path, &scalar.admissible(&field.column(path)?, time)?)?;
            }
        }
        self.restart(clock, solution)?;
        if let Some(paths) = &mut self.paths {
            paths.place = Place::start_of(steps);
        }
        Ok(())
    }

    /// Sets the velocity of a path, counted from 0; under a filter, the filtered one.
    ///
    /// Like the initial velocity it may lie on another mesh, and it is projected onto the
    /// divergence-free functions that meet the boundary conditions.
    #[inline(never)]
    pub fn set_velocity(&mut self, path: usize, velocity: &VectorField<D>) -> Result<()> {
        require_path(path, self.now.solution.width())?;
        let velocity = velocity.interpolate_into(self.model.spaces().velocity())?;
        let mut solution = self.now.solution.clone();
        self.put_velocity(&mut solution, path, self.time(), velocity.coefficients())?;
        self.restart(self.stepping.clock(), solution)
    }

    /// Sets a scalar of a path, but for its given boundary values. The field may lie on another mesh.
    #[inline(never)]
    pub fn set_scalar(&mut self, path: usize, name: &str, field: &ScalarField<D>) -> Result<()> {
        require_path(path, self.now.solution.width())?;
        let equations = &self.model.0.equations;
        let equation = equations.layout.equation_of(name)?;
        let scalar = &equations.scalars[equation - 1];
        let field = field.interpolate_into(scalar.space())?;
        let values = scalar.admissible(field.coefficients(), self.time())?;
        let mut solution = self.now.solution.clone();
        solution.fields[equations.layout.own_field(equation)].set_column(path, &values)?;
        self.restart(self.stepping.clock(), solution)
    }

    fn put_velocity(
        &self,
        solution: &mut Solution,
        path: usize,
        time: f64,
        velocity: &Block,
    ) -> Result<()> {
        let velocities = Start::recurring(&self.model.0.equations, time)?.velocities(velocity)?;
        for (field, values) in solution.fields.iter_mut().zip(&velocities) {
            field.set_column(path, values)?;
        }
        Ok(())
    }

    fn restart(&mut self, clock: Clock, solution: Solution) -> Result<()> {
        let model = &self.model.0;
        let now = Snapshot::of_fields(
            clock.time(),
            model.equations.layout.solution_of(solution.fields),
        );
        let history = History::new(clock, vec![model.equations.layout.pack(&now)?], Vec::new())?;
        self.watch = self.watch.restarted(model, &now.solution)?;
        self.stepping.history = history;
        self.now = Arc::new(now);
        self.noisy_stage = None;
        self.lag = None;
        self.last_step = None;
        Ok(())
    }
}
