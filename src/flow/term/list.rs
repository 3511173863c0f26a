//! The terms of a model, placed on its mesh and tied to its fields.

use super::form::{Body, Template, TermForm};
use super::input::Source;
use super::piece::{FlowKind, Held, NoiseKind, Parts, Piece, Role, Rule, Support};
use super::placing::{facets_in_fluid, placed, region};
use super::stabilisation::Upwinding;
use super::{BoundTerms, Timing};
use crate::error::{Error, Result};
use crate::flow::boundary::Boundaries;
use crate::flow::layout::{Layout, MOMENTUM};
use crate::linalg::{Block, SparseMatrix};
use crate::mesh::Side;
use crate::space::ScalarSpace;
use std::sync::Arc;

/// A constant term may differ from its matrix by this share: rounding, with a wide margin.
const LINEARITY_TOLERANCE: f64 = 1e-9;

/// The powers of 3/2 at which a term is tried for a switch in time.
const TRIAL_TIMES: std::ops::Range<i32> = -17..21;

/// Where an integral is taken.
#[derive(Clone)]
pub(in crate::flow) enum Region {
    Domain,
    /// Ascending.
    Cells(Vec<usize>),
    Sides(Vec<Side>),
}

/// An integral of one equation.
pub(in crate::flow) struct Entry<const D: usize> {
    pub(in crate::flow) name: String,
    pub(in crate::flow) equation: usize,
    pub(in crate::flow) piece: Piece<D>,
    /// The fields that it reads.
    pub(in crate::flow) inputs: [Option<usize>; 2],
    pub(in crate::flow) region: Region,
    /// The number of the multiplier that scales it.
    pub(in crate::flow) multiplier: Option<usize>,
    /// Whether it is part of its equation's constant matrix.
    pub(in crate::flow) is_factored: bool,
    /// Whether its second input is the field of its equation.
    pub(super) reads_own_field: bool,
    /// Whether it is a load that one path has for itself.
    pub(in crate::flow) is_of_path: bool,
    pub(in crate::flow) nodes: [ScalarSpace<D>; 3],
    /// The components of each of those.
    components: [usize; 3],
    /// Whether no rank has a cell or facet of its region.
    is_empty: bool,
    /// For a term on interior facets, the two sides of all that it may lie on.
    facets: Vec<[Side; 2]>,
    pub(in crate::flow) template: Template<D>,
}

/// An unknown `λ` that scales a force, so that `measure · U = target(t)`.
#[derive(Clone)]
pub(in crate::flow) struct Multiplier {
    pub(in crate::flow) name: String,
    pub(in crate::flow) force: Block,
    pub(in crate::flow) measure: Block,
    pub(in crate::flow) target: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
}

#[derive(Clone)]
pub(in crate::flow) struct TermList<const D: usize> {
    /// All but the noise.
    pub(in crate::flow) entries: Vec<Arc<Entry<D>>>,
    pub(in crate::flow) noise: Vec<Arc<Entry<D>>>,
    pub(in crate::flow) multipliers: Arc<[Multiplier]>,
}

impl<const D: usize> TermList<D> {
    /// Places the terms, each of which comes with the number of its equation.
    pub(in crate::flow) fn new(
        terms: Vec<(usize, Parts<D>)>,
        layout: &Layout<D>,
        boundaries: &Boundaries<D>,
    ) -> Result<Self> {
        let mut entries: Vec<Entry<D>> = Vec::new();
        let mut conditions: Vec<Arc<Held<D>>> = Vec::new();
        for (equation, parts) in terms {
            let name = parts.name.unwrap_or_default();
            for piece in parts.pieces {
                let mut entry = Entry::new(&name, equation, piece, layout, boundaries)?;
                if let Some(condition) = &entry.piece.condition {
                    let known = conditions.iter().position(|c| Arc::ptr_eq(c, condition));
                    entry.multiplier = Some(known.unwrap_or(conditions.len()));
                    if known.is_none() {
                        conditions.push(condition.clone());
                    }
                }
                entries.push(entry);
            }
        }

        let mut multipliers = Vec::new();
        for (index, condition) in conditions.iter().enumerate() {
            let mut multiplier = Multiplier {
                name: String::new(),
                force: layout.zero_load(MOMENTUM, 1),
                measure: layout.zero_load(MOMENTUM, 1),
                target: condition.target.clone(),
            };
            for entry in entries.iter().filter(|e| e.multiplier == Some(index)) {
                entry.add_fixed_load(&mut multiplier.force)?;
                multiplier.name.clone_from(&entry.name);
            }
            for piece in condition.measure.iter().cloned() {
                Entry::new(&multiplier.name, MOMENTUM, piece, layout, boundaries)?
                    .add_fixed_load(&mut multiplier.measure)?;
            }
            multipliers.push(multiplier);
        }
        let (noise, entries) = entries
            .into_iter()
            .map(Arc::new)
            .partition(|entry| entry.piece.driver.is_some());
        Ok(Self {
            entries,
            noise,
            multipliers: multipliers.into(),
        })
    }

