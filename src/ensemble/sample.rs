//! What one path gives a study, as plain numbers.

use super::Quantity;
use super::quantity::{entries, shape_hash};
use crate::error::{Error, Result, require_size};

#[derive(Clone, Debug)]
pub(super) struct Sample {
    pub(super) entries: Vec<f64>,
    /// Tells `(Some(x), None)` from `(None, Some(x))`, whose entries must not be averaged.
    pub(super) shape: u64,
}

impl Sample {
    pub(super) fn of(quantity: &impl Quantity) -> Self {
        Self {
            entries: entries(quantity),
            shape: shape_hash(quantity),
        }
    }

    pub(super) fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_finite())
    }

    /// Fails unless it has this shape and so many entries.
    pub(super) fn require_like(&self, shape: u64, size: usize) -> Result<()> {
        require_size(
            "the size of the observed quantity (for a time that some paths never reach, return `time.unwrap_or(end)` and an indicator)",
            size,
            self.entries.len(),
        )?;
        require_same_shape(shape, self.shape)
    }
}

pub(super) fn require_same_shape(expected: u64, found: u64) -> Result<()> {
    if expected == found {
        return Ok(());
    }
    Err(Error::parameter(
        "observation",
        "the size of the observed quantity varies: a `Vec` must keep its length, and an `Option` be always `Some` or always `None`; for a time that some paths never reach, return `time.unwrap_or(end)` and the indicator `f64::from(time.is_some())`",
    ))
}
