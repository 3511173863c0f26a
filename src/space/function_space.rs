use super::numbering::number_nodes;
use super::shared_nodes::shared_nodes;
use super::{Field, FieldValue};
use crate::element::{Element, Lagrange, checked, is_quadratic};
use crate::error::{Error, Result, require_memory, require_size};
use crate::linalg::Block;
use crate::mesh::{CellPoint, Mesh, Side, SimplexMesh};
use crate::ranks::Sharing;
use crate::scalar::{Real, Vector, barycentric};
use std::marker::PhantomData;
use std::sync::Arc;

/// About what numbering takes for each node of each cell.
const BYTES_PER_CELL_NODE: f64 = 40.0;

/// An element on every cell of a mesh, with a numbering of the nodes.
///
/// Implement it to number the nodes yourself, say to join cells along an interface or to keep
/// them apart, and pass [`to_space`](Self::to_space) to forms, constraints and fields.
pub trait FunctionSpace<const D: usize> {
    /// A scalar or a vector.
    type Value: FieldValue<D>;

    /// The mesh.
    fn mesh(&self) -> &SimplexMesh<D>;

    /// The element of every cell.
    fn element(&self) -> Arc<dyn Element<D>>;

    /// The numbers of a cell's nodes, in the element's order. Together they run from 0 without gaps.
    fn cell_nodes(&self, cell: usize) -> &[usize];

    /// The checked space with its derived tables.
    fn to_space(&self) -> Result<Space<D, Self::Value>> {
        self.mesh().require_whole("a numbering of your own")?;
        let (element, mut cell_nodes) = (checked(self.element())?, Vec::new());
        for cell in 0..self.mesh().cell_count() {
            require_size(
                "the number of nodes of a cell",
                element.nodes().len(),
                self.cell_nodes(cell).len(),
            )?;
            cell_nodes.extend(self.cell_nodes(cell));
        }
        Space::numbered(self.mesh().clone(), element, cell_nodes)
    }
}

/// A space of scalar or vector functions on a mesh. A clone shares its data.
///
/// Methods that take the index of a cell or facet panic beyond the count, as slices do.
#[derive(Clone)]
pub struct Space<const D: usize, V = f64> {
    pub(crate) map: Arc<NodeMap<D>>,
    value: PhantomData<V>,
}

/// A space of scalar functions.
pub type ScalarSpace<const D: usize, T = f64> = Space<D, T>;
/// A space of vector functions.
pub type VectorSpace<const D: usize, T = f64> = Space<D, Vector<D, T>>;

/// The part of a space that does not depend on its type of value.
pub(crate) struct NodeMap<const D: usize> {
    pub(crate) mesh: SimplexMesh<D>,
    pub(crate) element: Arc<dyn Element<D>>,
    pub(crate) nodes_per_cell: usize,
    pub(crate) positions: Vec<Vector<D>>,
    /// Whether the element has the basis of `P₂`, for which there are faster formulas.
    pub(crate) quadratic: bool,
    cell_nodes: Vec<usize>,
    /// Of the nodes, and of the coefficients of a vector.
    sharings: [Sharing; 2],
    /// On all ranks.
    pub(super) total_nodes: usize,
}

impl<const D: usize> NodeMap<D> {
    /// Of the coefficients of a field with so many components.
    pub(crate) fn sharing(&self, components: usize) -> &Sharing {
        &self.sharings[usize::from(components > 1)]
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let (a, b) = (&self.element, &other.element);
        let same_element = || a.degree() == b.degree() && a.nodes() == b.nodes();
        std::ptr::eq(self, other)
            || (self.cell_nodes == other.cell_nodes
                && same_element()
                && self.mesh.same_cells(&other.mesh))
    }

    #[inline(always)]
    pub(crate) fn cell_nodes(&self, cell: usize) -> &[usize] {
        &self.cell_nodes[cell * self.nodes_per_cell..][..self.nodes_per_cell]
    }
}

impl<const D: usize> Space<D, f64> {
    /// Continuous scalar polynomials of this order.
    pub fn scalar(mesh: &impl Mesh<D>, order: usize) -> Result<Self> {
        Self::new(mesh, Lagrange::new(order)?)
    }
}

impl<const D: usize> Space<D, Vector<D>> {
    /// Continuous vector polynomials of this order.
    pub fn vector(mesh: &impl Mesh<D>, order: usize) -> Result<Self> {
        Self::new(mesh, Lagrange::new(order)?)
    }
}

