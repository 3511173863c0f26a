//! With an iterative solver all solves of a stage converge together. The results are those of the factors.

use eddyfem::flow::{NavierStokesBuilder, terms};
use eddyfem::prelude::*;
use std::f64::consts::PI;

/// A vortex of speed 1, on nodes `1 / 2n` apart.
fn vortex(n: usize) -> NavierStokesBuilder<3> {
    NavierStokes::builder(&crate::taylor_hood(n))
        .viscosity(0.005)
        .slip(Boundary::All)
        .initial_velocity(|x| {
            let [x, y, z] = (PI * x).0;
            [
                x.sin() * y.cos() * z.cos(),
                -x.cos() * y.sin() * z.cos(),
                0.0,
            ]
        })
}

fn assert_as_factored(
    name: &str,
    paths: u64,
    case: &dyn Fn() -> NavierStokesBuilder<3>,
) -> Result<()> {
    let paths: Vec<_> = (0..paths)
        .map(|index| BrownianPath::new(1, index))
        .collect();
    let last_state = |solver: Backend| {
        let mut run = case().solver(solver).build()?.start_paths(&paths)?;
        run.step()?;
        run.step()?;
        println!("{name}: {:?}", run.report());
        run.path_state(paths.len() - 1)
    };
    let [iterated, factored] = [last_state(Backend::Cg)?, last_state(Backend::Ldlt)?];
    let gaps = [
        crate::distance(iterated.velocity(), factored.velocity()),
        crate::distance(
            iterated.unfiltered_velocity(),
            factored.unfiltered_velocity(),
        ),
        crate::distance(&iterated.pressure()?, &factored.pressure()?),
    ];
    println!("{name}: {gaps:?}");
    assert!(gaps.iter().all(|&gap| gap < 2e-8), "{name}");
    Ok(())
}

#[test]
fn under_grad_div_and_at_a_cfl_number_of_three() -> Result<()> {
    // This mesh is fine enough for multigrid, and so for single precision.
    assert_as_factored("grad-div", 1, &|| {
        vortex(8)
            .grad_div(0.1)
            .integrator(CrankNicolson)
            .time_step(3.0 / 16.0)
    })
}

#[test]
fn with_each_filter_and_on_a_block_with_its_own_data() -> Result<()> {
    let small = || vortex(3).time_step(0.05).silence(WarningKind::GridNoise);
    assert_as_factored("weak filter", 1, &|| small().ns_alpha(1e-3))?;
    assert_as_factored("long steps", 1, &|| small().time_step(2.0).ns_alpha(0.1))?;
    assert_as_factored("deconvolution", 1, &|| {
        small()
            .leray_alpha(0.1)
            .deconvolution(&terms::van_cittert(2))
    })?;
    assert_as_factored("block", 3, &|| {
        let data = |viscosity| PathData::new().viscosity(viscosity);
        small()
            .velocity("top", |t, x| [t * x[0] * (1.0 - x[0]), 0.0, 0.0])
            .ns_alpha(0.1)
            .noise(QWiener::scalar_brownian(), |_, x, u, dw| {
                (u + x) * (0.2 * dw[0])
            })
            .path_table([0.005, 0.01, 0.007].map(data).into())
    })
}
