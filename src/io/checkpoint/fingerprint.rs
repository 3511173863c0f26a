use crate::mesh::{Side, SimplexMesh};
use crate::ranks::Team;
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

    /// Adds things that ranks hold between them, in no order, so that it is the same in any parts.
    pub(crate) fn unordered(self, team: &Team, things: impl Iterator<Item = Self>) -> Self {
        let own = things.fold(0, |sum: u64, thing| sum.wrapping_add(thing.0));
        let all = team.gather(&[own]).concat();
        self.integers(&[all.into_iter().fold(0, u64::wrapping_add)])
    }

    /// Adds each cell's number and shape, in any parts.
    pub(crate) fn cells<const D: usize>(self, mesh: &SimplexMesh<D>) -> Self {
        let of_cell = |cell: usize| {
            let corners = mesh
                .cell(cell)
                .iter()
                .map(|&vertex| mesh.vertices()[vertex]);
            let edges = mesh
                .cell_edges(cell)
                .iter()
                .filter(|_| mesh.is_curved(cell));
            let nodes = corners.chain(edges.map(|&edge| mesh.edge_midpoint(edge)));
            Self(mesh.cell_number(cell) as u64).reals(nodes.flat_map(|x| x.0))
        };
        self.unordered(&mesh.team(), (0..mesh.cell_count()).map(of_cell))
    }

    /// Adds facets, each with a code, in any parts.
    pub(crate) fn facets<const D: usize>(
        self,
        mesh: &SimplexMesh<D>,
        facets: impl Iterator<Item = (usize, u64)>,
    ) -> Self {
        let sides =
            facets.flat_map(|(facet, code)| mesh.sides(facet).map(move |side| (side, code)));
        let of_side = |(side, code): (Side, u64)| {
            Self::new().integers(&[
                mesh.cell_number(side.cell) as u64,
                side.opposite as u64,
                code,
            ])
        };
        self.unordered(&mesh.team(), sides.map(of_side))
    }

    /// Adds the element of a space and its number of unknowns, in any parts.
    pub(crate) fn element<const D: usize, V: FieldValue<D>>(self, space: &Space<D, V>) -> Self {
        self.indices([space.total_dof_count(), space.degree()].iter())
            .reals(space.element().nodes().iter().flat_map(|node| node.0))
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
