//! From the settings to one list of terms: the built-in ones, which the setters stand for, and the user's.

use super::{Settings, Treatment};
use crate::error::{Error, Result};
use crate::flow::boundary::{Boundaries, Condition};
use crate::flow::layout::MOMENTUM;
use crate::flow::scalar::ScalarEquation;
use crate::flow::term::{FlowKind, Parts, Role, Support};
use crate::flow::{Convection, Term, Timing};
use crate::mesh::Boundary;
use crate::scalar::Vector;
use std::sync::Arc;

/// Terms, each with the number of its equation.
type Terms<const D: usize> = Vec<(usize, Parts<D>)>;

impl Treatment {
    /// Along characteristics, only backflow is left as a term.
    fn timing(self) -> Timing {
        match self {
            Self::Implicit => Timing::Implicit,
            Self::Linearised => Timing::Linearised,
            Self::Extrapolated | Self::Characteristics => Timing::Explicit,
        }
    }
}

fn is_convection<const D: usize>(parts: &Parts<D>) -> bool {
    parts
        .pieces
        .iter()
        .any(|piece| matches!(piece.role, Role::Convection { .. }))
}

impl<const D: usize> Settings<D> {
    /// The terms that the user has added, each with a name.
    pub(in crate::flow) fn own_terms(&self) -> Result<Terms<D>> {
        let mut terms = Vec::new();
        for (number, term) in (1..).zip(&self.terms) {
            let mut parts = term.parts(&self.spaces)?;
            parts.name.get_or_insert_with(|| format!("term {number}"));
            terms.push((MOMENTUM, parts));
        }
        for (equation, scalar) in (1..).zip(&self.scalars) {
            for (number, term) in (1..).zip(&scalar.terms) {
                let mut parts = term.parts(&self.spaces)?;
                parts
                    .name
                    .get_or_insert_with(|| format!("term {number} of {}", scalar.name));
                terms.push((equation, parts));
            }
        }

        let convections = terms.iter().filter(|term| is_convection(&term.1)).count();
        if convections > 1 {
            let problem = "two of them are the model's convection; keep one";
            return Err(Error::parameter("term", problem));
        }
        if convections == 1 && self.treatment == Some(Treatment::Characteristics) {
            let problem = "characteristics take no other convection than the built-in one; change that, or the treatment";
            return Err(Error::parameter("treatment", problem));
        }
        for piece in terms.iter_mut().flat_map(|term| &mut term.1.pieces) {
            if let (Role::Convection { .. }, Some(treatment)) = (piece.role, self.treatment) {
                piece.timing = treatment.timing();
            }
        }
        Ok(terms)
    }

    /// Fails where a scalar with SUPG would be carried along characteristics.
    pub(in crate::flow) fn require_no_characteristics(&self) -> Result<()> {
        if self.treatment() != Treatment::Characteristics {
            return Ok(());
        }
        Err(Error::parameter(
            "treatment",
            "characteristics upwind by themselves; leave out `supg`",
        ))
    }

    /// The boundary conditions. Interior facets that bear a term and have none become a sheet, across
    /// which the pressure may jump.
    pub(in crate::flow) fn conditions_with_sheets(
        &self,
        own_terms: &Terms<D>,
    ) -> Result<Vec<(Boundary, Condition<D>)>> {
        let mesh = self.spaces.mesh();
        let mut conditions = Vec::new();
        let of_momentum = own_terms.iter().filter(|term| term.0 == MOMENTUM);
        for piece in of_momentum.flat_map(|term| &term.1.pieces) {
            if let Support::Facets(boundary) = &piece.support
                && mesh
                    .facets(boundary.clone())?
                    .iter()
                    .any(|&f| mesh.is_interior(f))
            {
                let no_force = Condition::Traction(Arc::new(|_, _| Vector::zero()));
                conditions.push((boundary.clone(), no_force));
            }
        }
        conditions.extend(self.conditions.iter().cloned());
        Ok(conditions)
    }

    /// The built-in terms, and then the user's.
    pub(in crate::flow) fn all_terms(
        &self,
        own_terms: Terms<D>,
        boundaries: &Boundaries<D>,
        scalars: &[ScalarEquation<D>],
    ) -> Result<Terms<D>> {
        let timing = self.treatment().timing();
        let mut momentum: Vec<Term<D>> = Vec::new();
        if !own_terms.iter().any(|term| is_convection(&term.1)) {
            let built_in = self.convection.term().map(|term| term.timing(timing));
            if self.is_ns_alpha && self.treatment.is_none() {
                let only_in =
                    |kind, term: Term<D>| term.with_each(move |piece| piece.only_in = Some(kind));
                momentum.extend(built_in.map(|term| only_in(FlowKind::Steady, term)));
                momentum.extend(
                    Convection::Momentum
                        .term()
                        .map(|term| only_in(FlowKind::Unsteady, term)),
                );
            } else {
                momentum.extend(built_in);
            }
        }
        if self.backflow > 0.0 {
            momentum.push(Term::backflow(self.backflow).timing(timing));
        }
        momentum.extend(self.noise.clone());
        momentum.extend(
            self.forcing
                .clone()
                .map(|term| term.built_in("forcing", Role::Given)),
        );
        momentum.extend(
            boundaries
                .placed
                .iter()
                .filter_map(|entry| boundary_load(&entry.condition, &entry.facets)),
        );
        momentum.extend(
            self.scalars
                .iter()
                .filter_map(|scalar| scalar.buoyancy.clone()),
        );

        let mut terms = Vec::new();
        for term in momentum {
            terms.push((MOMENTUM, term.parts(&self.spaces)?));
        }
        for (equation, scalar) in (1..).zip(scalars) {
            // With an extrapolated carrier, half of each internal wave would be explicit.
            let mut of_momentum = terms
                .iter()
                .chain(&own_terms)
                .filter(|term| term.0 == MOMENTUM);
            let moves_fluid =
                of_momentum.any(|term| term.1.pieces.iter().any(|piece| piece.reads(&scalar.name)));
            let timing = if moves_fluid && timing == Timing::Linearised {
                Timing::Implicit
            } else {
                timing
            };
            for term in scalar
                .influxes
                .iter()
                .chain([&scalar.transport().timing(timing)])
            {
                terms.push((equation, term.parts(&self.spaces)?));
            }
        }
        terms.extend(own_terms);
        Ok(terms)
    }
}

/// `∮ g·v` for a given traction or pressure.
pub(in crate::flow) fn boundary_load<const D: usize>(
    condition: &Condition<D>,
    facets: &[usize],
) -> Option<Term<D>> {
    let term = match condition.clone() {
        Condition::Outflow(Some(pressure)) => {
            Term::force(move |t, at| at.normal * -pressure(t, at.x))
                .built_in("boundary pressure", Role::Given)
        }
        Condition::Traction(traction) | Condition::SheetForce(traction) => {
            Term::force(move |t, at| traction(t, at.x)).built_in("traction", Role::Given)
        }
        _ => return None,
    };
    Some(term.on(Support::Listed(facets.to_vec())))
}
