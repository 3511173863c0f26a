//! A stage of a time step: its loads from the past and from the known terms, and then its solve.

use super::{Model, PathModels};
use crate::error::{Result, require_positive, require_size};
use crate::flow::equations::{
    GivenPressure, OwnViscosities, Prescribed, Splitting, StageLoad, StageProblem,
};
use crate::flow::layout::{MOMENTUM, Snapshot};
use crate::flow::stochastic::StepNoise;
use crate::flow::term::{Entry, FlowKind, Operands, Role};
use crate::flow::{StepReport, Timing, Treatment};
use crate::linalg::Block;
use crate::time::Stage;
use std::borrow::Cow;
use std::cell::OnceCell;
use std::sync::Arc;

/// What the stages of one step share.
pub(in crate::flow) struct StepData<'a, const D: usize> {
    pub(in crate::flow) models: &'a PathModels<D>,
    /// The time at which it starts.
    pub(in crate::flow) start: f64,
    /// It acts as a constant force during the step.
    pub(in crate::flow) noise: Option<&'a StepNoise<'a, D>>,
    /// The last few states, packed, the newest first.
    pub(in crate::flow) past: &'a [Block],
    /// Under pressure correction, the potentials of as many of those states as the last step has left.
    pub(in crate::flow) potentials: &'a [Arc<Block>],
    /// The newest state, packed and not, which one-step methods start from.
    pub(in crate::flow) newest: Option<(&'a Block, &'a Arc<Snapshot>)>,
    /// Under pressure correction, the pressure of that state if no step has led to it, once it is found.
    pub(in crate::flow) first_pressure: OnceCell<Block>,
}

#[derive(Clone)]
pub(in crate::flow) struct SolvedStage {
    pub(in crate::flow) gamma: f64,
    /// What explicit and linearised terms have read.
    pub(in crate::flow) guess: Arc<Snapshot>,
    pub(in crate::flow) result: Arc<Snapshot>,
    /// Under pressure correction.
    pub(in crate::flow) splitting: Option<Splitting>,
}

impl<const D: usize> StepData<'_, D> {
    fn prescribed(&self, stage: &Stage) -> Result<Prescribed> {
        let equations = &self.models.common().equations;
        let values =
            |equation| stage.boundary_values(|time| self.models.boundary_values(equation, time));
        Ok(Prescribed {
            boundary: equations
                .layout
                .equations()
                .map(values)
                .collect::<Result<_>>()?,
            targets: stage.boundary_values(|time| equations.targets(time))?,
        })
    }

    /// `None` if all paths have the model's viscosity.
    fn own_viscosities(&self, stage: &Stage) -> Result<Option<OwnViscosities>> {
        if !self.models.have_own_viscosities() {
            return Ok(None);
        }
        let model = self.models.common();
        let layout = &model.equations.layout;
        let velocity = |state| layout.unpack_field(MOMENTUM, state);
        // Each digit of this start saves a part of a round, so it is a better one than the guess.
        let mut expected = velocity(stage.base)?;
        if !stage.is_midpoint() {
            let rate = stage
                .guess
                .sub_rows(layout.differential_rows(), expected.rows())?;
            expected.add_scaled(stage.gamma, &rate)?;
        } else if let [_, last, earlier, ..] = self.past {
            // The line through the last two midpoints, which are free of the waves that change sign in each step.
            expected.add_scaled(0.5, &velocity(last)?)?;
            expected.add_scaled(-0.5, &velocity(earlier)?)?;
        }
        Ok(Some(OwnViscosities {
            each: self.models.viscosities(),
            spacing: model
                .node_spacings()
                .iter()
                .copied()
                .fold(f64::MAX, f64::min),
            expected,
        }))
    }

    fn unpacked(&self, state: &Block) -> Option<&Arc<Snapshot>> {
        let (packed, snapshot) = self.newest?;
        std::ptr::eq(packed, state).then_some(snapshot)
    }
}

impl<const D: usize> Model<D> {
    /// Whether a step traces characteristics in place of this term.
    pub(in crate::flow) fn is_traced(&self, entry: &Entry<D>) -> bool {
        self.equations.settings.treatment() == Treatment::Characteristics
            && matches!(entry.piece.role, Role::Convection { .. } | Role::Transport)
    }

