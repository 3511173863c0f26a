use crate::{assert_below, unit_box};
use eddyfem::ensemble::Observation;
use eddyfem::prelude::*;

/// Shakes the whole fluid along each axis, with these strengths.
pub(crate) struct Shaking(pub(crate) Vec<f64>);

impl Noise<2> for Shaking {
    fn mode_count(&self) -> usize {
        self.0.len()
    }

    fn mode(&self, j: usize, _: Vector<2>) -> Vector<2> {
        Vector::unit(j) * self.0[j]
    }
}

#[test]
fn a_periodic_fluid_follows_a_uniform_noise_of_ones_own() -> Result<()> {
    let model = LansAlpha::builder(&FlowSpaces::taylor_hood(&unit_box::<2>(4), 2)?)
        .viscosity(0.1)
        .alpha(0.2)
        .periodic("left", "right")
        .periodic("bottom", "top")
        .noise(Shaking(vec![1.0, 3.0]), |_t, _x, _u, dw| dw)
        .time_step(0.25)
        .build()?;
    let state = model.solve_path(
        &BrownianPath::replay(vec![vec![0.3, -1.0], vec![0.5, 0.6]]),
        0.5,
    )?;
    // U = W = √k Σ strength · ξ.
    assert_below(1e-9, state.velocity().l2_error(|_| [0.4, -0.6])?);
    Ok(())
}

/// Exact steps of the Ornstein-Uhlenbeck process `dX = -X dt + dW` from `X = 1`.
struct OrnsteinUhlenbeck;

impl PathSolver for OrnsteinUhlenbeck {
    type Run = Vec<f64>;
    type State = f64;

    fn time_step(&self) -> f64 {
        0.25
    }

    fn start(&self, paths: &[BrownianPath]) -> Result<Vec<f64>> {
        Ok(vec![1.0; paths.len()])
    }

    fn step(&self, run: &mut Vec<f64>, paths: &[BrownianPath], step: u64) -> Result<()> {
        let (decay, mut normal) = ((-self.time_step()).exp(), [0.0]);
        for (x, path) in run.iter_mut().zip(paths) {
            path.normals(step, &mut normal)?;
            *x = decay * *x + (0.5 * (1.0 - decay * decay)).sqrt() * normal[0];
        }
        Ok(())
    }

    fn state(&self, run: &Vec<f64>, column: usize) -> Result<f64> {
        Ok(run[column])
    }
}

/// The first two powers of a number.
struct Powers(f64);

impl Observation for Powers {
    type Quantity = [f64; 2];

    fn into_result(self) -> Result<[f64; 2]> {
        Ok([self.0, self.0 * self.0])
    }
}

#[test]
fn an_ensemble_finds_the_moments_of_a_path_solver_of_ones_own() -> Result<()> {
    let moments = Ensemble::new(&OrnsteinUhlenbeck)
        .paths(20_000)
        .seed(3)
        .mean_at(1.0, |&x| Powers(x))?;
    for (i, exact) in [(-1.0f64).exp(), 0.5 * (1.0 + (-2.0f64).exp())]
        .into_iter()
        .enumerate()
    {
        assert_below(0.01, moments.standard_error[i]);
        assert_below(4.0 * moments.standard_error[i], moments.mean[i] - exact);
    }
    Ok(())
}
