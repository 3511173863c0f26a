//! The report of a flow's averages over planes.

use super::fields::{Fields, Quantity, Table};
use super::index_of;
use super::moments::Moments;
use crate::error::{Error, Result};
use crate::scalar::{Tensor, Vector};

/// A flow's averages `⟨·⟩` over each of some [`Planes`](super::Planes): at one time, or over time too.
///
/// Each list has an entry for each plane. A prime is the departure from that same average: `u′ = u - ⟨u⟩`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile<const D: usize> {
    /// Where the planes cross their axis.
    pub positions: Vec<f64>,
    /// `⟨u⟩`; in an α model, of the filtered velocity `U`.
    pub velocity: Vec<Vector<D>>,
    /// `⟨V⟩` in an α model; otherwise `⟨u⟩`.
    pub unfiltered_velocity: Vec<Vector<D>>,
    /// `⟨uᵢ′ uⱼ′⟩`, with no sign or density; in an α model, of `U`. No modelled stress is in it.
    pub reynolds_stress: Vec<Tensor<D>>,
    /// `⟨p⟩`, of the physical pressure over `ρ`.
    pub pressure: Vec<f64>,
    /// `⟨p′²⟩`.
    pub pressure_variance: Vec<f64>,
    scalar_names: Vec<String>,
    scalars: Vec<ScalarProfile<D>>,
}

/// The part of a [`Profile`] that belongs to one scalar `T`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScalarProfile<const D: usize> {
    /// `⟨T⟩`.
    pub mean: Vec<f64>,
    /// `⟨T′²⟩`.
    pub variance: Vec<f64>,
    /// `⟨u′ T′⟩`; in an α model, with `U`.
    pub turbulent_flux: Vec<Vector<D>>,
}

impl<const D: usize> Profile<D> {
    pub(super) fn new(positions: &[f64], fields: &Fields<D>, table: &Table) -> Result<Self> {
        if !table.values().all(Moments::is_finite) {
            return Err(Error::non_finite("an average over a plane"));
        }
        let planes = || 0..positions.len();
        let mean_vectors = |quantity| {
            let moments = &table[&quantity];
            let vector = |plane| Vector::from_fn(|i| moments.mean(plane, i));
            planes().map(vector).collect()
        };
        let velocity = &table[&Quantity::Velocity];
        let stress = |plane| Tensor::from_fn(|i, j| velocity.covariance(plane, [i, j]));
        let pressure = &table[&Quantity::Pressure];

        let mut scalars = Vec::new();
        for index in 0..fields.scalars.len() {
            let scalar = &table[&Quantity::Scalar(index)];
            let variance = |plane| scalar.covariance(plane, [0, 0]);
            let flux = |plane| Vector::from_fn(|i| scalar.covariance(plane, [0, 1 + i]));
            scalars.push(ScalarProfile {
                mean: planes().map(|plane| scalar.mean(plane, 0)).collect(),
                variance: planes().map(variance).collect(),
                turbulent_flux: planes().map(flux).collect(),
            });
        }
        Ok(Self {
            positions: positions.to_vec(),
            velocity: mean_vectors(Quantity::Velocity),
            unfiltered_velocity: mean_vectors(fields.unfiltered_quantity()),
            reynolds_stress: planes().map(stress).collect(),
            pressure: pressure.means.clone(),
            pressure_variance: pressure.covariances.clone(),
            scalar_names: fields.scalar_names.clone(),
            scalars,
        })
    }

    /// The profiles of the scalar of this name. An unknown name is an error that lists those there are.
    pub fn scalar(&self, name: &str) -> Result<&ScalarProfile<D>> {
        Ok(&self.scalars[index_of("scalar", &self.scalar_names, name)?])
    }
}
