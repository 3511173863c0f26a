//! The numeric phase: assembles and eliminates fronts from the leaves up, subtrees in parallel.

use super::factor::{Factor, Part};
use super::front::{Front, Update};
use super::plan::{Plan, postorder};
use super::tiles::TileWriter;
use crate::linalg::SparseMatrix;
use crate::linalg::scaling::Scaling;
use rayon::prelude::*;

/// A multiplier waits for the parent front while its pivot is below this share of its column.
const MULTIPLIER_THRESHOLD: f64 = 0.02;
/// Any other unknown waits only if its pivot is all but zero.
const LOOSE_THRESHOLD: f64 = 1e-7;
/// A subtree with fewer entries is not worth a task.
const SMALLEST_PART: usize = 100_000;

/// Why elimination with diagonal pivots stopped.
pub(super) enum Breakdown {
    /// Nothing is left of this unknown's row and column.
    Singular(usize),
    NeedsPivoting,
}

pub(super) struct Multifrontal<'a> {
    pub(super) plan: &'a Plan,
    pub(super) scaling: &'a Scaling,
    /// The matrix if it is symmetric; otherwise its transpose, then the matrix.
    pub(super) sides: &'a [&'a SparseMatrix],
}

/// A factored subtree, with the positions of its pivots and its update for the rest.
struct Subtree {
    part: Part<f64>,
    /// The position in each slot of the work vector; `None` for a slot that holds no pivot.
    slots: Vec<Option<u32>>,
    update: Update,
}

