//! Setting a run's state, time and step count.

use super::FlowRun;
use super::place::Place;
use crate::error::{Error, Result, Warning, require_size};
use crate::flow::equations::Start;
use crate::flow::layout::{MOMENTUM, Snapshot, Solution};
use crate::flow::results::NoisyStage;
use crate::flow::saved::require_path;
use crate::linalg::Block;
use crate::scalar::Vector;
use crate::space::{ScalarField, ScalarSpace, VectorField};
use crate::time::{Clock, History};
use std::ops::Range;
use std::sync::Arc;

/// After any of these the integrator starts afresh, as it does at `t = 0`. If one fails, nothing changes.
///
/// Only `set_clock` moves the run along its Brownian paths.
impl<const D: usize> FlowRun<D> {
    /// Sets the time and the step count. The next step reads row `steps` of the Brownian paths.
    ///
    /// The fields are made to meet the boundary data of that time, so set the clock before them.
    #[inline(never)]
    pub fn set_clock(&mut self, time: f64, steps: u64) -> Result<()> {
        let clock = Clock::from_numbers(&[time, 0.0, 0.0, steps as f64])?;
        let equations = &self.model.0.equations;
        let data = |time| {
            Ok::<_, Error>([
                self.path_models.boundary_values(MOMENTUM, time)?,
                equations.targets(time)?,
            ])
        };
        let has_other_data = equations
            .layout
            .team()
            .any(data(time)? != data(self.time())?);
        let mut solution = self.now.solution.clone();
        for (equation, (_, values)) in self.free_fields().into_iter().enumerate() {
            if equation != MOMENTUM || has_other_data {
                self.put_field(&mut solution, equation, time, values)?;
            }
        }
        self.restart(clock, solution, 0..0)?;
        self.noisy_stage = None;
        self.lag = None;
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
        let equations = &self.path_models.of_path(path).0.equations;
        let boundary = equations.boundary_values(MOMENTUM, self.time())?;
        let mut start = Start::recurring(equations, self.time())?;
        let velocities = start.velocities(velocity.coefficients(), &boundary)?;
        let mut solution = self.now.solution.clone();
        for (field, values) in solution.fields.iter_mut().zip(&velocities) {
            field.set_column(path, values)?;
        }
        self.restart(self.stepping.clock(), solution, path..path + 1)
    }

    /// The same for all paths, in one solve.
    #[inline(never)]
    pub fn set_velocities(&mut self, velocities: &[VectorField<D>]) -> Result<()> {
        let width = self.now.solution.width();
        require_size("the number of velocities", width, velocities.len())?;
        let space = self.model.spaces().velocity();
        let mut block = space.zeros(width);
        for (path, velocity) in velocities.iter().enumerate() {
            block.set_column(path, velocity.interpolate_into(space)?.coefficients())?;
        }
        self.set_free_fields(&[block])
    }

    /// Sets a scalar of a path, but for its given boundary values. The field may lie on another mesh.
    #[inline(never)]
    pub fn set_scalar(&mut self, path: usize, name: &str, field: &ScalarField<D>) -> Result<()> {
        require_path(path, self.now.solution.width())?;
        let equations = &self.path_models.of_path(path).0.equations;
        let equation = equations.layout.equation_of(name)?;
        let scalar = &equations.scalars[equation - 1];
        let field = field.interpolate_into(scalar.space())?;
        let boundary = equations.boundary_values(equation, self.time())?;
        let values = scalar.admissible(field.coefficients(), &boundary)?;
        let mut solution = self.now.solution.clone();
        solution.fields[equations.layout.own_field(equation)].set_column(path, &values)?;
        self.restart(self.stepping.clock(), solution, path..path + 1)
    }

    /// The fields from which the rest of a state follows, with their nodes: `U`, and then the scalars.
    pub(crate) fn free_fields(&self) -> Vec<(&ScalarSpace<D>, &Block)> {
        let layout = &self.model.0.equations.layout;
        let scalars = layout.equations().skip(1).map(|e| layout.own_field(e));
        let fields = [layout.velocity()].into_iter().chain(scalars);
        fields
            .map(|field| (layout.nodes(field), &self.now.solution.fields[field]))
            .collect()
    }

    /// Sets the first of those, for all paths.
    #[inline(never)]
    pub(crate) fn set_free_fields(&mut self, fields: &[Block]) -> Result<()> {
        let mut solution = self.now.solution.clone();
        for (equation, values) in fields.iter().enumerate() {
            self.put_field(&mut solution, equation, self.time(), values)?;
        }
        self.restart(
            self.stepping.clock(),
            solution,
            0..self.now.solution.width(),
        )
    }

    /// The present values of the Ornstein-Uhlenbeck processes, which are part of the state too.
    pub(crate) fn process_values(&mut self) -> Option<&mut Block> {
        self.paths.as_mut()?.memory.as_mut()
    }

    /// The rows of one of the free fields in which its paths have different boundary values.
    pub(crate) fn uncertain_rows(&self, field: usize) -> Result<Vec<usize>> {
        let values = self.path_models.boundary_values(field, self.time())?;
        let rows = values.chunks_exact(values.width()).enumerate();
        let differing = rows.filter(|(_, row)| row.iter().any(|&value| value != row[0]));
        Ok(differing.map(|(number, _)| number).collect())
    }

    /// Whether a fresh start of the integrator loses some of the noise.
    pub(crate) fn has_multistep_noise(&self) -> bool {
        self.model
            .0
            .noise
            .as_ref()
            .is_some_and(|noise| noise.outlasts_its_step())
    }

    /// The translations under which the flow repeats, each in one of its two senses.
    pub(crate) fn periods(&self) -> Vec<Vector<D>> {
        self.model.0.equations.boundaries.periods()
    }

    pub(crate) fn warn(&self, warning: Warning) -> Result<()> {
        self.watch.warn(&self.model.0, warning)
    }

    /// Puts an equation's values into a block of solutions, made to meet the conditions of `time`.
    fn put_field(
        &self,
        solution: &mut Solution,
        equation: usize,
        time: f64,
        values: &Block,
    ) -> Result<()> {
        let equations = &self.model.0.equations;
        let boundary = self.path_models.boundary_values(equation, time)?;
        let fields = match equations.scalar(equation) {
            Some(scalar) => vec![scalar.admissible(values, &boundary)?],
            None => Start::recurring(equations, time)?.velocities(values, &boundary)?,
        };
        for (field, values) in (equations.layout.own_field(equation)..).zip(fields) {
            solution.fields[field] = values;
        }
        Ok(())
    }

    /// Goes on from a solution in which some `paths` have been set.
    fn restart(&mut self, clock: Clock, mut solution: Solution, paths: Range<usize>) -> Result<()> {
        let model = &self.model.0;
        // Nothing will tell the next step how long the one was that has left this part.
        if let Some(correction) = &model.equations.correction {
            correction.remove_gradient_part(&model.equations, &mut solution.fields[MOMENTUM])?;
        }
        let now = Snapshot::of_fields(
            clock.time(),
            model.equations.layout.solution_of(solution.fields),
        );
        let history = History::new(clock, vec![model.equations.layout.pack(&now)?], Vec::new())?;
        self.watch = self.watch.restarted(model, &now.solution)?;
        self.stepping.history = history;
        self.now = Arc::new(now);
        match &mut self.noisy_stage {
            Some(NoisyStage { edited, .. }) => {
                edited.retain(|path| !paths.contains(path));
                edited.extend(paths);
            }
            None => self.lag = None,
        }
        self.last_step = None;
        Ok(())
    }
}
