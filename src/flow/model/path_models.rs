//! The models of a block's paths, and what a step of the block needs from each.

use super::{Model, NavierStokes};
use crate::error::Result;
use crate::flow::Treatment;
use crate::flow::equations::Start;
use crate::flow::layout::{MOMENTUM, Solution};
use crate::flow::term::Operands;
use crate::linalg::Block;
use crate::noise::BrownianPath;
use std::sync::Arc;

#[derive(Clone)]
pub(in crate::flow) struct PathModels<const D: usize> {
    common: NavierStokes<D>,
    /// Empty if the paths have no data of their own.
    own: Arc<[NavierStokes<D>]>,
}

impl<const D: usize> PathModels<D> {
    pub(in crate::flow) fn new(common: &NavierStokes<D>, paths: &[BrownianPath]) -> Result<Self> {
        let mut own = Vec::new();
        if let Some(data) = &common.0.path_data {
            for path in paths {
                own.push(common.0.with_data(&data(&mut path.draws())?)?);
            }
        }
        Ok(Self {
            common: common.clone(),
            own: own.into(),
        })
    }

    pub(in crate::flow) fn common(&self) -> &Model<D> {
        &self.common.0
    }

    pub(in crate::flow) fn of_path(&self, path: usize) -> &NavierStokes<D> {
        self.own.get(path).unwrap_or(&self.common)
    }

    /// The model of each path, or one for all.
    pub(super) fn distinct(&self) -> &[NavierStokes<D>] {
        match self.own.is_empty() {
            true => std::slice::from_ref(&self.common),
            false => &self.own,
        }
    }

    /// The viscosity of each path, if they have data of their own.
    pub(in crate::flow) fn viscosities(&self) -> Vec<f64> {
        self.own
            .iter()
            .map(|model| model.0.equations.viscosity)
            .collect()
    }

    pub(super) fn have_own_viscosities(&self) -> bool {
        let common = self.common().equations.viscosity;
        self.viscosities().iter().any(|&own| own != common)
    }

    fn have_own_boundary_values(&self, equation: usize) -> bool {
        let mut models = self.own.iter();
        models.any(|model| model.0.equations.has_own_boundary_values(equation))
    }

    /// The boundary values of an equation's field: one column for all paths, or one for each.
    pub(in crate::flow) fn boundary_values(&self, equation: usize, time: f64) -> Result<Block> {
        if !self.have_own_boundary_values(equation) {
            return self.common().equations.boundary_values(equation, time);
        }
        self.side_by_side(equation, |model| {
            model.equations.boundary_values(equation, time)
        })
    }

    /// Adds `factor` times each path's own loads, as terms on the left-hand side, to its column.
    pub(super) fn add_own_loads(
        &self,
        factor: f64,
        (time, step_start): (f64, f64),
        operands: Operands,
        loads: &mut [Block],
    ) -> Result<()> {
        for (path, model) in self.own.iter().enumerate() {
            let equations = &model.0.equations;
            for term in equations
                .terms
                .at(time, step_start, |entry| entry.is_of_path)
                .iter()
            {
                let block = &mut loads[term.entry.equation];
                let mut load = block.column(path)?;
                term.add(factor, operands, &mut load)?;
                block.set_column(path, &load)?;
            }
        }
        Ok(())
    }

    /// The fields at `t = 0`, unless they are those of the common model.
    pub(in crate::flow) fn own_start(&self) -> Result<Option<Solution>> {
        let common = self.common();
        let differs = |equation: usize| {
            let is_own = |model: &NavierStokes<D>| {
                !Arc::ptr_eq(&model.0.initial[equation], &common.initial[equation])
            };
            self.have_own_boundary_values(equation) || self.own.iter().any(is_own)
        };
        let layout = &common.equations.layout;
        if !layout.equations().any(differs) {
            return Ok(None);
        }
        let initial = |equation| {
            self.side_by_side(equation, |model| Ok(Block::clone(&model.initial[equation])))
        };
        let initial = layout
            .equations()
            .map(initial)
            .collect::<Result<Vec<_>>>()?;
        let mut start = Start::recurring(&common.equations, 0.0)?;
        self.initial_fields(&mut start, &initial.iter().collect::<Vec<_>>())
            .map(Some)
    }

    /// The fields at `t = 0` for these initial values of each equation.
    pub(super) fn initial_fields(
        &self,
        start: &mut Start<D>,
        initial: &[&Block],
    ) -> Result<Solution> {
        let equations = &self.common().equations;
        let mut fields = match equations.settings.treatment() {
            Treatment::Characteristics => vec![initial[MOMENTUM].clone()],
            _ => start.velocities(initial[MOMENTUM], &self.boundary_values(MOMENTUM, 0.0)?)?,
        };
        for (equation, scalar) in (1..).zip(equations.scalars.iter()) {
            fields
                .push(scalar.admissible(initial[equation], &self.boundary_values(equation, 0.0)?)?);
        }
        Ok(equations.layout.solution_of(fields))
    }

    /// The block with the `values` of each path's model, for an equation's field.
    fn side_by_side(
        &self,
        equation: usize,
        values: impl Fn(&Model<D>) -> Result<Block>,
    ) -> Result<Block> {
        let mut block = self
            .common()
            .equations
            .layout
            .zero_load(equation, self.own.len());
        for (path, model) in self.own.iter().enumerate() {
            block.set_column(path, &values(&model.0)?)?;
        }
        Ok(block)
    }
}
