//! Pictures of meshes, fields and curves, as PNG or SVG. They need no system font or library.
//!
//! A figure is one expression that ends in `save`, which also reports any bad setting.
//!
//! ```no_run
//! # use eddyfem::{mesh::SimplexMesh, space::Space};
//! # let mesh = SimplexMesh::rectangle([0.0, 0.0], [1.0, 1.0], [8, 8])?;
//! # let u = Space::vector(&mesh, 2)?.interpolate(|x| [x[1], -x[0]])?;
//! # let p = Space::scalar(&mesh, 1)?.interpolate(|x| x[0])?;
//! # let (h, error) = ([0.2, 0.1], [4e-2, 1e-2]);
//! use eddyfem::plot;
//!
//! plot::speed(&u).streamlines(&u).title("Velocity").save("velocity.png")?;
//!
//! plot::row()
//!     .panel(plot::scalar(&p).diverging().edges().title("Pressure"))
//!     .panel(plot::log_log().labels("h", "error").line("L^{2}", &h, &error).markers().slope("h²", 2.0))
//!     .save("study.svg")?;
//! # Ok::<(), eddyfem::Error>(())
//! ```
//!
//! In any text, `^{…}` raises and `_{…}` lowers what is in the braces. Type Greek letters as they are.

mod axis;
mod colour;
mod colour_bar;
mod export;
mod field;
mod figure;
mod frame;
mod legend;
mod lines;
mod scene;
mod text;

pub use field::{FieldPlot, Plane, mesh, scalar, speed, vorticity};
pub use figure::{Figure, Panel, column, grid, row};
pub use lines::{LinePlot, lines, log_log, semilog_x, semilog_y};
