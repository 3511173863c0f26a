//! Triangle and tetrahedron meshes: making them, and their topology, geometry and groups.
//!
//! Facet `i` of a cell lies opposite its vertex `i`. The reference cell has vertex 0 at the
//! origin and vertex `i + 1` at the end of axis `i`. Cells are positively oriented.

mod bisection;
mod box_tree;
mod builder;
mod extrude;
mod geometry;
mod group;
mod locate;
mod map;
mod marking;
mod merge;
mod mesher;
mod nearest;
mod part;
mod partition;
mod quality;
mod refine;
mod seam;
mod section;
mod simplex;
mod structured;
mod surface;
mod topology;
mod trace;
mod translates;

pub(crate) use builder::MAX_ENTITIES;
pub use builder::MeshBuilder;
pub(crate) use geometry::{Affine, enclose};
pub use geometry::{CellPoint, local_edges};
pub use group::{Boundary, Group, GroupId};
pub use marking::mark_cells;
pub use mesher::{Curve, Mesher};
pub use quality::Quality;
pub use seam::Seams;
pub use simplex::{Mesh, Side, SimplexMesh};
pub(crate) use surface::{SAME_SURFACE, SAME_WALL};
pub use trace::{Exit, Trace};
pub(crate) use translates::{FacetFinder, Translates, facing_the_same_way, unmatched};
