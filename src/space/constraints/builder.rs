use super::copies::Copies;
use super::facet_flux::cancelling_motion;
use super::{BoundaryData, CompactMatrix, Constraints, PrescribedNode, Tables, Ties, mean, slip};
use crate::error::{Error, Result};
use crate::linalg::SparseMatrix;
use crate::mesh::Boundary;
use crate::opaque::opaque_debug;
use crate::ranks::Sharing;
use crate::scalar::{Real, Vector};
use crate::space::{FieldValue, Space};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Collects the conditions of [`Constraints`].
///
/// A later condition replaces an earlier one on the same facet. At a node where facets with
/// different conditions meet, [`zero`](Self::zero) wins over [`dirichlet`](Self::dirichlet), the
/// later of two `dirichlet` wins, and both win over [`slip`](Self::slip).
#[must_use]
pub struct ConstraintsBuilder<const D: usize, V: FieldValue<D> = f64> {
    space: Space<D, V>,
    conditions: Vec<(Boundary, Condition<D, V>)>,
    ties: Ties,
    /// If the mean is to be zero, the facets that excuse their part of the mesh.
    zero_mean_except: Option<Vec<usize>>,
    /// Interior facets, ascending, that part the mesh as a boundary would.
    walls: Vec<usize>,
    follow_surface: bool,
}

/// What holds a node at a value: the number of a condition, or `ZERO`, with the position at which its data is taken.
type Hold<const D: usize> = (usize, Vector<D>);

/// It outranks the number of every condition, and a double holds it exactly.
const ZERO: usize = 1 << 40;

enum Condition<const D: usize, V> {
    Natural,
    Zero,
    Data(BoundaryData<D, V>),
    Slip,
    /// Periodic with this other boundary.
    Periodic(Boundary),
}

impl<const D: usize, V: FieldValue<D>> ConstraintsBuilder<D, V> {
    pub(super) fn new(space: &Space<D, V>) -> Self {
        Self {
            space: space.clone(),
            conditions: Vec::new(),
            ties: Ties::new(),
            zero_mean_except: None,
            walls: Vec::new(),
            follow_surface: false,
        }
    }

    /// `u = 0` on a boundary.
    pub fn zero(self, boundary: impl Into<Boundary>) -> Self {
        self.with(boundary, Condition::Zero)
    }

    /// `u = data(t, x)` at the nodes of a boundary.
    pub fn dirichlet<R: Into<V>>(
        self,
        boundary: impl Into<Boundary>,
        data: impl Fn(f64, Vector<D>) -> R + Send + Sync + 'static,
    ) -> Self {
        self.with(
            boundary,
            Condition::Data(Arc::new(move |time, x| data(time, x).into())),
        )
    }

    /// No constraint on a boundary: takes back earlier conditions there.
    pub fn natural(self, boundary: impl Into<Boundary>) -> Self {
        self.with(boundary, Condition::Natural)
    }

    /// `u(x + s) = u(x)`, where the translation `s` carries the nodes of `from` onto those of `to`.
    ///
    /// The two must face opposite ways, as they do where a domain repeats under that translation.
    pub fn periodic(self, from: impl Into<Boundary>, to: impl Into<Boundary>) -> Self {
        self.with(from, Condition::Periodic(to.into()))
    }

    /// `u(node) = Σ weight · u(other)`, in place of any other condition at that node. No other rank may have it.
    pub fn tie(mut self, node: usize, others: &[(usize, f64)]) -> Self {
        self.ties.insert(node, others.to_vec());
        self
    }

    /// `∫ u = 0` on each connected part of the mesh that has no Dirichlet condition.
    ///
    /// For operators that leave a constant undetermined, as in a Neumann problem or for a pressure.
    pub fn zero_mean(self) -> Self {
        self.zero_mean_except(&[])
    }

    /// As [`zero_mean`](Self::zero_mean), but not on the parts that have one of these facets.
    pub fn zero_mean_except(mut self, facets: &[usize]) -> Self {
        self.zero_mean_except = Some(facets.to_vec());
        self
    }

    /// Lets these interior facets (ascending) part the mesh, so that each side has a mean of its own.
    pub(crate) fn parted_by(mut self, walls: &[usize]) -> Self {
        self.walls = walls.to_vec();
        self
    }

    /// Whether slip on curved cells takes the normals of the surface, in place of `∮ φ n`.
    ///
    /// Where `∮ φ n` is off by `O(h)` it acts as friction. With the surface's normals the nodes inside a
    /// facet cancel its flux. If there are none a little passes, and the pressure term must allow for that.
    pub(crate) fn following_surfaces(mut self, follow: bool) -> Self {
        self.follow_surface = follow;
        self
    }

