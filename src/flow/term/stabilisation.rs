//! Terms that damp the ripples of under-resolved convection, and vanish for the exact solution.

use super::form::Body;
use super::input::Source;
use super::integrand::AnyJet;
use super::piece::{Parts, Piece, Role, Support};
use super::placing::cells_of;
use super::{Entry, Region, Term};
use crate::error::{Error, Result, require_non_negative};
use crate::flow::layout::Layout;
use crate::form::linearity::sample_jet;
use crate::form::staged::{DualJet, DualValue, Flux, PointKernel, Site, one_sided, two_sided};
use crate::mesh::CellPoint;
use crate::scalar::{Dual, DualTensor, DualVector, Tensor, Vector};
use crate::space::{Jet, PointGeometry};
use std::sync::Arc;

/// The share of its argument by which a user's term is moved, to find its slope.
const DIFFERENCE_STEP: f64 = 1e-6;

impl<const D: usize> Term<D> {
    /// The continuous interior penalty `Σ ∫ weight · h² k^(-7/2) |u| [∂u/∂n]·[∂v/∂n]` on the facets within the fluid.
    ///
    /// Here `h` is the lesser height of a facet's cells, and `k` the order (Burman and Ern, Math. Comp. 76, 2007). It keeps
    /// the order of the elements, and only ever dissipates. A `weight` of 0.01 to 0.1 is usual. Under a filter the
    /// carrier gives `|u|`, and the unfiltered velocity is penalised.
    pub fn interior_penalty(weight: f64) -> Self {
        Self::from_spaces(move |spaces| {
            let order = spaces.velocity().degree() as f64;
            let weight = require_non_negative("weight of the penalty", weight)? * order.powf(-3.5);
            let kinks = two_sided::<D, (Vector<D>, Vector<D>), Vector<D>>(move |(w, u), at| {
                let strength = weight * at.height * at.height * w.mean().value.norm();
                let kink = u.jump().grad * at.normal;
                Flux::grad(DualTensor::outer(kink * strength, at.normal)).on_jump()
            });
            let inputs = [Some(Source::Carrier), Some(Source::Unfiltered)];
            let mut piece = Piece::of_body(Body::Staged(Arc::new(kinks)), inputs);
            piece.support = Support::InteriorFacets;
            Ok(Self::from_piece(piece).built_in("interior penalty", Role::Penalty))
        })
    }
}

/// The test function `τ w·∇v` of Brooks and Hughes (Comput. Methods Appl. Mech. Eng. 32, 1982).
#[derive(Clone, Copy)]
pub(super) struct Upwinding {
    pub(super) diffusivity: f64,
    pub(super) order: f64,
}

impl Upwinding {
    /// `τ = ((2|w| / h)² + (12κ / h²)²)^(-1/2)`, with `h` the cell's least height over the order.
    #[inline(always)]
    fn tested<const D: usize>(self, residual: Dual, w: DualVector<D>, at: Site<D>) -> Flux<D> {
        let h = at.height / self.order;
        let rate = (2.0 / h * w.norm()).hypot(12.0 * self.diffusivity / (h * h));
        match rate > 0.0 {
            true => Flux::grad(w * (residual / rate)),
            false => Flux::default(),
        }
    }

    /// Its products with `∂T/∂t + w·∇T - κΔT`, and with each term in the cells of that scalar's equation.
    pub(super) fn parts<const D: usize>(
        self,
        name: &str,
        entries: &[&Entry<D>],
        layout: &Layout<D>,
    ) -> Result<Parts<D>> {
        let kernel = one_sided::<D, (Vector<D>, f64), f64>(move |(w, scalar), at| {
            let diffusion = self.diffusivity * scalar.laplacian();
            self.tested(
                scalar.rate() + w.value.dot(scalar.grad) - diffusion,
                w.value,
                at,
            )
        });
        let own = Source::Scalar(name.to_owned());
        let inputs = [Some(Source::Carrier), Some(own.clone())];
        let mut pieces = vec![Piece::of_body(Body::Staged(Arc::new(kernel)), inputs)];
        for entry in entries {
            if entry.piece.role != Role::Transport && !matches!(entry.region, Region::Sides(_)) {
                pieces.push(self.piece_of(entry, &own, layout)?);
            }
        }
        for piece in &mut pieces {
            piece.role = Role::Upwinding;
        }
        Ok(Parts {
            name: Some(format!("SUPG of {name}")),
            pieces,
        })
    }

