//! Running averages of a flow over time.

mod checkpoint;
mod running;

use super::fields::Quantity;
use super::moments::Moments;
use super::{Planes, Profile, index_of, require_axis};
use crate::error::{Error, Result};
use crate::flow::FlowState;
use crate::linalg::Block;
use crate::opaque::opaque_debug;
use crate::space::{Field, FieldValue, ScalarField, VectorField};
use running::{Running, Sample};

/// Running averages of one flow, or of one path, over time: `⟨f⟩ = ∫ f dt / T`, with `f′ = f - ⟨f⟩`.
///
/// The integral is the trapezoidal rule from the first state that is added to the last, so the states
/// need not be equally spaced. Under noise the pressure is itself a mean over the last step: it then stands
/// for the whole interval before it, and its variance grows as the step shrinks.
///
/// Means are exact everywhere. A variance, stress or flux is exact at the nodes of its field, and
/// interpolated between them, where a variance may dip below zero. A [`profile`](Self::profile) is exact throughout.
///
/// Until states of two times have been added, reading an average is [`Error::InvalidParameter`].
///
/// ```
/// use eddyfem::{flow::turbulence::TimeAverages, prelude::*};
/// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [2, 2])?;
/// let mut run = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
///     .viscosity(0.1)
///     .periodic("left", "right")
///     .slip(["bottom", "top"])
///     .forcing(|_t, _x| [1.0, 0.0])
///     .time_step(0.1)
///     .build()?
///     .start()?;
/// let mut averages = TimeAverages::new();
/// averages.add(&run.state()?)?;
/// run.run_until(1.0, |run| {
///     averages.add(&run.state()?)?;
///     Ok(Progress::Continue)
/// })?;
/// // The velocity is `(t, 0)`.
/// assert!((averages.velocity()?.mean()?[0] - 0.5).abs() < 1e-9);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Default)]
pub struct TimeAverages<const D: usize> {
    planes: Vec<Planes<D>>,
    /// `None` until the first state.
    running: Option<Running<D>>,
}

impl<const D: usize> TimeAverages<D> {
    /// Averages that begin with the first state that is added.
    pub fn new() -> Self {
        Self::default()
    }

