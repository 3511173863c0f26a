//! Running means and variances, by Welford's updates.

#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    /// How many paths are in the means.
    pub(super) count: u64,
    pub(super) means: Vec<f64>,
    /// The sums of squared deviations from the means.
    squares: Vec<f64>,
    /// The indices of the paths that are left out.
    pub(super) failed: Vec<u64>,
}

impl Tally {
    pub(super) fn tried(&self) -> u64 {
        self.count + self.failed.len() as u64
    }

    /// Takes in the next path. It has failed if it gave no sample, or one of another size.
    pub(super) fn add(&mut self, index: u64, sample: Option<&[f64]>) {
        let Some(sample) =
            sample.filter(|sample| self.count == 0 || sample.len() == self.means.len())
        else {
            return self.failed.push(index);
        };
        self.means.resize(sample.len(), 0.0);
        self.squares.resize(sample.len(), 0.0);
        self.count += 1;
        let share = 1.0 / self.count as f64;
        for ((mean, squares), &value) in self.means.iter_mut().zip(&mut self.squares).zip(sample) {
            let deviation = value - *mean;
            *mean += deviation * share;
            *squares += deviation * (value - *mean);
        }
    }

    /// The unbiased sample variances, once there are two paths.
    pub(super) fn variances(&self) -> impl Iterator<Item = f64> {
        self.squares
            .iter()
            .map(|squares| squares / (self.count as f64 - 1.0))
    }

    pub(super) fn is_finite(&self) -> bool {
        self.means
            .iter()
            .chain(&self.squares)
            .all(|moment| moment.is_finite())
    }

    /// Its exact content, for another rank or a checkpoint.
    pub(super) fn to_words(&self) -> Vec<u64> {
        let moments = self
            .means
            .iter()
            .chain(&self.squares)
            .map(|moment| moment.to_bits());
        [self.count, self.means.len() as u64]
            .into_iter()
            .chain(moments)
            .chain(self.failed.clone())
            .collect()
    }

    pub(super) fn from_words(words: &[u64]) -> Option<Self> {
        let (&[count, size], rest) = words.split_first_chunk()?;
        let (means, rest) = rest.split_at_checked(size.try_into().ok()?)?;
        let (squares, failed) = rest.split_at_checked(means.len())?;
        let [means, squares] =
            [means, squares].map(|bits| bits.iter().copied().map(f64::from_bits).collect());
        (count < 1 << 63).then(|| Self {
            count,
            means,
            squares,
            failed: failed.to_vec(),
        })
    }
}
