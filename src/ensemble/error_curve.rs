//! Errors against a parameter, and the order fitted to them.

/// The strong or the weak errors of a convergence study, one for each value of its parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorCurve {
    /// The estimated errors.
    pub errors: Vec<f64>,
    /// The standard error of each.
    pub standard_errors: Vec<f64>,
    /// The least-squares slope of log error against log parameter.
    ///
    /// It is `None` if an error is zero or within two standard errors of it: take more paths.
    pub order: Option<FittedOrder>,
}

/// The exponent `p` in `error ≈ C · parameterᵖ`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedOrder {
    /// `p`.
    pub value: f64,
    /// Its standard error from sampling, allowing for the paths that the errors share. It says
    /// nothing of whether the errors follow a power law.
    pub standard_error: f64,
}

impl std::fmt::Display for FittedOrder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let digits = if self.standard_error < 0.01 { 3 } else { 2 };
        write!(
            f,
            "{:.digits$} ± {:.digits$}",
            self.value, self.standard_error
        )
    }
}

/// One path's values `yᵢ`, and then all `yᵢ yⱼ`, whose means give the covariances.
pub(super) fn with_products(values: &[f64]) -> impl Iterator<Item = f64> {
    values.iter().copied().chain(
        values
            .iter()
            .flat_map(|a| values.iter().map(move |b| a * b)),
    )
}

impl ErrorCurve {
    /// The errors `|E yᵢ|^power`, from the means of [`with_products`], by the delta method.
    pub(super) fn new(parameters: &[f64], moments: &[f64], paths: u64, power: f64) -> Self {
        let count = parameters.len();
        let (means, products) = moments.split_at(count);
        // The covariance of the logarithms of two errors.
        let covariance = |i: usize, j: usize| {
            power * power * (products[i * count + j] / means[i] / means[j] - 1.0)
                / (paths - 1) as f64
        };
        let errors: Vec<f64> = means.iter().map(|mean| mean.abs().powf(power)).collect();
        let standard_error = |i: usize| match errors[i] {
            0.0 => (products[i * count + i] / (paths - 1) as f64).sqrt(),
            error => error * covariance(i, i).max(0.0).sqrt(),
        };
        let centre = parameters
            .iter()
            .map(|parameter| parameter.ln())
            .sum::<f64>()
            / count as f64;
        let offsets: Vec<f64> = parameters
            .iter()
            .map(|parameter| parameter.ln() - centre)
            .collect();
        let spread: f64 = offsets.iter().map(|offset| offset * offset).sum();
        let order = (0..count)
            .all(|i| errors[i] > 2.0 * standard_error(i))
            .then(|| {
                let row = |i: usize| {
                    (0..count)
                        .map(|j| offsets[i] * offsets[j] * covariance(i, j))
                        .sum::<f64>()
                };
                FittedOrder {
                    value: offsets
                        .iter()
                        .zip(&errors)
                        .map(|(offset, error)| offset * error.ln())
                        .sum::<f64>()
                        / spread,
                    standard_error: (0..count).map(row).sum::<f64>().max(0.0).sqrt() / spread,
                }
            });
        Self {
            standard_errors: (0..count).map(standard_error).collect(),
            errors,
            order,
        }
    }
}
