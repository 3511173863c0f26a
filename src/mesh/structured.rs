//! Rectangles and boxes.

use super::builder::require_entity_count;
use super::{MeshBuilder, SimplexMesh};
use crate::error::{Error, Result};
use crate::scalar::Vector;

impl SimplexMesh<2> {
    /// A rectangle of `counts` squares, each cut from its lower left to its upper right corner.
    ///
    /// The sides are the groups 1 `left`, 2 `right`, 3 `bottom` and 4 `top`.
    pub fn rectangle(low: [f64; 2], high: [f64; 2], counts: [usize; 2]) -> Result<Self> {
        Self::grid(low, high, counts)
    }
}

impl SimplexMesh<3> {
    /// A box of `counts` cubes, each cut into the six tetrahedra around its main diagonal.
    ///
    /// The sides are the groups 1 `left`, 2 `right` (x), 3 `bottom`, 4 `top` (y), 5 `back` and
    /// 6 `front` (z).
    pub fn cuboid(low: [f64; 3], high: [f64; 3], counts: [usize; 3]) -> Result<Self> {
        Self::grid(low, high, counts)
    }
}

impl<const D: usize> SimplexMesh<D> {
    /// [`rectangle`](SimplexMesh::rectangle) or [`cuboid`](SimplexMesh::cuboid), for code that is
    /// generic over the dimension.
    #[inline(never)]
    pub fn grid(low: [f64; D], high: [f64; D], counts: [usize; D]) -> Result<Self> {
        if !(0..D).all(|i| low[i] < high[i] && (high[i] - low[i]).is_finite()) {
            return Err(Error::parameter(
                "box",
                format!(
                    "it runs from {low:?} to {high:?}; give finite corners, the lower one first"
                ),
            ));
        }
        if counts.contains(&0) {
            return Err(Error::parameter(
                "cell count",
                format!("got {counts:?}; give at least one cell a side"),
            ));
        }
        let orders = axis_orders::<D>();
        require_entity_count(
            counts.iter().map(|&count| count as f64).product::<f64>() * orders.len() as f64,
        )?;

        let mut builder = MeshBuilder::new();
        let points = counts.map(|count| count + 1);
        for index in lattice(points) {
            let coordinate = |i: usize| {
                if index[i] == counts[i] {
                    high[i]
                } else {
                    low[i] + (high[i] - low[i]) * index[i] as f64 / counts[i] as f64
                }
            };
            builder.add_vertex(Vector::from_fn(coordinate));
        }
        let number = |index: [usize; D]| {
            (0..D)
                .rev()
                .fold(0, |number, i| number * points[i] + index[i])
        };
        for cube in lattice(counts) {
            for order in &orders {
                // A cell is a path along the cube's edges, one step on each axis.
                let (mut index, mut corners) = (cube, [number(cube); 4]);
                for (step, &axis) in order.iter().enumerate() {
                    index[axis] += 1;
                    corners[step + 1] = number(index);
                }
                builder.add_cell(&corners[..=D]);
                let (first, last) = (order[0], order[D - 1]);
                if cube[last] == 0 {
                    builder.tag_facet(std::array::from_fn(|i| corners[i]), 2 * last as i32 + 1);
                }
                if index[first] == counts[first] {
                    builder.tag_facet(
                        std::array::from_fn(|i| corners[i + 1]),
                        2 * first as i32 + 2,
                    );
                }
            }
        }
        for (tag, name) in (1..).zip(["left", "right", "bottom", "top", "back", "front"]) {
            builder.name_facet_group(tag, name);
        }
        builder.build()
    }
}

/// Every index below `counts`, the first axis fastest.
pub(super) fn lattice<const D: usize>(counts: [usize; D]) -> impl Iterator<Item = [usize; D]> {
    (0..counts.iter().product()).map(move |mut rest: usize| {
        counts.map(|count| {
            let index = rest % count;
            rest /= count;
            index
        })
    })
}

/// The permutations of the axes.
fn axis_orders<const D: usize>() -> Vec<[usize; D]> {
    lattice([D; D])
        .filter(|order| (0..D).all(|axis| order.contains(&axis)))
        .collect()
}
