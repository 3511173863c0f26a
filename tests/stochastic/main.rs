//! Stochastic flows: exact solutions, orders, limits and reproducibility.

#[path = "../../examples/support/box_case.rs"]
mod box_case;
#[path = "../../examples/support/coupling.rs"]
mod coupling;
#[path = "../../examples/support/periodic_case.rs"]
mod periodic_case;

mod cases;
mod kalman;
mod milstein;
mod noise_terms;
mod orders;
mod path_data;
mod processes;
mod studies;
mod transport;

/// The box case on a small mesh.
fn small_box(n: usize, case: box_case::BoxCase) -> eddyfem::Result<eddyfem::flow::LansAlpha<2>> {
    box_case::BoxCase { modes: 2, ..case }
        .builder(&box_case::unit_box(n)?)?
        .build()
}
