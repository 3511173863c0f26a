//! Noises that are made from others, or from fields.

use super::{DiscreteNoise, Noise};
use crate::error::Result;
use crate::scalar::{Real, Vector};
use crate::space::{Field, FieldValue, Space};

pub(super) struct Weighted<N, F> {
    pub(super) noise: N,
    pub(super) weight: F,
}

impl<const D: usize, V, N, F> Noise<D, V> for Weighted<N, F>
where
    V: FieldValue<D>,
    N: Noise<D, V>,
    F: Fn(Vector<D>) -> f64 + Send + Sync + 'static,
{
    fn mode_count(&self) -> usize {
        self.noise.mode_count()
    }

    fn mode(&self, j: usize, x: Vector<D>) -> V {
        self.noise.mode(j, x) * V::Scalar::of((self.weight)(x))
    }

    fn discretise(&self, space: &Space<D, V>) -> Result<DiscreteNoise> {
        self.noise.discretise(space)?.weighted(space, &self.weight)
    }
}

/// The modes of the first, and then those of the second.
pub(super) struct Sum<A, B>(pub(super) A, pub(super) B);

impl<const D: usize, V: FieldValue<D>, A: Noise<D, V>, B: Noise<D, V>> Noise<D, V> for Sum<A, B> {
    fn mode_count(&self) -> usize {
        self.0.mode_count().saturating_add(self.1.mode_count())
    }

    fn mode(&self, j: usize, x: Vector<D>) -> V {
        match j.checked_sub(self.0.mode_count()) {
            None => self.0.mode(j, x),
            Some(j) => self.1.mode(j, x),
        }
    }

    fn discretise(&self, space: &Space<D, V>) -> Result<DiscreteNoise> {
        Ok(self.0.discretise(space)?.plus(self.1.discretise(space)?))
    }
}

pub(super) struct FieldModes<const D: usize, V: FieldValue<D>>(pub(super) Vec<Field<D, V>>);

impl<const D: usize, V: FieldValue<D>> Noise<D, V> for FieldModes<D, V> {
    fn mode_count(&self) -> usize {
        self.0.len()
    }

    fn mode(&self, j: usize, x: Vector<D>) -> V {
        // `value_at` would wait for the other ranks, which ask for other points.
        let point = self.0[j].space().mesh().locate(x);
        point.map_or_else(V::default, |point| self.0[j].value_in(point))
    }

    fn discretise(&self, space: &Space<D, V>) -> Result<DiscreteNoise> {
        DiscreteNoise::from_fields(space, &self.0)
    }
}
