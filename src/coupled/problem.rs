use super::equations::{Equations, Instant};
use super::newton::{Newton, Task};
use super::{CoupledBuilder, CoupledState, FieldList, Unknowns};
use crate::error::{Error, Result, require_positive};
use crate::linalg::Block;
use crate::opaque::opaque_debug;
use crate::time::{Stage, System};
use std::marker::PhantomData;
use std::sync::Arc;

/// The equations `F(t, y, ẏ) = 0` for some fields `y` of the types `F`, under their constraints.
///
/// It is a [`System`], so a [`Stepper`](crate::time::Stepper) advances it. A clone shares its data.
pub struct CoupledProblem<const D: usize, F = f64> {
    pub(super) equations: Arc<Equations<D>>,
    pub(super) parameter: f64,
    types: PhantomData<fn(F)>,
}

impl<const D: usize, F: FieldList<D>> CoupledProblem<D, F> {
    /// Starts with the fields, each given by its constraints. Their equations come in the same order.
    pub fn builder(unknowns: impl Unknowns<D, Types = F>) -> CoupledBuilder<D, F> {
        CoupledBuilder::new(unknowns.list())
    }

    pub(super) fn new(equations: Equations<D>) -> Self {
        Self {
            equations: Arc::new(equations),
            parameter: 0.0,
            types: PhantomData,
        }
    }

    /// The same problem, whose residual reads this as `at.parameter`. By default that is zero.
    #[must_use]
    pub fn with_parameter(&self, parameter: f64) -> Self {
        Self {
            parameter,
            ..self.clone()
        }
    }

    /// The steady solution at `t = 0`, by Newton's method from zero. See [`CoupledState::solved`].
    pub fn solve(&self) -> Result<CoupledState<D, F>> {
        CoupledState::new(self, 0.0, self.equations.zeros()).solved()
    }

    /// The state with these fields at `t = 0`, as a guess or a start. They may lie on other meshes.
    pub fn state(&self, fields: &F::Values) -> Result<CoupledState<D, F>> {
        let blocks = F::to_blocks(&self.equations.unknowns, fields)?;
        Ok(CoupledState::new(self, 0.0, blocks))
    }

    /// The state that a stepper holds at a time. It is the inverse of [`CoupledState::to_block`].
    pub fn state_from_block(&self, time: f64, block: &Block) -> Result<CoupledState<D, F>> {
        let fields = self.equations.unpack(block)?;
        if !(block.is_finite() && time.is_finite()) {
            return Err(Error::non_finite("the state or its time"));
        }
        let mut state = CoupledState::new(self, time, fields);
        state.is_of_run = true;
        Ok(state)
    }
}

impl<const D: usize, F> Clone for CoupledProblem<D, F> {
    fn clone(&self) -> Self {
        Self {
            equations: self.equations.clone(),
            ..*self
        }
    }
}

impl<const D: usize> Equations<D> {
    /// The fields as a state holds them: first those whose rates the residual reads.
    fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.unknowns.len()).collect();
        order.sort_by_key(|&field| !self.has_rate[field]);
        order
    }

    fn rows(&self, field: usize) -> usize {
        self.unknowns[field].slot.dof_count()
    }

    pub(super) fn pack(&self, fields: &[Block]) -> Block {
        let parts = self.order().into_iter().map(|field| &fields[field][..]);
        Block::from_slice(&parts.collect::<Vec<_>>().concat())
    }

    fn unpack(&self, state: &Block) -> Result<Vec<Block>> {
        let mut fields = self.zeros();
        state.require_shape(fields.iter().map(Block::rows).sum(), 1)?;
        let mut first = 0;
        for field in self.order() {
            fields[field] = state.sub_rows(first, self.rows(field))?;
            first += self.rows(field);
        }
        Ok(fields)
    }

    #[inline(never)]
    fn solve_stage(&self, parameter: f64, stage: &Stage) -> Result<Block> {
        if !self.has_rate.contains(&true) {
            let problem = "it reads no field's `rate()` at the start, so nothing can be stepped; read the time derivative before any `if`, or `solve` it";
            return Err(Error::parameter("residual", problem));
        }
        let gamma = require_positive("stage weight", stage.gamma)?;
        let boundary = stage.boundary_values(|time| Ok(self.pack(&self.boundary_values(time)?)))?;
        let boundary = self.unpack(&boundary)?;
        let mut states = stage.base.clone();
        for column in 0..states.width() {
            let newton = Newton {
                equations: self,
                instant: Instant {
                    time: stage.time,
                    parameter,
                },
                task: Task::Stage {
                    base: &self.unpack(&stage.base.column(column)?)?,
                    gamma,
                },
            };
            let guess = self.unpack(&stage.guess.column(column)?)?;
            // An extrapolated guess may leave the range of the residual, where the base need not.
            let (fields, _) = match newton.solve(guess, &boundary) {
                Err(Error::NonFinite { .. }) => {
                    newton.solve(self.unpack(&stage.base.column(column)?)?, &boundary)
                }
                outcome => outcome,
            }?;
            states.set_column(column, &self.pack(&fields))?;
        }
        Ok(states)
    }
}

/// Each stage is solved by Newton's method. Fields whose rates the residual does not read are algebraic.
impl<const D: usize, F> System for CoupledProblem<D, F> {
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        self.equations.solve_stage(self.parameter, stage)
    }

    fn algebraic_rows(&self) -> usize {
        let equations = &*self.equations;
        let algebraic = (0..equations.unknowns.len()).filter(|&field| !equations.has_rate[field]);
        algebraic.map(|field| equations.rows(field)).sum()
    }

    fn field_starts(&self) -> Vec<usize> {
        let equations = &*self.equations;
        let mut starts = Vec::new();
        let mut first = 0;
        for field in equations.order() {
            if first > 0 && equations.has_rate[field] {
                starts.push(first);
            }
            first += equations.rows(field);
        }
        starts
    }
}

opaque_debug!([const D: usize, F] CoupledProblem<D, F>);
