//! The residual `F(t, y, ẏ)` of a problem, without the types of its fields.

use super::jacobian::KeptFactor;
use super::unknowns::Unknown;
use crate::element::Lagrange;
use crate::error::{Error, Given, Handler, Result, Warning, WarningKind};
use crate::form::Slot;
use crate::form::staged::{Arguments, Flux, PointKernel, StagedIntegral, Support, one_sided};
use crate::linalg::{Auto, Block, LinearSolver};
use crate::mesh::SimplexMesh;
use crate::space::{Region, ScalarSpace};
use std::sync::Arc;

/// A net source counts if it is this share of the sum of the cells' own,
const NET_SHARE: f64 = 0.01;
/// and this share of the terms in its rows, which rounding and the tolerance leave.
const NET_FLOOR: f64 = 1e-9;

pub(super) struct Settings {
    pub(super) solver: Arc<dyn LinearSolver>,
    pub(super) tolerance: f64,
    pub(super) max_iterations: usize,
    pub(super) warnings: Handler,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            solver: Arc::new(Auto::new().few_solves()),
            tolerance: 1e-10,
            max_iterations: 50,
            warnings: Handler::default(),
        }
    }
}

/// One integral of the residual.
pub(super) struct Part<const D: usize> {
    pub(super) kernel: Box<dyn PointKernel<D>>,
    pub(super) integral: StagedIntegral<D>,
    pub(super) factor: f64,
    support: Support,
    degree: usize,
    constant: ScalarSpace<D>,
}

pub(super) fn slots<const D: usize>(unknowns: &[Unknown<D>]) -> Vec<Slot<D>> {
    unknowns
        .iter()
        .map(|unknown| unknown.slot.clone())
        .collect()
}

impl<const D: usize> Part<D> {
    pub(super) fn new(
        unknowns: &[Unknown<D>],
        kernel: Box<dyn PointKernel<D>>,
        support: Support,
        degree: usize,
    ) -> Result<Self> {
        Ok(Self {
            integral: StagedIntegral::new(slots(unknowns), slots(unknowns), &support, degree)?,
            constant: ScalarSpace::constant(unknowns[0].nodes.mesh())?,
            factor: 1.0,
            kernel,
            support,
            degree,
        })
    }

    pub(super) fn divide_by_measure(&mut self) -> Result<()> {
        let region = match &self.support {
            Support::OneSided(region) => region.clone(),
            Support::TwoSided(pairs) => Region::Sides(pairs.iter().map(|pair| pair[0]).collect()),
        };
        let slots = || vec![Slot::from(&self.constant)];
        let integral =
            StagedIntegral::new(slots(), slots(), &Support::OneSided(region), self.degree)?;
        let one = one_sided::<D, f64, f64>(|_, _| Flux::value(1.0));
        let zero = [Block::zeros(1, 1)];
        let mut measure = zero.clone();
        integral.add_vectors(
            1.0,
            (&one, &Instant::default().arguments(&zero, &[])),
            &mut measure,
        )?;
        if measure[0][0] == 0.0 {
            return Err(Error::parameter(
                "residual",
                "an averaged integral has no cell or facet; choose others",
            ));
        }
        self.factor = measure[0][0].recip();
        Ok(())
    }
}

/// What a residual reads besides the fields.
#[derive(Clone, Copy, Default)]
pub(super) struct Instant {
    pub(super) time: f64,
    pub(super) parameter: f64,
}

impl Instant {
    /// Without `rates` they are zero.
    pub(super) fn arguments<'a>(self, fields: &'a [Block], rates: &'a [Block]) -> Arguments<'a> {
        Arguments {
            time: self.time,
            parameter: self.parameter,
            values: fields.iter().map(Some).collect(),
            rates: rates.iter().map(Some).collect(),
        }
    }
}

pub(super) struct Equations<const D: usize> {
    pub(super) unknowns: Vec<Unknown<D>>,
    pub(super) parts: Vec<Part<D>>,
    pub(super) settings: Settings,
    /// Whether the residual reads each field's rate.
    pub(super) has_rate: Vec<bool>,
    pub(super) kept: KeptFactor,
    given: Given,
}

