//! Saving and resuming a run. docs/architecture.md lists the entries.

use super::FlowRun;
use super::place::Place;
use crate::error::{Error, Result};
use crate::flow::NavierStokes;
use crate::flow::equations::{Start, require_optional, with_hint};
use crate::flow::layout::Snapshot;
use crate::flow::model::PathModels;
use crate::flow::results::{Lag, NoisyStage};
use crate::flow::saved::{PHYSICAL_PRESSURE, has_mesh, put_scalar};
use crate::flow::stochastic::NoiseLoad;
use crate::flow::term::FlowKind;
use crate::io::{Checkpoint, Fingerprint};
use crate::linalg::Block;
use crate::noise::BrownianPath;
use crate::time::{Clock, History};
use std::path::Path;
use std::sync::Arc;

const PATHS: &str = "seed or set of paths";
/// The share of `W·V / 2` in the pressure of the states, which may change with the treatment.
const KINETIC_SHARE: &str = "kinetic share";
/// Marks the states of pressure correction, which are not quite divergence-free.
const SPLIT: &str = "pressure correction";
const NOISE_TERMS: &str = "set of noise terms";
const EDITED: &str = "paths that were set";
const MEMORY: &str = "values of correlated processes";
/// The viscosity of each path, in a model with data for each.
const VISCOSITIES: &str = "viscosities of the paths";
/// Random viscosities may round differently on the machine that saved them.
const VISCOSITY_ROUNDING: f64 = 1e-12;

impl<const D: usize> NavierStokes<D> {
    /// The run that [`FlowRun::save`] stored. It goes on as the unbroken one would, bit for bit on the same ranks.
    ///
    /// A file from another mesh or model is refused. Closures cannot be compared, so neither can terms
    /// but by their names: give the same ones. The step control, integrator and treatment may change.
    pub fn resume(&self, path: impl AsRef<Path>) -> Result<FlowRun<D>> {
        self.load(path.as_ref(), None)
    }

    /// The same for a run of these paths. A file from other paths, or another noise, is refused.
    pub fn resume_paths(
        &self,
        file: impl AsRef<Path>,
        paths: &[BrownianPath],
    ) -> Result<FlowRun<D>> {
        self.load(file.as_ref(), Some(paths))
    }

    #[inline(never)]
    fn load(&self, file: &Path, paths: Option<&[BrownianPath]>) -> Result<FlowRun<D>> {
        self.require_run(paths)?;
        let equations = &self.0.equations;
        let checkpoint = self.own_checkpoint(file)?;
        if checkpoint.contains(PATHS) {
            self.require_noise(&checkpoint)?;
        }
        require_optional(&checkpoint, file, PATHS, paths.map(paths_fingerprint))?;
        require_optional(&checkpoint, file, NOISE_TERMS, self.noise_terms())?;
        let models = PathModels::new(self, paths.unwrap_or_default())?;
        require_viscosities(&checkpoint, file, &models.viscosities())?;

        let clock = Clock::from_numbers(checkpoint.numbers("clock")?)?;
        let noise = match &self.0.noise {
            Some(noise) => noise.stored_load(equations, &checkpoint, clock.last_step())?,
            None => None,
        };
        let history = match checkpoint.contains("steps") {
            true => self.stored_history(&checkpoint, clock)?,
            false => self.history_from_fields(&checkpoint, clock, noise.as_ref())?,
        };
        history.states()[0]
            .require_shape(equations.layout.state_rows(), paths.map_or(1, <[_]>::len))?;
        let mut run = self.run_from(history, paths, models)?;
        if let Some(paths) = &mut run.paths {
            paths.integrated_pressure =
                equations.stored_pressures(&checkpoint, "integrated pressure", 0)?;
            if let Some(memory) = &mut paths.memory {
                let stored = checkpoint.block(MEMORY, memory.rows())?;
                stored.require_shape(memory.rows(), memory.width())?;
                *memory = stored;
            }
            if has_mesh(&checkpoint) {
                paths.place = Place::from_numbers(checkpoint.numbers("place")?)?;
            }
        }
        if let Some(noise) = noise {
            let mut stage = match checkpoint.contains("stage") {
                true => {
                    let state = self.stored_state(&checkpoint, "stage")?;
                    Arc::new(
                        equations
                            .layout
                            .unpack(checkpoint.number("stage time")?, &state)?,
                    )
                }
                false => run.now.clone(),
            };
            if stage.rates.is_empty() {
                // A stage has its rates, so these were zero.
                Arc::make_mut(&mut stage).rates = equations.layout.zero_loads(noise.width());
            }
            run.noisy_stage = Some(NoisyStage {
                stage,
                noise: Arc::new(noise),
                edited: match checkpoint.contains(EDITED) {
                    true => checkpoint
                        .integers(EDITED)?
                        .iter()
                        .map(|&path| path as usize)
                        .collect(),
                    false => Vec::new(),
                },
            });
        }
        if checkpoint.contains("lagged fields") {
            let fields = checkpoint.block("lagged fields", equations.layout.differential_rows())?;
            let step_start = checkpoint.number("step start")?;
            let guess = Snapshot::of_fields(step_start, equations.layout.unpack_fields(&fields)?);
            run.lag = Some(Lag {
                guess: Arc::new(guess),
                step_start,
            });
        }
        if checkpoint.contains("watch") {
            run.watch.restore(checkpoint.numbers("watch")?)?;
        }
        if checkpoint.contains(SPLIT) && equations.correction.is_none() {
            run.set_free_fields(&[run.free_fields()[0].1.clone()])?;
        }
        Ok(run)
    }

