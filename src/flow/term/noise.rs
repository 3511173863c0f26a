//! Terms that a random process drives.

use super::input::Source;
use super::{Driver, Input, NoiseKind, Support, Term};
use crate::form::{Convective, Rotational, SkewSymmetric, TrilinearForm};
use crate::noise::Process;
use crate::scalar::Vector;
use crate::space::{At, FieldValue, Jet};

/// Noise in any equation. It stands on the right-hand side, and under a Wiener process must be linear in `dW`.
///
/// Its default name is `noise`. A model with noise is run by `start_paths`, or in a study.
impl<const D: usize, V: FieldValue<D, Scalar = f64>> Term<D, V> {
    /// The additive noise `∫ G · v`, with `G = noise(t, dW, at)`.
    pub fn additive_noise<W: FieldValue<D, Scalar = f64>, R: Into<V>>(
        process: &Process<D, W>,
        noise: impl Fn(f64, W, At<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        let term = Self::reading(
            Input::<W>::new(Source::Process),
            #[inline(always)]
            move |t, dw, at| Jet::from_value(noise(t, dw.value, at).into()),
        );
        term.driven_by(process, false)
            .with_degree(|[_, noise, test]| noise + test + 1)
    }

    /// The Itô noise `∫ G.value · v + G.grad : ∇v`, with `G = flux(t, field, dW, at)` at the start of each step.
    ///
    /// ```
    /// use eddyfem::prelude::*;
    /// // du = u dβ, for a uniform stream on the torus: a step multiplies it by 1 + Δβ.
    /// let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [3, 3])?;
    /// let beta = Process::brownian();
    /// let model = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
    ///     .viscosity(0.01)
    ///     .periodic("left", "right")
    ///     .periodic("bottom", "top")
    ///     .initial_velocity(|_| [1.0, 0.0])
    ///     .term(Term::ito(&beta, Input::velocity(), |_t, u, dw, _at| Jet::from_value(u.value * dw.value)))
    ///     .time_step(0.01)
    ///     .build()?;
    /// let mut run = model.start_paths(&[BrownianPath::replay(vec![vec![2.0]])])?;
    /// run.step()?;
    /// assert!((run.state()?.velocity().mean()?[0] - 1.2).abs() < 1e-9);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn ito<U: FieldValue<D, Scalar = f64>, W: FieldValue<D, Scalar = f64>>(
        process: &Process<D, W>,
        field: Input<U>,
        flux: impl Fn(f64, Jet<D, U>, Jet<D, W>, At<D>) -> Jet<D, V> + Send + Sync + 'static,
    ) -> Self {
        Self::reading_two(field, Input::new(Source::Process), flux).driven_by(process, false)
    }

    /// The same in the sense of Stratonovich: `G` is taken in the middle of each step, by iteration.
    ///
    /// That needs the midpoint rule, or another one-step method of second order. Any other scheme
    /// would solve a different equation, and is an error of `build`. Keep `|∂G/∂field|` below 1 for all
    /// likely increments: the midpoint rule has a pole where that reaches 2.
    pub fn stratonovich<U: FieldValue<D, Scalar = f64>, W: FieldValue<D, Scalar = f64>>(
        process: &Process<D, W>,
        field: Input<U>,
        flux: impl Fn(f64, Jet<D, U>, Jet<D, W>, At<D>) -> Jet<D, V> + Send + Sync + 'static,
    ) -> Self {
        Self::reading_two(field, Input::new(Source::Process), flux).driven_by(process, true)
    }

    fn driven_by<W>(self, process: &Process<D, W>, is_stratonovich: bool) -> Self {
        let driver = Driver {
            process: process.any.clone(),
            is_stratonovich,
            kind: NoiseKind::Own,
        };
        let term = self.with_each(move |piece| {
            piece.sign = -1.0;
            piece.driver = Some(driver.clone());
        });
        term.with_degree(|degrees| degrees.iter().sum())
            .named("noise")
    }

