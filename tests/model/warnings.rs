//! Unsound runs warn, or end in `Diverged`, and a handler decides what a warning does.

use crate::cases::{ADDITIVE, assert_same_flow, drag, stirred_box, torus};
use crate::{advance, assert_near, paths, square, strict, strict_lans};
use eddyfem::Warning;
use eddyfem::flow::{FlowRun, LansAlphaBuilder, NavierStokesBuilder};
use eddyfem::mesh::{Curve, Mesher};
use eddyfem::prelude::*;
use std::f64::consts::TAU;
use std::sync::{Arc, Mutex};

#[derive(Default)]
struct Log(Arc<Mutex<Vec<Warning>>>);

impl Log {
    fn handler(&self) -> impl Fn(Warning) -> Result<()> + Send + Sync + use<> {
        let warnings = self.0.clone();
        move |warning| {
            warnings.lock().unwrap().push(warning);
            Ok(())
        }
    }

    /// The messages of one kind.
    fn of(&self, kind: WarningKind) -> Vec<String> {
        let warnings = self.0.lock().unwrap();
        let of_kind = warnings.iter().filter(|warning| warning.kind == kind);
        of_kind.map(|warning| warning.message.clone()).collect()
    }

    #[track_caller]
    fn assert_one(&self, kind: WarningKind, remedy: &str) {
        let messages = self.of(kind);
        assert!(
            messages.len() == 1 && messages[0].contains(remedy),
            "{:?}",
            self.0.lock().unwrap()
        );
    }
}

/// The run must blow up within `steps`, and stay at the state before that.
fn assert_diverges(run: &mut FlowRun<2>, steps: usize, largest_energy: f64) -> Result<()> {
    for _ in 0..steps {
        let before = run.state()?;
        if let Err(error) = run.step() {
            assert!(
                matches!(error, Error::Diverged { time } if time > run.time()),
                "{error}"
            );
            assert_eq!(run.time(), before.time());
            assert_eq!(run.state()?.energy(), before.energy());
            assert!(before.energy() < largest_energy, "{}", before.energy());
            return Ok(());
        }
    }
    panic!("no error, with an energy of {}", run.state()?.energy());
}

fn rippled_stream(x: Vector<2>) -> [f64; 2] {
    [1.0, 0.01 * (TAU * x[0]).sin()]
}

fn lans_stream(scheme: LansScheme) -> LansAlphaBuilder<2> {
    strict_lans(&square([8; 2], 2), scheme)
        .viscosity(1e-4)
        .alpha(0.01)
        .grad_div(0.1)
        .periodic("left", "right")
        .periodic("bottom", "top")
        .initial_velocity(rippled_stream)
        .time_step(1.0 / 64.0)
}

fn ns_alpha_stream() -> NavierStokesBuilder<2> {
    torus(&square([8; 2], 2))
        .viscosity(1e-4)
        .ns_alpha(0.01)
        .grad_div(0.1)
        .initial_velocity(rippled_stream)
        .time_step(1.0 / 32.0)
}

/// Each step multiplies the velocity by about -1.1.
fn overshooting_drag() -> NavierStokesBuilder<2> {
    stirred_box(4)
        .viscosity(1e-3)
        .convection(Convection::None)
        .term(drag(210.0).timing(Timing::Explicit))
        .integrator(BackwardEuler)
        .time_step(0.01)
}

#[test]
fn too_long_an_explicit_step_past_a_cylinder_diverges() -> Result<()> {
    let cylinder = Curve::circle([0.2, 0.2], 0.05).group(5, "cylinder");
    let mesh = Mesher::new()
        .boundary(Curve::rectangle([0.0, 0.0], [2.2, 0.41]))
        .boundary(cylinder.segments(16))
        .max_size(0.08)
        .build()?;
    let model = strict(&FlowSpaces::taylor_hood(&mesh, 2)?)
        .viscosity(1e-3)
        .velocity("left", |_, x| [6.0 * x[1] * (0.41 - x[1]) / 0.1681, 0.0])
        .no_slip(["top", "bottom", "cylinder"])
        .outflow("right")
        .treatment(Treatment::Extrapolated)
        .on_warning(|_| Ok(()));
    // The sound flow has an energy of about 0.55.
    assert_diverges(&mut model.time_step(0.05).build()?.start()?, 8, 5.0)
}

#[test]
fn an_unresolved_shear_layer_diverges_and_the_solver_is_not_blamed() -> Result<()> {
    let log = Log::default();
    let layer = |x: Vector<2>| {
        let y = 28.0 * (x[1] - 0.5);
        [
            (2.0 * y).tanh(),
            0.025 * (-y * y).exp() * (4.0 * TAU * x[0]).sin(),
        ]
    };
    let model = strict(&square([16; 2], 2))
        .viscosity(1e-4 / 28.0)
        .periodic("left", "right")
        .slip(["bottom", "top"])
        .initial_velocity(layer)
        .on_warning(log.handler());
    let mut run = model.time_step(1.0 / 224.0).build()?.start()?;
    let start = run.state()?.energy();
    assert_diverges(&mut run, 800, 4.5 * start)?;
    log.assert_one(WarningKind::Energy, "SkewSymmetric");
    Ok(())
}

#[test]
fn the_lagged_scheme_warns_before_it_has_slowed_a_stream() -> Result<()> {
    let mut run = lans_stream(LansScheme::Lagged).build()?.start(&paths(1))?;
    let error = advance(&mut run, 256).unwrap_err();
    let Error::Warning(warning) = error else {
        panic!("{error}");
    };
    assert_eq!(warning.kind, WarningKind::StepLimit, "{warning}");
    assert!(
        warning.message.contains("LansScheme::Midpoint"),
        "{warning}"
    );
    assert_near(0.01, run.state(0)?.velocity().mean()?[0], 1.0);
    Ok(())
}