impl<const D: usize, V: FieldValue<D>> Space<D, V> {
    /// The space with this element for each component, such as `ScalarSpace::<2, f32>::new(..)`.
    pub fn new(mesh: &impl Mesh<D>, element: impl Element<D>) -> Result<Self> {
        let (mesh, element) = (mesh.to_simplex_mesh()?, checked(Arc::new(element))?);
        let what = || {
            format!(
                "a space of degree {} on {} cells",
                element.degree(),
                mesh.cell_count()
            )
        };
        let bytes = mesh.cell_count() as f64 * element.nodes().len() as f64 * BYTES_PER_CELL_NODE;
        require_memory(bytes, &what, "use fewer cells or a lower degree")?;
        let cell_nodes = number_nodes(&mesh, &*element);
        Self::numbered(mesh, element, cell_nodes)
    }

    /// The functions that are constant on the whole mesh: one global unknown for each component, such as a multiplier.
    pub fn constant(mesh: &impl Mesh<D>) -> Result<Self> {
        let mesh = mesh.to_simplex_mesh()?;
        mesh.require_whole("a global unknown")?;
        let cell_nodes = vec![0; mesh.cell_count()];
        Self::numbered(mesh, Arc::new(Lagrange::discontinuous(0)?), cell_nodes)
    }

    #[inline(never)]
    pub(crate) fn numbered(
        mesh: SimplexMesh<D>,
        element: Arc<dyn Element<D>>,
        cell_nodes: Vec<usize>,
    ) -> Result<Self> {
        let gap = || {
            Error::parameter(
                "node numbering",
                "it has gaps; number the nodes from 0 without any",
            )
        };
        let last = cell_nodes
            .iter()
            .copied()
            .max()
            .filter(|&last| last < cell_nodes.len())
            .ok_or_else(gap)?;
        let mut positions = vec![None; last + 1];
        let nodes_per_cell = element.nodes().len();
        for (cell, nodes) in cell_nodes.chunks_exact(nodes_per_cell).enumerate() {
            for (&node, &reference) in nodes.iter().zip(element.nodes()) {
                positions[node].get_or_insert_with(|| {
                    match barycentric(reference)
                        .iter()
                        .position(|&weight| weight == 1.0)
                    {
                        Some(corner) => mesh.vertices()[mesh.cell(cell)[corner]],
                        None => mesh.position(CellPoint { cell, reference }),
                    }
                });
            }
        }
        let quadratic = is_quadratic(&*element)?;
        let mut positions: Vec<Vector<D>> = positions
            .into_iter()
            .collect::<Option<_>>()
            .ok_or_else(gap)?;
        let sharing = shared_nodes(&mesh, &*element, &cell_nodes);
        let mut total_nodes = positions.len() / mesh.cell_count() * mesh.total_cell_count();
        if !sharing.spans_ranks() {
            total_nodes = positions.len();
        } else if element.shares_nodes() {
            total_nodes = sharing.total_rows(positions.len());
            // Each rank has found a node from another cell, and rounded it otherwise.
            let mut coordinates: Vec<f64> = positions.iter().flat_map(|x| x.0).collect();
            sharing.take_owners(D, &mut coordinates);
            positions = coordinates
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(Vector)
                .collect();
        }
        Ok(Self {
            map: Arc::new(NodeMap {
                mesh,
                element,
                nodes_per_cell,
                positions,
                quadratic,
                cell_nodes,
                total_nodes,
                sharings: [sharing.clone(), sharing.with_components(D)],
            }),
            value: PhantomData,
        })
    }

    /// The space on the same nodes with another type of value.
    pub fn with_value<W: FieldValue<D>>(&self) -> Space<D, W> {
        Space {
            map: self.map.clone(),
            value: PhantomData,
        }
    }

    /// The mesh.
    #[inline]
    pub fn mesh(&self) -> &SimplexMesh<D> {
        &self.map.mesh
    }

    /// The element of every cell.
    pub fn element(&self) -> Arc<dyn Element<D>> {
        self.map.element.clone()
    }

    /// The highest polynomial degree of the element.
    pub fn degree(&self) -> usize {
        self.map.element.degree()
    }

    /// The position of each node.
    pub fn nodes(&self) -> &[Vector<D>] {
        &self.map.positions
    }

    /// The number of degrees of freedom: nodes times components. On a mesh in parts, those of this rank.
    pub fn dof_count(&self) -> usize {
        self.nodes().len() * V::COMPONENTS
    }

