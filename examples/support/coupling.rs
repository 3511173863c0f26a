//! The comparison of two LANS-α models on one Brownian path.
#![allow(unreachable_pub)]

use eddyfem::flow::LansState;
use eddyfem::prelude::*;

/// The L2 distance of the velocities and the difference of the energies. The reference's mesh must
/// be the state's, or refine it.
pub fn gaps<const D: usize>(state: &LansState<D>, reference: &LansState<D>) -> Result<(f64, f64)> {
    let lifted = state
        .velocity()
        .interpolate_into(reference.velocity().space())?;
    Ok((
        lifted.plus_scaled(-1.0, reference.velocity())?.l2_norm()?,
        state.energy() - reference.energy(),
    ))
}
