//! Resuming a run on other ranks than those that saved it.
//!
//! Parts number their nodes as they like, but a cell has one number in the whole mesh. So each rank copies the
//! rows of its own cells from the stored parts, and then goes on as if it had saved the result itself.

use crate::error::Result;
use crate::flow::NavierStokes;
use crate::flow::equations::Equations;
use crate::flow::saved::{PRESSURE_SPACE, VELOCITY_SPACE, scalar_entries};
use crate::io::{Checkpoint, Stretch};
use std::path::Path;

/// The name of a stored block, with its rows.
type NodalEntry<const D: usize> = (String, Vec<Stretch<D>>);

impl<const D: usize> NavierStokes<D> {
    /// The checkpoint in a file, if it belongs to this model, with the rows of this rank's nodes.
    pub(super) fn own_checkpoint(&self, file: &Path) -> Result<Checkpoint> {
        let equations = &self.0.equations;
        let mesh = self.spaces().mesh();
        let stored = mesh.team().agree(Checkpoint::load(file, self.0.kind))?;
        if !stored.is_in_parts() && !mesh.team().has_several() {
            return equations.require_own(&stored, file).map(|()| stored);
        }

        let fingerprints = equations.fingerprints_by_cells();
        if !stored.is_in_parts() && !stored.contains(&fingerprints[0].0) {
            let problem = "is of an earlier release, which can be spread over ranks once one rank has resumed it and saved it again";
            return Err(stored.mismatch(problem.into()));
        }
        let mut entries = Vec::new();
        let mut blocks = Vec::new();
        let mut own = Checkpoint::new(self.0.kind);
        let outcome = stored.for_each_part(file, mesh, &mut |part, cells| {
            for (name, fingerprint) in &fingerprints {
                part.require(name, *fingerprint)?;
            }
            if entries.is_empty() {
                entries = self.nodal_entries(&part)?;
                blocks.resize(entries.len(), None);
            }
            for ((name, stretches), block) in entries.iter().zip(&mut blocks) {
                part.copy_rows((name, stretches), cells, block)?;
            }
            // All that is not at nodes is the same in each part.
            own = part;
            Ok(())
        });
        mesh.team().agree(outcome)?;
        for ((name, _), block) in entries.iter().zip(blocks.iter().flatten()) {
            own.put_block(name, block);
        }
        Ok(own)
    }

    /// The blocks of a checkpoint that resuming reads, and that have rows at nodes.
    fn nodal_entries(&self, checkpoint: &Checkpoint) -> Result<Vec<NodalEntry<D>>> {
        let equations = &self.0.equations;
        let layout = &equations.layout;
        let mut state = equations.stretches_of_fields();
        state.extend(
            layout
                .equations()
                .map(|equation| equations.stretch_of_field(layout.own_field(equation))),
        );
        state.extend([
            Stretch::Plain(layout.multipliers),
            equations.stretch_of_pressure(),
        ]);

        let mut entries = vec![
            ("stage".to_owned(), state.clone()),
            ("lagged fields".to_owned(), equations.stretches_of_fields()),
            (
                "integrated pressure".to_owned(),
                vec![equations.stretch_of_pressure()],
            ),
        ];
        for age in 0..=checkpoint.numbers("steps")?.len() {
            entries.push((format!("state {age}"), state.clone()));
        }
        if let Some(noise) = &self.0.noise {
            entries.extend(noise.nodal_entries(equations));
        }
        entries.retain(|(name, _)| checkpoint.contains(name));
        Ok(entries)
    }
}

impl<const D: usize> Equations<D> {
    /// So many components at the nodes of the velocity.
    pub(in crate::flow) fn stretch_on_velocity(&self, components: usize) -> Stretch<D> {
        Stretch::AtNodes(
            VELOCITY_SPACE.into(),
            self.layout.nodes(0).clone(),
            components,
        )
    }

    pub(in crate::flow) fn stretch_of_field(&self, field: usize) -> Stretch<D> {
        match self.scalar(field.saturating_sub(self.layout.carrier())) {
            Some(scalar) => {
                let [entry, _] = scalar_entries(&scalar.name);
                Stretch::AtNodes(entry, scalar.space().clone(), 1)
            }
            None => self.stretch_on_velocity(D),
        }
    }

    pub(in crate::flow) fn stretches_of_fields(&self) -> Vec<Stretch<D>> {
        self.layout
            .fields()
            .map(|field| self.stretch_of_field(field))
            .collect()
    }

    pub(in crate::flow) fn stretch_of_pressure(&self) -> Stretch<D> {
        Stretch::AtNodes(PRESSURE_SPACE.into(), self.spaces().pressure().clone(), 1)
    }
}
