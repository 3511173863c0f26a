//! Increments that are too large for the midpoint rule.
//!
//! Under `du = g(u) ∘ dW` a step multiplies a disturbance by `(2 + z) / (2 - z)`, with `z = g′ ΔW`, where the
//! equation has `exp z`. That is 10% off at `z = 1`, and changes sign at 2. Noise that carries has an
//! imaginary `z`, and so no such limit.

use super::step::bind;
use super::{ModelNoise, NoiseLoad};
use crate::error::{Result, Warning, WarningKind};
use crate::flow::equations::Equations;
use crate::flow::layout::Snapshot;
use crate::flow::term::{NoiseKind, Operands};

const LARGEST_EXPONENT: f64 = 1.0;

impl<const D: usize> ModelNoise<D> {
    /// A warning if `|z|` has passed that limit on any path, as measured along the solution itself.
    pub(in crate::flow) fn nearness_to_pole(
        &self,
        equations: &Equations<D>,
        load: &NoiseLoad,
        stage: &Snapshot,
    ) -> Result<Option<Warning>> {
        let Some(readings) = &load.readings else {
            return Ok(None);
        };
        let solution = &stage.solution;
        for integral in &self.integrals {
            let equation = integral.entry.equation;
            // The velocities come first, and all belong to the momentum equation.
            let equation_read = integral.entry.inputs[0]
                .map(|field| field.saturating_sub(equations.layout.carrier()));
            let feeds_back = integral.driver.is_stratonovich && equation_read == Some(equation);
            if !feeds_back || integral.driver.kind != NoiseKind::Own {
                continue;
            }
            let field = &solution.fields[equations.layout.own_field(equation)];
            let squares = equations.mass_times(equation, field)?.dots(field)?;
            let mut derivative = equations.layout.zero_load(equation, solution.width());
            let term = bind(integral, &readings.forcings, stage.time, 1.0);
            term.add_derivative(
                1.0,
                Operands::all(solution),
                |_| false,
                solution,
                &mut derivative,
            )?;
            let works = derivative.dots(field)?.into_iter().zip(squares);
            let exponent = works
                .map(|(work, square)| work.abs() / square)
                .fold(0.0, f64::max);
            if exponent > LARGEST_EXPONENT {
                let message = format!(
                    "at t = {:.6} the term {:?} changes its field by a factor of exp(±{exponent:.1}) in one step, which the scheme cannot follow; take shorter steps",
                    stage.time, integral.entry.name
                );
                return Ok(Some(Warning::new(WarningKind::LargeIncrement, message)));
            }
        }
        Ok(None)
    }
}
