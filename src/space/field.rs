use super::{FieldValue, Jet, Space};
use crate::element::{MAX_CELL_NODES, quadratic_values};
use crate::error::{Error, Result};
use crate::linalg::Block;
use crate::mesh::CellPoint;
use crate::scalar::{Real, Tensor, Vector};

/// A function in a [`Space`]: one finite coefficient for each degree of freedom.
#[derive(Clone, Debug)]
pub struct Field<const D: usize, V: FieldValue<D> = f64> {
    space: Space<D, V>,
    coefficients: Block<V::Scalar>,
}

/// A scalar function.
pub type ScalarField<const D: usize, T = f64> = Field<D, T>;
/// A vector function.
pub type VectorField<const D: usize, T = f64> = Field<D, Vector<D, T>>;

impl<const D: usize, V: FieldValue<D>> Field<D, V> {
    /// The field with these coefficients, which must be one finite vector of the space's size.
    ///
    /// A node that several ranks have takes the value that the lowest of them gives.
    pub fn new(space: &Space<D, V>, mut coefficients: Block<V::Scalar>) -> Result<Self> {
        coefficients.require_shape(space.dof_count(), 1)?;
        space.sharing().take_owners(1, &mut coefficients);
        let coefficients = coefficients.shared_as(space.sharing());
        if !coefficients.is_finite() {
            return Err(Error::non_finite("a coefficient of a field"));
        }
        Ok(Self {
            space: space.clone(),
            coefficients,
        })
    }

    /// The zero function.
    pub fn zero(space: &Space<D, V>) -> Self {
        Self {
            space: space.clone(),
            coefficients: space.zeros(1),
        }
    }

    /// The space that it lies in.
    #[inline]
    pub fn space(&self) -> &Space<D, V> {
        &self.space
    }

    /// Its coefficients: the components of its value at each node.
    pub fn coefficients(&self) -> &Block<V::Scalar> {
        &self.coefficients
    }

    /// Its coefficients, without a copy.
    pub fn into_coefficients(self) -> Block<V::Scalar> {
        self.coefficients
    }

    /// The value at a node of the space. Panics if there is no such node.
    #[inline]
    pub fn node_value(&self, node: usize) -> V {
        let components = &self.coefficients[node * V::COMPONENTS..][..V::COMPONENTS];
        V::from_components(|c| components[c])
    }

    /// The value at the position `x`.
    ///
    /// On a mesh in parts all ranks must ask for the same one. In a closure use `locate` and [`value_in`](Self::value_in).
    pub fn value_at(&self, x: impl Into<Vector<D>>) -> Result<V> {
        let value_in = |point| {
            let value = self.value_in(point);
            std::array::from_fn(|c| {
                if c < V::COMPONENTS {
                    value.component(c).as_f64()
                } else {
                    0.0
                }
            })
        };
        let value: [f64; D] = self.space.mesh().read_at(x.into(), &value_in)?;
        Ok(V::from_components(|c| V::Scalar::of(value[c])))
    }

    /// The value and gradient at the position `x`; on a facet, from one of its cells.
    pub fn jet_at(&self, x: impl Into<Vector<D>>) -> Result<Jet<D, V>> {
        let numbers = self
            .space
            .mesh()
            .read_at(x.into(), &|point| self.jet_in(point).to_numbers())?;
        Ok(Jet::from_numbers(&numbers))
    }

    /// The value at a point of a known cell of its own mesh. Panics if there is no such cell.
    #[inline(always)]
    pub fn value_in(&self, point: CellPoint<D>) -> V {
        if !self.space.map.quadratic {
            return self.value_by_element(point);
        }
        let (count, mut basis) = ((D + 1) * (D + 2) / 2, [0.0; 10]);
        quadratic_values(point.reference, &mut basis);
        self.combine_values(&self.space.cell_nodes(point.cell)[..count], &basis)
    }

    fn value_by_element(&self, point: CellPoint<D>) -> V {
        let nodes = self.space.cell_nodes(point.cell);
        let basis = &mut [0.0; MAX_CELL_NODES][..nodes.len()];
        self.space.map.element.values(point.reference, basis);
        self.combine_values(nodes, basis)
    }

    /// The value and gradient at a point of a known cell of its own mesh. Panics if there is no such cell.
    pub fn jet_in(&self, point: CellPoint<D>) -> Jet<D, V> {
        let nodes = self.space.cell_nodes(point.cell);
        let gradients = &mut [Vector::zero(); MAX_CELL_NODES][..nodes.len()];
        self.space.map.element.gradients(point.reference, gradients);
        Jet::new(
            self.value_in(point),
            self.combine_gradients(nodes, gradients, self.space.mesh().inverse_jacobian(point)),
        )
    }

    /// Positions and values at `count` equally spaced points of a line, both ends included.
    ///
    /// The value is `None` where the line is outside the mesh.
    pub fn sample_line(
        &self,
        from: impl Into<Vector<D>>,
        to: impl Into<Vector<D>>,
        count: usize,
    ) -> impl Iterator<Item = (Vector<D>, Option<V>)> {
        let (from, to) = (from.into(), to.into());
        (0..count).map(move |i| {
            let x = from + (to - from) * (i as f64 / (count - 1).max(1) as f64);
            (x, self.value_at(x).ok())
        })
    }

    /// `self + factor · other`, for a field of the same space.
    pub fn plus_scaled(&self, factor: V::Scalar, other: &Self) -> Result<Self> {
        self.space.require_same(&other.space, "the second field")?;
        let mut sum = self.coefficients.clone();
        sum.add_scaled(factor, &other.coefficients)?;
        Self::new(&self.space, sum)
    }

    /// The field on the same nodes whose value at each is `function` of this one's.
    pub fn map<W: FieldValue<D>>(&self, function: impl Fn(V) -> W) -> Result<Field<D, W>> {
        self.space.with_value().field_from_nodes(
            (0..self.space.nodes().len()).map(|node| function(self.node_value(node))),
        )
    }

    #[inline(always)]
    pub(super) fn combine_values(&self, nodes: &[usize], basis: &[f64]) -> V {
        let (coefficients, mut sum) = (&*self.coefficients, V::default());
        for (&node, &weight) in nodes.iter().zip(basis) {
            let components = &coefficients[node * V::COMPONENTS..(node + 1) * V::COMPONENTS];
            sum = sum + V::from_components(|c| components[c]) * V::Scalar::of(weight);
        }
        sum
    }

    pub(super) fn combine_gradients(
        &self,
        nodes: &[usize],
        basis: &[Vector<D>],
        inverse_jacobian: Tensor<D>,
    ) -> V::Gradient {
        V::gradient_from_rows(|c| {
            let terms = nodes
                .iter()
                .zip(basis)
                .map(|(&node, &gradient)| gradient * self.node_value(node).component(c).as_f64());
            (inverse_jacobian.transpose() * terms.sum::<Vector<D>>()).map(V::Scalar::of)
        })
    }
}
