//! The box case: a forced vortex between no-slip walls, with additive and multiplicative noise.
#![allow(dead_code, unreachable_pub)] // Each user takes only a part.

use eddyfem::flow::{LansAlphaBuilder, LansState};
use eddyfem::prelude::*;
use std::f64::consts::PI;

/// The parameters of the case, which are also its flags.
#[derive(clap::Args, Clone, Copy, Debug)]
pub struct BoxCase {
    /// Time step
    #[arg(long, default_value_t = Self::DEFAULT.dt)]
    pub dt: f64,
    /// Kinematic viscosity
    #[arg(long, default_value_t = Self::DEFAULT.nu)]
    pub nu: f64,
    /// Filter length; 0 gives Navier-Stokes
    #[arg(long, default_value_t = Self::DEFAULT.alpha)]
    pub alpha: f64,
    /// Sine modes of the noise along each axis
    #[arg(long, default_value_t = Self::DEFAULT.modes)]
    pub modes: usize,
    /// Strength of the additive noise
    #[arg(long, default_value_t = Self::DEFAULT.additive)]
    pub additive: f64,
    /// Strength of the multiplicative noise
    #[arg(long, default_value_t = Self::DEFAULT.multiplicative)]
    pub multiplicative: f64,
}

impl BoxCase {
    pub const DEFAULT: Self = Self {
        dt: 1e-3,
        nu: 0.01,
        alpha: 0.1,
        modes: 10,
        additive: 0.1,
        multiplicative: 0.5,
    };

    /// The model with P2/P1 elements on a mesh, ready to build.
    pub fn builder<const D: usize>(self, mesh: &SimplexMesh<D>) -> Result<LansAlphaBuilder<D>> {
        let intensity = move |_t, _x, u, dw| self.intensity(u, dw);
        let builder = self.without_noise(mesh)?;
        Ok(builder.noise(QWiener::sine_modes(self.modes), intensity))
    }

    /// The same with these strengths of transport and Lie transport noise, which have the `ΔW` of the Itô noise.
    pub fn with_transport<const D: usize>(
        self,
        mesh: &SimplexMesh<D>,
        transport: f64,
        salt: f64,
    ) -> Result<LansAlphaBuilder<D>> {
        if transport == 0.0 && salt == 0.0 {
            return self.builder(mesh);
        }
        let process = Process::vector(QWiener::sine_modes(self.modes));
        let ito = Term::ito(&process, Input::velocity(), move |_t, u, dw, _at| {
            Jet::from_value(self.intensity(u.value, dw.value))
        });
        let mut builder = self.without_noise(mesh)?.term(ito);
        if transport != 0.0 {
            builder = builder.term(Term::transport_noise(&process, transport));
        }
        if salt != 0.0 {
            builder = builder.term(Term::lie_transport_noise(&process, salt));
        }
        Ok(builder)
    }

    fn without_noise<const D: usize>(self, mesh: &SimplexMesh<D>) -> Result<LansAlphaBuilder<D>> {
        Ok(LansAlpha::builder(&FlowSpaces::taylor_hood(mesh, 2)?)
            .viscosity(self.nu)
            .alpha(self.alpha)
            .no_slip(Boundary::All)
            .initial_velocity(vortex)
            .forcing(forcing)
            .time_step(self.dt))
    }

    /// `g(u) ΔW`.
    #[inline]
    pub fn intensity<const D: usize>(self, u: Vector<D>, dw: Vector<D>) -> Vector<D> {
        self.additive * dw + self.multiplicative * u.component_mul(dw)
    }
}

/// The unit square or cube, with `n` cells a side.
pub fn unit_box<const D: usize>(n: usize) -> Result<SimplexMesh<D>> {
    SimplexMesh::grid([0.0; D], [1.0; D], [n; D])
}

/// The initial velocity.
pub fn vortex<const D: usize>(x: Vector<D>) -> Vector<D> {
    let sin = |frequency: f64, axis: usize| (frequency * PI * x[axis]).sin();
    let depth = if D == 3 { sin(1.0, D - 1) } else { 1.0 };
    let first = (1.0 + x[0]) * sin(1.0, 0).powi(2) * sin(2.0, 1);
    let second = -((1.0 + x[0]) * sin(2.0, 0) + sin(1.0, 0).powi(2) / PI) * sin(1.0, 1).powi(2);
    (first * Vector::unit(0) + second * Vector::unit(1)) * depth
}

/// An oscillating swirl, and a weak drag.
#[inline]
pub fn forcing<const D: usize>(t: f64, x: Vector<D>, u: Vector<D>) -> Vector<D> {
    let swirl = Vector::from_fn(|axis| [x[1] - 0.5, 0.5 - x[0], 0.0][axis]);
    (2.0 * PI * t).cos() * swirl - 0.1 * u
}

/// `‖U‖`, `‖∇U‖`, `‖V‖`, the energy and `‖Π‖`, by name.
pub fn norms<const D: usize>(state: &LansState<D>) -> Result<[(&'static str, f64); 5]> {
    Ok([
        ("u_l2", state.velocity().l2_norm()?),
        ("u_h1", state.velocity().h1_seminorm()?),
        ("v_l2", state.unfiltered_velocity().l2_norm()?),
        ("energy", state.energy()),
        ("p_l2", state.pressure().l2_norm()?),
    ])
}

/// `U` at the probe, if that is in the mesh.
pub fn probe<const D: usize>(state: &LansState<D>) -> Option<Vector<D>> {
    state
        .velocity()
        .value_at(Vector::from_fn(|axis| [0.3, 0.6, 0.45][axis]))
        .ok()
}
