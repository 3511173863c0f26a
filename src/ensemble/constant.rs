//! Entries that have not varied: true constants, or events that have not happened yet.

use super::moments::Moments;
use super::words::{Reader, Writer};
use std::ops::Range;

/// The paths after which an entry counts as constant: at least, and at most. So many find an event
/// of probability 0.3%, and of 0.01%, nineteen times in twenty.
const LEAST_PATHS_TO_SETTLE: f64 = 1024.0;
pub(super) const MOST_PATHS_TO_SETTLE: f64 = 32768.0;
/// After `n` paths without an event, its probability may still be this over `n`.
pub(super) const UNSEEN_EVENTS: f64 = 3.0;

/// What is known of the entries of a sample, apart from their values.
#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    /// How many of the first belong to `t = 0`, in a series that goes on from there.
    pub(super) initial: usize,
    /// The entries of each field.
    pub(super) fields: Vec<Range<usize>>,
}

impl Layout {
    /// Marks the entries that have not varied, and have reason not to: the initial state, and the
    /// nodes that a boundary condition holds in a field that varies elsewhere.
    pub(super) fn held(&self, entries: &[Moments]) -> Vec<bool> {
        let mut is_held: Vec<bool> = (0..entries.len()).map(|i| i < self.initial).collect();
        let is_continuous = |entry: &Moments| entry.has_varied() && !entry.fits_an_indicator();
        for field in &self.fields {
            let nodes = entries.get(field.clone()).unwrap_or_default();
            if nodes.iter().any(is_continuous) {
                is_held[field.clone()].fill(true);
            }
        }
        for (is_held, entry) in is_held.iter_mut().zip(entries) {
            *is_held &= !entry.has_varied();
        }
        is_held
    }

    /// For each entry that is constant for no known reason, the jump that an unseen event would bring.
    ///
    /// An entry at 0 or 1 is taken for an indicator. Any other gives no hint of a size, and gets zero.
    pub(super) fn unseen_jumps(&self, entries: &[Moments]) -> Vec<Option<f64>> {
        let jump = |(entry, is_held): (&Moments, bool)| {
            let is_in_doubt = !is_held && !entry.has_varied();
            is_in_doubt.then(|| f64::from(entry.fits_an_indicator()))
        };
        entries.iter().zip(self.held(entries)).map(jump).collect()
    }

    pub(super) fn write(&self, writer: &mut Writer) {
        writer.word(self.initial as u64);
        writer.list(self.fields.iter().map(|field| field.start as u64));
        writer.list(self.fields.iter().map(|field| field.end as u64));
    }

    pub(super) fn read(reader: &mut Reader) -> Option<Self> {
        let initial = reader.word()? as usize;
        let starts = reader.list()?;
        let ends = reader.list()?;
        let field = |(&start, &end): (&u64, &u64)| start as usize..end as usize;
        let fields = starts.iter().zip(ends).map(field).collect();
        Some(Self { initial, fields })
    }
}

/// The paths after which unseen events of this size would leave a standard error within `target`.
pub(super) fn paths_to_settle(jump: f64, target: f64) -> f64 {
    (UNSEEN_EVENTS.sqrt() * jump / target).clamp(LEAST_PATHS_TO_SETTLE, MOST_PATHS_TO_SETTLE)
}