    #[inline(never)]
    pub(in crate::flow) fn solve_stage(
        &self,
        stage: &Stage,
        data: &StepData<D>,
        report: &mut StepReport,
    ) -> Result<SolvedStage> {
        let equations = &self.equations;
        let layout = &equations.layout;
        let gamma = require_positive("stage weight", stage.gamma)?;
        require_size(
            "the width of a flow's state",
            stage.base.width().max(1),
            stage.guess.width(),
        )?;
        let mut guess = match data.unpacked(stage.guess) {
            Some(newest) => newest.clone(),
            None => Arc::new(Snapshot::of_fields(
                stage.time,
                layout.unpack_solution(stage.guess)?,
            )),
        };
        let projection = self.after_uneven_steps(stage);
        if let Some(projection) = projection {
            let velocity = &mut Arc::make_mut(&mut guess).solution.fields[MOMENTUM];
            projection.remove_gradient_part(equations, velocity)?;
        }
        let mut bases = Vec::new();
        let mut past = Vec::new();
        for equation in layout.equations() {
            let field = layout.own_field(equation);
            let mut base = match data.unpacked(stage.base) {
                Some(newest) => Cow::Borrowed(&newest.solution.fields[field]),
                None => Cow::Owned(layout.unpack_field(field, stage.base)?),
            };
            if let Some(projection) = projection.filter(|_| equation == MOMENTUM) {
                projection.remove_gradient_part(equations, base.to_mut())?;
            }
            let load = match equations.settings.treatment() {
                Treatment::Characteristics => self.carried(equation, &base, &guess.solution, gamma),
                _ => equations.mass_times(equation, &base),
            };
            past.push(load.map_err(|error| error.or_diverged(stage.time))?);
            bases.push(base);
        }

        let correction = equations.correction.as_deref();
        let base_squares = match correction {
            Some(_) => past[MOMENTUM].dots(&bases[MOMENTUM])?,
            None => Vec::new(),
        };
        let mut load = StageLoad::from_past(past);
        let is_iterated =
            |entry: &Entry<D>| entry.reads_fields() && entry.piece.timing != Timing::Explicit;
        let terms_where = |iterated: bool| {
            equations.terms.at(stage.time, data.start, |entry| {
                let is_elsewhere =
                    entry.is_factored || entry.multiplier.is_some() || self.is_traced(entry);
                entry.piece.counts_in(FlowKind::Unsteady)
                    && !is_elsewhere
                    && is_iterated(entry) == iterated
            })
        };
        let known = Operands::all(&guess.solution);
        terms_where(false).add(-gamma, known, &mut load.total)?;
        data.models
            .add_own_loads(-gamma, (stage.time, data.start), known, &mut load.total)?;
        let mut iterated = terms_where(true).in_stage(&bases, gamma);
        if let Some(noise) = data.noise {
            for part in &noise.load.parts {
                load.total[part.label.equation]
                    .add_scaled(gamma / noise.load.step, &part.impulse)?;
            }
            iterated.extend(noise.iterated_terms(stage.time));
        }
        let problem = StageProblem {
            given: None,
            equations,
            time: stage.time,
            gamma,
            terms: &iterated,
            guess: &guess.solution,
            prescribed: &data.prescribed(stage)?,
        };
        let (solution, splitting) = match correction {
            Some(correction) => {
                let base = (&*bases[MOMENTUM], &base_squares[..]);
                let mut solve = |given: GivenPressure| {
                    let problem = StageProblem {
                        given: Some(given),
                        ..problem
                    };
                    problem.solve(load.clone(), data.own_viscosities(stage)?, report)
                };
                let (solution, splitting) =
                    self.solve_split(correction, stage, data, base, &mut solve)?;
                (solution, Some(splitting))
            }
            None => (
                problem.solve(load, data.own_viscosities(stage)?, report)?,
                None,
            ),
        };

        drop(iterated);

        let mut rates = Vec::new();
        for (equation, base) in bases.into_iter().enumerate() {
            let mut rate = base.into_owned();
            let field = &solution.fields[layout.own_field(equation)];
            for (entry, new) in rate.iter_mut().zip(field.iter()) {
                *entry = (new - *entry) / gamma;
            }
            rates.push(rate);
        }
        let result = Snapshot {
            time: stage.time,
            solution,
            rates,
        };
        Ok(SolvedStage {
            gamma,
            guess,
            result: Arc::new(result),
            splitting,
        })
    }
}
