//! One step of a run: its noise, its stages, the watch on its result, and only then any change to the run.

use super::FlowRun;
use super::paths::Span;
use crate::error::Result;
use crate::flow::model::{SolvedStage, StepData};
use crate::flow::results::{Lag, NoisyStage, StepRecord};
use crate::flow::stochastic::StepNoise;
use crate::flow::{NavierStokes, StepReport};
use crate::linalg::Block;
use crate::time::{Attempt, Candidate, Length, Stage, System};
use std::cell::RefCell;
use std::sync::Arc;

/// The model as the integrator sees it during one step. It notes what it solves.
struct RecordingSystem<'a, const D: usize> {
    model: &'a NavierStokes<D>,
    data: StepData<'a, D>,
    stages: RefCell<Vec<SolvedStage>>,
    report: RefCell<StepReport>,
}

impl<const D: usize> System for RecordingSystem<'_, D> {
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        let model = &self.model.0;
        let solved = model.solve_stage(stage, &self.data, &mut self.report.borrow_mut())?;
        let state = model.equations.layout.pack(&solved.result)?;
        self.stages.borrow_mut().push(solved);
        Ok(state)
    }

    fn algebraic_rows(&self) -> usize {
        self.model.algebraic_rows()
    }

    fn field_starts(&self) -> Vec<usize> {
        self.model.field_starts()
    }

    fn transport_rate(&self, state: &Block) -> Option<f64> {
        self.model.transport_rate(state)
    }

    fn rounding(&self, state: &Block, step: f64) -> f64 {
        self.model.rounding(state, step)
    }
}

impl<const D: usize> FlowRun<D> {
    /// Takes a step that reads this span of the Brownian paths.
    #[inline(never)]
    pub(super) fn advance(&mut self, length: Length, span: Option<Span>) -> Result<()> {
        let (noise, memory) = self.noise(length, span)?.unzip();
        let (candidate, stages, mut report) = self.solve(length, noise.as_ref())?;
        let noise = match (noise, stages.last()) {
            (Some(noise), Some(stage)) => Some(Arc::new(noise.completed(&stage.result)?)),
            _ => None,
        };
        let model = &self.model.0;
        let clock = candidate.clock;
        let last_result = stages.last().map(|stage| &stage.result);
        let now = match last_result.filter(|last| {
            last.time == clock.time()
                && candidate
                    .state
                    .team()
                    .all(last.is_packed_in(&candidate.state))
        }) {
            Some(last) => last.clone(),
            None => Arc::new(
                model
                    .equations
                    .layout
                    .unpack(clock.time(), &candidate.state)?,
            ),
        };
        let record = StepRecord {
            step: clock.last_step(),
            before: self.now.clone(),
            stages,
            noise,
        };
        if let Some(noise) = &model.noise
            && let Some(stage) = NoisyStage::of(&record)
            && let Some(warning) =
                noise.nearness_to_pole(&model.equations, &stage.noise, &stage.stage)?
        {
            self.watch.warn(model, warning)?;
        }
        let watch = self
            .watch
            .after_step(&self.path_models, &record, &now, clock)?;

        let noisy_stage = NoisyStage::of(&record);
        if let Some(paths) = &mut self.paths {
            let integral = &mut paths.integrated_pressure;
            match &noisy_stage {
                Some(NoisyStage { stage, noise, .. }) => {
                    let pressure = noise.with_potential(stage.solution.pressure.clone())?;
                    integral.add_scaled(record.step, &pressure)?
                }
                None => integral.add_scaled(record.step, &now.solution.pressure)?,
            }
            paths.place = span.map_or(paths.place, |span| span.to);
            paths.memory = memory.flatten();
        }
        report.step = record.step;
        self.stepping.accept(&self.model, candidate);
        self.now = now;
        self.lag = Lag::of(&record)
            .filter(|_| noisy_stage.is_some() || model.equations.settings.is_lagged);
        self.noisy_stage = noisy_stage;
        self.last_step = Some((record, report));
        self.watch = watch;
        Ok(())
    }

    /// The noise of the next step, whose length is then fixed, and the processes' memory after it.
    fn noise(
        &self,
        length: Length,
        span: Option<Span>,
    ) -> Result<Option<(StepNoise<'_, D>, Option<Block>)>> {
        let model = &self.model.0;
        let (Some(noise), Some(paths), Some(span)) = (&model.noise, &self.paths, span) else {
            return Ok(None);
        };
        let (Length::Exactly(step) | Length::Controlled { first: step, .. }) = length;
        self.stepping.clock().after(step)?;
        let (forcings, memory) =
            paths.forcings(noise, (self.steps(), span), step, model.time_scale())?;
        let noise = noise.in_step(
            &model.equations,
            (&self.now, self.stepping.clock()),
            step,
            forcings,
        )?;
        Ok(Some((noise, memory)))
    }

    /// The potentials `ψ` of the newest states, if a stage of pressure correction has given the present one.
    fn known_potentials(&self) -> &[Arc<Block>] {
        let last_stage = self
            .last_step
            .as_ref()
            .and_then(|last| last.0.stages.last());
        let splitting = last_stage
            .filter(|stage| Arc::ptr_eq(&stage.result, &self.now))
            .and_then(|stage| stage.splitting.as_ref());
        splitting.map_or(&[], |splitting| &splitting.potentials)
    }

    /// The next state, the stages that led to it, and the work.
    fn solve(
        &self,
        length: Length,
        noise: Option<&StepNoise<D>>,
    ) -> Result<(Candidate, Vec<SolvedStage>, StepReport)> {
        let system = RecordingSystem {
            model: &self.model,
            data: StepData {
                models: &self.path_models,
                start: self.time(),
                noise,
                past: self.stepping.history.states(),
                potentials: self.known_potentials(),
                newest: Some((self.stepping.state(), &self.now)),
                first_pressure: Default::default(),
            },
            stages: RefCell::default(),
            report: RefCell::default(),
        };
        let mut stages = Vec::new();
        let candidate = self
            .stepping
            .candidate(&system, length, &mut |moment| match moment {
                Attempt::Starts => system.stages.borrow_mut().clear(),
                Attempt::Ends => stages = system.stages.take(),
            });
        let end = match length {
            Length::Exactly(step) | Length::Controlled { first: step, .. } => self.time() + step,
        };
        let candidate = candidate.map_err(|error| self.watch.explain(error, end))?;
        Ok((candidate, stages, system.report.into_inner()))
    }
}