    fn piece_of<const D: usize>(
        self,
        entry: &Entry<D>,
        own: &Source,
        layout: &Layout<D>,
    ) -> Result<Piece<D>> {
        let refusal = |what: &str| {
            let problem = format!(
                "{:?} {what}, so SUPG cannot hold it in its residual; leave out one of the two",
                entry.name
            );
            Err(Error::parameter("term", problem))
        };
        // Whether each of its inputs is the carrier, and else the one other field.
        let is_carrier = entry.inputs.map(|input| input == Some(layout.carrier()));
        let mut others = (0..2).filter(|&i| entry.inputs[i].is_some() && !is_carrier[i]);
        let other = others.next();
        if entry.piece.driver.is_some() {
            return refusal("is noise");
        } else if others
            .any(|second| other.is_some_and(|first| entry.inputs[first] != entry.inputs[second]))
        {
            return refusal("reads two fields besides the carrier");
        } else if tests_gradient(entry) {
            return refusal("has a diffusive flux");
        }

        let body = entry.piece.integrand.clone();
        let reads_velocity = other.is_some_and(|i| entry.inputs[i] < Some(layout.carrier()));
        let kernel = match reads_velocity {
            true => self.kernel_of::<D, Vector<D>>(body, is_carrier),
            false => self.kernel_of::<D, f64>(body, is_carrier),
        };
        let source = other.and_then(|i| entry.piece.inputs[i].clone());
        let inputs = [Some(Source::Carrier), Some(source.unwrap_or(own.clone()))];
        Ok(Piece {
            sign: entry.piece.sign,
            group: entry.piece.group.clone(),
            ..Piece::of_body(Body::Staged(kernel), inputs)
        })
    }

    /// A user's term knows no dual numbers, so its slope is a difference.
    fn kernel_of<const D: usize, V: DualValue<D>>(
        self,
        body: Body<D>,
        is_carrier: [bool; 2],
    ) -> Arc<dyn PointKernel<D>> {
        Arc::new(one_sided::<D, (Vector<D>, V), f64>(
            move |(w, other), at| {
                let jets = [values_and_slopes(w), values_and_slopes(other)];
                let value_at = |step: f64| {
                    let moved = jets.map(|[jet, slope]| {
                        Jet::new(jet.value + slope.value * step, jet.grad + slope.grad * step)
                    });
                    let flux = body.flux(
                        at.time,
                        is_carrier.map(|is_carrier| moved[usize::from(!is_carrier)]),
                        *at,
                    );
                    if flux.grad == Tensor::zero() {
                        flux.value[0]
                    } else {
                        f64::NAN
                    }
                };
                let steps = jets.map(|[jet, slope]| {
                    let size = jet.dot(jet).sqrt();
                    DIFFERENCE_STEP * if size > 0.0 { size } else { 1.0 } / slope.dot(slope).sqrt()
                });
                let (value, step) = (value_at(0.0), steps[0].min(steps[1]));
                let mut slope = 0.0;
                if step.is_finite() {
                    // A term may end on one side, as a root does.
                    let slopes = [step, -step].map(|step| (value_at(step) - value) / step);
                    let finite = slopes.into_iter().filter(|slope| slope.is_finite());
                    slope = finite.clone().sum::<f64>() / finite.count() as f64;
                }
                self.tested(Dual::new(value, slope), w.value, at)
            },
        ))
    }
}

fn values_and_slopes<const D: usize, V: DualValue<D>>(jet: DualJet<D, V>) -> [AnyJet<D>; 2] {
    let (values, rows) = V::split(jet.value, jet.grad);
    [Dual::value, Dual::slope].map(|part| {
        let own = |c: usize, entry: Dual| if c < V::COMPONENTS { part(entry) } else { 0.0 };
        Jet::new(
            Vector::from_fn(|c| own(c, values[c])),
            Tensor::from_fn(|c, axis| own(c, rows[c][axis])),
        )
    })
}

/// Whether a term does so in the middle of any of its cells.
fn tests_gradient<const D: usize>(entry: &Entry<D>) -> bool {
    let mesh = entry.nodes[2].mesh();
    let reference = Vector([1.0 / (D + 1) as f64; D]);
    cells_of(&entry.region, mesh).into_iter().any(|cell| {
        let point = CellPoint { cell, reference };
        let at = PointGeometry::new(mesh, point, None).at(mesh, point);
        let jets = [1, 2].map(|seed| sample_jet(seed, 1.0));
        entry.piece.integrand.flux(0.0, jets, at).grad != Tensor::zero()
    })
}
