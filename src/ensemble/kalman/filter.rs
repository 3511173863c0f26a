use super::Measurement;
use super::localisation::Localisation;
use super::square_root::{Update, inflate, mean, variance};
use crate::error::{Error, Result, Warning, WarningKind, require_positive};
use crate::flow::FlowRun;
use crate::linalg::Block;
use rayon::prelude::*;

/// A misfit above this means innovations of five standard deviations.
const LARGEST_MISFIT: f64 = 25.0;
/// The change of a boundary value that is lost may be this share of the largest in an analysis.
const LARGEST_LOSS: f64 = 0.4;
/// A spread below this share of a prediction's size is the error of the solver.
const LEAST_SPREAD: f64 = 1e-9;

/// An ensemble Kalman filter, whose members are the paths of a run.
///
/// It is the serial square-root filter, which needs no random numbers. Without localisation, and if the
/// members share their boundary values, a linear measurement gives their fields exactly the mean and covariance
/// that Kalman's formula gives for theirs.
///
/// ```
/// use eddyfem::prelude::*;
/// // Streams of speed 0, 1 and 2 have the variance 1, as has the measurement of 3.
/// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [3, 3])?;
/// let streams = [0.0, 1.0, 2.0].map(|speed| PathData::new().initial_velocity(move |_| [speed, 0.0]));
/// let model = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
///     .viscosity(0.01)
///     .periodic("left", "right")
///     .periodic("bottom", "top")
///     .path_table(streams.to_vec())
///     .time_step(0.1)
///     .build()?;
/// let mut run = model.start_paths(&[0, 1, 2].map(|index| BrownianPath::new(0, index)))?;
/// KalmanFilter::new().assimilate(&mut run, &Measurement::velocity([0.5, 0.5], [3.0, 0.0], 1.0))?;
/// assert!((run.path_state(1)?.velocity().mean()?[0] - 2.0).abs() < 1e-9);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct KalmanFilter {
    inflation: f64,
    radius: Option<f64>,
}

/// How the members agreed with the measurements, before they were changed. The lists follow the measurements.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// Each value less the mean of its predictions.
    pub innovations: Vec<f64>,
    /// The standard deviation of its predictions, after inflation.
    pub spreads: Vec<f64>,
    /// The mean of `innovation² / (spread² + deviation²)`. Over many analyses it is near 1 if the spread
    /// matches the error; if it stays above that, the members need more noise or inflation.
    pub misfit: f64,
}

impl Default for KalmanFilter {
    fn default() -> Self {
        Self {
            inflation: 1.0,
            radius: None,
        }
    }
}

impl KalmanFilter {
    /// A filter without inflation or localisation.
    pub fn new() -> Self {
        Self::default()
    }

    /// Multiplies the members' deviations from their mean by this, before each analysis. 1.01 to 1.1 is usual.
    pub fn inflation(mut self, factor: f64) -> Self {
        self.inflation = factor;
        self
    }

    /// Tapers the effect of a measurement to zero at this distance, by the function of Gaspari and Cohn.
    ///
    /// At half the distance the weight is 0.21. Distances reach through periodic sides, and also through walls.
    pub fn localisation(mut self, radius: f64) -> Self {
        self.radius = Some(radius);
        self
    }

