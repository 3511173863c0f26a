//! Noise that its scheme would read as another equation, or that is no stochastic integral at all.

use super::{ModelNoise, NoiseIntegral};
use crate::error::{Error, Result};
use crate::flow::equations::Equations;
use crate::flow::layout::MOMENTUM;
use crate::flow::term::{BoundTerm, NoiseKind, Operands};
use crate::linalg::Block;
use crate::time::{Clock, Stage, StepControl, Stepper, System, TimeIntegrator};
use std::cell::Cell;
use std::sync::Arc;

/// The increment of the trial. Its square is far above rounding, and its cube far below that.
const TRIAL_INCREMENT: f64 = 1e-3;
/// A term may differ from a linear one by this share: rounding, with a wide margin.
const LINEARITY_TOLERANCE: f64 = 1e-9;
/// Linearity is tried at every step whose number is a multiple of this, or a power of two.
const TRIAL_PERIOD: u64 = 8;
/// A step resolves a correlation time that is this many times as long. Its error is then a few percent of what the noise does.
const STEPS_IN_CORRELATION_TIME: f64 = 10.0;

/// How an integrator answers a force that lasts for one step.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scheme {
    /// Some of the answer comes in later steps.
    Multistep,
    FirstOrder,
    /// `y′ = y ΔW / k` grows by `1 + ΔW + ΔW²/2`, as Stratonovich's solution does.
    SecondOrder,
}

/// `y′ = rate · y`.
struct Growth(Cell<f64>);

impl System for &Growth {
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        let value = stage.base[0] / (1.0 - stage.gamma * self.0.get());
        Ok(Block::from_slice(&[value]))
    }
}

impl Scheme {
    /// Found by trial, so that a user's integrator is judged by what it does.
    pub(super) fn of(integrator: &Arc<dyn TimeIntegrator>) -> Result<Self> {
        let growth = Growth(Cell::new(0.0));
        let start = Block::from_slice(&[1.0]);
        let mut trial = Stepper::new(&growth, integrator.clone(), StepControl::fixed(1.0), start)?;
        for _ in 0..integrator.order() + 2 {
            trial.step()?;
        }
        growth.0.set(TRIAL_INCREMENT);
        trial.step()?;
        let at_once = trial.state()[0] - 1.0;
        growth.0.set(0.0);
        trial.step()?;
        let later = trial.state()[0] - 1.0 - at_once;

        let square = TRIAL_INCREMENT * TRIAL_INCREMENT;
        Ok(if later.abs() > 0.01 * square {
            Self::Multistep
        } else if (at_once - TRIAL_INCREMENT - 0.5 * square).abs() > 0.01 * square {
            Self::FirstOrder
        } else {
            Self::SecondOrder
        })
    }
}

impl<const D: usize> ModelNoise<D> {
    /// Whether some of an increment acts only in later steps, so that a fresh start of the integrator loses it.
    pub(in crate::flow) fn outlasts_its_step(&self) -> bool {
        self.scheme == Scheme::Multistep
    }

    pub(super) fn check(&self, equations: &Equations<D>) -> Result<()> {
        if self.has_milstein && self.scheme == Scheme::Multistep {
            let problem = "a multistep method spreads an increment over several steps, which keeps the strong order at ½; use `BackwardEuler`, or in a coupled scheme `CrankNicolson`";
            return Err(Error::parameter("Milstein correction", problem));
        }
        for integral in &self.integrals {
            if self.processes.0[integral.process]
                .correlation_time
                .is_some()
            {
                continue;
            }
            if integral.driver.is_stratonovich && equations.correction.is_some() {
                return Err(integral.refusal(
                    "is Stratonovich noise, which pressure correction would give another drift; use the coupled midpoint rule: `CrankNicolson`, or `LansScheme::Midpoint`",
                ));
            }
            let is_on_fluid = integral.entry.equation == MOMENTUM;
            if is_on_fluid && integral.is_on_facets() && equations.correction.is_some() {
                return Err(integral.refusal(
                    "acts on facets, where pressure correction would take it at strong order ¼; use a coupled scheme",
                ));
            }
            if integral.driver.is_stratonovich && self.scheme != Scheme::SecondOrder {
                return Err(integral.refusal(
                    "is Stratonovich noise, which this scheme would give another drift; use the midpoint rule: `CrankNicolson`, or `LansScheme::Midpoint`",
                ));
            }
            self.require_linear(integral, equations, 0.0)?;
        }
        Ok(())
    }

