//! Dirichlet, slip, periodic, tied and zero-mean conditions, as one affine map.

mod bordered;
mod builder;
mod coarse;
mod compact;
mod copies;
mod facet_flux;
mod mean;
mod periodic;
mod slip;

pub(crate) use bordered::BorderedConstraints;
pub use builder::ConstraintsBuilder;

use super::{FieldValue, Space};
use crate::error::{Error, Result};
use crate::linalg::{Block, SparseMatrix};
use crate::ranks::Sharing;
use crate::scalar::{Real, Vector};
pub(super) use compact::CompactMatrix;
use copies::Copies;
use mean::FloatingPart;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

type BoundaryData<const D: usize, V> = Arc<dyn Fn(f64, Vector<D>) -> V + Send + Sync>;
type Ties = BTreeMap<usize, Vec<(usize, f64)>>;

/// The functions of a space that meet some conditions: `u = P x + g(t)`, for free unknowns `x`.
///
/// Conditions are eliminated exactly, with no penalty: `A u = b` becomes `Pᵀ A P x = Pᵀ (b - A g)`.
/// A clone shares its data.
#[derive(Clone)]
pub struct Constraints<const D: usize, V: FieldValue<D> = f64>(Arc<Tables<D, V>>);

struct Tables<const D: usize, V: FieldValue<D>> {
    space: Space<D, V>,
    basis: SparseMatrix<V::Scalar>,
    /// `P` without the motions that cancel the flux through curved slip facets, if it has any.
    nodal_basis: Option<SparseMatrix<V::Scalar>>,
    basis_transposed: SparseMatrix<V::Scalar>,
    compact_basis: CompactMatrix<V::Scalar>,
    /// On several ranks, `P` without the rows that another owns.
    owned_basis: Option<CompactMatrix<V::Scalar>>,
    free_sharing: Sharing,
    /// A left inverse of `P`.
    reading: OnceLock<CompactMatrix<V::Scalar>>,
    prescribed: Vec<PrescribedNode<D, V>>,
    ties: Ties,
    floating: Vec<FloatingPart>,
    copies: Copies<D>,
    /// Whether no rank has a node with data.
    is_homogeneous: bool,
}

/// A node with Dirichlet data.
struct PrescribedNode<const D: usize, V> {
    node: usize,
    /// Where it takes the data: at itself, or at a periodic copy.
    position: Vector<D>,
    /// The number of its condition, in the order that they were given.
    condition: usize,
    data: BoundaryData<D, V>,
}

/// Data that takes the place of some conditions' own, by their numbers.
pub(crate) type OtherData<const D: usize, V> = BTreeMap<usize, BoundaryData<D, V>>;

impl<const D: usize, V: FieldValue<D>> Constraints<D, V> {
    /// Starts with no condition.
    pub fn builder(space: &Space<D, V>) -> ConstraintsBuilder<D, V> {
        ConstraintsBuilder::new(space)
    }

    /// The space that is constrained.
    pub fn space(&self) -> &Space<D, V> {
        &self.0.space
    }

    /// The number of free unknowns.
    pub fn free_count(&self) -> usize {
        self.0.basis.columns()
    }

    /// Whether `g = 0` at all times.
    pub fn is_homogeneous(&self) -> bool {
        self.0.is_homogeneous
    }

    /// The vector `g(t)`: the Dirichlet data at its nodes, and zero elsewhere.
    pub fn boundary_values(&self, time: f64) -> Result<Block<V::Scalar>> {
        self.boundary_values_with(time, &OtherData::new())
    }

    pub(crate) fn boundary_values_with(
        &self,
        time: f64,
        other: &OtherData<D, V>,
    ) -> Result<Block<V::Scalar>> {
        let values = self.own_boundary_values(time, other);
        match self.is_homogeneous() {
            true => values,
            false => self.space().mesh().team().agree(values),
        }
    }

