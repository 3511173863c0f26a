//! The noise of the last step in a run's checkpoint, from which its pressure and forces are read.

use super::{Forcing, ModelNoise, NoiseLoad, NoisePart, Readings};
use crate::error::Result;
use crate::flow::equations::Equations;
use crate::flow::layout::Snapshot;
use crate::io::{Checkpoint, Stretch};
use crate::linalg::Block;
use std::sync::Arc;

const POTENTIAL: &str = "noise potential";
const START: &str = "fields before the noise";
const START_TIME: &str = "time before the noise";

fn part_name(number: usize) -> String {
    match number {
        0 => "noise load".to_owned(),
        _ => format!("noise load {number}"),
    }
}

/// Of its values, and of its duration.
fn forcing_names(process: usize) -> [String; 2] {
    [
        format!("noise of process {process}"),
        format!("duration of process {process}"),
    ]
}

impl NoiseLoad {
    pub(in crate::flow) fn put_into(&self, checkpoint: &mut Checkpoint) -> Result<()> {
        for (number, part) in self.parts.iter().enumerate() {
            checkpoint.put_block(&part_name(number), &part.impulse);
        }
        if let Some(removed) = &self.removed {
            checkpoint.put_block(POTENTIAL, removed);
        }
        let Some(Readings { forcings, start }) = &self.readings else {
            return Ok(());
        };
        let fields: Vec<&Block> = start.solution.fields.iter().collect();
        checkpoint
            .put_block(START, &Block::stack(&fields)?)
            .put_numbers(START_TIME, &[start.time]);
        for (process, forcing) in forcings.iter().enumerate() {
            let [values, duration] = forcing_names(process);
            checkpoint
                .put_block(&values, &forcing.values)
                .put_numbers(&duration, &[forcing.duration]);
        }
        Ok(())
    }
}

impl<const D: usize> ModelNoise<D> {
    /// `None` if no step has led to the stored state.
    pub(in crate::flow) fn stored_load(
        &self,
        equations: &Equations<D>,
        checkpoint: &Checkpoint,
        step: f64,
    ) -> Result<Option<NoiseLoad>> {
        if !checkpoint.contains(&part_name(0)) {
            return Ok(None);
        }
        let mut parts = Vec::new();
        for (number, label) in self.labels.iter().enumerate() {
            let rows = equations.layout.zero_load(label.equation, 1).rows();
            parts.push(NoisePart {
                label: label.clone(),
                impulse: checkpoint.block(&part_name(number), rows)?,
            });
        }
        let removed = || equations.stored_pressures(checkpoint, POTENTIAL, 0);
        let readings = || self.stored_readings(equations, checkpoint);
        Ok(Some(NoiseLoad {
            parts,
            removed: checkpoint.contains(POTENTIAL).then(removed).transpose()?,
            step,
            readings: checkpoint.contains(START).then(readings).transpose()?,
        }))
    }

    /// The blocks that it may have stored, each with its rows.
    pub(in crate::flow) fn nodal_entries(
        &self,
        equations: &Equations<D>,
    ) -> Vec<(String, Vec<Stretch<D>>)> {
        let mut entries = vec![
            (POTENTIAL.to_owned(), vec![equations.stretch_of_pressure()]),
            (START.to_owned(), equations.stretches_of_fields()),
        ];
        for (number, label) in self.labels.iter().enumerate() {
            let field = equations.layout.own_field(label.equation);
            entries.push((part_name(number), vec![equations.stretch_of_field(field)]));
        }
        for (number, process) in self.processes.0.iter().enumerate() {
            let [values, _] = forcing_names(number);
            let components = process.modes.dof_count() / equations.layout.nodes(0).dof_count();
            entries.push((values, vec![equations.stretch_on_velocity(components)]));
        }
        entries
    }

    fn stored_readings(
        &self,
        equations: &Equations<D>,
        checkpoint: &Checkpoint,
    ) -> Result<Readings> {
        let fields = checkpoint.block(START, equations.layout.differential_rows())?;
        let mut forcings = Vec::new();
        for process in 0..self.processes.0.len() {
            let [values, duration] = forcing_names(process);
            let values = checkpoint.any_block(&values)?.clone();
            values.require_shape(values.rows(), fields.width())?;
            forcings.push(Forcing {
                values,
                duration: checkpoint.number(&duration)?,
            });
        }
        let start = Snapshot::of_fields(
            checkpoint.number(START_TIME)?,
            equations.layout.unpack_fields(&fields)?,
        );
        Ok(Readings {
            forcings,
            start: Arc::new(start),
        })
    }
}
