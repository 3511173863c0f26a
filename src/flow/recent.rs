//! The last few results of something costly, such as factorisations.

use crate::error::Result;
use crate::space::{FieldValue, Space};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// From this many unknowns on, fewer factors are kept.
const LARGE: usize = 300_000;

pub(super) struct Recent<K, V> {
    capacity: usize,
    /// The most recently used last.
    kept: Mutex<Vec<(K, Arc<V>)>>,
}

impl<K: PartialEq, V> Recent<K, V> {
    /// Room for the problems of a run in this space. All ranks have the same, so that they find and make alike.
    pub(super) fn new<const D: usize, U: FieldValue<D>>(space: &Space<D, U>) -> Self {
        let unknowns = space.total_dof_count() / space.mesh().team().count();
        Self {
            capacity: if unknowns > LARGE { 3 } else { 5 },
            kept: Mutex::default(),
        }
    }

    /// Makes room for the factors of a few more viscosities.
    pub(super) fn widen(&mut self) {
        self.capacity *= 2;
    }

    fn lock(&self) -> MutexGuard<'_, Vec<(K, Arc<V>)>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn find(&self, key: &K) -> Option<Arc<V>> {
        let mut kept = self.lock();
        let index = kept.iter().position(|entry| entry.0 == *key)?;
        let value = kept[index].1.clone();
        kept[index..].rotate_left(1);
        Some(value)
    }

    pub(super) fn get_or_make(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        if let Some(value) = self.find(&key) {
            return Ok(value);
        }
        {
            // The oldest goes first, so that the new one has its memory.
            let mut kept = self.lock();
            let surplus = (kept.len() + 1).saturating_sub(self.capacity);
            kept.drain(..surplus);
        }
        // The lock is free meanwhile: a thread that waits inside rayon may take up another path.
        let value = Arc::new(make()?);
        self.lock().push((key, value.clone()));
        Ok(value)
    }
}
