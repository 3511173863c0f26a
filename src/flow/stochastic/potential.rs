//! The gradient part of the Itô noise, which can be taken out before a step.

use super::{NoiseIntegral, NoiseOptions, StepNoise};
use crate::error::Result;
use crate::flow::equations::Equations;
use crate::flow::layout::{MOMENTUM, Snapshot};
use crate::flow::term::{AnyJet, Region};
use crate::form::{BilinearForm, Integral, Stiffness, bilinear, trilinear_flux};
use crate::linalg::{Block, SparseMatrix};
use crate::ranks::Sharing;
use crate::scalar::{Tensor, Vector};
use crate::space::{Jet, LinearProblem, ScalarSpace, VectorSpace};
use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering};

/// Finds `ξ` with `(∇ξ, ∇ψ) = (g ΔW, ∇ψ)`.
pub(super) struct Potential<const D: usize> {
    space: ScalarSpace<D>,
    poisson: LinearProblem<D>,
    gradient: Integral<'static, D, 2>,
    pressure_nodes: PressureNodes,
    /// If not, it is there for pressure correction.
    pub(super) is_asked_for: bool,
}

/// Interpolates from some space into that of the pressure.
pub(super) struct PressureNodes(SparseMatrix, Sharing);

impl<const D: usize> Potential<D> {
    /// `None` if the gradient stays in the noise.
    pub(super) fn new(equations: &Equations<D>, options: NoiseOptions) -> Result<Option<Self>> {
        let spaces = equations.spaces();
        let space = if options.removes_gradient {
            spaces.velocity().with_value()
        } else if equations.correction.is_some() {
            // The old pressure says nothing of the next increment's. A gradient of the pressure's own
            // space is taken out, which would change no velocity in a coupled step.
            ScalarSpace::scalar(spaces.mesh(), spaces.pressure().degree().max(1))?
        } else {
            return Ok(None);
        };
        let constraints = equations.boundaries.potential(&space)?;
        let space = constraints.space().clone();
        let stiffness = Stiffness.on(&space).matrix()?;
        Ok(Some(Self {
            poisson: LinearProblem::new(&stiffness, &constraints, &*equations.settings.solver)?,
            gradient: bilinear(&space, spaces.velocity(), |xi, v, _| xi.grad.dot(v.value)),
            pressure_nodes: PressureNodes::new(&space, spaces.pressure())?,
            space,
            is_asked_for: options.removes_gradient,
        }))
    }

    /// Takes `∇ξ` out of each Itô force on the fluid, and notes the sum of the `ξ`.
    pub(super) fn remove_from(&self, noise: &mut StepNoise<D>, start: &Snapshot) -> Result<()> {
        let pressure = &start.solution.pressure;
        let mut removed = pressure.zeros_like();
        let at_rest = Block::zeros(self.space.dof_count(), 1);
        for integral in &noise.noise.integrals {
            let is_ito_force =
                integral.entry.equation == MOMENTUM && !integral.driver.is_stratonovich;
            if !is_ito_force || integral.is_on_facets() {
                continue;
            }
            let load = self.load(integral, noise, start)?;
            let (xi, _) = self.poisson.solve_own_block(&load, &at_rest)?;
            let impulse = &mut noise.load.parts[integral.part].impulse;
            self.gradient.apply_add(-1.0, &xi, impulse)?;
            removed.add_scaled(1.0, &self.pressure_nodes.values(&xi)?)?;
        }
        noise
            .equations
            .boundaries
            .pressure
            .remove_mean(&mut removed)?;
        noise.load.removed = Some(removed);
        Ok(())
    }

