//! The pressure term `∮ p v·n` on slip walls.
//!
//! On a curved wall `v·n` vanishes at the nodes, but not between them, so `-(p, div v)` alone lets a
//! pressure push along the wall. With this term it is `(∇p, v)` there, which balances any gradient of
//! the space. A discontinuous pressure enters it by its means at the wall's nodes: cell by cell, the
//! term would turn the wiggles of `v·n` into a divergence of size 1.

use super::condition::{Condition, Placed, facets_where, holds_anywhere};
use super::constrain;
use crate::error::Result;
use crate::flow::FlowSpaces;
use crate::flow::spaces::lagrange_order;
use crate::form::bilinear_flux;
use crate::linalg::SparseMatrix;
use crate::scalar::Vector;
use crate::space::{Constraints, Jet, Space};
use std::collections::{BTreeMap, BTreeSet};

/// The matrix from pressures to loads; `None` without slip walls.
pub(super) fn slip_pressure<const D: usize>(
    spaces: &FlowSpaces<D>,
    placed: &[Placed<D>],
    jumps: &[usize],
    velocity: &Constraints<D, Vector<D>>,
) -> Result<Option<SparseMatrix>> {
    let facets = facets_where(placed, Condition::is_slip);
    if !holds_anywhere(placed, Condition::is_slip) {
        return Ok(None);
    }
    let pressure = spaces.pressure();
    let term = bilinear_flux(pressure, spaces.velocity(), |p, at| {
        Jet::from_value(at.normal * p.value)
    });
    let all_rows = term.over_facets(&facets).matrix()?;
    // Given velocities are left out: the flux that they have through a slip wall's facets is real.
    let matrix = SparseMatrix::from_rows(all_rows.rows(), all_rows.columns(), |dof, row| {
        if !velocity.is_fixed(dof / D) {
            row.extend(all_rows.row(dof));
        }
    })?;
    let matrix = matrix.shared_as(all_rows.row_sharing(), all_rows.column_sharing());
    let element = pressure.element();
    let Some(order @ 1..) = lagrange_order(&*element).filter(|_| !element.shares_nodes()) else {
        return Ok(Some(matrix));
    };

    spaces
        .mesh()
        .require_whole("slip with a discontinuous pressure")?;
    let continuous = Space::scalar(spaces.mesh(), order)?.cut_along(jumps)?;
    let periodic = constrain(placed, &continuous, |builder, boundary, _| {
        builder.natural(boundary)
    })
    .build()?;
    let mut copies: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
    for &facet in &facets {
        for ((shared, _), (own, _)) in continuous
            .facet_nodes(facet)
            .zip(pressure.facet_nodes(facet))
        {
            copies
                .entry(periodic.leader(shared))
                .or_default()
                .insert(own);
        }
    }
    let mut means = Vec::new();
    for nodes in copies.values() {
        let weight = 1.0 / nodes.len() as f64;
        for &node in nodes {
            means.extend(nodes.iter().map(|&other| (node, other, weight)));
        }
    }
    let size = pressure.dof_count();
    let product = matrix.times(&SparseMatrix::from_triplets(size, size, means)?)?;
    Ok(Some(
        product.shared_as(matrix.row_sharing(), matrix.column_sharing()),
    ))
}
