//! Running means and covariances.
//!
//! Each update works on differences from the present mean, so a large mean costs no digits of a small
//! covariance. It is the pairwise update of Chan, Golub and LeVeque, with weights.

/// The most variables at one place: a scalar and a velocity.
pub(super) const MOST_VARIABLES: usize = 4;

/// The means of a few variables at each of many places, and some of their covariances.
#[derive(Clone)]
pub(super) struct Moments {
    shape: Shape,
    /// Place by place.
    pub(super) means: Vec<f64>,
    /// Place by place, in the order of [`Shape::pairs`].
    pub(super) covariances: Vec<f64>,
}

/// What is kept at one place.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) variables: usize,
    /// So many of the first variables have their covariances with all the others kept.
    pub(super) leading: usize,
}

impl Shape {
    #[inline]
    fn pairs(self) -> impl Iterator<Item = [usize; 2]> {
        (0..self.leading).flat_map(move |i| (i..self.variables).map(move |j| [i, j]))
    }

    /// The number of pairs whose first variable comes before this one.
    #[inline]
    fn pairs_before(self, variable: usize) -> usize {
        variable * (2 * self.variables + 1 - variable) / 2
    }

    #[inline]
    fn pair_count(self) -> usize {
        self.pairs_before(self.leading)
    }
}

impl Moments {
    /// Those of a single value of each variable at each place.
    pub(super) fn of_values(shape: Shape, values: Vec<f64>) -> Self {
        let places = values.len() / shape.variables;
        Self {
            shape,
            means: values,
            covariances: vec![0.0; places * shape.pair_count()],
        }
    }

    pub(super) fn places(&self) -> usize {
        self.means.len() / self.shape.variables
    }

    pub(super) fn mean(&self, place: usize, variable: usize) -> f64 {
        self.means[place * self.shape.variables + variable]
    }

    /// One of the two variables must be a leading one.
    pub(super) fn covariance(&self, place: usize, [i, j]: [usize; 2]) -> f64 {
        let pair = self.shape.pairs_before(i.min(j)) + i.abs_diff(j);
        self.covariances[place * self.shape.pair_count() + pair]
    }

    pub(super) fn is_finite(&self) -> bool {
        let mut all = self.means.iter().chain(&self.covariances);
        all.all(|moment| moment.is_finite())
    }

    /// Appends the places of another.
    pub(super) fn append(&mut self, other: &Self) {
        self.means.extend(&other.means);
        self.covariances.extend(&other.covariances);
    }

    /// Takes in values at one place, which get this share of the whole weight.
    #[inline]
    pub(super) fn include(&mut self, place: usize, values: &[f64], share: f64) {
        let shape = self.shape;
        let means = &mut self.means[place * shape.variables..][..shape.variables];
        let mut offsets = [0.0; MOST_VARIABLES];
        for (variable, mean) in means.iter_mut().enumerate() {
            offsets[variable] = values[variable] - *mean;
            *mean += share * offsets[variable];
        }
        let covariances = &mut self.covariances[place * shape.pair_count()..];
        for (pair, [i, j]) in shape.pairs().enumerate() {
            let spread = share * offsets[i] * offsets[j];
            covariances[pair] = (1.0 - share) * (covariances[pair] + spread);
        }
    }

    /// Takes in another population at each place, which gets this share of the whole weight.
    pub(super) fn merge(&mut self, other: &Self, share: f64) {
        for (place, means) in other.means.chunks_exact(self.shape.variables).enumerate() {
            self.include(place, means, share);
        }
        for (own, within_other) in self.covariances.iter_mut().zip(&other.covariances) {
            *own += share * within_other;
        }
    }
}