    /// Moves the velocity, the scalars and any Ornstein-Uhlenbeck processes of every path toward measurements
    /// of the run's present time. A path's viscosity and its other data are not estimated.
    ///
    /// The velocities are then projected, so each is divergence-free and meets its path's boundary
    /// conditions. The run keeps its place on the Brownian paths. If this fails, it stays as it was.
    ///
    /// A [`WarningKind::Assimilation`] is given if the members are all alike or far from the measurements, and
    /// [`WarningKind::UncertainBoundary`] if boundary values of their own hold them back.
    #[inline(never)]
    pub fn assimilate<const D: usize>(
        &self,
        run: &mut FlowRun<D>,
        measurements: &[Measurement<D>],
    ) -> Result<Analysis> {
        run.free_fields()[0]
            .0
            .mesh()
            .require_whole("the Kalman filter")?;
        let members = run.paths().len();
        self.check(members, measurements)?;
        if run.has_multistep_noise() {
            let problem = "a multistep method starts afresh after each analysis, which would change the strength of the noise; use `CrankNicolson` or `BackwardEuler`";
            return Err(Error::parameter("integrator of a Kalman filter", problem));
        }
        let mut predictions = predictions(run, measurements)?;
        for values in &mut predictions {
            inflate(values, self.inflation);
        }
        let analysis = Analysis::new(measurements, &predictions);
        if let Some(warning) = analysis.doubt(measurements, run.time()) {
            run.warn(warning)?;
        }

        let localisation = Localisation::new(self.radius, &run.periods());
        let space = run.free_fields()[0].0.clone();
        for measurement in measurements {
            localisation.require_reach(measurement.position, space.nodes())?;
        }
        let updates = serial_updates(measurements, predictions, &localisation);
        let mut fields: Vec<Block> = Vec::new();
        for (space, values) in run.free_fields() {
            let mut values = values.clone();
            let entries_at_node = values.len() / space.nodes().len();
            let nodes = values
                .par_chunks_exact_mut(entries_at_node)
                .zip(space.nodes());
            nodes.for_each(|(entries, &x)| {
                let weight = |i: usize| localisation.weight(measurements[i].position, Some(x));
                for values in entries.chunks_exact_mut(members) {
                    inflate(values, self.inflation);
                }
                update(&updates, weight, entries, members);
            });
            if !values.is_finite() {
                return Err(Error::non_finite("the analysis of the Kalman filter"));
            }
            fields.push(values);
        }
        if let Some(warning) = undone_by_boundaries(run, &fields)? {
            run.warn(warning)?;
        }
        run.set_free_fields(&fields)?;
        if let Some(values) = run.process_values() {
            // The modes of a process have no place, so a measurement has its mean weight over the mesh.
            // That is too weak to check any inflation, so they get none.
            let weight = |i: usize| {
                let at_node = |&x| localisation.weight(measurements[i].position, Some(x));
                space.nodes().iter().map(at_node).sum::<f64>() / space.nodes().len() as f64
            };
            update(&updates, weight, values, members);
        }
        Ok(analysis)
    }

    fn check<const D: usize>(&self, members: usize, measurements: &[Measurement<D>]) -> Result<()> {
        if members < 2 {
            let problem = "fewer than two have no covariance; start the run with `start_paths`, and some dozens of paths";
            return Err(Error::parameter("members of a Kalman filter", problem));
        }
        if measurements.is_empty() {
            return Err(Error::parameter(
                "measurements",
                "there are none; give at least one, or skip the analysis",
            ));
        }
        if !(1.0..f64::INFINITY).contains(&self.inflation) {
            let problem = format!(
                "got {}; give a factor of 1 or above, such as 1.05",
                self.inflation
            );
            return Err(Error::parameter("inflation", problem));
        }
        if let Some(radius) = self.radius {
            require_positive("radius of localisation", radius)?;
        }
        measurements.iter().try_for_each(Measurement::check)
    }
}

/// Updates quantities that have one `weight` for each measurement. Each has a row of `entries`.
fn update(updates: &[Update], weight: impl Fn(usize) -> f64, entries: &mut [f64], members: usize) {
    for (i, update) in updates.iter().enumerate() {
        let weight = weight(i);
        for values in entries.chunks_exact_mut(members) {
            update.apply(weight, values);
        }
    }
}

