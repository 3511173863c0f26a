//! The benchmarks of Schäfer and Turek (1996): flow past a cylinder in a channel.
#![allow(dead_code, unreachable_pub)] // Each user takes only a part.

use eddyfem::flow::{FlowState, NavierStokesBuilder};
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::prelude::*;
use std::f64::consts::PI;

const HEIGHT: f64 = 0.41;
const DIAMETER: f64 = 0.1;
const CYLINDER: &str = "cylinder";
/// The least time between two samples, but for the last few: under a hundredth of the shedding's period.
const SAMPLE_INTERVAL: f64 = 0.0025;

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq)]
pub enum Case {
    /// Steady, Re = 20
    #[value(name = "2d-1")]
    Steady,
    /// Periodic shedding, Re = 100
    #[value(name = "2d-2")]
    Periodic,
    /// An inflow that rises to Re = 100 and falls, in 8 seconds
    #[value(name = "2d-3")]
    Pulse,
    /// Steady in 3D, Re = 20
    #[value(name = "3d-1z")]
    Steady3d,
}

/// The drag and lift coefficients and the pressure drop at one time.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub time: f64,
    pub drag: f64,
    pub lift: f64,
    pub pressure_drop: f64,
}

/// The channel's length, and the distance from the inlet to the cylinder's axis.
fn layout(dimension: usize) -> (f64, f64) {
    if dimension == 2 {
        (2.2, 0.2)
    } else {
        (2.5, 0.5)
    }
}

/// The channel's cross-section, with `segments` cells around the cylinder. Their size is `far` in the
/// near wake, and grows downstream by the share `stretch` in each unit of length.
fn section(dimension: usize, segments: usize, far: f64, stretch: f64) -> Result<SimplexMesh<2>> {
    let (length, centre) = layout(dimension);
    let circle = Curve::circle([centre, 0.2], 0.5 * DIAMETER).segments(segments);
    Mesher::new()
        .boundary(Curve::rectangle([0.0, 0.0], [length, HEIGHT]))
        .boundary(circle)
        .size(|x| far * (1.0 + stretch * (x[0] - centre - 0.5).max(0.0)))
        .grading(0.3)
        .build()
}

/// About `count` times `factor`, as a multiple of `factor`.
fn multiple(count: f64, factor: usize) -> usize {
    factor * count.round().clamp(1.0, 1e6) as usize
}

/// The 2D channel. Cell sizes are divided by `resolution`.
pub fn mesh_2d(resolution: f64) -> Result<SimplexMesh<2>> {
    section(2, multiple(4.0 * resolution, 4), 0.06 / resolution, 1.5)
}

/// The 3D channel, with layers that thin toward the side walls.
pub fn mesh_3d(resolution: f64) -> Result<SimplexMesh<3>> {
    let layers = multiple(3.0 * resolution, 2);
    let levels: Vec<_> = (0..=layers)
        .map(|i| 0.5 * HEIGHT * (1.0 - (PI * i as f64 / layers as f64).cos()))
        .collect();
    section(3, multiple(4.0 * resolution, 4), 0.1 / resolution, 2.0)?.extruded(&levels)
}

