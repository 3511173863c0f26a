//! What the checkpoints of all runs share: the marks of their equations, and the migration from format 1.

use super::Equations;
use crate::error::{Error, Result};
use crate::flow::saved::{has_mesh, put_spaces};
use crate::flow::scalar::ScalarEquation;
use crate::flow::term::{FlowKind, Role};
use crate::io::{Checkpoint, Fingerprint};
use crate::linalg::Block;
use std::collections::BTreeSet;
use std::path::Path;

/// Ends the name of a fingerprint that is the same in any parts.
const BY_CELLS: &str = " (compared cell by cell)";
const ADDITIONS: &str = "set of terms and scalars";

impl<const D: usize> Equations<D> {
    /// A checkpoint that holds the mesh and the spaces, and is marked as belonging to these equations.
    pub(in crate::flow) fn new_checkpoint(&self, kind: &str) -> Checkpoint {
        let mut checkpoint = Checkpoint::new(kind);
        for (name, fingerprint) in self.fingerprints() {
            checkpoint.identify(name, fingerprint);
        }
        if let Some(fingerprint) = self.additions() {
            checkpoint.identify(ADDITIONS, fingerprint);
        }
        for (name, fingerprint) in self.fingerprints_by_cells() {
            checkpoint.identify(&name, fingerprint);
        }
        put_spaces(&mut checkpoint, self.spaces());
        checkpoint
    }

    /// Fails unless the checkpoint of a whole mesh, from this file, belongs to these equations.
    pub(in crate::flow) fn require_own(&self, checkpoint: &Checkpoint, path: &Path) -> Result<()> {
        for (name, fingerprint) in self.fingerprints() {
            let outcome = checkpoint.require(name, fingerprint);
            match name {
                "mesh" if has_mesh(checkpoint) => {
                    with_hint(outcome, "`SavedRun::mesh` gives that one")?
                }
                "mesh" => with_hint(
                    outcome,
                    "if the `Mesher` of version 0.1 made it, add `release_0_1_sizes()`",
                )?,
                _ => outcome?,
            }
        }
        require_optional(checkpoint, path, ADDITIONS, self.additions())
    }

    /// The marks of these equations that are the same in any parts. Stored in checkpoints: what each covers must never change.
    pub(in crate::flow) fn fingerprints_by_cells(&self) -> Vec<(String, Fingerprint)> {
        let spaces = self.spaces();
        let additions = self.additions_with(ScalarEquation::fingerprint_by_cells);
        let by_cells = [
            ("mesh", Fingerprint::new().cells(spaces.mesh())),
            (
                "element pair",
                Fingerprint::new()
                    .element(spaces.velocity())
                    .element(spaces.pressure()),
            ),
            (
                "set of boundary conditions",
                self.boundaries.fingerprint_by_cells(),
            ),
            (ADDITIONS, additions.unwrap_or_default()),
        ];
        let by_cells =
            by_cells.map(|(name, fingerprint)| (format!("{name}{BY_CELLS}"), fingerprint));
        let of_settings = self
            .fingerprints_of_settings()
            .map(|(name, fingerprint)| (name.to_owned(), fingerprint));
        by_cells.into_iter().chain(of_settings).collect()
    }

    /// The names of the user's terms, the scalars and the deconvolution, if there are any.
    ///
    /// Stored in checkpoints: what it covers must never change.
    pub(in crate::flow) fn additions(&self) -> Option<Fingerprint> {
        self.additions_with(ScalarEquation::fingerprint)
    }

    fn additions_with(
        &self,
        of_scalar: fn(&ScalarEquation<D>) -> Fingerprint,
    ) -> Option<Fingerprint> {
        let settings = &self.settings;
        if !self.has_added_terms && self.scalars.is_empty() && settings.deconvolution.len() == 1 {
            return None;
        }
        let mut fingerprint = Fingerprint::new()
            .numbers(&settings.deconvolution)
            .numbers(&[
                self.terms.kinetic_share(FlowKind::Steady),
                self.layout.multipliers as f64,
            ]);
        let own = self.terms.entries.iter().filter(|entry| {
            matches!(
                entry.piece.role,
                Role::Own | Role::Penalty | Role::Upwinding
            )
        });
        for name in own.map(|entry| &entry.name).collect::<BTreeSet<_>>() {
            fingerprint = fingerprint.text(name);
        }
        for scalar in self.scalars.iter() {
            fingerprint = fingerprint.and(of_scalar(scalar));
        }
        Some(fingerprint)
    }

    /// A stored block that has `leading` rows and then pressures.
    ///
    /// Format 1 has one pressure at a thin wall, which both sides now get.
    pub(in crate::flow) fn stored_pressures(
        &self,
        checkpoint: &Checkpoint,
        name: &str,
        leading: usize,
    ) -> Result<Block> {
        let (given, pressure) = (self.settings.spaces.pressure(), self.spaces().pressure());
        let rows = leading + pressure.dof_count();
        if has_mesh(checkpoint) {
            return checkpoint.block(name, rows);
        }
        let stored = checkpoint.block(name, leading + given.dof_count())?;
        let mut sources: Vec<usize> = (0..rows).collect();
        for cell in 0..pressure.mesh().cell_count() {
            for (copy, node) in pressure.cell_nodes(cell).iter().zip(given.cell_nodes(cell)) {
                sources[leading + copy] = leading + node;
            }
        }
        let width = stored.width();
        Ok(Block::from_fn(rows, width, |i, j| {
            stored[sources[i] * width + j]
        }))
    }

    /// Stored in checkpoints: what each covers must never change.
    #[inline(never)]
    pub(in crate::flow) fn fingerprints(&self) -> [(&'static str, Fingerprint); 6] {
        let (new, settings) = (Fingerprint::new, &self.settings);
        let [viscosity, alpha, weak_form] = self.fingerprints_of_settings();
        [
            ("mesh", new().mesh(self.spaces().mesh())),
            (
                "element pair",
                new()
                    .space(settings.spaces.velocity())
                    .space(settings.spaces.pressure()),
            ),
            viscosity,
            alpha,
            weak_form,
            ("set of boundary conditions", self.boundaries.fingerprint()),
        ]
    }

    fn fingerprints_of_settings(&self) -> [(&'static str, Fingerprint); 3] {
        let (new, settings) = (Fingerprint::new, &self.settings);
        let forms = [settings.viscous_form as u64, settings.convection as u64];
        [
            ("viscosity", new().numbers(&[self.viscosity])),
            ("alpha", new().numbers(&[settings.alpha])),
            (
                "weak form",
                new()
                    .integers(&forms)
                    .numbers(&[settings.grad_div, settings.backflow]),
            ),
        ]
    }
}

/// Fails unless the file and the model both lack a fingerprint, or have the same.
pub(in crate::flow) fn require_optional(
    checkpoint: &Checkpoint,
    path: &Path,
    name: &str,
    fingerprint: Option<Fingerprint>,
) -> Result<()> {
    match (fingerprint, checkpoint.contains(name)) {
        (Some(fingerprint), true) => checkpoint.require(name, fingerprint),
        (None, false) => Ok(()),
        _ => Err(Error::CheckpointMismatch {
            path: Some(path.to_owned()),
            problem: format!("was saved with another {name}"),
        }),
    }
}

/// Adds to a mismatch how the set-up that saved the file can be had.
pub(in crate::flow) fn with_hint(mut outcome: Result<()>, hint: &str) -> Result<()> {
    if let Err(Error::CheckpointMismatch { problem, .. }) = &mut outcome {
        *problem = format!("{problem} ({hint})");
    }
    outcome
}