    fn with(mut self, boundary: impl Into<Boundary>, condition: Condition<D, V>) -> Self {
        self.conditions.push((boundary.into(), condition));
        self
    }

    /// The constraints, unless a group is unknown or periodic sides do not match.
    #[inline(never)]
    pub fn build(self) -> Result<Constraints<D, V>> {
        let space = &self.space;
        let team = space.mesh().team();
        team.agree(self.check_ties())?;
        let facets = self.facets_of_conditions()?;
        let is_periodic =
            |number: &usize| matches!(self.conditions[*number].1, Condition::Periodic(_));
        let periodic = (0..facets.len())
            .filter(is_periodic)
            .map(|number| &facets[number]);
        let copies = Copies::new(space, &periodic.collect::<Vec<_>>())?;
        let leaders = &copies.leaders;
        if team.any(
            self.ties
                .keys()
                .any(|&node| copies.sharing.is_shared(leaders[node])),
        ) {
            team.require_alone("a tie at a node that other ranks have too")?;
        }

        let fixed = self.held_leaders(&facets, &copies);
        let mut slip_facets = Vec::new();
        for ((_, condition), [facets, _]) in self.conditions.iter().zip(&facets) {
            if let Condition::Slip = condition {
                slip_facets.extend(facets);
            }
        }
        let mut directions = slip::tangents(space, &slip_facets, &copies, self.follow_surface)?;
        let floating = match &self.zero_mean_except {
            Some(excused) => mean::floating_parts(
                space,
                mean::connected_nodes(space, &self.walls, &copies),
                excused,
                fixed.keys().chain(directions.keys()).copied(),
            )?,
            None => Vec::new(),
        };
        // A zero mean is had by holding one node at zero, and shifting the result.
        let pins = floating
            .iter()
            .filter_map(|part| part.pin(space, &copies, &self.ties));
        directions.extend(
            fixed
                .keys()
                .copied()
                .chain(pins)
                .map(|node| (leaders[node], Vec::new())),
        );

        let (mut basis, free_sharing) = self.basis(&copies, &directions)?;
        let mut nodal_basis = None;
        if self.follow_surface {
            let motion = cancelling_motion(space, &slip_facets)?.times(&basis)?;
            if motion.entry_count() > 0 {
                let one = V::Scalar::of(1.0);
                let sum = SparseMatrix::sum(&[(one, &basis), (one, &motion)])?;
                nodal_basis = Some(std::mem::replace(&mut basis, sum));
            }
        }
        let data_of = |node: usize| {
            let &(condition, position) = fixed.get(&leaders[node])?;
            let (_, Condition::Data(data)) = self.conditions.get(condition)? else {
                return None;
            };
            Some(PrescribedNode {
                node,
                position,
                condition,
                data: data.clone(),
            })
        };
        let prescribed: Vec<_> = (0..leaders.len()).filter_map(data_of).collect();
        let sharing = space.sharing();
        let owned_rows = || {
            CompactMatrix::from_rows(basis.rows(), |dof| {
                basis.row(dof).filter(move |_| sharing.owns(dof))
            })
        };
        Ok(Constraints(Arc::new(Tables {
            space: space.clone(),
            basis_transposed: basis.transpose(),
            compact_basis: CompactMatrix::new(&basis),
            owned_basis: sharing.spans_ranks().then(owned_rows),
            reading: Default::default(),
            is_homogeneous: team.all(prescribed.is_empty()),
            basis,
            nodal_basis,
            prescribed,
            ties: self.ties,
            floating,
            copies,
            free_sharing,
        })))
    }

    /// The leaders that have a value, each with the condition that wins there, on any rank.
    fn held_leaders(
        &self,
        facets: &[[Vec<usize>; 2]],
        copies: &Copies<D>,
    ) -> BTreeMap<usize, Hold<D>> {
        let space = &self.space;
        let mut held = BTreeMap::new();
        let offer = |held: &mut BTreeMap<usize, Hold<D>>, leader: usize, hold: Hold<D>| {
            if held.get(&leader).is_none_or(|earlier| earlier.0 <= hold.0) {
                held.insert(leader, hold);
            }
        };
        for (number, ((_, condition), [facets, _])) in
            self.conditions.iter().zip(facets).enumerate()
        {
            let rank = match condition {
                Condition::Zero => ZERO,
                Condition::Data(_) => number,
                _ => continue,
            };
            let sides = facets.iter().flat_map(|&facet| space.mesh().sides(facet));
            for (node, _) in sides.flat_map(|side| space.side_nodes(side)) {
                offer(&mut held, copies.leaders[node], (rank, space.nodes()[node]));
            }
        }
        let as_list = |leader: usize| match held.get(&leader) {
            Some((rank, x)) => [&[*rank as f64], &x.0[..]].concat(),
            None => Vec::new(),
        };
        for (leader, holds) in copies.sharing.joined_lists(as_list) {
            for hold in holds.chunks_exact(D + 1) {
                offer(
                    &mut held,
                    leader,
                    (hold[0] as usize, Vector::from_fn(|i| hold[i + 1])),
                );
            }
        }
        held
    }

