//! From the symptoms to warnings and errors.

use super::energy::{self, EnergyWatch};
use super::ripples::ripples;
use super::splitting::splitting_warning;
use super::step_limit;
use crate::error::{Error, Given, Result, Warning, WarningKind, require_size};
use crate::flow::Convection;
use crate::flow::boundary::Condition;
use crate::flow::layout::{MOMENTUM, Snapshot, Solution};
use crate::flow::model::{Model, PathModels};
use crate::flow::results::{PathCopier, StepRecord};
use crate::flow::term::FlowKind;
use crate::linalg::Block;
use crate::time::Clock;
use std::sync::Arc;

/// Energy is clearly too high once its excess is this share of what is explained.
const SUSPECT_EXCESS: f64 = 0.1;
/// At this share the run has blown up.
const FATAL_EXCESS: f64 = 3.0;
/// The velocity's energy is taken at every step whose number is a multiple of this,
const ENERGY_PERIOD: u64 = 8;
/// and once the norm of its coefficients has risen by this share.
const NORM_RISE: f64 = 0.02;
/// Ripples are measured at every step whose number is a multiple of this, and at half of it.
const RIPPLE_PERIOD: u64 = 16;
/// A field is mostly grid noise if ripples make more than this share of its squared gradient.
const MOSTLY: f64 = 0.5;
/// Ripples have been seen to grow if their share is above this, and twice its least.
const GROWN: f64 = 0.15;
/// Ripples matter if their height is above this share of the field's size.
const VISIBLE: f64 = 1e-3;
/// Speeds below this share of the root of the pressure's range may be its error alone.
const SPURIOUS: f64 = 1e-4;
/// A field is rounding alone if it is below this share of what it is computed from.
const ROUNDING: f64 = 1e-8;

/// A uniform scalar may gather this many times the solver's tolerance.
const SOLVER_ERRORS: f64 = 100.0;
/// The numbers of one field in a checkpoint.
const STORED: usize = 9;

/// What a run remembers of its symptoms.
#[derive(Clone)]
pub(in crate::flow) struct Watch {
    given: Given,
    /// By equation, and then by path.
    fields: Vec<FieldWatch>,
}

#[derive(Clone, Copy)]
struct FieldWatch {
    energy: EnergyWatch,
    /// The mean of a scalar at the start, from which its energy is measured.
    zero: f64,
    /// The norm of its coefficients when its energy was last taken.
    norm: f64,
    /// The share of the ripples when they were last measured, and the least so far.
    last_ripples: f64,
    least_ripples: f64,
}

/// One field of one path, after a step.
struct Subject<'a, const D: usize> {
    model: &'a Model<D>,
    equation: usize,
    path: usize,
    block: &'a Solution,
    clock: Clock,
}

impl Watch {
    pub(in crate::flow) fn new<const D: usize>(model: &Model<D>, start: &Solution) -> Result<Self> {
        let watch = Self {
            given: Given::for_new_run(),
            fields: Vec::new(),
        };
        watch.restarted(model, start)
    }

    /// The watch on a state that the user has set. Warnings that were given stay so.
    pub(in crate::flow) fn restarted<const D: usize>(
        &self,
        model: &Model<D>,
        start: &Solution,
    ) -> Result<Self> {
        let mut fields = Vec::new();
        for equation in model.equations.layout.equations() {
            let zeros = match equation {
                MOMENTUM => vec![0.0; start.width()],
                _ => means(&start.fields[model.equations.layout.own_field(equation)]),
            };
            let energies = energy::energies(model, equation, &zeros, start)?;
            let accuracy = SOLVER_ERRORS * model.equations.settings.tolerance.max(ROUNDING);
            let measure = model.equations.spaces().mesh().measure();
            fields.extend(
                energies
                    .into_iter()
                    .zip(zeros)
                    .map(|(energy, zero)| FieldWatch {
                        energy: EnergyWatch::new(energy, (accuracy * zero).powi(2) * measure),
                        zero,
                        norm: 0.0,
                        last_ripples: 0.0,
                        least_ripples: 1.0,
                    }),
            );
        }
        Ok(Self {
            given: self.given.clone(),
            fields,
        })
    }

