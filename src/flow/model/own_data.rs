//! The model of one path: the common one, with that path's data put in.
//!
//! It shares all factors and tables. So whatever is read off a single path, such as a force, needs no
//! knowledge of data for each path.

use super::builder::body_force;
use super::{Model, NavierStokes};
use crate::error::{Error, Result, require_non_negative};
use crate::flow::boundary::{Condition, Data};
use crate::flow::equations::Equations;
use crate::flow::layout::MOMENTUM;
use crate::flow::settings::boundary_load;
use crate::flow::term::Role;
use crate::flow::{PathData, Term};
use crate::mesh::{Boundary, SimplexMesh};
use crate::space::{FieldValue, Jet};
use std::collections::BTreeMap;
use std::sync::Arc;

impl<const D: usize> Model<D> {
    pub(super) fn with_data(&self, data: &PathData<D>) -> Result<NavierStokes<D>> {
        let mut equations = self.equations.clone();
        if let Some(viscosity) = data.viscosity {
            equations.viscosity = require_non_negative("viscosity of a path", viscosity)?;
        }
        put_boundary_values(&mut equations, data)?;
        put_boundary_loads(&mut equations, data)?;
        put_forces(&mut equations, data)?;

        let mut initial = self.initial.clone();
        if let Some(velocity) = &data.initial_velocity {
            let blame = |error: Error| error.blame("the velocity of a path", 0.0);
            let velocity = velocity(equations.spaces().velocity()).map_err(blame)?;
            initial[MOMENTUM] = Arc::new(velocity.into_coefficients());
        }
        for (name, values) in &data.initial_scalars {
            let equation = equations.layout.equation_of(name)?;
            let blame = |error: Error| error.blame(&format!("the scalar {name:?} of a path"), 0.0);
            let field = values(equations.scalars[equation - 1].space()).map_err(blame)?;
            initial[equation] = Arc::new(field.into_coefficients());
        }
        Ok(NavierStokes(Arc::new(Self {
            equations,
            initial,
            noise: self.noise.clone(),
            path_data: None,
            integrator: self.integrator.clone(),
            start_of_paths: Default::default(),
            reactions: Default::default(),
            node_spacings: self.node_spacings.clone(),
            ..*self
        })))
    }
}

fn put_boundary_values<const D: usize>(
    equations: &mut Equations<D>,
    data: &PathData<D>,
) -> Result<()> {
    let is_velocity = |condition: &Condition<D>| matches!(condition, Condition::Velocity(_));
    equations.own_boundary_data.velocity =
        by_condition(equations, &data.velocities, "velocity", is_velocity)?;
    for (name, boundary, values) in &data.scalar_values {
        let equation = equations.layout.equation_of(name)?;
        let conditions = equations.scalars[equation - 1].value_conditions.iter();
        let conditions = conditions.map(|(number, given, facets)| (*number, given, &facets[..]));
        let number = matching(equations.spaces().mesh(), boundary, "value", conditions)?;
        let own = equations.own_boundary_data.scalars.entry(equation);
        own.or_default().insert(number, values.clone());
    }
    Ok(())
}

/// A path gets the model's load, and the difference of its own from that.
fn put_boundary_loads<const D: usize>(
    equations: &mut Equations<D>,
    data: &PathData<D>,
) -> Result<()> {
    let boundaries = equations.boundaries.clone();
    let is_outflow = |condition: &Condition<D>| matches!(condition, Condition::Outflow(_));
    let is_traction = |condition: &Condition<D>| {
        matches!(condition, Condition::Traction(_) | Condition::SheetForce(_))
    };
    let pressures = by_condition(equations, &data.pressures, "pressure", is_outflow)?;
    let tractions = by_condition(equations, &data.tractions, "traction", is_traction)?;
    for (number, placed) in boundaries.placed.iter().enumerate() {
        let rest = match (
            &placed.condition,
            pressures.get(&number),
            tractions.get(&number),
        ) {
            (Condition::Outflow(None), Some(own), _) => Condition::Outflow(Some(own.clone())),
            (Condition::Outflow(Some(common)), Some(own), _) => {
                Condition::Outflow(Some(difference(own, common)))
            }
            (Condition::Traction(common) | Condition::SheetForce(common), _, Some(own)) => {
                Condition::Traction(difference(own, common))
            }
            _ => continue,
        };
        if let Some(term) = boundary_load(&rest, &placed.facets) {
            add_load(equations, MOMENTUM, term)?;
        }
        equations.own_boundary_data.added_loads.insert(number, rest);
    }
    Ok(())
}

fn put_forces<const D: usize>(equations: &mut Equations<D>, data: &PathData<D>) -> Result<()> {
    let is_lagged = equations.settings.is_lagged;
    for force in &data.forcings {
        let term = body_force(force.clone()).with_each(move |piece| piece.lags_time = is_lagged);
        add_load(equations, MOMENTUM, term.built_in("forcing", Role::Given))?;
    }
    for (name, source) in data.sources.iter().cloned() {
        let equation = equations.layout.equation_of(&name)?;
        let term = Term::load(move |t, at| Jet::from_value(source(t, at.x)));
        add_load(
            equations,
            equation,
            term.built_in(&format!("source of {name}"), Role::Given),
        )?;
    }
    Ok(())
}

fn add_load<const D: usize, V: FieldValue<D, Scalar = f64>>(
    equations: &mut Equations<D>,
    equation: usize,
    term: Term<D, V>,
) -> Result<()> {
    let parts = term.parts(&equations.settings.spaces)?;
    equations
        .terms
        .add_path_load((equation, parts), &equations.layout, &equations.boundaries)
}

fn difference<const D: usize, V: FieldValue<D>>(
    own: &Data<D, V>,
    common: &Data<D, V>,
) -> Data<D, V> {
    let [own, common] = [own, common].map(Arc::clone);
    Arc::new(move |t, x| own(t, x) - common(t, x))
}

/// The last data that is given for each of the flow's conditions of one kind, by their numbers.
fn by_condition<const D: usize, V>(
    equations: &Equations<D>,
    given: &[(Boundary, Data<D, V>)],
    kind: &str,
    is_of_kind: impl Fn(&Condition<D>) -> bool,
) -> Result<BTreeMap<usize, Data<D, V>>> {
    let mut data = BTreeMap::new();
    for (boundary, values) in given {
        let conditions = equations.boundaries.placed.iter().enumerate();
        let conditions = conditions
            .filter(|(_, placed)| is_of_kind(&placed.condition))
            .map(|(number, placed)| (number, &placed.boundary, &placed.facets[..]));
        let number = matching(equations.spaces().mesh(), boundary, kind, conditions)?;
        data.insert(number, values.clone());
    }
    Ok(data)
}

/// The number of the condition that was given on these facets, or that holds on just them.
fn matching<'a, const D: usize>(
    mesh: &SimplexMesh<D>,
    boundary: &Boundary,
    kind: &str,
    conditions: impl DoubleEndedIterator<Item = (usize, &'a Boundary, &'a [usize])>,
) -> Result<usize> {
    let wanted = mesh.facets(boundary.clone())?;
    for (number, given, facets) in conditions.rev() {
        let team = mesh.team();
        if team.any(!facets.is_empty())
            && (team.all(facets == wanted) || team.all(mesh.facets(given.clone())? == wanted))
        {
            return Ok(number);
        }
    }
    let problem = format!(
        "it has a `{kind}` on {boundary:?}, where the model has no such condition; give the model one on just that boundary"
    );
    Err(Error::parameter("data of a path", problem))
}
