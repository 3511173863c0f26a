//! The unknowns of a model, and their order.
//!
//! The fields are `V`, under a filter `U`, under deconvolution the carrier `W`, and then the scalars.
//! The equations are the momentum equation for `V`, and then one for each scalar.

use super::FlowSpaces;
use crate::error::{Error, Result, require_size};
use crate::linalg::Block;
use crate::ranks::{Sharing, Team};
use crate::space::ScalarSpace;

/// The number of the momentum equation, and of its field `V`.
pub(super) const MOMENTUM: usize = 0;

#[derive(Clone)]
pub(super) struct Layout<const D: usize> {
    /// How many velocities follow `V`.
    filtered: usize,
    velocity_nodes: ScalarSpace<D>,
    scalars: Vec<ScalarNodes<D>>,
    pub(super) multipliers: usize,
    pressure_rows: usize,
    pressure_sharing: Sharing,
}

#[derive(Clone)]
pub(super) struct ScalarNodes<const D: usize> {
    pub(super) name: String,
    pub(super) space: ScalarSpace<D>,
    /// The interior facets across which it may jump, ascending.
    pub(super) walls: Vec<usize>,
}

/// A block of solutions, or of corrections to them.
#[derive(Clone)]
pub(super) struct Solution {
    pub(super) fields: Vec<Block>,
    /// The strengths of the forces that hold a condition, a row for each.
    pub(super) multipliers: Block,
    pub(super) pressure: Block,
}

/// A block of solutions at one time.
#[derive(Clone)]
pub(super) struct Snapshot {
    pub(super) time: f64,
    pub(super) solution: Solution,
    /// The time derivative of each equation's field. Without them the pressure is not known either.
    pub(super) rates: Vec<Block>,
}

impl<const D: usize> Layout<D> {
    pub(super) fn new(
        spaces: &FlowSpaces<D>,
        filtered: usize,
        scalars: Vec<ScalarNodes<D>>,
    ) -> Self {
        Self {
            filtered,
            velocity_nodes: spaces.velocity().with_value(),
            scalars,
            multipliers: 0,
            pressure_rows: spaces.pressure().dof_count(),
            pressure_sharing: spaces.pressure().sharing().clone(),
        }
    }

    /// The field `U`.
    pub(super) fn velocity(&self) -> usize {
        self.filtered.min(1)
    }

    /// The field `W`, which is the last of the velocities.
    pub(super) fn carrier(&self) -> usize {
        self.filtered
    }

    pub(super) fn equations(&self) -> std::ops::Range<usize> {
        0..1 + self.scalars.len()
    }

    /// The field whose rate of change an equation gives.
    pub(super) fn own_field(&self, equation: usize) -> usize {
        if equation == MOMENTUM {
            0
        } else {
            self.filtered + equation
        }
    }

    pub(super) fn equation_of(&self, scalar: &str) -> Result<usize> {
        let names: Vec<&String> = self.scalars.iter().map(|scalar| &scalar.name).collect();
        let Some(index) = names.iter().position(|name| *name == scalar) else {
            let problem =
                format!("the model has none called {scalar:?}; use one of {names:?}, or add it");
            return Err(Error::parameter("scalar", problem));
        };
        Ok(index + 1)
    }

    /// The space of one component of a field.
    pub(super) fn nodes(&self, field: usize) -> &ScalarSpace<D> {
        match field.checked_sub(self.filtered + 1) {
            Some(scalar) => &self.scalars[scalar].space,
            None => &self.velocity_nodes,
        }
    }

    /// The interior facets across which an equation's field may jump.
    pub(super) fn walls(&self, equation: usize) -> &[usize] {
        equation
            .checked_sub(1)
            .map_or(&[], |scalar| &self.scalars[scalar].walls)
    }

    pub(super) fn components(&self, field: usize) -> usize {
        if field <= self.filtered { D } else { 1 }
    }

    fn field_rows(&self, field: usize) -> usize {
        self.components(field) * self.nodes(field).dof_count()
    }

    fn sharing(&self, field: usize) -> &Sharing {
        self.nodes(field).map.sharing(self.components(field))
    }

    /// The ranks that share the flow.
    pub(super) fn team(&self) -> Team {
        self.pressure_sharing.team()
    }

    pub(super) fn zero_pressure(&self, width: usize) -> Block {
        Block::zeros(self.pressure_rows, width).shared_as(&self.pressure_sharing)
    }

