//! The middle stage: a closure at one quadrature point of eight cells, from jets to fluxes.

use super::jet::{DualJet, DualValue, Flux, Sides};
use crate::form::batch::Lanes;
use crate::scalar::simd::LANES;
use crate::scalar::{Dual, DualTensor, DualVector};
use crate::space::At;
use std::marker::PhantomData;
use std::ops::Deref;

/// Where a residual is evaluated. It has the fields of [`At`] too: `x`, `normal`, `size`, `group` and `point`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Site<const D: usize> {
    /// The time; zero in a steady solve, unless that starts from a later state.
    pub time: f64,
    /// The problem's parameter, which continuation varies.
    pub parameter: f64,
    /// On a facet, the lesser height of its cells above it: the length in a penalty. In a cell, its least height.
    pub height: f64,
    /// On an interior facet, the same point in the outer cell; elsewhere the point itself.
    pub outer: At<D>,
    pub(super) inner: At<D>,
}

impl<const D: usize> Deref for Site<D> {
    type Target = At<D>;

    #[inline(always)]
    fn deref(&self) -> &At<D> {
        &self.inner
    }
}

/// The jet of one component on one side, in each lane; or the factors of a test function's jet.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Row<const D: usize> {
    pub(super) value: Lanes<f64>,
    pub(super) grad: [Lanes<f64>; D],
    pub(super) hessian: [[Lanes<f64>; D]; D],
    pub(super) rate: Lanes<f64>,
}

impl<const D: usize> Row<D> {
    pub(super) const ZERO: Self = Self {
        value: [0.0; LANES],
        grad: [[0.0; LANES]; D],
        hessian: [[[0.0; LANES]; D]; D],
        rate: [0.0; LANES],
    };

    /// The number of entries without the rate, and without or with second derivatives.
    pub(super) const fn length(has_hessians: bool) -> usize {
        1 + D + if has_hessians { D * D } else { 0 }
    }

    /// The value, then the gradient, and then the second derivatives.
    #[inline(always)]
    pub(super) fn entry(&self, index: usize) -> &Lanes<f64> {
        match index.checked_sub(1) {
            None => &self.value,
            Some(axis) if axis < D => &self.grad[axis],
            Some(later) => &self.hessian.as_flattened()[later - D],
        }
    }

    #[inline(always)]
    pub(super) fn entry_mut(&mut self, index: usize) -> &mut Lanes<f64> {
        match index.checked_sub(1) {
            None => &mut self.value,
            Some(axis) if axis < D => &mut self.grad[axis],
            Some(later) => &mut self.hessian.as_flattened_mut()[later - D],
        }
    }
}

/// What a closure reads and writes. The rows run side by side, and within a side component by component.
#[allow(unreachable_pub, missing_debug_implementations)] // Hidden methods of public traits name it.
pub struct Point<const D: usize> {
    pub(super) sites: [Site<D>; LANES],
    pub(super) jets: Vec<Row<D>>,
    /// The direction in which the fluxes are differentiated.
    pub(super) seeds: Vec<Row<D>>,
    pub(super) fluxes: Vec<Row<D>>,
    pub(super) slopes: Vec<Row<D>>,
}

impl<const D: usize> Point<D> {
    /// The jet of the field whose components start at `first`, on the side whose rows start at `side`.
    #[inline(always)]
    pub(super) fn read<V: DualValue<D>>(
        &self,
        side: usize,
        first: usize,
        lane: usize,
    ) -> DualJet<D, V> {
        let jets = &self.jets[side + first..][..V::COMPONENTS];
        let seeds = &self.seeds[side + first..][..V::COMPONENTS];
        let mut values = DualVector::default();
        let mut rates = DualVector::default();
        let mut rows = DualTensor::default();
        let mut hessians = [DualTensor::default(); D];
        for c in 0..V::COMPONENTS {
            let (jet, seed) = (&jets[c], &seeds[c]);
            values[c] = Dual::new(jet.value[lane], seed.value[lane]);
            rates[c] = Dual::new(jet.rate[lane], seed.rate[lane]);
            for i in 0..D {
                rows[c][i] = Dual::new(jet.grad[i][lane], seed.grad[i][lane]);
                for j in 0..D {
                    hessians[c][i][j] =
                        Dual::new(jet.hessian[i][j][lane], seed.hessian[i][j][lane]);
                }
            }
        }
        let (value, grad) = V::join(values, rows);
        DualJet {
            value,
            grad,
            rate: V::join(rates, rows).0,
            hessians,
            first,
        }
    }

