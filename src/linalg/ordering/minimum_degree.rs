//! faer's approximate minimum degree order, which is found far sooner than a nested dissection, and fills in more.

use super::Graph;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

/// The vertices in their order of elimination; `None` if there is no memory for it.
pub(super) fn order(graph: &Graph) -> Option<Vec<usize>> {
    let size = graph.len();
    let mut starts = vec![0];
    let mut rows = Vec::new();
    for vertex in 0..size as u32 {
        let first = rows.len();
        rows.extend(graph.neighbours(vertex).iter().map(|&next| next as usize));
        rows[first..].sort_unstable();
        starts.push(rows.len());
    }
    let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, &rows);

    let mut scratch = MemBuffer::try_new(amd::order_scratch::<usize>(size, rows.len())).ok()?;
    let mut order = vec![0; size];
    let mut ranks = vec![0; size];
    let stack = MemStack::new(&mut scratch);
    amd::order(&mut order, &mut ranks, pattern, Default::default(), stack).ok()?;
    Some(order)
}
