//! The two regimes of the scheme on one Brownian path: a vanishing filter, and a fixed one.

#[path = "support/box_case.rs"]
mod box_case;
#[path = "support/coupling.rs"]
mod coupling;
mod support;

use box_case::{BoxCase, unit_box};
use eddyfem::flow::LansState;
use eddyfem::io::{Pvd, Vtu};
use eddyfem::plot::{self, FieldPlot, Figure};
use eddyfem::prelude::*;
use rayon::prelude::*;
use support::{Common, Outcome, Report};

/// The box case with α = 0.001 h beside Navier-Stokes (k = 0.001), and with α = 1 (k = 0.9 h²)
#[derive(clap::Parser)]
struct Flags {
    /// Cells along each side
    #[arg(long, default_value_t = 48)]
    n: usize,
    /// The final time, rounded up to a multiple of four steps
    #[arg(long, default_value_t = 1.0)]
    end: f64,
    /// Seed of the Brownian path
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    common: Common,
}

fn main() -> std::process::ExitCode {
    support::run(study)
}

fn study(flags: Flags) -> Outcome {
    let mut report = Report::start(&flags.common)?;
    if !(flags.end > 0.0 && flags.end <= 1e3) {
        return Err(format!(
            "invalid --end: got {}; give a time above 0, up to 1000",
            flags.end
        )
        .into());
    }
    let mesh = unit_box::<2>(flags.n)?;
    let (h, k) = (mesh.max_diameter(), BoxCase::DEFAULT.dt);
    let cases = [(1e-3 * h, k), (0.0, k), (1.0, 0.9 * h * h)].map(|(alpha, dt)| BoxCase {
        alpha,
        dt,
        ..BoxCase::DEFAULT
    });
    let quarter = |case: &BoxCase| (flags.end / case.dt / 4.0 * (1.0 - 1e-9)).ceil() as usize;
    let bar = support::progress("steps", cases.iter().map(|case| 4 * quarter(case)).sum());

    // The states after each quarter of the time.
    let simulate = |case: &BoxCase| {
        let times: Vec<f64> = (0..=4 * quarter(case))
            .map(|step| step as f64 * case.dt)
            .collect();
        let model = case.builder(&mesh)?.build()?;
        let mut run = model.start(&[BrownianPath::new(flags.seed, 0).resampled(k, &times)?])?;
        let mut next_state = || {
            (0..quarter(case)).try_for_each(|_| run.step().map(|()| bar.inc(1)))?;
            run.state(0)
        };
        Ok((
            model.regime(),
            (0..4).map(|_| next_state()).collect::<Result<Vec<_>>>()?,
        ))
    };
    let runs = cases.par_iter().map(simulate).collect::<Result<Vec<_>>>()?;
    bar.finish_and_clear();
    let [small, navier_stokes, fixed] = [0, 1, 2].map(|run| &runs[run].1);

    report.figure("small_alpha_regime", runs[0].0.to_string());
    report.figure("small_alpha_u_l2", small[3].velocity().l2_norm()?);
    report.figure(
        "distance_to_navier_stokes",
        coupling::gaps(&small[3], &navier_stokes[3])?.0,
    );
    report.figure("fixed_alpha_regime", runs[2].0.to_string());
    report.figure("fixed_alpha_u_l2", fixed[3].velocity().l2_norm()?);
    report.figure(
        "stochastic_pressure_l2",
        fixed[3].stochastic_pressure()?.l2_norm()?,
    );
    report.figure(
        "regular_pressure_l2",
        fixed[3].regular_pressure()?.l2_norm()?,
    );
    report
        .file("small_alpha.png")
        .map_or(Ok(()), |file| side_by_side(small, navier_stokes).save(file))?;
    report
        .file("fixed_alpha.png")
        .map_or(Ok(()), |file| pressure_split(fixed)?.save(file))?;
    for (name, states) in [
        ("small_alpha", small),
        ("navier_stokes", navier_stokes),
        ("fixed_alpha", fixed),
    ] {
        let Some(file) = report.file(&format!("{name}.pvd")) else {
            continue;
        };
        let mut series = Pvd::create(file)?;
        for state in states {
            let (stochastic, frame) = (
                state.stochastic_pressure()?,
                Vtu::new(&mesh).field("U", state.velocity()),
            );
            series.add(
                state.time(),
                &frame
                    .field("pressure", state.pressure())
                    .field("stochastic pressure", &stochastic),
            )?;
        }
    }
    report.finish()
}

fn velocity(state: &LansState<2>, name: &str) -> FieldPlot<2> {
    plot::speed(state.velocity())
        .streamlines(state.velocity())
        .title(format!("{name}, t = {:.2}", state.time()))
}

fn pressure(field: &ScalarField<2>, name: &str) -> FieldPlot<2> {
    plot::scalar(field).diverging().title(name)
}

fn side_by_side(small: &[LansState<2>], navier_stokes: &[LansState<2>]) -> Figure {
    let row = |i: usize| {
        let pressures = [
            pressure(small[i].pressure(), "Π of LANS-α"),
            pressure(navier_stokes[i].pressure(), "Π of Navier-Stokes"),
        ];
        [
            velocity(&small[i], "U of LANS-α"),
            velocity(&navier_stokes[i], "U of Navier-Stokes"),
        ]
        .into_iter()
        .chain(pressures)
    };
    plot::grid(4)
        .panels(row(1))
        .panels(row(3))
        .title("α = 0.001 h beside α = 0, on one Brownian path")
}

fn pressure_split(states: &[LansState<2>]) -> Result<Figure> {
    states.iter().try_fold(
        plot::grid(4).title("α = 1 and k = 0.9 h^{2}"),
        |figure, state| {
            Ok(figure.panel(velocity(state, "U")).panels([
                pressure(state.pressure(), "Pressure Π"),
                pressure(&state.stochastic_pressure()?, "Its stochastic part"),
                pressure(&state.regular_pressure()?, "Its regular part"),
            ]))
        },
    )
}