    /// `(g ΔW, ∇ψ)` for one integral. Scalars are read as vectors, so that one kernel serves all.
    fn load(
        &self,
        integral: &NoiseIntegral<D>,
        noise: &StepNoise<D>,
        start: &Snapshot,
    ) -> Result<Block> {
        let entry = &integral.entry;
        let forcing = &noise.forcings[integral.process];
        let [first, second, _]: [VectorSpace<D>; 3] =
            entry.nodes.each_ref().map(|n| n.with_value());
        let has_stress = AtomicBool::new(false);
        let flux = |field: AnyJet<D>, dw: AnyJet<D>, at| {
            let flux = entry.piece.integrand.flux(start.time, [field, dw], at);
            if flux.grad != Tensor::zero() {
                has_stress.store(true, Ordering::Relaxed);
            }
            Jet::from_grad(flux.value * forcing.duration)
        };
        let mut form = trilinear_flux(&first, &second, &self.space, flux);
        if let Region::Cells(cells) = &entry.region {
            form = form.over_cells(cells);
        }
        let field = entry.inputs[0].map_or(&forcing.values, |field| &start.solution.fields[field]);
        let load = form.apply(
            &*as_vectors(field, &first),
            &*as_vectors(&forcing.values, &second),
        )?;
        let is_white = noise.noise.processes.0[integral.process]
            .correlation_time
            .is_none();
        if is_white
            && noise.equations.correction.is_some()
            && load.team().any(has_stress.load(Ordering::Relaxed))
        {
            return Err(integral.refusal(
                "holds a random stress, which pressure correction would take at strong order ¼; use a coupled scheme",
            ));
        }
        Ok(load)
    }
}

/// Coefficients in a vector space. Those of a scalar become its first component.
fn as_vectors<'a, const D: usize>(values: &'a Block, space: &VectorSpace<D>) -> Cow<'a, Block> {
    if values.rows() == space.dof_count() {
        return Cow::Borrowed(values);
    }
    let width = values.width();
    Cow::Owned(Block::from_fn(space.dof_count(), width, |i, j| {
        match i % D {
            0 => values[i / D * width + j],
            _ => 0.0,
        }
    }))
}

impl PressureNodes {
    pub(super) fn new<const D: usize>(
        space: &ScalarSpace<D>,
        pressure: &ScalarSpace<D>,
    ) -> Result<Self> {
        let mut places = vec![(0, Vector::zero()); pressure.dof_count()];
        for cell in 0..space.mesh().cell_count() {
            for (&node, &reference) in pressure
                .cell_nodes(cell)
                .iter()
                .zip(pressure.element().nodes())
            {
                places[node] = (cell, reference);
            }
        }
        let mut weights = vec![0.0; space.element().nodes().len()];
        let matrix = SparseMatrix::from_rows(places.len(), space.dof_count(), |node, row| {
            let (cell, reference) = places[node];
            space.element().values(reference, &mut weights);
            let entries = space
                .cell_nodes(cell)
                .iter()
                .copied()
                .zip(weights.iter().copied());
            row.extend(entries.filter(|entry| entry.1 != 0.0));
        });
        Ok(Self(matrix?, pressure.sharing().clone()))
    }

    fn values(&self, coefficients: &Block) -> Result<Block> {
        Ok(self.as_pressure(self.0.apply_here(1, coefficients)?))
    }

    /// Each rank has evaluated a shared node in a cell of its own, and rounded it otherwise.
    fn as_pressure(&self, mut values: Block) -> Block {
        self.1.take_owners(values.width(), &mut values);
        values.shared_as(&self.1)
    }

    /// The dot product of two blocks of vector fields, at the nodes of the pressure.
    pub(super) fn product<const D: usize>(&self, first: &Block, second: &Block) -> Result<Block> {
        let first = self.0.apply_here(D, first)?;
        let second = self.0.apply_here(D, second)?;
        let width = first.width();
        Ok(
            self.as_pressure(Block::from_fn(self.0.rows(), width, |node, column| {
                let entries = (0..D).map(|c| (node * D + c) * width + column);
                entries.map(|i| first[i] * second[i]).sum()
            })),
        )
    }
}
