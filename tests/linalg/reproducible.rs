//! A solution depends on the system, the accuracy and the right-hand side, and on nothing else.

use crate::systems::{Flow, unit_box};
use crate::{distance, rough};
use eddyfem::linalg::{Cg, Ldlt, LinearSolver, Lu, Multigrid, PreparedSolver};
use eddyfem::prelude::*;
use rayon::prelude::*;
use std::process::Command;

fn within(prepared: &dyn PreparedSolver, accuracy: f64, rhs: &Block) -> Block {
    let mut x = Block::zeros(rhs.rows(), rhs.width());
    prepared.solve_within(accuracy, rhs, &mut x).unwrap();
    x
}

#[test]
fn threads_and_history_change_no_bit() {
    let system = Flow::taylor_hood(&unit_box::<3>(7), 2).stokes(1.0, 0.01);
    let jobs = [(1e-12, 1), (1e-4, 1), (1e-4, 9)]
        .map(|(accuracy, width)| (accuracy, rough(system.matrix().rows(), width)));
    let multigrid = Cg::new().preconditioner(Multigrid::new());
    for solver in [&Ldlt::new() as &dyn LinearSolver, &Lu::new(), &multigrid] {
        let pool = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
        };
        let serial: Vec<_> = pool(1).install(|| {
            let prepared = solver.prepare(system.clone()).unwrap();
            jobs.iter()
                .map(|(accuracy, rhs)| within(&*prepared, *accuracy, rhs))
                .collect()
        });
        pool(3).install(|| {
            let prepared = solver.prepare(system.clone()).unwrap();
            within(
                &*prepared,
                1e-12,
                &Block::from_fn(system.matrix().rows(), 9, |_, _| f64::NAN),
            );
            let again = jobs
                .par_iter()
                .rev()
                .map(|(accuracy, rhs)| within(&*prepared, *accuracy, rhs));
            assert!(again.collect::<Vec<_>>().iter().rev().eq(&serial));
        });
    }
}

/// The instruction set is chosen once in a process, so this test runs itself again under each.
#[test]
fn every_instruction_set_gives_the_same_solution() {
    let system = Flow::taylor_hood(&unit_box(12), 2).oseen(0.1);
    let prepared = Lu::new().prepare(system.clone()).unwrap();
    for width in [1, 8, 16, 32] {
        let exact = rough(system.matrix().rows(), width);
        let rhs = system.matrix().apply(&exact).unwrap();
        assert!(distance(&within(&*prepared, 1e-12, &rhs), &exact) < 1e-11);
        assert!((1e-9..1e-3).contains(&distance(&within(&*prepared, 1e-3, &rhs), &exact)));
    }
    if std::env::var_os("EDDYFEM_SIMD").is_none() {
        for choice in ["portable", "narrow"] {
            let mut command = Command::new(std::env::current_exe().unwrap());
            command
                .args(["every_instruction_set", "products_with_blocks"])
                .env("EDDYFEM_SIMD", choice);
            let output = String::from_utf8(command.output().unwrap().stdout).unwrap();
            assert!(output.contains("ok. 2 passed"), "{choice}: {output}");
        }
    }
}
