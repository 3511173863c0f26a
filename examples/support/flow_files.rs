//! The ParaView files of a deterministic flow.
#![allow(dead_code, unreachable_pub)] // Each user takes only a part.

use eddyfem::flow::FlowState;
use eddyfem::io::{Pvd, Vtu};
use eddyfem::prelude::*;
use std::path::PathBuf;

fn write<const D: usize>(
    state: &FlowState<D>,
    save: impl FnOnce(&Vtu<D>) -> Result<()>,
) -> Result<()> {
    let (u, p, q) = (
        state.velocity(),
        state.pressure()?,
        state.velocity().q_criterion()?,
    );
    save(
        &Vtu::new(u.space().mesh())
            .field("velocity", u)
            .field("pressure", &p)
            .field("Q", &q),
    )
}

/// Saves one flow, if there is a file for it.
pub fn save<const D: usize>(state: &FlowState<D>, file: Option<PathBuf>) -> Result<()> {
    file.map_or(Ok(()), |file| write(state, |frame| frame.save(file)))
}

/// A series with a frame at regular times, if there is a file for it.
pub struct Series {
    file: Option<Pvd>,
    interval: f64,
}

impl Series {
    pub fn new(file: Option<PathBuf>, interval: f64) -> Result<Self> {
        Ok(Self {
            file: file.map(Pvd::create).transpose()?,
            interval,
        })
    }

    /// Adds the flow if a frame is due.
    pub fn offer<const D: usize>(&mut self, state: &FlowState<D>) -> Result<()> {
        let frame = |time: f64| (time / self.interval + 1e-9).floor();
        match &mut self.file {
            Some(file)
                if file
                    .times()
                    .last()
                    .is_none_or(|&last| frame(last) < frame(state.time())) =>
            {
                write(state, |frame| file.add(state.time(), frame))
            }
            _ => Ok(()),
        }
    }
}
