//! Brownian paths, and the Q-Wiener processes `W = Σ √λⱼ eⱼ βⱼ(t)` that they drive.
//!
//! A [`Noise`] holds the modes `√λⱼ eⱼ`, and a [`BrownianPath`] one sample of the `βⱼ`. Neither
//! knows of a mesh or a model, so one path serves several meshes, step sizes and parameters.
//! A [`Process`] lets several terms of a flow share modes and motions, and [`Draws`] give a path random data.
//!
//! ```
//! use eddyfem::noise::{BrownianPath, Noise, QWiener};
//! use eddyfem::{mesh::SimplexMesh, space::Space};
//!
//! let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [8, 8])?;
//! let space = Space::vector(&mesh, 2)?;
//! let noise = QWiener::sine_modes(10).discretise(&space)?;
//! let paths = [BrownianPath::new(7, 0), BrownianPath::new(7, 1)];
//! let dw = noise.increments(&paths, 0, 1e-3)?;
//! assert_eq!((dw.rows(), dw.width()), (space.dof_count(), 2));
//! # Ok::<(), eddyfem::Error>(())
//! ```

mod brownian;
mod derived;
mod discrete;
mod draws;
mod karhunen_loeve;
mod normals;
mod normals_file;
mod ornstein_uhlenbeck;
mod process;
mod q_wiener;
mod separable;
mod waves;

pub use brownian::BrownianPath;
pub(crate) use brownian::SideStream;
pub use discrete::DiscreteNoise;
pub(crate) use discrete::motions;
pub use draws::Draws;
pub(crate) use ornstein_uhlenbeck::OrnsteinUhlenbeckStep;
pub(crate) use process::AnyProcess;
pub use process::Process;
pub use q_wiener::QWiener;

use crate::error::Result;
use crate::scalar::Vector;
use crate::space::{FieldValue, Space};

/// A truncated Q-Wiener process `W(t, x) = Σ √λⱼ eⱼ(x) βⱼ(t)`, with vector or scalar values.
pub trait Noise<const D: usize, V: FieldValue<D> = Vector<D>>: Send + Sync + 'static {
    /// How many independent Brownian motions `βⱼ` drive it.
    fn mode_count(&self) -> usize;

    /// `√λⱼ eⱼ(x)`, for `j` below [`mode_count`](Self::mode_count).
    fn mode(&self, j: usize, x: Vector<D>) -> V;

    /// The process with its modes interpolated into `space`, boundary nodes included.
    ///
    /// As provided, it stores every mode at every node.
    fn discretise(&self, space: &Space<D, V>) -> Result<DiscreteNoise> {
        DiscreteNoise::from_modes(space, self.mode_count(), &|j, x| self.mode(j, x))
    }
}
