use super::characteristics::carried_momentum;
use super::force::KeptForces;
use super::{FlowState, Treatment};
use crate::error::{Result, require_size};
use crate::flow::boundary::Data;
use crate::flow::equations::{Equations, Lag, Solution, StageLoad, Start};
use crate::flow::{Convection, FlowSpaces, Operators};
use crate::form::{Integral, source};
use crate::linalg::Block;
use crate::mesh::local_edges;
use crate::opaque::opaque_debug;
use crate::space::{Field, VectorField};
use crate::time::{Stage, StepControl, System, TimeIntegrator};
use std::sync::{Arc, OnceLock};

/// The error of a discrete gradient, as a share of the pressure over the spacing of the nodes.
const GRADIENT_ROUNDING: f64 = 32.0 * f64::EPSILON;

/// `∂u/∂t + (u·∇)u + ∇p - νΔu = f` and `div u = 0`, or one of the α models, with its boundary conditions.
///
/// Solve it for a [`steady`](Self::steady) or [`stokes`](Self::stokes) flow, or
/// [`start`](Self::start) a run. It is also a [`System`], for any integrator. A clone shares its factors.
///
/// ```
/// use eddyfem::prelude::*;
/// let mesh = SimplexMesh::rectangle([0.0, 0.0], [2.0, 1.0], [4, 2])?;
/// let model = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
///     .viscosity(0.1)
///     .velocity("left", |_t, x| [4.0 * x[1] * (1.0 - x[1]), 0.0])
///     .no_slip(["bottom", "top"])
///     .outflow("right")
///     .build()?;
/// let flow = model.steady()?.state;
/// assert!((flow.pressure()?.value_at([0.0, 0.5])? - 1.6).abs() < 1e-9);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct NavierStokes<const D: usize>(pub(super) Arc<Model<D>>);

pub(super) struct Model<const D: usize> {
    pub(super) equations: Equations<D>,
    pub(super) initial: VectorField<D>,
    pub(super) treatment: Treatment,
    pub(super) forcing: Option<Data<D>>,
    pub(super) integrator: Arc<dyn TimeIntegrator>,
    pub(super) control: Option<StepControl>,
    pub(super) forces: KeptForces<D>,
    pub(super) node_spacings: OnceLock<Vec<f64>>,
}

impl<const D: usize> NavierStokes<D> {
    /// The velocity and pressure spaces. At a thin wall the pressure has a node for each side.
    pub fn spaces(&self) -> &FlowSpaces<D> {
        self.0.equations.spaces()
    }

    /// The projections and the filter, under this model's boundary conditions with zero data.
    pub fn operators(&self) -> Operators<D> {
        Operators(self.0.equations.stokes.clone())
    }

    /// The state at `t = 0` as a [`System`] sees it: `V`, under a filter `U`, then `∂V/∂t` and the pressure.
    ///
    /// The last two are left at zero. [`state_from`](Self::state_from) finds them when they are asked for.
    #[inline(never)]
    pub fn initial_block(&self) -> Result<Block> {
        let Model {
            equations,
            initial,
            treatment,
            ..
        } = &*self.0;
        let solution = match treatment {
            Treatment::Characteristics => Solution {
                unfiltered: initial.coefficients().clone(),
                filtered: None,
                pressure: Block::zeros(self.spaces().pressure().dof_count(), 1),
            },
            _ => Start::new(equations).state(initial.coefficients())?,
        };
        pack(&solution, &Block::zeros(initial.space().dof_count(), 1))
    }

    /// The flow that a state of the [`System`] stands for.
    #[inline(never)]
    pub fn state_from(&self, time: f64, block: &Block) -> Result<FlowState<D>> {
        let dofs = self.spaces().velocity().dof_count();
        let solution = self.unpack(block)?;
        let first_algebraic = block.rows() - self.algebraic_rows();
        let is_start = time == 0.0 && block[first_algebraic..].iter().all(|&entry| entry == 0.0);
        let rate = block.sub_rows(first_algebraic, dofs)?;
        FlowState::new(self, time, solution, (!is_start).then_some(rate))
    }

    pub(super) fn state_rows(&self) -> usize {
        self.spaces().velocity().dof_count() * (1 + usize::from(self.0.equations.is_filtered()))
            + self.algebraic_rows()
    }

    fn require_state(&self, block: &Block) -> Result<()> {
        require_size(
            "the length of a flow's state",
            self.state_rows(),
            block.rows(),
        )?;
        require_size("the width of a flow's state", 1, block.width())
    }

    fn unpack(&self, block: &Block) -> Result<Solution> {
        self.require_state(block)?;
        let (velocities, pressures) = (
            self.spaces().velocity().dof_count(),
            self.spaces().pressure().dof_count(),
        );
        let filtered = self
            .0
            .equations
            .is_filtered()
            .then(|| block.sub_rows(velocities, velocities))
            .transpose()?;
        Ok(Solution {
            unfiltered: block.sub_rows(0, velocities)?,
            filtered,
            pressure: block.sub_rows(block.len() - pressures, pressures)?,
        })
    }

