//! The steady equations, with any share of their convection.
//!
//! The constant operator alone may be singular where the whole problem is not: if only a drag holds
//! the fluid, or all its viscosity is a term. The solves that give a start and a preconditioner
//! then get a mass term, or a viscosity. Newton's method still drives the true residual to zero.

use super::newton::{Newton, Persistence};
use super::null_space::NullSpace;
use super::residual::Problem;
use super::{Coefficients, Equations, Operator, Prescribed};
use crate::error::{Error, Result, require_positive};
use crate::flow::layout::{MOMENTUM, Solution};
use crate::flow::term::{Entry, FlowKind, Operands, Role};
use crate::linalg::Block;

/// The mass term of the coupled matrix, as a share of that of the start. GMRES removes its effect.
const FAINT: f64 = 1e-6;
/// Terms fix the level of a scalar if their sum changes with it by more than this share of their size.
const LEAST_RESPONSE: f64 = 1e-9;

pub(in crate::flow) struct SteadyProblem<'a, const D: usize> {
    equations: &'a Equations<D>,
    kind: FlowKind,
    /// The faint masses of the coupled matrix, if it needs any.
    regularised: Option<Operator>,
    /// While the scalars move in a pseudo-time: the inverse of its step, and their values before it.
    inertia: Option<(f64, Vec<Block>)>,
    newton: Newton<'a, D>,
    free_motions: Option<NullSpace<D>>,
    /// The given loads; that of the momentum equation without what `pressure` balances.
    loads: Vec<Block>,
    pressure: Block,
    /// The load of the momentum equation as it was given.
    force: Block,
}

impl<'a, const D: usize> SteadyProblem<'a, D> {
    /// The problem for the data of `t = 0`, and a start that meets its constraints.
    pub(in crate::flow) fn new(
        equations: &'a Equations<D>,
        kind: FlowKind,
    ) -> Result<(Self, Solution)> {
        let operator = equations.operator(0.0, 1.0);
        let mut start = operator.clone();
        let free_motions = equations.regularise_momentum(&mut start)?;
        equations.regularise_scalars(&mut start)?;
        let mut faint = operator.clone();
        faint.momentum.mass = FAINT * start.momentum.mass;
        for (faint, start) in faint.scalars.iter_mut().zip(&start.scalars) {
            faint.mass = FAINT * start.mass;
        }
        let is_regularised =
            faint.momentum != operator.momentum || faint.scalars != operator.scalars;

        let values = |equation| equations.boundary_values(equation, 0.0);
        let prescribed = Prescribed {
            boundary: equations
                .layout
                .equations()
                .map(values)
                .collect::<Result<_>>()?,
            targets: equations.targets(0.0)?,
        };
        let mut loads = equations.layout.zero_loads(1);
        let given = equations.terms.at(0.0, 0.0, Entry::is_given_load);
        let nothing = equations.layout.uniform(0.0);
        given.add(-1.0, Operands::all(&nothing), &mut loads)?;
        let solver = equations.constant_solver(&start, &mut 0)?;
        let balanced = equations.balance(
            &*equations.stokes.get(start.momentum)?,
            &loads[MOMENTUM],
            &prescribed.boundary[MOMENTUM],
        )?;
        let force = std::mem::replace(&mut loads[MOMENTUM], balanced.rest);
        let solution = solver.solve(
            0.01 * equations.settings.tolerance,
            &loads,
            Some(&prescribed),
        )?;

        let problem = Self {
            equations,
            kind,
            regularised: is_regularised.then_some(faint),
            inertia: None,
            newton: Newton::new(equations, &start, None)?,
            free_motions,
            loads,
            pressure: balanced.pressure,
            force,
        };
        if !problem.has_forces_of_fields() {
            problem.check_net_force(&problem.force, &problem.loads[MOMENTUM])?;
        }
        Ok((problem, solution))
    }

    /// Makes the scalars of the next solves one step of backward Euler on from those of `before`; with `None`, steady.
    pub(in crate::flow) fn set_pseudo_step(&mut self, step: Option<f64>, before: &Solution) {
        let scalars = &before.fields[self.equations.layout.carrier() + 1..];
        self.inertia = step.map(|step| (1.0 / step, scalars.to_vec()));
    }

    /// Whether any convection is in it.
    pub(in crate::flow) fn has_convection(&self) -> bool {
        let mut entries = self.equations.terms.entries.iter();
        entries.any(|entry| self.is_iterated(entry) && entry.piece.role.is_convective())
    }

