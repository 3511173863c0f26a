//! From the Brownian motions of a step to what the noise terms read.

use crate::error::Result;
use crate::linalg::Block;
use crate::noise::{AnyProcess, BrownianPath, DiscreteNoise, OrnsteinUhlenbeckStep, SideStream};
use crate::space::ScalarSpace;
use std::sync::Arc;

/// The processes of a model, in the order in which they take a path's normals.
pub(in crate::flow) struct Processes(pub(super) Vec<DiscreteProcess>);

pub(super) struct DiscreteProcess {
    pub(super) modes: DiscreteNoise,
    /// The number of its first Brownian motion.
    pub(super) first: usize,
    /// `None` for a Wiener process.
    pub(super) correlation_time: Option<f64>,
}

/// One process during one step: a term gives its impulse, over `duration`, when it reads `values`.
#[derive(Clone)]
pub(in crate::flow) struct Forcing {
    /// `ΔW`, or the mean of `η`.
    pub(super) values: Block,
    /// 1, or the step.
    pub(super) duration: f64,
}

impl Processes {
    pub(super) fn new<const D: usize>(
        processes: &[Arc<AnyProcess<D>>],
        nodes: &ScalarSpace<D>,
    ) -> Result<Self> {
        let mut list = Self(Vec::new());
        for process in processes {
            list.0.push(DiscreteProcess {
                modes: nodes.mesh().team().agree(process.discretise(nodes))?,
                first: list.mode_count(),
                correlation_time: process.correlation_time()?,
            });
        }
        Ok(list)
    }

    pub(in crate::flow) fn mode_count(&self) -> usize {
        self.0
            .iter()
            .map(|process| process.modes.mode_count())
            .sum()
    }

    /// The `ηⱼ` at `t = 0`, in a row for every mode, if any process is correlated in time.
    pub(in crate::flow) fn stationary_start(&self, paths: &[BrownianPath]) -> Option<Block> {
        let has_memory = self
            .0
            .iter()
            .any(|process| process.correlation_time.is_some());
        has_memory.then(|| self.side_normals(paths, SideStream::StationaryStart))
    }

    pub(in crate::flow) fn side_normals(
        &self,
        paths: &[BrownianPath],
        stream: SideStream,
    ) -> Block {
        let mut normals = Block::zeros(self.mode_count(), paths.len());
        for (column, path) in paths.iter().enumerate() {
            let entries = normals.iter_mut().skip(column).step_by(paths.len());
            for (entry, normal) in entries.zip(path.side_normals(stream)) {
                *entry = normal;
            }
        }
        normals
    }

    /// The forcings of a step with the increments `motions`. `memory` holds the `ηⱼ`, which it moves on,
    /// and a further normal for each.
    pub(in crate::flow) fn forcings(
        &self,
        step: f64,
        motions: &Block,
        mut memory: Option<(&mut Block, Block)>,
    ) -> Result<Vec<Forcing>> {
        let mut forcings = Vec::new();
        for process in &self.0 {
            let mut coefficients = motions.sub_rows(process.first, process.modes.mode_count())?;
            let mut duration = 1.0;
            if let (Some(time), Some((values, further))) = (process.correlation_time, &mut memory) {
                let exact_step = OrnsteinUhlenbeckStep::new(step, time);
                let first = process.first * motions.width();
                for (i, coefficient) in (first..).zip(coefficients.iter_mut()) {
                    let normal = *coefficient / step.sqrt();
                    [values[i], *coefficient] = exact_step.take([values[i], normal, further[i]]);
                }
                duration = step;
            }
            forcings.push(Forcing {
                values: process.modes.combined(&coefficients),
                duration,
            });
        }
        Ok(forcings)
    }
}