/// The mesh with groups found by position, so that any mesh of the channel serves.
pub fn with_groups<const D: usize>(mesh: &SimplexMesh<D>) -> Result<SimplexMesh<D>> {
    let ((length, centre), [low, high]) = (layout(D), mesh.bounds());
    let size = Vector::from_fn(|axis| if axis == 0 { length } else { HEIGHT });
    let on_cylinder = |x: Vector<D>| (x[0] - centre).hypot(x[1] - 0.2) < 0.51 * DIAMETER;
    let has_hole = mesh
        .locate(Vector::from_fn(|axis| if axis == 0 { centre } else { 0.2 }))
        .is_none();
    if low.norm() > 1e-6 || (high - size).norm() > 1e-6 || !has_hole {
        let problem = format!(
            "it spans {:?} to {:?}; give the channel from the origin to {:?}, with its cylinder at ({centre}, 0.2)",
            low.0, high.0, size.0
        );
        return Err(Error::InvalidMesh { problem });
    }
    let mut builder = eddyfem::mesh::MeshBuilder::new();
    mesh.vertices()
        .iter()
        .for_each(|&x| _ = builder.add_vertex(x));
    (0..mesh.cell_count()).for_each(|cell| _ = builder.add_cell(mesh.cell(cell)));
    if mesh.order() == 2 {
        mesh.edges()
            .iter()
            .enumerate()
            .for_each(|(edge, &ends)| builder.curve_edge(ends, mesh.edge_midpoint(edge)));
    } else {
        // A polygon would miss the benchmark by far more than the elements do.
        for ends in mesh.edges().iter().filter(|ends| {
            ends.iter().all(|&v| {
                ((mesh.vertices()[v][0] - centre).hypot(mesh.vertices()[v][1] - 0.2) / DIAMETER
                    - 0.5)
                    .abs()
                    < 1e-5
            })
        }) {
            let mut middle = (mesh.vertices()[ends[0]] + mesh.vertices()[ends[1]]) * 0.5;
            let outward = 0.5 * DIAMETER / (middle[0] - centre).hypot(middle[1] - 0.2);
            (middle[0], middle[1]) = (
                centre + (middle[0] - centre) * outward,
                0.2 + (middle[1] - 0.2) * outward,
            );
            builder.curve_edge(*ends, middle);
        }
    }
    builder
        .build()?
        .with_boundary_group(1, "inlet", |x| x[0] < 1e-6)?
        .with_boundary_group(2, "outlet", |x| x[0] > length - 1e-6)?
        .with_boundary_group(3, CYLINDER, on_cylinder)
}

impl Case {
    /// The mean speed of the inflow, at its strongest.
    fn mean_speed(self) -> f64 {
        if matches!(self, Self::Steady | Self::Steady3d) {
            0.2
        } else {
            1.0
        }
    }

    /// The model on Taylor-Hood elements of this order.
    pub fn builder<const D: usize>(
        self,
        mesh: &SimplexMesh<D>,
        order: usize,
    ) -> Result<NavierStokesBuilder<D>> {
        self.on_named_groups(&with_groups(mesh)?, order)
    }

    /// The same on a mesh from [`with_groups`], or on a part of one.
    pub fn on_named_groups<const D: usize>(
        self,
        mesh: &SimplexMesh<D>,
        order: usize,
    ) -> Result<NavierStokesBuilder<D>> {
        let inflow = move |t: f64, x: Vector<D>| {
            let profile: f64 = (1..D)
                .map(|axis| 6.0 * x[axis] * (HEIGHT - x[axis]) / (HEIGHT * HEIGHT))
                .product();
            let ramp = match self {
                Self::Pulse => (PI * t / 8.0).sin(),
                Self::Periodic => (2.0 * PI * t.min(0.25)).sin().powi(2),
                _ => 1.0,
            };
            Vector::unit(0) * (self.mean_speed() * ramp * profile)
        };
        Ok(
            NavierStokes::builder(&FlowSpaces::taylor_hood(mesh, order)?)
                .viscosity(1e-3)
                .no_slip(Boundary::All)
                .velocity("inlet", inflow)
                .outflow("outlet"),
        )
    }

    pub fn measure<const D: usize>(self, state: &FlowState<D>) -> Result<Sample> {
        let area = DIAMETER * HEIGHT.powi(D as i32 - 2);
        let coefficients = state.force(CYLINDER)? * (2.0 / (self.mean_speed().powi(2) * area));
        let pressure = state.pressure()?;
        let at = |side: f64| {
            pressure.value_at(Vector::from_fn(|axis| {
                [layout(D).1 + side * DIAMETER, 0.2, 0.5 * HEIGHT][axis]
            }))
        };
        Ok(Sample {
            time: state.time(),
            drag: coefficients[0],
            lift: coefficients[1],
            pressure_drop: at(-0.5)? - at(0.5)?,
        })
    }