    /// Improves a solution for a share of the convection. With none, there is no easier problem to start from.
    pub(in crate::flow) fn solve(
        &mut self,
        share: f64,
        (tolerance, picard_steps): (f64, usize),
        solution: &mut Solution,
        report: &mut dyn FnMut(bool, f64),
    ) -> Result<()> {
        let is_wanted = |entry: &Entry<D>| {
            self.is_iterated(entry) && (share > 0.0 || !entry.piece.role.is_convective())
        };
        let mut terms = self.equations.terms.at(0.0, 0.0, is_wanted);
        terms.scale_convection(share);
        let equations = self.equations;
        let mut operator = equations.operator(0.0, 1.0);
        let mut loads = self.loads.clone();
        self.newton.regularised = self.regularised.clone();
        if let Some((inverse_step, before)) = &self.inertia {
            for (index, scalar) in equations.scalars.iter().enumerate() {
                operator.scalars[index].mass = *inverse_step;
                scalar
                    .mass
                    .apply_add(*inverse_step, &before[index], &mut loads[index + 1])?;
            }
            if let Some(regularised) = &mut self.newton.regularised {
                regularised.scalars.clone_from(&operator.scalars);
            }
        }
        let problem = Problem {
            equations,
            operator: &equations.products(&operator),
            terms: &terms,
            weight: 1.0,
            loads: &loads,
            tolerance,
            guess: None,
            free_motions: self.free_motions.as_ref(),
        };
        let persistence = Persistence {
            picard_steps,
            picard_above: 0.0,
            is_last_resort: share == 0.0,
        };
        self.newton
            .solve(&problem, persistence, solution, report)
            .map(drop)
    }

    /// The solution with its whole pressure, unless a net force pushes it along a free motion.
    pub(in crate::flow) fn finish(&self, mut solution: Solution) -> Result<Solution> {
        let equations = self.equations;
        solution.pressure.add_scaled(1.0, &self.pressure)?;
        let Some(free_motions) = &self.free_motions else {
            return Ok(solution);
        };
        let sum_of = |is_convective: bool| {
            let terms = equations.terms.at(0.0, 0.0, |entry| {
                self.is_iterated(entry) && entry.piece.role.is_convective() == is_convective
            });
            let mut loads = equations.layout.zero_loads(1);
            terms.add(-1.0, Operands::all(&solution), &mut loads)?;
            Ok::<_, Error>(loads.swap_remove(MOMENTUM))
        };
        if self.has_forces_of_fields() {
            let mut force = sum_of(false)?;
            force.add_scaled(1.0, &self.force)?;
            let projection = equations.stokes.get(Coefficients::filter(0.0))?;
            let at_rest = Block::zeros(force.rows(), 1);
            let unbalanced = equations.balance(&projection, &force, &at_rest)?.rest;
            self.check_net_force(&force, &unbalanced)?;
        }
        free_motions.check_convection(
            &self.loads[MOMENTUM],
            &sum_of(true)?,
            equations.settings.density,
        )?;
        Ok(solution)
    }

    fn is_iterated(&self, entry: &Entry<D>) -> bool {
        entry.reads_fields() && !entry.is_factored && entry.piece.counts_in(self.kind)
    }

    /// Whether the net force on the fluid is known only with the solution.
    fn has_forces_of_fields(&self) -> bool {
        self.equations.terms.entries.iter().any(|entry| {
            entry.equation == MOMENTUM
                && self.is_iterated(entry)
                && !entry.piece.role.is_convective()
        })
    }

    fn check_net_force(&self, force: &Block, unbalanced: &Block) -> Result<()> {
        let Some(free_motions) = &self.free_motions else {
            return Ok(());
        };
        // How a finer rule changes the given loads.
        let degree = 2 * self.equations.spaces().velocity().degree() + 4;
        let mut error = self.force.clone();
        for entry in &self.equations.terms.entries {
            if entry.equation == MOMENTUM && entry.is_given_load() {
                let finer = entry.with_degree(degree)?;
                entry
                    .bind(0.0, &finer)
                    .add(entry.piece.sign, [None, None], &mut error)?;
            }
        }
        let settings = &self.equations.settings;
        let doubt = free_motions.check_load(force, unbalanced, &error, settings.density)?;
        doubt.map_or(Ok(()), |warning| settings.warnings.handle(warning))
    }
}

