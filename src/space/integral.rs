//! Integrals, norms and errors of fields.
//!
//! They track their caller, so that ranks that ask for different integrals are found to be out of step.

use super::{At, Field, FieldValue, Jet, Region, Space};
use crate::error::{Error, Result};
use crate::mesh::{CellPoint, Side};
use crate::scalar::{Real, Vector};

impl<const D: usize, V: FieldValue<D>> Field<D, V> {
    /// `∫ integrand(u, at)` over the domain, exact up to two degrees beyond that of `u²`.
    #[track_caller]
    pub fn integrate(
        &self,
        integrand: impl Fn(Jet<D, V>, At<D, V::Scalar>) -> V::Scalar,
    ) -> Result<V::Scalar> {
        self.integral(&Region::Domain, 2 * self.space().degree() + 2, &integrand)
    }

    /// `∮ integrand(u, at)` over some facets, such as `mesh.facets("inlet")?`.
    #[track_caller]
    pub fn integrate_over_facets(
        &self,
        facets: &[usize],
        integrand: impl Fn(Jet<D, V>, At<D, V::Scalar>) -> V::Scalar,
    ) -> Result<V::Scalar> {
        self.integral(
            &Region::Facets(facets.to_vec()),
            2 * self.space().degree() + 2,
            &integrand,
        )
    }

    /// The same, with each facet seen from a chosen cell.
    #[track_caller]
    pub(crate) fn integrate_over_sides(
        &self,
        sides: &[Side],
        integrand: impl Fn(Jet<D, V>, At<D, V::Scalar>) -> V::Scalar,
    ) -> Result<V::Scalar> {
        let degree = 2 * self.space().degree() + 2;
        self.integral(&Region::Sides(sides.to_vec()), degree, &integrand)
    }

    /// `∫ u / |Ω|`.
    pub fn mean(&self) -> Result<V> {
        let weights = self.space().node_weights()?;
        let sharing = self.space().node_sharing();
        let total = sharing.sum_over(0..weights.len(), |node| weights[node]);
        let weighted = |c: usize| {
            let term = |node: usize| weights[node] * self.node_value(node).component(c).as_f64();
            sharing.sum_over(0..weights.len(), term)
        };
        Ok(V::from_components(|c| V::Scalar::of(weighted(c) / total)))
    }

    /// `‖u‖ = (∫ |u|²)^½`.
    #[track_caller]
    pub fn l2_norm(&self) -> Result<V::Scalar> {
        self.norm(0, |u, _| Jet::from_value(u.value))
    }

    /// `‖∇u‖`.
    #[track_caller]
    pub fn h1_seminorm(&self) -> Result<V::Scalar> {
        self.norm(0, |u, _| Jet::from_grad(u.grad))
    }

    /// `(‖u‖² + ‖∇u‖²)^½`.
    #[track_caller]
    pub fn h1_norm(&self) -> Result<V::Scalar> {
        self.norm(0, |u, _| u)
    }

    /// `‖u - exact‖`.
    #[track_caller]
    pub fn l2_error<R: Into<V>>(
        &self,
        exact: impl Fn(Vector<D, V::Scalar>) -> R,
    ) -> Result<V::Scalar> {
        self.norm(4, |u, at| Jet::from_value(u.value - exact(at.x).into()))
    }

    /// `‖u - exact - c‖` for the constant `c` that makes it least: the error of a pressure.
    pub fn l2_error_up_to_constant<R: Into<V>>(
        &self,
        exact: impl Fn(Vector<D, V::Scalar>) -> R,
    ) -> Result<V::Scalar> {
        let measure = self.integrate(|_, _| V::Scalar::of(1.0))?;
        let mean = |c: usize| {
            Ok(self.integrate(|u, at| (u.value - exact(at.x).into()).component(c))? / measure)
        };
        let means = (0..V::COMPONENTS).map(mean).collect::<Result<Vec<_>>>()?;
        self.l2_error(|x| exact(x).into() + V::from_components(|c| means[c]))
    }

