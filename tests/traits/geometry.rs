//! A mesh, a quadrature rule and a numbering of the nodes.

use crate::{assert_below, bump, poisson, unit_box};
use eddyfem::element::Element;
use eddyfem::mesh::Mesh;
use eddyfem::prelude::*;
use eddyfem::quadrature::Quadrature;
use eddyfem::space::FunctionSpace;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

/// A regular polygon of this many sides, cut from its centre. Its rim is group 7.
pub(crate) struct Fan(pub(crate) usize);

impl Mesh<2> for Fan {
    fn vertex_count(&self) -> usize {
        self.0 + 1
    }

    fn vertex(&self, vertex: usize) -> Vector<2> {
        let angle = TAU * vertex as f64 / self.0 as f64;
        Vector([angle.cos(), angle.sin()]) * f64::from(vertex < self.0)
    }

    fn cell_count(&self) -> usize {
        self.0
    }

    fn cell_vertex(&self, cell: usize, corner: usize) -> usize {
        [cell, self.0, (cell + 1) % self.0][corner]
    }

    fn tagged_facets(&self) -> Vec<([usize; 2], i32)> {
        (0..self.0)
            .map(|side| ([side, (side + 1) % self.0], 7))
            .collect()
    }
}

#[test]
fn a_mesh_of_ones_own_carries_the_torsion_of_a_triangle() -> Result<()> {
    let walls = Constraints::builder(&Space::scalar(&Fan(3), 3)?)
        .zero(7)
        .build()?;
    let exact =
        |Vector([x, y]): Vector<2>| (2.0 * x + 1.0) * ((x - 1.0).powi(2) - 3.0 * y * y) / 12.0;
    assert_below(
        1e-13,
        poisson(&walls, &|_| 1.0, &Backend::Auto)?.l2_error(exact)?,
    );
    Ok(())
}

/// The rule at the corners of a triangle, with these weights.
pub(crate) struct Corners(pub(crate) [f64; 3]);

impl Quadrature<2> for Corners {
    fn points(&self) -> &[Vector<2>] {
        &[Vector([0.0, 0.0]), Vector([1.0, 0.0]), Vector([0.0, 1.0])]
    }

    fn weights(&self) -> &[f64] {
        &self.0
    }
}

#[test]
fn the_corner_rule_turns_linear_elements_into_the_five_point_stencil() -> Result<()> {
    let (space, h) = (Space::scalar(&unit_box::<2>(8), 1)?, 0.125);
    let walls = Constraints::builder(&space).zero(Boundary::All).build()?;
    let load = Mass
        .on(&space)
        .quadrature(Corners([1.0 / 3.0; 3]))
        .apply(&space.interpolate(bump)?)?;
    let u = LinearProblem::new(&Stiffness.on(&space).matrix()?, &walls, &Backend::Auto)?
        .solve(&load)?;
    let eigenvalue = 8.0 * ((0.5 * PI * h).sin() / h).powi(2);
    for (node, &x) in space.nodes().iter().enumerate() {
        assert_below(1e-13, eigenvalue * u.node_value(node) - bump(x));
    }
    Ok(())
}

/// A space with other numbers for the nodes of its cells.
pub(crate) struct Renumbered(pub(crate) ScalarSpace<2>, pub(crate) Vec<Vec<usize>>);

impl FunctionSpace<2> for Renumbered {
    type Value = f64;

    fn mesh(&self) -> &SimplexMesh<2> {
        self.0.mesh()
    }

    fn element(&self) -> Arc<dyn Element<2>> {
        self.0.element()
    }

    fn cell_nodes(&self, cell: usize) -> &[usize] {
        &self.1[cell]
    }
}

#[test]
fn doubled_nodes_make_an_insulating_crack() -> Result<()> {
    let whole = Space::scalar(&unit_box::<2>(16), 2)?;
    let (count, x) = (whole.nodes().len(), |node: usize| whole.nodes()[node][0]);
    let crack: Vec<_> = (0..count)
        .filter(|&node| (x(node) - 0.5).abs() < 1e-9)
        .collect();
    let numbers = (0..whole.mesh().cell_count()).map(|cell| {
        let right = whole.cell_nodes(cell).iter().any(|&node| x(node) > 0.501);
        let twin = |node| {
            crack
                .binary_search(&node)
                .ok()
                .filter(|_| right)
                .map_or(node, |i| count + i)
        };
        whole.cell_nodes(cell).iter().copied().map(twin).collect()
    });
    let space = Renumbered(whole.clone(), numbers.collect()).to_space()?;
    let sides = Constraints::builder(&space)
        .zero("left")
        .dirichlet("right", |_, _| 1.0)
        .build()?;
    for solver in [Backend::Ldlt, Backend::Cg] {
        let u = poisson(&sides, &|_| 2.0, &solver)?;
        assert_below(
            1e-9,
            u.l2_error(|x| x[0] * (1.0 - x[0]) + f64::from(x[0] > 0.5))?,
        );
    }
    Ok(())
}