    /// `strength · c(dW, field, v)` on the left-hand side, in the sense of Stratonovich.
    fn carried_by_noise(
        process: &Process<D>,
        strength: f64,
        field: Input<V>,
        form: impl TrilinearForm<D, Vector<D>, V, V> + Copy + 'static,
    ) -> Self {
        let term = Self::stratonovich(
            process,
            field,
            #[inline(always)]
            move |_, u, dw, at| form.flux(Jet::from_value(dw.value * -strength), u, at),
        );
        term.with_degree(move |[field, noise, test]| form.degree(noise, field, test))
    }

    fn of_kind(self, kind: NoiseKind) -> Self {
        self.with_each(move |piece| {
            piece.is_multilinear = matches!(kind, NoiseKind::Transport(_) | NoiseKind::Lie(_));
            if let Some(driver) = &mut piece.driver {
                driver.kind = kind;
            }
        })
    }
}

/// Stratonovich noise that carries the fluid. Its modes should be divergence-free, and tangential on walls
/// that the fluid slips along. It carries no scalar that lacks [`Scalar::transport_noise`](crate::flow::Scalar::transport_noise).
impl<const D: usize> Term<D> {
    /// `dV + (ξ·∇)V + … = 0` with `ξ = strength ∘ dW`, in the form `½ ((ξ·∇)V, v) - ½ ((ξ·∇)v, V)`.
    ///
    /// Between walls at rest and periodic sides it keeps `‖V‖²` on every path. See Breit, Moyo, Prohl and Wichmann, arXiv:2305.10999.
    pub fn transport_noise(process: &Process<D>, strength: f64) -> Self {
        // It gives outflows their stated condition, and inflows their true force.
        let crossing = Self::stratonovich(process, Input::unfiltered(), move |_, u, dw, at| {
            Jet::from_value(u.value * (-0.5 * strength * dw.value.dot(at.normal)))
        });
        Self::carried_by_noise(process, strength, Input::unfiltered(), SkewSymmetric)
            .plus(crossing.on(Support::Permeable))
            .of_kind(NoiseKind::Transport(strength))
            .named("transport noise")
    }

    /// Stochastic advection by Lie transport: `dV + curl V × ξ + … = 0` with `ξ = strength ∘ dW`.
    ///
    /// In the continuum it keeps circulation, but not energy. The pressure that a state reports is that of the
    /// equation with `(ξ·∇)V + (∇ξ)ᵀV`. See Holm, Proc. R. Soc. A 471 (2015).
    #[doc(alias = "SALT")]
    pub fn lie_transport_noise(process: &Process<D>, strength: f64) -> Self {
        let outflow = Self::stratonovich(process, Input::unfiltered(), move |_, u, dw, at| {
            Jet::from_value(at.normal * (-strength * dw.value.dot(u.value)))
        });
        Self::carried_by_noise(process, strength, Input::unfiltered(), Rotational)
            .plus(outflow.on_open_boundaries())
            .of_kind(NoiseKind::Lie(strength))
            .named("Lie transport noise")
    }
}

impl<const D: usize> Term<D, f64> {
    /// `(ξ·∇T, v)` with `ξ = strength ∘ dW`.
    pub(in crate::flow) fn scalar_transport_noise(
        name: &str,
        process: &Process<D>,
        strength: f64,
    ) -> Self {
        Self::carried_by_noise(process, strength, Input::scalar(name), Convective)
            .of_kind(NoiseKind::Transport(strength))
            .named(&format!("transport noise of {name}"))
    }
}

impl<const D: usize> Term<D> {
    /// What a builder's `noise` stands for.
    pub(in crate::flow) fn of_intensity<R: Into<Vector<D>>>(
        process: &Process<D>,
        intensity: impl Fn(f64, Vector<D>, Vector<D>, Vector<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        let term = Self::ito(
            process,
            Input::velocity(),
            #[inline(always)]
            move |t, u, dw, at| Jet::from_value(intensity(t, at.x, u.value, dw.value).into()),
        );
        term.of_kind(NoiseKind::Intensity)
    }
}