    fn own_boundary_values(&self, time: f64, other: &OtherData<D, V>) -> Result<Block<V::Scalar>> {
        let components = V::COMPONENTS;
        let mut values = self.space().zeros(1);
        for prescribed in &self.0.prescribed {
            let node = prescribed.node;
            let x = prescribed.position;
            let data = other.get(&prescribed.condition).unwrap_or(&prescribed.data);
            let value = data(time, x);
            for c in 0..components {
                if !value.component(c).as_f64().is_finite() {
                    return Err(Error::non_finite(format!(
                        "the boundary value at {:?} and t = {time}",
                        x.0
                    )));
                }
                values[node * components + c] = value.component(c);
            }
        }
        for (node, terms) in &self.0.ties {
            for c in 0..components {
                values[node * components + c] = terms
                    .iter()
                    .map(|&(other, weight)| V::Scalar::of(weight) * values[other * components + c])
                    .sum();
            }
        }
        Ok(values)
    }

    /// `P x`: the coefficients of the functions with free unknowns `x` and zero boundary data.
    pub fn expand(&self, free: &Block<V::Scalar>) -> Result<Block<V::Scalar>> {
        free.require_shape(self.free_count(), free.width())?;
        self.expand_entries(free.width(), free)
    }

    /// The same, from the entries of a block that may have more rows after these.
    pub(super) fn expand_entries(
        &self,
        width: usize,
        free: &[V::Scalar],
    ) -> Result<Block<V::Scalar>> {
        let rows = self.space().dof_count();
        let mut full = self
            .0
            .compact_basis
            .product(rows, width, free)
            .shared_as(self.space().sharing());
        self.remove_mean(&mut full)?;
        Ok(full)
    }

    /// Shifts the functions with these coefficients to a zero mean, where that is a condition.
    pub fn remove_mean(&self, coefficients: &mut Block<V::Scalar>) -> Result<()> {
        coefficients.require_shape(self.space().dof_count(), coefficients.width())?;
        self.0.floating.iter().for_each(|part| {
            part.remove_mean(coefficients, V::COMPONENTS, self.space().node_sharing())
        });
        Ok(())
    }

    /// `Pᵀ b`: a load vector, tested against the free functions only.
    pub fn restrict(&self, load: &Block<V::Scalar>) -> Result<Block<V::Scalar>> {
        let mut free = Block::zeros(self.free_count(), load.width()).shared_as(self.free_sharing());
        self.add_restricted(load, &mut free)?;
        Ok(free)
    }

    /// Adds the same to the first rows of a block of the load's width.
    pub(super) fn add_restricted(
        &self,
        load: &Block<V::Scalar>,
        free: &mut [V::Scalar],
    ) -> Result<()> {
        load.require_shape(self.space().dof_count(), load.width())?;
        load.require_known_on(self.space().sharing())?;
        let mut load = Cow::Borrowed(load);
        self.0.floating.iter().for_each(|part| {
            part.remove_total(load.to_mut(), V::COMPONENTS, self.space().node_sharing())
        });
        let basis = self.0.owned_basis.as_ref().unwrap_or(&self.0.compact_basis);
        let earlier = self.free_sharing().open_sum(load.width(), free);
        basis.add_product(true, load.width(), &load, free);
        self.free_sharing().close_sum(load.width(), free, earlier);
        Ok(())
    }

    /// `Pᵀ A Q`, where the rows of `A` belong to this space, and `Q` is the `P` of `trial`.
    ///
    /// Under a zero-mean condition `A` must not see constants, as with a gradient.
    pub fn reduce<U: FieldValue<D, Scalar = V::Scalar>>(
        &self,
        matrix: &SparseMatrix<V::Scalar>,
        trial: &Constraints<D, U>,
    ) -> Result<SparseMatrix<V::Scalar>> {
        matrix.require_known_on(self.space().sharing())?;
        let reduced = self
            .0
            .basis_transposed
            .times_here(&matrix.times_here(&trial.0.basis)?)?;
        Ok(reduced.shared_as(self.free_sharing(), trial.free_sharing()))
    }

    /// Of the free unknowns.
    pub(crate) fn free_sharing(&self) -> &Sharing {
        &self.0.free_sharing
    }

    /// Of the [leaders](Self::leader), among the nodes.
    pub(crate) fn leader_sharing(&self) -> &Sharing {
        &self.0.copies.sharing
    }

