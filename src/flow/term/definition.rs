use super::Input;
use super::integrand::{OfNone, OfOne, OfTwo};
use super::piece::{Held, Parts, Piece, Points, Role, Rule, Support};
use crate::error::{Error, Result};
use crate::flow::FlowSpaces;
use crate::form::linearity::{TestProbe, sample_jet};
use crate::form::{BilinearForm, LinearForm, TrilinearForm};
use crate::mesh::{Boundary, GroupId};
use crate::opaque::opaque_debug;
use crate::quadrature::Quadrature;
use crate::scalar::Vector;
use crate::space::{At, FieldValue, Jet};
use std::marker::PhantomData;
use std::sync::Arc;

/// How a time step treats a [`Term`]. Each keeps the order of the integrator, and a steady flow is the same under all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timing {
    /// In the matrix that is factored once, so it may be stiff at no cost. The term must be linear in
    /// one field, and must not read the time. If that field is not the equation's own, it is iterated.
    Constant,
    /// At the new time, by iteration.
    Implicit,
    /// For a term that reads two fields: the first is extrapolated, and the second is implicit.
    Linearised,
    /// Extrapolated from the past: applied once in a step, and stable only if the step resolves it.
    Explicit,
}

/// A term of the momentum equation or, with `V = f64`, of a [`Scalar`](crate::flow::Scalar)'s.
///
/// The equation is `(∂u/∂t, v) + … + Σ terms = Σ loads`. A term that reads a field stands on the left,
/// and its closure gives the flux `F` of `∫ F.value · v + F.grad : ∇v`. So `F.value` is a drag, and
/// `F.grad` a stress. It needs no derivative: that is found by differences.
///
/// ```
/// use eddyfem::prelude::*;
/// // A force of 8 against the drag 2 |u| u.
/// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [3, 3])?;
/// let model = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
///     .viscosity(0.1)
///     .periodic("left", "right")
///     .slip(["bottom", "top"])
///     .term(Term::force(|_t, _at| [8.0, 0.0]))
///     .term(Term::implicit(|_t, u, _at| Jet::from_value(u.value * (2.0 * u.value.norm()))))
///     .build()?;
/// assert!((model.steady()?.state.velocity().mean()?[0] - 2.0).abs() < 1e-9);
/// # Ok::<(), Error>(())
/// ```
///
/// A closure may capture any field on the mesh as a coefficient, and read it by `field.value_in(at.point)`.
/// [`terms`](crate::flow::terms) has ready-made ones. Noise is a term too: see [`ito`](Self::ito).
#[derive(Clone)]
#[must_use]
pub struct Term<const D: usize, V = Vector<D>> {
    parts: Arc<Recipe<D>>,
    test: PhantomData<V>,
}

/// Makes a term's integrals once the spaces are known.
type Recipe<const D: usize> = dyn Fn(&FlowSpaces<D>) -> Result<Parts<D>> + Send + Sync;

/// Terms of the momentum equation.
impl<const D: usize> Term<D> {
    /// The flux `F(t, u, at)` of the velocity, at the new time. In an α model `u` is the filtered velocity.
    pub fn implicit(
        flux: impl Fn(f64, Jet<D, Vector<D>>, At<D>) -> Jet<D, Vector<D>> + Send + Sync + 'static,
    ) -> Self {
        Self::reading(Input::velocity(), flux)
    }

    /// The same, with [`Timing::Explicit`].
    pub fn explicit(
        flux: impl Fn(f64, Jet<D, Vector<D>>, At<D>) -> Jet<D, Vector<D>> + Send + Sync + 'static,
    ) -> Self {
        Self::implicit(flux).timing(Timing::Explicit)
    }

