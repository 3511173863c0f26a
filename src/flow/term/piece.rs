//! What a term consists of, before it is placed on a mesh.

use super::Timing;
use super::form::Body;
use super::input::Source;
use super::integrand::Integrand;
use crate::form::linearity::TestProbe;
use crate::mesh::{Boundary, GroupId};
use crate::noise::AnyProcess;
use crate::quadrature::Quadrature;
use crate::scalar::Vector;
use std::sync::Arc;

/// A sum of integrals under one name.
pub(in crate::flow) struct Parts<const D: usize> {
    pub(in crate::flow) name: Option<String>,
    pub(in crate::flow) pieces: Vec<Piece<D>>,
}

/// One integral of a term.
#[derive(Clone)]
pub(in crate::flow) struct Piece<const D: usize> {
    pub(in crate::flow) integrand: Body<D>,
    pub(super) inputs: [Option<Source>; 2],
    /// If it comes from a form, what tries that for linearity in the test function.
    pub(super) probe: Option<Arc<TestProbe<'static, D, f64>>>,
    /// 1 on the left-hand side, and -1 for a load.
    pub(in crate::flow) sign: f64,
    pub(in crate::flow) role: Role,
    pub(in crate::flow) timing: Timing,
    /// The input that [`Timing::Linearised`] and Picard steps take as known.
    pub(in crate::flow) lagged_input: usize,
    /// Whether it reads the time at which a step starts, and not that of the stage.
    pub(in crate::flow) lags_time: bool,
    /// Whether it is known to be linear in each input, so that it is its own derivative.
    pub(in crate::flow) is_multilinear: bool,
    /// The only kind of flow that has it, if there is one.
    pub(in crate::flow) only_in: Option<FlowKind>,
    pub(in crate::flow) support: Support,
    /// The cells to which it is confined.
    pub(super) group: Option<GroupId>,
    pub(super) rule: Rule<D>,
    /// If its strength is an unknown, the condition that determines that.
    pub(super) condition: Option<Arc<Held<D>>>,
    /// If it is noise, what drives it.
    pub(in crate::flow) driver: Option<Driver<D>>,
}

/// The process of a noise term, and how the term is read.
#[derive(Clone)]
pub(in crate::flow) struct Driver<const D: usize> {
    pub(in crate::flow) process: Arc<AnyProcess<D>>,
    /// Whether it reads its field in the middle of a step, and not at the start.
    pub(in crate::flow) is_stratonovich: bool,
    pub(in crate::flow) kind: NoiseKind,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::flow) enum NoiseKind {
    /// A builder's `noise`: a force, which need not be linear in `ΔW`.
    Intensity,
    /// A user's term, which may hold a stress.
    Own,
    /// Transport with this strength.
    Transport(f64),
    /// Lie transport with this strength, which puts that share of `V·ΔW / k` into the pressure that is solved for.
    Lie(f64),
}

/// What the solvers need to know of an integral's meaning.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::flow) enum Role {
    /// Convection of momentum. The pressure that is solved for holds this share of `W·V / 2`.
    Convection {
        kinetic_share: f64,
    },
    Backflow,
    /// Convection of a scalar.
    Transport,
    /// The penalty on the velocity's kinks.
    Penalty,
    /// A scalar's strong residual, tested along the stream.
    Upwinding,
    /// A built-in force or source.
    Given,
    /// A user's term, of which nothing is known.
    Own,
}

/// Which problem of a model is meant. Each leaves out some terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::flow) enum FlowKind {
    Unsteady,
    Steady,
    Stokes,
}

impl Role {
    fn is_inertial(self) -> bool {
        matches!(
            self,
            Self::Convection { .. } | Self::Backflow | Self::Penalty
        )
    }

    /// Whether it grows with the Reynolds or Péclet number.
    pub(in crate::flow) fn is_convective(self) -> bool {
        self.is_inertial() || matches!(self, Self::Transport | Self::Upwinding)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::flow) enum Support {
    Cells,
    /// Both sides of the interior and periodic facets that bear no condition.
    InteriorFacets,
    Facets(Boundary),
    /// These facets, by number.
    Listed(Vec<usize>),
    /// The boundaries with an outflow or a pressure.
    Outflows,
    /// Those, and the boundaries with a traction.
    Open,
    /// Those, and the boundaries with a given velocity: all that fluid may cross.
    Permeable,
}

#[derive(Clone)]
pub(super) enum Rule<const D: usize> {
    /// The degree, from those of the two inputs and the test function.
    Degree(Arc<dyn Fn([usize; 3]) -> usize + Send + Sync>),
    Points(Points<D>),
}

#[derive(Clone)]
pub(super) struct Points<const D: usize> {
    pub(super) points: Vec<Vector<D>>,
    pub(super) weights: Vec<f64>,
}

impl<const D: usize> Quadrature<D> for Points<D> {
    fn points(&self) -> &[Vector<D>] {
        &self.points
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }
}

/// The condition `measure(U) = target(t)`.
pub(super) struct Held<const D: usize> {
    pub(super) measure: Vec<Piece<D>>,
    pub(super) target: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
}

impl<const D: usize> Piece<D> {
    /// An implicit integral over all cells, on the left-hand side.
    pub(super) fn new(integrand: impl Integrand<D> + 'static, inputs: [Option<Source>; 2]) -> Self {
        Self::of_body(Body::Pointwise(Arc::new(integrand)), inputs)
    }

    pub(super) fn of_body(integrand: Body<D>, inputs: [Option<Source>; 2]) -> Self {
        let reads_fields = inputs[1].is_some();
        let degree = move |[first, second, test]: [usize; 3]| {
            let convection = (first + second + test).saturating_sub(1);
            (2 * test + 1).max(if reads_fields { convection } else { 0 })
        };
        Self {
            integrand,
            inputs,
            probe: None,
            sign: 1.0,
            role: Role::Own,
            timing: Timing::Implicit,
            lagged_input: 0,
            lags_time: false,
            is_multilinear: false,
            only_in: None,
            support: Support::Cells,
            group: None,
            rule: Rule::Degree(Arc::new(degree)),
            condition: None,
            driver: None,
        }
    }

    pub(in crate::flow) fn counts_in(&self, kind: FlowKind) -> bool {
        let is_left_out = kind == FlowKind::Stokes && self.role.is_inertial();
        !is_left_out && self.only_in.is_none_or(|only| only == kind)
    }

    pub(in crate::flow) fn reads(&self, scalar: &str) -> bool {
        let mut inputs = self.inputs.iter().flatten();
        inputs.any(|input| matches!(input, Source::Scalar(name) if name == scalar))
    }

    /// How many of the model's fields it reads.
    pub(in crate::flow) fn input_count(&self) -> usize {
        let inputs = self.inputs.iter().flatten();
        inputs
            .filter(|input| !matches!(input, Source::Process))
            .count()
    }
}
