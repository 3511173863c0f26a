//! Terms at one time, applied to a state and linearised about it.

use super::form::{Rate, Template, TermForm};
use super::{Entry, Timing};
use crate::error::Result;
use crate::flow::layout::Solution;
use crate::form::Blocks;
use crate::linalg::{Block, SparseMatrix};

use std::borrow::Cow;

/// The states that terms read.
#[derive(Clone, Copy)]
pub(in crate::flow) struct Operands<'a> {
    pub(in crate::flow) unknown: &'a Solution,
    /// What explicit and linearised terms read. Without it, all are implicit.
    pub(in crate::flow) guess: Option<&'a Solution>,
}

impl<'a> Operands<'a> {
    /// Every term reads this state.
    pub(in crate::flow) fn all(unknown: &'a Solution) -> Self {
        Self {
            unknown,
            guess: None,
        }
    }

    /// The guess, if an entry reads that input there.
    fn known<const D: usize>(&self, entry: &Entry<D>, input: usize) -> Option<&'a Solution> {
        self.guess.filter(|_| match entry.piece.timing {
            Timing::Explicit => true,
            Timing::Linearised => input == entry.piece.lagged_input,
            _ => false,
        })
    }

    pub(super) fn blocks<const D: usize>(&self, term: &'a BoundTerm<D>) -> Blocks<'a> {
        let [first, second] = [0, 1].map(|input| {
            let state = self.known(term.entry, input).unwrap_or(self.unknown);
            Some(&state.fields[term.entry.inputs[input]?])
        });
        [first, term.noise.as_deref().or(second)]
    }
}

pub(in crate::flow) struct BoundTerm<'a, const D: usize> {
    pub(in crate::flow) entry: &'a Entry<D>,
    pub(super) time: f64,
    /// Its sign, times any share of it that continuation has reached.
    pub(super) weight: f64,
    template: &'a Template<D>,
    form: TermForm<'a, D>,
    /// What a noise term reads of its process.
    noise: Option<Cow<'a, Block>>,
}

/// A sum `N` of terms on the left-hand sides of the equations.
#[derive(Default)]
pub(in crate::flow) struct BoundTerms<'a, const D: usize>(Vec<BoundTerm<'a, D>>);

/// Picks the terms whose lagged input a linearisation holds fixed, as in a Picard step.
pub(in crate::flow) type Frozen<const D: usize> = fn(&Entry<D>) -> bool;

impl<'a, const D: usize> BoundTerms<'a, D> {
    pub(in crate::flow) fn push(
        &mut self,
        entry: &'a Entry<D>,
        time: f64,
        template: &'a Template<D>,
    ) {
        self.0.push(BoundTerm {
            entry,
            time,
            weight: entry.piece.sign,
            template,
            form: entry.bind(time, template),
            noise: None,
        });
    }

    pub(in crate::flow) fn extend(&mut self, terms: impl Iterator<Item = BoundTerm<'a, D>>) {
        self.0.extend(terms);
    }

    /// Lets the terms read the rate `(field - base) / γ` of their equation's field, which is otherwise zero.
    pub(in crate::flow) fn in_stage(self, bases: &'a [Cow<Block>], gamma: f64) -> Self {
        self.with_each_rate(|equation| Rate::InStage(Cow::Borrowed(&bases[equation]), gamma))
    }

    /// The same for rates that are known.
    pub(in crate::flow) fn with_rates(self, rates: &'a [Block]) -> Self {
        self.with_each_rate(|equation| Rate::Known(Cow::Borrowed(&rates[equation])))
    }

    fn with_each_rate(mut self, rate: impl Fn(usize) -> Rate<'a>) -> Self {
        for term in &mut self.0 {
            // A staged form that reads another field than its equation's own reads no rate.
            if let TermForm::Staged(form) = &mut term.form
                && term.entry.reads_own_field
            {
                form.rate = rate(term.entry.equation);
            }
        }
        self
    }

