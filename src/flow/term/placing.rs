//! The cells or facets of a term, and its quadrature there.

use super::Region;
use super::form::{Body, Template};
use super::piece::{Piece, Role, Rule, Support};
use crate::error::Result;
use crate::flow::boundary::{Boundaries, Condition};
use crate::form::linearity::{TestProbe, check_test_function};
use crate::form::staged::{self, StagedIntegral};
use crate::form::{AnyIntegral, Slot};
use crate::mesh::{Side, SimplexMesh};
use crate::quadrature::SimplexRule;
use crate::scalar::Vector;
use crate::space::{self, ScalarSpace};

/// `facets` are those of a term on interior facets, of which it takes the ones that touch a cell of the region.
pub(super) fn placed<const D: usize>(
    piece: &Piece<D>,
    (nodes, components): (&[ScalarSpace<D>; 3], [usize; 3]),
    region: &Region,
    facets: &[[Side; 2]],
) -> Result<Template<D>> {
    if let Some(probe) = &piece.probe {
        check_in_region(&**probe, nodes[2].mesh(), region)?;
    }
    let kernel = match &piece.integrand {
        Body::Pointwise(integrand) => {
            let form = integrand.clone().bind(0.0, nodes);
            return Ok(Template::Pointwise(
                integrand.clone(),
                Box::new(with_rule(form, piece, nodes, region)),
            ));
        }
        Body::Staged(kernel) => kernel.clone(),
    };
    let support = match (&piece.support, region) {
        (Support::InteriorFacets, Region::Cells(cells)) => {
            let touches = |sides: &&[Side; 2]| {
                sides
                    .iter()
                    .any(|side| cells.binary_search(&side.cell).is_ok())
            };
            staged::Support::TwoSided(facets.iter().filter(touches).copied().collect())
        }
        (Support::InteriorFacets, _) => staged::Support::TwoSided(facets.to_vec()),
        (_, Region::Cells(cells)) => staged::Support::OneSided(space::Region::Cells(cells.clone())),
        _ => staged::Support::OneSided(space::Region::Domain),
    };
    let degrees = nodes.each_ref().map(ScalarSpace::degree);
    let degree = match &piece.rule {
        Rule::Degree(degree) => degree(degrees),
        Rule::Points(_) => degrees.iter().sum(),
    };
    let slot = |i: usize| Slot {
        components: components[i],
        ..Slot::from(&nodes[i])
    };
    let integral = StagedIntegral::new(vec![slot(0), slot(1)], vec![slot(2)], &support, degree)?;
    Ok(Template::Staged(kernel, integral))
}

/// A user's form need not be defined outside its region.
fn check_in_region<const D: usize>(
    probe: &TestProbe<D, f64>,
    mesh: &SimplexMesh<D>,
    region: &Region,
) -> Result<()> {
    let centre = Vector([1.0 / (D + 1) as f64; D]);
    let Region::Sides(sides) = region else {
        return check_test_function(probe, (mesh, &cells_of(region, mesh)), centre, None);
    };
    for opposite in 0..=D {
        let alike = sides.iter().filter(|side| side.opposite == opposite);
        let cells: Vec<usize> = alike.map(|side| side.cell).collect();
        let on_facet = Vector::from_fn(|axis| f64::from(axis + 1 != opposite) / D as f64);
        check_test_function(probe, (mesh, &cells), on_facet, Some(opposite))?;
    }
    Ok(())
}

pub(super) fn cells_of<const D: usize>(region: &Region, mesh: &SimplexMesh<D>) -> Vec<usize> {
    match region {
        Region::Domain => (0..mesh.cell_count()).collect(),
        Region::Cells(cells) => cells.clone(),
        Region::Sides(sides) => sides.iter().map(|side| side.cell).collect(),
    }
}

/// The velocity has a true kink where a wall or a sheet acts on it.
pub(super) fn facets_in_fluid<const D: usize>(boundaries: &Boundaries<D>) -> Vec<[Side; 2]> {
    let mut loaded = boundaries.facets(|condition| !matches!(condition, Condition::Periodic(_)));
    loaded.sort_unstable();
    let partner = |facet| boundaries.velocity.periodic_partner(facet);
    staged::facing_sides(boundaries.spaces.mesh(), &partner, &|facet, _| {
        loaded.binary_search(&facet).is_err()
    })
}

fn with_rule<const D: usize>(
    form: AnyIntegral<D>,
    piece: &Piece<D>,
    nodes: &[ScalarSpace<D>; 3],
    region: &Region,
) -> AnyIntegral<D> {
    let form = match &piece.rule {
        Rule::Degree(degree) => {
            let degree = degree(nodes.each_ref().map(ScalarSpace::degree));
            let is_polynomial = matches!(piece.role, Role::Convection { .. })
                && piece.is_multilinear
                && matches!(piece.support, Support::Cells)
                && nodes[0].mesh().order() == 1;
            match SimplexRule::lean(degree).filter(|_| is_polynomial) {
                Some(rule) => form.quadrature(rule),
                None => form.degree(degree),
            }
        }
        Rule::Points(points) => form.quadrature(points.clone()),
    };
    match region {
        Region::Domain => form,
        Region::Cells(cells) => form.over_cells(cells),
        Region::Sides(sides) => form.over_sides(sides),
    }
}

/// The field has a value on each side of `walls`.
pub(super) fn region<const D: usize>(
    piece: &Piece<D>,
    walls: &[usize],
    boundaries: &Boundaries<D>,
) -> Result<Region> {
    let mesh = boundaries.spaces.mesh();
    let group = piece
        .group
        .clone()
        .map(|group| mesh.cells(group))
        .transpose()?;
    let facets = match &piece.support {
        Support::Cells | Support::InteriorFacets => {
            return Ok(group.map_or(Region::Domain, Region::Cells));
        }
        Support::Facets(boundary) => mesh.facets(boundary.clone())?,
        Support::Listed(facets) => facets.clone(),
        Support::Outflows => boundaries.facets(|c| matches!(c, Condition::Outflow(_))),
        Support::Open => boundaries.facets(Condition::is_open),
        Support::Permeable => {
            let mut facets =
                boundaries.facets(|c| c.is_open() || matches!(c, Condition::Velocity(_)));
            facets.retain(|&facet| !mesh.is_interior(facet));
            facets
        }
    };
    let is_in_group = |side: &Side| {
        let mut cells = group.iter();
        cells.all(|cells| cells.binary_search(&side.cell).is_ok())
    };
    let mut sides = Vec::new();
    for facet in facets {
        let count = if walls.binary_search(&facet).is_ok() {
            2
        } else {
            1
        };
        sides.extend(mesh.sides(facet).filter(is_in_group).take(count));
    }
    Ok(Region::Sides(sides))
}
