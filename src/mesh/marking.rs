//! Choosing the cells to refine.

use crate::error::{Error, Result};

/// The fewest cells whose `indicators` make up this `share` of the sum, ascending.
///
/// The indicators are squared errors. A share of 0.3 to 0.5 gives the best rate of convergence in few rounds
/// (Dörfler, SIAM J. Numer. Anal. 33, 1996). If all are zero, no cell is marked.
///
/// ```
/// assert_eq!(eddyfem::mesh::mark_cells(&[1.0, 4.0, 0.0, 5.0], 0.6)?, [1, 3]);
/// # Ok::<(), eddyfem::Error>(())
/// ```
pub fn mark_cells(indicators: &[f64], share: f64) -> Result<Vec<usize>> {
    if !(0.0..=1.0).contains(&share) {
        return Err(Error::parameter(
            "share",
            format!("got {share}; give a number from 0 to 1"),
        ));
    }
    if let Some(bad) = indicators
        .iter()
        .find(|value| !(0.0..f64::INFINITY).contains(*value))
    {
        let problem = format!("got {bad}; give finite squares of errors, zero or above");
        return Err(Error::parameter("indicator", problem));
    }
    let mut cells: Vec<usize> = (0..indicators.len())
        .filter(|&cell| indicators[cell] > 0.0)
        .collect();
    cells.sort_by(|&a, &b| indicators[a].total_cmp(&indicators[b]));
    // Leaving out the smallest loses none of them to rounding.
    let mut room = (1.0 - share) * cells.iter().map(|&cell| indicators[cell]).sum::<f64>();
    let fits = |&cell: &usize| {
        room -= indicators[cell];
        room >= 0.0 || share == 0.0
    };
    let mut marked: Vec<usize> = cells.into_iter().skip_while(fits).collect();
    marked.sort_unstable();
    Ok(marked)
}
