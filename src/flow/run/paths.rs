//! The Brownian paths of a run, and how far they have been read.

use super::place::Place;
use crate::error::Result;
use crate::flow::stochastic::{Forcing, ModelNoise};
use crate::linalg::Block;
use crate::noise::{BrownianPath, SideStream, motions};

#[derive(Clone)]
pub(super) struct Paths {
    pub(super) paths: Vec<BrownianPath>,
    /// How far the paths that have bridges have been read.
    pub(super) place: Place,
    /// `Σ k p` over the steps so far, for the pressure that is solved for.
    pub(super) integrated_pressure: Block,
    /// The present values of the Ornstein-Uhlenbeck processes, if there are any.
    pub(super) memory: Option<Block>,
}

/// The part of the paths that a step reads.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) from: Place,
    pub(super) to: Place,
}

impl Span {
    pub(super) fn row(row: u64) -> Self {
        Self {
            from: Place::start_of(row),
            to: Place::start_of(row + 1),
        }
    }
}

impl Paths {
    /// The span of the next `rows` steps of the model, up to one.
    pub(super) fn next(&self, rows: f64) -> Span {
        Span {
            from: self.place,
            to: self.place.after(rows),
        }
    }

    /// The share of a step of the model that is left of the present row.
    pub(super) fn rest_of_row(&self) -> f64 {
        let has_bridges = self.paths.iter().all(BrownianPath::has_bridges);
        if has_bridges {
            1.0 - self.place.share
        } else {
            1.0
        }
    }

    /// What the processes give the noise terms in a step, and their memory after it.
    pub(super) fn forcings<const D: usize>(
        &self,
        noise: &ModelNoise<D>,
        (row, span): (u64, Span),
        step: f64,
        row_length: f64,
    ) -> Result<(Vec<Forcing>, Option<Block>)> {
        let processes = &noise.processes;
        let motions = self.motions(processes.mode_count(), (row, span), step, row_length)?;
        let within = SideStream::WithinStep(span.from.row, span.from.share);
        let mut memory = self.memory.clone();
        let moved = memory
            .as_mut()
            .map(|values| (values, processes.side_normals(&self.paths, within)));
        Ok((processes.forcings(step, &motions, moved)?, memory))
    }

    /// The `Δβⱼ` for step number `row` of a run, which is `step` long, where a whole row is `row_length` long.
    ///
    /// A path without bridges gives the row of that number, whatever the span.
    fn motions(
        &self,
        count: usize,
        (row, span): (u64, Span),
        step: f64,
        row_length: f64,
    ) -> Result<Block> {
        let Span { from, to } = span;
        if [from, to] == [row, row + 1].map(Place::start_of) {
            return motions(count, &self.paths, row, step);
        }
        let mut parts = Vec::with_capacity(self.paths.len());
        let mut length = step;
        for path in &self.paths {
            if path.has_bridges() {
                let (part, rows) = path.between((from.row, from.share), (to.row, to.share))?;
                // The bridge rounds its ends, and the increments sum exactly only with its own length.
                length = rows * row_length;
                parts.push(part);
            } else {
                parts.push(path.between((row, 0.0), (row + 1, 0.0))?.0);
            }
        }
        motions(count, &parts, 0, length)
    }
}
