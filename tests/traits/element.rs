use crate::{assert_order, bump, poisson, unit_box};
use eddyfem::element::{Element, Lagrange};
use eddyfem::prelude::*;
use eddyfem::scalar::{barycentric, barycentric_gradient};
use std::f64::consts::PI;

/// Linear functions that are continuous only at the centres of facets.
pub(crate) struct CrouzeixRaviart<const D: usize>(Vec<Vector<D>>);

impl<const D: usize> CrouzeixRaviart<D> {
    /// Node `i` is the centre of the facet opposite corner `i`.
    pub(crate) fn new() -> Self {
        let centre = |corner| Vector::from_fn(|axis| f64::from(axis + 1 != corner) / D as f64);
        Self((0..=D).map(centre).collect())
    }
}

impl<const D: usize> Element<D> for CrouzeixRaviart<D> {
    fn degree(&self) -> usize {
        1
    }

    fn nodes(&self) -> &[Vector<D>] {
        &self.0
    }

    fn values(&self, point: Vector<D>, values: &mut [f64]) {
        for (value, weight) in values.iter_mut().zip(barycentric(point)) {
            *value = 1.0 - D as f64 * weight;
        }
    }

    fn gradients(&self, _: Vector<D>, gradients: &mut [Vector<D>]) {
        for (corner, gradient) in gradients.iter_mut().enumerate() {
            *gradient = barycentric_gradient(corner) * -(D as f64);
        }
    }
}

fn poisson_error<const D: usize>(n: usize, solver: Backend) -> Result<f64> {
    let space = ScalarSpace::<D>::new(&unit_box::<D>(n), CrouzeixRaviart::new())?;
    assert_eq!(space.dof_count(), space.mesh().facet_count());
    let walls = Constraints::builder(&space).zero(Boundary::All).build()?;
    poisson(&walls, &|x| D as f64 * PI * PI * bump(x), &solver)?.l2_error(bump)
}

#[test]
fn crouzeix_raviart_solves_poisson_at_second_order() -> Result<()> {
    assert_order(
        2.0,
        poisson_error::<2>(16, Backend::Ldlt)?,
        poisson_error::<2>(32, Backend::Cg)?,
    );
    assert_order(
        2.0,
        poisson_error::<3>(4, Backend::Ldlt)?,
        poisson_error::<3>(8, Backend::Cg)?,
    );
    Ok(())
}

#[test]
fn crouzeix_raviart_with_constant_pressures_solves_stokes() -> Result<()> {
    // -Δu + ∇p = (x, y), and the velocity is harmonic.
    let velocity = |Vector([x, y]): Vector<2>| x.exp() * Vector([y.sin(), y.cos()]);
    let errors = |n, solver: Backend| -> Result<[f64; 2]> {
        let mesh = unit_box::<2>(n);
        let spaces = FlowSpaces::new(
            &Space::new(&mesh, CrouzeixRaviart::new())?,
            &Space::new(&mesh, Lagrange::discontinuous(0)?)?,
        )?;
        let model = NavierStokes::builder(&spaces)
            .viscosity(1.0)
            .velocity(Boundary::All, move |_, x| velocity(x))
            .forcing(|_, x| x);
        let flow = model.solver(solver).build()?.stokes()?;
        crate::assert_below(1e-8, flow.velocity().divergence_norm()?);
        let pressure_error = flow
            .pressure()?
            .l2_error_up_to_constant(|x| 0.5 * x.dot(x))?;
        Ok([flow.velocity().l2_error(velocity)?, pressure_error])
    };
    let (coarse, fine) = (errors(16, Backend::Cg)?, errors(32, Backend::Ldlt)?);
    assert_order(2.0, coarse[0], fine[0]);
    assert_order(1.0, coarse[1], fine[1]);
    Ok(())
}
