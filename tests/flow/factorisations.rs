//! How often the solvers factor a matrix.

use crate::box_case::{self, BoxCase};
use crate::schemes::Scheme;
use crate::{distance, exact, simulate};
use eddyfem::linalg::{LinearSolver, LinearSystem, PreparedSolver};
use eddyfem::prelude::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[derive(Clone, Default)]
struct Counting(Arc<AtomicUsize>);

impl LinearSolver for Counting {
    fn prepare(&self, system: LinearSystem) -> Result<Box<dyn PreparedSolver>> {
        self.0.fetch_add(1, Relaxed);
        Backend::Auto.prepare(system)
    }
}

#[test]
fn lans_alpha_factors_three_matrices_for_all_steps_and_paths() -> Result<()> {
    let counter = Counting::default();
    let model = BoxCase::DEFAULT
        .builder(&box_case::unit_box::<2>(8)?)?
        .solver(counter.clone())
        .build()?;
    for seed in 0..2 {
        model
            .start(&[BrownianPath::new(seed, 0), BrownianPath::new(seed, 1)])?
            .run_until(0.05, |_| Ok(Progress::Continue))?;
    }
    // The initial projection, the momentum equation and the filter.
    assert_eq!(counter.0.load(Relaxed), 3);
    Ok(())
}

#[test]
fn navier_stokes_factors_only_while_it_starts() -> Result<()> {
    let exact = exact::kim_moin(0.01);
    let spaces = FlowSpaces::taylor_hood(&exact.mesh(6)?, 2)?;
    for (scheme, expected) in [
        (Scheme::Characteristics, 1),
        (Scheme::BackwardEuler, 2),
        (Scheme::CrankNicolson, 2),
        (Scheme::Bdf2, 3),
        (Scheme::Bdf3, 5),
    ] {
        for steps in [20, 70] {
            let counter = Counting::default();
            simulate(
                scheme
                    .apply(exact.builder(&spaces).treatment(Treatment::Implicit))
                    .solver(counter.clone()),
                1.0,
                steps,
            )?;
            assert_eq!(
                counter.0.load(Relaxed),
                expected,
                "{scheme:?} in {steps} steps"
            );
        }
    }
    Ok(())
}

#[test]
fn a_huge_step_falls_back_to_the_coupled_system_and_lands_on_the_steady_flow() -> Result<()> {
    let spaces = crate::taylor_hood::<2>(10);
    for alpha in [0.0, 0.02] {
        let cavity = || {
            NavierStokes::builder(&spaces)
                .viscosity(0.002)
                .leray_alpha(alpha)
                .no_slip(Boundary::All)
                .velocity("top", |_, _| [1.0, 0.0])
        };
        let counter = Counting::default();
        let flow = simulate(
            cavity()
                .treatment(Treatment::Implicit)
                .integrator(BackwardEuler)
                .solver(counter.clone()),
            2e6,
            2,
        )?;
        assert!(counter.0.load(Relaxed) > 2 + usize::from(alpha > 0.0));
        assert!(distance(flow.velocity(), crate::steady(cavity())?.velocity()) < 1e-7);
    }
    Ok(())
}