    /// `‖∇u - exact_gradient‖`.
    #[track_caller]
    pub fn h1_error<R: Into<V::Gradient>>(
        &self,
        exact_gradient: impl Fn(Vector<D, V::Scalar>) -> R,
    ) -> Result<V::Scalar> {
        self.norm(2, |u, at| {
            Jet::from_grad(u.grad - exact_gradient(at.x).into())
        })
    }

    #[track_caller]
    fn norm(
        &self,
        extra_degree: usize,
        part: impl Fn(Jet<D, V>, At<D, V::Scalar>) -> Jet<D, V>,
    ) -> Result<V::Scalar> {
        let square = |u, at| {
            let part = part(u, at);
            part.dot(part)
        };
        self.integral(
            &Region::Domain,
            2 * self.space().degree() + extra_degree,
            &square,
        )
        .map(num_traits::Float::sqrt)
    }

    #[inline(never)]
    #[track_caller]
    fn integral(
        &self,
        region: &Region,
        degree: usize,
        integrand: &Integrand<D, V>,
    ) -> Result<V::Scalar> {
        let (space, mut total) = (self.space(), 0.0);
        for patch in region.patches(space.mesh(), degree, None)? {
            let (values, gradients) = patch.tabulate(&*space.map.element);
            for &cell in &patch.cells {
                let nodes = space.cell_nodes(cell);
                for (q, (&reference, weight)) in patch.points.iter().zip(&patch.weights).enumerate()
                {
                    let (point, row) = (CellPoint { cell, reference }, q * nodes.len());
                    let geometry = patch.geometry(space.mesh(), point);
                    let gradient =
                        self.combine_gradients(nodes, &gradients[row..], geometry.inverse_jacobian);
                    let jet = Jet::new(self.combine_values(nodes, &values[row..]), gradient);
                    total += weight
                        * geometry.measure
                        * integrand(jet, geometry.at(space.mesh(), point)).as_f64();
                }
            }
        }
        let total = space.mesh().team().sum(total);
        if total.is_finite() {
            Ok(V::Scalar::of(total))
        } else {
            Err(Error::non_finite("an integrand"))
        }
    }
}

type Integrand<'a, const D: usize, V> =
    dyn Fn(Jet<D, V>, At<D, <V as FieldValue<D>>::Scalar>) -> <V as FieldValue<D>>::Scalar + 'a;

impl<const D: usize, V: FieldValue<D>> Space<D, V> {
    /// `∫ φ` for the basis function `φ` of each node.
    #[inline(never)]
    pub(super) fn node_weights(&self) -> Result<Vec<f64>> {
        let mut weights = vec![0.0; self.nodes().len()];
        self.for_each_basis_value(&Region::Domain, |node, weight, _| weights[node] += weight)?;
        self.node_sharing().sum(1, &mut weights);
        Ok(weights)
    }

    /// Visits each term `(node, weight · φ, normal)` of the quadrature sums of `∫ φ`.
    pub(super) fn for_each_basis_value(
        &self,
        region: &Region,
        mut visit: impl FnMut(usize, f64, Vector<D>),
    ) -> Result<()> {
        for patch in region.patches(self.mesh(), self.degree(), None)? {
            let (values, _) = patch.tabulate(&*self.map.element);
            for &cell in &patch.cells {
                let rows = values.chunks_exact(self.map.nodes_per_cell);
                for ((&reference, weight), values) in
                    patch.points.iter().zip(&patch.weights).zip(rows)
                {
                    let geometry = patch.geometry(self.mesh(), CellPoint { cell, reference });
                    for (&node, value) in self.cell_nodes(cell).iter().zip(values) {
                        visit(node, weight * geometry.measure * value, geometry.normal);
                    }
                }
            }
        }
        Ok(())
    }
}