    /// The load `∫ force(t, at) · v`.
    pub fn force<R: Into<Vector<D>>>(
        force: impl Fn(f64, At<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        Self::load(
            #[inline(always)]
            move |t, at| Jet::from_value(force(t, at).into()),
        )
    }

    /// The term `a(u, v)` of the velocity, implicit unless it is given another [`timing`](Self::timing).
    pub fn bilinear(form: impl BilinearForm<D, Vector<D>> + 'static) -> Self {
        let form = Arc::new(form);
        let shared = form.clone();
        let term = Self::implicit(
            #[inline(always)]
            move |_, u, at| shared.flux(u, at),
        );
        let tried = form.clone();
        term.with_degree(move |[_, trial, test]| form.degree(trial, test))
            .if_linear(move |factor, at| {
                tried.integrand(sample_jet(1, 1.0), sample_jet(0, factor), at)
            })
    }

    /// The term `c(W, V, v)` of the [carrier](Input::carrier) and the [unfiltered](Input::unfiltered) velocity.
    pub fn trilinear(form: impl TrilinearForm<D> + 'static) -> Self {
        Self::carrying(Input::unfiltered(), form)
    }

    /// The load `λ force(v)`, whose strength `λ` is whatever keeps `measure(U) = target(t)`.
    ///
    /// Both `force` and `measure` are loads that do not depend on time.
    /// [`FlowState::multiplier`](crate::flow::FlowState::multiplier) gives `λ`.
    pub fn holding(
        force: Self,
        measure: Self,
        target: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let target = Arc::new(target);
        Self::from_parts(move |spaces| {
            let mut parts = force.parts(spaces)?;
            let measure = measure.parts(spaces)?.pieces;
            let is_load = |piece: &Piece<D>| {
                piece.input_count() == 0 && piece.condition.is_none() && piece.driver.is_none()
            };
            if !parts.pieces.iter().chain(&measure).all(is_load) {
                let problem = "the force and the measure of `holding` must read no field or noise; make them with `Term::force` or `Term::linear`";
                return Err(Error::parameter("term", problem));
            }
            let target = target.clone();
            let condition = Arc::new(Held { measure, target });
            for piece in &mut parts.pieces {
                piece.condition = Some(condition.clone());
            }
            Ok(parts)
        })
    }

    /// Makes it the model's convection, in place of the built-in form. Stokes flow leaves it out,
    /// and a `treatment` applies to it.
    ///
    /// If it differs from `(u·∇)u` by a gradient, the pressure that is solved for is
    /// `p + kinetic_share · |u|²/2`: the share is 1 for the rotational form, and -1 for EMAC. Its part
    /// [on open boundaries](Self::on_open_boundaries) should give it the natural condition of `(u·∇)u`.
    pub fn convection(self, kinetic_share: f64) -> Self {
        self.with_each(move |piece| piece.role = Role::Convection { kinetic_share })
    }
}

/// Terms of any equation.
impl<const D: usize, V: FieldValue<D, Scalar = f64>> Term<D, V> {
    /// The implicit flux `F(t, field, at)` of any field of the model.
    pub fn reading<U: FieldValue<D, Scalar = f64>>(
        field: Input<U>,
        flux: impl Fn(f64, Jet<D, U>, At<D>) -> Jet<D, V> + Send + Sync + 'static,
    ) -> Self {
        let inputs = [None, Some(field.source)];
        Self::from_piece(Piece::new(OfOne(flux, PhantomData), inputs))
    }

    /// The implicit flux `F(t, first, second, at)` of two fields.
    ///
    /// If it is linear in one of them, make that the second: [`Timing::Linearised`] then gives a
    /// linear step, and Picard steps can help Newton's method.
    pub fn reading_two<W: FieldValue<D, Scalar = f64>, U: FieldValue<D, Scalar = f64>>(
        first: Input<W>,
        second: Input<U>,
        flux: impl Fn(f64, Jet<D, W>, Jet<D, U>, At<D>) -> Jet<D, V> + Send + Sync + 'static,
    ) -> Self {
        let inputs = [Some(first.source), Some(second.source)];
        Self::from_piece(Piece::new(OfTwo(flux, PhantomData), inputs))
    }

    /// The load `ℓ(v)`, on the right-hand side.
    pub fn linear(form: impl LinearForm<D, V> + 'static) -> Self {
        let form = Arc::new(form);
        let shared = form.clone();
        let term = Self::load(
            #[inline(always)]
            move |_, at| shared.flux(at),
        );
        let tried = form.clone();
        term.with_degree(move |[_, _, test]| form.degree(test))
            .if_linear(move |factor, at| tried.integrand(sample_jet(0, factor), at))
    }

    /// The term that `make` gives for the model's spaces. Its error is that of `build`.
    pub fn from_spaces(
        make: impl Fn(&FlowSpaces<D>) -> Result<Self> + Send + Sync + 'static,
    ) -> Self {
        Self::from_parts(move |spaces| make(spaces)?.parts(spaces))
    }

    /// The sum of two terms, such as one on cells and one on facets, under the first name given.
    pub fn plus(self, other: Self) -> Self {
        Self::from_parts(move |spaces| {
            let mut sum = self.parts(spaces)?;
            let other = other.parts(spaces)?;
            sum.name = sum.name.or(other.name);
            sum.pieces.extend(other.pieces);
            Ok(sum)
        })
    }

    /// Its name in the energy budget and in errors. By default the terms are `term 1`, `term 2`, ….
    pub fn named(self, name: &str) -> Self {
        let name = name.to_owned();
        Self::from_parts(move |spaces| {
            let mut parts = self.parts(spaces)?;
            parts.name = Some(name.clone());
            Ok(parts)
        })
    }

