//! The default memory limit is the process's own.

use crate::refused;
use crate::systems::laplacian;
use eddyfem::linalg::{Ldlt, LinearSolver, LinearSystem};
use std::process::Command;

const IS_LIMITED: &str = "EDDYFEM_TEST_IS_LIMITED";

/// It runs itself again under the limit.
#[test]
fn a_factor_that_would_pass_a_resource_limit_is_refused() {
    if std::env::var_os(IS_LIMITED).is_some() {
        let system = LinearSystem::new(laplacian::<3>(45)).unwrap();
        return refused(Ldlt::new().prepare(system), "memory limit of 153.6 MB");
    }
    let child = Command::new("sh")
        .args(["-c", r#"ulimit -d 200000 && exec "$0" memory::"#])
        .arg(std::env::current_exe().unwrap())
        .envs([(IS_LIMITED, "1"), ("RAYON_NUM_THREADS", "1")])
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&child.stdout);
    assert!(report.contains("ok. 1 passed"), "{report}");
}