impl<const D: usize> Equations<D> {
    /// Makes the momentum operator of the start regular, and gives the motions that nothing resists.
    fn regularise_momentum(&self, start: &mut Operator) -> Result<Option<NullSpace<D>>> {
        let momentum = &mut start.momentum;
        let has_own_terms = self.has_own_terms(MOMENTUM);
        if !has_own_terms {
            require_positive("viscosity of a steady flow", self.viscosity)?;
        }
        if momentum.diffusion == 0.0 {
            momentum.diffusion = 1.0;
        }
        let Some(rigid) = self.stokes.null_space(*momentum)? else {
            return Ok(None);
        };
        let forces: Vec<&Block> = self.terms.multipliers.iter().map(|m| &m.force).collect();
        let free = match has_own_terms || !forces.is_empty() {
            true => rigid.unresisted(&forces, &|motion| self.own_terms_at(MOMENTUM, motion))?,
            false => rigid.clone(),
        };
        if free.mode_count() < rigid.mode_count() || self.viscosity == 0.0 {
            momentum.mass = momentum.diffusion / self.extent().powi(2);
        }
        Ok(Some(free).filter(|free| !free.is_empty()))
    }

    /// The same for each scalar, whose level must be fixed in each part of the mesh.
    fn regularise_scalars(&self, start: &mut Operator) -> Result<()> {
        for (equation, (scalar, weights)) in (1..).zip(self.scalars.iter().zip(&mut start.scalars))
        {
            if !self.has_own_terms(equation) {
                require_positive("diffusivity in a steady flow", scalar.diffusivity)?;
            }
            if weights.diffusion == 0.0 {
                weights.diffusion = 1.0;
            }
            let floating = scalar.floating_parts();
            if !floating.is_empty() || self.has_reactions(equation) {
                weights.mass = weights.diffusion / self.extent().powi(2);
            }
            // What a reaction does to the level shows only on the way.
            for part in floating
                .into_iter()
                .filter(|_| !self.has_reactions(equation))
            {
                let at_zero = self.own_terms_at(equation, &Block::zeros(part.rows(), 1));
                if let (Ok(at_zero), Ok(at_one)) = (at_zero, self.own_terms_at(equation, &part)) {
                    let sizes = |i: usize| at_zero[i].abs() + at_one[i].abs();
                    let size = part.sharing().sum_over(0..part.rows(), sizes);
                    let response = at_one.dots(&part)?[0] - at_zero.dots(&part)?[0];
                    if response.abs() <= LEAST_RESPONSE * size {
                        let problem = format!(
                            "nothing fixes the level of {:?} in a steady flow; give it a `value` in each part of the fluid, or a term such as heat transfer at a wall, or step in time",
                            scalar.name
                        );
                        return Err(Error::parameter("scalar", problem));
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether a scalar has added terms beside its constant matrix. They may give it several steady states.
    pub(in crate::flow) fn has_reactions(&self, equation: usize) -> bool {
        let mut entries = self.terms.entries.iter();
        equation != MOMENTUM
            && entries.any(|entry| is_own_term(entry, equation) && !entry.is_factored)
    }

    fn has_own_terms(&self, equation: usize) -> bool {
        self.terms
            .entries
            .iter()
            .any(|entry| is_own_term(entry, equation))
    }

    /// The user's terms of an equation, for these values of its field. Other scalars are 1, and other velocities 0.
    fn own_terms_at(&self, equation: usize, values: &Block) -> Result<Block> {
        let mut state = self.layout.uniform(1.0);
        let own = self.layout.own_field(equation);
        let last = if equation == MOMENTUM {
            self.layout.carrier()
        } else {
            own
        };
        state.fields[own..=last].fill(values.clone());
        let mut loads = self.layout.zero_loads(1);
        let terms = self
            .terms
            .at(0.0, 0.0, |entry| is_own_term(entry, equation));
        terms.add(1.0, Operands::all(&state), &mut loads)?;
        Ok(loads.swap_remove(equation))
    }

    /// The diagonal of the box around the mesh.
    pub(in crate::flow) fn extent(&self) -> f64 {
        let [low, high] = self.spaces().mesh().bounds();
        (high - low).norm()
    }
}

fn is_own_term<const D: usize>(entry: &Entry<D>, equation: usize) -> bool {
    entry.equation == equation && entry.piece.role == Role::Own && entry.reads_fields()
}
