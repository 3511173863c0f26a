//! Sharing work among the threads of rayon's current pool, where it is large enough to pay.
//!
//! Work is cut into the same tasks whatever the threads, so that results never depend on them.

use rayon::prelude::*;

/// Below about this many entries read, waking another thread costs more than it saves.
const LARGE: usize = 300_000;

fn pays(entries: usize) -> bool {
    entries >= LARGE && rayon::current_num_threads() > 1
}

/// Runs all `tasks`, which together read so many `entries`.
pub(crate) fn run_tasks<I: Send>(
    entries: usize,
    tasks: impl Iterator<Item = I>,
    run: &(dyn Fn(I) + Sync),
) {
    if pays(entries) {
        tasks.collect::<Vec<_>>().into_par_iter().for_each(run)
    } else {
        tasks.for_each(run)
    }
}

/// The same, with the sum of their results, taken in order.
pub(crate) fn sum_tasks<I: Send>(
    entries: usize,
    tasks: impl Iterator<Item = I>,
    run: &(dyn Fn(I) -> f64 + Sync),
) -> f64 {
    if !pays(entries) {
        return tasks.map(run).sum();
    }
    let tasks: Vec<I> = tasks.collect();
    let results: Vec<f64> = tasks.into_par_iter().map(run).collect();
    results.into_iter().sum()
}

/// Runs `work` on a thread of the pool, which spares it a sleep at each parallel step.
pub(crate) fn in_pool<R: Send>(entries: usize, work: impl FnOnce() -> R + Send) -> R {
    if pays(entries) {
        rayon::scope(|_| work())
    } else {
        work()
    }
}
