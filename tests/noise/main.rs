//! Brownian paths and Q-Wiener processes against their laws and formulas.

mod brownian;
mod files;
mod karhunen_loeve;
mod modes;

/// Asserts that `result` is an error whose message holds `words`.
#[track_caller]
fn refused<T: std::fmt::Debug>(result: eddyfem::Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

fn normals(path: &eddyfem::noise::BrownianPath, step: u64, count: usize) -> Vec<f64> {
    let mut out = vec![f64::NAN; count];
    path.normals(step, &mut out).unwrap();
    out
}
