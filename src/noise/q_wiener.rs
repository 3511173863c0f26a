use super::derived::{FieldModes, Sum, Weighted};
use super::karhunen_loeve::KarhunenLoeve;
use super::separable::Separable;
use super::waves::Waves;
use super::{DiscreteNoise, Noise};
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::scalar::{Real, Vector};
use crate::space::{Field, FieldValue, Space};
use std::sync::Arc;

/// The ready-made Q-Wiener processes, with vector or scalar values.
///
/// Sine, Fourier and divergence-free modes are orthonormal on a box, by default the unit one
/// whatever the mesh, and have `√λ = |j|⁻²` for the wave numbers `j`. They are never stored node
/// by node. Settings are checked by [`Noise::discretise`].
#[derive(Clone)]
pub struct QWiener<const D: usize, V = Vector<D>> {
    family: Family<D, V>,
    /// A setting that was given to a family without it.
    misplaced: Option<&'static str>,
}

#[derive(Clone)]
enum Family<const D: usize, V> {
    Waves(Waves<D>),
    Given(usize, Arc<dyn Fn(usize, Vector<D>) -> V + Send + Sync>),
    KarhunenLoeve(Arc<KarhunenLoeve<D>>),
    Derived(Arc<dyn Derived<D, V>>),
}

/// A [`Noise`], under a name that puts no bound on `V` where it is stored.
trait Derived<const D: usize, V>: Send + Sync {
    fn count(&self) -> usize;
    fn value(&self, j: usize, x: Vector<D>) -> V;
    fn on_nodes(&self, nodes: &Space<D>) -> Result<DiscreteNoise>;
}

impl<const D: usize, V: FieldValue<D>, N: Noise<D, V>> Derived<D, V> for N {
    fn count(&self) -> usize {
        self.mode_count()
    }

    fn value(&self, j: usize, x: Vector<D>) -> V {
        self.mode(j, x)
    }

    fn on_nodes(&self, nodes: &Space<D>) -> Result<DiscreteNoise> {
        self.discretise(&nodes.with_value())
    }
}

impl<const D: usize, V: FieldValue<D>> QWiener<D, V> {
    /// One Brownian motion `β`: every component of `ΔW` is `Δβ`, everywhere.
    pub fn scalar_brownian() -> Self {
        Self::from_modes(1, |_, _| V::from_components(|_| V::Scalar::of(1.0)))
    }

    /// `eⱼ = 2^(D/2) Π sin(jᵢπxᵢ)` for `j` in `{1..highest}ᴰ`, independently in each component.
    ///
    /// The modes are numbered with the component slowest, and the last index of `j` fastest.
    pub fn sine_modes(highest: usize) -> Self {
        Self::waves(highest, false, false)
    }

    /// Periodic modes of zero mean, independently in each component: the products of
    /// `1, √2 cos(2πjᵢxᵢ), √2 sin(2πjᵢxᵢ)` with `jᵢ ≤ highest`. The covariance is stationary.
    pub fn fourier_modes(highest: usize) -> Self {
        Self::waves(highest, true, false)
    }

    /// Your own modes: `mode(j, x)` is `√λⱼ eⱼ(x)`, for `j` below `count`.
    pub fn from_modes(
        count: usize,
        mode: impl Fn(usize, Vector<D>) -> V + Send + Sync + 'static,
    ) -> Self {
        Self {
            family: Family::Given(count, Arc::new(mode)),
            misplaced: None,
        }
    }

    /// Modes that are given as fields `√λⱼ eⱼ`, such as empirical orthogonal functions.
    ///
    /// They may lie on any mesh of the domain, and are carried over by [`Field::interpolate_into`].
    pub fn from_fields(fields: &[Field<D, V>]) -> Self {
        Self::derived(FieldModes(fields.to_vec()))
    }

