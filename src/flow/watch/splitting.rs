//! Whether the pressure of pressure correction has failed to follow the flow.

use crate::error::{Warning, WarningKind};
use crate::flow::results::StepRecord;
use crate::time::Clock;

pub(super) fn splitting_warning(record: &StepRecord, clock: Clock) -> Option<Warning> {
    let splittings = record
        .stages
        .iter()
        .filter_map(|stage| stage.splitting.as_ref());
    let share = splittings
        .filter_map(|splitting| splitting.unsettled_share)
        .reduce(f64::max)?;
    let message = format!(
        "at t = {:.6} the pressure lags, and {:.0}% of the velocity is not divergence-free: take smaller steps, or a coupled scheme",
        clock.time(),
        100.0 * share
    );
    Some(Warning::new(WarningKind::Splitting, message))
}
