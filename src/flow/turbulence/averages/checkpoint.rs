//! Saving and resuming time averages. docs/architecture.md lists the entries.

use super::TimeAverages;
use super::running::{Running, Sample, path_of, require_not_before};
use crate::error::{Error, Result};
use crate::flow::FlowState;
use crate::flow::turbulence::fields::{Fields, Quantity};
use crate::flow::turbulence::{Planes, require_mesh};
use crate::io::{Checkpoint, Fingerprint};
use crate::mesh::SimplexMesh;
use crate::space::{Field, FieldValue, Space};
use std::path::Path;

const KIND: &str = "time averages";
const MESH: &str = "mesh and groups";
const SPACES: &str = "set of elements and fields";
const RUN_TIME: &str = "time of the run";
const RUN_STATE: &str = "run or path";
const PLANE_AXES: &str = "axes of the planes";
const START: &str = "start";
const LAST_TIME: &str = "last time";
const PATH: &str = "path";
const LAST_NUMBERS: &str = "last numbers";
const NUMBER_MEANS: &str = "means of the numbers";

impl<const D: usize> TimeAverages<D> {
    /// Stores the averages in a file of their own. `state` is the present state of their run, which
    /// should be [saved](crate::flow::FlowRun::save) at the same step. It need not have been added.
    ///
    /// A state that [`add`](Self::add) would refuse is refused. If writing fails, an older file stays whole.
    pub fn save(&self, file: impl AsRef<Path>, state: &FlowState<D>) -> Result<()> {
        self.checkpoint(state)?.save(file)
    }

    /// The averages that [`save`](Self::save) stored, for the `state` of the run that was just resumed.
    /// They go on as the unbroken ones would, bit for bit.
    ///
    /// A file from another mesh, other elements or fields, another time, or another run or path is
    /// [`Error::CheckpointMismatch`].
    pub fn resume(file: impl AsRef<Path>, state: &FlowState<D>) -> Result<Self> {
        Self::load_for(file.as_ref(), state)
    }

    /// The stored averages from the file alone, to be read. To go on with them use
    /// [`resume`](Self::resume), which checks that they belong to the run.
    ///
    /// A file of another kind or dimension is [`Error::CheckpointMismatch`], and one with an element that
    /// is not this crate's [`Error::Unsupported`].
    pub fn open(file: impl AsRef<Path>) -> Result<Self> {
        let checkpoint = Checkpoint::load(file, KIND)?;
        let reader = Reader {
            mesh: checkpoint.mesh(MESH)?,
            checkpoint,
            like: None,
        };
        reader.averages()
    }

    #[inline(never)]
    fn load_for(file: &Path, state: &FlowState<D>) -> Result<Self> {
        let checkpoint = Checkpoint::load(file, KIND)?;
        let fields = Fields::of(state)?;
        checkpoint.require("mesh", Fingerprint::new().mesh(fields.mesh()))?;
        checkpoint.require(SPACES, spaces_fingerprint(&fields))?;
        let saved_at = checkpoint.number(RUN_TIME)?;
        let time = state.time();
        if saved_at != time {
            let fate = if saved_at < time {
                "lost"
            } else {
                "counted twice"
            };
            return Err(checkpoint.mismatch(format!(
                "was saved at t = {saved_at}, but the run is at t = {time}, so the stretch between would be {fate} (take the two files of one step)"
            )));
        }
        checkpoint.require(RUN_STATE, state_fingerprint(state))?;
        let reader = Reader {
            checkpoint,
            mesh: fields.mesh().clone(),
            like: Some(fields),
        };
        reader.averages()
    }

    #[inline(never)]
    fn checkpoint(&self, state: &FlowState<D>) -> Result<Checkpoint> {
        let fields = Fields::of(state)?;
        let axes: Vec<u64> = self.planes.iter().map(|set| set.axis() as u64).collect();
        let mut checkpoint = Checkpoint::new(KIND);
        checkpoint
            .put_mesh(MESH, fields.mesh())
            .identify("mesh", Fingerprint::new().mesh(fields.mesh()))
            .identify(SPACES, spaces_fingerprint(&fields))
            .identify(RUN_STATE, state_fingerprint(state))
            .put_numbers(RUN_TIME, &[state.time()])
            .put_integers(PLANE_AXES, &axes);
        for (set, planes) in self.planes.iter().enumerate() {
            require_mesh(planes.mesh(), fields.mesh())?;
            checkpoint.put_numbers(&planes_entry(set), planes.positions());
        }
        if let Some(running) = &self.running {
            running.last.require_same_flow(&fields, &path_of(state))?;
            require_not_before(state.time(), running.last.time)?;
            put_running(&mut checkpoint, running);
        }
        Ok(checkpoint)
    }
}