    /// The terms for some columns of a block.
    pub(in crate::flow) fn select(&self, columns: &[usize]) -> Self {
        let select = |term: &BoundTerm<'a, D>| BoundTerm {
            form: term.form_of(columns),
            noise: term
                .noise
                .as_ref()
                .map(|noise| Cow::Owned(noise.select(columns))),
            ..*term
        };
        Self(self.0.iter().map(select).collect())
    }

    pub(in crate::flow) fn iter(&self) -> impl Iterator<Item = &BoundTerm<'a, D>> {
        self.0.iter()
    }

    pub(in crate::flow) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Keeps this share of all convection.
    pub(in crate::flow) fn scale_convection(&mut self, share: f64) {
        for term in &mut self.0 {
            if term.entry.piece.role.is_convective() {
                term.weight = share * term.entry.piece.sign;
            }
        }
    }

    /// Whether `N` is known to be linear in the unknown.
    pub(in crate::flow) fn is_linear(&self, operands: Operands) -> bool {
        self.iter().all(|term| {
            let unknowns = term.open_inputs(operands, |_| false).count();
            term.entry.piece.is_multilinear && unknowns <= 1
        })
    }

    /// Adds `factor · N` to the loads, of which each equation has one.
    pub(in crate::flow) fn add(
        &self,
        factor: f64,
        operands: Operands,
        loads: &mut [Block],
    ) -> Result<()> {
        for term in self.iter() {
            term.add(factor, operands, &mut loads[term.entry.equation])?;
        }
        Ok(())
    }

    /// Adds `factor` times the derivative of `N` along a change of the unknown.
    pub(in crate::flow) fn add_derivative(
        &self,
        factor: f64,
        operands: Operands,
        frozen: Frozen<D>,
        change: &Solution,
        loads: &mut [Block],
    ) -> Result<()> {
        for term in self.iter() {
            let load = &mut loads[term.entry.equation];
            term.add_derivative(factor, operands, frozen, change, load)?;
        }
        Ok(())
    }

    /// Shows each matrix of that derivative, with its equation, the field that it acts on, and its weight.
    pub(in crate::flow) fn for_each_matrix(
        &self,
        operands: Operands,
        frozen: Frozen<D>,
        mut visit: impl FnMut(usize, usize, f64, SparseMatrix) -> Result<()>,
    ) -> Result<()> {
        for term in self.iter() {
            let blocks = operands.blocks(term);
            for (input, field) in term.open_inputs(operands, frozen) {
                let matrix = term
                    .form
                    .matrix(input, term.entry.piece.is_multilinear, blocks);
                if let Some(matrix) = matrix.map_err(|error| term.entry.blame(error, term.time))? {
                    visit(term.entry.equation, field, term.weight, matrix)?;
                }
            }
        }
        Ok(())
    }
}

impl<'a, const D: usize> BoundTerm<'a, D> {
    /// Its form for some columns of a block.
    fn form_of(&self, columns: &[usize]) -> TermForm<'a, D> {
        let mut part = self.entry.bind(self.time, self.template);
        if let (TermForm::Staged(part), TermForm::Staged(whole)) = (&mut part, &self.form) {
            part.rate = whole.rate.select(columns);
        }
        part
    }

    /// What it adds to the mass matrix of its equation, with its weight.
    pub(in crate::flow) fn added_mass(
        &self,
        operands: Operands,
    ) -> Result<Option<(f64, SparseMatrix)>> {
        let matrix = self.form.matrix_of_rate(operands.blocks(self))?;
        Ok(matrix.map(|matrix| (self.weight, matrix)))
    }

    /// `weight` times a noise term, which reads this of its process.
    pub(in crate::flow) fn of_noise(
        entry: &'a Entry<D>,
        time: f64,
        weight: f64,
        noise: &'a Block,
    ) -> Self {
        Self {
            entry,
            time,
            weight: weight * entry.piece.sign,
            template: &entry.template,
            form: entry.bind(time, &entry.template),
            noise: Some(Cow::Borrowed(noise)),
        }
    }

    /// The same term on the region of another template.
    pub(in crate::flow) fn placed_on<'b>(&'b self, template: &'b Template<D>) -> BoundTerm<'b, D> {
        BoundTerm {
            template,
            form: self.entry.bind(self.time, template),
            noise: self.noise.as_deref().map(Cow::Borrowed),
            ..*self
        }
    }

    /// Adds `factor` times the term to the load of its equation.
    pub(in crate::flow) fn add(
        &self,
        factor: f64,
        operands: Operands,
        load: &mut Block,
    ) -> Result<()> {
        let blame = |error| self.entry.blame(error, self.time);
        let factor = factor * self.weight;
        let Some(multiplier) = self.entry.multiplier else {
            let blocks = operands.blocks(self);
            return self.form.add(factor, blocks, load).map_err(blame);
        };
        let mut force = Block::zeros(load.rows(), 1);
        self.form
            .add(factor, [None, None], &mut force)
            .map_err(blame)?;
        Solution::add_outer(&force, operands.unknown.multiplier(multiplier), load);
        Ok(())
    }

    /// Adds `factor` times its derivative along a change of the unknown.
    pub(in crate::flow) fn add_derivative(
        &self,
        factor: f64,
        operands: Operands,
        frozen: Frozen<D>,
        change: &Solution,
        load: &mut Block,
    ) -> Result<()> {
        let factor = factor * self.weight;
        for (input, field) in self.open_inputs(operands, frozen) {
            let mut blocks = operands.blocks(self);
            let change = &change.fields[field];
            let outcome = if self.entry.piece.is_multilinear {
                blocks[input] = Some(change);
                self.form.add(factor, blocks, load)
            } else {
                self.form
                    .add_derivative(factor, blocks, (input, change), load)
            };
            outcome.map_err(|error| self.entry.blame(error, self.time))?;
        }
        Ok(())
    }

    /// The inputs that change with the unknown, each with its field.
    fn open_inputs(
        &self,
        operands: Operands,
        frozen: Frozen<D>,
    ) -> impl Iterator<Item = (usize, usize)> {
        let entry = self.entry;
        let is_picard = frozen(entry) && entry.piece.input_count() == 2;
        (0..2).filter_map(move |input| {
            let is_frozen = is_picard && input == entry.piece.lagged_input;
            let is_open = !is_frozen && operands.known(entry, input).is_none();
            Some((input, entry.inputs[input].filter(|_| is_open)?))
        })
    }
}
