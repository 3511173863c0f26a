//! Energy spectra on a box: samples on a lattice, their Fourier transform, and sums over shells.

mod builder;
mod lattice;
mod sides;
mod transform;

pub use builder::SpectraBuilder;

use super::Probes;
use crate::error::{Error, Result};
use crate::flow::FlowState;
use crate::opaque::opaque_debug;
use crate::space::{Field, FieldValue};
use lattice::{Axis, Component, indices};
use sides::BoxSides;
use std::sync::Arc;
use transform::Transform;

/// A mode that lies on the border of two shells goes to the outer one, whatever the rounding.
const BORDER_SLACK: f64 = 1e-9;

/// Takes spectra of fields on a box whose opposite sides are periodic, or are slip walls that act as mirrors.
///
/// The box may have any origin, shape and mesh. Its sample points are located once. A clone shares them.
///
/// ```
/// use eddyfem::{flow::turbulence::Spectra, prelude::*};
/// use std::f64::consts::PI;
/// // A quarter of the periodic box of the Taylor-Green vortex.
/// let space = Space::vector(&SimplexMesh::rectangle([0.0; 2], [PI; 2], [8, 8])?, 2)?;
/// let spectra = Spectra::builder(&space).mirror(0).mirror(1).build()?;
/// let u = space.interpolate(|x| [x[0].sin() * x[1].cos(), -x[0].cos() * x[1].sin()])?;
/// // `|k| = √2` lies in shell 1.
/// assert!((spectra.of(&u)?.energies[1] - 0.25).abs() < 1e-3);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Spectra<const D: usize> {
    axes: [Axis; D],
    sides: Arc<BoxSides<D>>,
    probes: Probes<D>,
    transform: Transform<D>,
    shell_width: f64,
    shell_count: usize,
}

/// How the mean of `|u|² / 2` is spread over wave numbers, for `u(x) = Σ û(k) exp(i k·x)`.
///
/// Shell `n` holds the modes with `(n - ½) Δk ≤ |k| < (n + ½) Δk`. Wave numbers are in radians per unit of length.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// `n Δk`, from zero.
    pub wave_numbers: Vec<f64>,
    /// `Σ |û(k)|² / 2` over each shell. The mean of the field is in the first.
    pub energies: Vec<f64>,
    /// `Δk`.
    pub shell_width: f64,
    /// `π` over the spacing of the nodes, or of the samples if that is wider, along the coarsest axis.
    ///
    /// The shells beyond it hold the kinks between cells, or lack modes. They count in the sum, but say
    /// nothing of the flow. On a graded mesh the spacing is the mean one, and the bubbles of MINI do not count.
    pub resolved_wave_number: f64,
}

impl Spectrum {
    /// The sum of the energies: the mean of `|u|² / 2` over the samples.
    pub fn total(&self) -> f64 {
        self.energies.iter().sum()
    }

    /// `E(k)`: each shell's energy over `Δk`, so that `∫ E dk` is the total. It compares between boxes.
    pub fn densities(&self) -> Vec<f64> {
        let density = |energy| energy / self.shell_width;
        self.energies.iter().map(density).collect()
    }
}

impl<const D: usize> Spectra<D> {
    /// The spectrum of a flow's [energy](FlowState::energy) over its volume.
    ///
    /// Under a filter that is `Σ Re(V̂·Û*) / 2`, in which a shell beyond the resolved ones may be negative.
    /// For `U` or `V` alone, use [`of`](Self::of).
    ///
    /// The model must have slip walls across each mirrored axis and be periodic along the others, or else it
    /// is [`Error::InvalidParameter`]. A flow on another mesh is [`Error::SpaceMismatch`].
    #[inline(never)]
    pub fn of_flow(&self, state: &FlowState<D>) -> Result<Spectrum> {
        let equations = state.equations();
        let filtered = self.sample(state.velocity())?;
        self.sides
            .require_conditions(&self.axes, &equations.boundaries)?;
        if equations.layout.velocity() == 0 {
            return self.sum_shells(&filtered, None);
        }
        let unfiltered = self.sample(state.unfiltered_velocity())?;
        self.sum_shells(&filtered, Some(&unfiltered))
    }

    /// The spectrum of any vector or scalar field on the mesh.
    ///
    /// In a mirror the normal component of a vector is odd. The other components, and scalars, are even.
    ///
    /// A field whose continuation has a jump or a kink at the sides of the box, far beyond any that it has
    /// inside, is [`Error::InvalidParameter`]. That refuses what is not periodic, what meets a no-slip wall, and in
    /// a mirror the vorticity. It may miss them in a field that is rough from cell to cell. A field on another
    /// mesh is [`Error::SpaceMismatch`].
    #[inline(never)]
    pub fn of<V: FieldValue<D, Scalar = f64>>(&self, field: &Field<D, V>) -> Result<Spectrum> {
        let components = self.sample(field)?;
        for axis in 0..D {
            sides::require_smooth(&self.axes, axis, &components)?;
        }
        self.sum_shells(&components, None)
    }

    fn sample<V: FieldValue<D, Scalar = f64>>(
        &self,
        field: &Field<D, V>,
    ) -> Result<Vec<Component<D>>> {
        let values = self.probes.values(field)?;
        let is_vector = V::COMPONENTS > 1;
        let component = |c: usize| Component {
            samples: values.iter().map(|value| value.component(c)).collect(),
            parities: std::array::from_fn(|axis| self.axes[axis].parity(is_vector && axis == c)),
        };
        Ok((0..V::COMPONENTS).map(component).collect())
    }

    /// `Σ Re(â·b̂*) / 2` over each shell, where `b` is `a` if there is no `partner`.
    #[inline(never)]
    fn sum_shells(
        &self,
        field: &[Component<D>],
        partner: Option<&[Component<D>]>,
    ) -> Result<Spectrum> {
        let mut energies = vec![0.0; self.shell_count];
        for (c, component) in field.iter().enumerate() {
            let own = self.transform.apply(component);
            let other = partner.map(|partner| self.transform.apply(&partner[c]));
            let other = other.as_ref().unwrap_or(&own);
            let modes: [_; D] = std::array::from_fn(|i| self.axes[i].modes(component.parities[i]));
            for (slot, index) in indices(&self.axes).enumerate() {
                let mut square = 0.0;
                let mut copies = 1.0;
                for axis in 0..D {
                    let mode = modes[axis][index[axis]];
                    square += mode.wave_number * mode.wave_number;
                    copies *= mode.copies;
                }
                let shell = (square.sqrt() / self.shell_width + 0.5 + BORDER_SLACK) as usize;
                energies[shell] += 0.5 * copies * (own[slot] * other[slot].conj()).re;
            }
        }
        if !energies.iter().sum::<f64>().is_finite() {
            return Err(Error::non_finite("the energy of a spectrum"));
        }
        let wave_number = |shell| shell as f64 * self.shell_width;
        let resolved = self.axes.iter().map(Axis::resolved_wave_number);
        Ok(Spectrum {
            wave_numbers: (0..self.shell_count).map(wave_number).collect(),
            energies,
            shell_width: self.shell_width,
            resolved_wave_number: resolved.fold(f64::INFINITY, f64::min),
        })
    }
}

opaque_debug!([const D: usize] Spectra<D>);