    /// `P₀ free`: see [`nodal_basis`](Self::nodal_basis).
    pub(crate) fn at_own_nodes(&self, free: &Block<V::Scalar>) -> Result<Block<V::Scalar>> {
        Ok(self
            .nodal_basis()
            .apply_here(1, free)?
            .shared_as(self.space().sharing()))
    }

    /// The nodes of each connected part of the mesh on which the mean is held at zero.
    pub fn zero_mean_parts(&self) -> impl Iterator<Item = &[usize]> {
        self.0.floating.iter().map(FloatingPart::nodes)
    }

    /// The translation from a periodic facet to its partner; `None` for any other facet.
    pub fn periodic_shift(&self, facet: usize) -> Option<Vector<D>> {
        self.0.copies.shifts.get(&facet).copied()
    }

    /// The image of a periodic facet, on a whole mesh.
    pub(crate) fn periodic_partner(&self, facet: usize) -> Option<usize> {
        self.0.copies.partners.get(&facet).copied()
    }

    /// The first of a node's periodic copies.
    pub(crate) fn leader(&self, node: usize) -> usize {
        self.0.copies.leaders[node]
    }

    /// For each node, a number that all ranks give its connected part, through periodic sides too, but not through `walls`.
    pub(crate) fn connected_nodes(&self, walls: &[usize]) -> Vec<usize> {
        mean::connected_nodes(self.space(), walls, &self.0.copies)
    }

    /// The part `P₀` of `P` in which each free unknown moves its own nodes. Without ties `Pᵀ P₀` is diagonal.
    pub(crate) fn nodal_basis(&self) -> &SparseMatrix<V::Scalar> {
        self.0.nodal_basis.as_ref().unwrap_or(&self.0.basis)
    }

    /// `P`.
    pub(crate) fn basis(&self) -> &SparseMatrix<V::Scalar> {
        &self.0.basis
    }

    /// The free unknowns of functions that meet the conditions, each as read at one of its nodes.
    pub(crate) fn free_values(&self, coefficients: &Block<V::Scalar>) -> Block<V::Scalar> {
        let reading = self.0.reading.get_or_init(|| {
            let transposed = self.nodal_basis().transpose();
            CompactMatrix::from_rows(transposed.rows(), |unknown| {
                let node_of = |entry: &(usize, V::Scalar)| entry.0 / V::COMPONENTS;
                let mut nodes = transposed.row(unknown).map(|entry| node_of(&entry));
                let own = nodes.find(|&node| !self.is_tied(node));
                transposed
                    .row(unknown)
                    .filter(move |entry| Some(node_of(entry)) == own)
            })
        });
        reading
            .product(self.free_count(), coefficients.width(), coefficients)
            .shared_as(self.free_sharing())
    }

    /// Whether this node follows others.
    pub(crate) fn is_tied(&self, node: usize) -> bool {
        self.0.ties.contains_key(&node)
    }

    /// Whether no free unknown moves this node.
    pub(crate) fn is_fixed(&self, node: usize) -> bool {
        (0..V::COMPONENTS).all(|c| self.0.basis.row(node * V::COMPONENTS + c).next().is_none())
    }

    /// Minus the columns of `matrix` that `g` can touch, and no other entries.
    pub(super) fn lifting(
        &self,
        matrix: &SparseMatrix<V::Scalar>,
    ) -> Result<CompactMatrix<V::Scalar>> {
        let mut carries_data = vec![false; self.space().nodes().len()];
        self.0
            .prescribed
            .iter()
            .map(|entry| entry.node)
            .chain(self.0.ties.keys().copied())
            .for_each(|node| carries_data[node] = true);
        let columns = SparseMatrix::from_rows(matrix.rows(), matrix.columns(), |i, row| {
            row.extend(
                matrix
                    .row(i)
                    .filter(|entry| carries_data[entry.0 / V::COMPONENTS])
                    .map(|(j, value)| (j, -value)),
            );
        })?;
        Ok(CompactMatrix::new(&columns))
    }
}

impl<const D: usize, V: FieldValue<D>> std::fmt::Debug for Constraints<D, V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "Constraints({} free of {:?})",
            self.free_count(),
            self.space()
        )
    }
}
