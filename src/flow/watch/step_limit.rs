//! Whether a step is past the limit of convection that is taken from the past.
//!
//! A wave of number `κ` in a stream `U` obeys `y′ = iUκ y - νκ² y`. The model's own integrator steps that
//! equation, with the first term explicit, for the waves that the mesh holds (von Neumann's analysis).

use crate::error::Result;
use crate::flow::layout::{MOMENTUM, Solution};
use crate::flow::model::Model;
use crate::flow::saved::LANS_ALPHA;
use crate::flow::term::{FlowKind, Role};
use crate::flow::{Timing, Treatment};
use crate::linalg::Block;
use crate::time::{Clock, Stage, StepControl, Stepper, System};

/// The shortest wave is carried about this many times as fast, in radians, as the speed over the spacing of the nodes.
const FASTEST_WAVE: f64 = 2.0;
const WAVE_COUNT: usize = 24;
/// Each wave is this many times as long as the one before.
const WAVE_RATIO: f64 = 1.25;
/// The steps of the trial before its growth is measured, and those over which it is.
const TRIAL_STEPS: usize = 10;
/// A step is past its limit if a wave can have grown by more than this during the run.
const HARMLESS_GROWTH: f64 = 3.0;

/// Waves in the columns, with their real and imaginary parts in two rows.
struct Waves {
    frequencies: Vec<f64>,
    dampings: Vec<f64>,
}

impl System for &Waves {
    fn solve_stage(&self, stage: &Stage) -> Result<Block> {
        Ok(Block::from_fn(2, WAVE_COUNT, |part, wave| {
            let other = stage.guess[(1 - part) * WAVE_COUNT + wave];
            let turn =
                stage.gamma * self.frequencies[wave] * if part == 0 { -other } else { other };
            (stage.base[part * WAVE_COUNT + wave] + turn)
                / (1.0 + stage.gamma * self.dampings[wave])
        }))
    }
}

impl Waves {
    /// Whether any grows by more than is harmless, in the time `duration`.
    fn grow<const D: usize>(&self, model: &Model<D>, step: f64, duration: f64) -> Result<bool> {
        let start = Block::from_fn(2, WAVE_COUNT, |part, _| f64::from(part == 0));
        let mut trial = Stepper::new(
            self,
            model.integrator.clone(),
            StepControl::fixed(step),
            start,
        )?;
        let mut sizes = Vec::new();
        for _ in 0..2 {
            if (0..TRIAL_STEPS).try_for_each(|_| trial.step()).is_err() {
                return Ok(true);
            }
            sizes.push(trial.state().norms());
        }
        let factors = sizes[1]
            .iter()
            .zip(&sizes[0])
            .map(|(later, earlier)| later / earlier);
        let rate = factors.fold(0.0, f64::max).ln() / (TRIAL_STEPS as f64 * step);
        Ok(rate * duration > HARMLESS_GROWTH.ln())
    }
}

/// If the last step of one path is past the limit of an equation's convection, a step that is not.
pub(super) fn stable_step<const D: usize>(
    model: &Model<D>,
    equation: usize,
    solution: &Solution,
    clock: Clock,
) -> Result<Option<f64>> {
    let equations = &model.equations;
    let carries_the_past = equations.terms.entries.iter().any(|entry| {
        let piece = &entry.piece;
        let lags_carried = piece.timing == Timing::Linearised && piece.lagged_input == 1;
        entry.equation == equation
            && matches!(piece.role, Role::Convection { .. } | Role::Transport)
            && (piece.timing == Timing::Explicit || lags_carried)
    });
    if !carries_the_past || equations.settings.treatment() == Treatment::Characteristics {
        return Ok(None);
    }
    let carrier = &solution.fields[equations.layout.carrier()];
    let squares = carrier
        .chunks_exact(D)
        .map(|u| u.iter().map(|u| u * u).sum::<f64>());
    let speed = equations
        .layout
        .team()
        .greatest(squares.fold(f64::MIN_POSITIVE, f64::max))
        .sqrt();
    let fastest = FASTEST_WAVE * model.transport_rate(carrier, 1);
    let frequencies: Vec<f64> = (0..WAVE_COUNT)
        .map(|j| fastest / WAVE_RATIO.powi(j as i32))
        .collect();
    let damping = |frequency: &f64| equations.diffusivity(equation) * (frequency / speed).powi(2);
    let waves = Waves {
        dampings: frequencies.iter().map(damping).collect(),
        frequencies,
    };

    let mut step = clock.last_step();
    let duration = step * clock.steps() as f64;
    if !waves.grow(model, step, duration)? {
        return Ok(None);
    }
    // The run will be longer than it has been so far.
    for _ in 0..100 {
        step /= WAVE_RATIO;
        if !waves.grow(model, step, 10.0 * duration)? {
            break;
        }
    }
    Ok(Some(step))
}

/// The schemes that have no such limit.
pub(super) fn remedy<const D: usize>(model: &Model<D>, equation: usize) -> &'static str {
    match equation {
        _ if model.kind == LANS_ALPHA => "`LansScheme::Midpoint` or `LansScheme::Implicit`",
        MOMENTUM if model.equations.terms.kinetic_share(FlowKind::Unsteady) != 0.0 => {
            "`Treatment::Implicit`"
        }
        _ => "`Treatment::Linearised` or `Treatment::Implicit`",
    }
}