    /// `factor · W`. Like the three methods that follow, it comes after `decay` and `on_box`.
    pub fn scaled(self, factor: f64) -> Self {
        self.weighted(move |_| factor)
    }

    /// `weight(x) · W`.
    pub fn weighted(self, weight: impl Fn(Vector<D>) -> f64 + Send + Sync + 'static) -> Self {
        Self::derived(Weighted {
            noise: self,
            weight,
        })
    }

    /// `W` at the nodes in a region, and zero at the others.
    ///
    /// It falls to zero within a cell. For noise that carries, or whose gradient is read, take a smooth
    /// [weight](Self::weighted). Either way, divergence-free modes are so no longer.
    pub fn confined(self, is_inside: impl Fn(Vector<D>) -> bool + Send + Sync + 'static) -> Self {
        self.weighted(move |x| f64::from(is_inside(x)))
    }

    /// `W + other`, on independent Brownian motions: the modes of `other` follow this one's.
    pub fn plus(self, other: impl Noise<D, V>) -> Self {
        Self::derived(Sum(self, other))
    }

    fn derived(noise: impl Noise<D, V>) -> Self {
        Self {
            family: Family::Derived(Arc::new(noise)),
            misplaced: None,
        }
    }

    /// The `count` leading Karhunen-Loève modes of a kernel, independently in each component:
    /// `∫ covariance(x, y) eⱼ(y) dy = λⱼ eⱼ(x)` over the mesh. A kernel of lower rank gives fewer.
    ///
    /// The modes are functions of `x`, so the result serves every mesh of the domain. They are checked:
    /// each `λⱼ` is right to 5%, or to `5·10⁻⁵ λ₁` if that is more. A kernel that varies too fast for
    /// that is refused. [`variance_share`](Self::variance_share) tells whether `count` is enough.
    pub fn karhunen_loeve(
        mesh: &impl Mesh<D>,
        count: usize,
        covariance: impl Fn(Vector<D>, Vector<D>) -> f64 + Send + Sync + 'static,
    ) -> Result<Self> {
        let mesh = mesh.to_simplex_mesh()?;
        KarhunenLoeve::checked(&mesh, count, Box::new(covariance)).map(Self::expansion)
    }

    /// The modes that [`karhunen_loeve`](Self::karhunen_loeve) gave in release 0.1, to resume its runs.
    ///
    /// They are not checked. Where the two differ, these hold too little of the kernel's variance.
    pub fn karhunen_loeve_release_0_1(
        mesh: &impl Mesh<D>,
        count: usize,
        covariance: impl Fn(Vector<D>, Vector<D>) -> f64 + Send + Sync + 'static,
    ) -> Result<Self> {
        let mesh = mesh.to_simplex_mesh()?;
        KarhunenLoeve::unchecked(&mesh, count, Box::new(covariance)).map(Self::expansion)
    }

    /// The share of the kernel's variance that Karhunen-Loève modes hold, `Σ λⱼ / ∫ covariance(x, x) dx`.
    ///
    /// It is `None` for the other kinds of mode, which are not cut from a given whole.
    pub fn variance_share(&self) -> Option<f64> {
        match &self.family {
            Family::KarhunenLoeve(modes) => Some(modes.variance_share()),
            _ => None,
        }
    }

    fn expansion(modes: KarhunenLoeve<D>) -> Self {
        Self {
            family: Family::KarhunenLoeve(Arc::new(modes)),
            misplaced: None,
        }
    }

    /// Sets `√λ = |j|^(-exponent)` for sine, Fourier or divergence-free modes. 0 is white noise.
    pub fn decay(self, exponent: f64) -> Self {
        self.set("decay", |waves| waves.decay = exponent)
    }

    /// Puts sine, Fourier or divergence-free modes on the box with these corners.
    pub fn on_box(self, low: impl Into<Vector<D>>, high: impl Into<Vector<D>>) -> Self {
        self.set("box of the noise", |waves| {
            waves.corners = [low.into().0, high.into().0]
        })
    }

