/// What the scheme is proven to converge to, for a filter length `α`, a mesh size `h` and a step `k`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Regime {
    /// In 2D with `α ≤ h`: stochastic Navier-Stokes.
    NavierStokes,
    /// With `α > √k / h`: stochastic LANS-α.
    LansAlpha,
    /// Neither theorem applies. The scheme still keeps its energy identity.
    Unproven,
}

impl Regime {
    /// The first regime that applies, where `h` is the largest cell diameter.
    pub fn of(dimension: usize, alpha: f64, h: f64, step: f64) -> Self {
        if dimension == 2 && alpha <= h {
            Self::NavierStokes
        } else if alpha > step.sqrt() / h {
            Self::LansAlpha
        } else {
            Self::Unproven
        }
    }
}

impl std::fmt::Display for Regime {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::NavierStokes => "converges to stochastic Navier-Stokes (α ≤ h)",
            Self::LansAlpha => "converges to stochastic LANS-α (α > √k / h)",
            Self::Unproven => "outside both proven regimes",
        })
    }
}
