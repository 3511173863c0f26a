//! The convective term `N(U, V)`, with what it needs on open boundaries, and its linearisations.

use super::Solution;
use crate::error::Result;
use crate::form::{Convective, Integral, Rotational, SkewSymmetric, TrilinearForm, trilinear_flux};
use crate::linalg::{Block, SparseMatrix};
use crate::space::{Jet, VectorSpace};

/// The weak form of convection. Outflows and reported pressures mean the same under each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Convection {
    /// `((u·∇)u, v)`.
    #[default]
    Convective = 0,
    /// `½ ((u·∇)u, v) - ½ ((u·∇)v, u)`, which keeps the energy on any mesh.
    SkewSymmetric = 1,
    /// `(curl u × u, v)`, which does too.
    Rotational = 2,
    /// No convection: Stokes flow.
    None = 3,
}

impl Convection {
    pub(in crate::flow) fn in_cells<const D: usize>(
        self,
        space: &VectorSpace<D>,
    ) -> Option<Integral<'static, D, 3>> {
        match self {
            Self::Convective => Some(Convective.on(space)),
            Self::SkewSymmetric => Some(SkewSymmetric.on(space)),
            Self::Rotational => Some(Rotational.on(space)),
            Self::None => None,
        }
    }

    /// The term on facets that gives this form the natural condition of the convective one.
    pub(in crate::flow) fn on_facets<const D: usize>(
        self,
        space: &VectorSpace<D>,
        facets: &[usize],
    ) -> Option<Integral<'static, D, 3>> {
        let (along, across) = match self {
            Self::SkewSymmetric if !facets.is_empty() => (0.5, 0.0),
            Self::Rotational if !facets.is_empty() => (0.0, 0.5),
            _ => return None,
        };
        let term = trilinear_flux(space, space, space, move |w, u, at| {
            Jet::from_value(
                u.value * (along * w.value.dot(at.normal))
                    + at.normal * (across * w.value.dot(u.value)),
            )
        });
        Some(term.over_facets(facets))
    }
}

/// Which of the two velocities of `N(U, V)` are taken from a known solution.
#[derive(Clone, Copy)]
pub(in crate::flow) enum Lag<'a> {
    /// Neither: `N` is quadratic.
    Neither,
    /// The one that leaves the energy balance exact: the vorticity of the rotational form, or else `U`.
    One(&'a Solution),
}

/// `δ ↦ N(δU, carried) + N(carrier, δV) + backflow(wind, δV)`, without the terms that are `None`.
pub(super) struct Linearisation<'a> {
    carried: Option<&'a Block>,
    carrier: Option<&'a Block>,
    wind: &'a Block,
}

pub(in crate::flow) struct Transport<const D: usize> {
    form: Convection,
    terms: Vec<Integral<'static, D, 3>>,
    /// Linear in its second function only.
    backflow: Option<Integral<'static, D, 3>>,
}

impl<const D: usize> Transport<D> {
    pub(super) fn new(
        space: &VectorSpace<D>,
        form: Convection,
        open: &[usize],
        backflow: f64,
    ) -> Self {
        let backflow = (backflow > 0.0 && !open.is_empty()).then(|| {
            trilinear_flux(space, space, space, move |w, u, at| {
                Jet::from_value(u.value * (-0.5 * backflow * w.value.dot(at.normal).min(0.0)))
            })
            .over_facets(open)
        });
        Self {
            form,
            terms: form
                .in_cells(space)
                .into_iter()
                .chain(form.on_facets(space, open))
                .collect(),
            backflow,
        }
    }

    pub(in crate::flow) fn form(&self) -> Convection {
        self.form
    }

    /// Adds `factor · N` of a solution to `sum`.
    pub(in crate::flow) fn add(
        &self,
        factor: f64,
        lag: Lag,
        solution: &Solution,
        sum: &mut Block,
    ) -> Result<()> {
        let known = if let Lag::One(known) = lag {
            known
        } else {
            solution
        };
        self.add_linear(
            factor,
            &self.linearise(Lag::One(known), solution),
            solution,
            sum,
        )
    }

    /// Adds `factor` times the backflow term alone to `sum`.
    pub(in crate::flow) fn add_backflow(
        &self,
        factor: f64,
        solution: &Solution,
        sum: &mut Block,
    ) -> Result<()> {
        self.add_linear(
            factor,
            &Linearisation {
                carried: None,
                carrier: None,
                wind: solution.velocity(),
            },
            solution,
            sum,
        )
    }

    /// The derivative at a solution, but for that of the direction of backflow.
    pub(super) fn linearise<'a>(&self, lag: Lag<'a>, solution: &'a Solution) -> Linearisation<'a> {
        let rotational = self.form == Convection::Rotational;
        let (known, carried, carrier) = match lag {
            Lag::Neither => (solution, true, true),
            Lag::One(known) => (known, rotational, !rotational),
        };
        Linearisation {
            carried: carried.then_some(&known.unfiltered),
            carrier: carrier.then_some(known.velocity()),
            wind: known.velocity(),
        }
    }

    pub(super) fn add_linear(
        &self,
        factor: f64,
        about: &Linearisation,
        change: &Solution,
        sum: &mut Block,
    ) -> Result<()> {
        for term in &self.terms {
            about.carried.map_or(Ok(()), |carried| {
                term.apply_add(factor, change.velocity(), carried, sum)
            })?;
            about.carrier.map_or(Ok(()), |carrier| {
                term.apply_add(factor, carrier, &change.unfiltered, sum)
            })?;
        }
        self.backflow.as_ref().map_or(Ok(()), |term| {
            term.apply_add(factor, about.wind, &change.unfiltered, sum)
        })
    }

    /// The matrices that act on `δU`, and those that act on `δV`.
    pub(super) fn matrices(&self, about: &Linearisation) -> Result<[Vec<SparseMatrix>; 2]> {
        let on_filtered = self
            .terms
            .iter()
            .filter_map(|term| Some(term.matrix_given_second(about.carried?)));
        let on_unfiltered = self
            .terms
            .iter()
            .filter_map(|term| Some(term.matrix_given_first(about.carrier?)));
        let backflow = self
            .backflow
            .iter()
            .map(|term| term.matrix_given_first(about.wind));
        Ok([
            on_filtered.collect::<Result<_>>()?,
            on_unfiltered.chain(backflow).collect::<Result<_>>()?,
        ])
    }
}
