//! Exact solutions of the Navier-Stokes equations without a body force.
#![allow(dead_code, unreachable_pub)] // Each user takes only a part.

use eddyfem::flow::{FlowState, NavierStokesBuilder};
use eddyfem::prelude::*;
use std::f64::consts::PI;

/// A known flow in a box.
#[derive(Clone, Copy)]
pub struct Exact<const D: usize> {
    pub viscosity: f64,
    corners: [[f64; D]; 2],
    /// The velocity and pressure for a viscosity, time and position.
    flow: fn(f64, f64, Vector<D>) -> ([f64; D], f64),
}

/// The decaying vortices of Kim and Moin, on a shifted square so that fluid crosses its sides.
pub fn kim_moin(viscosity: f64) -> Exact<2> {
    let flow = |nu: f64, t: f64, x: Vector<2>| {
        let ([x, y], decay) = ((2.0 * PI * x).0, (-8.0 * PI * PI * nu * t).exp());
        (
            [-x.cos() * y.sin() * decay, x.sin() * y.cos() * decay],
            -0.25 * ((2.0 * x).cos() + (2.0 * y).cos()) * decay * decay,
        )
    };
    Exact {
        viscosity,
        corners: [[0.25, 0.5], [1.25, 1.5]],
        flow,
    }
}

/// The steady wake behind a grid, at Re = 40 (Kovasznay, 1948).
pub fn kovasznay() -> Exact<2> {
    let flow = |nu: f64, _, x: Vector<2>| {
        let rate = 0.5 / nu - (0.25 / (nu * nu) + 4.0 * PI * PI).sqrt();
        let (wake, (sin, cos)) = ((rate * x[0]).exp(), (2.0 * PI * x[1]).sin_cos());
        (
            [1.0 - wake * cos, rate / (2.0 * PI) * wake * sin],
            0.5 * (1.0 - wake * wake),
        )
    };
    Exact {
        viscosity: 1.0 / 40.0,
        corners: [[-0.5, -0.5], [1.0, 1.5]],
        flow,
    }
}

/// The decaying Beltrami flow of Ethier and Steinman (1994).
pub fn ethier_steinman(viscosity: f64) -> Exact<3> {
    let flow = |nu: f64, t: f64, position: Vector<3>| {
        let (a, d) = (PI / 4.0, PI / 2.0);
        let u = Vector::<3>::from_fn(|i| {
            let [x, y, z] = [0, 1, 2].map(|shift| position[(i + shift) % 3]);
            -a * ((a * x).exp() * (a * y + d * z).sin() + (a * z).exp() * (a * x + d * y).cos())
                * (-nu * d * d * t).exp()
        });
        (u.0, -0.5 * u.dot(u))
    };
    Exact {
        viscosity,
        corners: [[-1.0; 3], [1.0; 3]],
        flow,
    }
}

impl<const D: usize> Exact<D> {
    pub fn velocity(self, t: f64, x: Vector<D>) -> Vector<D> {
        Vector((self.flow)(self.viscosity, t, x).0)
    }

    pub fn pressure(self, t: f64, x: Vector<D>) -> f64 {
        (self.flow)(self.viscosity, t, x).1
    }

    /// Its box, with `n` cells a side.
    pub fn mesh(self, n: usize) -> Result<SimplexMesh<D>> {
        SimplexMesh::grid(self.corners[0], self.corners[1], [n; D])
    }

    /// A model with its initial and boundary values, and the viscous form `2ν D:D`.
    pub fn builder(self, spaces: &FlowSpaces<D>) -> NavierStokesBuilder<D> {
        NavierStokes::builder(spaces)
            .viscosity(self.viscosity)
            .viscous_form(Viscous::Symmetric)
            .velocity(Boundary::All, move |t, x| self.velocity(t, x))
            .initial_velocity(|x| self.velocity(0.0, x))
    }

    /// The L2 errors of the velocity and, up to a constant, of the pressure.
    pub fn errors(self, state: &FlowState<D>) -> Result<[f64; 2]> {
        let t = state.time();
        Ok([
            state.velocity().l2_error(|x| self.velocity(t, x))?,
            state
                .pressure()?
                .l2_error_up_to_constant(|x| self.pressure(t, x))?,
        ])
    }
}