/// Stored in checkpoints: what it covers must never change.
fn spaces_fingerprint<const D: usize>(fields: &Fields<D>) -> Fingerprint {
    let mut fingerprint = Fingerprint::new()
        .space(fields.velocity.space())
        .space(fields.pressure.space())
        .integers(&[u64::from(fields.unfiltered.is_some())]);
    for (name, scalar) in fields.scalar_names.iter().zip(&fields.scalars) {
        fingerprint = fingerprint.text(name).space(scalar.space());
    }
    fingerprint
}

/// What a resumed run has to the bit. Stored in checkpoints: what it covers must never change.
fn state_fingerprint<const D: usize>(state: &FlowState<D>) -> Fingerprint {
    let equations = state.equations();
    let names = equations.scalars.iter().map(|scalar| &scalar.name);
    let mut fingerprint = Fingerprint::new()
        .integers(&path_of(state))
        .numbers(state.velocity().coefficients());
    for scalar in names.flat_map(|name| state.scalar(name)) {
        fingerprint = fingerprint.numbers(scalar.coefficients());
    }
    fingerprint
}

fn planes_entry(set: usize) -> String {
    format!("planes {set}")
}

fn name_of(quantity: Quantity) -> String {
    match quantity {
        Quantity::Velocity => "velocity".to_owned(),
        Quantity::Unfiltered => "unfiltered velocity".to_owned(),
        Quantity::Pressure => "pressure".to_owned(),
        Quantity::Scalar(index) => format!("scalar {index}"),
    }
}

/// The entries of a quantity's space, and of its last values.
fn field_entries(quantity: Quantity) -> [String; 2] {
    ["space of", "last"].map(|part| format!("{part} {}", name_of(quantity)))
}

/// The entries of a quantity's means and covariances. Table 0 is that of the nodes.
fn moment_entries(table: usize, quantity: Quantity) -> [String; 2] {
    let place = match table.checked_sub(1) {
        Some(set) => format!("on {}", planes_entry(set)),
        None => "at the nodes".to_owned(),
    };
    ["means", "covariances"].map(|part| format!("{part} of {} {place}", name_of(quantity)))
}

fn name_entry(sort: &str, index: usize) -> String {
    format!("name of {sort} {index}")
}

fn put_running<const D: usize>(checkpoint: &mut Checkpoint, running: &Running<D>) {
    let last = &running.last;
    checkpoint
        .put_numbers(START, &[running.start])
        .put_numbers(LAST_TIME, &[last.time])
        .put_integers(PATH, &last.path)
        .put_numbers(LAST_NUMBERS, &last.numbers)
        .put_numbers(NUMBER_MEANS, &running.number_means);
    put_names(checkpoint, "number", &last.number_names);

    let fields = &last.fields;
    put_field(checkpoint, Quantity::Velocity, &fields.velocity);
    put_field(checkpoint, Quantity::Pressure, &fields.pressure);
    if let Some(unfiltered) = &fields.unfiltered {
        put_field(checkpoint, Quantity::Unfiltered, unfiltered);
    }
    put_names(checkpoint, "scalar", &fields.scalar_names);
    for (index, scalar) in fields.scalars.iter().enumerate() {
        put_field(checkpoint, Quantity::Scalar(index), scalar);
    }

    for (number, table) in running.averages.iter().enumerate() {
        for (&quantity, moments) in table {
            let [means, covariances] = moment_entries(number, quantity);
            checkpoint
                .put_numbers(&means, &moments.means)
                .put_numbers(&covariances, &moments.covariances);
        }
    }
}

fn put_names(checkpoint: &mut Checkpoint, sort: &str, names: &[String]) {
    for (index, name) in names.iter().enumerate() {
        let bytes: Vec<u64> = name.bytes().map(u64::from).collect();
        checkpoint.put_integers(&name_entry(sort, index), &bytes);
    }
}

