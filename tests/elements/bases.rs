//! Rules against exact moments, and one suite that every element passes.

use eddyfem::element::{Element, Lagrange, Mini};
use eddyfem::prelude::*;
use eddyfem::quadrature::{Quadrature, SimplexRule};
use proptest::prelude::*;

fn factorial(n: usize) -> f64 {
    (1..=n).map(|i| i as f64).product()
}

/// The mean of `Π ξᵢ^aᵢ` over a simplex of dimension `d` is `d! Π aᵢ! / (d + Σ aᵢ)!`.
fn check_moments<const D: usize>(rule: &SimplexRule<D>, dimension: usize, degree: usize) {
    assert!(rule.weights().iter().all(|&weight| weight > 0.0));
    for code in 0..(degree + 1).pow(dimension as u32) {
        let powers: Vec<_> = (0..dimension)
            .map(|i| code / (degree + 1).pow(i as u32) % (degree + 1))
            .collect();
        let total: usize = powers.iter().sum();
        if total <= degree {
            let monomial = |x: &Vector<D>| {
                powers
                    .iter()
                    .enumerate()
                    .map(|(i, &a)| x[i].powi(a as i32))
                    .product::<f64>()
            };
            let mean: f64 = rule
                .points()
                .iter()
                .zip(rule.weights())
                .map(|(x, w)| w * monomial(x))
                .sum();
            let exact = factorial(dimension)
                * powers.iter().map(|&a| factorial(a)).product::<f64>()
                / factorial(dimension + total);
            assert!(
                (mean / exact - 1.0).abs() < 1e-12,
                "degree {degree}, powers {powers:?}: {mean} for {exact}"
            );
        }
    }
}

#[test]
fn rules_integrate_all_monomials_of_their_degree() {
    for degree in 0..=16 {
        check_moments(&SimplexRule::<2>::new(degree).unwrap(), 2, degree);
        check_moments(&SimplexRule::<3>::new(degree).unwrap(), 3, degree);
        check_moments(&SimplexRule::<2>::on_facet(degree, 2).unwrap(), 1, degree);
        check_moments(&SimplexRule::<3>::on_facet(degree, 3).unwrap(), 2, degree);
    }
}

fn elements<const D: usize>() -> Vec<Box<dyn Element<D>>> {
    let mut elements: Vec<Box<dyn Element<D>>> = vec![
        Box::new(Mini::new()),
        Box::new(Lagrange::discontinuous(0).unwrap()),
    ];
    elements.extend((1..=4).map(|order| Box::new(Lagrange::new(order).unwrap()) as _));
    elements
}

fn values<const D: usize>(element: &dyn Element<D>, point: Vector<D>) -> Vec<f64> {
    let mut values = vec![0.0; element.nodes().len()];
    element.values(point, &mut values);
    values
}

fn check_elements<const D: usize>(point: Vector<D>) {
    for element in elements::<D>() {
        for (i, &node) in element.nodes().iter().enumerate() {
            values(&*element, node)
                .iter()
                .enumerate()
                .for_each(|(j, value)| assert!((value - f64::from(i == j)).abs() < 1e-13));
        }
        assert!((values(&*element, point).iter().sum::<f64>() - 1.0).abs() < 1e-12);
        let mut gradients = vec![Vector::zero(); element.nodes().len()];
        element.gradients(point, &mut gradients);
        for axis in 0..D {
            let [ahead, behind] =
                [1e-6, -1e-6].map(|shift| values(&*element, point + Vector::unit(axis) * shift));
            (0..gradients.len()).for_each(|i| {
                assert!(((ahead[i] - behind[i]) / 2e-6 - gradients[i][axis]).abs() < 1e-7)
            });
        }
    }
}

/// Equal from both sides of facets, whatever the orientation of the cells.
fn check_reproduction<const D: usize>(x: Vector<D>) {
    let mesh = crate::skewed_box::<D>(2).refined_barycentric().unwrap();
    for order in 1..=4 {
        let (slope, power) = (Vector::from_fn(|i| 0.7 - i as f64), order as i32);
        let field = Space::scalar(&mesh, order)
            .unwrap()
            .interpolate(|x| (0.3 + slope.dot(x)).powi(power))
            .unwrap();
        let jet = field.jet_at(x).unwrap();
        assert!((jet.value - (0.3 + slope.dot(x)).powi(power)).abs() < 1e-12);
        assert!(
            (jet.grad - slope * (f64::from(power) * (0.3 + slope.dot(x)).powi(power - 1))).norm()
                < 1e-10
        );
    }
}

proptest! {
    #![proptest_config(crate::seeded(16))]

    #[test]
    fn bases_are_nodal_sum_to_one_and_have_their_gradients(x in 0.0..0.33, y in 0.0..0.33, z in 0.0..0.33) {
        check_elements(Vector([x, y]));
        check_elements(Vector([x, y, z]));
    }

    #[test]
    fn spaces_reproduce_their_polynomials(x in 0.0..1.0, y in 0.0..1.0, z in 0.0..1.0) {
        check_reproduction(Vector([x, y]));
        check_reproduction(Vector([x, y, z]));
    }
}

#[test]
fn spaces_share_every_node_that_cells_have_in_common() {
    for order in 1..=4 {
        assert_eq!(
            Space::scalar(&crate::skewed_box::<2>(3), order)
                .unwrap()
                .dof_count(),
            (3 * order + 1).pow(2)
        );
        assert_eq!(
            Space::vector(&crate::skewed_box::<3>(2), order)
                .unwrap()
                .dof_count(),
            3 * (2 * order + 1).pow(3)
        );
    }
}
