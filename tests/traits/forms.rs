use crate::{assert_below, unit_box};
use eddyfem::prelude::*;

/// `(A∇u, ∇v)`.
struct Diffusion(Tensor<2>);

impl BilinearForm<2> for Diffusion {
    fn integrand(&self, u: Jet<2>, v: Jet<2>, _: At<2>) -> f64 {
        (self.0 * u.grad).dot(v.grad)
    }
}

/// `(w ∂ₓu, v)`, as in Burgers' equation.
struct Burgers;

impl TrilinearForm<2, f64> for Burgers {
    fn integrand(&self, w: Jet<2>, u: Jet<2>, v: Jet<2>, _: At<2>) -> f64 {
        w.value * u.grad[0] * v.value
    }
}

/// `(f, v)` for the `f` that makes [`exact`] the solution.
struct Load;

impl LinearForm<2> for Load {
    fn integrand(&self, v: Jet<2>, at: At<2>) -> f64 {
        (exact(at.x) * (2.0 * at.x[0] + at.x[1]) - 5.0) * v.value
    }
}

fn exact(Vector([x, y]): Vector<2>) -> f64 {
    x * x + x * y
}

#[test]
fn newtons_method_on_forms_of_ones_own_finds_the_exact_solution() -> Result<()> {
    let space = Space::scalar(&unit_box::<2>(4), 2)?;
    let walls = Constraints::builder(&space)
        .dirichlet(Boundary::All, |_, x| exact(x))
        .build()?;
    let diffusion = Diffusion([[2.0, 0.5], [0.5, 1.0]].into())
        .on(&space)
        .matrix()?;
    let (burgers, mut u) = (Burgers.on(&space), Field::zero(&space));
    // So few steps suffice only with the true Jacobian.
    for _ in 0..4 {
        let (first, second) = (
            burgers.matrix_given_first(&u)?,
            burgers.matrix_given_second(&u)?,
        );
        let jacobian = SparseMatrix::sum(&[(1.0, &diffusion), (1.0, &first), (1.0, &second)])?;
        let mut load = burgers.apply(&u, &u)?;
        Load.on(&space).add_to(1.0, &mut load)?;
        u = LinearProblem::new(&jacobian, &walls, &Backend::Auto)?.solve(&load)?;
    }
    assert_below(1e-12, u.l2_error(exact)?);
    Ok(())
}
