//! Whether the steps of pressure correction are too long for its pressure to follow the flow.

use crate::error::{Result, Warning, WarningKind};
use crate::flow::layout::MOMENTUM;
use crate::flow::model::Model;
use crate::flow::results::StepRecord;
use crate::time::Clock;

/// The velocity may differ from its projection by this share.
const LARGEST_SHARE: f64 = 0.02;
/// It is measured at every step whose number is a multiple of this. A rough start has settled by then.
const PERIOD: u64 = 8;
/// The share of a pressure's gradient that solves may leave, with a margin.
const ROUNDING: f64 = 1e-8;

pub(super) fn splitting_warning<const D: usize>(
    model: &Model<D>,
    record: &StepRecord,
    clock: Clock,
) -> Result<Option<Warning>> {
    let stage = record.stages.last();
    let stage = stage.filter(|_| clock.steps().is_multiple_of(PERIOD));
    let Some((stage, splitting)) = stage.and_then(|stage| Some((stage, stage.splitting.as_ref()?)))
    else {
        return Ok(None);
    };
    let equations = &model.equations;
    let mesh = equations.spaces().mesh();
    let solution = &stage.result.solution;
    let highest = solution
        .pressure
        .iter()
        .fold(0.0_f64, |high, p| high.max(p.abs()));
    let rounding = ROUNDING * stage.gamma * highest * mesh.measure().sqrt() / mesh.max_diameter();
    let energies = equations.energies(MOMENTUM, solution)?;
    let mut share = 0.0_f64;
    for (&part, energy) in splitting.gradient_parts.iter().zip(energies) {
        if part > rounding {
            share = share.max(part / (2.0 * energy).sqrt());
        }
    }
    let message = || {
        format!(
            "at t = {:.6} the pressure lags, and {:.0}% of the velocity is not divergence-free: take smaller steps, or a coupled scheme",
            clock.time(),
            100.0 * share
        )
    };
    Ok((share > LARGEST_SHARE).then(|| Warning::new(WarningKind::Splitting, message())))
}
