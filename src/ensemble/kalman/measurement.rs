use crate::error::{Error, Result, require_positive};
use crate::flow::FlowState;
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use std::sync::Arc;

/// A measured number: what a flow predicts for it, plus a normal error that is independent of all others.
#[derive(Clone)]
#[must_use]
pub struct Measurement<const D: usize> {
    pub(super) predict: Arc<Predict<D>>,
    pub(super) value: f64,
    pub(super) deviation: f64,
    pub(super) position: Option<Vector<D>>,
}

type Predict<const D: usize> = dyn Fn(&FlowState<D>) -> Result<f64> + Send + Sync;

impl<const D: usize> Measurement<D> {
    /// The `value` of anything that `predict` reads off a flow, with an error of this standard deviation.
    ///
    /// It has no place, and so is not localised, unless it is given one by [`at`](Self::at).
    pub fn new(
        predict: impl Fn(&FlowState<D>) -> Result<f64> + Send + Sync + 'static,
        value: f64,
        deviation: f64,
    ) -> Self {
        Self {
            predict: Arc::new(predict),
            value,
            deviation,
            position: None,
        }
    }

    /// All components of the velocity at a probe; in an α model, of the filtered one.
    pub fn velocity(
        x: impl Into<Vector<D>>,
        value: impl Into<Vector<D>>,
        deviation: f64,
    ) -> [Self; D] {
        let x: Vector<D> = x.into();
        let value: Vector<D> = value.into();
        std::array::from_fn(|c| {
            let predict = move |state: &FlowState<D>| Ok(state.velocity().value_at(x)?[c]);
            Self::new(predict, value[c], deviation).at(x)
        })
    }

    /// The [`Scalar`](crate::flow::Scalar) of this name at a probe.
    pub fn scalar(name: &str, x: impl Into<Vector<D>>, value: f64, deviation: f64) -> Self {
        let name = name.to_owned();
        let x: Vector<D> = x.into();
        Self::new(
            move |state| state.scalar(&name)?.value_at(x),
            value,
            deviation,
        )
        .at(x)
    }

    /// The place from which localisation measures distances.
    pub fn at(mut self, x: impl Into<Vector<D>>) -> Self {
        self.position = Some(x.into());
        self
    }

    pub(super) fn check(&self) -> Result<()> {
        require_positive("deviation of a measurement", self.deviation)?;
        require_positive("variance of a measurement", self.deviation * self.deviation)?;
        if self.value.is_finite() && self.position.is_none_or(|x| x.is_finite()) {
            Ok(())
        } else {
            Err(Error::non_finite("the value or the place of a measurement"))
        }
    }
}

opaque_debug!([const D: usize] Measurement<D>);
