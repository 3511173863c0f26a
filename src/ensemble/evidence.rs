//! What a checkpoint keeps of single paths, so that a resumed study can prove that it is the same.
//!
//! Closures cannot be compared, but what they give can. Two whole samples are kept: the lowest and
//! the highest, by the sum of their entries, since extremes also show a threshold or a cut-off. That
//! is proof enough for entries that vary continuously. An indicator or a count can agree on two
//! paths by chance, so there are also checksums over the first paths.

use super::moments::Moments;
use super::tally::Tally;
use super::words::{GOLDEN_TURN, Reader, Writer};

/// The paths in the first checksum; each later one doubles their total. Models that differ on one
/// path in fifty agree on so many less than once in a hundred times.
const FIRST_PATHS: u64 = 256;
/// Where the witnesses are not proof enough, at least one in so many saved paths is run again.
const SHARE_IF_BLIND: u64 = 8;
/// Otherwise the first paths are run again only if they are less than one in so many.
const NEGLIGIBLE_SHARE: u64 = 32;
/// Results move by up to about 10⁻⁷ between processors and releases. A replay may differ by these
/// shares of an entry's mean and of its standard deviation.
const MEAN_TOLERANCE: f64 = 1e-6;
const DEVIATION_TOLERANCE: f64 = 1e-5;
/// A large offset, such as that of an absolute pressure, excuses at most this share of the deviation.
const LARGEST_TOLERANCE: f64 = 1e-2;
/// An entry this far below the largest may be nothing but the error of a solver.
const SOLVER_NOISE: f64 = 1e-10;

#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    /// The index of the first path that it covers. A file of release 0.1 has none for its own paths.
    pub(super) first: u64,
    /// The number of paths of the present study, which cuts its last block short.
    pub(super) study_paths: u64,
    /// None, or the lowest and the highest.
    pub(super) witnesses: Vec<Witness>,
    /// Marks the entries in which another path has had exactly a witness's value.
    has_ties: Vec<bool>,
    /// Sums of samples with fixed random weights, over ever longer runs of paths.
    checksums: Vec<Vec<f64>>,
}

#[derive(Clone, Debug)]
pub(super) struct Witness {
    pub(super) index: u64,
    /// [`Evidence::study_paths`] when it was run.
    pub(super) study_paths: u64,
    pub(super) sample: Vec<f64>,
}

