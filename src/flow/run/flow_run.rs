use super::paths::{Paths, Span};
use super::place::Place;
use crate::error::{Error, Result};
use crate::flow::layout::Snapshot;
use crate::flow::model::PathModels;
use crate::flow::results::{Lag, NoisyStage, StepRecord};
use crate::flow::saved::require_path;
use crate::flow::watch::Watch;
use crate::flow::{FlowState, NavierStokes, StepReport};
use crate::linalg::Block;
use crate::noise::BrownianPath;
use crate::opaque::opaque_debug;
use crate::time::{Clock, History, Length, Progress, StepControl, Stepping};
use std::sync::Arc;

/// A run of a [`NavierStokes`] model: one flow, or a block of paths that are stepped together.
///
/// A step that fails, on any path, leaves it at its last good state. It watches for signs of an
/// unsound result, and then gives a [`Warning`](crate::Warning). Once a field has four times the
/// energy that the data can explain, the step ends in [`Error::Diverged`].
#[derive(Clone)]
pub struct FlowRun<const D: usize> {
    pub(in crate::flow) model: NavierStokes<D>,
    pub(super) path_models: PathModels<D>,
    pub(super) stepping: Stepping,
    /// The newest state of the history, unpacked.
    pub(super) now: Arc<Snapshot>,
    /// `None` for a run that was started without any.
    pub(super) paths: Option<Paths>,
    /// Under noise, the stage that gives the pressure and the forces.
    pub(super) noisy_stage: Option<NoisyStage>,
    /// Under noise or the lagged scheme, what that stage has read.
    pub(super) lag: Option<Lag>,
    /// `None` until this very run has taken a step.
    pub(super) last_step: Option<(StepRecord, StepReport)>,
    pub(super) watch: Watch,
}

impl<const D: usize> NavierStokes<D> {
    /// A run from the initial data at `t = 0`. A model with noise or data for each path needs [`start_paths`](Self::start_paths).
    #[inline(never)]
    pub fn start(&self) -> Result<FlowRun<D>> {
        self.require_run(None)?;
        let history = History::new(
            Clock::starting_at(0.0)?,
            vec![self.initial_block()?],
            Vec::new(),
        )?;
        self.run_from(history, None, PathModels::new(self, &[])?)
    }

    /// A run of these paths from `t = 0`. Multiples of 8 are fastest. Without noise, any path will do.
    #[inline(never)]
    pub fn start_paths(&self, paths: &[BrownianPath]) -> Result<FlowRun<D>> {
        self.require_run(Some(paths))?;
        let layout = &self.0.equations.layout;
        let models = PathModels::new(self, paths)?;
        let start = match models.own_start()? {
            Some(fields) => layout.pack(&Snapshot::of_fields(0.0, fields))?,
            // The rates and the pressure depend on each path's data.
            None if self.0.path_data.is_some() => {
                let fields = self.start_of_paths()?.solution.clone();
                layout.pack(&Snapshot::of_fields(0.0, fields))?
            }
            None => layout.pack(self.start_of_paths()?)?,
        };
        let state = match start.width() {
            1 => Block::from_fn(start.rows(), paths.len(), |i, _| start[i])
                .shared_as(start.sharing()),
            _ => start,
        };
        let history = History::new(Clock::starting_at(0.0)?, vec![state], Vec::new())?;
        self.run_from(history, Some(paths), models)
    }

    /// Fails unless the model has what a run of these paths needs.
    pub(super) fn require_run(&self, paths: Option<&[BrownianPath]>) -> Result<()> {
        match paths {
            Some([]) => Err(Error::parameter(
                "paths",
                "there are none; give at least one",
            )),
            None if self.is_random() => Err(Error::parameter(
                "paths",
                "the model has noise or data for each path, so it needs Brownian paths; call `start_paths` or `resume_paths`",
            )),
            _ => self.step_control().map(drop),
        }
    }

    fn step_control(&self) -> Result<StepControl> {
        let missing = || {
            Error::parameter(
                "time step",
                "none was given; call `time_step` or `step_control`",
            )
        };
        self.0.control.ok_or_else(missing)
    }