    /// A packed state, with the pressure as this model's treatment has it.
    fn stored_state(&self, checkpoint: &Checkpoint, name: &str) -> Result<Block> {
        let equations = &self.0.equations;
        let leading = equations.layout.state_rows() - self.spaces().pressure().dof_count();
        let state = equations.stored_pressures(checkpoint, name, leading)?;
        let saved_share = match checkpoint.contains(KINETIC_SHARE) {
            true => checkpoint.number(KINETIC_SHARE)?,
            false => equations.terms.kinetic_share(FlowKind::Steady),
        };
        let shift = equations.terms.kinetic_share(FlowKind::Unsteady) - saved_share;
        if shift == 0.0 {
            return Ok(state);
        }
        let mut snapshot = equations.layout.unpack(0.0, &state)?;
        for path in 0..state.width() {
            let mut single = snapshot.solution.column(path)?;
            let energy = equations.half_product(shift, [equations.layout.carrier(), 0], &single)?;
            single.pressure.add_scaled(1.0, energy.coefficients())?;
            equations
                .boundaries
                .pressure
                .remove_mean(&mut single.pressure)?;
            snapshot
                .solution
                .pressure
                .set_column(path, &single.pressure)?;
        }
        equations.layout.pack(&snapshot)
    }

    fn stored_history(&self, checkpoint: &Checkpoint, clock: Clock) -> Result<History> {
        let steps = checkpoint.numbers("steps")?.to_vec();
        let state = |age| self.stored_state(checkpoint, &format!("state {age}"));
        let states = (0..=steps.len()).map(state).collect::<Result<_>>()?;
        let mut history = History::new(clock, states, steps)?;
        if checkpoint.contains("largest norm") {
            history.largest_norms = checkpoint.numbers("largest norm")?.to_vec();
        }
        Ok(history)
    }

