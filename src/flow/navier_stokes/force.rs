//! The force on a boundary, from the residual of the momentum equation.
//!
//! Tested with a function that is 1 at the boundary's nodes, the residual is the integral of the
//! traction, to twice the order of surface gradients. That function reaches one facet into
//! adjoining boundaries, whose share is taken out again.

use super::FlowState;
use crate::error::Result;
use crate::flow::equations::{Equations, pressure_gradient, transposed_traction};
use crate::flow::{Convection, Viscous};
use crate::form::{BilinearForm, Integral, Mass, bilinear_flux, trilinear_flux};
use crate::mesh::Boundary;
use crate::scalar::Vector;
use crate::space::Jet;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

/// The gauges made so far: a run asks for the same force at every step.
pub(super) type Gauges<const D: usize> = Mutex<Vec<((Boundary, Convection), Arc<Gauge<D>>)>>;

/// The terms of the residual, on the cells at one boundary.
pub(super) struct Gauge<const D: usize> {
    nodes: BTreeSet<usize>,
    cells: Vec<usize>,
    inertia: Integral<'static, D, 2>,
    pressure: Integral<'static, D, 2>,
    viscous: Vec<Integral<'static, D, 2>>,
    convective: Vec<Integral<'static, D, 3>>,
    /// The traction on adjoining boundaries.
    adjoining: Option<Integral<'static, D, 3>>,
}

impl<const D: usize> Gauge<D> {
    fn new(equations: &Equations<D>, boundary: Boundary, convection: Convection) -> Result<Self> {
        let (spaces, mesh, space) = (
            equations.spaces(),
            equations.spaces().mesh(),
            equations.spaces().velocity(),
        );
        let facets = mesh.facets(boundary)?;
        let nodes: BTreeSet<_> = facets
            .iter()
            .flat_map(|&facet| space.facet_nodes(facet))
            .map(|(node, _)| node)
            .collect();
        let cells: Vec<_> = (0..mesh.cell_count())
            .filter(|&cell| {
                space
                    .cell_nodes(cell)
                    .iter()
                    .any(|node| nodes.contains(node))
            })
            .collect();
        let mut reached = mesh.facets(Boundary::All)?;
        reached.retain(|&facet| {
            space
                .facet_nodes(facet)
                .any(|(node, _)| nodes.contains(&node))
        });
        let (own, adjoining): (Vec<_>, Vec<_>) = reached
            .iter()
            .partition(|facet| facets.binary_search(facet).is_ok());

        let coefficients =
            equations
                .stokes
                .in_cells(equations.momentum(0.0, 1.0, equations.viscosity));
        let mut viscous = vec![coefficients.on(space).over_cells(&cells)];
        if equations.settings.viscous_form == Viscous::Gradient {
            viscous.push(
                bilinear_flux(space, space, move |u, at| {
                    Jet::from_value(transposed_traction(u, at) * coefficients.diffusion)
                })
                .over_facets(&own),
            );
        }
        let traction = trilinear_flux(spaces.pressure(), space, space, move |p, u, at| {
            Jet::from_value(coefficients.stress(u.grad) * at.normal - at.normal * p.value)
        });
        Ok(Self {
            inertia: Mass.on(space).over_cells(&cells),
            pressure: pressure_gradient(spaces).over_cells(&cells),
            viscous,
            convective: convection
                .in_cells(space)
                .map(|term| term.over_cells(&cells))
                .into_iter()
                .chain(convection.on_facets(space, &reached))
                .collect(),
            adjoining: (!adjoining.is_empty()).then(|| traction.over_facets(&adjoining)),
            nodes,
            cells,
        })
    }
}

impl<const D: usize> FlowState<D> {
    /// The force of the fluid on a boundary, `-∮ ρ (-p I + 2ν D(V)) n`, found from the residual.
    pub fn force(&self, boundary: impl Into<Boundary>) -> Result<Vector<D>> {
        self.residual_on(&*self.gauge(boundary.into())?)
    }

    #[inline(never)]
    fn residual_on(&self, gauge: &Gauge<D>) -> Result<Vector<D>> {
        let unfiltered = self.unfiltered_velocity();
        let mut residual = gauge.inertia.apply(&self.rate)?;
        let pressure = self.pressure()?;
        gauge.pressure.apply_add(1.0, &pressure, &mut residual)?;
        if self.convection == Convection::Rotational {
            // The solved pressure would do, but in a closed domain it has another level.
            gauge.pressure.apply_add(
                1.0,
                &self
                    .model
                    .0
                    .equations
                    .kinetic_pressure(self.velocity(), unfiltered)?,
                &mut residual,
            )?;
        }
        gauge
            .viscous
            .iter()
            .try_for_each(|term| term.apply_add(1.0, unfiltered, &mut residual))?;
        gauge
            .convective
            .iter()
            .try_for_each(|term| term.apply_add(1.0, self.velocity(), unfiltered, &mut residual))?;
        if let Some(force) = self.model.body_force(self.time()) {
            residual.add_scaled(-1.0, &force.over_cells(&gauge.cells).vector()?)?;
        }
        if let Some(traction) = &gauge.adjoining {
            traction.apply_add(-1.0, &pressure, unfiltered, &mut residual)?;
        }
        let total: Vector<D> = gauge
            .nodes
            .iter()
            .map(|node| Vector::from_fn(|c| residual[node * D + c]))
            .sum();
        Ok(total * -self.model.0.equations.settings.density)
    }

    #[inline(never)]
    fn gauge(&self, boundary: Boundary) -> Result<Arc<Gauge<D>>> {
        let key = (boundary, self.convection);
        let mut gauges = self
            .model
            .0
            .gauges
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some((_, gauge)) = gauges.iter().find(|entry| entry.0 == key) {
            return Ok(gauge.clone());
        }
        let gauge = Arc::new(Gauge::new(&self.model.0.equations, key.0.clone(), key.1)?);
        gauges.push((key, gauge.clone()));
        Ok(gauge)
    }
}
