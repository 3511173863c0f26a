//! Choosing the lattice of a spectrum, and locating it.

use super::Spectra;
use super::lattice::{Axis, indices};
use super::sides::BoxSides;
use super::transform::Transform;
use crate::element::Element;
use crate::error::{Error, Result, require_memory, require_positive};
use crate::flow::turbulence::{Probes, require_axis};
use crate::mesh::{SimplexMesh, enclose};
use crate::scalar::Vector;
use crate::space::{FieldValue, ScalarSpace, Space};
use std::sync::Arc;

/// With one sample for each node, what the element holds between its nodes would be aliased onto resolved modes.
const SAMPLES_PER_NODE: usize = 2;
/// Fewer would miss the bubbles of MINI, and alias the kinks of linear elements.
const LEAST_SAMPLES_PER_CELL: usize = 4;
/// With fewer along an axis, its sides cannot be told from its inside.
const LEAST_SAMPLES: usize = 8;
/// About what a sample takes: its located point, its values and their transforms.
const BYTES_PER_SAMPLE: f64 = 130.0;
const BYTES_PER_SHELL: f64 = 16.0;

/// The settings of [`Spectra`].
#[derive(Clone, Debug)]
#[must_use]
pub struct SpectraBuilder<const D: usize> {
    space: ScalarSpace<D>,
    mirrored: Vec<usize>,
    samples: Option<[usize; D]>,
    shell_width: Option<f64>,
}

impl<const D: usize> Spectra<D> {
    /// Starts spectra on the mesh of this space, whose nodes set the resolution. Every axis is periodic, unless it is mirrored.
    pub fn builder<V: FieldValue<D>>(space: &Space<D, V>) -> SpectraBuilder<D> {
        SpectraBuilder {
            space: space.with_value(),
            mirrored: Vec::new(),
            samples: None,
            shell_width: None,
        }
    }
}

impl<const D: usize> SpectraBuilder<D> {
    /// The two sides across this axis (0 for `x`) are slip walls. The box and its mirror image make one period.
    pub fn mirror(mut self, axis: usize) -> Self {
        self.mirrored.push(axis);
        self
    }

    /// The number of samples along each axis of the box itself, at least 8.
    /// By default there are two for each node, and at least four for each cell.
    ///
    /// A sample lies in the middle of each equal part of an axis. What lies between the samples
    /// is aliased onto lower wave numbers, so a strongly graded mesh needs more.
    pub fn samples(mut self, counts: [usize; D]) -> Self {
        self.samples = Some(counts);
        self
    }

    /// The width `Δk` of a shell. By default it is `2π` over the longest period, so that the mean is alone in its shell.
    ///
    /// In a long box, `2π` over the shortest period gives a smoother spectrum.
    pub fn shell_width(mut self, width: f64) -> Self {
        self.shell_width = Some(width);
        self
    }

    /// Locates the samples.
    ///
    /// A mesh that does not fill a box along the axes, or a setting out of range, is [`Error::InvalidParameter`].
    /// A lattice that would not fit in memory is [`Error::TooLarge`].
    #[inline(never)]
    pub fn build(self) -> Result<Spectra<D>> {
        self.space.mesh().require_whole("a spectrum")?;
        let mesh = self.space.mesh();
        let sides = BoxSides::new(mesh)?;
        let axes = self.axes()?;
        let shell_width = match self.shell_width {
            Some(width) => require_positive("shell width", width)?,
            None => {
                let least = axes.iter().map(Axis::least_wave_number);
                least.fold(f64::INFINITY, f64::min)
            }
        };
        let corner = Vector(axes.map(|axis| axis.greatest_wave_number()));
        let shells = (corner.norm() / shell_width).ceil() + 1.0;
        let samples: f64 = axes.iter().map(|axis| axis.samples as f64).product();
        require_memory(
            samples * BYTES_PER_SAMPLE + shells * BYTES_PER_SHELL,
            &|| format!("a spectrum of {samples:e} samples in {shells:e} shells"),
            "take fewer samples or wider shells",
        )?;

        let position = |index: [usize; D]| Vector::from_fn(|i| axes[i].coordinate(index[i]));
        Ok(Spectra {
            probes: Probes::new(mesh, indices(&axes).map(position))?,
            sides: Arc::new(sides),
            transform: Transform::new(&axes),
            axes,
            shell_width,
            shell_count: shells as usize,
        })
    }

    fn axes(&self) -> Result<[Axis; D]> {
        for &axis in &self.mirrored {
            require_axis::<D>(axis)?;
        }
        let mesh = self.space.mesh();
        let [low, high] = mesh.bounds();
        let cells = cells_across(mesh);
        let order = intervals_per_edge(&*self.space.element());
        let per_cell = (SAMPLES_PER_NODE * order).max(LEAST_SAMPLES_PER_CELL);
        let default = cells.map(|cells| (per_cell * cells).max(LEAST_SAMPLES));
        let samples = self.samples.unwrap_or(default);
        if samples.iter().any(|&count| count < LEAST_SAMPLES) {
            let problem = format!("got {samples:?}; give {LEAST_SAMPLES} or more along each axis");
            return Err(Error::parameter("samples", problem));
        }
        Ok(std::array::from_fn(|axis| Axis {
            low: low[axis],
            length: high[axis] - low[axis],
            is_mirrored: self.mirrored.contains(&axis),
            samples: samples[axis],
            cells: cells[axis],
            node_intervals: order * cells[axis],
        }))
    }
}

/// The mean over a box of its length over the extent of a cell, along each axis. On a grid it is the number of layers.
fn cells_across<const D: usize>(mesh: &SimplexMesh<D>) -> [usize; D] {
    let mut densities = Vector::<D>::zero();
    for cell in 0..mesh.cell_count() {
        let corners = mesh.cell(cell).iter().map(|&v| mesh.vertices()[v]);
        let [low, high] = enclose(corners);
        densities += (high - low).map(f64::recip) * mesh.cell_measure(cell);
    }
    let [low, high] = mesh.bounds();
    let counts = densities.component_mul(high - low) / mesh.measure();
    counts.0.map(|count| (count.round() as usize).max(1))
}

/// The intervals between the nodes on an edge: the order of a Lagrange element, and 1 for MINI.
fn intervals_per_edge<const D: usize>(element: &dyn Element<D>) -> usize {
    let is_on_first_edge = |node: &&Vector<D>| (1..D).all(|axis| node[axis] == 0.0);
    let nodes = element.nodes().iter().filter(is_on_first_edge).count();
    nodes.max(2) - 1
}