    pub(super) fn run_from(
        &self,
        history: History,
        paths: Option<&[BrownianPath]>,
        path_models: PathModels<D>,
    ) -> Result<FlowRun<D>> {
        let mut stepping = Stepping::new(self.0.integrator.clone(), self.step_control()?, history)?;
        stepping.depth = self.0.depth.unwrap_or(stepping.depth);
        let clock = stepping.clock();
        let now = self
            .0
            .equations
            .layout
            .unpack(clock.time(), stepping.state())?;
        let paths = paths.map(|paths| Paths {
            paths: paths.to_vec(),
            place: Place::start_of(clock.steps()),
            integrated_pressure: self.0.equations.layout.zero_pressure(paths.len()),
            memory: self
                .0
                .noise
                .as_ref()
                .and_then(|noise| noise.processes.stationary_start(paths)),
        });
        Ok(FlowRun {
            model: self.clone(),
            path_models,
            watch: Watch::new(&self.0, &now.solution)?,
            stepping,
            now: Arc::new(now),
            paths,
            noisy_stage: None,
            lag: None,
            last_step: None,
        })
    }
}

impl<const D: usize> FlowRun<D> {
    /// The present time.
    pub fn time(&self) -> f64 {
        self.stepping.clock().time()
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.stepping.clock().steps()
    }

    /// The Brownian paths that it was started with, in the order of their states.
    pub fn paths(&self) -> &[BrownianPath] {
        self.paths.as_ref().map_or(&[], |paths| &paths.paths)
    }

    /// The present flow; in a block, that of the first path.
    pub fn state(&self) -> Result<FlowState<D>> {
        self.path_state(0)
    }

    /// The present flow of one of the paths, counted from 0.
    #[inline(never)]
    pub fn path_state(&self, path: usize) -> Result<FlowState<D>> {
        require_path(path, self.now.solution.width())?;
        let record = self.last_step.as_ref().map(|last| &last.0);
        let mut state = FlowState::of_path(
            self.path_models.of_path(path),
            path,
            &self.now,
            self.noisy_stage.as_ref(),
            self.lag.as_ref(),
            record,
        )?;
        state.path = self.paths().get(path).cloned();
        Ok(state)
    }

    /// What the last step took; `None` if there has been none since the run was started, resumed or set.
    pub fn report(&self) -> Option<StepReport> {
        let (_, report) = self.last_step.as_ref()?;
        let model = &self.model.0;
        let carrier = &self.now.solution.fields[model.equations.layout.carrier()];
        Some(StepReport {
            cfl: report.step * model.transport_rate(carrier, carrier.width()),
            ..*report
        })
    }

    /// Takes one step of the model's size, or of the size that its control chooses.
    pub fn step(&mut self) -> Result<()> {
        let length = self.stepping.next_length(&self.model)?;
        let span = self.paths.as_ref().map(|paths| paths.next(1.0));
        self.advance(length, span)
    }

    /// Takes one step of this size. The last few sizes keep their factors.
    ///
    /// If it is step `n` of the run it reads row `n` of each path's normals, whatever its size.
    pub fn step_by(&mut self, step: f64) -> Result<()> {
        self.advance(Length::Exactly(step), Some(Span::row(self.steps())))
    }

    /// Steps to the time `end`, and calls an observer after each step, which may stop the run.
    ///
    /// In a run of paths, an `end` inside a step of the model cuts that step in two, and the next call
    /// takes the rest. A seeded Brownian path stays as it is: a bridge gives its value at `end`. A
    /// replayed or resampled path has no bridges, and gives row `n` to step `n`, whatever its size.
    pub fn run_until(
        &mut self,
        end: f64,
        mut observer: impl FnMut(&Self) -> Result<Progress>,
    ) -> Result<()> {
        while self.step_toward(end)? && observer(self)? == Progress::Continue {}
        Ok(())
    }

    /// Takes one step that does not pass `end`. Gives `false`, with no step, once there.
    #[inline(never)]
    pub(in crate::flow) fn step_toward(&mut self, end: f64) -> Result<bool> {
        let next = match (&self.paths, self.model.fixed_step()) {
            (Some(paths), Some(whole)) => {
                let step = self
                    .stepping
                    .clock()
                    .step_toward(end, paths.rest_of_row() * whole)?;
                step.map(|step| (Length::Exactly(step), Some(paths.next(step / whole))))
            }
            _ => self
                .stepping
                .length_toward(&self.model, end)?
                .map(|length| (length, None)),
        };
        let Some((length, span)) = next else {
            return Ok(false);
        };
        self.advance(length, span)?;
        Ok(true)
    }

    /// `Σ k p` over the steps so far, in a run of paths.
    pub(in crate::flow) fn integrated_pressure(&self) -> Option<&Block> {
        Some(&self.paths.as_ref()?.integrated_pressure)
    }
}

opaque_debug!([const D: usize] FlowRun<D>);
