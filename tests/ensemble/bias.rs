//! The bias of a multilevel run, and the levels that it adds to meet a root-mean-square error.

use crate::sde::{Sde, normal};
use crate::{on_threads, refused};
use eddyfem::Result;
use eddyfem::ensemble::{Multilevel, MultilevelReport, PathSolver};
use eddyfem::noise::BrownianPath;
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// `dX = X dt + X dβ / 4` from `X = 1`, whose mean is `eᵗ`. The drift is stepped to first or second order.
struct Growth {
    step: f64,
    is_second_order: bool,
}

impl PathSolver for Growth {
    type Run = Vec<f64>;
    type State = f64;

    fn time_step(&self) -> f64 {
        self.step
    }

    fn start(&self, paths: &[BrownianPath]) -> Result<Vec<f64>> {
        Ok(vec![1.0; paths.len()])
    }

    fn step(&self, run: &mut Vec<f64>, paths: &[BrownianPath], step: u64) -> Result<()> {
        let k = self.step;
        let drift = 1.0 + k + f64::from(self.is_second_order) * k * k / 2.0;
        for (x, path) in run.iter_mut().zip(paths) {
            *x *= drift * (1.0 + 0.25 * k.sqrt() * normal(path, step)?);
        }
        Ok(())
    }

    fn state(&self, run: &Vec<f64>, column: usize) -> Result<f64> {
        Ok(run[column])
    }
}

/// A level with a chosen bias and noise in its corrections, for a limit of zero. It takes one step.
struct Planted {
    level: usize,
    bias: f64,
    noise: f64,
}

impl PathSolver for Planted {
    type Run = Vec<f64>;
    type State = f64;

    fn time_step(&self) -> f64 {
        1.0
    }

    fn start(&self, paths: &[BrownianPath]) -> Result<Vec<f64>> {
        let value = |path| Ok(self.bias + self.noise * normal(path, 0)?);
        paths.iter().map(value).collect()
    }

    fn step(&self, _: &mut Vec<f64>, _: &[BrownianPath], _: u64) -> Result<()> {
        Ok(())
    }

    fn state(&self, run: &Vec<f64>, column: usize) -> Result<f64> {
        Ok(run[column])
    }

    fn step_cost(&self) -> f64 {
        2f64.powi(self.level as i32)
    }
}

/// A run to an RMSE of 1, on levels with this bias and noise for `h = 2⁻ˡ`.
fn planted(bias: impl Fn(f64) -> f64 + Sync, noise: f64, seed: u64) -> Result<MultilevelReport> {
    let build = |level: usize| {
        let h = 0.5f64.powi(level as i32);
        Ok(Planted {
            level,
            bias: bias(h),
            noise: noise * h.sqrt(),
        })
    };
    let run = Multilevel::growing(&build).target_rmse(1.0).max_levels(14);
    run.seed(seed).mean_at(1.0, |&x| x)
}

/// The root-mean-square error over many seeds, and the mean number of levels.
fn achieved(
    seeds: u32,
    exact: f64,
    run: impl Fn(u64) -> Result<MultilevelReport> + Sync,
) -> [f64; 2] {
    let reports: Vec<_> = (0..seeds)
        .into_par_iter()
        .map(|seed| run(seed.into()).unwrap())
        .collect();
    let mean = |figure: &dyn Fn(&MultilevelReport) -> f64| {
        reports.iter().map(figure).sum::<f64>() / f64::from(seeds)
    };
    let square = mean(&|report| (report.mean - exact).powi(2));
    [square.sqrt(), mean(&|report| report.levels.len() as f64)]
}

#[test]
fn the_target_is_met_for_both_orders_and_step_ratios() {
    const TARGET: f64 = 0.03;
    // With the fewest levels whose exact bias is within TARGET / √2.
    for (is_second_order, ratio, needed) in [
        (false, 2.0, 7.0),
        (false, 4.0, 4.0),
        (true, 2.0, 4.0),
        (true, 4.0, 3.0),
    ] {
        let build = |level: usize| {
            Ok(Growth {
                step: f64::powi(ratio, -(level as i32)),
                is_second_order,
            })
        };
        let [rmse, levels] = achieved(32, std::f64::consts::E, |seed| {
            let run = Multilevel::growing(&build).target_rmse(TARGET).seed(seed);
            let report = run.mean_at(1.0, |&x| x)?;
            assert!(report.rmse.unwrap() <= TARGET);
            Ok(report)
        });
        println!(
            "{is_second_order} {ratio}: {} of the target, {levels} levels",
            rmse / TARGET
        );
        assert!(rmse <= TARGET && levels <= needed + 2.0);
    }
}