    /// The same, and they keep a [`profile`](Self::profile) on each of these sets of planes.
    pub fn with_planes<'a>(planes: impl IntoIterator<Item = &'a Planes<D>>) -> Self {
        Self {
            planes: planes.into_iter().cloned().collect(),
            running: None,
        }
    }

    /// Extends the averages to the time of this state. It reads the [pressure](FlowState::pressure), which at the
    /// start of a run costs a solve.
    ///
    /// A second state of the same time adds no weight, and starts the next interval: add one on each
    /// side of a jump, such as [`set_velocity`](crate::flow::FlowRun::set_velocity) makes.
    ///
    /// A state of an earlier time or of another Brownian path is [`Error::InvalidParameter`]. One with another
    /// mesh, other elements or other fields is [`Error::SpaceMismatch`]. After an error nothing has changed.
    pub fn add(&mut self, state: &FlowState<D>) -> Result<()> {
        self.add_with(state, &[])
    }

    /// The same, and it averages some named [numbers](Self::number) too, such as a dissipation or a wall stress.
    ///
    /// They must be finite, and have the same distinct names, in the same order, in every call.
    #[inline(never)]
    pub fn add_with(&mut self, state: &FlowState<D>, numbers: &[(&str, f64)]) -> Result<()> {
        state
            .velocity()
            .space()
            .mesh()
            .require_whole("an average over time")?;
        let sample = Sample::of(state, numbers)?;
        match &mut self.running {
            Some(running) => running.extend(sample, state.noisy_stage.is_some(), &self.planes)?,
            None => self.running = Some(Running::begin(sample, &self.planes)?),
        }
        Ok(())
    }

    /// The times of the first state and of the last; `None` before the first.
    pub fn interval(&self) -> Option<[f64; 2]> {
        let running = self.running.as_ref()?;
        Some([running.start, running.last.time])
    }

    /// `⟨u⟩`; in an α model, of the filtered velocity `U`.
    pub fn velocity(&self) -> Result<VectorField<D>> {
        self.field(Quantity::Velocity, Moments::mean)
    }

    /// `⟨V⟩` in an α model; otherwise `⟨u⟩`.
    pub fn unfiltered_velocity(&self) -> Result<VectorField<D>> {
        let quantity = self.running()?.last.fields.unfiltered_quantity();
        self.field(quantity, Moments::mean)
    }

    /// `⟨uᵢ′ uⱼ′⟩`, with no sign or density; in an α model, of `U`. An axis that the mesh lacks is an error.
    pub fn reynolds_stress(&self, i: usize, j: usize) -> Result<ScalarField<D>> {
        require_axis::<D>(i.max(j))?;
        self.covariance(Quantity::Velocity, [i, j])
    }

    /// `⟨p⟩`, of the physical [pressure](FlowState::pressure) over `ρ`.
    pub fn pressure(&self) -> Result<ScalarField<D>> {
        self.field(Quantity::Pressure, Moments::mean)
    }

    /// `⟨p′²⟩`.
    pub fn pressure_variance(&self) -> Result<ScalarField<D>> {
        self.covariance(Quantity::Pressure, [0, 0])
    }

    /// `⟨T⟩` for the scalar of this name. An unknown name is an error that lists those there are.
    pub fn scalar(&self, name: &str) -> Result<ScalarField<D>> {
        self.field(self.scalar_named(name)?, Moments::mean)
    }

    /// `⟨T′²⟩` for the scalar of this name.
    pub fn scalar_variance(&self, name: &str) -> Result<ScalarField<D>> {
        self.covariance(self.scalar_named(name)?, [0, 0])
    }

    /// `⟨u′ T′⟩` for the scalar of this name, on its nodes; in an α model, with `U`.
    pub fn turbulent_flux(&self, name: &str) -> Result<VectorField<D>> {
        self.field(self.scalar_named(name)?, |moments, node, axis| {
            moments.covariance(node, [0, 1 + axis])
        })
    }

    /// The average of a number that [`add_with`](Self::add_with) was given. An unknown name is an error.
    pub fn number(&self, name: &str) -> Result<f64> {
        let running = self.running()?;
        let mean = running.number_means[index_of("number", &running.last.number_names, name)?];
        if !mean.is_finite() {
            return Err(Error::non_finite(format!("the average of {name:?}")));
        }
        Ok(mean)
    }

    /// The averages over time and over each plane, with stresses and fluxes about those averages.
    ///
    /// So a steady pattern in a plane counts in its stress. Planes that were not given to
    /// [`with_planes`](Self::with_planes) are [`Error::InvalidParameter`].
    pub fn profile(&self, planes: &Planes<D>) -> Result<Profile<D>> {
        let running = self.running()?;
        let Some(set) = self.planes.iter().position(|own| own.is_same(planes)) else {
            let problem = "the averages were not taken on them; give them to `TimeAverages::with_planes` at the start, or take `Planes::mean` of a mean field";
            return Err(Error::parameter("planes", problem));
        };
        let table = &running.averages.on_planes[set];
        Profile::new(planes.positions(), &running.last.fields, table)
    }

    fn running(&self) -> Result<&Running<D>> {
        let has_lasted = |running: &&Running<D>| running.last.time > running.start;
        self.running.as_ref().filter(has_lasted).ok_or_else(|| {
            let problem = "they cover no time yet; add states of two times or more";
            Error::parameter("time averages", problem)
        })
    }

    fn scalar_named(&self, name: &str) -> Result<Quantity> {
        let names = &self.running()?.last.fields.scalar_names;
        index_of("scalar", names, name).map(Quantity::Scalar)
    }

    fn covariance(&self, quantity: Quantity, pair: [usize; 2]) -> Result<ScalarField<D>> {
        self.field(quantity, |moments, node, _| moments.covariance(node, pair))
    }

    /// The field on the nodes of a quantity with `entry(moments, node, component)` as its coefficients.
    fn field<V: FieldValue<D, Scalar = f64>>(
        &self,
        quantity: Quantity,
        entry: impl Fn(&Moments, usize, usize) -> f64,
    ) -> Result<Field<D, V>> {
        let running = self.running()?;
        let moments = &running.averages.at_nodes[&quantity];
        let space = running.last.fields.nodes(quantity).with_value::<V>();
        let coefficient = |row, _| entry(moments, row / V::COMPONENTS, row % V::COMPONENTS);
        Field::new(&space, Block::from_fn(space.dof_count(), 1, coefficient))
    }
}

opaque_debug!([const D: usize] TimeAverages<D>);