    /// The watch after a step that led to `now`, unless that has blown up or a handler objects.
    pub(in crate::flow) fn after_step<const D: usize>(
        &self,
        models: &PathModels<D>,
        record: &StepRecord,
        now: &Arc<Snapshot>,
        clock: Clock,
    ) -> Result<Self> {
        let model = models.common();
        let mut next = self.clone();
        let width = now.solution.width();
        for (equation, fields) in next.fields.chunks_exact_mut(width).enumerate() {
            follow_energies(models, equation, (record, now), clock.steps(), fields)?;
        }
        if next.largest_excess() > FATAL_EXCESS {
            return Err(Error::Diverged { time: clock.time() });
        }
        let measures_ripples =
            clock.steps().is_multiple_of(RIPPLE_PERIOD) || clock.steps() == RIPPLE_PERIOD / 2;
        for (index, field) in next.fields.iter_mut().enumerate() {
            let subject = Subject {
                model: &models.of_path(index % width).0,
                equation: index / width,
                path: index % width,
                block: &now.solution,
                clock,
            };
            let mut warnings = Vec::new();
            let excess = field.energy.excess_ratio();
            if excess > SUSPECT_EXCESS && !self.given.contains(WarningKind::Energy) {
                warnings.push(subject.energy_warning(excess)?);
            }
            if measures_ripples {
                warnings.extend(subject.follow_ripples(field)?);
            }
            for warning in warnings {
                self.warn(model, warning)?;
            }
        }
        if let Some(warning) = splitting_warning(record, clock) {
            self.warn(model, warning)?;
        }
        Ok(next)
    }

    /// Hands over a warning, unless the run has given one of its kind.
    pub(in crate::flow) fn warn<const D: usize>(
        &self,
        model: &Model<D>,
        warning: Warning,
    ) -> Result<()> {
        self.given.give(warning, &model.equations.settings.warnings)
    }

    /// Blames the failure of a solve on the blow-up that came before it, if one did.
    pub(in crate::flow) fn explain(&self, error: Error, time: f64) -> Error {
        let is_of_solver = matches!(error, Error::NotConverged { .. } | Error::Singular { .. });
        if is_of_solver && self.largest_excess() > SUSPECT_EXCESS {
            Error::Diverged { time }
        } else {
            error
        }
    }

    fn largest_excess(&self) -> f64 {
        self.fields
            .iter()
            .map(|field| field.energy.excess_ratio())
            .fold(0.0, f64::max)
    }

    pub(in crate::flow) fn to_numbers(&self) -> Vec<f64> {
        let mut numbers = Vec::new();
        for field in &self.fields {
            numbers.extend(field.energy.to_numbers());
            numbers.extend([
                field.zero,
                field.norm,
                field.last_ripples,
                field.least_ripples,
            ]);
        }
        numbers
    }

    pub(in crate::flow) fn restore(&mut self, numbers: &[f64]) -> Result<()> {
        require_size(
            "the length of a stored watch",
            STORED * self.fields.len(),
            numbers.len(),
        )?;
        for (field, &[energy @ .., zero, norm, last_ripples, least_ripples]) in
            self.fields.iter_mut().zip(numbers.as_chunks::<STORED>().0)
        {
            *field = FieldWatch {
                energy: EnergyWatch::from_numbers(energy),
                zero,
                norm,
                last_ripples,
                least_ripples,
            };
        }
        Ok(())
    }
}

/// The mean of the entries in each column.
fn means(values: &Block) -> Vec<f64> {
    let rows = values.total_rows() as f64;
    values
        .column_sums()
        .into_iter()
        .map(|sum| sum / rows)
        .collect()
}

