//! Averages over the planes across one axis.

mod cut;

use super::fields::{Fields, Table};
use super::moments::{MOST_VARIABLES, Moments, Shape};
use super::{Profile, require_axis, require_mesh};
use crate::error::{Error, Result};
use crate::flow::FlowState;
use crate::mesh::{CellPoint, SimplexMesh};
use crate::opaque::opaque_debug;
use crate::quadrature::SimplexRule;
use crate::space::{Field, FieldValue};
use cut::Cut;
use rayon::prelude::*;
use std::sync::Arc;

/// For fewer pieces than this, waking another thread costs more than it saves.
const PIECES_PER_TASK: usize = 2048;

/// Planes across one axis, or in 2D lines, each cut out of the mesh once. A clone shares them.
///
/// The average over a plane is `⟨f⟩ = ∫ f dA / A`, over the part of it that lies in the fluid. Holes do
/// not count, and a wall that lies in the plane does. On straight cells it is exact for the fields and
/// their products, on any mesh. Curved cells are followed to a thousandth of their size or better. Where a field
/// jumps across a plane, it is read on the side of the greater coordinate.
///
/// ```
/// use eddyfem::{flow::turbulence::Planes, prelude::*};
/// let mesh = SimplexMesh::cuboid([0.0; 3], [2.0, 1.0, 1.0], [3, 3, 3])?;
/// let planes = Planes::new(&mesh, 1, [0.0, 0.3, 1.0])?;
/// let field = Space::scalar(&mesh, 2)?.interpolate(|x| x[0] * x[1])?;
/// assert!((planes.mean(&field)?[1] - 0.3).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Planes<const D: usize> {
    mesh: SimplexMesh<D>,
    axis: usize,
    positions: Vec<f64>,
    areas: Vec<f64>,
    cuts: Arc<[Cut<D>]>,
}

impl<const D: usize> Planes<D> {
    /// The planes on which coordinate `axis` (0 for `x`) has each of these values.
    ///
    /// An axis that the mesh lacks, no position at all, or a plane with no area in the fluid, is
    /// [`Error::InvalidParameter`].
    pub fn new(
        mesh: &SimplexMesh<D>,
        axis: usize,
        positions: impl IntoIterator<Item = f64>,
    ) -> Result<Self> {
        Self::cut_out(mesh, axis, positions.into_iter().collect())
    }

    #[inline(never)]
    fn cut_out(mesh: &SimplexMesh<D>, axis: usize, positions: Vec<f64>) -> Result<Self> {
        mesh.require_whole("an average over planes")?;
        require_axis::<D>(axis)?;
        if positions.is_empty() {
            let problem = "there are none; give at least one position";
            return Err(Error::parameter("planes", problem));
        }
        let cuts = Cut::all(mesh, axis, &positions);
        let rule = piece_rule(mesh, 0)?;
        let mut areas = Vec::new();
        for (cut, position) in cuts.iter().zip(&positions) {
            let mut area = 0.0;
            cut.for_each_point(mesh, &rule, |_, weight| area += weight);
            if area == 0.0 {
                let [low, high] = mesh.bounds().map(|corner| corner[axis]);
                let problem = format!(
                    "the one at {position} has no area in the fluid; choose one that crosses the mesh, which spans {low} to {high} along axis {axis}"
                );
                return Err(Error::parameter("planes", problem));
            }
            areas.push(area);
        }
        Ok(Self {
            mesh: mesh.clone(),
            axis,
            positions,
            areas,
            cuts: cuts.into(),
        })
    }

    /// Where the planes cross their axis, as given.
    pub fn positions(&self) -> &[f64] {
        &self.positions
    }

    /// The area `A` of each plane in the fluid; in 2D, the length.
    pub fn areas(&self) -> &[f64] {
        &self.areas
    }

    /// The average `⟨f⟩` of a field over each plane. A field on another mesh is [`Error::SpaceMismatch`].
    pub fn mean<V: FieldValue<D, Scalar = f64>>(&self, field: &Field<D, V>) -> Result<Vec<V>> {
        require_mesh(&self.mesh, field.space().mesh())?;
        let shape = Shape {
            variables: V::COMPONENTS,
            leading: 0,
        };
        let moments = self.moments(shape, field.space().degree(), &|point| {
            let value = field.value_in(point);
            let mut components = [0.0; MOST_VARIABLES];
            for c in 0..V::COMPONENTS {
                components[c] = value.component(c);
            }
            components
        })?;
        if !moments.is_finite() {
            return Err(Error::non_finite("an average over a plane"));
        }
        let mean = |plane| V::from_components(|c| moments.mean(plane, c));
        Ok((0..moments.places()).map(mean).collect())
    }

    /// The means, Reynolds stresses and turbulent fluxes of a flow at one time, about its means over the planes.
    ///
    /// For those over time too, see [`TimeAverages::with_planes`](super::TimeAverages::with_planes).
    /// A flow on another mesh is [`Error::SpaceMismatch`].
    #[inline(never)]
    pub fn profile(&self, state: &FlowState<D>) -> Result<Profile<D>> {
        let fields = Fields::of(state)?;
        Profile::new(&self.positions, &fields, &self.table(&fields)?)
    }

    pub(super) fn axis(&self) -> usize {
        self.axis
    }

    pub(super) fn mesh(&self) -> &SimplexMesh<D> {
        &self.mesh
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        self.axis == other.axis
            && self.positions == other.positions
            && self.mesh.same_cells(&other.mesh)
    }

    /// The moments of each quantity over each plane.
    pub(super) fn table(&self, fields: &Fields<D>) -> Result<Table> {
        require_mesh(&self.mesh, fields.mesh())?;
        let mut table = Table::new();
        for quantity in fields.quantities() {
            let variables = |point| fields.at(quantity, point);
            let degree = fields.degree(quantity);
            let moments = self.moments(quantity.shape::<D>(), degree, &variables)?;
            table.insert(quantity, moments);
        }
        Ok(table)
    }

    #[inline(never)]
    fn moments(
        &self,
        shape: Shape,
        degree: usize,
        variables: &(dyn Fn(CellPoint<D>) -> [f64; MOST_VARIABLES] + Sync),
    ) -> Result<Moments> {
        let rule = piece_rule(&self.mesh, degree)?;
        let over_plane = |cut: &Cut<D>| {
            let mut moments = Moments::of_values(shape, vec![0.0; shape.variables]);
            let mut area = 0.0;
            cut.for_each_point(&self.mesh, &rule, |point, weight| {
                area += weight;
                moments.include(0, &variables(point), weight / area);
            });
            moments
        };
        let planes_per_task = PIECES_PER_TASK.div_ceil(self.cuts[0].piece_count());
        let tasks = self.cuts.par_iter().with_min_len(planes_per_task);
        let mut all = Moments::of_values(shape, Vec::new());
        for plane in tasks.map(over_plane).collect::<Vec<_>>() {
            all.append(&plane);
        }
        Ok(all)
    }
}

/// A rule whose points are weights of the `D` corners of a piece.
fn piece_rule<const D: usize>(mesh: &SimplexMesh<D>, degree: usize) -> Result<SimplexRule<D>> {
    // On a curved cell the element of area has the degree `D - 1`.
    let of_area = (mesh.order() - 1) * (D - 1);
    SimplexRule::on_facet(degree + of_area, 0)
}

opaque_debug!([const D: usize] Planes<D>);
