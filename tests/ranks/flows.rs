//! The flow model without noise.

use crate::{Check, Cut, Figures, figures_of, waves};
use eddyfem::flow::turbulence::Probes;
use eddyfem::flow::{FlowState, NavierStokesBuilder};
use eddyfem::prelude::*;

pub(crate) const CHECKS: &[(&str, Check)] = &[
    ("steady flow past a hole", |job| {
        job.compare(|cut| steady(past_hole(cut)?))
    }),
    ("slip on a curved wall", |job| {
        job.compare(|cut| steady(past_hole(cut)?.slip("hole")))
    }),
    ("steady flow with a filter", |job| {
        job.compare(|cut| steady(past_hole(cut)?.leray_alpha(0.05)))
    }),
    ("a heated cavity", |job| job.compare(heated_cavity)),
    ("treatments of convection", |job| job.compare(treatments)),
    ("step control", |job| job.compare(step_control)),
    ("split with an outflow and a scalar", |job| {
        job.compare(split_with_outflow)
    }),
    ("a periodic box", |job| {
        job.compare(|cut| in_3d(cut.unit_box(3)?, true))
    }),
    ("a periodic box cut by METIS", |job| {
        job.compare(|cut| in_3d(cut.of(Cut(None).unit_box(3)?)?, true))
    }),
    ("a box with slip", |job| {
        job.compare(|cut| in_3d(cut.of(Cut(None).unit_box(3)?)?, false))
    }),
    ("a periodic channel at a given flow rate", |job| {
        job.compare(flow_rate)
    }),
    ("the MINI element", |job| job.compare(mini)),
];

pub(crate) fn past_hole(cut: Cut) -> Result<NavierStokesBuilder<2>> {
    let spaces = FlowSpaces::taylor_hood(&cut.channel()?, 2)?;
    Ok(NavierStokes::builder(&spaces)
        .viscosity(0.05)
        .no_slip(Boundary::All)
        .velocity("inlet", |t, x| [4.0 * x[1] * (1.0 - x[1]) * (1.0 + t), 0.0])
        .outflow("outlet")
        .tolerance(1e-11))
}

pub(crate) fn with_forces(state: &FlowState<2>) -> Figures {
    let mut figures = figures_of(state)?;
    figures.extend(state.force("hole")?.0);
    figures.push(state.torque("hole", [0.9, 0.45])?[2]);
    figures.push(state.velocity().flux("outlet")?);
    figures.push(state.dissipation()?.total());
    let points = (1..20).map(|i| [0.1 * f64::from(i), 0.8]);
    let probes = Probes::new(state.velocity().space().mesh(), points)?;
    figures.extend(probes.values(&state.pressure()?)?);
    Ok(figures)
}

fn steady(builder: NavierStokesBuilder<2>) -> Figures {
    with_forces(&builder.build()?.steady()?.state)
}

fn after_steps<const D: usize>(builder: NavierStokesBuilder<D>) -> Result<FlowState<D>> {
    let mut run = builder.time_step(0.01).tolerance(1e-11).build()?.start()?;
    (0..4).try_for_each(|_| run.step())?;
    run.state()
}

fn heated_cavity(cut: Cut) -> Figures {
    let temperature = Scalar::new("θ")
        .diffusivity(1.0)
        .value("left", |_t, _x| 1.0)
        .value("right", |_t, _x| 0.0)
        .buoyancy([0.0, 7100.0], 0.5);
    let builder = NavierStokes::builder(&FlowSpaces::taylor_hood(&cut.unit_box(6)?, 2)?);
    let model = builder
        .viscosity(0.71)
        .no_slip(Boundary::All)
        .scalar(temperature)
        .build()?;
    let state = model.steady()?.state;
    Ok([figures_of(&state)?, vec![state.scalar_flux("θ", "right")?]].concat())
}

fn treatments(cut: Cut) -> Figures {
    let mut figures = Vec::new();
    for builder in [
        past_hole(cut)?,
        past_hole(cut)?
            .treatment(Treatment::Extrapolated)
            .integrator(Bdf3)
            .ns_alpha(0.05),
        past_hole(cut)?
            .term(terms::smagorinsky(0.2))
            .backflow_stabilisation(1.0)
            .grad_div(0.1),
    ] {
        let state = after_steps(builder)?;
        figures.extend(with_forces(&state)?);
        figures.push(state.energy_budget()?.imbalance());
    }
    Ok(figures)
}

fn step_control(cut: Cut) -> Figures {
    let mut figures = Vec::new();
    for control in [StepControl::cfl(0.3, 0.1), StepControl::error(1e-2, 0.1)] {
        let mut run = past_hole(cut)?.step_control(control).build()?.start()?;
        run.run_until(0.1, |_| Ok(Progress::Continue))?;
        figures.push(run.steps() as f64);
        figures.extend(with_forces(&run.state()?)?);
    }
    Ok(figures)
}

pub(crate) fn dye() -> Scalar<2> {
    Scalar::new("dye")
        .diffusivity(0.01)
        .value("inlet", |_t, x| x[1])
        .initial(|x| x[1])
        .source(|_t, x| x[0])
}

fn split_with_outflow(cut: Cut) -> Figures {
    let state = after_steps(past_hole(cut)?.scalar(dye().supg()).pressure_correction())?;
    Ok([with_forces(&state)?, vec![state.scalar("dye")?.h1_norm()?]].concat())
}

fn in_3d(mesh: SimplexMesh<3>, is_periodic: bool) -> Figures {
    let builder = |order| -> Result<_> {
        let fluid = NavierStokes::builder(&FlowSpaces::taylor_hood(&mesh, order)?)
            .viscosity(0.05)
            .forcing(|_t, x| waves(x) + Vector([x[1] * x[2], 0.0, 0.0]))
            .treatment(Treatment::Extrapolated)
            .silence(WarningKind::GridNoise);
        Ok(match is_periodic {
            true => fluid
                .periodic("left", "right")
                .periodic("bottom", "top")
                .periodic("back", "front")
                .initial_velocity(waves),
            false => fluid.slip(Boundary::All).no_slip("left"),
        })
    };
    let mut figures = Vec::new();
    for builder in [
        builder(2)?,
        builder(2)?.solver(Backend::Cg),
        builder(3)?.pressure_correction().grad_div(0.1),
        builder(2)?.pressure_correction().ns_alpha(0.05),
    ] {
        figures.extend(figures_of(&after_steps(builder)?)?);
    }
    Ok(figures)
}

fn flow_rate(cut: Cut) -> Figures {
    let spaces = FlowSpaces::taylor_hood(&cut.unit_box(6)?, 2)?;
    let builder = || {
        NavierStokes::builder(&spaces)
            .viscosity(0.1)
            .periodic("left", "right")
            .no_slip(["bottom", "top"])
            .forcing(|_t, x| waves(x))
            .term(terms::flow_rate("left", [1.0, 0.0], |_t| 0.5).named("drive"))
    };
    let mut figures = Vec::new();
    for state in [builder().build()?.steady()?.state, after_steps(builder())?] {
        figures.extend(figures_of(&state)?);
        figures.extend([state.multiplier("drive")?, state.force("top")?[0]]);
    }
    Ok(figures)
}

fn mini(cut: Cut) -> Figures {
    let builder = NavierStokes::builder(&FlowSpaces::mini(&cut.unit_box::<2>(6)?)?);
    let cavity = builder
        .viscosity(0.1)
        .velocity("top", |_t, _x| [1.0, 0.0])
        .no_slip(["left", "right", "bottom"]);
    figures_of(&cavity.build()?.steady()?.state)
}
