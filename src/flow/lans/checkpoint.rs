//! Saving and resuming a block of paths.

use super::noise_term::Kick;
use super::place::Place;
use super::{LansAlpha, LansRun};
use crate::error::Result;
use crate::flow::equations::with_hint;
use crate::flow::saved::{LANS_ALPHA, PHYSICAL_PRESSURE, has_mesh};
use crate::io::Fingerprint;
use crate::linalg::Block;
use crate::noise::BrownianPath;
use crate::time::Clock;
use std::path::Path;

impl<const D: usize> LansAlpha<D> {
    /// The run of these paths that [`LansRun::save`] stored. It goes on as the unbroken one would, bit for bit.
    ///
    /// A file from another mesh, model or path is refused. Closures cannot be compared: give the same ones.
    /// The step size may change.
    pub fn resume(&self, file: impl AsRef<Path>, paths: &[BrownianPath]) -> Result<LansRun<D>> {
        let (mut run, checkpoint) = (
            self.start(paths)?,
            self.0
                .equations
                .load_checkpoint(file.as_ref(), LANS_ALPHA)?,
        );
        // The modes may round differently on the machine that saved them.
        let (own, saved) = (self.noise_sample()?, checkpoint.number("noise sample")?);
        let sample = if (own - saved).abs() <= 1e-8 * own {
            saved
        } else {
            own
        };
        for (name, fingerprint) in run.fingerprints(sample) {
            let outcome = checkpoint.require(name, fingerprint);
            if name == "noise" && !has_mesh(&checkpoint) {
                with_hint(
                    outcome,
                    "for Karhunen-Loève modes of version 0.1, use `QWiener::karhunen_loeve_release_0_1`",
                )?;
            } else {
                outcome?;
            }
        }

        let velocities = |name: &str| checkpoint.block(name, self.spaces().velocity().dof_count());
        let pressures = |name: &str| self.0.equations.stored_pressures(&checkpoint, name, 0);
        let optional = |name: &str, read: &dyn Fn(&str) -> Result<Block>| {
            checkpoint.contains(name).then(|| read(name)).transpose()
        };
        run.clock = Clock::from_numbers(checkpoint.numbers("clock")?)?;
        run.place = if has_mesh(&checkpoint) {
            Place::from_numbers(checkpoint.numbers("place")?)?
        } else {
            Place::start_of(run.clock.steps())
        };
        // Format 1 holds no pressure for the start.
        if run.clock.steps() > 0 {
            run.solution.pressure = pressures("pressure")?;
        }
        run.solution.unfiltered = velocities("V")?;
        run.solution.filtered = optional("U", &velocities)?;
        run.integrated_pressure = pressures("integrated pressure")?;
        let removed = optional("noise potential", &pressures)?;
        run.kick = optional("noise load", &velocities)?.map(|load| Kick { load, removed });
        Ok(run)
    }

    /// All that can be compared to the bit. Stored in the checkpoints of ensembles: what it covers must never change.
    pub(crate) fn whole_fingerprint(&self) -> Fingerprint {
        let mut whole = Fingerprint::new().integers(&self.noise_counts());
        for (_, part) in self.0.equations.fingerprints() {
            whole = whole.and(part);
        }
        whole
    }

    /// The number of modes, and whether their gradient is removed.
    fn noise_counts(&self) -> [u64; 2] {
        self.0.noise.as_ref().map_or([0, 0], |noise| {
            [
                noise.process.mode_count() as u64,
                noise.removes_gradient().into(),
            ]
        })
    }

    /// The norm of one fixed increment, which tells one noise from another.
    fn noise_sample(&self) -> Result<f64> {
        let Some(noise) = &self.0.noise else {
            return Ok(0.0);
        };
        Ok(noise
            .process
            .increments(&[BrownianPath::new(0, 0)], 0, 1.0)?
            .norms()[0])
    }
}

impl<const D: usize> LansRun<D> {
    /// Stores the run for [`LansAlpha::resume`] and [`SavedRun`](crate::flow::SavedRun). If that fails, an older file stays whole.
    pub fn save(&self, file: impl AsRef<Path>) -> Result<()> {
        let mut checkpoint = self.model.0.equations.new_checkpoint(LANS_ALPHA);
        let sample = self.model.noise_sample()?;
        checkpoint.put_numbers("noise sample", &[sample]);
        for (name, fingerprint) in self.fingerprints(sample) {
            checkpoint.identify(name, fingerprint);
        }
        checkpoint.put_numbers("clock", &self.clock.to_numbers());
        checkpoint.put_numbers("place", &self.place.to_numbers());
        let mut physical = self.solution.pressure.clone();
        for path in 0..physical.width() {
            physical.set_column(path, self.state(path)?.physical_pressure()?.coefficients())?;
        }
        let blocks = [
            ("V", Some(&self.solution.unfiltered)),
            ("U", self.solution.filtered.as_ref()),
            ("pressure", Some(&self.solution.pressure)),
            (PHYSICAL_PRESSURE, Some(&physical)),
            ("integrated pressure", Some(&self.integrated_pressure)),
            ("noise load", self.kick.as_ref().map(|kick| &kick.load)),
            (
                "noise potential",
                self.kick.as_ref().and_then(|kick| kick.removed.as_ref()),
            ),
        ];
        for (name, block) in blocks
            .into_iter()
            .filter_map(|(name, block)| Some((name, block?)))
        {
            checkpoint.put_block(name, block);
        }
        checkpoint.save(file)
    }

    /// Stored in checkpoints: what each covers must never change.
    fn fingerprints(&self, noise_sample: f64) -> [(&'static str, Fingerprint); 2] {
        let noise = self.model.noise_counts();
        let paths: Vec<_> = self
            .paths()
            .iter()
            .flat_map(BrownianPath::identity)
            .collect();
        [
            (
                "noise",
                Fingerprint::new().integers(&noise).numbers(&[noise_sample]),
            ),
            ("seed or set of paths", Fingerprint::new().integers(&paths)),
        ]
    }
}