    /// Of a packed state. Every rank has all the multipliers, and counts them as its own.
    fn state_sharing(&self) -> Sharing {
        let mut rows = 0;
        let mut parts = Vec::new();
        for field in self
            .fields()
            .chain(self.equations().map(|e| self.own_field(e)))
        {
            parts.push((rows, self.sharing(field)));
            rows += self.field_rows(field);
        }
        parts.push((rows + self.multipliers, &self.pressure_sharing));
        Sharing::stacked(parts)
    }

    pub(super) fn fields(&self) -> std::ops::Range<usize> {
        0..1 + self.filtered + self.scalars.len()
    }

    pub(super) fn zero_load(&self, equation: usize, width: usize) -> Block {
        let field = self.own_field(equation);
        Block::zeros(self.field_rows(field), width).shared_as(self.sharing(field))
    }

    /// A zero block for each equation.
    pub(super) fn zero_loads(&self, width: usize) -> Vec<Block> {
        self.equations().map(|e| self.zero_load(e, width)).collect()
    }

    /// The solution with these fields, and nothing else.
    pub(super) fn solution_of(&self, fields: Vec<Block>) -> Solution {
        let width = fields[0].width();
        Solution {
            fields,
            multipliers: Block::zeros(self.multipliers, width),
            pressure: self.zero_pressure(width),
        }
    }

    /// A fluid at rest, in which every scalar has this value.
    pub(super) fn uniform(&self, scalars: f64) -> Solution {
        let field = |field: usize| {
            let value = if field <= self.filtered { 0.0 } else { scalars };
            Block::from_fn(self.field_rows(field), 1, |_, _| value).shared_as(self.sharing(field))
        };
        self.solution_of(self.fields().map(field).collect())
    }

    /// The rows that come first in a packed state: the fields.
    pub(super) fn differential_rows(&self) -> usize {
        self.fields().map(|field| self.field_rows(field)).sum()
    }

    /// The rows that follow: the rates, the multipliers and the pressure.
    pub(super) fn algebraic_rows(&self) -> usize {
        let rates = self.equations().map(|e| self.field_rows(self.own_field(e)));
        rates.sum::<usize>() + self.multipliers + self.pressure_rows
    }

    pub(super) fn state_rows(&self) -> usize {
        self.differential_rows() + self.algebraic_rows()
    }

    /// The first row of a field in a packed state.
    pub(super) fn first_row(&self, field: usize) -> usize {
        (0..field).map(|field| self.field_rows(field)).sum()
    }

    /// One block, as integrators see a state. Rates that are not known are zero, and so is all that follows.
    pub(super) fn pack(&self, snapshot: &Snapshot) -> Result<Block> {
        let state = if snapshot.rates.is_empty() {
            let unknown = Block::zeros(self.algebraic_rows(), snapshot.solution.width());
            let fields = snapshot.solution.fields.iter();
            Block::stack(&fields.chain([&unknown]).collect::<Vec<_>>())
        } else {
            Block::stack(&snapshot.parts().collect::<Vec<_>>())
        };
        Ok(state?.shared_as(&self.state_sharing()))
    }

    /// The inverse of [`pack`](Self::pack).
    pub(super) fn unpack(&self, time: f64, state: &Block) -> Result<Snapshot> {
        let solution = self.unpack_solution(state)?;
        let mut first = self.differential_rows();
        let mut rates = Vec::new();
        if self.has_rates(state) {
            for equation in self.equations() {
                let rows = self.field_rows(self.own_field(equation));
                rates.push(
                    state
                        .sub_rows(first, rows)?
                        .shared_as(self.sharing(self.own_field(equation))),
                );
                first += rows;
            }
        }
        Ok(Snapshot {
            time,
            solution,
            rates,
        })
    }

    fn has_rates(&self, state: &Block) -> bool {
        let mut algebraic = state.iter().skip(self.differential_rows() * state.width());
        self.team().any(algebraic.any(|&entry| entry != 0.0))
    }

    /// The pressure of a packed state, unless it has yet to be found.
    pub(super) fn known_pressure(&self, state: &Block) -> Result<Option<Block>> {
        self.has_rates(state)
            .then(|| self.unpack_pressure(state))
            .transpose()
    }

    fn unpack_pressure(&self, state: &Block) -> Result<Block> {
        let pressure =
            state.sub_rows(self.state_rows() - self.pressure_rows, self.pressure_rows)?;
        Ok(pressure.shared_as(&self.pressure_sharing))
    }

