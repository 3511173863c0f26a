//! The first four moments of one entry, and how far they can be trusted.

/// A sample skewness within so many of its standard deviations for normal data is taken as chance.
const SIGNIFICANT_SKEWNESS: f64 = 2.0;
/// A variance with this relative standard error is taken as it is. That needs 90 normal samples,
/// or 45 rare events.
const SETTLED_VARIANCE: f64 = 0.15;
/// The standard errors by which a rougher estimate of the standard deviation is raised; twice as
/// many for a skewed sample, which understates that error too.
const CAUTION: f64 = 3.0;
/// Fewer events than this may all have been small ones.
const FEW_EVENTS: f64 = 10.0;
/// A variance that rests on fewer samples than this says little. In 32 normal samples it rests on 11.
const FEW_OUTLIERS: f64 = 3.0;
/// A heavy tail has outliers at any length, so the wait for more ends here.
const PATHS_TO_TRUST_OUTLIERS: f64 = 1024.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    pub(super) count: f64,
    pub(super) mean: f64,
    /// The sums of the second, third and fourth powers of the deviations from the mean.
    pub(super) squares: f64,
    pub(super) cubes: f64,
    pub(super) fourths: f64,
    /// A payoff rests at one of these, whatever its offset.
    pub(super) lowest: Extreme,
    pub(super) highest: Extreme,
}

/// The least or the greatest sample, and how many were equal to it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Extreme {
    pub(super) value: f64,
    pub(super) ties: f64,
}

impl Extreme {
    fn add(&mut self, value: f64, is_beyond: bool) {
        if is_beyond || self.ties == 0.0 {
            *self = Self { value, ties: 1.0 };
        } else if value == self.value {
            self.ties += 1.0;
        }
    }
}

impl Moments {
    /// From a record of two moments. The others are those of an indicator if these fit one, and
    /// otherwise those of a normal law.
    pub(super) fn guessed(count: f64, mean: f64, squares: f64) -> Self {
        let mut moments = Self {
            count,
            mean,
            squares,
            cubes: 0.0,
            fourths: 3.0 * squares * squares / count,
            ..Self::default()
        };
        if moments.fits_an_indicator() {
            moments.cubes = squares * (1.0 - 2.0 * mean);
            moments.fourths = squares * (1.0 - 3.0 * mean * (1.0 - mean));
        }
        moments
    }

    /// Welford's update, carried to the higher moments.
    pub(super) fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.lowest.add(value, value < self.lowest.value);
        self.highest.add(value, value > self.highest.value);
        let n = self.count;
        let deviation = value - self.mean;
        let shift = deviation * (1.0 / n);
        self.mean += shift;
        let square = deviation * (value - self.mean);
        self.fourths += shift * shift * (square * (n * n - 3.0 * n + 3.0) + 6.0 * self.squares)
            - 4.0 * shift * self.cubes;
        self.cubes += shift * (square * (n - 2.0) - 3.0 * self.squares);
        self.squares += square;
    }

    pub(super) fn has_varied(&self) -> bool {
        self.squares > 0.0
    }

    /// Whether the mean and variance are those of values that are all 0 or 1.
    pub(super) fn fits_an_indicator(&self) -> bool {
        let expected = self.count * self.mean * (1.0 - self.mean);
        (self.squares - expected).abs() <= 1e-9 * expected
    }

    /// Whether it kept one value but for a few events, of sizes that say little of the next.
    pub(super) fn lacks_events(&self) -> bool {
        let at_rest = self.lowest.ties.max(self.highest.ties);
        self.has_varied() && self.count - at_rest < FEW_EVENTS && !self.fits_an_indicator()
    }

    /// Whether a few samples hold nearly all its variance, as the first hints of a smoothed event do.
    pub(super) fn rests_on_outliers(&self) -> bool {
        self.count < PATHS_TO_TRUST_OUTLIERS
            && FEW_OUTLIERS * or_zero(self.fourths / self.squares / self.squares) > 1.0
            && !self.fits_an_indicator()
    }

    /// The unbiased sample variance, once there are two samples.
    pub(super) fn variance(&self) -> f64 {
        self.squares / (self.count - 1.0)
    }

    /// The standard deviation of the samples themselves.
    pub(super) fn deviation(&self) -> f64 {
        (self.squares / self.count).sqrt()
    }

    /// The variance, raised as far as it is itself uncertain.
    ///
    /// A study that stopped on the plain one would stop just when it had missed the rare large values.
    pub(super) fn cautious_variance(&self) -> f64 {
        let kurtosis = or_zero(self.fourths / self.squares / self.squares * self.count);
        let uncertainty = ((kurtosis - 1.0).max(0.0) / self.count).sqrt();
        let is_skewed = self.significant_skewness() != 0.0;
        let caution = if is_skewed { 2.0 * CAUTION } else { CAUTION };
        let factor = 1.0 + caution * (uncertainty - SETTLED_VARIANCE).max(0.0);
        self.variance() * factor * factor
    }

    fn skewness(&self) -> f64 {
        or_zero(self.cubes / self.squares / self.deviation())
    }

    /// The skewness, or zero if a normal sample of this size could well show as much.
    pub(super) fn significant_skewness(&self) -> f64 {
        let n = self.count;
        let by_chance = (6.0 * (n - 2.0) / ((n + 1.0) * (n + 3.0))).sqrt();
        let skewness = self.skewness();
        if n > 2.0 && skewness.abs() > SIGNIFICANT_SKEWNESS * by_chance {
            skewness
        } else {
            0.0
        }
    }

    /// The distance between the two values of the two-point law that has these moments.
    pub(super) fn jump(&self) -> f64 {
        self.deviation() * self.skewness().hypot(2.0)
    }
}

/// Higher powers overflow long before the variance does, and then tell nothing.
fn or_zero(ratio: f64) -> f64 {
    if ratio.is_finite() { ratio } else { 0.0 }
}