/// The energy costs a product with the mass matrix. So that of the velocity is taken only now and then,
/// unless it is suspect, or the plain norm of its coefficients has risen.
fn follow_energies<const D: usize>(
    models: &PathModels<D>,
    equation: usize,
    (record, now): (&StepRecord, &Arc<Snapshot>),
    steps: u64,
    fields: &mut [FieldWatch],
) -> Result<()> {
    let model = models.common();
    let norms = now.solution.fields[model.equations.layout.own_field(equation)].norms();
    let zeros: Vec<f64> = fields.iter().map(|field| field.zero).collect();
    let noise_work = energy::noise_work(model, equation, &zeros, record)?;
    let mut energies = Vec::new();
    for (path, field) in fields.iter_mut().enumerate() {
        field.energy.pass_step(noise_work[path]);
        let has_risen = norms[path] > (1.0 + NORM_RISE) * field.norm;
        if equation == MOMENTUM
            && !has_risen
            && !field.energy.is_suspect()
            && !steps.is_multiple_of(ENERGY_PERIOD)
        {
            continue;
        }
        if energies.is_empty() {
            energies = energy::energies(model, equation, &zeros, &now.solution)?;
        }
        field.norm = norms[path];
        field.energy.follow(energies[path], |is_from_rest| {
            let mut copier = PathCopier::new(path);
            let record = copier.record(record)?;
            energy::examine(
                &models.of_path(path).0,
                equation,
                (zeros[path], is_from_rest),
                &record,
                &*copier.snapshot(now)?,
            )
        })?;
    }
    Ok(())
}

impl<const D: usize> Subject<'_, D> {
    fn stable_step(&self) -> Result<Option<f64>> {
        step_limit::stable_step(
            self.model,
            self.equation,
            &self.block.column(self.path)?,
            self.clock,
        )
    }

    fn step_remedy(&self, stable: f64) -> String {
        format!(
            "the step of {:.3e} is past the limit of its scheme; take steps below {stable:.1e}, or {}{}",
            self.clock.last_step(),
            step_limit::remedy(self.model, self.equation),
            if self.equation == MOMENTUM && needs_grad_div(self.model, FlowKind::Unsteady) {
                "; the rotational form may need `grad_div` too"
            } else {
                ""
            }
        )
    }

    fn energy_warning(&self, excess: f64) -> Result<Warning> {
        let equations = &self.model.equations;
        let remedy = match self.stable_step()? {
            Some(stable) => self.step_remedy(stable),
            None if self.equation != MOMENTUM => {
                "refine the mesh, raise its diffusivity, or make its explicit terms implicit".into()
            }
            None => {
                let mut remedies = vec!["under BDF3 or with explicit terms, take smaller steps"];
                let settings = &equations.settings;
                if settings.convection == Convection::Convective {
                    remedies.insert(0, "refine the mesh, or use `Convection::SkewSymmetric`");
                }
                if settings.backflow < 1.0 && equations.boundaries.has(Condition::is_open) {
                    remedies.push(
                        "if fluid enters by an open boundary, add `backflow_stabilisation(1.0)`",
                    );
                }
                remedies.join("; ")
            }
        };
        let message = format!(
            "at t = {:.6} {} has {:.0}% more energy than the data can have supplied: {remedy}",
            self.clock.time(),
            field_name(self.model, self.equation),
            100.0 * excess
        );
        Ok(Warning::new(WarningKind::Energy, message))
    }

    fn follow_ripples(&self, watch: &mut FieldWatch) -> Result<Option<Warning>> {
        let Some(share) = ripple_share(self.model, self.equation, self.block, self.path)? else {
            watch.last_ripples = 0.0;
            watch.least_ripples = 0.0;
            return Ok(None);
        };
        // A rough start may still smooth out.
        let is_mostly = share.min(watch.last_ripples) > MOSTLY;
        let has_grown = share > GROWN.max(2.0 * watch.least_ripples);
        watch.last_ripples = share;
        watch.least_ripples = watch.least_ripples.min(share);
        if !is_mostly && !has_grown {
            return Ok(None);
        }
        let time = self.clock.time();
        let Some(stable) = self.stable_step()? else {
            return Ok(is_mostly.then(|| grid_noise(self.model, self.equation, Some(time), share)));
        };
        let name = field_name(self.model, self.equation);
        let message = format!(
            "at t = {time:.6} ripples of the size of a cell have grown in {name}: {}",
            self.step_remedy(stable)
        );
        Ok(Some(Warning::new(WarningKind::StepLimit, message)))
    }
}

