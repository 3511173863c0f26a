//! Where an integral is taken, and the geometry at its quadrature points.

use crate::element::Element;
use crate::error::{Error, Result};
use crate::mesh::{CellPoint, Side, SimplexMesh};
use crate::quadrature::{Quadrature, SimplexRule};
use crate::scalar::{Real, Tensor, Vector, barycentric_gradient};

/// The quadrature point at which an integrand is evaluated.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct At<const D: usize, T = f64> {
    /// Its position.
    pub x: Vector<D, T>,
    /// On a facet, the unit normal out of the cell; zero inside a cell.
    pub normal: Vector<D, T>,
    /// The diameter of its cell.
    pub size: T,
    /// The number of its cell's group; of several, the least.
    pub group: Option<i32>,
    /// Its cell and reference coordinates, at which any field on the mesh can be evaluated.
    pub point: CellPoint<D>,
}

#[derive(Clone, Debug)]
pub(crate) enum Region {
    Domain,
    Cells(Vec<usize>),
    Facets(Vec<usize>),
    /// Facets, each from a chosen cell.
    Sides(Vec<Side>),
}

/// Cells that share their quadrature points, and are all straight or all curved.
pub(crate) struct Patch<const D: usize> {
    pub(crate) cells: Vec<usize>,
    pub(crate) points: Vec<Vector<D>>,
    pub(crate) weights: Vec<f64>,
    pub(crate) curved: bool,
    /// The corner that the facet lies opposite, in a facet integral.
    pub(crate) opposite: Option<usize>,
}

/// The map from the reference cell at a point.
pub(crate) struct PointGeometry<const D: usize> {
    pub(crate) x: Vector<D>,
    pub(crate) inverse_jacobian: Tensor<D>,
    /// The measure of the cell or facet, were the map everywhere as it is here.
    pub(crate) measure: f64,
    pub(crate) normal: Vector<D>,
}

impl Region {
    /// The patches for an integrand of this degree; `rule`, if given, serves all cell integrals.
    pub(crate) fn patches<const D: usize>(
        &self,
        mesh: &SimplexMesh<D>,
        degree: usize,
        rule: Option<&dyn Quadrature<D>>,
    ) -> Result<Vec<Patch<D>>> {
        // Slot 0 is for cell integrals, and slot 1 + i for the facet opposite corner i.
        let mut lists: [[Vec<usize>; 2]; 5] = Default::default();
        let mut add =
            |slot: usize, cell: usize| lists[slot][usize::from(mesh.is_curved(cell))].push(cell);
        match self {
            Self::Domain => (0..mesh.cell_count()).for_each(|cell| add(0, cell)),
            Self::Cells(cells) => {
                in_range("cell", cells, mesh.cell_count())?.for_each(|cell| add(0, cell))
            }
            Self::Facets(facets) => in_range("facet", facets, mesh.facet_count())?
                .map(|facet| mesh.side(facet))
                .for_each(|side| add(1 + side.opposite, side.cell)),
            Self::Sides(sides) => sides
                .iter()
                .for_each(|side| add(1 + side.opposite, side.cell)),
        }
        let mut patches = Vec::new();
        for (slot, pair) in lists.into_iter().enumerate() {
            for (cells, curved) in pair
                .into_iter()
                .zip([false, true])
                .filter(|(cells, _)| !cells.is_empty())
            {
                // The Jacobian's determinant has degree D on a curved cell.
                let (degree, opposite) = (
                    degree.saturating_add(if curved { D } else { 0 }),
                    slot.checked_sub(1),
                );
                let rule: &dyn Quadrature<D> = match (opposite, rule) {
                    (Some(opposite), _) => &SimplexRule::on_facet(degree, opposite)?,
                    (None, Some(rule)) => rule,
                    (None, None) => &SimplexRule::new(degree)?,
                };
                check_rule(rule)?;
                patches.push(Patch {
                    cells,
                    points: rule.points().to_vec(),
                    weights: rule.weights().to_vec(),
                    curved,
                    opposite,
                });
            }
        }
        Ok(patches)
    }
}

fn check_rule<const D: usize>(rule: &dyn Quadrature<D>) -> Result<()> {
    let (points, weights, total) = (
        rule.points().len(),
        rule.weights().len(),
        rule.weights().iter().sum::<f64>(),
    );
    if points == weights && (total - 1.0).abs() < 1e-6 {
        return Ok(());
    }
    let problem = format!(
        "it has {points} points and {weights} weights that sum to {total}; give each point a weight, with sum 1"
    );
    Err(Error::parameter("quadrature rule", problem))
}

fn in_range(
    name: &'static str,
    indices: &[usize],
    count: usize,
) -> Result<impl Iterator<Item = usize>> {
    match indices.iter().find(|&&index| index >= count) {
        Some(index) => Err(Error::parameter(
            name,
            format!("got {index}; this mesh numbers them below {count}"),
        )),
        None => Ok(indices.iter().copied()),
    }
}

impl<const D: usize> Patch<D> {
    /// The values and reference gradients of a basis, point by point.
    pub(crate) fn tabulate(&self, element: &dyn Element<D>) -> (Vec<f64>, Vec<Vector<D>>) {
        let nodes = element.nodes().len();
        let (mut values, mut gradients) = (
            vec![0.0; self.points.len() * nodes],
            vec![Vector::zero(); self.points.len() * nodes],
        );
        for (q, &point) in self.points.iter().enumerate() {
            element.values(point, &mut values[q * nodes..][..nodes]);
            element.gradients(point, &mut gradients[q * nodes..][..nodes]);
        }
        (values, gradients)
    }

    #[inline]
    pub(crate) fn geometry(&self, mesh: &SimplexMesh<D>, point: CellPoint<D>) -> PointGeometry<D> {
        PointGeometry::new(mesh, point, self.opposite)
    }
}

impl<const D: usize> PointGeometry<D> {
    /// In a cell, or on its facet opposite a corner.
    #[inline]
    pub(crate) fn new(mesh: &SimplexMesh<D>, point: CellPoint<D>, opposite: Option<usize>) -> Self {
        let determinant = if mesh.is_curved(point.cell) {
            mesh.jacobian(point).determinant()
        } else {
            mesh.affine(point.cell).determinant
        };
        let inverse_jacobian = mesh.inverse_jacobian(point);
        let (mut measure, mut normal) = (
            determinant / (1..=D).product::<usize>() as f64,
            Vector::zero(),
        );
        if let Some(opposite) = opposite {
            // The gradient of a corner's weight is the inward normal over the height of that corner.
            let inward = inverse_jacobian.transpose() * barycentric_gradient(opposite);
            (measure, normal) = (measure * D as f64 * inward.norm(), inward / -inward.norm());
        }
        PointGeometry {
            x: mesh.position(point),
            inverse_jacobian,
            measure,
            normal,
        }
    }

    #[inline]
    pub(crate) fn at<T: Real>(&self, mesh: &SimplexMesh<D>, point: CellPoint<D>) -> At<D, T> {
        At {
            x: self.x.map(T::of),
            normal: self.normal.map(T::of),
            size: T::of(mesh.size_of(point.cell)),
            group: mesh.group_of(point.cell),
            point,
        }
    }
}
