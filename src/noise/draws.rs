use super::Noise;
use super::normals::Stream;
use crate::error::Result;
use crate::linalg::Block;
use crate::space::{Field, FieldValue, Space};

/// The random numbers of one path, for its data: see [`BrownianPath::draws`](super::BrownianPath::draws).
///
/// They depend on the seed, the path's index and the order of the calls, and on nothing else.
///
/// ```
/// use eddyfem::prelude::*;
/// let path = BrownianPath::new(7, 3);
/// let viscosity = 0.01 * (0.2 * path.draws().normal()).exp();
/// // A study on longer steps sees the same data.
/// assert_eq!(viscosity, 0.01 * (0.2 * path.coarsened(4)?.draws().normal()).exp());
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Draws {
    index: u64,
    stream: Stream,
}

impl Draws {
    pub(super) fn new(index: u64, stream: Stream) -> Self {
        Self { index, stream }
    }

    /// The index of the path.
    pub fn index(&self) -> u64 {
        self.index
    }

    /// The next standard normal.
    pub fn normal(&mut self) -> f64 {
        self.stream.normal_pair()[0]
    }

    /// The next number that is uniform between `low` and `high`.
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        let share = 0.5 * (1.0 + self.stream.symmetric_uniform());
        low + share * (high - low)
    }

    /// The Gaussian field `Σ ξⱼ √λⱼ eⱼ` in a space, with the next normals as the `ξⱼ`.
    pub fn field<const D: usize, V: FieldValue<D, Scalar = f64>>(
        &mut self,
        modes: &impl Noise<D, V>,
        space: &Space<D, V>,
    ) -> Result<Field<D, V>> {
        let modes = space.mesh().team().agree(modes.discretise(space))?;
        let normals = Block::from_fn(modes.mode_count(), 1, |_, _| self.normal());
        Field::new(space, modes.combined(&normals))
    }
}

impl std::fmt::Debug for Draws {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Draws(path {})", self.index)
    }
}
