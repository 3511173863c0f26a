//! Meshes and fields, in 2D or on a slice of 3D.

mod draw;
mod flow;
mod section;

pub use section::Plane;

use super::colour::ColourMap;
use super::figure::{Panel, row};
use crate::error::Result;
use crate::mesh::{CellPoint, SimplexMesh};
use crate::scalar::{Real, Vector};
use crate::space::{ScalarField, VectorField};
use std::path::Path;
use std::sync::Arc;

/// The cells of a mesh.
pub fn mesh<const D: usize>(mesh: &SimplexMesh<D>) -> FieldPlot<D> {
    FieldPlot::new(mesh, None).edges()
}

/// A scalar field in colours. For a component of a vector field, pass `&u.map(|u| u[0])?`.
pub fn scalar<const D: usize, T: Real>(field: &ScalarField<D, T>) -> FieldPlot<D> {
    let own = field.clone();
    FieldPlot::new(
        field.space().mesh(),
        Some(Arc::new(move |at, _| own.value_in(at).as_f64())),
    )
}

/// The length `|u|` of a vector field in colours.
pub fn speed<const D: usize, T: Real>(field: &VectorField<D, T>) -> FieldPlot<D> {
    let velocity = velocity(field);
    FieldPlot::new(
        field.space().mesh(),
        Some(Arc::new(move |at, _| length(velocity(at)))),
    )
}

/// The component of `curl u` that points at the viewer, in diverging colours: `∂ₓu₂ - ∂ᵧu₁` in 2D.
pub fn vorticity<const D: usize, T: Real>(field: &VectorField<D, T>) -> FieldPlot<D> {
    let own = field.clone();
    let curl = move |at, normal| own.jet_in(at).curl().map(T::as_f64).dot(normal);
    FieldPlot::new(field.space().mesh(), Some(Arc::new(curl))).diverging()
}

/// A value at a point, given the direction towards the viewer.
type Quantity<const D: usize> = Arc<dyn Fn(CellPoint<D>, Vector<3>) -> f64 + Send + Sync>;
type Velocity<const D: usize> = Arc<dyn Fn(CellPoint<D>) -> Vector<D> + Send + Sync>;

fn velocity<const D: usize, T: Real>(field: &VectorField<D, T>) -> Velocity<D> {
    let own = field.clone();
    Arc::new(move |at| own.value_in(at).map(T::as_f64))
}

/// The norm, safe from overflow and underflow.
fn length<const D: usize>(vector: Vector<D>) -> f64 {
    let norm = vector.norm();
    if (1e-140..1e140).contains(&norm) {
        norm
    } else {
        vector.0.into_iter().fold(0.0, f64::hypot)
    }
}

/// A picture of a mesh or a field. Start one with [`mesh`], [`scalar`], [`speed`] or [`vorticity`].
///
/// A field is evaluated at every pixel, so high orders, jumps and curved cells show as they are.
/// Of a 3D mesh it shows a [`slice`](Self::slice). The plot keeps its own copy of its fields.
#[derive(Clone)]
#[must_use = "nothing is drawn before `save`"]
pub struct FieldPlot<const D: usize> {
    mesh: SimplexMesh<D>,
    quantity: Option<Quantity<D>>,
    flow: Option<Flow<D>>,
    settings: Settings,
}

#[derive(Clone)]
struct Flow<const D: usize> {
    mesh: SimplexMesh<D>,
    velocity: Velocity<D>,
    as_arrows: bool,
}

#[derive(Clone, Debug, Default)]
struct Settings {
    title: String,
    labels: Option<[String; 2]>,
    bar_label: String,
    map: ColourMap,
    range: Option<[f64; 2]>,
    window: Option<[[f64; 2]; 2]>,
    stretch: Option<f64>,
    plane: Option<Plane>,
    edges: bool,
    groups: bool,
}

impl<const D: usize> FieldPlot<D> {
    fn new(mesh: &SimplexMesh<D>, quantity: Option<Quantity<D>>) -> Self {
        Self {
            mesh: mesh.clone(),
            quantity,
            flow: None,
            settings: Settings::default(),
        }
    }

    /// Draws evenly spaced streamlines of `field`; on a slice, of its part in the plane.
    pub fn streamlines<T: Real>(self, field: &VectorField<D, T>) -> Self {
        self.with_flow(field, false)
    }

    /// Draws `field` as arrows on a grid, in place of streamlines. Their lengths are in proportion.
    pub fn arrows<T: Real>(self, field: &VectorField<D, T>) -> Self {
        self.with_flow(field, true)
    }

    /// Draws the outlines of the cells.
    pub fn edges(mut self) -> Self {
        self.settings.edges = true;
        self
    }

    /// Draws each group of facets in its own colour, with a legend.
    pub fn groups(mut self) -> Self {
        self.settings.groups = true;
        self
    }

    /// Colours from blue through white to red, with white at zero unless a [`range`](Self::range) is set.
    pub fn diverging(mut self) -> Self {
        self.settings.map = ColourMap::Diverging;
        self
    }

    /// Sets the values at the ends of the colour bar, which otherwise spans those in view.
    pub fn range(mut self, low: f64, high: f64) -> Self {
        self.settings.range = Some([low, high]);
        self
    }

    /// Zooms in on the box with these corners, in the coordinates on the picture's axes.
    pub fn window(mut self, low: [f64; 2], high: [f64; 2]) -> Self {
        self.settings.window = Some([low, high]);
        self
    }

    /// Magnifies heights by `factor`, for a thin domain. Without it, shapes up to 40 to 1 are true.
    pub fn stretch(mut self, factor: f64) -> Self {
        self.settings.stretch = Some(factor);
        self
    }

    /// Cuts a 3D mesh with this plane, not across the middle of its `z` range. It has no effect in 2D.
    pub fn slice(mut self, plane: Plane) -> Self {
        self.settings.plane = Some(plane);
        self
    }

    /// Sets the title.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.settings.title = title.into();
        self
    }

    /// Names the axes, which otherwise take the names of their coordinates.
    pub fn labels(mut self, x: impl Into<String>, y: impl Into<String>) -> Self {
        self.settings.labels = Some([x.into(), y.into()]);
        self
    }

    /// Names the quantity on the colour bar.
    pub fn bar_label(mut self, label: impl Into<String>) -> Self {
        self.settings.bar_label = label.into();
        self
    }

    /// Draws the plot into a file, whose name ends in `.png` or `.svg`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        row().panel(self.clone()).save(path)
    }

    fn with_flow<T: Real>(mut self, field: &VectorField<D, T>, as_arrows: bool) -> Self {
        self.flow = Some(Flow {
            mesh: field.space().mesh().clone(),
            velocity: velocity(field),
            as_arrows,
        });
        self
    }
}

impl<const D: usize> From<FieldPlot<D>> for Panel {
    #[inline(never)]
    fn from(plot: FieldPlot<D>) -> Self {
        Self(Arc::new(plot))
    }
}

impl<const D: usize> std::fmt::Debug for FieldPlot<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "FieldPlot({:?}, {:?})", self.mesh, self.settings)
    }
}
