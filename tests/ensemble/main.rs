//! Ensembles, multilevel runs and convergence studies, on scalar equations with known answers.

mod bias;
mod convergence;
mod coverage;
mod distributions;
mod failures;
mod messages;
mod multilevel;
mod resume;
mod resume_studies;
mod same_study;
mod sde;
mod statistics;
mod trajectories;

/// Asserts that `result` is an error whose message holds `words`.
#[track_caller]
fn refused<T>(result: eddyfem::Result<T>, words: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(words), "{message}");
}

fn on_threads<T: Send>(count: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new()
        .num_threads(count)
        .build()
        .unwrap()
        .install(work)
}
