//! What a turbulence study reads off a flow. The manual's page is `docs/turbulence.md`.
//!
//! | To get | See |
//! |---|---|
//! | energy spectra on a periodic or mirrored box | [`Spectra`] |
//! | running means, Reynolds stresses and turbulent fluxes | [`TimeAverages`] |
//! | profiles of averages over planes, or in 2D over lines | [`Planes`] |
//! | values at fixed points | [`Probes`] |
//! | the dissipation | [`FlowState::dissipation`](super::FlowState::dissipation) |
//! | the wall shear stress and the friction velocity | [`FlowState::wall_shear`](super::FlowState::wall_shear) |

mod averages;
mod fields;
mod moments;
mod planes;
mod probes;
mod profile;
mod spectra;

pub use super::results::{Dissipation, WallShear};
pub use averages::TimeAverages;
pub use planes::Planes;
pub use probes::Probes;
pub use profile::{Profile, ScalarProfile};
pub use spectra::{Spectra, SpectraBuilder, Spectrum};

use crate::error::{Error, Result};
use crate::mesh::SimplexMesh;

fn require_axis<const D: usize>(axis: usize) -> Result<()> {
    if axis < D {
        return Ok(());
    }
    let problem = format!("got {axis}; give 0 for x, up to {}", D - 1);
    Err(Error::parameter("axis", problem))
}

/// Fails unless a field's mesh is the one on which its points were located.
fn require_mesh<const D: usize>(own: &SimplexMesh<D>, of_field: &SimplexMesh<D>) -> Result<()> {
    if own.same_cells(of_field) {
        return Ok(());
    }
    Err(Error::SpaceMismatch { what: "the field" })
}

/// The place of `name` among the names of some scalars or numbers.
fn index_of(what: &'static str, names: &[String], name: &str) -> Result<usize> {
    names.iter().position(|own| own == name).ok_or_else(|| {
        let problem = format!("none called {name:?} was averaged; use one of {names:?}");
        Error::parameter(what, problem)
    })
}
