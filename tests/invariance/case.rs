//! A small flow with polynomial data, for any solver, element pair and kind of boundary.

use crate::frame::Frame;
use crate::thin_wall_case::with_interior_group;
use eddyfem::prelude::*;
use proptest::prelude::*;
use proptest::sample::select;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pair {
    TaylorHood(usize),
    Mini,
    ScottVogelius,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Domain {
    /// An inflow, a pressure at the outlet, and a slip roof that bulges.
    Channel,
    /// A pressure at one end and a traction at the other, with a force on a sheet between them.
    Open,
    /// A lid over slip walls, with a baffle.
    Cavity,
    /// A pressure drop over a plate that closes the channel.
    Closed,
    /// Periodic along `x` between walls, with a baffle.
    Periodic,
    /// Periodic along `x` between slip walls, so that nothing resists a translation.
    Free,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Solver {
    Stokes,
    Steady,
    Bdf2,
    ImplicitMidpoint,
    ErrorControl,
    NsAlpha,
    Stochastic { alpha: f64, remove_gradient: bool },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Case {
    pub(crate) dimension: usize,
    pub(crate) pair: Pair,
    pub(crate) domain: Domain,
    pub(crate) solver: Solver,
    pub(crate) convection: Convection,
    pub(crate) viscous: Viscous,
    pub(crate) backend: Backend,
    /// Whether the roof of the channel has quadratic cells.
    pub(crate) curved: bool,
    pub(crate) swirl: f64,
}

pub(crate) const STEPS: usize = 3;
pub(crate) const STEP: f64 = 0.05;
pub(crate) const VISCOSITY: f64 = 0.2;

pub(crate) fn cases() -> impl Strategy<Value = Case> {
    let stochastic = |alpha, remove_gradient| Solver::Stochastic {
        alpha,
        remove_gradient,
    };
    let choices = (
        2..=3usize,
        select(vec![
            Pair::TaylorHood(2),
            Pair::TaylorHood(3),
            Pair::Mini,
            Pair::ScottVogelius,
        ]),
        select(vec![
            Domain::Channel,
            Domain::Open,
            Domain::Cavity,
            Domain::Closed,
            Domain::Periodic,
            Domain::Free,
        ]),
        select(vec![
            Solver::Stokes,
            Solver::Steady,
            Solver::Bdf2,
            Solver::ImplicitMidpoint,
            Solver::ErrorControl,
            Solver::NsAlpha,
            stochastic(0.0, true),
            stochastic(0.1, false),
        ]),
        select(vec![
            Convection::Convective,
            Convection::SkewSymmetric,
            Convection::Rotational,
        ]),
        select(vec![Viscous::Gradient, Viscous::Symmetric]),
        select(vec![Backend::Auto, Backend::Auto, Backend::Lu, Backend::Cg]),
        any::<bool>(),
        -2.0..2.0,
    );
    choices.prop_map(
        |(dimension, pair, domain, solver, convection, viscous, backend, curved, swirl)| Case {
            dimension,
            pair,
            domain,
            solver,
            convection,
            viscous,
            backend,
            curved: curved && domain == Domain::Channel,
            swirl,
        },
    )
}

impl Case {
    pub(crate) fn spaces<const D: usize>(&self, frame: &Frame) -> Result<FlowSpaces<D>> {
        let cells = if D == 2 { 4 } else { 2 };
        let grid = SimplexMesh::grid([0.0; D], [1.0; D], [cells; D])?;
        let height = if matches!(self.domain, Domain::Cavity | Domain::Periodic) {
            0.5
        } else {
            1.0
        };
        let grid = with_interior_group(&grid, 9, "middle", |x| x[0] == 0.5 && x[1] <= height)?;
        let bulge = |x: Vector<D>| x + Vector::unit(1) * (0.4 * x[1] * x[0] * (1.0 - x[0]));
        let mut mesh = match self.domain {
            Domain::Channel if self.curved => grid.mapped_curved(bulge)?,
            Domain::Channel => grid.mapped(bulge)?,
            _ => grid,
        };
        if self.pair == Pair::ScottVogelius {
            mesh = mesh.refined_barycentric()?;
        }
        let mesh = frame.mesh(&mesh)?;
        match self.pair {
            Pair::TaylorHood(order) => FlowSpaces::taylor_hood(&mesh, order),
            Pair::Mini => FlowSpaces::mini(&mesh),
            Pair::ScottVogelius => FlowSpaces::scott_vogelius(&mesh, D),
        }
    }

    pub(crate) fn is_steady(&self) -> bool {
        matches!(self.solver, Solver::Stokes | Solver::Steady)
    }

    pub(crate) fn is_open(&self) -> bool {
        matches!(self.domain, Domain::Channel | Domain::Open | Domain::Closed)
    }

    /// Whether the group "middle" has a condition.
    pub(crate) fn has_sheet(&self) -> bool {
        !matches!(self.domain, Domain::Channel | Domain::Free)
    }

    pub(crate) fn pressure_order(&self) -> usize {
        match self.pair {
            Pair::TaylorHood(order) => order - 1,
            Pair::Mini => 1,
            Pair::ScottVogelius => self.dimension - 1,
        }
    }

    /// The force in the plain frame. Its mean along `x` is zero.
    pub(crate) fn force<const D: usize>(&self, x: Vector<D>) -> Vector<D> {
        let components = [x[1] - 0.5, x[0] * (x[0] - 1.0) * x[1], x[0] * x[1]];
        Vector::from_fn(|i| components[i] * (3.0 + self.swirl))
    }

    /// The potential that the frame adds, and its gradient, at a plain position.
    pub(crate) fn potential<const D: usize>(
        &self,
        frame: &Frame,
        x: Vector<D>,
    ) -> (f64, Vector<D>) {
        let mut slope = Vector::<D>::from_fn(|i| frame.gravity[i]);
        if matches!(self.domain, Domain::Periodic | Domain::Free) {
            slope[0] = 0.0;
        }
        let is_in_space = self.pressure_order() >= 2 && !self.curved;
        let curvature = if is_in_space { frame.curvature } else { 0.0 };
        let value = frame.level + slope.dot(x) + curvature * x[1] * x[1];
        (value, slope + Vector::unit(1) * (2.0 * curvature * x[1]))
    }
}

/// Gives either builder the data of a case, in a frame.
macro_rules! pose {
    ($builder:expr, $case:expr, $frame:expr) => {{
        let (case, frame): (Case, Frame) = ($case, $frame);
        let (speed, axes) = (frame.speed(), frame.axes::<D>());
        let added = move |x| case.potential::<D>(&frame, frame.plain_position(x)).0;
        let pressure = move |drop: f64| move |_: f64, x| (drop + added(x)) * speed * speed;
        let along = |profile: fn(Vector<D>) -> f64| {
            move |t: f64, x| {
                let plain = Vector::unit(0) * profile(frame.plain_position(x));
                axes * plain * (speed * (1.0 + t / frame.time))
            }
        };
        let builder = $builder
            .fluid(
                frame.density,
                frame.density * VISCOSITY * speed * frame.length,
            )
            .viscous_form(case.viscous)
            .solver(case.backend)
            .initial_velocity(move |x| axes * case.force(frame.plain_position(x)) * (0.3 * speed))
            .time_step(STEP * frame.time)
            .slip(Boundary::All);
        match case.domain {
            Domain::Channel => builder
                .no_slip("bottom")
                .velocity("left", along(|x| x[1] * (2.0 - x[1])))
                .pressure("right", pressure(0.0)),
            Domain::Open => builder
                .no_slip("bottom")
                .pressure("left", pressure(1.0))
                .traction("right", move |_, x| {
                    axes * (Vector::unit(1) * 0.1 - Vector::unit(0) * added(x)) * (speed * speed)
                })
                .traction("middle", move |_, _| {
                    axes * Vector([0.2; D]) * (speed * speed)
                }),
            Domain::Cavity => builder.velocity("top", along(|_| 1.0)).no_slip("middle"),
            Domain::Closed => builder
                .no_slip(["bottom", "middle"])
                .pressure("left", pressure(1.0))
                .pressure("right", pressure(0.0)),
            Domain::Periodic => builder
                .periodic("left", "right")
                .no_slip(["bottom", "middle"])
                .velocity("top", along(|_| 1.0)),
            Domain::Free => builder.periodic("left", "right"),
        }
    }};
}
pub(crate) use pose;