fn put_field<const D: usize, V: FieldValue<D, Scalar = f64>>(
    checkpoint: &mut Checkpoint,
    quantity: Quantity,
    field: &Field<D, V>,
) {
    let [space, values] = field_entries(quantity);
    checkpoint.put_space(&space, field.space());
    checkpoint.put_block(&values, field.coefficients());
}

struct Reader<const D: usize> {
    checkpoint: Checkpoint,
    mesh: SimplexMesh<D>,
    /// Fields whose spaces take the place of the stored ones, which cannot hold a foreign element.
    like: Option<Fields<D>>,
}

impl<const D: usize> Reader<D> {
    #[inline(never)]
    fn averages(&self) -> Result<TimeAverages<D>> {
        let mut planes = Vec::new();
        for (set, &axis) in self.checkpoint.integers(PLANE_AXES)?.iter().enumerate() {
            let positions = self.checkpoint.numbers(&planes_entry(set))?.to_vec();
            planes.push(Planes::new(&self.mesh, axis as usize, positions)?);
        }
        let running = match self.checkpoint.contains(START) {
            true => Some(self.running(&planes)?),
            false => None,
        };
        Ok(TimeAverages { planes, running })
    }

    fn running(&self, planes: &[Planes<D>]) -> Result<Running<D>> {
        let number_names = self.names("number")?;
        let mut numbers = vec![0.0; number_names.len()];
        self.fill(LAST_NUMBERS, &mut numbers)?;
        let last = Sample {
            time: self.checkpoint.number(LAST_TIME)?,
            path: self.checkpoint.integers(PATH)?.to_vec(),
            fields: self.fields()?,
            number_names,
            numbers,
        };
        // Averages that begin at the last sample have the right shape for the stored ones.
        let mut running = Running::begin(last, planes)?;
        running.start = self.checkpoint.number(START)?;
        self.fill(NUMBER_MEANS, &mut running.number_means)?;
        for (number, table) in running.averages.iter_mut().enumerate() {
            for (&quantity, moments) in table {
                let [means, covariances] = moment_entries(number, quantity);
                self.fill(&means, &mut moments.means)?;
                self.fill(&covariances, &mut moments.covariances)?;
            }
        }
        Ok(running)
    }

    fn fields(&self) -> Result<Fields<D>> {
        let scalar_names = self.names("scalar")?;
        if let Some(like) = &self.like
            && like.scalar_names != scalar_names
        {
            return Err(self.misfit("the names of the scalars"));
        }
        let scalars = (0..scalar_names.len()).map(|index| self.field(Quantity::Scalar(index)));
        let [_, unfiltered_values] = field_entries(Quantity::Unfiltered);
        let has_filter = self.checkpoint.contains(&unfiltered_values);
        let unfiltered = has_filter.then(|| self.field(Quantity::Unfiltered));
        Ok(Fields {
            velocity: self.field(Quantity::Velocity)?,
            unfiltered: unfiltered.transpose()?,
            pressure: self.field(Quantity::Pressure)?,
            scalars: scalars.collect::<Result<_>>()?,
            scalar_names,
        })
    }

    fn field<V: FieldValue<D, Scalar = f64>>(&self, quantity: Quantity) -> Result<Field<D, V>> {
        let [space, values] = field_entries(quantity);
        let space: Space<D, V> = match &self.like {
            Some(like) => like.nodes(quantity).with_value(),
            None => self.checkpoint.space(&space, &self.mesh)?,
        };
        Field::new(&space, self.checkpoint.block(&values, space.dof_count())?)
    }

    fn names(&self, sort: &str) -> Result<Vec<String>> {
        let entries = (0..).map(|index| name_entry(sort, index));
        let mut names = Vec::new();
        for entry in entries.take_while(|entry| self.checkpoint.contains(entry)) {
            let words = self.checkpoint.integers(&entry)?;
            let bytes = words.iter().map(|&word| word as u8).collect();
            names.push(String::from_utf8(bytes).map_err(|_| self.misfit(&entry))?);
        }
        Ok(names)
    }

    fn fill(&self, entry: &str, numbers: &mut [f64]) -> Result<()> {
        let stored = self.checkpoint.numbers(entry)?;
        if stored.len() != numbers.len() {
            return Err(self.misfit(entry));
        }
        numbers.copy_from_slice(stored);
        Ok(())
    }

    fn misfit(&self, entry: &str) -> Error {
        let problem = format!("has an entry that does not fit the others: {entry}");
        self.checkpoint.mismatch(problem)
    }
}
