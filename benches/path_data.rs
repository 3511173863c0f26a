//! A block of eight paths with random viscosities, beside one with a single viscosity.
//!
//! The flow is a decaying shear wave, whose step is the cheapest there is: it has no convection to iterate on.

use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;
use eddyfem::time::TimeIntegrator;
use std::f64::consts::TAU;
use std::sync::Arc;
use std::time::Instant;

const STEP: f64 = 0.01;
const STEPS: usize = 50;
const REPEATS: usize = 7;

fn shear_wave(cells: usize, viscosity: f64) -> Result<NavierStokesBuilder<2>> {
    let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [cells, cells])?;
    Ok(NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, 2)?)
        .viscosity(viscosity)
        .periodic("left", "right")
        .periodic("bottom", "top")
        .initial_velocity(|x| [(TAU * x[1]).sin(), 0.0])
        .time_step(STEP))
}

/// The seconds and the linear solves of a run.
fn cost(model: &NavierStokes<2>) -> Result<(f64, usize)> {
    let paths: Vec<_> = (0..8).map(|index| BrownianPath::new(0, index)).collect();
    let start = Instant::now();
    let mut run = model.start_paths(&paths)?;
    let mut solves = 0;
    for _ in 0..STEPS {
        run.step()?;
        solves += run.report().map_or(0, |report| report.iterations);
    }
    Ok((start.elapsed().as_secs_f64(), solves))
}

fn main() -> Result<()> {
    let integrators: [(&str, Arc<dyn TimeIntegrator>); 3] = [
        ("BDF2", Arc::new(Bdf2)),
        ("Euler", Arc::new(BackwardEuler)),
        ("midpoint", Arc::new(CrankNicolson)),
    ];
    println!("cells  viscosity  integrator  solves, one and random  ratio of times");
    for (cells, viscosity) in [(16, 0.01), (48, 0.01), (16, 0.1), (48, 0.1)] {
        for (name, integrator) in &integrators {
            let builder =
                || shear_wave(cells, viscosity).map(|wave| wave.integrator(integrator.clone()));
            let random = builder()?.path_data(move |draws| {
                Ok(PathData::new().viscosity(viscosity * draws.uniform(0.5, 1.5)))
            });
            let models = [builder()?.build()?, random.build()?];
            let mut least = [f64::INFINITY; 2];
            let mut solves = [0; 2];
            for turn in 0..2 * REPEATS {
                let (seconds, count) = cost(&models[turn % 2])?;
                least[turn % 2] = least[turn % 2].min(seconds);
                solves[turn % 2] = count;
            }
            println!(
                "{cells:5}  {viscosity:9}  {name:10}  {:22}  {:.2}",
                format!("{solves:?}"),
                least[1] / least[0]
            );
        }
    }
    Ok(())
}
