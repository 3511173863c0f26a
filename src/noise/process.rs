use super::{DiscreteNoise, Noise, QWiener};
use crate::error::{Result, require_positive};
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use crate::space::{FieldValue, ScalarSpace};
use std::marker::PhantomData;
use std::sync::Arc;

/// A random process that drives [noise terms](crate::flow::Term::ito): modes, with Brownian motions of their own.
///
/// Terms that are given one process, or clones of it, see the same noise. Processes that were made
/// apart are independent, even if their modes are equal.
///
/// A model deals each path's normals to its processes in the order of their first terms, with that of a builder's
/// `noise` before all. So two
/// models see the same noise on a path if they have the same modes in the same order.
#[derive(Clone)]
pub struct Process<const D: usize, V = Vector<D>> {
    pub(crate) any: Arc<AnyProcess<D>>,
    value: PhantomData<V>,
}

/// A process without the type of its values. Its address is its identity.
pub(crate) struct AnyProcess<const D: usize> {
    modes: Arc<Discretise<D>>,
    correlation_time: Option<f64>,
}

type Discretise<const D: usize> = dyn Fn(&ScalarSpace<D>) -> Result<DiscreteNoise> + Send + Sync;

impl<const D: usize> Process<D> {
    /// The Wiener process `W = Σ √λⱼ eⱼ βⱼ(t)` with vector values.
    pub fn vector(modes: impl Noise<D>) -> Self {
        Self::wiener(modes)
    }
}

impl<const D: usize> Process<D, f64> {
    /// The Wiener process with these scalar modes.
    pub fn scalar(modes: impl Noise<D, f64>) -> Self {
        Self::wiener(modes)
    }

    /// One Brownian motion `β`, the same everywhere.
    pub fn brownian() -> Self {
        Self::wiener(QWiener::scalar_brownian())
    }
}

impl<const D: usize, V: FieldValue<D>> Process<D, V> {
    /// A new process with these modes, whose noise is correlated in time: `η dt` takes the place of `dW`.
    ///
    /// `η = Σ √λⱼ eⱼ ηⱼ(t)`, where the `ηⱼ` are stationary from the start, with variance 1 and the
    /// correlation `exp(-|t - s| / τ)`. A term's closure gets the mean of `η` over the step, whose law is
    /// exact for any step. As `τ → 0`, the noise tends to `√(2τ) ∘ dW`.
    ///
    /// Itô and Stratonovich terms then mean the same. A step above `τ / 10` is refused for a term that is not
    /// linear in `η`, and for one that reads a field unless the scheme is the midpoint rule.
    pub fn ornstein_uhlenbeck(&self, correlation_time: f64) -> Self {
        Self::new(self.any.modes.clone(), Some(correlation_time))
    }

    fn wiener(modes: impl Noise<D, V>) -> Self {
        let discretise = move |nodes: &ScalarSpace<D>| modes.discretise(&nodes.with_value());
        Self::new(Arc::new(discretise), None)
    }

    fn new(modes: Arc<Discretise<D>>, correlation_time: Option<f64>) -> Self {
        let any = AnyProcess {
            modes,
            correlation_time,
        };
        Self {
            any: Arc::new(any),
            value: PhantomData,
        }
    }
}

impl<const D: usize> AnyProcess<D> {
    pub(crate) fn discretise(&self, nodes: &ScalarSpace<D>) -> Result<DiscreteNoise> {
        (self.modes)(nodes)
    }

    /// `τ`, unless it is a Wiener process.
    pub(crate) fn correlation_time(&self) -> Result<Option<f64>> {
        let checked = |time| require_positive("correlation time", time);
        self.correlation_time.map(checked).transpose()
    }
}

opaque_debug!([const D: usize, V] Process<D, V>);
