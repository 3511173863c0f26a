//! Rectangles and boxes.

use super::builder::require_entity_count;
use super::part::Origin;
use super::partition::too_few_cells;
use super::{MeshBuilder, SimplexMesh};
use crate::error::{Error, Result};
use crate::ranks::{Ranks, Team};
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
    pub fn grid(low: [f64; D], high: [f64; D], counts: [usize; D]) -> Result<Self> {
        Self::grid_of_team(low, high, counts, &Team::default())
    }

    /// This rank's part of that [`grid`](Self::grid): a smaller box. No rank ever holds the whole.
    ///
    /// See [`partitioned`](Self::partitioned) for what a part is.
    pub fn grid_in_parts(
        low: [f64; D],
        high: [f64; D],
        counts: [usize; D],
        ranks: &Ranks,
    ) -> Result<Self> {
        Self::grid_of_team(low, high, counts, &ranks.team()?)
    }

    #[inline(never)]
    fn grid_of_team(
        low: [f64; D],
        high: [f64; D],
        counts: [usize; D],
        team: &Team,
    ) -> Result<Self> {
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
        let [first_cube, own_counts] = own_box(counts, team);
        if team.any(own_counts.contains(&0)) {
            return Err(too_few_cells(team.count()));
        }
        let cubes: f64 = own_counts.iter().map(|&count| count as f64).product();
        team.agree(require_entity_count(cubes * orders.len() as f64))?;
        let in_whole =
            |index: [usize; D]| -> [usize; D] { std::array::from_fn(|i| first_cube[i] + index[i]) };

        let mut builder = MeshBuilder::new();
        let points = own_counts.map(|count| count + 1);
        for index in lattice(points).map(in_whole) {
            let coordinate = |i: usize| {
                if index[i] == counts[i] {
                    high[i]
                } else {
                    low[i] + (high[i] - low[i]) * index[i] as f64 / counts[i] as f64
                }
            };
            builder.add_vertex(Vector::from_fn(coordinate));
        }
        let number =
            |index: [usize; D]| place_in(points, std::array::from_fn(|i| index[i] - first_cube[i]));
        for cube in lattice(own_counts).map(in_whole) {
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
        if team.is_of_mpi() {
            let cells_of = |cube| {
                let first = place_in(counts, in_whole(cube)) * orders.len();
                first..first + orders.len()
            };
            let vertex_number = |index| place_in(counts.map(|count| count + 1), in_whole(index));
            builder.origin = Some(Origin {
                team: team.clone(),
                cells: lattice(own_counts).flat_map(cells_of).collect(),
                vertices: lattice(points).map(vertex_number).collect(),
                interior_groups: Vec::new(),
            });
        }
        builder.build()
    }
}

/// The first cube and the counts of this rank's box, by halving the ranks and the longest side in turn.
fn own_box<const D: usize>(mut counts: [usize; D], team: &Team) -> [[usize; D]; 2] {
    let mut first = [0; D];
    let mut ranks = 0..team.count();
    while ranks.len() > 1 {
        let axis = (0..D).max_by_key(|&axis| counts[axis]).unwrap_or(0);
        let lower_ranks = ranks.len() / 2;
        let share = lower_ranks as f64 / ranks.len() as f64;
        let lower_cubes = (counts[axis] as f64 * share).round() as usize;
        if team.rank() < ranks.start + lower_ranks {
            ranks.end = ranks.start + lower_ranks;
            counts[axis] = lower_cubes;
        } else {
            ranks.start += lower_ranks;
            first[axis] += lower_cubes;
            counts[axis] -= lower_cubes;
        }
    }
    [first, counts]
}

/// The place of an index in the [`lattice`] of these counts.
fn place_in<const D: usize>(counts: [usize; D], index: [usize; D]) -> usize {
    (0..D)
        .rev()
        .fold(0, |place, i| place * counts[i] + index[i])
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