    /// Adds SUPG to a scalar's equation, whose other terms are all there.
    pub(in crate::flow) fn add_upwinding(
        &mut self,
        (equation, name, diffusivity): (usize, &str, f64),
        layout: &Layout<D>,
        boundaries: &Boundaries<D>,
    ) -> Result<()> {
        let upwinding = Upwinding {
            diffusivity,
            order: layout.nodes(layout.own_field(equation)).degree() as f64,
        };
        let all = self.entries.iter().chain(&self.noise).map(Arc::as_ref);
        let own: Vec<_> = all.filter(|entry| entry.equation == equation).collect();
        let parts = upwinding.parts(name, &own, layout)?;
        let name = parts.name.unwrap_or_default();
        for piece in parts.pieces {
            self.entries.push(Arc::new(Entry::new(
                &name, equation, piece, layout, boundaries,
            )?));
        }
        Ok(())
    }

    /// Adds a load of one path.
    pub(in crate::flow) fn add_path_load(
        &mut self,
        (equation, parts): (usize, Parts<D>),
        layout: &Layout<D>,
        boundaries: &Boundaries<D>,
    ) -> Result<()> {
        let name = parts.name.unwrap_or_default();
        let mut own = self
            .entries
            .iter()
            .filter(|entry| entry.equation == equation);
        if own.any(|entry| entry.piece.role == Role::Upwinding) {
            let problem = format!(
                "SUPG cannot hold a path's own {name} in its residual; leave out one of the two"
            );
            return Err(Error::parameter("path data", problem));
        }
        for piece in parts.pieces {
            let mut entry = Entry::new(&name, equation, piece, layout, boundaries)?;
            entry.is_of_path = true;
            self.entries.push(Arc::new(entry));
        }
        Ok(())
    }

    /// The sum of an equation's constant terms, if it has any.
    pub(in crate::flow) fn constant_matrix(&self, equation: usize) -> Result<Option<SparseMatrix>> {
        let mut sum: Option<SparseMatrix> = None;
        for entry in &self.entries {
            if entry.equation != equation || !entry.is_constant() {
                continue;
            }
            let matrix = entry.checked_matrix()?;
            if entry.is_factored {
                let mut terms = vec![(entry.piece.sign, &matrix)];
                terms.extend(sum.iter().map(|sum| (1.0, sum)));
                sum = Some(SparseMatrix::sum(&terms)?);
            }
        }
        Ok(sum)
    }

    /// The entries that pass `test`, at the time of a stage in a step that began at `step_start`.
    pub(in crate::flow) fn at(
        &self,
        time: f64,
        step_start: f64,
        test: impl Fn(&Entry<D>) -> bool,
    ) -> BoundTerms<'_, D> {
        let mut bound = BoundTerms::default();
        for entry in &self.entries {
            if test(entry) && !entry.is_empty() {
                bound.push(entry, entry.time_read(time, step_start), &entry.template);
            }
        }
        bound
    }

    /// The convection of momentum in the cells, if there is any.
    pub(in crate::flow) fn convection(&self, kind: FlowKind) -> Option<&Entry<D>> {
        let entries = self.entries.iter().map(Arc::as_ref);
        let mut entries = entries.filter(|entry| entry.piece.counts_in(kind));
        entries.find(|entry| matches!(entry.piece.role, Role::Convection { .. }))
    }

    /// The share of `W·V / 2` that convection puts into the pressure that is solved for.
    pub(in crate::flow) fn kinetic_share(&self, kind: FlowKind) -> f64 {
        match self.convection(kind).map(|entry| entry.piece.role) {
            Some(Role::Convection { kinetic_share }) => kinetic_share,
            _ => 0.0,
        }
    }
}

