//! Runs with thin walls that version 0.1.0 stored, and the figures that it gave for them.

use crate::thin_wall_case::{baffled_cube, closed_channel};
use crate::{assert_within, data};
use eddyfem::prelude::*;

#[test]
fn a_stored_flow_with_a_thin_wall_opens_whole() -> Result<()> {
    let mut run = closed_channel()?.resume(data("thin_wall_v1.checkpoint"))?;
    let state = run.state()?;
    let pressure = state.pressure()?;
    assert_eq!((run.steps(), run.time()), (3, 1.5));
    assert_within(1e-13, state.energy(), 0.10982832161816507);
    assert_within(1e-13, pressure.value_at([0.45, 0.3])?, 1.265848856131366);
    assert_within(1e-13, pressure.value_at([0.55, 0.3])?, 0.8003712416878902);
    run.run_until(10.0, |_| Ok(Progress::Continue))
}

#[test]
fn a_stored_path_with_a_thin_wall_opens_whole() -> Result<()> {
    let file = data("thin_wall_lans_v1.checkpoint");
    let mut run = baffled_cube()?.resume(file, &[BrownianPath::new(4, 0)])?;
    let state = run.state(0)?;
    let probe = [0.55, 0.2, 0.4];
    assert_eq!(run.steps(), 3);
    assert_within(1e-13, state.energy(), 1.9953214924438042e-5);
    let pressure = state.pressure().value_at(probe)?;
    assert_within(1e-13, pressure, -0.023847999246825277);
    let integrated = state.integrated_pressure().value_at(probe)?;
    assert_within(1e-13, integrated, 0.008633961745027698);
    state.stochastic_pressure()?;
    run.step()
}
