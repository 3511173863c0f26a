//! The tables of the reference cell, from which the matrix of any straight cell follows.

use crate::element::Element;
use crate::error::Result;
use crate::quadrature::{Quadrature, SimplexRule};
use crate::scalar::Vector;
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

/// A derivative lies in the span of the earlier ones if less than this share of it is left.
const DEPENDENT: f64 = 1e-9;

/// Integrals are means over the cell.
pub(super) struct Reference {
    /// `∫ φᵢ φⱼ`, and its inverse.
    pub(super) mass: Mat<f64>,
    pub(super) inverse_mass: Mat<f64>,
    /// `∫ ψₘ ∂ᵢφⱼ` in row `m D + i`, for an orthonormal basis `ψₘ` of all the derivatives.
    ///
    /// It takes the place of a quadrature rule, which would need more points than there are `ψₘ`.
    pub(super) gradient: Mat<f64>,
}

impl Reference {
    pub(super) fn new<const D: usize>(element: &dyn Element<D>) -> Result<Self> {
        let rule = SimplexRule::<D>::new(2 * element.degree())?;
        let nodes = element.nodes().len();
        let points = rule.points().len();

        // Samples times the roots of the weights, whose dot products are integrals.
        let mut values = vec![vec![0.0; points]; nodes];
        let mut derivatives = vec![vec![0.0; points]; nodes * D];
        let mut point_values = vec![0.0; nodes];
        let mut point_gradients = vec![Vector::zero(); nodes];
        for (q, (&point, weight)) in rule.points().iter().zip(rule.weights()).enumerate() {
            element.values(point, &mut point_values);
            element.gradients(point, &mut point_gradients);
            for node in 0..nodes {
                values[node][q] = weight.sqrt() * point_values[node];
                for axis in 0..D {
                    derivatives[node * D + axis][q] = weight.sqrt() * point_gradients[node][axis];
                }
            }
        }

        let basis = orthonormal_basis(&derivatives);
        let mass = Mat::from_fn(nodes, nodes, |i, j| dot(&values[i], &values[j]));
        Ok(Self {
            inverse_mass: mass.partial_piv_lu().inverse(),
            mass,
            gradient: Mat::from_fn(basis.len() * D, nodes, |row, node| {
                dot(&basis[row / D], &derivatives[node * D + row % D])
            }),
        })
    }
}

/// By Gram and Schmidt, always from the vector of which most is left.
fn orthonormal_basis(vectors: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let length = |vector: &[f64]| dot(vector, vector).sqrt();
    let longest = vectors.iter().map(|v| length(v)).fold(0.0, f64::max);
    let mut rests = vectors.to_vec();
    let mut basis = Vec::new();
    while let Some(rest) = rests.iter().max_by(|a, b| length(a).total_cmp(&length(b)))
        && length(rest) > DEPENDENT * longest
    {
        let unit: Vec<f64> = rest.iter().map(|entry| entry / length(rest)).collect();
        for rest in &mut rests {
            let along = dot(rest, &unit);
            for (entry, unit) in rest.iter_mut().zip(&unit) {
                *entry -= along * unit;
            }
        }
        basis.push(unit);
    }
    basis
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
