//! Time schemes by name.
#![allow(dead_code, unreachable_pub)] // Each user takes only a part.

use eddyfem::flow::NavierStokesBuilder;
use eddyfem::prelude::*;

/// An integrator, or the method of characteristics.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    /// Backward Euler along characteristics
    Characteristics,
    /// Backward Euler
    #[value(alias = "euler", alias = "bdf1")]
    BackwardEuler,
    /// Crank-Nicolson
    #[value(alias = "cn")]
    CrankNicolson,
    /// Second-order backward differences
    Bdf2,
    /// Third-order backward differences
    Bdf3,
    /// Pressure correction, with second-order backward differences
    Split,
}

impl Scheme {
    pub fn apply<const D: usize>(self, builder: NavierStokesBuilder<D>) -> NavierStokesBuilder<D> {
        match self {
            Self::Characteristics => builder.treatment(Treatment::Characteristics),
            Self::BackwardEuler => builder.integrator(BackwardEuler),
            Self::CrankNicolson => builder.integrator(CrankNicolson),
            Self::Bdf2 => builder.integrator(Bdf2),
            Self::Bdf3 => builder.integrator(Bdf3),
            Self::Split => builder.pressure_correction(),
        }
    }
}
