//! What a step leaves behind for the results that are read after it.

use crate::error::Result;
use crate::flow::equations::Splitting;
use crate::flow::layout::Snapshot;
use crate::flow::model::SolvedStage;
use crate::flow::stochastic::NoiseLoad;

use std::sync::Arc;

#[derive(Clone)]
pub(in crate::flow) struct StepRecord {
    pub(in crate::flow) step: f64,
    pub(in crate::flow) before: Arc<Snapshot>,
    pub(in crate::flow) stages: Vec<SolvedStage>,
    pub(in crate::flow) noise: Option<Arc<NoiseLoad>>,
}

/// The last stage of a step with noise. Its pressure and rates are rough in time, so they are
/// means over the step, and cannot be extrapolated to its end.
#[derive(Clone)]
pub(in crate::flow) struct NoisyStage {
    pub(in crate::flow) stage: Arc<Snapshot>,
    pub(in crate::flow) noise: Arc<NoiseLoad>,
    /// The paths that have been set since. The noise still acts on them, but the stage is no longer theirs.
    pub(in crate::flow) edited: Vec<usize>,
}

impl NoisyStage {
    pub(in crate::flow) fn of(record: &StepRecord) -> Option<Self> {
        Some(Self {
            stage: record.stages.last()?.result.clone(),
            noise: record.noise.clone()?,
            edited: Vec::new(),
        })
    }
}

/// What the lagged terms of a stage have read. The forces of a stochastic scheme read it too, and so
/// balance the momentum of its step exactly.
#[derive(Clone)]
pub(in crate::flow) struct Lag {
    pub(in crate::flow) guess: Arc<Snapshot>,
    pub(in crate::flow) step_start: f64,
}

impl Lag {
    pub(in crate::flow) fn of(record: &StepRecord) -> Option<Self> {
        Some(Self {
            guess: record.stages.last()?.guess.clone(),
            step_start: record.before.time,
        })
    }
}

/// Copies one path out of shared blocks, and each of them once. So a path's state holds no others.
pub(in crate::flow) struct PathCopier {
    path: usize,
    snapshots: Vec<(Arc<Snapshot>, Arc<Snapshot>)>,
    noise: Option<Arc<NoiseLoad>>,
}

impl PathCopier {
    pub(in crate::flow) fn new(path: usize) -> Self {
        Self {
            path,
            snapshots: Vec::new(),
            noise: None,
        }
    }

    pub(in crate::flow) fn snapshot(&mut self, block: &Arc<Snapshot>) -> Result<Arc<Snapshot>> {
        if block.solution.width() == 1 {
            return Ok(block.clone());
        }
        if let Some((_, copy)) = self
            .snapshots
            .iter()
            .find(|entry| Arc::ptr_eq(&entry.0, block))
        {
            return Ok(copy.clone());
        }
        let copy = Arc::new(block.map(|part| part.column(self.path))?);
        self.snapshots.push((block.clone(), copy.clone()));
        Ok(copy)
    }

    /// A step has one noise.
    fn noise(&mut self, block: &Arc<NoiseLoad>) -> Result<Arc<NoiseLoad>> {
        if block.width() == 1 {
            return Ok(block.clone());
        }
        if let Some(copy) = &self.noise {
            return Ok(copy.clone());
        }
        let start = block
            .readings
            .as_ref()
            .map(|readings| self.snapshot(&readings.start));
        let copy = block.column(self.path, start.transpose()?);
        Ok(self.noise.insert(Arc::new(copy)).clone())
    }

    pub(super) fn lag(&mut self, block: &Lag) -> Result<Lag> {
        Ok(Lag {
            guess: self.snapshot(&block.guess)?,
            ..*block
        })
    }

    pub(super) fn noisy_stage(&mut self, block: &NoisyStage) -> Result<NoisyStage> {
        Ok(NoisyStage {
            stage: self.snapshot(&block.stage)?,
            noise: self.noise(&block.noise)?,
            edited: Vec::from_iter(block.edited.contains(&self.path).then_some(0)),
        })
    }

    pub(in crate::flow) fn record(&mut self, block: &StepRecord) -> Result<StepRecord> {
        let mut stages = Vec::new();
        for stage in &block.stages {
            stages.push(SolvedStage {
                gamma: stage.gamma,
                guess: self.snapshot(&stage.guess)?,
                result: self.snapshot(&stage.result)?,
                splitting: stage.splitting.as_ref().map(|splitting| Splitting {
                    applied: splitting.applied.select(&[self.path]),
                    unsettled_share: splitting.unsettled_share,
                    potentials: Vec::new(),
                }),
            });
        }
        Ok(StepRecord {
            step: block.step,
            before: self.snapshot(&block.before)?,
            stages,
            noise: block
                .noise
                .as_ref()
                .map(|noise| self.noise(noise))
                .transpose()?,
        })
    }
}