    /// The migration of a LANS-α run that holds its fields and pressure, but no rates.
    fn history_from_fields(
        &self,
        checkpoint: &Checkpoint,
        clock: Clock,
        noise: Option<&NoiseLoad>,
    ) -> Result<History> {
        let equations = &self.0.equations;
        let names = &["V", "U"][..=equations.layout.velocity()];
        let field = |name: &&str| checkpoint.block(name, self.spaces().velocity().dof_count());
        let fields = equations
            .layout
            .solution_of(names.iter().map(field).collect::<Result<_>>()?);
        let forces = noise.map(|noise| noise.forces(equations)).transpose()?;
        let completed = Start::at(equations, clock.time()).completed(
            &fields,
            &forces.unwrap_or_default(),
            self.0.time_scale(),
        );
        let mut snapshot = match completed {
            // Such data gives no rates, but must not keep the file from opening.
            Err(Error::NonFinite { .. }) => Snapshot {
                rates: equations.layout.zero_loads(fields.width()),
                ..Snapshot::of_fields(clock.time(), fields)
            },
            completed => completed?,
        };
        // Format 1 holds no pressure for the start.
        if clock.steps() > 0 {
            let mut pressure = equations.stored_pressures(checkpoint, "pressure", 0)?;
            if let Some(NoiseLoad {
                removed: Some(removed),
                step,
                ..
            }) = noise
            {
                pressure.add_scaled(-1.0 / step, removed)?;
            }
            snapshot.solution.pressure = pressure;
        }
        History::new(clock, vec![equations.layout.pack(&snapshot)?], Vec::new())
    }

    fn require_noise(&self, checkpoint: &Checkpoint) -> Result<()> {
        // The modes may round differently on the machine that saved them.
        let own = self.noise_sample()?;
        let saved = checkpoint.number("noise sample")?;
        let sample = if (own - saved).abs() <= 1e-8 * own {
            saved
        } else {
            own
        };
        let outcome = checkpoint.require("noise", self.noise_fingerprint(sample));
        if has_mesh(checkpoint) {
            return outcome;
        }
        with_hint(
            outcome,
            "for Karhunen-Loève modes of version 0.1, use `QWiener::karhunen_loeve_release_0_1`",
        )
    }

    /// All that can be compared to the bit. Stored in the checkpoints of ensembles: what it covers must never change.
    pub(crate) fn whole_fingerprint(&self) -> Fingerprint {
        let equations = &self.0.equations;
        let parts = equations
            .fingerprints()
            .map(|(_, part)| part)
            .into_iter()
            .chain(equations.additions())
            .chain(self.noise_terms())
            .chain(
                self.0
                    .path_data
                    .as_ref()
                    .map(|_| Fingerprint::new().text("path data")),
            );
        parts.fold(
            Fingerprint::new().integers(&self.noise_counts()),
            Fingerprint::and,
        )
    }

    /// Stored in checkpoints: what it covers must never change.
    fn noise_fingerprint(&self, sample: f64) -> Fingerprint {
        Fingerprint::new()
            .integers(&self.noise_counts())
            .numbers(&[sample])
    }

    fn noise_counts(&self) -> [u64; 2] {
        self.0.noise.as_ref().map_or([0, 0], |noise| noise.counts())
    }

    fn noise_sample(&self) -> Result<f64> {
        self.0
            .noise
            .as_ref()
            .map_or(Ok(0.0), |noise| noise.sample())
    }

    fn noise_terms(&self) -> Option<Fingerprint> {
        self.0.noise.as_ref()?.terms_fingerprint()
    }
}

fn require_viscosities(checkpoint: &Checkpoint, file: &Path, viscosities: &[f64]) -> Result<()> {
    let saved = match checkpoint.contains(VISCOSITIES) {
        true => checkpoint.numbers(VISCOSITIES)?,
        false => &[],
    };
    let agree = |(saved, own): (&f64, &f64)| (saved - own).abs() <= VISCOSITY_ROUNDING * own;
    if saved.len() == viscosities.len() && saved.iter().zip(viscosities).all(agree) {
        return Ok(());
    }
    Err(Error::CheckpointMismatch {
        path: Some(file.to_owned()),
        problem: "was saved with other data for its paths".to_owned(),
    })
}

/// Stored in checkpoints: what it covers must never change.
fn paths_fingerprint(paths: &[BrownianPath]) -> Fingerprint {
    let identities: Vec<_> = paths.iter().flat_map(BrownianPath::identity).collect();
    Fingerprint::new().integers(&identities)
}