    /// The nodes of a cell, in the element's order.
    #[inline]
    pub fn cell_nodes(&self, cell: usize) -> &[usize] {
        self.map.cell_nodes(cell)
    }

    /// The nodes on a facet, each with its reference coordinates in the facet's first cell.
    pub fn facet_nodes(&self, facet: usize) -> impl Iterator<Item = (usize, Vector<D>)> {
        self.side_nodes(self.mesh().side(facet))
    }

    /// The same, from either cell of the facet.
    pub(crate) fn side_nodes(&self, side: Side) -> impl Iterator<Item = (usize, Vector<D>)> {
        let nodes = self
            .cell_nodes(side.cell)
            .iter()
            .copied()
            .zip(self.map.element.nodes().iter().copied());
        nodes.filter(move |&(_, reference)| barycentric(reference)[side.opposite].abs() < 1e-9)
    }

    /// The field that equals `function` at the nodes.
    pub fn interpolate<R: Into<V>>(
        &self,
        function: impl Fn(Vector<D>) -> R,
    ) -> Result<Field<D, V>> {
        self.field_from_nodes(self.nodes().iter().map(|&x| function(x).into()))
    }

    /// The field whose value at a node is the mean of `function` over the cells at that node.
    ///
    /// Use it for what is known cell by cell: another field on this mesh, or its derivatives.
    pub fn interpolate_by_cell<R: Into<V>>(
        &self,
        function: impl Fn(CellPoint<D>) -> R,
    ) -> Result<Field<D, V>> {
        let mut sums = Block::zeros(self.dof_count(), 1);
        let mut cells = vec![0.0; self.nodes().len()];
        for cell in 0..self.mesh().cell_count() {
            for (&node, &reference) in self.cell_nodes(cell).iter().zip(self.map.element.nodes()) {
                let value: V = function(CellPoint { cell, reference }).into();
                for c in 0..V::COMPONENTS {
                    sums[node * V::COMPONENTS + c] += value.component(c);
                }
                cells[node] += 1.0;
            }
        }
        let sums = sums.summed_over(self.sharing());
        self.node_sharing().sum(1, &mut cells);
        let mean = |(sum, cells): (&[V::Scalar], f64)| {
            V::from_components(|c| sum[c]) * V::Scalar::of(1.0 / cells)
        };
        self.field_from_nodes(sums.chunks_exact(V::COMPONENTS).zip(cells).map(mean))
    }

    pub(super) fn field_from_nodes(&self, values: impl Iterator<Item = V>) -> Result<Field<D, V>> {
        Field::new(
            self,
            self.mesh().team().agree(self.finite_coefficients(values))?,
        )
    }

    fn finite_coefficients(&self, values: impl Iterator<Item = V>) -> Result<Block<V::Scalar>> {
        let mut coefficients = Block::zeros(self.dof_count(), 1);
        for ((dofs, value), x) in coefficients
            .chunks_exact_mut(V::COMPONENTS)
            .zip(values)
            .zip(self.nodes())
        {
            for (c, dof) in dofs.iter_mut().enumerate() {
                *dof = value.component(c);
            }
            if !dofs.iter().all(|dof| dof.as_f64().is_finite()) {
                return Err(Error::non_finite(format!(
                    "the interpolated function at {:?}",
                    x.0
                )));
            }
        }
        Ok(coefficients)
    }

    /// Fails, naming `what`, unless `other` has the same mesh, element and numbering.
    pub fn require_same(&self, other: &Self, what: &'static str) -> Result<()> {
        if self.map.is_same(&other.map) {
            Ok(())
        } else {
            Err(Error::SpaceMismatch { what })
        }
    }
}

impl<const D: usize, V: FieldValue<D>> FunctionSpace<D> for Space<D, V> {
    type Value = V;

    fn mesh(&self) -> &SimplexMesh<D> {
        self.mesh()
    }

    fn element(&self) -> Arc<dyn Element<D>> {
        self.element()
    }

    fn cell_nodes(&self, cell: usize) -> &[usize] {
        self.cell_nodes(cell)
    }

    fn to_space(&self) -> Result<Self> {
        Ok(self.clone())
    }
}

impl<const D: usize, V: FieldValue<D>> std::fmt::Debug for Space<D, V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "Space(degree {}, {} dofs, {:?})",
            self.degree(),
            self.dof_count(),
            self.mesh()
        )
    }
}