    pub(super) fn unpack_solution(&self, state: &Block) -> Result<Solution> {
        let fields = self.fields().map(|field| self.unpack_field(field, state));
        let fields = fields.collect::<Result<_>>()?;
        let pressure = state.rows() - self.pressure_rows;
        Ok(Solution {
            fields,
            multipliers: state
                .sub_rows(pressure - self.multipliers, self.multipliers)?
                .shared_as(&Sharing::default()),
            pressure: self.unpack_pressure(state)?,
        })
    }

    /// The solution whose fields alone are stacked in a block.
    pub(super) fn unpack_fields(&self, stacked: &Block) -> Result<Solution> {
        let field = |field| self.field_of(field, stacked);
        Ok(self.solution_of(self.fields().map(field).collect::<Result<_>>()?))
    }

    pub(super) fn unpack_field(&self, field: usize, state: &Block) -> Result<Block> {
        require_size(
            "the length of a flow's state",
            self.state_rows(),
            state.rows(),
        )?;
        self.field_of(field, state)
    }

    fn field_of(&self, field: usize, stacked: &Block) -> Result<Block> {
        let values = stacked.sub_rows(self.first_row(field), self.field_rows(field))?;
        Ok(values.shared_as(self.sharing(field)))
    }
}

impl Solution {
    pub(super) fn width(&self) -> usize {
        self.pressure.width()
    }

    /// One multiplier, in each column.
    pub(super) fn multiplier(&self, index: usize) -> &[f64] {
        &self.multipliers[index * self.width()..][..self.width()]
    }

    pub(super) fn parts(&self) -> impl Iterator<Item = &Block> {
        self.fields
            .iter()
            .chain([&self.multipliers, &self.pressure])
    }

    /// The solution whose parts are `function` of this one's.
    pub(super) fn map(&self, function: impl Fn(&Block) -> Result<Block>) -> Result<Self> {
        Ok(Self {
            fields: self.fields.iter().map(&function).collect::<Result<_>>()?,
            multipliers: function(&self.multipliers)?,
            pressure: function(&self.pressure)?,
        })
    }

    pub(super) fn column(&self, column: usize) -> Result<Self> {
        self.map(|part| part.column(column))
    }

    pub(super) fn select(&self, columns: &[usize]) -> Result<Self> {
        self.map(|part| Ok(part.select(columns)))
    }

    /// Applies `update` to each part, with the same part of `other`.
    pub(super) fn update(
        &mut self,
        other: &Self,
        update: impl Fn(&mut Block, &Block) -> Result<()>,
    ) -> Result<()> {
        let parts = self.fields.iter_mut();
        let parts = parts.chain([&mut self.multipliers, &mut self.pressure]);
        for (part, other) in parts.zip(other.parts()) {
            update(part, other)?;
        }
        Ok(())
    }

    pub(super) fn add_scaled(&mut self, factor: f64, other: &Self) -> Result<()> {
        self.update(other, |part, other| part.add_scaled(factor, other))
    }

    /// Adds `factors[j] · vector` to each column `j` of `sum`.
    pub(super) fn add_outer(vector: &Block, factors: &[f64], sum: &mut Block) {
        for (row, entry) in sum.chunks_exact_mut(factors.len()).zip(vector.iter()) {
            for (sum, factor) in row.iter_mut().zip(factors) {
                *sum += factor * entry;
            }
        }
    }
}

impl Snapshot {
    /// Fields whose rates and pressure are not yet known.
    pub(super) fn of_fields(time: f64, solution: Solution) -> Self {
        Self {
            time,
            solution,
            rates: Vec::new(),
        }
    }

    fn parts(&self) -> impl Iterator<Item = &Block> {
        let Solution {
            fields,
            multipliers,
            pressure,
        } = &self.solution;
        fields
            .iter()
            .chain(&self.rates)
            .chain([multipliers, pressure])
    }

    /// Whether it is what a packed state holds.
    pub(super) fn is_packed_in(&self, state: &Block) -> bool {
        let mut rest: &[f64] = state;
        for part in self.parts() {
            let Some((start, end)) = rest.split_at_checked(part.len()) else {
                return false;
            };
            // Without a branch for each entry, so that it is vectorised.
            if !start
                .iter()
                .zip(part.iter())
                .fold(true, |same, (a, b)| same & (a == b))
            {
                return false;
            }
            rest = end;
        }
        rest.is_empty()
    }

    pub(super) fn map(&self, function: impl Fn(&Block) -> Result<Block>) -> Result<Self> {
        Ok(Self {
            time: self.time,
            rates: self.rates.iter().map(&function).collect::<Result<_>>()?,
            solution: self.solution.map(function)?,
        })
    }
}
