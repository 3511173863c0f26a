//! Orders of elimination that keep a factor sparse: multilevel nested dissection, and minimum degree.

mod coarsen;
mod compress;
mod dense;
mod graph;
mod minimum_degree;
mod minimum_fill;
mod separator;

pub(super) use compress::compress;
pub(super) use dense::dense_unknowns;
pub(super) use graph::Graph;

use separator::Side;

/// Pieces with no more vertices than this are ordered greedily.
const LEAF: usize = 32;

/// The vertices in their order of elimination. The dense ones come last.
pub(super) fn nested_dissection(graph: &Graph, is_dense: &[bool]) -> Vec<u32> {
    let (dense, sparse) = dense_and_sparse(graph, is_dense);
    let mut order = dissect(graph, graph.induced(&sparse), sparse);
    order.extend(dense);
    order
}

/// The same by minimum degree, if there is memory for it.
pub(super) fn minimum_degree(graph: &Graph, is_dense: &[bool]) -> Option<Vec<u32>> {
    let (dense, sparse) = dense_and_sparse(graph, is_dense);
    let order = minimum_degree::order(&graph.induced(&sparse))?;
    Some(order.into_iter().map(|v| sparse[v]).chain(dense).collect())
}

fn dense_and_sparse(graph: &Graph, is_dense: &[bool]) -> (Vec<u32>, Vec<u32>) {
    let goes_last =
        |&v: &u32| is_dense[v as usize] || dense::is_global(graph.neighbours(v).len(), graph.len());
    (0..graph.len() as u32).partition(goes_last)
}

/// Orders a `piece` of the `whole` graph, whose vertices have these `names` there.
fn dissect(whole: &Graph, piece: Graph, names: Vec<u32>) -> Vec<u32> {
    if names.len() <= LEAF {
        return minimum_fill::order(whole, &names);
    }
    let sides = separator::bisect(&piece);
    let members = |side| {
        (0..piece.len() as u32)
            .filter(|&v| sides[v as usize] == side)
            .collect::<Vec<_>>()
    };
    let rename = |vertices: &[u32]| {
        vertices
            .iter()
            .map(|&v| names[v as usize])
            .collect::<Vec<_>>()
    };
    let [left, right, separator] = [Side::Left, Side::Right, Side::Separator].map(members);
    if left.is_empty() || right.is_empty() {
        return names;
    }
    let (left_piece, right_piece) = (piece.induced(&left), piece.induced(&right));
    drop(piece);
    let (left, right) = rayon::join(
        || dissect(whole, left_piece, rename(&left)),
        || dissect(whole, right_piece, rename(&right)),
    );
    [left, right, rename(&separator)].concat()
}