#[test]
fn misleading_corrections_do_not_fake_convergence() {
    let traps: [fn(f64) -> f64; 5] = [
        // The correction of level 2 vanishes, then that of level 3, and then they change sign between levels.
        |h| 8.0 * (h - h * h / 0.75),
        |h| 16.0 * (h - h * h / 0.375),
        |h| 6.0 * (h - h * h),
        // Level 0 is far off.
        |h| if h == 1.0 { 1000.0 } else { 5.0 * h },
        |h| 4.0 * h.sqrt(),
    ];
    for bias in traps {
        let report = planted(bias, 0.0, 0).unwrap();
        assert!(
            report.mean.abs() <= 1.001 * report.bias.unwrap(),
            "{report:?}"
        );
        let [rmse, levels] = achieved(50, 0.0, |seed| planted(bias, 20.0, seed));
        println!("{rmse} of the target, {levels} levels");
        assert!(rmse <= 1.0);
    }
}

#[test]
fn corrections_that_are_small_but_grow_do_not_end_the_run() {
    // Coarse levels damp the whole effect away.
    let report = planted(|h| 20.0 * (-20.0 * h).exp_m1(), 0.0, 0).unwrap();
    assert!(report.mean.abs() < 1.0, "{report:?}");
}

#[test]
fn levels_that_are_refined_but_little_show_their_bias() {
    let levels = [64.0, 80.0, 100.0, 125.0].map(|steps| Sde {
        volatility: 0.0,
        ..Sde::geometric(1.0 / steps)
    });
    let report = Multilevel::new(&levels)
        .target_error(1.0)
        .mean_at(1.0, |&x| x)
        .unwrap();
    let exact = 0.5f64.exp() - report.mean;
    assert!(
        (1.0..1.15).contains(&(report.bias.unwrap() / exact)),
        "{report:?}"
    );
}

#[test]
fn noise_gets_more_paths_and_no_more_levels() {
    let [rmse, levels] = achieved(50, 0.0, |seed| planted(|_| 0.0, 30.0, seed));
    println!("{rmse} of the target, {levels} levels");
    assert!(rmse <= 1.0 && levels < 3.5);
}

#[test]
fn each_entry_has_its_bias() {
    let levels = [8.0, 16.0, 32.0, 64.0].map(|steps| Sde {
        volatility: 0.0,
        ..Sde::geometric(1.0 / steps)
    });
    let run = |count| {
        let run = Multilevel::new(&levels).max_levels(count).target_error(1.0);
        run.mean_at(1.0, |&x| [x, -3.0 * x]).unwrap()
    };
    assert_eq!(run(1).bias.or(run(1).rmse), None);
    let report = run(4);
    let exact = 0.5f64.exp() - report.mean[0];
    let [first, second] = report.bias.unwrap();
    assert!((1.0..1.15).contains(&(first / exact)), "{first} {exact}");
    assert!((second / first - 3.0).abs() < 1e-9);
    assert_eq!(report.rmse, report.bias);
}

#[test]
fn levels_are_built_once_and_give_the_bits_of_a_slice() {
    let model = |level: usize| Sde::geometric(0.5f64.powi(level as i32));
    let built = AtomicUsize::new(0);
    let build = |level| {
        assert_eq!(built.fetch_add(1, Relaxed), level);
        Ok(model(level))
    };
    let run = |run: Multilevel<Sde>| run.target_rmse(0.02).mean_at(1.0, |&x| x).unwrap();
    let grown = on_threads(3, || run(Multilevel::growing(&build)));
    let levels: Vec<_> = (0..12).map(model).collect();
    let given = on_threads(1, || run(Multilevel::new(&levels)));
    assert_eq!((grown.mean, grown.bias), (given.mean, given.bias));
    assert_eq!(built.into_inner(), given.levels.len());
}

#[test]
fn a_target_that_the_levels_cannot_meet_is_an_error() {
    refused(
        planted(|h| 1e4 * h, 0.0, 0),
        "mean is 1.220703e0 ± 0.00e0 with a bias of about 1.22e0",
    );
    let run = |run: Multilevel<Sde>| run.mean_at(1.0, |&x| x);
    let same = |_| Ok(Sde::geometric(0.5));
    refused(
        run(Multilevel::growing(&same).target_rmse(0.1)),
        "refine each level",
    );
    refused(
        run(Multilevel::growing(&same).target_error(0.1)),
        "max_levels",
    );
    refused(
        run(Multilevel::growing(&same).target_rmse(0.1).max_levels(2)),
        "at least 3",
    );
    refused(
        run(Multilevel::growing(&same).target_rmse(f64::NAN)),
        "target RMSE",
    );
}
