//! Runs saved paths again: to check that a checkpoint is this study's, and to mend its failures.

use super::evidence::{Evidence, Witness, agree};
use super::sample::Sample;
use super::sampler::{Job, Sampler};
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::noise::BrownianPath;
use rayon::prelude::*;
use std::ops::Range;

/// The share of its largest entry by which the probe may move. Results move by up to about 10⁻⁷ of
/// a field between processors and releases, and an entry may be much smaller than its field.
const PROBE_TOLERANCE: f64 = 1e-5;

/// Steps a block of paths, and gives the samples of some columns.
type Columns<'a> = dyn Fn(&[BrownianPath], Range<usize>) -> Result<Vec<Sample>> + Sync + 'a;

pub(super) struct Replay<'a> {
    pub(super) sampler: &'a Sampler<'a>,
    pub(super) job: &'a Job<'a>,
    /// What the first path shows after its first steps.
    pub(super) probe: &'a (dyn Fn() -> Result<Vec<f64>> + Sync),
    pub(super) columns: &'a Columns<'a>,
    /// How far each entry of a replayed sample may be from the saved one.
    pub(super) tolerances: fn(&Tally) -> Vec<f64>,
}

impl Replay<'_> {
    /// The evidence of a tally, if it has any and it is to be used.
    pub(super) fn evidence<'t>(&self, tally: &'t Tally) -> Option<&'t Evidence> {
        let is_used =
            |evidence: &&Evidence| self.sampler.replays_on_resume && !evidence.witnesses.is_empty();
        tally.evidence.as_ref().filter(is_used)
    }

    /// Whether the probe is the `saved` one, which is empty if it failed. A study may have none.
    pub(super) fn repeats_probe(&self, saved: &[f64]) -> Result<bool> {
        let probe = match (self.probe)() {
            Err(_) if saved.is_empty() => return Ok(true),
            outcome => {
                outcome.map_err(|cause| self.sampler.failure(self.job.first_index, cause))?
            }
        };
        if probe.is_empty() {
            return Ok(true);
        }
        let finite = saved.iter().filter(|entry| entry.is_finite());
        let scale = finite.fold(0.0, |scale, entry| entry.abs().max(scale));
        let is_close = |(a, b): (&f64, &f64)| {
            (a - b).abs() <= PROBE_TOLERANCE * scale || !(a.is_finite() || b.is_finite())
        };
        Ok(saved.len() == probe.len() && saved.iter().zip(&probe).all(is_close))
    }

    pub(super) fn repeats_witnesses(&self, tally: &Tally, evidence: &Evidence) -> Result<bool> {
        let tolerances = (self.tolerances)(tally);
        let repeats = |witness| self.repeats(witness, tally, &tolerances);
        let verdicts: Vec<_> = evidence.witnesses.par_iter().map(repeats).collect();
        for verdict in verdicts {
            if !verdict? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A path repeats to the bit only in the company that it had, and chaos magnifies anything less.
    /// That was its block, unless a failure made it run alone.
    fn repeats(&self, witness: &Witness, tally: &Tally, tolerances: &[f64]) -> Result<bool> {
        let is_same = |samples: Vec<Sample>| {
            tally.require_fit(&samples[0]).is_ok()
                && agree(&witness.sample, &samples[0].entries, tolerances)
        };
        let width = self.sampler.block_width as u64;
        // Blocks are counted from the job's first path, whose index need not be a multiple of the width.
        let column = witness.index.saturating_sub(self.job.first_index) % width;
        let first = witness.index - column;
        let end_of_study = self.job.first_index + witness.study_paths;
        let end = end_of_study.clamp(witness.index + 1, first + width);
        let block: Vec<_> = (first..end).map(|index| self.path(index)).collect();
        let column = column as usize;
        if (self.columns)(&block, column..column + 1).is_ok_and(is_same) {
            return Ok(true);
        }
        let alone = (self.columns)(&[self.path(witness.index)], 0..1)
            .map_err(|cause| self.sampler.failure(witness.index, cause))?;
        Ok(is_same(alone))
    }

    /// Whether the first paths give the same checksums. All ranks share the work.
    pub(super) fn repeats_first_paths(&self, tally: &Tally, evidence: &Evidence) -> Result<bool> {
        let paths = evidence.paths_to_replay(tally, self.job.first_index);
        let covered = evidence.first..evidence.first + paths;
        let failures = tally
            .failed
            .iter()
            .filter(|index| covered.contains(index))
            .count();
        if paths < failures as u64 + 2 {
            return Ok(true);
        }
        let solve = |block: &[BrownianPath]| {
            let has_failed = |path: &BrownianPath| tally.failed.contains(&path.index());
            if block.iter().any(has_failed) {
                return Err(Error::unsupported(
                    "it failed before, and now an earlier path fails too; resume with the set-up that saved the checkpoint",
                ));
            }
            (self.job.solve)(block)
        };
        let job = Job {
            first_index: evidence.first,
            allowed_failures: failures,
            ..Job::new(&solve, paths)
        };
        let quiet = Sampler {
            progress: None,
            ..*self.sampler
        };
        let start = Tally {
            evidence: Some(Evidence::starting_at(evidence.first)),
            ..Tally::default()
        };
        let again = quiet.sample(&job, start, &mut |_| Ok(()))?.evidence;
        let tolerances = (self.tolerances)(tally);
        Ok(again.is_some_and(|again| evidence.confirms(&again, paths, &tolerances)))
    }

    /// Tallies those failed paths that now succeed: what stopped them was a passing fault.
    pub(super) fn retry_failures(&self, mut tally: Tally) -> Tally {
        let failed = std::mem::take(&mut tally.failed);
        for batch in failed.chunks(rayon::current_num_threads()) {
            let retry = |&index: &u64| self.job.finite_samples(&[self.path(index)]).ok();
            let outcomes: Vec<_> = batch.par_iter().map(retry).collect();
            for (&index, samples) in batch.iter().zip(outcomes) {
                let sample = samples.as_ref().map(|samples| &samples[0]);
                if self.job.is_ended_by(sample, &tally) {
                    tally.fatal.get_or_insert(index);
                }
                tally.add(index, sample);
            }
        }
        tally
    }

    fn path(&self, index: u64) -> BrownianPath {
        BrownianPath::new(self.sampler.seed, index)
    }
}