    /// The facets on which each condition is the last given, and those of its periodic partner.
    fn facets_of_conditions(&self) -> Result<Vec<[Vec<usize>; 2]>> {
        let (mesh, mut owners) = (self.space.mesh(), BTreeMap::new());
        for (index, (boundary, condition)) in self.conditions.iter().enumerate() {
            owners.extend(
                mesh.facets(boundary.clone())?
                    .into_iter()
                    .map(|facet| (facet, (index, 0))),
            );
            if let Condition::Periodic(partner) = condition {
                owners.extend(
                    mesh.facets(partner.clone())?
                        .into_iter()
                        .map(|facet| (facet, (index, 1))),
                );
            }
        }
        let mut facets = vec![[Vec::new(), Vec::new()]; self.conditions.len()];
        owners
            .into_iter()
            .for_each(|(facet, (index, side))| facets[index][side].push(facet));
        Ok(facets)
    }

    fn check_ties(&self) -> Result<()> {
        let count = self.space.nodes().len();
        let sound = |&(other, weight): &(usize, f64)| {
            other < count && weight.is_finite() && !self.ties.contains_key(&other)
        };
        match self
            .ties
            .iter()
            .find(|(node, others)| **node >= count || !others.iter().all(sound))
        {
            Some((node, others)) => Err(Error::parameter(
                "tie",
                format!(
                    "node {node} is tied to {others:?}; use finite weights and nodes below {count} that are not tied themselves"
                ),
            )),
            None => Ok(()),
        }
    }

    /// `P` and the sharing of its columns, given the directions in which each restricted leader may still move.
    fn basis(
        &self,
        copies: &Copies<D>,
        directions: &BTreeMap<usize, Vec<Vector<D>>>,
    ) -> Result<(SparseMatrix<V::Scalar>, Sharing)> {
        let leaders = &copies.leaders;
        let axes: Vec<Vector<D>> = (0..V::COMPONENTS).map(Vector::unit).collect();
        let directions_of = |leader: usize| directions.get(&leader).unwrap_or(&axes);
        let (mut first_columns, mut columns) = (vec![None; leaders.len()], 0);
        for node in (0..leaders.len()).filter(|node| !self.ties.contains_key(node)) {
            if first_columns[leaders[node]].is_none() {
                first_columns[leaders[node]] = Some(columns);
                columns += directions_of(leaders[node]).len();
            }
        }
        let sharing = copies.sharing.expanded(|leader| {
            let first = first_columns[leader].unwrap_or(0);
            first..first + directions_of(leader).len()
        });
        let basis = SparseMatrix::from_rows(self.space.dof_count(), columns, |dof, row| {
            let (node, c) = (dof / V::COMPONENTS, dof % V::COMPONENTS);
            let itself = [(node, 1.0)];
            for &(other, weight) in self.ties.get(&node).map_or(&itself[..], Vec::as_slice) {
                let moves = (first_columns[leaders[other]].unwrap_or(0)..)
                    .zip(directions_of(leaders[other]));
                row.extend(
                    moves
                        .filter(|(_, direction)| direction[c] != 0.0)
                        .map(|(column, direction)| (column, V::Scalar::of(weight * direction[c]))),
                );
            }
        });
        Ok((basis?, sharing))
    }
}

impl<const D: usize, T: Real> ConstraintsBuilder<D, Vector<D, T>> {
    /// `u·n = 0` on a boundary, which may be slanted or curved.
    ///
    /// Facets that meet at more than 40° form an edge or a corner, where all their normals hold.
    pub fn slip(self, boundary: impl Into<Boundary>) -> Self {
        self.with(boundary, Condition::Slip)
    }
}

opaque_debug!([const D: usize, V: FieldValue<D>] ConstraintsBuilder<D, V>);
