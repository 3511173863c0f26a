//! The fields of a flow that are averaged, and the variables that each contributes.

use super::moments::{MOST_VARIABLES, Moments, Shape};
use crate::error::{Error, Result};
use crate::flow::FlowState;
use crate::mesh::{CellPoint, SimplexMesh};
use crate::space::{ScalarField, ScalarSpace, VectorField};
use std::collections::BTreeMap;

/// Variables whose moments are kept together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Quantity {
    Velocity,
    Unfiltered,
    Pressure,
    /// The scalar of this number, and then the velocity, which its flux needs.
    Scalar(usize),
}

impl Quantity {
    pub(super) fn shape<const D: usize>(self) -> Shape {
        let (variables, leading) = match self {
            Self::Velocity => (D, D),
            Self::Unfiltered => (D, 0),
            Self::Pressure => (1, 1),
            Self::Scalar(_) => (1 + D, 1),
        };
        Shape { variables, leading }
    }
}

/// The moments of each quantity: at its nodes, or on some planes.
pub(super) type Table = BTreeMap<Quantity, Moments>;

/// The fields of one state.
#[derive(Clone)]
pub(super) struct Fields<const D: usize> {
    pub(super) velocity: VectorField<D>,
    /// `None` without a filter.
    pub(super) unfiltered: Option<VectorField<D>>,
    pub(super) pressure: ScalarField<D>,
    pub(super) scalar_names: Vec<String>,
    pub(super) scalars: Vec<ScalarField<D>>,
}

impl<const D: usize> Fields<D> {
    pub(super) fn of(state: &FlowState<D>) -> Result<Self> {
        let equations = state.equations();
        let has_filter = equations.layout.velocity() != 0;
        let mut scalar_names = Vec::new();
        let mut scalars = Vec::new();
        for scalar in equations.scalars.iter() {
            scalar_names.push(scalar.name.clone());
            scalars.push(state.scalar(&scalar.name)?.clone());
        }
        Ok(Self {
            velocity: state.velocity().clone(),
            unfiltered: has_filter.then(|| state.unfiltered_velocity().clone()),
            pressure: state.pressure()?,
            scalar_names,
            scalars,
        })
    }

    pub(super) fn mesh(&self) -> &SimplexMesh<D> {
        self.velocity.space().mesh()
    }

    pub(super) fn quantities(&self) -> Vec<Quantity> {
        let mut quantities = vec![Quantity::Velocity, Quantity::Pressure];
        quantities.extend(self.unfiltered.as_ref().map(|_| Quantity::Unfiltered));
        quantities.extend((0..self.scalars.len()).map(Quantity::Scalar));
        quantities
    }

    /// The quantity that is `V`: without a filter, the velocity.
    pub(super) fn unfiltered_quantity(&self) -> Quantity {
        match self.unfiltered {
            Some(_) => Quantity::Unfiltered,
            None => Quantity::Velocity,
        }
    }

    /// The space at whose nodes a quantity is kept.
    pub(super) fn nodes(&self, quantity: Quantity) -> ScalarSpace<D> {
        match quantity {
            Quantity::Velocity | Quantity::Unfiltered => self.velocity.space().with_value(),
            Quantity::Pressure => self.pressure.space().clone(),
            Quantity::Scalar(index) => self.scalars[index].space().clone(),
        }
    }

    /// The highest degree of what is averaged of a quantity.
    pub(super) fn degree(&self, quantity: Quantity) -> usize {
        let own = self.nodes(quantity).degree();
        match quantity {
            Quantity::Unfiltered => own,
            Quantity::Velocity | Quantity::Pressure => 2 * own,
            Quantity::Scalar(_) => own + own.max(self.velocity.space().degree()),
        }
    }

    /// Fails unless the other has the same fields, in the same spaces.
    pub(super) fn require_like(&self, other: &Self) -> Result<()> {
        let what = "the state that is given to the averages";
        if self.quantities() != other.quantities() || self.scalar_names != other.scalar_names {
            return Err(Error::SpaceMismatch { what });
        }
        for quantity in self.quantities() {
            let nodes = self.nodes(quantity);
            nodes.require_same(&other.nodes(quantity), what)?;
        }
        Ok(())
    }

    fn unfiltered_velocity(&self) -> &VectorField<D> {
        self.unfiltered.as_ref().unwrap_or(&self.velocity)
    }

    /// The variables of a quantity at a point, padded with zeros.
    #[inline]
    pub(super) fn at(&self, quantity: Quantity, point: CellPoint<D>) -> [f64; MOST_VARIABLES] {
        let mut values = [0.0; MOST_VARIABLES];
        match quantity {
            Quantity::Velocity => values[..D].copy_from_slice(&self.velocity.value_in(point).0),
            Quantity::Unfiltered => {
                values[..D].copy_from_slice(&self.unfiltered_velocity().value_in(point).0);
            }
            Quantity::Pressure => values[0] = self.pressure.value_in(point),
            Quantity::Scalar(index) => {
                values[0] = self.scalars[index].value_in(point);
                values[1..=D].copy_from_slice(&self.velocity.value_in(point).0);
            }
        }
        values
    }

    /// The values of each quantity at its nodes.
    pub(super) fn at_nodes(&self) -> Table {
        let mut table = Table::new();
        for quantity in self.quantities() {
            let values = match quantity {
                Quantity::Velocity => self.velocity.coefficients().to_vec(),
                Quantity::Unfiltered => self.unfiltered_velocity().coefficients().to_vec(),
                Quantity::Pressure => self.pressure.coefficients().to_vec(),
                Quantity::Scalar(index) => self.with_velocity(&self.scalars[index]),
            };
            table.insert(quantity, Moments::of_values(quantity.shape::<D>(), values));
        }
        table
    }

    /// A scalar and the velocity at each node of the scalar, which may have another order.
    fn with_velocity(&self, scalar: &ScalarField<D>) -> Vec<f64> {
        let space = scalar.space();
        let element = space.element();
        let mut points = vec![None; space.nodes().len()];
        for cell in 0..space.mesh().cell_count() {
            for (&node, &reference) in space.cell_nodes(cell).iter().zip(element.nodes()) {
                points[node].get_or_insert(CellPoint { cell, reference });
            }
        }
        let mut values = Vec::with_capacity(points.len() * (1 + D));
        for (node, point) in points.into_iter().flatten().enumerate() {
            values.push(scalar.node_value(node));
            values.extend(self.velocity.value_in(point).0);
        }
        values
    }
}
