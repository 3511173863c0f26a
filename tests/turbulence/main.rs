//! What a turbulence study reads, against exact values.

mod averages;
mod cases;
mod checkpoints;
mod dissipation;
mod planes;
mod probes;
mod spectra;
mod wall_shear;

use eddyfem::flow::{FlowState, NavierStokesBuilder};
use eddyfem::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Pair {
    TaylorHood(usize),
    Mini,
    ScottVogelius,
}

const P2: Pair = Pair::TaylorHood(2);
const PAIRS: [Pair; 5] = [
    P2,
    Pair::TaylorHood(3),
    Pair::TaylorHood(4),
    Pair::Mini,
    Pair::ScottVogelius,
];
const FORMS: [Viscous; 2] = [Viscous::Gradient, Viscous::Symmetric];

impl Pair {
    fn on<const D: usize>(self, mesh: &SimplexMesh<D>) -> Result<FlowSpaces<D>> {
        match self {
            Self::TaylorHood(order) => FlowSpaces::taylor_hood(mesh, order),
            Self::Mini => FlowSpaces::mini(mesh),
            Self::ScottVogelius => FlowSpaces::scott_vogelius(&mesh.refined_barycentric()?, D),
        }
    }

    /// On the unit square or cube, with so many cells along each side.
    fn on_unit_box<const D: usize>(self, cells: usize) -> Result<FlowSpaces<D>> {
        self.on(&SimplexMesh::grid([0.0; D], [1.0; D], [cells; D])?)
    }

    /// The degree up to which the velocity holds all polynomials.
    fn order<const D: usize>(self) -> usize {
        match self {
            Self::TaylorHood(order) => order,
            Self::Mini => 1,
            Self::ScottVogelius => D,
        }
    }
}

/// The first `D` of three components.
fn vector<const D: usize>(components: [f64; 3]) -> Vector<D> {
    Vector::from_fn(|i| components[i])
}

fn steady_state<const D: usize>(builder: NavierStokesBuilder<D>) -> Result<FlowState<D>> {
    Ok(builder.build()?.steady()?.state)
}

fn initial_state<const D: usize>(builder: NavierStokesBuilder<D>) -> Result<FlowState<D>> {
    builder.time_step(0.01).build()?.start()?.state()
}

#[track_caller]
fn assert_near(bound: f64, value: f64, expected: f64) {
    let error = (value - expected).abs();
    assert!(error <= bound, "{value} is {error:e} from {expected}");
}

#[track_caller]
fn assert_near_vector<const D: usize>(bound: f64, value: Vector<D>, expected: Vector<D>) {
    for i in 0..D {
        assert_near(bound, value[i], expected[i]);
    }
}

/// The error must be of this variant, and its message must hold these words.
#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T>, variant: &str, words: &str) {
    let message = format!("{:?}", outcome.unwrap_err());
    assert!(message.starts_with(variant), "{message}");
    assert!(message.contains(words), "{message}");
}
