use crate::error::Result;
use crate::flow::boundary::Data;
use crate::flow::term::Role;
use crate::flow::{Input, Term};
use crate::mesh::Boundary;
use crate::noise::Process;
use crate::opaque::opaque_debug;
use crate::scalar::Vector;
use crate::space::{Field, Jet, ScalarField, Space};
use std::sync::Arc;

/// A field `T` that the flow carries: `∂T/∂t + u·∇T - κ ΔT + Σ terms = source`.
///
/// It is periodic where the flow is. Through any other boundary or no-slip thin wall that is given no
/// condition, nothing diffuses. It passes interior facets with a `velocity`, unless it has an `influx` there.
/// Its convection has the model's treatment, but is implicit in place of linearised if it acts on the fluid.
///
/// ```
/// use eddyfem::prelude::*;
/// // Warm fluid rises along the left wall, and carries more heat across than conduction would.
/// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [8, 8])?;
/// let temperature = Scalar::new("T")
///     .diffusivity(1.0)
///     .value("left", |_t, _x| 1.0)
///     .value("right", |_t, _x| 0.0)
///     .buoyancy([0.0, 710.0], 0.5);
/// let model = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
///     .viscosity(0.71)
///     .no_slip(Boundary::All)
///     .scalar(temperature)
///     .build()?;
/// let flow = model.steady()?.state;
/// assert!((flow.scalar_flux("T", "right")? - 1.118).abs() < 1e-3);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Scalar<const D: usize> {
    pub(in crate::flow) name: String,
    pub(super) diffusivity: Option<f64>,
    pub(super) order: Option<usize>,
    pub(super) conditions: Vec<(Boundary, ScalarCondition<D>)>,
    pub(super) initial: Option<Initial<D>>,
    pub(in crate::flow) terms: Vec<Term<D, f64>>,
    pub(in crate::flow) buoyancy: Option<Term<D>>,
    pub(in crate::flow) has_supg: bool,
}

pub(in crate::flow) type Initial<const D: usize, V = f64> =
    Arc<dyn Fn(&Space<D, V>) -> Result<Field<D, V>> + Send + Sync>;

#[derive(Clone)]
pub(super) enum ScalarCondition<const D: usize> {
    Value(Data<D, f64>),
    Flux(Data<D, f64>),
}

impl<const D: usize> Scalar<D> {
    /// The field of this name, which is zero at the start. It needs a diffusivity.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            diffusivity: None,
            order: None,
            conditions: Vec::new(),
            initial: None,
            terms: Vec::new(),
            buoyancy: None,
            has_supg: false,
        }
    }

    /// `κ`, which may be zero. One that varies is a [`term`](Self::term).
    pub fn diffusivity(mut self, diffusivity: f64) -> Self {
        self.diffusivity = Some(diffusivity);
        self
    }

    /// Gives it Lagrange elements of this order. By default it has the velocity's element.
    pub fn order(mut self, order: usize) -> Self {
        self.order = Some(order);
        self
    }

    /// `T = value(t, x)` on a boundary, or on interior facets.
    ///
    /// A later condition replaces an earlier one on the same facet.
    pub fn value(
        mut self,
        boundary: impl Into<Boundary>,
        value: impl Fn(f64, Vector<D>) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let condition = ScalarCondition::Value(Arc::new(value));
        self.conditions.push((boundary.into(), condition));
        self
    }

    /// `κ ∂T/∂n = influx(t, x)`: what diffuses into the fluid, through each unit of a boundary.
    ///
    /// A thin wall gives that to each of its sides, and other interior facets give it once.
    pub fn influx(
        mut self,
        boundary: impl Into<Boundary>,
        influx: impl Fn(f64, Vector<D>) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let condition = ScalarCondition::Flux(Arc::new(influx));
        self.conditions.push((boundary.into(), condition));
        self
    }

    /// Adds the source `s(t, x)`.
    pub fn source(self, source: impl Fn(f64, Vector<D>) -> f64 + Send + Sync + 'static) -> Self {
        let term = Term::load(move |t, at| Jet::from_value(source(t, at.x)));
        let name = format!("source of {}", self.name);
        self.term(term.built_in(&name, Role::Given))
    }

    /// Adds a term to the left-hand side, such as a reaction, or heat transfer at a wall.
    pub fn term(mut self, term: Term<D, f64>) -> Self {
        self.terms.push(term);
        self
    }

    /// Adds `(∂T/∂t + u·∇T - κΔT + terms - s, τ u·∇v)` in each cell (SUPG), which keeps the ripples of a thin layer near it.
    ///
    /// `τ = ((2|u|/h)² + (12κ/h²)²)^(-1/2)`, where `h` is the cell's least height over the order. The residual is whole, so
    /// the orders in space and time stay. A step then takes ten or more iterations. `build` refuses it beside
    /// noise on the scalar, a term with a diffusive flux, or characteristics.
    pub fn supg(mut self) -> Self {
        self.has_supg = true;
        self
    }

    /// Lets noise carry it: `dT + ξ·∇T + … = 0` with `ξ = strength ∘ dW`, in the sense of Stratonovich.
    ///
    /// Give it the process of the fluid's [`Term::transport_noise`]. Any other noise is a [`term`](Self::term).
    pub fn transport_noise(self, process: &Process<D>, strength: f64) -> Self {
        let term = Term::scalar_transport_noise(&self.name, process, strength);
        self.term(term)
    }

    /// The Boussinesq force `(T - reference) · acceleration` on the fluid. For a temperature the
    /// acceleration is `-β g`, which points up.
    ///
    /// Take a `reference` within the scalar's range. The rest is a uniform gravity, which on curved cells
    /// stirs the fluid unless the pressure has order 2.
    pub fn buoyancy(mut self, acceleration: impl Into<Vector<D>>, reference: f64) -> Self {
        let acceleration: Vector<D> = acceleration.into();
        let term = Term::reading(Input::scalar(&self.name), move |_, scalar, _| {
            Jet::from_value(acceleration * (reference - scalar.value))
        });
        let term = term.with_degree(|[_, scalar, test]| scalar + test);
        self.buoyancy = Some(term.built_in("buoyancy", Role::Given));
        self
    }

    /// Its value at `t = 0`, which is interpolated. Given boundary values take its place at their nodes.
    pub fn initial(mut self, value: impl Fn(Vector<D>) -> f64 + Send + Sync + 'static) -> Self {
        self.initial = Some(Arc::new(move |space| space.interpolate(&value)));
        self
    }

    /// As [`initial`](Self::initial), from a field on this or another mesh.
    pub fn initial_field(mut self, field: &ScalarField<D>) -> Self {
        let field = field.clone();
        self.initial = Some(Arc::new(move |space| field.interpolate_into(space)));
        self
    }
}

opaque_debug!([const D: usize] Scalar<D>);