    fn waves(highest: usize, periodic: bool, divergence_free: bool) -> Self {
        let (components, corners) = (V::COMPONENTS, [[0.0; D], [1.0; D]]);
        let waves = Waves {
            highest,
            components,
            periodic,
            divergence_free,
            decay: 2.0,
            corners,
        };
        Self {
            family: Family::Waves(waves),
            misplaced: None,
        }
    }

    fn set(mut self, name: &'static str, change: impl FnOnce(&mut Waves<D>)) -> Self {
        match &mut self.family {
            Family::Waves(waves) => change(waves),
            _ => self.misplaced = Some(name),
        }
        self
    }
}

impl<const D: usize> QWiener<D> {
    /// Divergence-free modes with no flow through the sides of the box: component `c` is
    /// `a_c sin(j_cπx_c) Π_{i≠c} cos(jᵢπxᵢ)`, for `j` in `{1..highest}ᴰ` and `D - 1` vectors `a ⊥ j`.
    pub fn divergence_free_modes(highest: usize) -> Self {
        Self::waves(highest, false, true)
    }

    /// The divergence-free part of [`fourier_modes`](Self::fourier_modes), for periodic domains.
    pub fn divergence_free_fourier_modes(highest: usize) -> Self {
        Self::waves(highest, true, true)
    }
}

impl<const D: usize, V: FieldValue<D>> Noise<D, V> for QWiener<D, V> {
    fn mode_count(&self) -> usize {
        match &self.family {
            Family::Waves(waves) => waves.mode_count(),
            Family::Given(count, _) => *count,
            Family::Derived(noise) => noise.count(),
            Family::KarhunenLoeve(modes) => modes.count() * V::COMPONENTS,
        }
    }

    /// Zero from [`mode_count`](Self::mode_count) on.
    fn mode(&self, j: usize, x: Vector<D>) -> V {
        match &self.family {
            _ if j >= self.mode_count() => V::default(),
            Family::Waves(waves) => {
                let (product, amplitude) = waves.term(j);
                let indices = waves.indices(product);
                let wave =
                    |c, axis| waves.wave(axis, waves.is_shifted(c, axis), indices[axis], x[axis]);
                let value = |c| amplitude[c] * (0..D).map(|axis| wave(c, axis)).product::<f64>();
                V::from_components(|c| V::Scalar::of(value(c)))
            }
            Family::Given(_, mode) => mode(j, x),
            Family::Derived(noise) => noise.value(j, x),
            Family::KarhunenLoeve(modes) => {
                let mut value = [0.0];
                modes.modes(j % modes.count(), x, &mut value);
                V::from_components(|c| {
                    V::Scalar::of(if c == j / modes.count() {
                        value[0]
                    } else {
                        0.0
                    })
                })
            }
        }
    }

    fn discretise(&self, space: &Space<D, V>) -> Result<DiscreteNoise> {
        if let Some(name) = self.misplaced {
            return Err(Error::parameter(
                name,
                "only sine, Fourier and divergence-free modes have one, before they are scaled or summed; set it first, or leave it out",
            ));
        }
        match &self.family {
            Family::Waves(waves) => {
                waves.check()?;
                let modes = Separable::new(waves, space.nodes())?;
                Ok(DiscreteNoise::separable(waves.mode_count(), space, modes))
            }
            Family::Given(count, mode) => DiscreteNoise::from_modes(space, *count, &**mode),
            Family::Derived(noise) => noise.on_nodes(&space.with_value()),
            Family::KarhunenLoeve(modes) => {
                DiscreteNoise::tabulate(space, modes.count(), V::COMPONENTS, &mut |x, out| {
                    modes.modes(0, x, out)
                })
            }
        }
    }
}

impl<const D: usize, V: FieldValue<D>> std::fmt::Debug for QWiener<D, V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "QWiener({} modes)", self.mode_count())
    }
}
