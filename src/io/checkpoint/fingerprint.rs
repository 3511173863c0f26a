use crate::mesh::SimplexMesh;
use crate::space::{FieldValue, Space};

/// A 64-bit hash of whatever a saved state depends on: a mesh, a space, the settings of a model.
///
/// The same calls give the same fingerprint on every machine and in every release. It tells
/// mistakes apart, and is no defence against forgery.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[must_use]
pub struct Fingerprint(pub(super) u64);

impl Fingerprint {
    /// The fingerprint of nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds numbers, to the last bit. The two zeros count as equal, and so do all NaNs.
    pub fn numbers(self, numbers: &[f64]) -> Self {
        self.reals(numbers.iter().copied())
    }

    /// Adds integers.
    pub fn integers(self, integers: &[u64]) -> Self {
        self.list(2, integers.iter().copied())
    }

    /// Adds text.
    pub fn text(self, text: &str) -> Self {
        self.list(3, text.bytes().map(u64::from))
    }

    /// Adds the vertices, cells and curves of a mesh, but not its groups.
    pub fn mesh<const D: usize>(self, mesh: &SimplexMesh<D>) -> Self {
        let cells = 0..mesh.cell_count();
        let curved = cells.clone().filter(|&cell| mesh.is_curved(cell));
        self.indices([D].iter())
            .reals(mesh.vertices().iter().flat_map(|vertex| vertex.0))
            .indices(cells.flat_map(|cell| mesh.cell(cell)))
            .reals(
                curved
                    .flat_map(|cell| mesh.cell_edges(cell))
                    .flat_map(|&edge| mesh.edge_midpoint(edge).0),
            )
    }

    /// Adds the mesh, the element, the number of components and the numbering of a space.
    pub fn space<const D: usize, V: FieldValue<D>>(self, space: &Space<D, V>) -> Self {
        self.mesh(space.mesh())
            .indices([V::COMPONENTS, space.degree()].iter())
            .reals(space.element().nodes().iter().flat_map(|node| node.0))
            .indices((0..space.mesh().cell_count()).flat_map(|cell| space.cell_nodes(cell)))
    }

    /// Adds all that another fingerprint covers.
    pub(crate) fn and(self, other: Self) -> Self {
        self.integers(&[other.0])
    }

    fn reals(self, numbers: impl Iterator<Item = f64>) -> Self {
        self.list(
            1,
            numbers.map(|number| {
                if number.is_nan() {
                    u64::MAX
                } else {
                    (number + 0.0).to_bits()
                }
            }),
        )
    }

    fn indices<'a>(self, indices: impl Iterator<Item = &'a usize>) -> Self {
        self.list(2, indices.map(|&index| index as u64))
    }

    /// The tag and the count keep lists apart that hold the same words in other groupings.
    fn list(self, tag: u64, words: impl Iterator<Item = u64>) -> Self {
        let (hash, count) = words.fold((self.mix(tag), 0), |(hash, count), word| {
            (hash.mix(word), count + 1)
        });
        hash.mix(count)
    }

    /// One round of SplitMix64. Stored checkpoints depend on it, so it must never change.
    fn mix(self, word: u64) -> Self {
        let z = (self.0 ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(z ^ (z >> 31))
    }
}
