//! How far along its Brownian paths a run is.
//!
//! A path has a row of normals for each step of the model. A run that stops inside a step has used
//! only a part of that row's increment, and a Brownian bridge gives it that part.

use crate::error::{Error, Result};

/// A place this near the end of a row is at it, as a time this near the end of a step is.
const SLACK: f64 = 1e-6;

/// A row of normals, and the share of it that has been used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Place {
    pub(super) row: u64,
    pub(super) share: f64,
}

impl Place {
    pub(super) fn start_of(row: u64) -> Self {
        Self { row, share: 0.0 }
    }

    /// The place after up to one more row.
    pub(super) fn after(self, rows: f64) -> Self {
        let rest = self.share + rows - 1.0;
        if rest < -SLACK {
            return Self {
                row: self.row,
                share: self.share + rows,
            };
        }
        Self {
            row: self.row + 1,
            share: if rest > SLACK { rest } else { 0.0 },
        }
    }

    pub(super) fn to_numbers(self) -> [f64; 2] {
        [self.row as f64, self.share]
    }

    pub(super) fn from_numbers(numbers: &[f64]) -> Result<Self> {
        match *numbers {
            [row, share] if (0.0..1e15).contains(&row) && (0.0..1.0).contains(&share) => Ok(Self {
                row: row as u64,
                share,
            }),
            _ => Err(Error::parameter(
                "place on the Brownian paths",
                format!("got {numbers:?}; give a row and a share of it"),
            )),
        }
    }
}
