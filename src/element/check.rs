//! Catches the slips in a user's element that would otherwise give a wrong solution in silence.

use super::Element;
use crate::error::{Error, Result};
use crate::scalar::{Vector, barycentric};
use std::sync::Arc;

/// The most nodes that an element may have: point evaluation keeps its basis on the stack.
pub(crate) const MAX_CELL_NODES: usize = 64;

/// A trilinear form on this degree takes the finest rule there is.
const MAX_DEGREE: usize = 20;

/// The element, if it keeps the promises of its trait.
#[inline(never)]
pub(crate) fn checked<const D: usize>(element: Arc<dyn Element<D>>) -> Result<Arc<dyn Element<D>>> {
    match flaw(&*element) {
        Some(problem) => Err(Error::parameter("element", problem)),
        None => Ok(element),
    }
}

fn flaw<const D: usize>(element: &dyn Element<D>) -> Option<String> {
    let (nodes, count) = (element.nodes(), element.nodes().len());
    let inside = |&node: &Vector<D>| barycentric(node).iter().all(|&weight| weight > -1e-9);
    if !(1..=MAX_CELL_NODES).contains(&count) || !nodes.iter().all(inside) {
        return Some(format!(
            "it has {count} nodes; give it 1 to {MAX_CELL_NODES}, all in the reference cell"
        ));
    }
    if element.degree() > MAX_DEGREE {
        return Some(format!(
            "its degree is {}; the most is {MAX_DEGREE}",
            element.degree()
        ));
    }
    let values = |point| {
        let mut values = vec![0.0; count];
        element.values(point, &mut values);
        values
    };
    let near = |value: f64, expected: f64| (value - expected).abs() < 1e-6 * (1.0 + expected.abs());
    for (node, &point) in nodes.iter().enumerate() {
        let values = values(point);
        if let Some(i) = (0..count).find(|&i| !near(values[i], f64::from(i == node))) {
            let value = values[i];
            return Some(format!(
                "function {i} is {value} at node {node}; make it 1 at node {i}, and 0 at the others"
            ));
        }
    }

    // The point is on no line of symmetry, where a piecewise basis might have a kink.
    let (point, step) = (Vector::from_fn(|axis| [0.171, 0.293, 0.137][axis]), 1e-6);
    let mut gradients = vec![Vector::zero(); count];
    element.gradients(point, &mut gradients);
    (0..D).find_map(|axis| {
        let [ahead, behind] = [step, -step].map(|step| values(point + Vector::unit(axis) * step));
        let i = (0..count)
            .find(|&i| !near(gradients[i][axis], (ahead[i] - behind[i]) / (2.0 * step)))?;
        Some(format!(
            "the gradient of function {i} does not match its values; correct its component {axis}"
        ))
    })
}
