use super::PathModels;
use super::stage::StepData;
use crate::error::{Error, Result, require_size};
use crate::flow::equations::{Equations, Start};
use crate::flow::layout::{MOMENTUM, Snapshot, Solution};
use crate::flow::results::KeptReactions;
use crate::flow::stochastic::ModelNoise;
use crate::flow::{FlowSpaces, FlowState, Operators, PathData, StepReport};
use crate::linalg::Block;
use crate::mesh::local_edges;
use crate::noise::Draws;
use crate::opaque::opaque_debug;

use crate::time::{Stage, StepControl, System, TimeIntegrator};
use std::sync::{Arc, OnceLock};

/// The error of a discrete gradient, as a share of the pressure over the spacing of the nodes.
const GRADIENT_ROUNDING: f64 = 32.0 * f64::EPSILON;
/// The same for what pressure correction leaves of a pressure that changes, however short the step.
const SPLITTING_RESIDUE: f64 = 1e-6;
/// The time scale of the boundary data, for a model that was given no step.
const STEP_WITHOUT_CONTROL: f64 = 1e-2;

/// `∂u/∂t + (u·∇)u + ∇p - νΔu = f` and `div u = 0` with their boundary conditions, and with any
/// filter, further terms, scalars and noise.
///
/// Solve it for a [`steady`](Self::steady) or [`stokes`](Self::stokes) flow, or
/// [`start`](Self::start) a run. It is also a [`System`], for any integrator, and a
/// [`PathSolver`](crate::ensemble::PathSolver), for studies. A clone shares its factors.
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
pub struct NavierStokes<const D: usize>(pub(in crate::flow) Arc<Model<D>>);

pub(in crate::flow) struct Model<const D: usize> {
    pub(in crate::flow) equations: Equations<D>,
    /// The values of each equation's field, before they are made to meet any condition.
    pub(super) initial: Vec<Arc<Block>>,
    pub(in crate::flow) noise: Option<Arc<ModelNoise<D>>>,
    pub(in crate::flow) path_data: Option<Arc<DataOfPath<D>>>,
    pub(in crate::flow) integrator: Arc<dyn TimeIntegrator>,
    pub(in crate::flow) control: Option<StepControl>,
    pub(in crate::flow) kind: &'static str,
    pub(in crate::flow) depth: Option<usize>,
    pub(super) start_of_paths: OnceLock<Snapshot>,
    pub(in crate::flow) reactions: KeptReactions<D>,
    pub(super) node_spacings: Arc<OnceLock<Vec<f64>>>,
}

pub(in crate::flow) type DataOfPath<const D: usize> =
    dyn Fn(&mut Draws) -> Result<PathData<D>> + Send + Sync;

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
    /// A deconvolved carrier and the scalars follow `U`, and the scalars' rates and any multipliers follow `∂V/∂t`.
    #[inline(never)]
    pub fn initial_block(&self) -> Result<Block> {
        let fields = self.initial_fields(&mut Start::at(&self.0.equations, 0.0))?;
        self.0
            .equations
            .layout
            .pack(&Snapshot::of_fields(0.0, fields))
    }

    /// The flow that a state of the [`System`] stands for.
    #[inline(never)]
    pub fn state_from(&self, time: f64, block: &Block) -> Result<FlowState<D>> {
        require_size("the width of a flow's state", 1, block.width())?;
        FlowState::new(self, Arc::new(self.0.equations.layout.unpack(time, block)?))
    }

    /// The size of its steps, if they are equal.
    pub(crate) fn fixed_step(&self) -> Option<f64> {
        self.0.control?.fixed_step()
    }

    /// Whether a run needs paths, for its noise or for their data.
    pub(in crate::flow) fn is_random(&self) -> bool {
        self.0.noise.is_some() || self.0.path_data.is_some()
    }

    fn initial_fields(&self, start: &mut Start<D>) -> Result<Solution> {
        let initial: Vec<&Block> = self.0.initial.iter().map(Arc::as_ref).collect();
        PathModels::new(self, &[])?.initial_fields(start, &initial)
    }

    /// The state at `t = 0`, with the pressure that the equations give it without noise. All paths share it.
    pub(in crate::flow) fn start_of_paths(&self) -> Result<&Snapshot> {
        let model = &self.0;
        if let Some(start) = model.start_of_paths.get() {
            return Ok(start);
        }
        let mut start = Start::at(&model.equations, 0.0);
        let fields = self.initial_fields(&mut start)?;
        let snapshot = match start.completed(&fields, &[], model.time_scale()) {
            Ok(snapshot) => snapshot,
            // Such data gives no pressure. It is for the step that needs the data to say so.
            Err(Error::NonFinite { .. }) => Snapshot::of_fields(0.0, fields),
            Err(error) => return Err(error),
        };
        Ok(model.start_of_paths.get_or_init(|| snapshot))
    }
}

