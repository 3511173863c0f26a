//! A program outside the crate, which runs one stochastic LANS-α path against an exact solution.

use eddyfem::prelude::*;
use std::f64::consts::TAU;

fn main() -> Result<()> {
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [12, 12])?;
    let (nu, alpha, sigma, step) = (0.01, 0.1, 0.5, 0.002);
    let model = LansAlpha::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
        .viscosity(nu)
        .alpha(alpha)
        .periodic("left", "right")
        .periodic("bottom", "top")
        .initial_velocity(|x| {
            [
                -(TAU * x[0]).cos() * (TAU * x[1]).sin(),
                (TAU * x[0]).sin() * (TAU * x[1]).cos(),
            ]
        })
        .noise(QWiener::scalar_brownian(), move |_t, _x, u, dw| {
            sigma * u.component_mul(dw)
        })
        .time_step(step)
        .build()?;
    let path = BrownianPath::new(7, 0);
    let mut run = model.start(std::slice::from_ref(&path))?;
    let start = run.state(0)?.velocity().l2_norm()?;
    run.run_until(100.0 * step, |_| Ok(Progress::Continue))?;

    let mut normal = [0.0];
    path.coarsened(100)?.normals(0, &mut normal)?;
    let (t, lambda) = (run.time(), 2.0 * TAU * TAU);
    let s = sigma / (1.0 + alpha * alpha * lambda);
    let exact = (s * t.sqrt() * normal[0] - 0.5 * s * s * t - nu * lambda * t).exp();
    let found = run.state(0)?.velocity().l2_norm()? / start;
    println!("amplitude {found:.5}, exact {exact:.5}");
    assert!((found / exact - 1.0).abs() < 5e-3);
    Ok(())
}