impl<const D: usize> FlowRun<D> {
    /// Stores the run for its model's `resume` and for [`SavedRun`](crate::flow::SavedRun). If that fails, an older file stays whole.
    ///
    /// Several ranks write their parts into the folder `NAME.parts`, which belongs with the file. Any number of ranks can resume it.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.checkpoint()?
            .save_with_team(path.as_ref(), self.model.spaces().mesh())
    }

    #[inline(never)]
    fn checkpoint(&self) -> Result<Checkpoint> {
        let model = &self.model.0;
        let history = &self.stepping.history;
        let mut checkpoint = model.equations.new_checkpoint(model.kind);
        checkpoint
            .put_numbers("clock", &history.clock().to_numbers())
            .put_numbers("steps", history.steps())
            .put_numbers("largest norm", &history.largest_norms)
            .put_numbers(
                KINETIC_SHARE,
                &[model.equations.terms.kinetic_share(FlowKind::Unsteady)],
            )
            .put_numbers("watch", &self.watch.to_numbers());
        for (age, state) in history.states().iter().enumerate() {
            checkpoint.put_block(&format!("state {age}"), state);
        }
        if let Some(paths) = &self.paths {
            let sample = self.model.noise_sample()?;
            checkpoint
                .put_numbers("noise sample", &[sample])
                .identify("noise", self.model.noise_fingerprint(sample))
                .identify(PATHS, paths_fingerprint(&paths.paths))
                .put_numbers("place", &paths.place.to_numbers())
                .put_block("integrated pressure", &paths.integrated_pressure);
            if let Some(memory) = &paths.memory {
                checkpoint.put_block(MEMORY, memory);
            }
        }
        if let Some(fingerprint) = self.model.noise_terms() {
            checkpoint.identify(NOISE_TERMS, fingerprint);
        }
        if model.equations.correction.is_some() {
            checkpoint.put_numbers(SPLIT, &[]);
        }
        if model.path_data.is_some() {
            checkpoint.put_numbers(VISCOSITIES, &self.path_models.viscosities());
        }
        if let Some(NoisyStage {
            stage,
            noise,
            edited,
        }) = &self.noisy_stage
        {
            if !edited.is_empty() {
                let paths: Vec<u64> = edited.iter().map(|&path| path as u64).collect();
                checkpoint.put_integers(EDITED, &paths);
            }
            noise.put_into(&mut checkpoint)?;
            if !Arc::ptr_eq(stage, &self.now) {
                checkpoint
                    .put_block("stage", &model.equations.layout.pack(stage)?)
                    .put_numbers("stage time", &[stage.time]);
            }
        }
        if let Some(Lag { guess, step_start }) = &self.lag {
            let fields: Vec<&Block> = guess.solution.fields.iter().collect();
            checkpoint
                .put_block("lagged fields", &Block::stack(&fields)?)
                .put_numbers("step start", &[*step_start]);
        }
        self.put_fields(&mut checkpoint)?;
        Ok(checkpoint)
    }

    /// What can be read without the model.
    fn put_fields(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        let equations = &self.model.0.equations;
        let solution = &self.now.solution;
        for (name, field) in ["V", "U"][..=equations.layout.velocity()]
            .iter()
            .zip(&solution.fields)
        {
            checkpoint.put_block(name, field);
        }
        for (equation, scalar) in (1..).zip(equations.scalars.iter()) {
            let values = &solution.fields[equations.layout.own_field(equation)];
            put_scalar(checkpoint, &scalar.name, scalar.space(), values);
        }
        let mut pressures = Block::zeros(solution.pressure.rows(), solution.width());
        for path in 0..solution.width() {
            // Data that gives no pressure at the start must not keep the run from being saved.
            let Ok(pressure) = self.path_state(path)?.pressure() else {
                return Ok(());
            };
            pressures.set_column(path, pressure.coefficients())?;
        }
        checkpoint.put_block(PHYSICAL_PRESSURE, &pressures);
        Ok(())
    }
}