    /// `(f(time), v)`.
    pub(super) fn body_force(&self, time: f64) -> Option<Integral<'_, D, 1>> {
        self.0
            .forcing
            .as_ref()
            .map(|force| source(self.spaces().velocity(), move |at| force(time, at.x)))
    }

    /// Adds `factor` times the body force and the given tractions.
    pub(super) fn add_load(&self, time: f64, factor: f64, load: &mut Block) -> Result<()> {
        if let Some(force) = self.body_force(time) {
            load.add_scaled(
                factor,
                &force
                    .vector()
                    .map_err(|error| error.blame("the forcing", time))?,
            )?;
        }
        self.0.equations.boundaries.add_load(time, factor, load)
    }

    /// For each node, the shortest edge of its cells over the order of the element.
    fn node_spacings(&self) -> &[f64] {
        self.0.node_spacings.get_or_init(|| {
            let (space, mesh) = (self.spaces().velocity(), self.spaces().mesh());
            let mut spacings = vec![f64::INFINITY; space.nodes().len()];
            for cell in 0..mesh.cell_count() {
                let corner = |i: usize| mesh.vertices()[mesh.cell(cell)[i]];
                let shortest = local_edges(D)
                    .iter()
                    .map(|&[a, b]| (corner(a) - corner(b)).norm())
                    .fold(f64::INFINITY, f64::min);
                space.cell_nodes(cell).iter().for_each(|&node| {
                    spacings[node] = spacings[node].min(shortest / space.degree() as f64)
                });
            }
            spacings
        })
    }
}

fn pack(solution: &Solution, rate: &Block) -> Result<Block> {
    let parts = [
        Some(&solution.unfiltered),
        solution.filtered.as_ref(),
        Some(rate),
        Some(&solution.pressure),
    ];
    Block::stack(&parts.into_iter().flatten().collect::<Vec<_>>())
}

impl<const D: usize> System for NavierStokes<D> {
    #[inline(never)]
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        let (
            Model {
                equations,
                treatment,
                ..
            },
            &Stage { time, gamma, .. },
        ) = (&*self.0, stage);
        crate::error::require_positive("stage weight", gamma)?;
        self.require_state(stage.base)?;
        let (base, guess) = (
            stage
                .base
                .sub_rows(0, self.spaces().velocity().dof_count())?,
            self.unpack(stage.guess)?,
        );
        let transport = &equations.transport;
        let momentum = || {
            if *treatment == Treatment::Characteristics {
                let mut load = carried_momentum(
                    &equations.boundaries,
                    &Field::new(self.spaces().velocity(), base.clone())?,
                    guess.velocity(),
                    gamma,
                )?;
                return transport
                    .add_backflow(-gamma, &guess, &mut load)
                    .map(|()| load);
            }
            let mut load = equations.mass_times(&base)?;
            if *treatment == Treatment::Extrapolated {
                transport.add(-gamma, Lag::Neither, &guess, &mut load)?;
            }
            Ok(load)
        };
        let mut load =
            StageLoad::from_momentum(momentum().map_err(|error| error.or_diverged(time))?);
        self.add_load(time, gamma, &mut load.total)?;
        let boundary = stage.boundary_values(|time| equations.boundaries.values(time))?;
        let lag = match treatment {
            Treatment::Implicit => Some(Lag::Neither),
            Treatment::Linearised if transport.form() != Convection::None => Some(Lag::One(&guess)),
            _ => None,
        };
        let solution = equations.solve_stage(time, gamma, &load, &boundary, &guess, lag)?;
        let mut rate = base;
        rate.iter_mut()
            .zip(solution.unfiltered.iter())
            .for_each(|(old, new)| *old = (new - *old) / gamma);
        pack(&solution, &rate)
    }

    fn algebraic_rows(&self) -> usize {
        self.spaces().velocity().dof_count() + self.spaces().pressure().dof_count()
    }

    /// The velocity that rounding in `∇p` gives in a step: all there is in a fluid at rest under gravity.
    fn rounding(&self, state: &Block, step: f64) -> f64 {
        let pressure = state
            .iter()
            .rev()
            .take(self.spaces().pressure().dof_count());
        let largest = pressure.fold(0.0, |largest: f64, p| largest.max(p.abs()));
        let squares: f64 = self.node_spacings().iter().map(|h| 1.0 / (h * h)).sum();
        GRADIENT_ROUNDING * step * largest * squares.sqrt()
    }

    /// The largest `|u|` over the spacing of the nodes: the shortest edge over the element's order.
    #[inline(never)]
    fn transport_rate(&self, state: &Block) -> Option<f64> {
        let first = if self.0.equations.is_filtered() {
            self.spaces().velocity().dof_count()
        } else {
            0
        };
        let squares = state
            .get(first..)?
            .chunks_exact(D)
            .zip(self.node_spacings())
            .map(|(u, spacing)| u.iter().map(|u| u * u).sum::<f64>() / (spacing * spacing));
        Some(squares.fold(0.0, f64::max).sqrt())
    }
}

opaque_debug!([const D: usize] NavierStokes<D>);
