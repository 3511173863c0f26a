use crate::element::{Element, Lagrange, Mini};
use crate::error::{Error, Result, require_memory};
use crate::mesh::{Mesh, SimplexMesh};
use crate::scalar::Vector;
use crate::space::{ScalarSpace, Space, VectorSpace};

/// A little under what the leanest backend takes for a flow: pressure correction without a matrix.
const BYTES_PER_UNKNOWN: f64 = 500.0;
/// The same for a coupled scheme, in 2D.
const BYTES_IF_COUPLED: f64 = 1500.0;

/// A velocity space and a pressure space on one mesh.
#[derive(Clone, Debug)]
pub struct FlowSpaces<const D: usize> {
    velocity: VectorSpace<D>,
    pressure: ScalarSpace<D>,
}

impl<const D: usize> FlowSpaces<D> {
    /// `Pₖ / Pₖ₋₁`, both continuous, for a velocity order `k` of 2 to 4.
    pub fn taylor_hood(mesh: &impl Mesh<D>, order: usize) -> Result<Self> {
        if order < 2 {
            return Err(unstable(format!(
                "Taylor-Hood of order {order} has too few velocities"
            )));
        }
        let mesh = mesh.to_simplex_mesh()?;
        // There are at least these unknowns, and numbering them may already exhaust the memory.
        require_room(
            BYTES_PER_UNKNOWN,
            D * (mesh.vertices().len() + mesh.edges().len()),
        )?;
        Self::new(
            &Space::vector(&mesh, order)?,
            &Space::scalar(&mesh, order - 1)?,
        )
    }

    /// `P₁` with a bubble in each cell, and `P₁`.
    pub fn mini(mesh: &impl Mesh<D>) -> Result<Self> {
        let mesh = mesh.to_simplex_mesh()?;
        Self::new(&Space::new(&mesh, Mini::new())?, &Space::scalar(&mesh, 1)?)
    }

    /// `Pₖ` and discontinuous `Pₖ₋₁`, for `k ≥ D`, on a barycentric refinement. Then `div u = 0` pointwise.
    pub fn scott_vogelius(mesh: &impl Mesh<D>, order: usize) -> Result<Self> {
        let mesh = mesh.to_simplex_mesh()?;
        Self::new(
            &Space::vector(&mesh, order)?,
            &Space::new(&mesh, Lagrange::discontinuous(order - 1)?)?,
        )
    }

    /// Any pair, such as one with an element of your own. Those known to be unstable are refused.
    #[inline(never)]
    pub fn new(velocity: &VectorSpace<D>, pressure: &ScalarSpace<D>) -> Result<Self> {
        if !velocity.mesh().same_cells(pressure.mesh()) {
            return Err(Error::SpaceMismatch {
                what: "the pressure space",
            });
        }
        require_room(
            BYTES_PER_UNKNOWN,
            velocity.dof_count() + pressure.dof_count(),
        )?;
        let (u, p) = (velocity.element(), pressure.element());
        if !u.shares_nodes() {
            return Err(Error::unsupported(
                "a discontinuous velocity needs terms on facets that these solvers lack; use a continuous one",
            ));
        }
        if let (Some(k), Some(l)) = (lagrange_order(&*u), lagrange_order(&*p)) {
            let pair = format!(
                "P{k} velocity with {}P{l} pressure",
                if p.shares_nodes() {
                    ""
                } else {
                    "discontinuous "
                }
            );
            let refined = || is_barycentric(velocity.mesh());
            match p.shares_nodes() {
                _ if l >= k => return Err(unstable(format!("{pair} has spurious pressures"))),
                false if k < D => return Err(unstable(format!("{pair} locks in {D}D"))),
                false if l + 1 == k && velocity.mesh().team().has_several() => {
                    velocity.mesh().require_whole("the Scott-Vogelius pair")?
                }
                false if l + 1 == k && !refined() => {
                    return Err(Error::UnstablePair {
                        problem: format!(
                            "{pair} needs a barycentric refinement of the mesh; refine it so"
                        ),
                    });
                }
                _ => {}
            }
        }
        Ok(Self {
            velocity: velocity.clone(),
            pressure: pressure.clone(),
        })
    }

    /// The same pair, with a pressure that may jump across these interior facets (ascending).
    pub(super) fn with_pressure_jumps(&self, facets: &[usize]) -> Result<Self> {
        Ok(Self {
            velocity: self.velocity.clone(),
            pressure: self.pressure.cut_along(facets)?,
        })
    }

    /// The velocity space `H_h`.
    pub fn velocity(&self) -> &VectorSpace<D> {
        &self.velocity
    }

    /// The pressure space `L_h`.
    pub fn pressure(&self) -> &ScalarSpace<D> {
        &self.pressure
    }

    /// The mesh.
    pub fn mesh(&self) -> &SimplexMesh<D> {
        self.velocity.mesh()
    }
}

/// The vector at a node, in one column of velocities or of loads on them.
pub(super) fn at_node<const D: usize>(column: &[f64], node: usize) -> Vector<D> {
    Vector::from_fn(|c| column[node * D + c])
}

impl<const D: usize> FlowSpaces<D> {
    pub(super) fn require_room_if_coupled(&self) -> Result<()> {
        require_room(
            BYTES_IF_COUPLED,
            self.velocity.dof_count() + self.pressure.dof_count(),
        )
    }
}

fn require_room(bytes_each: f64, unknowns: usize) -> Result<()> {
    let what = || format!("a flow of {unknowns} unknowns or more");
    require_memory(
        unknowns as f64 * bytes_each,
        &what,
        "use fewer cells or a lower order",
    )
}

fn unstable(cause: String) -> Error {
    Error::UnstablePair {
        problem: format!("{cause}; take Taylor-Hood of order 2 or more, MINI or Scott-Vogelius"),
    }
}

/// `k`, if the element has the degree and nodes of `Pₖ`.
pub(super) fn lagrange_order<const D: usize>(element: &dyn Element<D>) -> Option<usize> {
    let full = Lagrange::discontinuous(element.degree()).ok()?;
    (full.nodes() == element.nodes()).then_some(element.degree())
}

/// Whether every cell has a corner that just `D + 1` cells surround.
fn is_barycentric<const D: usize>(mesh: &SimplexMesh<D>) -> bool {
    let mut valences = vec![0; mesh.vertices().len()];
    for cell in 0..mesh.cell_count() {
        for (corner, &vertex) in mesh.cell(cell).iter().enumerate() {
            let surrounded =
                (0..=D).all(|other| other == corner || mesh.neighbour(cell, other).is_some());
            valences[vertex] += if surrounded { 1 } else { D + 2 };
        }
    }
    (0..mesh.cell_count()).all(|cell| {
        mesh.cell(cell)
            .iter()
            .any(|&vertex| valences[vertex] == D + 1)
    })
}