#[test]
fn the_remedies_keep_the_stream() -> Result<()> {
    for scheme in [LansScheme::Implicit, LansScheme::Midpoint] {
        let mut run = lans_stream(scheme).build()?.start(&paths(1))?;
        advance(&mut run, 128)?;
        assert_near(1e-3, run.state(0)?.velocity().mean()?[0], 1.0);
    }
    Ok(())
}

#[test]
fn ns_alpha_keeps_a_stream_by_default_and_warns_if_it_is_linearised() -> Result<()> {
    let mut run = ns_alpha_stream().build()?.start()?;
    advance(&mut run, 128)?;
    assert_near(1e-3, run.state()?.velocity().mean()?[0], 1.0);

    let log = Log::default();
    let linearised = ns_alpha_stream()
        .treatment(Treatment::Linearised)
        .on_warning(log.handler());
    advance(&mut linearised.build()?.start()?, 128)?;
    log.assert_one(WarningKind::StepLimit, "Treatment::Implicit");
    Ok(())
}

#[test]
fn an_unstable_explicit_term_warns_once_and_then_diverges() -> Result<()> {
    let log = Log::default();
    let model = overshooting_drag().on_warning(log.handler()).build()?;
    let mut run = model.start()?;
    let start = run.state()?.energy();
    assert_diverges(&mut run, 30, 4.5 * start)?;
    log.assert_one(WarningKind::Energy, "explicit terms");

    // Another run is told again.
    advance(&mut model.start()?, 4)?;
    assert_eq!(log.of(WarningKind::Energy).len(), 2);
    Ok(())
}

/// A wave about `level`, which forward Euler carries and so amplifies.
fn check_unstable_scalar(level: f64) -> Result<()> {
    let log = Log::default();
    let dye = Scalar::new("dye")
        .diffusivity(1e-4)
        .initial(move |x| level + (TAU * x[0]).sin());
    let model = torus(&square([6; 2], 2))
        .viscosity(1.0)
        .initial_velocity(|_| [1.0, 0.0])
        .scalar(dye)
        .treatment(Treatment::Extrapolated)
        .integrator(BackwardEuler)
        .on_warning(log.handler());
    let mut run = model.time_step(0.05).build()?.start()?;
    assert_diverges(&mut run, 100, 0.51)?;
    let wave = run.state()?.scalar("dye")?.l2_error(|_| level)?;
    assert!(wave < 1.5, "the wave has grown from 0.7 to {wave}");
    log.assert_one(WarningKind::Energy, "\"dye\"");
    Ok(())
}

#[test]
fn an_unstable_scalar_is_named() -> Result<()> {
    check_unstable_scalar(0.0)
}

#[test]
fn the_zero_of_a_scalar_does_not_hide_its_blow_up() -> Result<()> {
    check_unstable_scalar(300.0)
}

#[test]
fn an_unresolved_boundary_layer_is_grid_noise() -> Result<()> {
    let log = Log::default();
    let scalar = Scalar::new("T")
        .diffusivity(1e-3)
        .value("left", |_, _| 0.0)
        .value("right", |_, _| 1.0);
    let model = strict(&square([8; 2], 2))
        .viscosity(1.0)
        .velocity(Boundary::All, |_, _| [1.0, 0.0])
        .scalar(scalar)
        .on_warning(log.handler());
    model.build()?.steady()?;
    log.assert_one(WarningKind::GridNoise, "refine the mesh");
    Ok(())
}

#[test]
fn a_study_gives_one_warning_for_all_its_blocks() -> Result<()> {
    let log = Log::default();
    let faint = QWiener::from_modes(1, |_, x: Vector<2>| Vector([1e-4 * x[1], 0.0]));
    let model = overshooting_drag()
        .noise(faint, ADDITIVE)
        .on_warning(log.handler())
        .build()?;
    for studies in 1..=2 {
        let study = Ensemble::new(&model).paths(8).block_width(2);
        study.mean_at(0.04, |state| state.energy())?;
        assert_eq!(log.of(WarningKind::Energy).len(), studies);
    }
    Ok(())
}

#[test]
fn silence_drops_one_kind_and_leaves_the_guard() -> Result<()> {
    for (kind, count) in [(WarningKind::Energy, 0), (WarningKind::GridNoise, 1)] {
        let log = Log::default();
        let model = overshooting_drag().on_warning(log.handler()).silence(kind);
        assert_diverges(&mut model.build()?.start()?, 30, 2.0)?;
        assert_eq!(log.of(WarningKind::Energy).len(), count);
    }
    Ok(())
}

#[test]
fn a_warning_that_is_made_an_error_leaves_the_run_as_it_was() -> Result<()> {
    let mut run = overshooting_drag().build()?.start()?;
    run.step_by(1e-3)?;
    let mut untouched = run.clone();
    for _ in 0..2 {
        let error = run.step().unwrap_err();
        assert!(
            matches!(&error, Error::Warning(w) if w.kind == WarningKind::Energy),
            "{error}"
        );
        assert_eq!((run.steps(), run.report()), (1, untouched.report()));
    }
    run.step_by(1e-3)?;
    untouched.step_by(1e-3)?;
    assert_same_flow("refused", 0.0, &run.state()?, &untouched.state()?);
    Ok(())
}
