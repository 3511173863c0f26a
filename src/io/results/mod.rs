//! Results for other programs: VTK files for ParaView, and tables.

mod csv;
mod lattice;
mod pvd;
mod vtu;
mod xml;

pub use csv::Csv;
pub use pvd::Pvd;
pub use vtu::Vtu;

use crate::error::{Error, Result};
use std::io::ErrorKind;
use std::path::Path;

fn require_time(time: f64) -> Result<()> {
    if time.is_finite() {
        Ok(())
    } else {
        Err(Error::non_finite("the time of a result"))
    }
}

/// What an earlier run wrote to `path`, which is nothing if it did not get that far.
fn earlier_output(path: &Path) -> Result<Vec<u8>> {
    match std::fs::read(path) {
        Err(source) if source.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        bytes => bytes.map_err(|source| Error::io(path, source)),
    }
}
