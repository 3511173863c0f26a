//! How well shaped the cells are.

use super::{SimplexMesh, local_edges};
use crate::scalar::{Vector, barycentric_gradient};

/// The extremes of size and shape in a mesh. Curved cells count as straight, but for the Jacobian.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quality {
    /// The least cell diameter.
    pub min_diameter: f64,
    /// The greatest cell diameter.
    pub max_diameter: f64,
    /// The least angle between two facets of a cell, in degrees.
    pub min_angle: f64,
    /// The greatest angle between two facets of a cell, in degrees.
    pub max_angle: f64,
    /// The greatest `diameter / (√(2D(D + 1)) inradius)`, which is 1 for a regular cell.
    pub max_aspect_ratio: f64,
    /// The mean of that ratio over the cells.
    pub mean_aspect_ratio: f64,
    /// The cell with the greatest aspect ratio.
    pub worst_cell: usize,
    /// The least sampled `det ∂x/∂ξ` over that of the straight cell: 1 if straight, 0 at a fold.
    pub min_jacobian_ratio: f64,
}

impl<const D: usize> SimplexMesh<D> {
    /// Measures the size and shape of every cell. On a mesh in parts, only the worst cell is this rank's own.
    pub fn quality(&self) -> Quality {
        let (mut min_diameter, mut min_jacobian_ratio) = (f64::INFINITY, 1.0_f64);
        let (mut min_cosine, mut max_cosine) = (1.0_f64, -1.0_f64);
        let (mut max_aspect_ratio, mut worst_cell, mut total) = (0.0, 0, 0.0);
        for cell in 0..self.cell_count() {
            // The gradient of a corner's weight is normal to the opposite facet, of length 1 / height.
            let to_space = self.affine(cell).inverse.transpose();
            let gradients: [Vector<D>; 4] =
                std::array::from_fn(|i| to_space * barycentric_gradient(i));
            let lengths = gradients.map(Vector::norm);
            for &[a, b] in local_edges(D) {
                let cosine = -gradients[a].dot(gradients[b]) / (lengths[a] * lengths[b]);
                (min_cosine, max_cosine) = (min_cosine.min(cosine), max_cosine.max(cosine));
            }
            let diameter = self.cell_diameter(cell);
            let aspect_ratio =
                diameter * lengths[..=D].iter().sum::<f64>() / ((2 * D * (D + 1)) as f64).sqrt();
            if aspect_ratio > max_aspect_ratio {
                (max_aspect_ratio, worst_cell) = (aspect_ratio, cell);
            }
            total += aspect_ratio;
            min_diameter = min_diameter.min(diameter);
            min_jacobian_ratio = min_jacobian_ratio.min(self.jacobian_ratio(cell));
        }
        let team = self.team();
        let [min_diameter, min_cosine, min_jacobian_ratio] =
            [min_diameter, min_cosine, min_jacobian_ratio].map(|value| team.least(value));
        let [max_cosine, max_aspect_ratio] = team.greatest_of_each([max_cosine, max_aspect_ratio]);
        Quality {
            min_diameter,
            max_diameter: self.max_diameter(),
            min_angle: max_cosine.min(1.0).acos().to_degrees(),
            max_angle: min_cosine.max(-1.0).acos().to_degrees(),
            max_aspect_ratio,
            mean_aspect_ratio: team.sum(total) / self.total_cell_count() as f64,
            worst_cell,
            min_jacobian_ratio,
        }
    }
}