impl<const D: usize> Entry<D> {
    fn new(
        name: &str,
        equation: usize,
        mut piece: Piece<D>,
        layout: &Layout<D>,
        boundaries: &Boundaries<D>,
    ) -> Result<Self> {
        let refusal = |problem: &str| Error::parameter("term", format!("{name:?} {problem}"));
        if let Some(driver) = &piece.driver {
            if piece.timing != Timing::Implicit || piece.role != Role::Own {
                return Err(refusal(
                    "is noise, whose timing follows from its sense; leave out `timing` and `convection`",
                ));
            }
            if matches!(driver.kind, NoiseKind::Lie(_)) && piece.group.is_some() {
                return Err(refusal(
                    "would not be a Lie derivative at the edge of its cells; weight the modes of its process instead",
                ));
            }
        }
        match (piece.timing, piece.input_count()) {
            (Timing::Constant, 2) => {
                return Err(refusal(
                    "reads two fields, so it cannot be constant; make it implicit or linearised",
                ));
            }
            (Timing::Linearised, 1) => {
                return Err(refusal(
                    "reads one field, so it cannot be linearised; make it implicit or explicit",
                ));
            }
            (Timing::Constant, 1) => piece.is_multilinear = true,
            _ => {}
        }
        if matches!(piece.rule, Rule::Points(_)) && piece.support != Support::Cells {
            return Err(refusal(
                "has a rule for cells, but lies on facets; give it a `degree`",
            ));
        }
        if matches!(piece.role, Role::Convection { kinetic_share } if !kinetic_share.is_finite()) {
            return Err(refusal(
                "has a kinetic share that is not finite; give a number",
            ));
        }

        let mut inputs = [None; 2];
        for (input, source) in inputs.iter_mut().zip(&piece.inputs) {
            *input = match source {
                None | Some(Source::Process) => None,
                Some(Source::Unfiltered) => Some(layout.own_field(MOMENTUM)),
                Some(Source::Velocity) => Some(layout.velocity()),
                Some(Source::Carrier) => Some(layout.carrier()),
                Some(Source::Scalar(name)) => {
                    let missing = |_| {
                        refusal(&format!(
                            "reads the scalar {name:?}, which the model lacks; add it with `scalar`"
                        ))
                    };
                    Some(layout.own_field(layout.equation_of(name).map_err(missing)?))
                }
            };
        }
        let own = layout.own_field(equation);
        // Processes have the nodes of the velocity.
        let second = match piece.driver {
            Some(_) => layout.own_field(MOMENTUM),
            None => inputs[1].unwrap_or(own),
        };
        let fields = [inputs[0].unwrap_or(second), second, own];
        let nodes = fields.map(|field| layout.nodes(field).clone());
        let components = fields.map(|field| if field <= layout.carrier() { D } else { 1 });
        let region = region(&piece, layout.walls(equation), boundaries)?;
        let facets = match (&piece.integrand, &piece.support, piece.role) {
            (_, Support::InteriorFacets, _) => facets_in_fluid(boundaries),
            (Body::Staged(_), _, role) if role != Role::Upwinding => {
                return Err(refusal(
                    "lies on all facets within the fluid; confine it by `in_cells` only",
                ));
            }
            _ => Vec::new(),
        };
        let template = placed(&piece, (&nodes, components), &region, &facets)?;
        let is_empty_here = match &region {
            Region::Domain => false,
            Region::Cells(cells) => cells.is_empty(),
            Region::Sides(sides) => sides.is_empty(),
        };
        Ok(Self {
            name: name.to_owned(),
            is_empty: layout.team().all(is_empty_here),
            equation,
            is_factored: piece.timing == Timing::Constant && inputs[1] == Some(own),
            reads_own_field: inputs[1] == Some(own),
            is_of_path: false,
            multiplier: None,
            piece,
            inputs,
            region,
            nodes,
            components,
            facets,
            template,
        })
    }

