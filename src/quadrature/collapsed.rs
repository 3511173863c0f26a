//! Rules of any degree: a simplex is a cone over the one below, so a rule is a product.

use super::Node;

/// The weights are right up to a common factor.
pub(super) fn rule(dimension: usize, degree: usize) -> Vec<Node> {
    let mut nodes = vec![([1.0, 0.0, 0.0, 0.0], 1.0)];
    for apex in 1..=dimension {
        let heights = gauss_jacobi(degree / 2 + 1, (apex - 1) as f64);
        let lift = |(base, base_weight): Node| {
            heights.iter().map(move |&(height, weight)| {
                let mut point = base.map(|coordinate| coordinate * (1.0 - height));
                point[apex] = height;
                (point, base_weight * weight)
            })
        };
        nodes = nodes.into_iter().flat_map(lift).collect();
    }
    nodes
}

/// The `n` Gauss points on `[0, 1]` for the weight `(1 - s)^a`, with unnormalised weights.
fn gauss_jacobi(n: usize, a: f64) -> Vec<(f64, f64)> {
    let mut roots: Vec<f64> = Vec::with_capacity(n);
    for i in 0..n {
        let chebyshev = -((i as f64 + 0.5) * std::f64::consts::PI / n as f64).cos();
        let mut x = roots
            .last()
            .map_or(chebyshev, |last| 0.5 * (chebyshev + last));
        for _ in 0..100 {
            // Dividing out the roots already found keeps Newton's method from finding them again.
            let (value, slope) = jacobi(n, a, x);
            let step =
                value / (slope - value * roots.iter().map(|root| 1.0 / (x - root)).sum::<f64>());
            x -= step;
            if step.abs() < 1e-15 {
                break;
            }
        }
        roots.push(x);
    }
    roots
        .into_iter()
        .map(|x| {
            (
                0.5 * (x + 1.0),
                1.0 / ((1.0 - x * x) * jacobi(n, a, x).1.powi(2)),
            )
        })
        .collect()
}

/// The Jacobi polynomial `Pₙ^(a,0)` and its derivative, for `n ≥ 1`.
fn jacobi(n: usize, a: f64, x: f64) -> (f64, f64) {
    let (mut before, mut now) = ((1.0, 0.0), (0.5 * (a + (a + 2.0) * x), 0.5 * (a + 2.0)));
    for k in (2..=n).map(|k| k as f64) {
        let c = 2.0 * k + a;
        let divisor = 2.0 * k * (k + a) * (c - 2.0);
        let slope = (c - 1.0) * c * (c - 2.0) / divisor;
        let factor = slope * x + (c - 1.0) * a * a / divisor;
        let damping = 2.0 * (k + a - 1.0) * (k - 1.0) * c / divisor;
        (before, now) = (
            now,
            (
                factor * now.0 - damping * before.0,
                factor * now.1 + slope * now.0 - damping * before.1,
            ),
        );
    }
    now
}