    /// Stores a flux in the rows from `first` on. Without second derivatives it leaves theirs alone.
    #[inline(always)]
    pub(super) fn write<V: DualValue<D>>(&mut self, first: usize, lane: usize, flux: Flux<D, V>) {
        let fluxes = &mut self.fluxes[first..][..V::COMPONENTS];
        let slopes = &mut self.slopes[first..][..V::COMPONENTS];
        let (values, rows) = V::split(flux.value, flux.grad);
        for c in 0..V::COMPONENTS {
            fluxes[c].value[lane] = values[c].value();
            slopes[c].value[lane] = values[c].slope();
            for i in 0..D {
                fluxes[c].grad[i][lane] = rows[c][i].value();
                slopes[c].grad[i][lane] = rows[c][i].slope();
                let Some(hessians) = &flux.hessians else {
                    continue;
                };
                for j in 0..D {
                    fluxes[c].hessian[i][j][lane] = hessians[c][i][j].value();
                    slopes[c].hessian[i][j][lane] = hessians[c][i][j].slope();
                }
            }
        }
    }
}

/// The types of the fields of a problem: `f64`, [`Vector`](crate::scalar::Vector), or a tuple of two to eight of them.
///
/// Each associated type has the shape of that tuple.
pub trait Fields<const D: usize>: 'static {
    /// A [`DualJet`] for each field.
    type Jets;
    /// A [`Flux`] for each.
    type Fluxes;
    /// The [`Sides`] of each one's jet.
    type JetSides;
    /// The [`Sides`] of each one's flux.
    type FluxSides;

    #[doc(hidden)]
    const COMPONENT_COUNT: usize;
    #[doc(hidden)]
    fn read(point: &Point<D>, lane: usize) -> Self::Jets;
    #[doc(hidden)]
    fn write(point: &mut Point<D>, lane: usize, fluxes: Self::Fluxes);
    #[doc(hidden)]
    fn read_sides(point: &Point<D>, lane: usize) -> Self::JetSides;
    #[doc(hidden)]
    fn write_sides(point: &mut Point<D>, lane: usize, fluxes: Self::FluxSides);
}

/// Counts off the components of one field after another.
struct Counter(usize);

impl Counter {
    #[inline(always)]
    fn next<const D: usize, V: DualValue<D>>(&mut self) -> usize {
        self.0 += V::COMPONENTS;
        self.0 - V::COMPONENTS
    }
}

/// A list in parentheses is a tuple, or with one entry that entry itself.
macro_rules! fields {
    ($($value:ident $flux:ident),+) => {
        #[allow(unused_parens)]
        impl<const D: usize, $($value: DualValue<D>),+> Fields<D> for ($($value),+) {
            type Jets = ($(DualJet<D, $value>),+);
            type Fluxes = ($(Flux<D, $value>),+);
            type JetSides = ($(Sides<DualJet<D, $value>>),+);
            type FluxSides = ($(Sides<Flux<D, $value>>),+);

            const COMPONENT_COUNT: usize = 0 $(+ $value::COMPONENTS)+;

            #[inline(always)]
            fn read(point: &Point<D>, lane: usize) -> Self::Jets {
                let mut counter = Counter(0);
                ($(point.read(0, counter.next::<D, $value>(), lane)),+)
            }

            #[inline(always)]
            fn write(point: &mut Point<D>, lane: usize, ($($flux),+): Self::Fluxes) {
                let mut counter = Counter(0);
                $(point.write(counter.next::<D, $value>(), lane, $flux);)+
            }

            #[inline(always)]
            fn read_sides(point: &Point<D>, lane: usize) -> Self::JetSides {
                let mut counter = Counter(0);
                ($({
                    let first = counter.next::<D, $value>();
                    Sides {
                        inner: point.read(0, first, lane),
                        outer: point.read(<Self as Fields<D>>::COMPONENT_COUNT, first, lane),
                    }
                }),+)
            }

            #[inline(always)]
            fn write_sides(point: &mut Point<D>, lane: usize, ($($flux),+): Self::FluxSides) {
                let mut counter = Counter(0);
                $(
                    let first = counter.next::<D, $value>();
                    point.write(first, lane, $flux.inner);
                    point.write(<Self as Fields<D>>::COMPONENT_COUNT + first, lane, $flux.outer);
                )+
            }
        }
    };
}

