//! Whether the steps of pressure correction are too long for its pressure to follow the flow.

use crate::error::{Result, Warning, WarningKind};
use crate::flow::layout::MOMENTUM;
use crate::flow::model::Model;
use crate::flow::results::StepRecord;
use crate::linalg::Block;
use crate::time::Clock;

/// The velocity may differ from its projection by this share of the largest that it has been.
const LARGEST_SHARE: f64 = 0.02;
/// After `n` steps it may also differ by this over `n²`, as it does in a flow from rest, however short they are.
const FROM_REST: f64 = 8.0;
/// It is measured at every step whose number is a multiple of this. A rough start has settled by then.
const PERIOD: u64 = 8;
/// The share of a pressure's gradient that solves may leave, with a margin.
const ROUNDING: f64 = 1e-8;

#[derive(Clone, Default)]
pub(super) struct SplittingWatch {
    /// The largest that was measured on each path. An oscillating flow passes through rest.
    energies: Vec<f64>,
    /// The steps since the fluid was first seen to move, or the run was set or resumed.
    moving_steps: u64,
}

impl SplittingWatch {
    pub(super) fn after_step<const D: usize>(
        &mut self,
        model: &Model<D>,
        record: &StepRecord,
        clock: Clock,
    ) -> Result<Option<Warning>> {
        let stage = record.stages.last();
        let stage = stage.filter(|_| clock.steps().is_multiple_of(PERIOD));
        let Some((stage, splitting)) =
            stage.and_then(|stage| Some((stage, stage.splitting.as_ref()?)))
        else {
            return Ok(None);
        };
        let equations = &model.equations;
        let mesh = equations.spaces().mesh();
        let solution = &stage.result.solution;
        let highest = |pressure: &Block| pressure.iter().fold(0.0_f64, |high, p| high.max(p.abs()));
        let of_noise = record
            .noise
            .as_ref()
            .and_then(|noise| noise.removed.as_ref());
        let impulse = stage.gamma * highest(&solution.pressure) + of_noise.map_or(0.0, highest);
        let rounding = ROUNDING * impulse * mesh.measure().sqrt() / mesh.max_diameter();

        self.energies.resize(solution.width(), 0.0);
        let mut share = 0.0_f64;
        for (path, energy) in equations
            .energies(MOMENTUM, solution)?
            .into_iter()
            .enumerate()
        {
            self.energies[path] = self.energies[path].max(energy);
            let part = splitting.gradient_parts[path];
            if part > rounding {
                share = share.max(part / (2.0 * self.energies[path]).sqrt());
            }
        }
        if self.energies.iter().any(|&energy| energy > 0.0) {
            self.moving_steps += PERIOD;
        }
        let allowed = LARGEST_SHARE.max(FROM_REST / (self.moving_steps as f64).powi(2));
        let message = || {
            format!(
                "at t = {:.6} the pressure lags, and {:.0}% of the velocity is not divergence-free: take smaller steps, or a coupled scheme",
                clock.time(),
                100.0 * share
            )
        };
        Ok((share > allowed).then(|| Warning::new(WarningKind::Splitting, message())))
    }
}