impl Evidence {
    pub(super) fn starting_at(first: u64) -> Self {
        Self {
            first,
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, index: u64, sample: &[f64]) {
        let Some(number) = index.checked_sub(self.first) else {
            return;
        };
        self.add_to_checksum(number, sample);
        self.has_ties.resize(sample.len(), false);
        for witness in &self.witnesses {
            for (i, has_ties) in self.has_ties.iter_mut().enumerate() {
                *has_ties |= sample[i] == witness.sample[i];
            }
        }
        let witness = || Witness {
            index,
            study_paths: self.study_paths,
            sample: sample.to_vec(),
        };
        let total = |sample: &[f64]| sample.iter().sum::<f64>();
        match &mut self.witnesses[..] {
            [] => self.witnesses = vec![witness(); 2],
            [lowest, _] if total(sample) < total(&lowest.sample) => *lowest = witness(),
            [_, highest] if total(sample) >= total(&highest.sample) => *highest = witness(),
            _ => {}
        }
    }

    fn add_to_checksum(&mut self, number: u64, sample: &[f64]) {
        let run = (number / FIRST_PATHS)
            .checked_ilog2()
            .map_or(0, |power| power as usize + 1);
        while self.checksums.len() <= run {
            self.checksums.push(vec![0.0; sample.len()]);
        }
        let weight = checksum_weight(number);
        for (sum, value) in self.checksums[run].iter_mut().zip(sample) {
            *sum += weight * value;
        }
    }

    /// How many paths from the first on must be run again, besides the witnesses, for a tally
    /// that starts at `first_index`.
    pub(super) fn paths_to_replay(&self, tally: &Tally, first_index: u64) -> u64 {
        let covered = (first_index + tally.tried()).saturating_sub(self.first);
        let is_held = tally.layout.held(&tally.entries);
        let is_blind = |i: usize| {
            let entry = &tally.entries[i];
            self.has_ties[i] && !is_held[i] && (entry.has_varied() || entry.fits_an_indicator())
        };
        if (0..self.has_ties.len()).any(is_blind) {
            let wanted = (covered / SHARE_IF_BLIND).next_power_of_two();
            wanted.max(FIRST_PATHS).min(covered)
        } else if covered >= NEGLIGIBLE_SHARE * FIRST_PATHS {
            FIRST_PATHS
        } else {
            0
        }
    }

    /// Whether a `replay` of the first `paths` paths gave the same checksums.
    pub(super) fn confirms(&self, replay: &Self, paths: u64, tolerances: &[f64]) -> bool {
        let growth = (paths as f64).sqrt();
        let tolerances: Vec<f64> = tolerances.iter().map(|each| growth * each).collect();
        let mut runs = self.checksums.iter().zip(&replay.checksums);
        runs.all(|(saved, again)| agree(saved, again, &tolerances))
    }

    pub(super) fn write(&self, writer: &mut Writer) {
        writer.word(self.first);
        writer.word(self.study_paths);
        writer.list(self.has_ties.iter().map(|&has_ties| has_ties.into()));
        writer.word(self.witnesses.len() as u64);
        for witness in &self.witnesses {
            writer.word(witness.index);
            writer.word(witness.study_paths);
            writer.numbers(&witness.sample);
        }
        writer.word(self.checksums.len() as u64);
        for checksum in &self.checksums {
            writer.numbers(checksum);
        }
    }

    /// The evidence on samples of this `size`.
    pub(super) fn read(reader: &mut Reader, size: usize) -> Option<Self> {
        let mut evidence = Self::starting_at(reader.word()?);
        evidence.study_paths = reader.word()?;
        let ties = reader.list().filter(|ties| ties.len() <= size)?;
        evidence.has_ties = ties.iter().map(|&word| word != 0).collect();
        for _ in 0..reader.word()? {
            evidence.witnesses.push(Witness {
                index: reader.word()?,
                study_paths: reader.word()?,
                sample: reader.numbers(size)?,
            });
        }
        for _ in 0..reader.word()? {
            evidence.checksums.push(reader.numbers(size)?);
        }
        Some(evidence)
    }
}

/// Of either sign, so that rounding does not pile up; and uneven, so that two changes do not cancel.
fn checksum_weight(number: u64) -> f64 {
    let turn = number.wrapping_mul(GOLDEN_TURN) as i64 as f64 / i64::MAX as f64;
    (0.5 + 0.5 * turn * turn).copysign(turn)
}

/// How far replayed entries of one kind may be from the saved ones.
pub(super) fn tolerances_of(entries: &[Moments]) -> Vec<f64> {
    let own = |entry: &Moments| {
        let deviation = entry.deviation();
        let mut of_mean = MEAN_TOLERANCE * entry.mean.abs();
        if deviation > 10.0 * SOLVER_NOISE * entry.mean.abs() {
            of_mean = of_mean.min(LARGEST_TOLERANCE * deviation);
        }
        of_mean + DEVIATION_TOLERANCE * deviation
    };
    let size = |entry: &Moments| entry.mean.abs() + entry.deviation();
    let floor = SOLVER_NOISE * entries.iter().map(size).fold(0.0, f64::max);
    entries.iter().map(|entry| own(entry) + floor).collect()
}

/// The same for a whole sample.
pub(super) fn tolerances(tally: &Tally) -> Vec<f64> {
    let mut tolerances = tolerances_of(&tally.entries);
    // A solver's error at a node goes with the size of the whole field.
    for field in &tally.layout.fields {
        let nodes = tolerances.get_mut(field.clone()).unwrap_or_default();
        let largest = nodes.iter().copied().fold(0.0, f64::max);
        nodes.fill(largest);
    }
    tolerances
}

pub(super) fn agree(saved: &[f64], again: &[f64], tolerances: &[f64]) -> bool {
    let is_close = |i: usize| (saved[i] - again[i]).abs() <= tolerances[i];
    saved.len() == again.len() && (0..saved.len()).all(is_close)
}
