//! The first and the last stage on one batch: from coefficients to jets, and from fluxes to cell vectors or matrices.

use super::frame::Frame;
use super::jet::{SECOND_DERIVATIVES, take_requests};
use super::point::{Point, PointKernel, Row, Site};
use super::tables::SideTables;
use super::{Arguments, Direction, StagedIntegral, Wanted};
use crate::form::batch::{Lanes, Slot};
use crate::form::members::Members;
use crate::linalg::Block;
use crate::mesh::CellPoint;
use crate::scalar::Vector;
use crate::scalar::simd::{LANES, Lanewise, dispatch};
use crate::space::{At, PointGeometry};
use pulp::{Simd, WithSimd};

/// One component of a field on one side.
#[derive(Clone, Copy)]
struct Component {
    side: usize,
    field: usize,
    basis: usize,
    /// The place of its first node among the coefficients of a batch, and the distance to the next.
    first: usize,
    stride: usize,
}

/// The coefficients of a batch run side by side, field by field, and then as in a cell.
pub(super) fn first_dof<const D: usize>(slots: &[Slot<D>], side: usize, field: usize) -> usize {
    let count = |slots: &[Slot<D>]| slots.iter().map(Slot::cell_dof_count).sum::<usize>();
    side * count(slots) + count(&slots[..field])
}

fn components<const D: usize>(
    sides: usize,
    slots: &[Slot<D>],
    bases: &[Slot<D>],
) -> Vec<Component> {
    let mut components = Vec::new();
    for side in 0..sides {
        for (field, slot) in slots.iter().enumerate() {
            let basis = bases
                .iter()
                .take_while(|basis| !basis.has_nodes_of(slot))
                .count();
            components.extend((0..slot.components).map(|c| Component {
                side,
                field,
                basis,
                first: first_dof(slots, side, field) + c,
                stride: slot.components,
            }));
        }
    }
    components
}

/// The scratch space of a run of batches.
pub(super) struct Worker<'a, const D: usize> {
    integral: &'a StagedIntegral<D>,
    sides: &'a [SideTables<D>],
    kernel: &'a dyn PointKernel<D>,
    arguments: &'a Arguments<'a>,
    wanted: Wanted<'a>,
    inputs: Vec<Component>,
    tests: Vec<Component>,
    frames: Vec<Frame<D>>,
    point: Point<D>,
    /// The coefficients of the fields, of their rates, and of a change.
    coefficients: [Vec<Lanes<f64>>; 3],
    /// For each entry of one input's jet, the slopes of all fluxes along it.
    slopes: Vec<Vec<Row<D>>>,
    /// What the closure has asked for so far.
    requests: u64,
}

