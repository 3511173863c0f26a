use super::boundary::Data;
use super::scalar::Initial;
use crate::error::{Error, Result};
use crate::mesh::Boundary;
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use crate::space::{ScalarField, VectorField};
use std::sync::Arc;

/// The data that one path has in place of its model's: for a builder's `path_data` or `path_table`.
///
/// Paths with different viscosities still share their factors, and are stepped in blocks.
///
/// ```
/// use eddyfem::prelude::*;
/// // A stream on the torus with a random speed, which a force of 1 then raises.
/// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [3, 3])?;
/// let model = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
///     .viscosity(0.01)
///     .periodic("left", "right")
///     .periodic("bottom", "top")
///     .forcing(|_t, _x| [1.0, 0.0])
///     .path_data(|draws| {
///         let speed = draws.uniform(1.0, 2.0);
///         let data = PathData::new().viscosity(0.01 * draws.normal().exp());
///         Ok(data.initial_velocity(move |_x| [speed, 0.0]))
///     })
///     .time_step(0.05)
///     .build()?;
/// let path = BrownianPath::new(7, 0);
/// let speed = model.solve_path(&path, 0.1)?.velocity().mean()?[0];
/// assert!((speed - path.draws().uniform(1.0, 2.0) - 0.1).abs() < 1e-9);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct PathData<const D: usize> {
    pub(super) viscosity: Option<f64>,
    pub(super) initial_velocity: Option<Initial<D, Vector<D>>>,
    pub(super) initial_scalars: Vec<(String, Initial<D>)>,
    pub(super) forcings: Vec<Data<D>>,
    pub(super) sources: Vec<(String, Data<D, f64>)>,
    pub(super) velocities: Vec<(Boundary, Data<D>)>,
    pub(super) pressures: Vec<(Boundary, Data<D, f64>)>,
    pub(super) tractions: Vec<(Boundary, Data<D>)>,
    pub(super) scalar_values: Vec<(String, Boundary, Data<D, f64>)>,
}

impl<const D: usize> PathData<D> {
    /// The model's own data. Anything that does not fit the model is an error when the path is started.
    pub fn new() -> Self {
        Self::default()
    }

    /// The kinematic viscosity `ν`.
    pub fn viscosity(mut self, viscosity: f64) -> Self {
        self.viscosity = Some(viscosity);
        self
    }

    /// The velocity at `t = 0`, which is interpolated and projected as the model's is.
    pub fn initial_velocity<R: Into<Vector<D>>>(
        mut self,
        velocity: impl Fn(Vector<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        self.initial_velocity = Some(Arc::new(move |space| space.interpolate(&velocity)));
        self
    }

    /// The same from a field on this or another mesh.
    pub fn initial_field(mut self, velocity: &VectorField<D>) -> Self {
        let velocity = velocity.clone();
        self.initial_velocity = Some(Arc::new(move |space| velocity.interpolate_into(space)));
        self
    }

    /// The value of a scalar at `t = 0`.
    pub fn initial_scalar(
        mut self,
        name: &str,
        value: impl Fn(Vector<D>) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let initial: Initial<D> = Arc::new(move |space| space.interpolate(&value));
        self.initial_scalars.push((name.to_owned(), initial));
        self
    }

    /// The same from a field on this or another mesh.
    pub fn initial_scalar_field(mut self, name: &str, field: &ScalarField<D>) -> Self {
        let field = field.clone();
        let initial: Initial<D> = Arc::new(move |space| field.interpolate_into(space));
        self.initial_scalars.push((name.to_owned(), initial));
        self
    }

    /// A body force `f(t, x)` that acts besides the model's.
    pub fn extra_forcing<R: Into<Vector<D>>>(
        mut self,
        force: impl Fn(f64, Vector<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        self.forcings.push(Arc::new(move |t, x| force(t, x).into()));
        self
    }

    /// A source `s(t, x)` of a scalar, besides the model's.
    pub fn extra_source(
        mut self,
        name: &str,
        source: impl Fn(f64, Vector<D>) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.sources.push((name.to_owned(), Arc::new(source)));
        self
    }

    /// The velocity on a boundary to which the model has given a `velocity`.
    pub fn velocity<R: Into<Vector<D>>>(
        mut self,
        boundary: impl Into<Boundary>,
        velocity: impl Fn(f64, Vector<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        let velocity = Arc::new(move |t, x| velocity(t, x).into());
        self.velocities.push((boundary.into(), velocity));
        self
    }

    /// The pressure on a boundary to which the model has given a `pressure` or an `outflow`.
    pub fn pressure(
        mut self,
        boundary: impl Into<Boundary>,
        pressure: impl Fn(f64, Vector<D>) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.pressures.push((boundary.into(), Arc::new(pressure)));
        self
    }

    /// The traction on a boundary to which the model has given a `traction`.
    pub fn traction<R: Into<Vector<D>>>(
        mut self,
        boundary: impl Into<Boundary>,
        traction: impl Fn(f64, Vector<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        let traction = Arc::new(move |t, x| traction(t, x).into());
        self.tractions.push((boundary.into(), traction));
        self
    }

    /// The value of a scalar on a boundary to which the model has given its `value`.
    pub fn scalar_value(
        mut self,
        name: &str,
        boundary: impl Into<Boundary>,
        value: impl Fn(f64, Vector<D>) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.scalar_values
            .push((name.to_owned(), boundary.into(), Arc::new(value)));
        self
    }

    pub(super) fn from_table(table: &[Self], index: u64) -> Result<Self> {
        let row = usize::try_from(index)
            .ok()
            .and_then(|index| table.get(index));
        row.cloned().ok_or_else(|| {
            let problem = format!(
                "it has {} rows, and path {index} needs one; give a row for each path, or use `path_data`",
                table.len()
            );
            Error::parameter("table of path data", problem)
        })
    }
}

opaque_debug!([const D: usize] PathData<D>);