    /// Runs an unsteady case, to `t = 8` or until the shedding is periodic. Gives its samples, and its steps.
    pub fn simulate(
        self,
        builder: NavierStokesBuilder<2>,
        mut observer: impl FnMut(&FlowState<2>) -> Result<()>,
    ) -> Result<(Vec<Sample>, u64)> {
        let builder = builder
            .integrator(Bdf3)
            .treatment(Treatment::Extrapolated)
            .step_control(StepControl::cfl(0.35, 0.004));
        let end = if self == Self::Pulse { 8.0 } else { 30.0 };
        let mut run = builder.build()?.start()?;
        let mut samples = Vec::<Sample>::new();
        run.run_until(end, |run| {
            let last = samples.last().map_or(0.0, |sample| sample.time);
            if run.time() < (last + SAMPLE_INTERVAL).min(end - SAMPLE_INTERVAL) {
                return Ok(Progress::Continue);
            }
            let state = run.state()?;
            observer(&state)?;
            samples.push(self.measure(&state)?);
            let settled =
                self == Self::Periodic && samples.len().is_multiple_of(50) && has_settled(&samples);
            Ok(if settled {
                Progress::Stop
            } else {
                Progress::Continue
            })
        })?;
        Ok((samples, run.steps()))
    }

    /// The benchmark's figures from the samples of a run: the maxima and the pressure drop, and the Strouhal number.
    pub fn summarise(self, samples: &[Sample]) -> Option<(Sample, Option<f64>)> {
        let highest = |samples: &[Sample], value: fn(&Sample) -> f64| {
            peaks(samples, value)
                .into_iter()
                .map(|peak| peak.1)
                .reduce(f64::max)
        };
        let last = *samples.last()?;
        if self == Self::Pulse {
            return Some((
                Sample {
                    drag: highest(samples, |s| s.drag)?,
                    lift: highest(samples, |s| s.lift)?,
                    ..last
                },
                None,
            ));
        }
        let &[(start, _), (end, lift)] = peaks(samples, |s| s.lift).last_chunk()?;
        let index = |time: f64| samples.partition_point(|sample| sample.time < time);
        let [before, after] = [1, 0].map(|back| samples[index(0.5 * (start + end)) - back]);
        let share = (0.5 * (start + end) - before.time) / (after.time - before.time);
        let pressure_drop =
            before.pressure_drop + share * (after.pressure_drop - before.pressure_drop);
        let drag = highest(&samples[index(start)..], |s| s.drag)?;
        Some((
            Sample {
                time: last.time,
                drag,
                lift,
                pressure_drop,
            },
            Some(DIAMETER / (self.mean_speed() * (end - start))),
        ))
    }
}

/// Whether the last three maxima of the lift agree to a part in 10,000.
fn has_settled(samples: &[Sample]) -> bool {
    peaks(samples, |s| s.lift)
        .last_chunk::<3>()
        .is_some_and(|last| {
            last.iter()
                .all(|peak| (peak.1 / last[2].1 - 1.0).abs() < 1e-4)
        })
}

/// The time and height of each local maximum, from the parabola through three samples.
fn peaks(samples: &[Sample], value: fn(&Sample) -> f64) -> Vec<(f64, f64)> {
    let tops = samples
        .windows(3)
        .filter(|s| value(&s[1]) > value(&s[0]) && value(&s[1]) >= value(&s[2]));
    let vertex = |s: &[Sample]| {
        let [rise, fall] =
            [0, 1].map(|i| (value(&s[i + 1]) - value(&s[i])) / (s[i + 1].time - s[i].time));
        let curvature = (fall - rise) / (s[2].time - s[0].time);
        let slope = rise + curvature * (s[1].time - s[0].time);
        (
            s[1].time - 0.5 * slope / curvature,
            value(&s[1]) - 0.25 * slope * slope / curvature,
        )
    };
    tops.map(vertex).collect()
}