/// Calls a macro for each length of a list of fields, with a type and a variable for each.
macro_rules! for_each_tuple {
    ($macro:ident) => {
        $macro!(V0 a);
        $macro!(V0 a, V1 b);
        $macro!(V0 a, V1 b, V2 c);
        $macro!(V0 a, V1 b, V2 c, V3 d);
        $macro!(V0 a, V1 b, V2 c, V3 d, V4 e);
        $macro!(V0 a, V1 b, V2 c, V3 d, V4 e, V5 f);
        $macro!(V0 a, V1 b, V2 c, V3 d, V4 e, V5 f, V6 g);
        $macro!(V0 a, V1 b, V2 c, V3 d, V4 e, V5 f, V6 g, V7 h);
    };
}
pub(crate) use for_each_tuple;

for_each_tuple!(fields);

/// A closure without its types.
pub(crate) trait PointKernel<const D: usize>: Send + Sync {
    /// Fills the fluxes and their slopes, from the jets and the seeds.
    fn evaluate(&self, point: &mut Point<D>);
}

/// A closure is called in this one place, so that it is inlined however long it is.
struct Closure<Inputs, Tests, F, const SIDES: usize>(F, PhantomData<fn(Inputs, Tests)>);

/// The kernel for cells and boundary facets.
pub(crate) fn one_sided<const D: usize, Inputs: Fields<D>, Tests: Fields<D>>(
    flux: impl Fn(Inputs::Jets, Site<D>) -> Tests::Fluxes + Send + Sync,
) -> impl PointKernel<D> {
    Closure::<Inputs, Tests, _, 1>(flux, PhantomData)
}

/// The kernel for interior facets.
pub(crate) fn two_sided<const D: usize, Inputs: Fields<D>, Tests: Fields<D>>(
    flux: impl Fn(Inputs::JetSides, Site<D>) -> Tests::FluxSides + Send + Sync,
) -> impl PointKernel<D> {
    Closure::<Inputs, Tests, _, 2>(flux, PhantomData)
}

impl<const D: usize, Inputs: Fields<D>, Tests: Fields<D>, F> PointKernel<D>
    for Closure<Inputs, Tests, F, 1>
where
    F: Fn(Inputs::Jets, Site<D>) -> Tests::Fluxes + Send + Sync,
{
    fn evaluate(&self, point: &mut Point<D>) {
        for lane in 0..LANES {
            let fluxes = self.0(Inputs::read(point, lane), point.sites[lane]);
            Tests::write(point, lane, fluxes);
        }
    }
}

impl<const D: usize, Inputs: Fields<D>, Tests: Fields<D>, F> PointKernel<D>
    for Closure<Inputs, Tests, F, 2>
where
    F: Fn(Inputs::JetSides, Site<D>) -> Tests::FluxSides + Send + Sync,
{
    fn evaluate(&self, point: &mut Point<D>) {
        for lane in 0..LANES {
            let fluxes = self.0(Inputs::read_sides(point, lane), point.sites[lane]);
            Tests::write_sides(point, lane, fluxes);
        }
    }
}