    /// The form at a time, with the region and the rule of `template`.
    pub(in crate::flow) fn bind<'a>(
        &self,
        time: f64,
        template: &'a Template<D>,
    ) -> TermForm<'a, D> {
        template.at(time, &self.nodes)
    }

    /// A template for another region.
    pub(in crate::flow) fn on_region(&self, region: &Region) -> Result<Template<D>> {
        placed(
            &self.piece,
            (&self.nodes, self.components),
            region,
            &self.facets,
        )
    }

    /// One for its own region, which is exact to this degree.
    pub(in crate::flow) fn with_degree(&self, degree: usize) -> Result<Template<D>> {
        let piece = Piece {
            rule: Rule::Degree(Arc::new(move |_| degree)),
            ..self.piece.clone()
        };
        placed(
            &piece,
            (&self.nodes, self.components),
            &self.region,
            &self.facets,
        )
    }

    /// The time that it reads in a stage.
    pub(in crate::flow) fn time_read(&self, stage_time: f64, step_start: f64) -> f64 {
        if self.piece.lags_time {
            step_start
        } else {
            stage_time
        }
    }

    pub(in crate::flow) fn is_empty(&self) -> bool {
        self.is_empty
    }

    pub(in crate::flow) fn reads_fields(&self) -> bool {
        self.inputs.iter().any(Option::is_some)
    }

    /// Whether it is a load of known strength.
    pub(in crate::flow) fn is_given_load(&self) -> bool {
        !self.reads_fields() && self.multiplier.is_none()
    }

    /// Names the term as the source of a NaN.
    pub(in crate::flow) fn blame(&self, error: Error, time: f64) -> Error {
        let kind = match self.piece.driver {
            Some(_) => "noise intensity of the term",
            None => "term",
        };
        error.blame(&format!("the {kind} {:?}", self.name), time)
    }

    fn is_constant(&self) -> bool {
        self.piece.timing == Timing::Constant && self.reads_fields()
    }

    /// Adds a load that must not depend on time.
    fn add_fixed_load(&self, sum: &mut Block) -> Result<()> {
        let mut load = Block::zeros(sum.rows(), 1);
        self.bind(0.0, &self.template)
            .add(1.0, [None, None], &mut load)
            .map_err(|error| self.blame(error, 0.0))?;
        if !self.always_gives(&load, None)? {
            let problem = format!(
                "{:?} holds a condition by a force or a measure that depends on time; let only its target change",
                self.name
            );
            return Err(Error::parameter("term", problem));
        }
        sum.add_scaled(1.0, &load)
    }

    /// The matrix of a constant term, if the term is what that says.
    fn checked_matrix(&self) -> Result<SparseMatrix> {
        let matrix = self.bind(0.0, &self.template).matrix(1, true, [None, None]);
        let matrix = matrix.map_err(|error| self.blame(error, 0.0))?;
        let rows = |slot: usize| self.nodes[slot].dof_count() * self.components[slot];
        let matrix = matrix.map_or_else(|| SparseMatrix::zeros(rows(2), rows(1)), Ok)?;
        // Both signs, a wide range of sizes, and no symmetry.
        let probe = Block::from_fn(matrix.columns(), 1, |i, _| {
            let phase = ((i + 1) as f64 * 0.618_033_988_749_895).fract();
            (phase - 0.5) * 4_f64.powi(i as i32 % 5)
        });
        if !self.always_gives(&matrix.apply(&probe)?, Some(&probe))? {
            let problem = format!(
                "{:?} is not linear in its field, or depends on time, so it cannot be constant; make it implicit",
                self.name
            );
            return Err(Error::parameter("term", problem));
        }
        Ok(matrix)
    }

    /// Whether the form gives `expected` at all the times tried. One that computes with the time fails at NaN.
    fn always_gives(&self, expected: &Block, input: Option<&Block>) -> Result<bool> {
        let growing = TRIAL_TIMES.map(|power| 1.5_f64.powi(power));
        for time in [f64::NAN, f64::MAX].into_iter().chain(growing) {
            let mut rest = expected.clone();
            match self
                .bind(time, &self.template)
                .add(-1.0, [None, input], &mut rest)
            {
                Ok(()) if rest.norms()[0] <= LINEARITY_TOLERANCE * expected.norms()[0] => {}
                Ok(()) | Err(Error::NonFinite { .. }) => return Ok(false),
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }
}
