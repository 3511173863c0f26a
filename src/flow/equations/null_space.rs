//! Steady problems in which nothing resists a rigid motion.
//!
//! Their matrix `K` is singular, or nearly so on a curved wall. The solution that is wanted has no
//! momentum along any free motion `rⱼ`, and a uniform acceleration takes up what is left of the load:
//! `K x + Σ λⱼ M rⱼ = f` with `(x, rⱼ) = 0`. Those dense rows never reach the linear solver. It gets
//! `K` with one spring for each motion, which is sparse and definite, and a few solves made in advance
//! take the springs out and put the conditions in (the Sherman-Morrison-Woodbury formula).

use super::released::Released;
use crate::error::{Error, Result, Warning, WarningKind};
use crate::flow::boundary::{Boundaries, RigidMotion, RigidPart};
use crate::flow::spaces::at_node;

use crate::form::{BilinearForm, Mass};
use crate::linalg::{Block, LinearSolver, SparseMatrix};
use crate::scalar::{Tensor, Vector};
use std::sync::Arc;

/// A net load below this share of the load's size is taken for zero.
const NEGLIGIBLE: f64 = 1e-6;
/// One that is left out above this share gives a warning.
const NOTICEABLE: f64 = 2e-3;
/// The share of a load that is rounding, after a pressure has cancelled most of it.
const ROUNDING: f64 = 1e-13;
/// The net load that a gradient may leave at a faceted wall, as a share of its error of shape.
const WALL_ERROR: f64 = 1e-2;
/// The share of the convection whose sum may be an error of discretisation.
const CONVECTION_ERROR: f64 = 1e-2;

/// Terms resist a motion if their sum along it is above this share of their size.
const LEAST_RESISTANCE: f64 = 1e-7;

/// The free rigid motions of a flow, as velocities that meet its constraints.
#[derive(Clone)]
pub(in crate::flow) struct NullSpace<const D: usize> {
    boundaries: Arc<Boundaries<D>>,
    parts: Vec<RigidPart<D>>,
    modes: Vec<Mode>,
}

#[derive(Clone)]
struct Mode {
    part: usize,
    /// The motion at the nodes, which has no strain at all, but may miss a curved wall.
    rigid: Block,
    /// `r`, with a mean square of 1 on its part, and orthogonal to the others.
    velocity: Block,
    /// `M r / |part|`: the load of unit size that accelerates the fluid along `r`.
    load: Block,
    /// The degree of freedom that its spring holds.
    spring: usize,
    /// How far the mesh keeps it from being divergence-free, relatively. A gradient pushes along it by that share.
    defect: f64,
}

impl Mode {
    /// A combination of modes of one part, whose weights have the norm 1.
    fn combined(modes: &[&Self], weight: impl Fn(usize) -> f64) -> Result<Self> {
        let sum = |part: fn(&Self) -> &Block| {
            let mut sum = Block::zeros(modes[0].load.rows(), 1);
            for (i, mode) in modes.iter().enumerate() {
                sum.add_scaled(weight(i), part(mode))?;
            }
            Ok::<_, Error>(sum)
        };
        Ok(Self {
            part: modes[0].part,
            rigid: sum(|mode| &mode.rigid)?,
            velocity: sum(|mode| &mode.velocity)?,
            load: sum(|mode| &mode.load)?,
            spring: 0,
            defect: (0..modes.len())
                .map(|i| weight(i).abs() * modes[i].defect)
                .sum(),
        })
    }
}