    /// How a time step treats it.
    pub fn timing(self, timing: Timing) -> Self {
        self.with_each(move |piece| piece.timing = timing)
    }

    /// Confines it to a group of cells, and to their facets.
    pub fn in_cells(self, group: impl Into<GroupId>) -> Self {
        let group = group.into();
        self.with_each(move |piece| piece.group = Some(group.clone()))
    }

    /// Integrates it over facets in place of cells. On interior ones the pressure may then jump.
    pub fn on_facets(self, boundary: impl Into<Boundary>) -> Self {
        self.on(Support::Facets(boundary.into()))
    }

    /// Integrates it over the boundaries that have an `outflow` or a `pressure`.
    pub fn on_outflows(self) -> Self {
        self.on(Support::Outflows)
    }

    /// Integrates it over the boundaries that have an `outflow`, a `pressure` or a `traction`.
    pub fn on_open_boundaries(self) -> Self {
        self.on(Support::Open)
    }

    /// Integrates polynomials of this degree exactly.
    ///
    /// A form has its own degree. A closure has that of convection, or `2k + 1` for a load of order `k`.
    pub fn degree(self, degree: usize) -> Self {
        self.with_degree(move |_| degree)
    }

    /// Uses this rule on cells.
    pub fn quadrature(self, rule: impl Quadrature<D>) -> Self {
        let rule = Points {
            points: rule.points().to_vec(),
            weights: rule.weights().to_vec(),
        };
        self.with_each(move |piece| {
            if piece.support == Support::Cells {
                piece.rule = Rule::Points(rule.clone());
            }
        })
    }

    pub(in crate::flow) fn parts(&self, spaces: &FlowSpaces<D>) -> Result<Parts<D>> {
        (self.parts)(spaces)
    }

    /// The load whose flux is `F(t, at)`.
    pub(in crate::flow) fn load(
        flux: impl Fn(f64, At<D>) -> Jet<D, V> + Send + Sync + 'static,
    ) -> Self {
        let mut piece = Piece::new(OfNone(flux, PhantomData), [None, None]);
        piece.sign = -1.0;
        Self::from_piece(piece)
    }

    /// The term `c(W, carried, v)`.
    pub(in crate::flow) fn carrying(
        carried: Input<V>,
        form: impl TrilinearForm<D, Vector<D>, V, V> + 'static,
    ) -> Self {
        let form = Arc::new(form);
        let shared = form.clone();
        let term = Self::reading_two(
            Input::carrier(),
            carried,
            #[inline(always)]
            move |_, w, u, at| shared.flux(w, u, at),
        );
        let tried = form.clone();
        term.with_degree(move |[first, second, test]| form.degree(first, second, test))
            .if_linear(move |factor, at| {
                tried.integrand(
                    sample_jet(2, 1.0),
                    sample_jet(1, 1.0),
                    sample_jet(0, factor),
                    at,
                )
            })
    }

    /// The term, if the integrand of its form is linear in the test function.
    fn if_linear(self, probe: impl Fn(f64, At<D>) -> f64 + Send + Sync + 'static) -> Self {
        let probe: Arc<TestProbe<D, f64>> = Arc::new(probe);
        self.with_each(move |piece| piece.probe = Some(probe.clone()))
    }

    pub(in crate::flow) fn with_each(
        self,
        change: impl Fn(&mut Piece<D>) + Send + Sync + 'static,
    ) -> Self {
        Self::from_parts(move |spaces| {
            let mut parts = self.parts(spaces)?;
            parts.pieces.iter_mut().for_each(&change);
            Ok(parts)
        })
    }

    /// Marks it as a built-in term.
    pub(in crate::flow) fn built_in(self, name: &str, role: Role) -> Self {
        self.named(name).with_each(move |piece| piece.role = role)
    }

    pub(in crate::flow) fn on(self, support: Support) -> Self {
        self.with_each(move |piece| piece.support = support.clone())
    }

    pub(in crate::flow) fn with_degree(
        self,
        degree: impl Fn([usize; 3]) -> usize + Send + Sync + 'static,
    ) -> Self {
        let rule = Rule::Degree(Arc::new(degree));
        self.with_each(move |piece| piece.rule = rule.clone())
    }

    #[inline(never)]
    pub(super) fn from_piece(piece: Piece<D>) -> Self {
        Self::from_parts(move |_| {
            Ok(Parts {
                name: None,
                pieces: vec![piece.clone()],
            })
        })
    }

    fn from_parts(
        parts: impl Fn(&FlowSpaces<D>) -> Result<Parts<D>> + Send + Sync + 'static,
    ) -> Self {
        Self {
            parts: Arc::new(parts),
            test: PhantomData,
        }
    }
}

opaque_debug!([const D: usize, V] Term<D, V>);
