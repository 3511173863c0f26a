//! Solves a case in a frame, and takes the answer back to the plain one.

use crate::case::{Case, Domain, STEP, STEPS, Solver, VISCOSITY, pose};
use crate::frame::Frame;
use eddyfem::flow::FlowState;
use eddyfem::prelude::*;

/// Off the facets of every mesh, where a pressure may jump.
const PROBES: [[f64; 3]; 4] = [
    [0.3137, 0.2291, 0.1303],
    [0.6219, 0.1741, 0.7907],
    [0.4327, 0.8111, 0.5849],
    [0.9311, 0.6673, 0.2957],
];

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Answer {
    /// At the probes, followed by the energy and the fluxes through the outer groups.
    pub(crate) velocities: Vec<f64>,
    /// At the probes, less the frame's potential.
    pub(crate) pressures: Vec<f64>,
    /// On each group with a condition; the stochastic model has none.
    pub(crate) forces: Vec<f64>,
    /// Steps of a run, or iterations toward a steady flow.
    pub(crate) work: u64,
}

pub(crate) fn answer(case: Case, frame: Frame) -> Answer {
    let solved = if case.dimension == 2 {
        solve::<2>(case, frame)
    } else {
        solve::<3>(case, frame)
    };
    solved.unwrap_or_else(|error| panic!("{error}"))
}

fn solve<const D: usize>(case: Case, frame: Frame) -> Result<Answer> {
    if let Solver::Stochastic {
        alpha,
        remove_gradient,
    } = case.solver
    {
        return stochastic::<D>(case, frame, alpha, remove_gradient);
    }
    let (state, work) = deterministic::<D>(case, frame)?;
    let mut answer = read(
        case,
        frame,
        state.velocity(),
        &state.pressure()?,
        state.energy(),
    )?;
    let unit = frame.density * frame.speed().powi(2) * frame.length.powi(D as i32 - 1);
    for tag in (1..=2 * D as i32).chain(case.has_sheet().then_some(9)) {
        let force = frame.axes().transpose() * state.force(tag)? / unit;
        answer.forces.extend(force.0);
    }
    Ok(Answer { work, ..answer })
}

fn forcing<const D: usize>(case: Case, frame: Frame, x: Vector<D>) -> Vector<D> {
    let x = frame.plain_position(x);
    frame.axes() * (case.force(x) + case.potential(&frame, x).1) * (frame.speed() / frame.time)
}

/// The flow, and the steps or iterations that it took.
pub(crate) fn deterministic<const D: usize>(
    case: Case,
    frame: Frame,
) -> Result<(FlowState<D>, u64)> {
    let model = || {
        let builder = pose!(
            NavierStokes::builder(&case.spaces::<D>(&frame)?),
            case,
            frame
        )
        .convection(case.convection)
        .forcing(move |_, x| forcing(case, frame, x));
        match case.solver {
            Solver::ImplicitMidpoint => builder
                .integrator(CrankNicolson)
                .treatment(Treatment::Implicit),
            Solver::ErrorControl => {
                builder.step_control(StepControl::error(1e-2, STEP * frame.time))
            }
            Solver::NsAlpha => builder.ns_alpha(0.1 * frame.length),
            _ => builder,
        }
        .build()
    };
    if case.solver == Solver::Stokes {
        return Ok((model()?.stokes()?, 0));
    }
    if case.solver == Solver::Steady {
        let flow = model()?.steady()?;
        return Ok((flow.state, flow.history.len() as u64));
    }
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    let mut run = model()?.start()?;
    for step in 0..=STEPS {
        if frame.pause == Some(step) {
            run.save(&file)?;
            run = model()?.resume(&file)?;
        }
        if step < STEPS {
            run.step()?;
        }
    }
    Ok((run.state()?, run.steps()))
}

fn stochastic<const D: usize>(
    case: Case,
    frame: Frame,
    alpha: f64,
    remove_gradient: bool,
) -> Result<Answer> {
    let model = || {
        pose!(LansAlpha::builder(&case.spaces::<D>(&frame)?), case, frame)
            .alpha(alpha * frame.length)
            .forcing(move |_, x, _| forcing(case, frame, x))
            .noise(QWiener::scalar_brownian(), move |_, x, u, dw| {
                let additive = frame.axes() * case.force(frame.plain_position(x)) * frame.speed();
                (additive + u) * (0.2 * dw[0] / frame.time.sqrt())
            })
            .remove_noise_gradient(remove_gradient)
            .build()
    };
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    let paths = [BrownianPath::new(5, 0)];
    let mut run = model()?.start(&paths)?;
    for step in 0..=STEPS {
        if frame.pause == Some(step) {
            run.save(&file)?;
            run = model()?.resume(&file, &paths)?;
        }
        // Each stop lies inside a step.
        let end = 0.75 * STEP * step.min(STEPS - 1) as f64 + 0.75 * STEP;
        run.run_until(end * frame.time, |_| Ok(Progress::Continue))?;
    }
    let state = run.state(0)?;
    let answer = read(
        case,
        frame,
        state.velocity(),
        &state.physical_pressure()?,
        state.energy(),
    )?;
    Ok(Answer {
        work: run.steps(),
        ..answer
    })
}

fn read<const D: usize>(
    case: Case,
    frame: Frame,
    velocity: &VectorField<D>,
    pressure: &ScalarField<D>,
    energy: f64,
) -> Result<Answer> {
    let mut answer = Answer::default();
    let speed = frame.speed();
    for probe in PROBES {
        let plain = Vector::<D>::from_fn(|i| probe[i]);
        let x = frame.position(plain);
        answer
            .velocities
            .extend((frame.axes().transpose() * velocity.value_at(x)? / speed).0);
        answer
            .pressures
            .push(pressure.value_at(x)? / (speed * speed) - case.potential(&frame, plain).0);
    }
    if !case.is_open() {
        let level = answer.pressures[0];
        answer
            .pressures
            .iter_mut()
            .for_each(|pressure| *pressure -= level);
    }
    answer
        .velocities
        .push(energy / (speed * speed * frame.length.powi(D as i32)));
    for tag in 1..=2 * D as i32 {
        answer
            .velocities
            .push(velocity.flux(tag)? / (speed * frame.length.powi(D as i32 - 1)));
    }
    Ok(answer)
}