impl<const D: usize> Equations<D> {
    pub(super) fn new(
        unknowns: Vec<Unknown<D>>,
        parts: Vec<Part<D>>,
        settings: Settings,
    ) -> Result<Self> {
        let mut equations = Self {
            has_rate: vec![false; unknowns.len()],
            kept: KeptFactor::default(),
            given: Given::default(),
            unknowns,
            parts,
            settings,
        };
        let fields = equations.zeros();
        let arguments = Instant::default().arguments(&fields, &[]);
        for part in &equations.parts {
            let call = (&*part.kernel, &arguments);
            let reads = part.integral.add_vectors(1.0, call, &mut fields.clone())?;
            for (has_rate, reads) in equations.has_rate.iter_mut().zip(reads) {
                *has_rate |= reads;
            }
        }
        Ok(equations)
    }

    pub(super) fn mesh(&self) -> &SimplexMesh<D> {
        self.unknowns[0].nodes.mesh()
    }

    /// A vector for each field.
    pub(super) fn zeros(&self) -> Vec<Block> {
        let zero = |unknown: &Unknown<D>| Block::zeros(unknown.slot.dof_count(), 1);
        self.unknowns.iter().map(zero).collect()
    }

    pub(super) fn boundary_values(&self, time: f64) -> Result<Vec<Block>> {
        let values = |unknown: &Unknown<D>| unknown.constraints.boundary_values(time);
        self.unknowns.iter().map(values).collect()
    }

    /// Each equation, tested with every basis function. It may not be finite.
    pub(super) fn residuals(&self, arguments: &Arguments) -> Result<Vec<Block>> {
        let mut sums = self.zeros();
        for part in &self.parts {
            let reads =
                part.integral
                    .add_vectors(part.factor, (&*part.kernel, arguments), &mut sums)?;
            if reads
                .iter()
                .zip(&self.has_rate)
                .any(|(&reads, &known)| reads && !known)
            {
                let problem =
                    "it reads a field's `rate()` only at times; read that before any `if`";
                return Err(Error::parameter("residual", problem));
            }
        }
        Ok(sums)
    }

    /// Warns if a zero mean has taken up a source that the field's equation cannot balance.
    ///
    /// `terms` holds the sizes of the terms in each row.
    pub(super) fn check_net_sources(
        &self,
        arguments: &Arguments,
        residuals: &[Block],
        terms: &[Block],
    ) -> Result<()> {
        if self.given.contains(WarningKind::NetSource) {
            return Ok(());
        }
        for (field, unknown) in self.unknowns.iter().enumerate() {
            let means = &unknown.constraints.means;
            for row in 0..means.rows() {
                let sum = |block: &Block| means.row(row).map(|(dof, _)| block[dof]).sum::<f64>();
                let net = sum(&residuals[field]);
                if net.abs() > NET_FLOOR * sum(&terms[field])
                    && net.abs() > NET_SHARE * self.gross_source(arguments, field)?
                {
                    let message = format!(
                        "the equation of field {} has a net residual of {net:.3e}, which its zero mean spreads evenly: balance its sources with what crosses the boundary",
                        field + 1
                    );
                    let warning = Warning::new(WarningKind::NetSource, message);
                    return self.given.give(warning, &self.settings.warnings);
                }
            }
        }
        Ok(())
    }

    /// The sum over the cells of the size of an equation, tested with 1 in each.
    fn gross_source(&self, arguments: &Arguments, field: usize) -> Result<f64> {
        let by_cell = ScalarSpace::<D>::new(self.mesh(), Lagrange::discontinuous(0)?)?;
        let with_components = |unknown: &Unknown<D>| Slot {
            components: unknown.slot.components,
            ..Slot::from(&by_cell)
        };
        let tests: Vec<Slot<D>> = self.unknowns.iter().map(with_components).collect();
        let mut gross = 0.0;
        for part in &self.parts {
            let integral = StagedIntegral::new(
                slots(&self.unknowns),
                tests.clone(),
                &part.support,
                part.degree,
            )?;
            let mut sums: Vec<_> = tests
                .iter()
                .map(|test| Block::zeros(test.dof_count(), 1))
                .collect();
            integral.add_vectors(part.factor, (&*part.kernel, arguments), &mut sums)?;
            gross += sums[field].iter().map(|entry| entry.abs()).sum::<f64>();
        }
        Ok(gross)
    }
}