/// Warns if a field of a steady flow is mostly grid noise.
pub(in crate::flow) fn check_steady_flow<const D: usize>(
    model: &Model<D>,
    solution: &Solution,
) -> Result<()> {
    for equation in model.equations.layout.equations() {
        if let Some(share) =
            ripple_share(model, equation, solution, 0)?.filter(|&share| share > MOSTLY)
        {
            let warning = grid_noise(model, equation, None, share);
            return model.equations.settings.warnings.handle(warning);
        }
    }
    Ok(())
}

/// The share of the ripples in one path of an equation's field, unless they are too low to matter.
fn ripple_share<const D: usize>(
    model: &Model<D>,
    equation: usize,
    block: &Solution,
    path: usize,
) -> Result<Option<f64>> {
    let equations = &model.equations;
    let layout = &equations.layout;
    let (field, components) = match equation {
        MOMENTUM => (layout.velocity(), D),
        _ => (layout.own_field(equation), 1),
    };
    let values = block.fields[field].column(path)?;
    let nodes = layout.nodes(field);
    let root_mean_square = values.norms()[0] / (nodes.total_dof_count() as f64).sqrt();
    let size = if equation == MOMENTUM {
        // A fluid at rest moves by the errors of the pressure that holds it.
        let pressure = block.pressure.column(path)?;
        let [lowest, highest] = layout.team().range(pressure.iter().copied());
        let range = highest - lowest + ROUNDING * highest.abs();
        root_mean_square.max(SPURIOUS * range.sqrt() / VISIBLE)
    } else {
        // The zero of a temperature must not matter.
        let mean = means(&values)[0];
        let squares = nodes
            .sharing()
            .sum_over(0..values.rows(), |i| (values[i] - mean).powi(2));
        let variance = squares / nodes.total_dof_count() as f64;
        variance.sqrt().max(ROUNDING * root_mean_square / VISIBLE)
    };
    let ripples = ripples(nodes, components, &values);
    Ok((ripples.height > VISIBLE * size).then_some(ripples.share))
}

fn grid_noise<const D: usize>(
    model: &Model<D>,
    equation: usize,
    time: Option<f64>,
    share: f64,
) -> Warning {
    let kind = time.map_or(FlowKind::Steady, |_| FlowKind::Unsteady);
    let when = time.map_or(String::new(), |time| format!("at t = {time:.6} "));
    let remedy = match equation {
        MOMENTUM if needs_grad_div(model, kind) => {
            "add `grad_div`, which the rotational form needs in a fast stream"
        }
        MOMENTUM => "add `grad_div`, or an eddy viscosity such as `terms::smagorinsky`",
        _ => "raise its diffusivity",
    };
    let message = format!(
        "{when}{} is mostly grid noise: ripples of the size of a cell make {:.0}% of its squared gradient; refine the mesh, or {remedy}",
        field_name(model, equation),
        100.0 * share
    );
    Warning::new(WarningKind::GridNoise, message)
}

fn needs_grad_div<const D: usize>(model: &Model<D>, kind: FlowKind) -> bool {
    model.equations.terms.kinetic_share(kind) > 0.0 && model.equations.settings.grad_div == 0.0
}

fn field_name<const D: usize>(model: &Model<D>, equation: usize) -> String {
    match model.equations.scalar(equation) {
        Some(scalar) => format!("the scalar {:?}", scalar.name),
        None => "the velocity".into(),
    }
}