impl<'a, const D: usize> Worker<'a, D> {
    pub(super) fn new(
        integral: &'a StagedIntegral<D>,
        sides: &'a [SideTables<D>],
        (kernel, arguments): (&'a dyn PointKernel<D>, &'a Arguments<'a>),
        wanted: Wanted<'a>,
    ) -> Self {
        let inputs = components(sides.len(), &integral.inputs, &integral.bases);
        let tests = components(sides.len(), &integral.tests, &integral.bases);
        let origin = CellPoint {
            cell: 0,
            reference: Vector::zero(),
        };
        let at: At<D> =
            PointGeometry::new(integral.mesh(), origin, None).at(integral.mesh(), origin);
        let site = Site {
            time: arguments.time,
            parameter: arguments.parameter,
            height: 0.0,
            outer: at,
            inner: at,
        };
        let dofs = first_dof(&integral.inputs, sides.len(), 0);
        Self {
            point: Point {
                sites: [site; LANES],
                jets: vec![Row::ZERO; inputs.len()],
                seeds: vec![Row::ZERO; inputs.len()],
                fluxes: vec![Row::ZERO; tests.len()],
                slopes: vec![Row::ZERO; tests.len()],
            },
            frames: sides.iter().map(Frame::new).collect(),
            coefficients: std::array::from_fn(|_| vec![[0.0; LANES]; dofs]),
            slopes: vec![vec![Row::ZERO; tests.len()]; Row::<D>::length(true)],
            requests: 0,
            integral,
            sides,
            kernel,
            arguments,
            wanted,
            inputs,
            tests,
        }
    }

    /// Overwrites `result` with the batch's vector, or its matrix column by column. Gives the closure's requests.
    pub(super) fn compute(&mut self, members: &[Members], result: &mut [Lanes<f64>]) -> u64 {
        self.gather(members);
        take_requests();
        loop {
            let had_hessians = self.has_hessians();
            result.fill([0.0; LANES]);
            dispatch(AllPoints {
                worker: self,
                members,
                result,
            });
            self.requests |= take_requests();
            if self.has_hessians() == had_hessians {
                return self.requests;
            }
        }
    }

    #[inline(always)]
    fn has_hessians(&self) -> bool {
        self.requests & SECOND_DERIVATIVES != 0
    }

    fn gather(&mut self, members: &[Members]) {
        let slots = &self.integral.inputs;
        for (field, slot) in slots.iter().enumerate() {
            let change = match self.wanted {
                Wanted::Derivative(direction, change) if direction.moves(field) => Some(change),
                _ => None,
            };
            let blocks: [Option<&Block>; 3] = [
                self.arguments.values[field],
                self.arguments.rate(field),
                change,
            ];
            for (block, coefficients) in blocks.into_iter().zip(&mut self.coefficients) {
                let Some(block) = block else { continue };
                for (side, members) in members.iter().enumerate() {
                    let local = &mut coefficients[first_dof(slots, side, field)..];
                    members.gather(slot, block, &mut local[..slot.cell_dof_count()]);
                }
            }
        }
    }

    /// Moves the sites and the bases to point `q`, and gives its weights.
    #[inline(always)]
    fn move_to<S: Simd>(&mut self, simd: S, members: &[Members], q: usize) -> Lanes<f64> {
        let mesh = self.integral.mesh();
        let has_hessians = self.has_hessians();
        for (side, frame) in self.frames.iter_mut().enumerate() {
            let tables = &self.sides[side];
            let cells = &members[side].cells;
            for (lane, site) in self.point.sites.iter_mut().enumerate() {
                if side == 0 {
                    frame.place((mesh, tables), (cells[lane], q), lane, &mut site.inner);
                    site.height = frame.heights[lane];
                } else {
                    frame.place((mesh, tables), (cells[lane], q), lane, &mut site.outer);
                    site.height = site.height.min(frame.heights[lane]);
                }
                if members.len() == 1 {
                    site.outer = site.inner;
                }
            }
            frame.evaluate(simd, tables, q);
            if has_hessians {
                frame.evaluate_hessians(simd, (mesh, tables), cells, q);
            }
        }
        let weight = self.sides[0].patch.weights[q];
        self.frames[0].measure.map(|measure| weight * measure)
    }

    /// The jets of all inputs, and the seeds of a derivative along a change.
    #[inline(always)]
    fn evaluate_jets<S: Simd>(&mut self, simd: S) {
        let has_hessians = self.has_hessians();
        let [values, rates, changes] = &self.coefficients;
        for (index, &input) in self.inputs.iter().enumerate() {
            let basis = &self.frames[input.side].bases[input.basis];
            let jet = &mut self.point.jets[index];
            combine(simd, (basis, input), values, has_hessians, jet);
            if self.arguments.rate(input.field).is_some() {
                let mut rate = [0.0; LANES];
                for (node, function) in basis.iter().enumerate() {
                    let coefficient = rates[input.first + node * input.stride];
                    rate = f64::multiply_add(simd, function.value, coefficient, rate);
                }
                jet.rate = rate;
            }
            if let Wanted::Derivative(direction, _) = self.wanted
                && direction.moves(input.field)
            {
                let seed = &mut self.point.seeds[index];
                combine(simd, (basis, input), changes, has_hessians, seed);
                seed.rate = seed.value.map(|value| direction.of_rates * value);
                for entry in 0..Row::<D>::length(has_hessians) {
                    *seed.entry_mut(entry) =
                        seed.entry(entry).map(|value| direction.of_values * value);
                }
            }
        }
    }

    /// Runs the closure, which writes second derivatives only where it has any.
    #[inline(always)]
    fn run_kernel(&mut self) {
        if self.has_hessians() {
            for row in self.point.fluxes.iter_mut().chain(&mut self.point.slopes) {
                row.hessian = Row::<D>::ZERO.hessian;
            }
        }
        self.kernel.evaluate(&mut self.point);
    }

    /// Adds the fluxes, or their slopes, times each test function.
    #[inline(always)]
    fn add_vector<S: Simd>(&mut self, simd: S, weights: Lanes<f64>, result: &mut [Lanes<f64>]) {
        self.run_kernel();
        let rows = match self.wanted {
            Wanted::Vector => &self.point.fluxes,
            _ => &self.point.slopes,
        };
        for (&test, row) in self.tests.iter().zip(rows) {
            let basis = &self.frames[test.side].bases[test.basis];
            for entry in 0..Row::<D>::length(self.has_hessians()) {
                if !is_zero(row.entry(entry)) {
                    let factor = f64::multiply_add(simd, weights, *row.entry(entry), [0.0; LANES]);
                    add_tested(simd, (basis, test), entry, factor, result);
                }
            }
        }
    }

    /// Differentiates the fluxes along each entry of each jet, and adds those slopes times all pairs of functions.
    #[inline(always)]
    fn add_matrix<S: Simd>(
        &mut self,
        simd: S,
        (direction, weights): (Direction, Lanes<f64>),
        result: &mut [Lanes<f64>],
    ) {
        let length = Row::<D>::length(self.has_hessians());
        let seeded = if direction.of_values == 0.0 {
            1
        } else {
            length
        };
        let rows = first_dof(&self.integral.tests, self.sides.len(), 0);
        for index in 0..self.inputs.len() {
            let input = self.inputs[index];
            if !direction.moves(input.field) {
                continue;
            }
            for along in 0..seeded {
                let seed = &mut self.point.seeds[index];
                *seed.entry_mut(along) = [direction.of_values; LANES];
                seed.rate = [if along == 0 { direction.of_rates } else { 0.0 }; LANES];
                self.run_kernel();
                std::mem::swap(&mut self.point.slopes, &mut self.slopes[along]);
                let seed = &mut self.point.seeds[index];
                *seed.entry_mut(along) = [0.0; LANES];
                seed.rate = [0.0; LANES];
            }

            let trial_basis = &self.frames[input.side].bases[input.basis];
            for (number, &test) in self.tests.iter().enumerate() {
                let test_basis = &self.frames[test.side].bases[test.basis];
                for entry in 0..length {
                    // Most slopes are zero.
                    let mut terms = [0; Row::<3>::length(true)];
                    let mut count = 0;
                    for along in 0..seeded {
                        terms[count] = along;
                        count += usize::from(!is_zero(self.slopes[along][number].entry(entry)));
                    }
                    if count == 0 {
                        continue;
                    }
                    for (node, function) in trial_basis.iter().enumerate() {
                        let mut factor = [0.0; LANES];
                        for &along in &terms[..count] {
                            let slope = *self.slopes[along][number].entry(entry);
                            factor = f64::multiply_add(simd, slope, *function.entry(along), factor);
                        }
                        factor = f64::multiply_add(simd, weights, factor, [0.0; LANES]);
                        let column = &mut result[(input.first + node * input.stride) * rows..];
                        add_tested(simd, (test_basis, test), entry, factor, column);
                    }
                }
            }
        }
    }
}

/// Overwrites all of a jet but its rate, from the coefficients of its component.
#[inline(always)]
fn combine<S: Simd, const D: usize>(
    simd: S,
    (basis, component): (&[Row<D>], Component),
    coefficients: &[Lanes<f64>],
    has_hessians: bool,
    jet: &mut Row<D>,
) {
    let mut value = [0.0; LANES];
    let mut grad = [value; D];
    for (node, function) in basis.iter().enumerate() {
        let coefficient = coefficients[component.first + node * component.stride];
        value = f64::multiply_add(simd, function.value, coefficient, value);
        for axis in 0..D {
            grad[axis] = f64::multiply_add(simd, function.grad[axis], coefficient, grad[axis]);
        }
    }
    jet.value = value;
    jet.grad = grad;
    for entry in 1 + D..Row::<D>::length(has_hessians) {
        let mut sum = [0.0; LANES];
        for (node, function) in basis.iter().enumerate() {
            let coefficient = coefficients[component.first + node * component.stride];
            sum = f64::multiply_add(simd, *function.entry(entry), coefficient, sum);
        }
        *jet.entry_mut(entry) = sum;
    }
}

/// Adds `factor` times one entry of the jet of each test function of a component.
#[inline(always)]
fn add_tested<S: Simd, const D: usize>(
    simd: S,
    (basis, component): (&[Row<D>], Component),
    entry: usize,
    factor: Lanes<f64>,
    sums: &mut [Lanes<f64>],
) {
    for (node, function) in basis.iter().enumerate() {
        let sum = &mut sums[component.first + node * component.stride];
        *sum = f64::multiply_add(simd, factor, *function.entry(entry), *sum);
    }
}

#[inline(always)]
fn is_zero(lanes: &Lanes<f64>) -> bool {
    lanes
        .iter()
        .fold(true, |zero, &entry| zero & (entry == 0.0))
}

struct AllPoints<'w, 'a, const D: usize> {
    worker: &'w mut Worker<'a, D>,
    members: &'w [Members],
    result: &'w mut [Lanes<f64>],
}

impl<const D: usize> WithSimd for AllPoints<'_, '_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let worker = self.worker;
        for q in 0..worker.sides[0].patch.points.len() {
            let weights = worker.move_to(simd, self.members, q);
            worker.evaluate_jets(simd);
            match worker.wanted {
                Wanted::Matrix(direction) => {
                    worker.add_matrix(simd, (direction, weights), self.result)
                }
                _ => worker.add_vector(simd, weights, self.result),
            }
        }
    }
}