impl Multifrontal<'_> {
    pub(super) fn factor(&self) -> Result<Factor<f64>, Breakdown> {
        let Subtree { part, slots, .. } = self.subtree(self.plan.root())?;
        let mut homes = vec![0; self.plan.unknowns.len()];
        for (position, slot) in slots.into_iter().zip(0..) {
            if let Some(position) = position {
                homes[self.plan.unknowns[position as usize] as usize] = slot;
            }
        }
        Ok(Factor::new(part, homes, self.scaling.scales.clone()))
    }

    /// The children of `node` that become parts of their own: the large ones, if there are several.
    fn branches(&self, node: usize) -> Vec<usize> {
        let (nodes, least) = (
            &self.plan.supernodes,
            SMALLEST_PART.max(self.plan.entries() / 48),
        );
        let large = nodes[node]
            .children
            .iter()
            .copied()
            .filter(|&child| nodes[child].entries >= least);
        Some(large.collect::<Vec<_>>())
            .filter(|large| large.len() > 1)
            .unwrap_or_default()
    }

    fn twigs(&self, node: usize) -> Vec<usize> {
        let branches = self.branches(node);
        self.plan.supernodes[node]
            .children
            .iter()
            .copied()
            .filter(|child| !branches.contains(child))
            .collect()
    }

    fn subtree(&self, root: usize) -> Result<Subtree, Breakdown> {
        let nodes = postorder(root, |node| self.twigs(node));
        let branches: Vec<_> = nodes.iter().flat_map(|&node| self.branches(node)).collect();
        let below: Vec<_> = branches
            .par_iter()
            .map(|&branch| self.subtree(branch))
            .collect();
        let (mut children, mut slots, mut branch_updates) = (Vec::new(), Vec::new(), Vec::new());
        for subtree in below {
            let Subtree {
                part,
                slots: child_slots,
                update,
            } = subtree?;
            children.push((part, update.rows.clone()));
            slots.extend(child_slots);
            branch_updates.push(update);
        }

        let planned = |node: &usize| self.plan.supernodes[*node].entries;
        let mut writer = TileWriter::new(
            self.sides.len(),
            planned(&root) - branches.iter().map(planned).sum::<usize>(),
        );
        let (mut front, mut places) = (
            Front::new(self.sides.len()),
            vec![0; self.plan.unknowns.len()],
        );
        let (mut stack, mut branch_updates) = (Vec::new(), branch_updates.into_iter());
        for node in nodes {
            let branch_count = self.branches(node).len();
            let mut updates = stack
                .split_off(stack.len() + branch_count - self.plan.supernodes[node].children.len());
            updates.extend(branch_updates.by_ref().take(branch_count));
            let candidates = self.assemble(node, updates, &mut front, &mut places);
            stack.push(self.eliminate(node, candidates, &mut front)?);
            writer.push(&front);
        }
        drop(front);
        let update = stack.swap_remove(0);
        slots.extend(writer.pivot_rows().iter().copied().map(Some));
        let part = Part::new(writer, &update.rows, children, &mut places);
        slots.resize(part.slot_count(), None);
        Ok(Subtree {
            part,
            slots,
            update,
        })
    }

    /// Fills `front` with the node's own entries and its children's updates, and returns the number
    /// of rows that are ready for elimination. `places` is all zero before and after.
    fn assemble(
        &self,
        node: usize,
        updates: Vec<Update>,
        front: &mut Front,
        places: &mut [u32],
    ) -> usize {
        let own = self.plan.supernodes[node].pivots.clone();
        let Plan {
            unknowns,
            positions,
            ..
        } = self.plan;
        let rows = &mut front.rows;
        rows.clear();
        rows.extend(own.clone());
        updates
            .iter()
            .for_each(|update| rows.extend(&update.rows[..update.delayed]));
        let candidates = rows.len();
        let mut include = |position: u32| {
            if position >= own.end && std::mem::replace(&mut places[position as usize], 1) == 0 {
                rows.push(position);
            }
        };
        updates
            .iter()
            .flat_map(|update| &update.rows)
            .for_each(|&position| include(position));
        for matrix in self.sides {
            for position in own.clone() {
                let (columns, _) = matrix.row_slices(unknowns[position as usize] as usize);
                columns.iter().for_each(|&j| include(positions[j as usize]));
            }
        }
        rows[candidates..].sort_unstable();
        rows.iter()
            .zip(0..)
            .for_each(|(&position, place)| places[position as usize] = place);

        front.clear();
        let scales = &self.scaling.scales;
        for (side, matrix) in self.sides.iter().enumerate() {
            for (k, position) in own.clone().enumerate() {
                let i = unknowns[position as usize] as usize;
                for (j, value) in matrix.row(i).filter(|entry| positions[entry.0] >= position) {
                    front.add(
                        side,
                        places[positions[j] as usize] as usize,
                        k,
                        scales[i] * value * scales[j],
                    );
                }
            }
        }
        for update in updates {
            front.absorb(
                &update,
                &update
                    .rows
                    .iter()
                    .map(|&row| places[row as usize])
                    .collect::<Vec<_>>(),
            );
        }
        front
            .rows
            .iter()
            .for_each(|&position| places[position as usize] = 0);
        candidates
    }

    fn eliminate(
        &self,
        node: usize,
        candidates: usize,
        front: &mut Front,
    ) -> Result<Update, Breakdown> {
        let supernode = &self.plan.supernodes[node];
        let (size, planned) = (front.rows.len(), supernode.pivots.len() + supernode.border);
        if size > 4 * planned + 1024 {
            return Err(Breakdown::NeedsPivoting);
        }
        let is_last = candidates == size;
        let can_wait = !is_last && size < 2 * planned + 64;
        let unknown = |position: u32| self.plan.unknowns[position as usize] as usize;
        let update = front.eliminate(candidates, &|position| {
            if can_wait && self.scaling.is_multiplier[unknown(position)] {
                MULTIPLIER_THRESHOLD
            } else {
                LOOSE_THRESHOLD
            }
        });
        match update.rows.first() {
            Some(&row) if is_last && update.values.iter().all(|value| value.abs() < 1e-12) => {
                Err(Breakdown::Singular(unknown(row)))
            }
            Some(_) if is_last => Err(Breakdown::NeedsPivoting),
            _ => Ok(update),
        }
    }
}
