//! The part of a run's checkpoint that can be read without its model.

use super::FlowSpaces;
use crate::error::{Error, Result};
use crate::io::Checkpoint;
use crate::linalg::Block;
use crate::mesh::SimplexMesh;
use crate::space::{Field, FieldValue, ScalarField, ScalarSpace, VectorField};
use crate::time::Clock;
use std::path::Path;

pub(super) const NAVIER_STOKES: &str = "Navier-Stokes run";
pub(super) const LANS_ALPHA: &str = "LANS-alpha run";

const MESH: &str = "mesh and groups";
pub(super) const VELOCITY_SPACE: &str = "velocity space";
pub(super) const PRESSURE_SPACE: &str = "pressure space";
pub(super) const PHYSICAL_PRESSURE: &str = "physical pressure";

/// A run that [`FlowRun::save`](super::FlowRun::save) or [`LansRun::save`](super::LansRun::save)
/// stored, opened from the file alone. To go on with the run, give the file to its model's `resume`.
///
/// ```
/// use eddyfem::{flow::SavedRun, prelude::*};
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("run.ckpt");
/// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [4, 4])?;
/// let mut run = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
///     .viscosity(0.1)
///     .velocity("left", |_t, _x| [1.0, 0.0])
///     .slip(["bottom", "top"])
///     .outflow("right")
///     .time_step(0.1)
///     .build()?
///     .start()?;
/// run.step()?;
/// run.save(&file)?;
///
/// let saved = SavedRun::<2>::open(&file)?;
/// assert!((saved.velocity(0)?.flux("right")? - 1.0).abs() < 1e-10);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SavedRun<const D: usize> {
    checkpoint: Checkpoint,
    mesh: SimplexMesh<D>,
    clock: Clock,
    path_count: usize,
}

impl<const D: usize> SavedRun<D> {
    /// Reads the file of a run in `D` dimensions. One of format 1 holds no mesh, and is refused.
    pub fn open(file: impl AsRef<Path>) -> Result<Self> {
        let checkpoint = Checkpoint::load_one_of(file.as_ref(), &[NAVIER_STOKES, LANS_ALPHA])?;
        if checkpoint.is_in_parts() {
            return Err(Error::file(
                file.as_ref(),
                "the checkpoint is in parts, from several ranks; resume it with its model on one, and save it again",
            ));
        }
        if !has_mesh(&checkpoint) {
            return Err(Error::file(
                file.as_ref(),
                "the checkpoint has format 1, which holds no mesh; resume it with its model, and save it again",
            ));
        }
        Ok(Self {
            mesh: checkpoint.mesh(MESH)?,
            clock: Clock::from_numbers(checkpoint.numbers("clock")?)?,
            path_count: checkpoint.any_block("V")?.width(),
            checkpoint,
        })
    }

    /// The mesh, with its curves and groups. A model that is built on it can resume the run.
    pub fn mesh(&self) -> &SimplexMesh<D> {
        &self.mesh
    }

    /// The time at which it was saved.
    pub fn time(&self) -> f64 {
        self.clock.time()
    }

    /// The number of steps that it had taken.
    pub fn steps(&self) -> u64 {
        self.clock.steps()
    }

    /// The number of its paths: 1 for a deterministic run.
    pub fn path_count(&self) -> usize {
        self.path_count
    }

    /// The velocity of a path, counted from 0; in an α model, the filtered one `U`.
    pub fn velocity(&self, path: usize) -> Result<VectorField<D>> {
        if self.checkpoint.contains("U") {
            self.field(VELOCITY_SPACE, "U", path)
        } else {
            self.unfiltered_velocity(path)
        }
    }

    /// `V = U - α² Δ_h U` in an α model; otherwise the velocity.
    pub fn unfiltered_velocity(&self, path: usize) -> Result<VectorField<D>> {
        self.field(VELOCITY_SPACE, "V", path)
    }

    /// The physical pressure over `ρ` of a path.
    pub fn pressure(&self, path: usize) -> Result<ScalarField<D>> {
        self.field(PRESSURE_SPACE, PHYSICAL_PRESSURE, path)
    }

    /// The [`Scalar`](super::Scalar) of this name, of a path.
    pub fn scalar(&self, path: usize, name: &str) -> Result<ScalarField<D>> {
        let [space, values] = scalar_entries(name);
        self.field(&space, &values, path)
    }

    fn field<V: FieldValue<D, Scalar = f64>>(
        &self,
        space: &str,
        name: &str,
        path: usize,
    ) -> Result<Field<D, V>> {
        require_path(path, self.path_count)?;
        let space = self.checkpoint.space(space, &self.mesh)?;
        Field::new(&space, self.checkpoint.any_block(name)?.column(path)?)
    }
}

pub(super) fn require_path(path: usize, count: usize) -> Result<()> {
    if path < count {
        return Ok(());
    }
    let problem = format!("got {path}; this run numbers its paths below {count}");
    Err(Error::parameter("path", problem))
}

/// Stores the mesh and the spaces.
pub(super) fn put_spaces<const D: usize>(checkpoint: &mut Checkpoint, spaces: &FlowSpaces<D>) {
    checkpoint.put_mesh(MESH, spaces.mesh());
    checkpoint.put_space(VELOCITY_SPACE, spaces.velocity());
    checkpoint.put_space(PRESSURE_SPACE, spaces.pressure());
}

/// Stores a scalar with its space.
pub(super) fn put_scalar<const D: usize>(
    checkpoint: &mut Checkpoint,
    name: &str,
    space: &ScalarSpace<D>,
    values: &Block,
) {
    let [space_entry, values_entry] = scalar_entries(name);
    checkpoint.put_space(&space_entry, space);
    checkpoint.put_block(&values_entry, values);
}

pub(super) fn scalar_entries(name: &str) -> [String; 2] {
    [format!("space of scalar {name}"), format!("scalar {name}")]
}

/// Whether a run's file is of format 2 or later.
pub(super) fn has_mesh(checkpoint: &Checkpoint) -> bool {
    checkpoint.contains(MESH)
}