    /// Checks the step that goes on from a clock.
    pub(super) fn check_step(
        &self,
        equations: &Equations<D>,
        clock: Clock,
        step: f64,
    ) -> Result<()> {
        // A term may be switched on late, so it is tried again now and then.
        let steps = clock.steps();
        let is_trial = steps.is_power_of_two() || steps > 0 && steps.is_multiple_of(TRIAL_PERIOD);
        for integral in &self.integrals {
            let Some(correlation_time) = self.processes.0[integral.process].correlation_time else {
                if is_trial {
                    self.require_linear(integral, equations, clock.time())?;
                }
                continue;
            };
            let longest = correlation_time / STEPS_IN_CORRELATION_TIME;
            if step <= longest * (1.0 + LINEARITY_TOLERANCE) {
                continue;
            }
            // Over such a step the process is nearly white, in the sense of Stratonovich.
            let remedy = if integral.entry.reads_fields() && self.scheme != Scheme::SecondOrder {
                "or use the midpoint rule, in a coupled scheme"
            } else if (is_trial || step != clock.last_step())
                && !self.is_linear(integral, equations, clock.time())?
            {
                "as it is not linear in the process"
            } else {
                continue;
            };
            return Err(integral.refusal(&format!(
                "has the correlation time {correlation_time}, which a step of {step} does not resolve; take steps up to {longest:.3e}, {remedy}"
            )));
        }
        Ok(())
    }

    fn require_linear(
        &self,
        integral: &NoiseIntegral<D>,
        equations: &Equations<D>,
        time: f64,
    ) -> Result<()> {
        let is_exempt = match integral.driver.kind {
            NoiseKind::Intensity => !self.has_milstein,
            NoiseKind::Own => false,
            NoiseKind::Transport(_) | NoiseKind::Lie(_) => true,
        };
        if is_exempt || self.is_linear(integral, equations, time)? {
            return Ok(());
        }
        Err(integral.refusal(
            "is not linear in dW, so it has no limit for short steps; make any drift a term of its own",
        ))
    }

    fn is_linear(
        &self,
        integral: &NoiseIntegral<D>,
        equations: &Equations<D>,
        time: f64,
    ) -> Result<bool> {
        let irregular = |i: usize| ((i + 1) as f64 * 0.618_033_988_749_895).fract();
        let modes = &self.processes.0[integral.process].modes;
        let noise = modes.combined(&Block::from_fn(modes.mode_count(), 1, |j, _| irregular(j)));
        let mut opposite = noise.clone();
        opposite.scale(-2.0);
        let mut state = equations.layout.uniform(0.0);
        for field in &mut state.fields {
            *field = Block::from_fn(field.rows(), 1, |i, _| 0.5 + 0.2 * irregular(i));
        }

        let mut sum = equations.layout.zero_load(integral.entry.equation, 1);
        let mut add = |weight: f64, noise: &Block| {
            let term = BoundTerm::of_noise(&integral.entry, time, weight, noise);
            term.add(1.0, Operands::all(&state), &mut sum)?;
            Ok(sum.norms()[0])
        };
        match (add(2.0, &noise), add(1.0, &opposite)) {
            (Ok(size), Ok(rest)) => Ok(rest <= LINEARITY_TOLERANCE * size),
            // The trial may lie outside the range of the term.
            (Err(Error::NonFinite { .. }), _) => Ok(true),
            (_, Err(Error::NonFinite { .. })) => Ok(false),
            (Err(error), _) | (_, Err(error)) => Err(error),
        }
    }
}

impl<const D: usize> NoiseIntegral<D> {
    pub(super) fn refusal(&self, problem: &str) -> Error {
        Error::parameter("term", format!("{:?} {problem}", self.entry.name))
    }
}