/// A warning if the `wanted` fields would change the paths' own boundary values about as much as anything else.
fn undone_by_boundaries<const D: usize>(
    forecast: &FlowRun<D>,
    wanted: &[Block],
) -> Result<Option<Warning>> {
    for (field, (_, values)) in forecast.free_fields().into_iter().enumerate() {
        let width = values.width();
        let change = |row: usize| {
            let entries = row * width..(row + 1) * width;
            entries
                .map(|i| wanted[field][i] - values[i])
                .fold(0.0, f64::hypot)
        };
        let on_boundary = forecast
            .uncertain_rows(field)?
            .into_iter()
            .map(change)
            .fold(0.0, f64::max);
        let anywhere = (0..values.rows()).map(change).fold(0.0, f64::max);
        if on_boundary > LARGEST_LOSS * anywhere {
            let message = format!(
                "at t = {:.6} the paths' own boundary values undo much of the analysis, as the Kalman filter does not estimate them: weight or redraw the paths by their misfit, or let noise carry that uncertainty",
                forecast.time()
            );
            return Ok(Some(Warning::new(WarningKind::UncertainBoundary, message)));
        }
    }
    Ok(None)
}

/// The update by each measurement, which also moves the predictions of those that follow it.
fn serial_updates<const D: usize>(
    measurements: &[Measurement<D>],
    mut predictions: Vec<Vec<f64>>,
    localisation: &Localisation<D>,
) -> Vec<Update> {
    let mut updates = Vec::new();
    for (i, measurement) in measurements.iter().enumerate() {
        let update = Update::new(
            &predictions[i],
            measurement.value,
            measurement.deviation.powi(2),
        );
        for later in i + 1..measurements.len() {
            let weight = localisation.weight(measurement.position, measurements[later].position);
            update.apply(weight, &mut predictions[later]);
        }
        updates.push(update);
    }
    updates
}

/// For each measurement, what each member predicts.
fn predictions<const D: usize>(
    run: &FlowRun<D>,
    measurements: &[Measurement<D>],
) -> Result<Vec<Vec<f64>>> {
    let mut predictions = vec![Vec::new(); measurements.len()];
    for member in 0..run.paths().len() {
        let state = run.path_state(member)?;
        for (number, measurement) in measurements.iter().enumerate() {
            let value = (measurement.predict)(&state)?;
            if !value.is_finite() {
                let what = format!("the prediction of measurement {number} by path {member}");
                return Err(Error::non_finite(what));
            }
            predictions[number].push(value);
        }
    }
    Ok(predictions)
}

impl Analysis {
    fn new<const D: usize>(measurements: &[Measurement<D>], predictions: &[Vec<f64>]) -> Self {
        let mut analysis = Self {
            innovations: Vec::new(),
            spreads: Vec::new(),
            misfit: 0.0,
        };
        for (measurement, values) in measurements.iter().zip(predictions) {
            let innovation = measurement.value - mean(values);
            let spread = variance(values).sqrt();
            let in_deviations = innovation / spread.hypot(measurement.deviation);
            analysis.misfit += in_deviations * in_deviations / measurements.len() as f64;
            analysis.innovations.push(innovation);
            analysis.spreads.push(spread);
        }
        analysis
    }

    fn doubt<const D: usize>(&self, measurements: &[Measurement<D>], time: f64) -> Option<Warning> {
        let size_of = |(measurement, innovation): (&Measurement<D>, &f64)| {
            measurement.value.abs() + innovation.abs()
        };
        let size = measurements
            .iter()
            .zip(&self.innovations)
            .map(size_of)
            .fold(0.0, f64::max);
        let symptom = if self
            .spreads
            .iter()
            .all(|&spread| spread <= LEAST_SPREAD * size)
        {
            "all predict the same, so the measurements change nothing".to_owned()
        } else if self.misfit > LARGEST_MISFIT {
            format!(
                "miss the measurements by {:.0} standard deviations",
                self.misfit.sqrt()
            )
        } else {
            return None;
        };
        let message = format!(
            "at t = {time:.6} the members of the Kalman filter {symptom}: give them random initial data, noise or inflation, and check the measurements"
        );
        Some(Warning::new(WarningKind::Assimilation, message))
    }
}
