//! The answer must not depend on how a flow is posed. Each property draws its solver, element pair,
//! boundaries, forms, backend and dimension at random, from a fixed seed.

mod answer;
mod case;
mod frame;
#[allow(dead_code)]
#[path = "../flow/thin_wall_case.rs"]
mod thin_wall_case;

use answer::{Answer, answer, deterministic};
use case::{Case, Domain, STEPS, Solver, cases};
use eddyfem::prelude::*;
use frame::Frame;
use proptest::array::uniform3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// All figures are of size 1, and are solved to 1e-10.
const TOLERANCE: f64 = 1e-7;

#[track_caller]
fn assert_close(what: &str, found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let close = found
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() < tolerance);
    assert!(close, "{what}: {found:?} against {expected:?}");
}

/// The answers in the plain frame and in another, whose velocities and pressures must agree.
fn same_flow(case: Case, frame: Frame) -> [Answer; 2] {
    let [plain, other] = [Frame::PLAIN, frame].map(|frame| answer(case, frame));
    assert!(
        plain.velocities[..4].iter().any(|u| u.abs() > 1e-4),
        "nothing moves"
    );
    assert_close("velocity", &other.velocities, &plain.velocities, TOLERANCE);
    assert_close(
        "pressure",
        &other.pressures,
        &plain.pressures,
        10.0 * TOLERANCE,
    );
    [plain, other]
}

fn same_flow_and_forces(case: Case, frame: Frame) {
    let [plain, other] = same_flow(case, frame);
    assert_close("force", &other.forces, &plain.forces, 10.0 * TOLERANCE);
}

/// On curved cells the quadrature is not exact, and its error depends on the order of the corners.
fn straight(case: Case) -> Case {
    Case {
        curved: false,
        ..case
    }
}

/// The forces on all groups, less the body force; and the sum of the fluxes.
fn imbalances<const D: usize>(case: Case) -> Result<[f64; 3]> {
    let (flow, _) = deterministic::<D>(case, Frame::PLAIN)?;
    let velocity = flow.velocity();
    let mut parts = Vector::zero();
    let mut flux = 0.0;
    for tag in 1..=2 * D as i32 {
        // Periodic sides bear nothing.
        if tag > 2 || !matches!(case.domain, Domain::Periodic | Domain::Free) {
            parts += flow.force(tag)?;
        }
        flux += velocity.flux(tag)?;
    }
    let whole = flow.force(Boundary::All)?;
    let sheet = if case.has_sheet() {
        flow.force("middle")?
    } else {
        Vector::zero()
    };
    let mut body = Vector::zero();
    for c in 0..D {
        body[c] = velocity.integrate(|_, at| case.force(at.x)[c])?;
    }
    Ok([(parts - whole).norm(), (whole + sheet - body).norm(), flux])
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("PROPTEST_CASES").map_or(24, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(10),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_change_of_units_scales_the_answer(powers in uniform3(-6.0..6.0), case in cases()) {
        let [length, time, density] = powers.map(|power: f64| 10f64.powf(power));
        same_flow_and_forces(case, Frame { length, time, density, ..Frame::PLAIN });
    }

    #[test]
    fn a_shift_and_a_rotation_carry_the_answer_along(
        shift in uniform3(-1e3..1e3),
        angles in uniform3(-3.0..3.0),
        case in cases(),
    ) {
        same_flow_and_forces(case, Frame { shift, angles, ..Frame::PLAIN });
    }

    #[test]
    fn a_reflection_mirrors_the_answer(case in cases(), angle in -3.0..3.0) {
        let frame = Frame { mirrored: true, angles: [angle, 0.0, 0.0], ..Frame::PLAIN };
        same_flow_and_forces(straight(case), frame);
    }

    #[test]
    fn the_numbering_of_the_mesh_changes_nothing(seed in any::<u64>(), case in cases()) {
        same_flow_and_forces(straight(case), Frame { numbering: Some(seed), ..Frame::PLAIN });
    }

    #[test]
    fn a_pressure_level_changes_neither_the_velocity_nor_the_work(
        level in -1e6..1e6,
        domain in prop::sample::select(vec![Domain::Channel, Domain::Open, Domain::Closed]),
        case in cases(),
    ) {
        let case = Case { domain, curved: case.curved && domain == Domain::Channel, ..case };
        let [plain, other] = same_flow(case, Frame { level, ..Frame::PLAIN });
        prop_assert_eq!(plain.work, other.work);
    }

    #[test]
    fn a_gradient_in_the_pressure_space_changes_neither_the_velocity_nor_the_work(
        gravity in uniform3(-1e5..1e5),
        curvature in -1e5..1e5,
        case in cases(),
    ) {
        let case = if case.pressure_order() < 2 { straight(case) } else { case };
        let [plain, other] = same_flow(case, Frame { gravity, curvature, ..Frame::PLAIN });
        prop_assert_eq!(plain.work, other.work);
    }

    #[test]
    fn a_stop_and_resume_keeps_every_bit(
        pause in 0..=STEPS,
        case in cases().prop_filter("a run", |case| !case.is_steady()),
    ) {
        let paused = Frame { pause: Some(pause), ..Frame::PLAIN };
        prop_assert_eq!(answer(case, paused), answer(case, Frame::PLAIN));
    }

    #[test]
    fn forces_balance_and_fluxes_sum_to_zero(case in cases()) {
        let solver = match case.solver {
            Solver::Stochastic { .. } => Solver::Stokes,
            other => other,
        };
        let case = Case { solver, ..case };
        let found = if case.dimension == 2 { imbalances::<2>(case) } else { imbalances::<3>(case) };
        let [parts, momentum, flux] = found.unwrap();
        prop_assert!(parts < 1e-9, "the parts of the force differ from the whole by {parts}");
        // Curved triangles with no node inside pass a little between their nodes.
        let leaks = case.curved && case.dimension == 3 && case.pressure_order() == 1;
        let leak = if leaks { 1e-3 } else { 1e-9 };
        prop_assert!(flux.abs() < leak, "the fluxes sum to {flux}");
        // The other solvers have inertia, which takes up the rest.
        prop_assert!(solver != Solver::Stokes || momentum < 1e-9, "the forces leave {momentum}");
    }
}
