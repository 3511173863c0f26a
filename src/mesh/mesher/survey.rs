//! Finding where a mesh is coarser than its size function asks.
//!
//! The front reads the size only at the vertices that it places, so it steps over a fine strip or
//! spot that lies between them. A survey reads the size all over the finished mesh. The places that
//! were missed then bound the size around them, as short edges on curves do, and draw the next front in.

use super::delaunay::require_cell_count;
use super::outline::Outline;
use super::plane::Point;
use super::size::require_size;
use crate::error::Result;
use crate::mesh::{CellPoint, SimplexMesh};
use crate::scalar::Vector;
use std::collections::BTreeMap;

/// The samples along the side of a square that has the area of the domain.
const SAMPLES_ACROSS: f64 = 1000.0;
/// The fewest samples along a cell or a segment, so that finer places are searched more finely.
const FEWEST_SAMPLES: f64 = 4.0;
/// A place is noted if its cell is wider than this many sizes. Few cells of a sound mesh are.
const NOTED_EXCESS: f64 = 1.6;
/// One sample may have hit a tiny spot by luck, so it speaks for at most this many cells to come.
const MOST_CELLS_FOR_A_SAMPLE: f64 = 1e4;

/// The place where a cell, or a segment of a curve, is widest for the size there.
#[derive(Clone, Copy, Default)]
pub(super) struct Excess {
    pub(super) place: Point,
    /// The width over the size.
    pub(super) ratio: f64,
}

pub(super) struct Survey<'a> {
    size: &'a dyn Fn(Point) -> f64,
    /// A point of the domain and its extent, which make the survey the same in any unit.
    origin: Point,
    extent: f64,
    /// The finest noted place in each square, by the level and the position of the square.
    noted: BTreeMap<[i64; 3], (Point, f64)>,
    worst: Excess,
}

impl<'a> Survey<'a> {
    pub(super) fn new(size: &'a dyn Fn(Point) -> f64, outline: &Outline) -> Self {
        Self {
            size,
            origin: outline.vertices[0],
            extent: outline.extent,
            noted: BTreeMap::new(),
            worst: Excess::default(),
        }
    }

    /// The places that any mesh so far was too coarse for, each with its size.
    pub(super) fn missed(&self) -> Vec<(Point, f64)> {
        self.noted.values().copied().collect()
    }

    /// Samples the size over a mesh and along its curves, and notes what it missed.
    pub(super) fn inspect(&mut self, mesh: &SimplexMesh<2>, outline: &Outline) -> Result<Excess> {
        self.worst = Excess::default();
        let spacing = mesh.measure().sqrt() / SAMPLES_ACROSS;
        let mut cells_to_come = 0.0;
        for cell in 0..mesh.cell_count() {
            cells_to_come += self.inspect_cell(mesh, cell, spacing)?;
        }
        require_cell_count(cells_to_come)?;
        for segment in 0..outline.segments.len() {
            let [a, b] = outline.chord(segment);
            let length = (b - a).norm();
            let count = (length / spacing)
                .ceil()
                .clamp(FEWEST_SAMPLES, SAMPLES_ACROSS);
            for sample in 0..count as usize {
                let x = outline.point_on(segment, (sample as f64 + 0.5) / count)?;
                self.compare(x, require_size((self.size)(x), x)?, length);
            }
        }
        Ok(self.worst)
    }

    /// Returns a low estimate of the cells that should stand in this one's place.
    fn inspect_cell(&mut self, mesh: &SimplexMesh<2>, cell: usize, spacing: f64) -> Result<f64> {
        let diameter = mesh.cell_diameter(cell);
        let area = mesh.cell_measure(cell);
        // A sliver in a sharp corner gets no more samples than its area is worth.
        let width = diameter.min(3.0 * area.sqrt());
        let rows = (width / spacing).ceil().max(FEWEST_SAMPLES);
        let area_of_a_sample = area / (rows * (rows + 1.0) / 2.0);
        let mut cells_to_come = 0.0;
        for i in 0..rows as usize {
            for j in 0..rows as usize - i {
                let reference = Vector([i, j].map(|step| (step as f64 + 1.0 / 3.0) / rows));
                let x = mesh.position(CellPoint { cell, reference });
                let size = match require_size((self.size)(x), x) {
                    // A parabola strays a little outside the domain, where there need be no size.
                    Err(_) if mesh.is_curved(cell) => continue,
                    size => size?,
                };
                self.compare(x, size, diameter);
                cells_to_come += (area_of_a_sample / (size * size)).min(MOST_CELLS_FOR_A_SAMPLE);
            }
        }
        Ok(cells_to_come)
    }

    fn compare(&mut self, place: Point, size: f64, width: f64) {
        let ratio = width / size;
        if ratio > self.worst.ratio {
            self.worst = Excess { place, ratio };
        }
        if ratio <= NOTED_EXCESS {
            return;
        }
        // One place in a square of a quarter to a half of the size stands for all the others.
        let level = (0.5 * size / self.extent).log2().floor();
        let square = (place - self.origin) / (self.extent * level.exp2());
        let key = [level, square[0], square[1]].map(|number| number.floor() as i64);
        let finest = self.noted.entry(key).or_insert((place, size));
        if size < finest.1 {
            *finest = (place, size);
        }
    }
}
