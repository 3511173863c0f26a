use crate::scalar::Vector;
use std::marker::PhantomData;

/// A field of the model that a [`Term`](super::Term) reads, with values of type `V`.
///
/// Without a filter the three velocities are one.
#[derive(Clone, Debug)]
pub struct Input<V> {
    pub(super) source: Source,
    value: PhantomData<V>,
}

#[derive(Clone, Debug)]
pub(in crate::flow) enum Source {
    Velocity,
    Unfiltered,
    Carrier,
    Scalar(String),
    /// The noise of the term's process, which is always the second input.
    Process,
}

impl<V> Input<V> {
    pub(super) fn new(source: Source) -> Self {
        Self {
            source,
            value: PhantomData,
        }
    }
}

impl<const D: usize> Input<Vector<D>> {
    /// The velocity; in an α model, the filtered one `U`.
    pub fn velocity() -> Self {
        Self::new(Source::Velocity)
    }

    /// The unfiltered velocity `V`, whose rate of change the momentum equation gives.
    pub fn unfiltered() -> Self {
        Self::new(Source::Unfiltered)
    }

    /// The velocity that carries: `U`, or its deconvolution.
    pub fn carrier() -> Self {
        Self::new(Source::Carrier)
    }
}

impl Input<f64> {
    /// The [`Scalar`](crate::flow::Scalar) of this name.
    pub fn scalar(name: &str) -> Self {
        Self::new(Source::Scalar(name.to_owned()))
    }
}