impl<const D: usize> Model<D> {
    /// A time in which the data changes little.
    pub(in crate::flow) fn time_scale(&self) -> f64 {
        self.control
            .map_or(STEP_WITHOUT_CONTROL, |control| control.first_step())
    }

    /// For each node, the shortest edge of its cells over the order of the element.
    pub(in crate::flow) fn node_spacings(&self) -> &[f64] {
        self.node_spacings.get_or_init(|| {
            let space = self.equations.spaces().velocity();
            let mesh = space.mesh();
            let mut spacings = vec![f64::INFINITY; space.nodes().len()];
            for cell in 0..mesh.cell_count() {
                let corner = |i: usize| mesh.vertices()[mesh.cell(cell)[i]];
                let shortest = local_edges(D)
                    .iter()
                    .map(|&[a, b]| (corner(a) - corner(b)).norm())
                    .fold(f64::INFINITY, f64::min);
                for &node in space.cell_nodes(cell) {
                    spacings[node] = spacings[node].min(shortest / space.degree() as f64);
                }
            }
            space.node_sharing().take_least(&mut spacings);
            spacings
        })
    }

    /// The largest speed over the spacing of the nodes, for the entries of a block of velocities.
    pub(in crate::flow) fn transport_rate(&self, velocities: &[f64], width: usize) -> f64 {
        let spacings = self.node_spacings();
        let team = self.equations.layout.team();
        let rate = |square: f64, spacing: &f64| square / (spacing * spacing);
        if width == 1 {
            let squares = velocities
                .as_chunks::<D>()
                .0
                .iter()
                .map(|u| u.iter().map(|u| u * u).sum());
            let rates = squares
                .zip(spacings)
                .map(|(square, spacing)| rate(square, spacing));
            return team.greatest(rates.fold(0.0, f64::max)).sqrt();
        }
        let mut largest = 0.0_f64;
        for (node, spacing) in velocities.chunks_exact(D * width).zip(spacings) {
            for column in 0..width {
                let square = (0..D).map(|c| node[c * width + column].powi(2)).sum();
                largest = largest.max(rate(square, spacing));
            }
        }
        team.greatest(largest).sqrt()
    }
}

/// A [`Stepper`](crate::time::Stepper) takes the same steps as a run, but gives no warnings.
impl<const D: usize> System for NavierStokes<D> {
    #[inline(never)]
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        if self.is_random() {
            return Err(Error::unsupported(
                "a `System` has no Brownian path for the model's noise or data; run it with `start_paths`",
            ));
        }
        let data = StepData {
            start: stage.time - stage.gamma,
            models: &PathModels::new(self, &[])?,
            noise: None,
            past: &[],
            potentials: &[],
            newest: None,
            first_pressure: Default::default(),
        };
        let solved = self
            .0
            .solve_stage(stage, &data, &mut StepReport::default())?;
        self.0.equations.layout.pack(&solved.result)
    }

    fn algebraic_rows(&self) -> usize {
        self.0.equations.layout.algebraic_rows()
    }

    fn field_starts(&self) -> Vec<usize> {
        let layout = &self.0.equations.layout;
        let scalars = layout.equations().filter(|&equation| equation != MOMENTUM);
        scalars
            .map(|equation| layout.first_row(layout.own_field(equation)))
            .collect()
    }

    /// The velocity that rounding in `∇p` gives in a step: all there is in a fluid at rest under gravity.
    fn rounding(&self, state: &Block, step: f64) -> f64 {
        let entries = self.spaces().pressure().dof_count() * state.width();
        let pressure = state.iter().rev().take(entries);
        let [low, high] = self.spaces().mesh().team().range(pressure.copied());
        let mut error = GRADIENT_ROUNDING * low.abs().max(high.abs());
        let equations = &self.0.equations;
        if !equations.scalars.is_empty() {
            // Buoyancy is balanced only to the tolerance that its scalar is solved to.
            error += equations.settings.tolerance * (high - low);
        }
        if equations.correction.is_some() {
            error += SPLITTING_RESIDUE * (high - low);
        }
        let spacings = self.0.node_spacings();
        let nodes = self.spaces().velocity().node_sharing();
        let squares = nodes.sum_over(0..spacings.len(), |node| {
            1.0 / (spacings[node] * spacings[node])
        });
        step * error * (squares * state.width() as f64).sqrt()
    }

    /// The largest `|u|` over the spacing of the nodes: the shortest edge over the element's order.
    #[inline(never)]
    fn transport_rate(&self, state: &Block) -> Option<f64> {
        let layout = &self.0.equations.layout;
        let velocities = state.get(layout.first_row(layout.carrier()) * state.width()..)?;
        Some(self.0.transport_rate(velocities, state.width().max(1)))
    }
}

opaque_debug!([const D: usize] NavierStokes<D>);