impl<const D: usize> NullSpace<D> {
    pub(super) fn new(
        boundaries: &Arc<Boundaries<D>>,
        with_rotations: bool,
        divergence: &dyn Fn() -> Result<SparseMatrix>,
    ) -> Result<Self> {
        let parts = boundaries.rigid_parts(with_rotations)?;
        let mass = Mass.on(boundaries.spaces.velocity());
        let mut modes: Vec<Mode> = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            for motion in &part.motions {
                let mut rigid = interpolate(boundaries, part, motion);
                let mut velocity = boundaries.admissible(&rigid)?;
                for other in &modes {
                    let overlap = velocity.dots(&other.load)?[0];
                    velocity.add_scaled(-overlap, &other.velocity)?;
                    rigid.add_scaled(-overlap, &other.rigid)?;
                }
                let mut load = mass.apply(&velocity)?;
                let size = (velocity.dots(&load)?[0] / part.measure).sqrt();
                velocity.scale(1.0 / size);
                rigid.scale(1.0 / size);
                load.scale(1.0 / (size * part.measure));
                modes.push(Mode {
                    part: index,
                    rigid,
                    velocity,
                    load,
                    spring: 0,
                    defect: 0.0,
                });
            }
        }
        place_springs(&mut modes)?;
        if !modes.is_empty() {
            let divergence = divergence()?;
            for mode in &mut modes {
                mode.defect = divergence_defect(&divergence, &mode.velocity);
            }
        }
        Ok(Self {
            boundaries: boundaries.clone(),
            parts,
            modes,
        })
    }

    pub(in crate::flow) fn is_empty(&self) -> bool {
        self.modes.is_empty()
    }

    pub(super) fn mode_count(&self) -> usize {
        self.modes.len()
    }

    /// The motions along which none of `forces` pushes, and no `response` to a motion either.
    pub(super) fn unresisted(
        &self,
        forces: &[&Block],
        response: &dyn Fn(&Block) -> Result<Block>,
    ) -> Result<Self> {
        let at_rest = response(&Block::zeros(self.modes[0].rigid.rows(), 1))?;
        let mut modes = Vec::new();
        for part in 0..self.parts.len() {
            let own: Vec<&Mode> = self.modes.iter().filter(|mode| mode.part == part).collect();
            // For each load, its share along each motion.
            let mut pushes: Vec<Vec<f64>> = Vec::new();
            let mut add_push = |load: &Block, without: Option<&Block>| {
                let mut size = f64::MIN_POSITIVE;
                let mut push = Vec::new();
                for mode in &own {
                    size +=
                        self.size(mode, load) + without.map_or(0.0, |load| self.size(mode, load));
                    let offset = without.map_or(Ok(vec![0.0]), |load| load.dots(&mode.rigid))?;
                    push.push(load.dots(&mode.rigid)?[0] - offset[0]);
                }
                pushes.push(push.into_iter().map(|net| net / size).collect());
                Ok::<_, Error>(())
            };
            for force in forces {
                add_push(force, None)?;
            }
            for mode in &own {
                let mut motion = mode.rigid.clone();
                for _ in 0..2 {
                    add_push(&response(&motion)?, Some(&at_rest))?;
                    motion.scale(-1.0);
                }
            }
            let squares = faer::Mat::<f64>::from_fn(own.len(), own.len(), |i, j| {
                pushes.iter().map(|push| push[i] * push[j]).sum()
            });
            let eigen = squares
                .self_adjoint_eigen(faer::Side::Lower)
                .map_err(|_| Error::non_finite("a term at a rigid motion"))?;
            for column in (0..own.len()).filter(|&j| eigen.S()[j] <= LEAST_RESISTANCE.powi(2)) {
                modes.push(Mode::combined(&own, |i| eigen.U()[(i, column)])?);
            }
        }
        place_springs(&mut modes)?;
        Ok(Self {
            boundaries: self.boundaries.clone(),
            parts: self.parts.clone(),
            modes,
        })
    }

    /// Takes out of a load what the uniform accelerations take up.
    pub(super) fn remove_net(&self, load: &mut Block) -> Result<()> {
        for mode in &self.modes {
            load.add_scaled(-load.dots(&mode.velocity)?[0], &mode.load)?;
        }
        Ok(())
    }

    /// Fails if the data has a net force or torque along a free motion, and warns if it may have one.
    ///
    /// `load` is as given, `unbalanced` is what the pressure leaves of it, and `quadrature_error` is
    /// how a finer rule changes it.
    pub(in crate::flow) fn check_load(
        &self,
        load: &Block,
        unbalanced: &Block,
        quadrature_error: &Block,
        density: f64,
    ) -> Result<Option<Warning>> {
        let mut doubtful = None;
        for mode in &self.modes {
            let size = self.size(mode, unbalanced);
            let net = unbalanced.dots(&mode.velocity)?[0].abs();
            let of_method = (NEGLIGIBLE + 2.0 * mode.defect) * size
                + ROUNDING * self.size(mode, load)
                + self.size(mode, quadrature_error);
            let shape_error = self.parts[mode.part].shape_error;
            let of_shape = shape_error * size;
            // A discontinuous pressure leaves of a gradient little but its error at the wall.
            let of_wall = if self.boundaries.spaces.pressure().element().shares_nodes() {
                0.0
            } else {
                WALL_ERROR * shape_error * self.size(mode, load)
            };
            if net > of_method + of_shape + of_wall {
                return Err(self.refusal(mode.part, unbalanced, density)?);
            }
            if net > of_method + (0.25 * of_shape).max(NOTICEABLE * size) {
                doubtful = Some(mode.part);
            }
        }
        let Some(part) = doubtful else {
            return Ok(None);
        };
        let net = self.net_load(part, unbalanced, density)?;
        let message = format!(
            "{net} along a free rigid motion were left out, as the mesh's error in the boundary could explain them; if they are real there is no steady flow, which a mesh that follows the boundary better will tell"
        );
        Ok(Some(Warning::new(WarningKind::NetForce, message)))
    }

    /// Fails if the flow carries a net momentum in or out, along a free motion.
    pub(in crate::flow) fn check_convection(
        &self,
        unbalanced: &Block,
        convection: &Block,

        density: f64,
    ) -> Result<()> {
        for mode in self
            .modes
            .iter()
            .filter(|mode| self.parts[mode.part].is_open)
        {
            let size = self.size(mode, unbalanced) + self.size(mode, convection);
            if convection.dots(&mode.velocity)?[0].abs() > CONVECTION_ERROR * size {
                return Err(self.refusal(mode.part, convection, density)?);
            }
        }
        Ok(())
    }

    /// About `∫ |f| |r|`.
    fn size(&self, mode: &Mode, load: &Block) -> f64 {
        let product = |&node: &usize| {
            at_node::<D>(load, node).norm() * at_node::<D>(&mode.velocity, node).norm()
        };
        self.parts[mode.part].nodes.iter().map(product).sum()
    }

    fn refusal(&self, part: usize, load: &Block, density: f64) -> Result<Error> {
        let net = self.net_load(part, load, density)?;
        let cause = format!(
            "{net} act along a rigid motion that no boundary resists, so there is no steady flow; balance them, or step in time"
        );
        Ok(Error::Singular { cause })
    }

    /// The force and torque of a load along the free motions of a part, in words.
    fn net_load(&self, part: usize, load: &Block, density: f64) -> Result<String> {
        let mut net = Block::zeros(load.rows(), 1);
        for mode in self.modes.iter().filter(|mode| mode.part == part) {
            net.add_scaled(density * load.dots(&mode.velocity)?[0], &mode.load)?;
        }
        let RigidPart { nodes, centre, .. } = &self.parts[part];
        let positions = self.boundaries.spaces.velocity().nodes();
        let mut force = Vector::<D>::zero();
        let mut moment = Tensor::<D>::zero();
        for &node in nodes {
            force += at_node(&net, node);
            moment += Tensor::outer(positions[node] - *centre, at_node(&net, node));
        }
        let planes: &[[usize; 2]] = if D == 2 {
            &[[0, 1]]
        } else {
            &[[1, 2], [2, 0], [0, 1]]
        };
        let torque: Vec<f64> = planes
            .iter()
            .map(|&[i, j]| moment[i][j] - moment[j][i])
            .collect();
        Ok(format!(
            "a net force of [{}] and a torque of [{}] about the centroid",
            listed(&force.0),
            listed(&torque)
        ))
    }

    /// About the diagonal of `diffusion · K`.
    fn stiffness(&self, diffusion: f64) -> f64 {
        diffusion
            * self
                .boundaries
                .spaces
                .mesh()
                .max_diameter()
                .powi(D as i32 - 2)
    }

    /// The matrix of the springs, for a problem with this diffusion.
    pub(super) fn springs(&self, diffusion: f64) -> Result<SparseMatrix> {
        let size = self.boundaries.spaces.velocity().dof_count();
        let stiffness = self.stiffness(diffusion);
        let entries = self
            .modes
            .iter()
            .map(|mode| (mode.spring, mode.spring, stiffness));
        SparseMatrix::from_triplets(size, size, entries)
    }

    /// The solver for systems that have those springs, and whose first unknowns are the free velocities.
    pub(super) fn solver(&self, diffusion: f64, inner: Arc<dyn LinearSolver>) -> Result<Released> {
        let count = self.modes.len();
        let mut functionals =
            Block::zeros(self.boundaries.spaces.velocity().dof_count(), 2 * count);
        for (j, mode) in self.modes.iter().enumerate() {
            functionals[mode.spring * 2 * count + j] = 1.0;
            functionals.set_column(count + j, &mode.load)?;
        }
        Ok(Released {
            inner,
            functionals: self.boundaries.velocity.restrict(&functionals)?,
            stiffness: self.stiffness(diffusion),
        })
    }
}

