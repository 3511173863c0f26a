//! What tells the noise of one model from that of another. It is stored in checkpoints, so what
//! each part covers must never change.

use super::ModelNoise;
use crate::error::Result;
use crate::flow::layout::MOMENTUM;
use crate::flow::term::NoiseKind;
use crate::io::Fingerprint;
use crate::noise::{BrownianPath, motions};

impl<const D: usize> ModelNoise<D> {
    /// The number of modes, and whether their gradient is removed.
    pub(in crate::flow) fn counts(&self) -> [u64; 2] {
        [
            self.processes.mode_count() as u64,
            self.potential
                .as_ref()
                .is_some_and(|potential| potential.is_asked_for)
                .into(),
        ]
    }

    /// The norm of one fixed increment, summed over the processes.
    pub(in crate::flow) fn sample(&self) -> Result<f64> {
        let motions = motions(
            self.processes.mode_count(),
            &[BrownianPath::new(0, 0)],
            0,
            1.0,
        )?;
        let mut sum = 0.0;
        for process in &self.processes.0 {
            let own = motions.sub_rows(process.first, process.modes.mode_count())?;
            sum += process.modes.combined(&own).norms()[0];
        }
        Ok(sum)
    }

    /// The terms and their processes, unless there is only what a builder's `noise` gives.
    pub(in crate::flow) fn terms_fingerprint(&self) -> Option<Fingerprint> {
        let is_plain = match (&self.labels[..], &self.processes.0[..]) {
            ([label], [process]) => {
                label.name == "noise"
                    && label.equation == MOMENTUM
                    && !label.is_stratonovich
                    && !label.passes_boundary
                    && process.correlation_time.is_none()
            }
            _ => false,
        };
        if is_plain {
            return None;
        }
        let mut fingerprint = Fingerprint::new();
        for integral in &self.integrals {
            let process = &self.processes.0[integral.process];
            let numbers = [
                integral.entry.equation,
                integral.part,
                integral.driver.is_stratonovich.into(),
                process.first,
                process.modes.mode_count(),
            ];
            let strengths = match integral.driver.kind {
                NoiseKind::Transport(strength) => [strength, 0.0],
                NoiseKind::Lie(strength) => [0.0, strength],
                NoiseKind::Intensity | NoiseKind::Own => [0.0; 2],
            };
            fingerprint = fingerprint
                .numbers(&strengths)
                .text(&integral.entry.name)
                .integers(&numbers.map(|number| number as u64))
                .numbers(&[process.correlation_time.unwrap_or(0.0)]);
        }
        Some(fingerprint)
    }
}
