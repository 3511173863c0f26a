//! Compiles the heavy generic code here, once, for `f64` in 2D and 3D.
//!
//! A crate reuses the instances that a dependency holds of functions marked `#[inline(never)]`.
//! So a user's program builds in seconds, and runs these parts optimised even in a debug build.

use crate::flow::turbulence::{Planes, Probes, Spectra, SpectraBuilder, TimeAverages};
use crate::flow::{
    FlowRun, FlowState, LansAlpha, LansAlphaBuilder, LansRun, LansState, NavierStokes,
    NavierStokesBuilder, Operators,
};
use crate::io::Vtu;
use crate::mesh::{Boundary, SimplexMesh};
use crate::plot;
use crate::prelude::*;
use std::hint::black_box;
use std::path::PathBuf;

#[used]
static INSTANCES: [fn(); 2] = [instantiate::<2>, instantiate::<3>];

fn instantiate<const D: usize>() {
    macro_rules! keep {
        ($($function:expr),* $(,)?) => { $(black_box($function as *const ());)* };
    }
    keep!(
        SimplexMesh::<D>::grid,
        SimplexMesh::<D>::to_builder,
        ScalarField::<D>::l2_norm,
        VectorField::<D>::l2_norm,
        VectorField::<D>::q_criterion,
        LansAlpha::<D>::builder,
        LansAlpha::<D>::start,
        LansAlphaBuilder::<D>::build,
        LansRun::<D>::step,
        LansRun::<D>::state,
        LansState::<D>::stochastic_pressure,
        NavierStokes::<D>::start,
        NavierStokes::<D>::start_paths,
        NavierStokes::<D>::steady,
        NavierStokes::<D>::stokes,
        NavierStokesBuilder::<D>::build,
        FlowRun::<D>::step,
        FlowRun::<D>::set_clock,
        FlowRun::<D>::set_velocity,
        FlowRun::<D>::set_velocities,
        FlowRun::<D>::set_scalar,
        FlowState::<D>::energy_budget,
        FlowState::<D>::linearisation,
        SimplexMesh::<D>::refined_at,
        FlowState::<D>::dissipation,
        FlowState::<D>::scalar_dissipation,
        Planes::<D>::profile,
        Probes::<D>::values::<f64>,
        SpectraBuilder::<D>::build,
        Spectra::<D>::of::<f64>,
        Spectra::<D>::of::<Vector<D>>,
        Spectra::<D>::of_flow,
        TimeAverages::<D>::add_with,
        KalmanFilter::assimilate::<D>,
        Operators::<D>::new,
        Operators::<D>::filter,
        Operators::<D>::laplacian,
        Operators::<D>::inf_sup_constant,
    );
    black_box::<fn(&SimplexMesh<D>) -> _>(|mesh| FlowSpaces::taylor_hood(mesh, 2));
    black_box::<fn(&FlowState<D>) -> _>(|state| {
        state.scalar_flux("", Boundary::All)?;
        state.stress_at([0.0; D])?;
        state.wall_shear(Boundary::All)?;
        state.force(Boundary::All)
    });
    black_box::<fn(&FlowRun<D>, &NavierStokes<D>, PathBuf) -> _>(|run, model, file| {
        run.save(&file)?;
        model.resume(file)
    });
    black_box::<fn(&TimeAverages<D>, &FlowState<D>, PathBuf) -> _>(|averages, state, file| {
        averages.save(&file, state)?;
        TimeAverages::resume(file, state)
    });
    black_box::<fn(&VectorField<D>, &ScalarField<D>, PathBuf) -> _>(|u, p, file| {
        Vtu::new(u.space().mesh())
            .field("", u)
            .field("", p)
            .save(&file)?;
        plot::row()
            .panel(plot::speed(u).streamlines(u))
            .panel(plot::scalar(p))
            .save(file)
    });
}
