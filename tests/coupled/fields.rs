//! Several fields, and global unknowns.

use crate::*;
use eddyfem::coupled::{CoupledProblem, Flux};

#[test]
fn a_multiplier_holds_a_flow_rate() {
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [2.0, 1.0], [3, 3]).unwrap();
    let velocity =
        Constraints::builder(&Space::vector(&mesh, 2).unwrap()).periodic("left", "right");
    let velocity = velocity.zero(["bottom", "top"]).build().unwrap();
    let pressure =
        Constraints::builder(&Space::scalar(&mesh, 1).unwrap()).periodic("left", "right");
    let pressure = pressure.zero_mean().build().unwrap();
    let problem = CoupledProblem::builder((&velocity, &pressure, &number(&mesh)))
        .in_cells(|(u, p, force), _at| {
            let stress = 0.1 * u.grad - p.value * Tensor::identity();
            let momentum = Flux::new(u.grad * u.value - force.value * Vector([1.0, 0.0]), stress);
            (momentum, Flux::value(-u.div()), Flux::default())
        })
        .on_boundary("right", |(u, _p, _force), at| {
            (
                Flux::default(),
                Flux::default(),
                Flux::value(u.value.dot(at.normal) - 0.5),
            )
        })
        .averaged();
    let (u, p, force) = problem.build().unwrap().solve().unwrap().fields().unwrap();
    assert_near(force.node_value(0), 12.0 * 0.1 * 0.5, 1e-10);
    assert!(u.l2_error(|x| [3.0 * x[1] * (1.0 - x[1]), 0.0]).unwrap() < 1e-10);
    assert!(p.l2_norm().unwrap() < 1e-10);
}

/// `u = (x₀², x₁², …)` and `p = x₀ - ½`.
fn flow_with_sources<const D: usize>() {
    let exact = |x: Vector<D>| x.map(|s| s * s);
    let mesh = warped_box::<D>(3);
    let velocity = Constraints::builder(&Space::vector(&mesh, 2).unwrap());
    let velocity = velocity
        .dirichlet(Boundary::All, move |_t, x| exact(x))
        .build()
        .unwrap();
    let pressure = Constraints::builder(&Space::scalar(&mesh, 1).unwrap())
        .zero_mean()
        .build()
        .unwrap();
    let problem = CoupledProblem::builder((&velocity, &pressure))
        .in_cells(|(u, p), at| {
            let force = Vector::<D>::from_fn(|i| 2.0 * at.x[i].powi(3) - 2.0 + f64::from(i == 0));
            let source = 2.0 * (0..D).map(|i| at.x[i]).sum::<f64>();
            let momentum = Flux::new(
                u.grad * u.value - force,
                u.grad - p.value * Tensor::identity(),
            );
            (momentum, Flux::value(source - u.div()))
        })
        .on_warning(|warning| panic!("{warning:?}"));
    let (u, p) = problem.build().unwrap().solve().unwrap().fields().unwrap();
    assert!(u.l2_error(exact).unwrap() < 1e-10);
    assert!(p.l2_error(|x| x[0] - 0.5).unwrap() < 1e-9);
}

#[test]
fn the_pressure_rows_take_a_load() {
    flow_with_sources::<2>();
    flow_with_sources::<3>();
}

#[test]
fn the_residuals_at_a_wall_sum_to_its_flux() {
    let mesh = warped_box::<2>(3);
    let problem = CoupledProblem::builder(&given(&mesh, 2, "left", |_| 0.0));
    let problem = problem
        .in_cells(|u, at| Flux::new(-6.0 * at.x[0], u.grad))
        .build()
        .unwrap();
    let residuals = problem.solve().unwrap().residuals().unwrap();
    assert_near(residuals.coefficients().iter().sum(), -3.0, 1e-12);
    assert_near(residuals.value_at([1.0, 1.0]).unwrap(), 0.0, 1e-12);
}

#[test]
fn fields_in_far_different_units_both_converge() {
    let mesh = unit_box::<2>(2);
    let problem = CoupledProblem::builder((&free(&mesh, 1), &free(&mesh, 2))).in_cells(
        |(large, small), _at| {
            let scaled = 1e9 * small.value;
            let cubic = scaled + scaled.powi(3) - 1e-8 * large.value;
            (Flux::value(large.value - 1e9), Flux::value(1e-12 * cubic))
        },
    );
    let (_, small) = problem.build().unwrap().solve().unwrap().fields().unwrap();
    assert_near(1e9 * small.node_value(0), 2.0, 1e-9);
}

#[test]
fn the_threads_change_no_bit() {
    let solve = |threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            let problem =
                CoupledProblem::builder(&given(&warped_box::<2>(24), 2, Boundary::All, sine));
            let problem = problem.in_cells(|u, _at| Flux::new(u.value.powi(3), u.grad));
            problem.build().unwrap().solve().unwrap().to_block()
        })
    };
    assert!(solve(1) == solve(3));
}