fn listed(components: &[f64]) -> String {
    let texts: Vec<_> = components
        .iter()
        .map(|value| format!("{value:.6e}"))
        .collect();
    texts.join(", ")
}

fn interpolate<const D: usize>(
    boundaries: &Boundaries<D>,
    part: &RigidPart<D>,
    motion: &RigidMotion<D>,
) -> Block {
    let space = boundaries.spaces.velocity();
    let mut values = Block::zeros(space.dof_count(), 1);
    for &node in &part.nodes {
        values[node * D..][..D].copy_from_slice(&motion.at(space.nodes()[node]).0);
    }
    values
}

/// The largest `|B r|` over `|B| |r|`, with the root mean square speed 1 for `|r|`.
fn divergence_defect(divergence: &SparseMatrix, velocity: &Block) -> f64 {
    let defect = |i: usize| {
        let sum: f64 = divergence
            .row(i)
            .map(|(j, entry)| entry * velocity[j])
            .sum();
        let size: f64 = divergence.row(i).map(|(_, entry)| entry.abs()).sum();
        sum.abs() / size
    };
    (0..divergence.rows()).map(defect).fold(0.0, f64::max)
}

/// Chooses the springs by elimination with pivoting, so that together they hold every motion.
fn place_springs(modes: &mut [Mode]) -> Result<()> {
    let mut eliminated: Vec<(usize, Block)> = Vec::new();
    for mode in modes {
        let mut rest = mode.velocity.clone();
        for (pivot, earlier) in &eliminated {
            rest.add_scaled(-rest[*pivot] / earlier[*pivot], earlier)?;
        }
        let largest = (0..rest.len()).max_by(|&a, &b| rest[a].abs().total_cmp(&rest[b].abs()));
        mode.spring = largest.unwrap_or(0);
        eliminated.push((mode.spring, rest));
    }
    Ok(())
}
