//! Flows that start from rest, so that their data are compatible, and that are smooth in time.

use crate::unit_box;
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;

pub(crate) type Case = NavierStokesBuilder<2>;

/// A builder whose warnings are errors, but for that of a mesh as coarse as these.
pub(crate) fn stirred<const D: usize>(spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
    NavierStokes::builder(spaces)
        .viscosity(0.05)
        .forcing(|t, x| {
            let force = |i| (3.0 * x[(i + 1) % D] + i as f64).sin() * (1.0 + x[1]);
            Vector::<D>::from_fn(force) * (3.0 * t).sin()
        })
        .on_warning(|warning| match warning.kind {
            WarningKind::GridNoise => Ok(()),
            _ => Err(warning.into()),
        })
}

pub(crate) fn square() -> Case {
    stirred(&unit_box(4, 2))
}

pub(crate) fn closed() -> Case {
    square().no_slip(Boundary::All)
}

pub(crate) fn periodic_channel() -> Case {
    square()
        .periodic("left", "right")
        .no_slip(["bottom", "top"])
}

pub(crate) fn open_channel(spaces: &FlowSpaces<2>) -> Case {
    stirred(spaces)
        .velocity("left", |t, x| [8.0 * t * t * x[1] * (1.0 - x[1]), 0.0])
        .no_slip(["bottom", "top"])
        .outflow("right")
}

/// A buoyant scalar `T` about the given level.
pub(crate) fn temperature(level: f64) -> Scalar<2> {
    Scalar::new("T")
        .diffusivity(0.1)
        .value("left", move |t, _| level + 4.0 * t * t)
        .initial(move |_| level)
        .buoyancy([0.0, 2.0], 0.0)
}
