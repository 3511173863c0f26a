use super::equations::{Equations, Part, Settings};
use super::unknowns::Unknown;
use super::{CoupledProblem, FieldList, Site};
use crate::error::{Error, Result, Warning, require_positive};
use crate::form::staged::{PointKernel, Support, facing_sides, one_sided, two_sided};
use crate::linalg::LinearSolver;
use crate::mesh::{Boundary, GroupId};
use crate::opaque::opaque_debug;
use crate::space::Region;
use std::marker::PhantomData;
use std::sync::Arc;

/// Collects the integrals of a [`CoupledProblem`]. Their sum is the residual, which a solution makes zero.
#[must_use]
pub struct CoupledBuilder<const D: usize, F> {
    unknowns: Result<Vec<Unknown<D>>>,
    integrals: Vec<Integral<D>>,
    /// A setting that came before any integral.
    misplaced: Option<&'static str>,
    settings: Settings,
    types: PhantomData<fn(F)>,
}

struct Integral<const D: usize> {
    kernel: Box<dyn PointKernel<D>>,
    place: Place,
    group: Option<GroupId>,
    degree: Option<usize>,
    is_averaged: bool,
}

enum Place {
    Cells,
    Facets(Boundary),
    InteriorFacets(Option<Boundary>),
}

impl<const D: usize, F: FieldList<D>> CoupledBuilder<D, F> {
    pub(super) fn new(unknowns: Result<Vec<Unknown<D>>>) -> Self {
        Self {
            unknowns,
            integrals: Vec::new(),
            misplaced: None,
            settings: Settings::default(),
            types: PhantomData,
        }
    }

    /// Adds the integral over the cells of each equation's flux. Loads stand in it too, with a minus sign.
    pub fn in_cells(
        self,
        fluxes: impl Fn(F::Jets, Site<D>) -> F::Fluxes + Send + Sync + 'static,
    ) -> Self {
        self.with(Place::Cells, Box::new(one_sided::<D, F, F>(fluxes)))
    }

    /// Adds an integral over a boundary. Interior facets are seen from the cell that their normal points out of.
    pub fn on_boundary(
        self,
        boundary: impl Into<Boundary>,
        fluxes: impl Fn(F::Jets, Site<D>) -> F::Fluxes + Send + Sync + 'static,
    ) -> Self {
        self.with(
            Place::Facets(boundary.into()),
            Box::new(one_sided::<D, F, F>(fluxes)),
        )
    }

    /// Adds an integral over all interior facets, which reads and tests both [`Sides`](super::Sides).
    ///
    /// Sides that are periodic in any field's constraints count as interior.
    pub fn on_interior_facets(
        self,
        fluxes: impl Fn(F::JetSides, Site<D>) -> F::FluxSides + Send + Sync + 'static,
    ) -> Self {
        self.with(
            Place::InteriorFacets(None),
            Box::new(two_sided::<D, F, F>(fluxes)),
        )
    }

    /// The same over some groups of them. Their normals are those of [`SimplexMesh::side`](crate::mesh::SimplexMesh::side).
    pub fn on_interface(
        self,
        facets: impl Into<Boundary>,
        fluxes: impl Fn(F::JetSides, Site<D>) -> F::FluxSides + Send + Sync + 'static,
    ) -> Self {
        let place = Place::InteriorFacets(Some(facets.into()));
        self.with(place, Box::new(two_sided::<D, F, F>(fluxes)))
    }

    /// Confines the last integral to a group of cells, or to the facets of those.
    pub fn in_group(self, group: impl Into<GroupId>) -> Self {
        self.with_last("in_group", |integral| integral.group = Some(group.into()))
    }

    /// Makes the last integral exact for polynomials of this degree.
    ///
    /// By default that is the larger of `2k + 1` and `3k - 1`, for the highest order `k` of the fields.
    pub fn degree(self, degree: usize) -> Self {
        self.with_last("degree", |integral| integral.degree = Some(degree))
    }

    /// Divides the last integral by the measure of its cells or facets. So a global unknown's equation gets a plain number.
    pub fn averaged(self) -> Self {
        self.with_last("averaged", |integral| integral.is_averaged = true)
    }

    /// The solver of Newton's linear systems: by default [`Auto::few_solves`](crate::linalg::Auto::few_solves).
    pub fn solver(mut self, solver: impl LinearSolver + 'static) -> Self {
        self.settings.solver = Arc::new(solver);
        self
    }

