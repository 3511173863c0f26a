//! Noise, and ensembles on groups of ranks.

use crate::{Check, Cut, Figures, Job, require_close, waves};
use eddyfem::flow::{LansAlphaBuilder, LansState};
use eddyfem::prelude::*;

pub(crate) const CHECKS: &[(&str, Check)] = &[
    ("Brownian paths in each scheme", |job| {
        job.compare(each_scheme)
    }),
    ("an ensemble on groups of ranks", on_groups),
];

pub(crate) fn noisy<const D: usize>(mesh: &SimplexMesh<D>) -> Result<LansAlphaBuilder<D>> {
    Ok(LansAlpha::builder(&FlowSpaces::taylor_hood(mesh, 2)?)
        .viscosity(0.05)
        .alpha(0.1)
        .no_slip(Boundary::All)
        .forcing(|_t, x, _u| 10.0 * waves(x))
        .noise(QWiener::sine_modes(3), |_t, _x, u, dw| {
            dw + u.component_mul(dw)
        })
        .time_step(0.01))
}

pub(crate) fn norms<const D: usize>(state: &LansState<D>) -> Figures {
    Ok(vec![
        state.energy(),
        state.unfiltered_velocity().h1_norm()?,
        state.pressure().l2_norm()?,
    ])
}

fn each_scheme(cut: Cut) -> Figures {
    let paths = [0, 1, 2].map(|index| BrownianPath::new(7, index));
    let mut figures = Vec::new();
    for scheme in [
        LansScheme::Lagged,
        LansScheme::Implicit,
        LansScheme::Midpoint,
        LansScheme::Split,
    ] {
        let mut run = noisy(&cut.channel()?)?
            .scheme(scheme)
            .build()?
            .start(&paths)?;
        (0..3).try_for_each(|_| run.step())?;
        for path in 0..paths.len() {
            figures.extend(norms(&run.state(path)?)?);
        }
    }
    Ok(figures)
}

fn on_groups(job: &Job) -> Result<()> {
    let mean_energy = |cut: Cut| -> Figures {
        let model = noisy(&cut.unit_box::<2>(5)?)?.build()?;
        let mut ensemble = Ensemble::new(&model).paths(7).seed(3).block_width(2);
        if let Some(ranks) = cut.0 {
            ensemble = ensemble.ranks(ranks);
        }
        let energy = ensemble.mean_at(0.03, LansState::energy)?;
        Ok(vec![energy.mean, energy.standard_error])
    };
    let (whole, count) = (mean_energy(Cut(None))?, job.ranks.count());
    for size in (1..=count).filter(|&size| count.is_multiple_of(size)) {
        let groups = Ranks::world()?.in_groups_of(size)?;
        require_close(&whole, &mean_energy(Cut(Some(&groups)))?)?;
    }
    Ok(())
}