    /// Newton's method ends once its next correction is below this share of each field: by default `1e-10`.
    ///
    /// It also ends where the residual is rounding alone.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = tolerance;
        self
    }

    /// It fails after this many steps: by default 50.
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.settings.max_iterations = max_iterations;
        self
    }

    /// Hands each [`Warning`] to this function in place of printing it. Its error ends the solve.
    pub fn on_warning(
        mut self,
        handler: impl Fn(Warning) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.settings.warnings.function = Some(Arc::new(handler));
        self
    }

    fn with(mut self, place: Place, kernel: Box<dyn PointKernel<D>>) -> Self {
        self.integrals.push(Integral {
            kernel,
            place,
            group: None,
            degree: None,
            is_averaged: false,
        });
        self
    }

    fn with_last(mut self, name: &'static str, change: impl FnOnce(&mut Integral<D>)) -> Self {
        match self.integrals.last_mut() {
            Some(integral) => change(integral),
            None => self.misplaced = Some(name),
        }
        self
    }

    /// The problem, if its fields share a mesh, and that has the groups that were named.
    pub fn build(self) -> Result<CoupledProblem<D, F>> {
        if let Some(name) = self.misplaced {
            let problem =
                format!("`{name}` comes before any integral; call it after the one that it is for");
            return Err(Error::parameter("residual", problem));
        }
        let equations = place_all(self.unknowns?, self.integrals, self.settings)?;
        Ok(CoupledProblem::new(equations))
    }
}

#[inline(never)]
pub(super) fn default_degree<const D: usize>(unknowns: &[Unknown<D>]) -> usize {
    let orders = unknowns.iter().map(|unknown| unknown.nodes.degree());
    let order = orders.max().unwrap_or(0);
    (2 * order + 1).max((3 * order).saturating_sub(1))
}

#[inline(never)]
fn place_all<const D: usize>(
    unknowns: Vec<Unknown<D>>,
    integrals: Vec<Integral<D>>,
    settings: Settings,
) -> Result<Equations<D>> {
    unknowns[0]
        .nodes
        .mesh()
        .require_whole("a `CoupledProblem`")?;
    if require_positive("tolerance", settings.tolerance)? >= 1.0 {
        return Err(Error::parameter(
            "tolerance",
            "it is not below 1; give a small share",
        ));
    }
    if integrals.is_empty() {
        return Err(Error::parameter(
            "residual",
            "it has no integral; add one with `in_cells`",
        ));
    }
    let mut parts = Vec::new();
    for integral in integrals {
        let support = integral.support(&unknowns)?;
        let degree = integral.degree.unwrap_or_else(|| default_degree(&unknowns));
        let mut part = Part::new(&unknowns, integral.kernel, support, degree)?;
        if integral.is_averaged {
            part.divide_by_measure()?;
        }
        parts.push(part);
    }
    Equations::new(unknowns, parts, settings)
}

impl<const D: usize> Integral<D> {
    fn support(&self, unknowns: &[Unknown<D>]) -> Result<Support> {
        let mesh = unknowns[0].nodes.mesh();
        let group = self
            .group
            .clone()
            .map(|group| mesh.cells(group))
            .transpose()?;
        let is_in_group =
            |cell: usize| group.iter().all(|cells| cells.binary_search(&cell).is_ok());
        let partner = |facet: usize| unknowns.iter().find_map(|unknown| (unknown.partner)(facet));
        Ok(match &self.place {
            Place::Cells => Support::OneSided(group.map_or(Region::Domain, Region::Cells)),
            Place::Facets(boundary) => {
                let mut facets = mesh.facets(boundary.clone())?;
                // Periodic sides are no boundary, unless they are named.
                facets.retain(|&facet| *boundary != Boundary::All || partner(facet).is_none());
                let side = |facet| mesh.sides(facet).find(|side| is_in_group(side.cell));
                Support::OneSided(Region::Sides(facets.into_iter().filter_map(side).collect()))
            }
            Place::InteriorFacets(chosen) => {
                let chosen = chosen
                    .clone()
                    .map(|chosen| mesh.facets(chosen))
                    .transpose()?;
                let is_outer =
                    |&facet: &usize| !mesh.is_interior(facet) && partner(facet).is_none();
                if chosen.iter().flatten().any(is_outer) {
                    let problem =
                        "some of its facets have one cell only; use `on_boundary` for those";
                    return Err(Error::parameter("interface", problem));
                }
                let is_chosen =
                    |facet: usize| chosen.iter().all(|all| all.binary_search(&facet).is_ok());
                let mut pairs = facing_sides(mesh, &partner, &|facet, sides| {
                    (is_chosen(facet) || partner(facet).is_some_and(is_chosen))
                        && sides.iter().any(|side| is_in_group(side.cell))
                });
                // Of two periodic sides, the one that was named gives the normal.
                for pair in &mut pairs {
                    if !is_chosen(mesh.cell_facets(pair[0].cell)[pair[0].opposite]) {
                        pair.reverse();
                    }
                }
                Support::TwoSided(pairs)
            }
        })
    }
}

opaque_debug!([const D: usize, F] CoupledBuilder<D, F>);
