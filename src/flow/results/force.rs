//! Forces and torques on a boundary, and the fluxes of scalars: see [`super::reaction`].

use super::FlowState;
use super::reaction::Reaction;
use crate::error::{Error, Result};
use crate::flow::Viscous;
use crate::flow::equations::{Equations, pressure_gradient, transposed_traction};
use crate::flow::layout::MOMENTUM;
use crate::flow::spaces::at_node;
use crate::flow::term::{Entry, Operands, Region};
use crate::form::{BilinearForm, Integral, Mass, bilinear_flux, source, trilinear_flux};
use crate::linalg::Block;
use crate::mesh::{Boundary, Side};
use crate::scalar::Vector;
use crate::space::{Field, Jet};

/// The parts of the momentum equation that are not in the list of terms, near one boundary.
pub(super) struct MomentumForms<const D: usize> {
    inertia: Integral<'static, D, 2>,
    pressure: Integral<'static, D, 2>,
    viscous: Integral<'static, D, 2>,
    /// `(∇ξ, v)`, for the potential that was taken out of the noise.
    noise_gradient: Integral<'static, D, 2>,
    /// What the gradient form leaves out of the Cauchy traction.
    transposed: Option<Integral<'static, D, 2>>,
    /// The traction on its own sides, and on the adjoining ones.
    tractions: [Integral<'static, D, 3>; 2],
}

impl<const D: usize> MomentumForms<D> {
    pub(super) fn new(equations: &Equations<D>, reaction: &Reaction<D>) -> Self {
        let spaces = equations.spaces();
        let space = spaces.velocity();
        let coefficients = equations
            .stokes
            .in_cells(equations.operator(0.0, 1.0).momentum);
        let transposed = (equations.settings.viscous_form == Viscous::Gradient).then(|| {
            bilinear_flux(space, space, move |u, at| {
                Jet::from_value(transposed_traction(u, at) * coefficients.diffusion)
            })
            .over_sides(&reaction.own)
        });
        let traction = |sides: &Vec<Side>| {
            trilinear_flux(spaces.pressure(), space, space, move |p, u, at| {
                Jet::from_value(coefficients.stress(u.grad) * at.normal - at.normal * p.value)
            })
            .over_sides(sides)
        };
        let gradient = bilinear_flux(spaces.pressure(), space, |xi, _| Jet::from_value(xi.grad));
        Self {
            inertia: Mass.on(space).over_cells(&reaction.cells),
            pressure: pressure_gradient(spaces).over_cells(&reaction.cells),
            viscous: coefficients.on(space).over_cells(&reaction.cells),
            noise_gradient: gradient.over_cells(&reaction.cells),
            transposed,
            tractions: [&reaction.own, &reaction.adjoining].map(traction),
        }
    }
}

impl<const D: usize> FlowState<D> {
    /// The force of the fluid on a boundary, `-∮ σ n` for the [stress](Self::stress_at) `σ`, found from the residual.
    ///
    /// On a thin wall it is the sum over both sides. Interior facets without a condition or a term are an error.
    pub fn force(&self, boundary: impl Into<Boundary>) -> Result<Vector<D>> {
        let forces = self.nodal_forces(boundary.into())?;
        let own: Vector<D> = forces.into_iter().map(|(_, force)| force).sum();
        Ok(Vector(self.equations().layout.team().sums(own.0)))
    }

    /// The torque `-∮ (x - centre) × σ n` on a boundary. In 2D only its last component is not zero.
    pub fn torque(
        &self,
        boundary: impl Into<Boundary>,
        centre: impl Into<Vector<D>>,
    ) -> Result<Vector<3>> {
        let centre: Vector<D> = centre.into();
        if !centre.is_finite() {
            return Err(Error::non_finite("the centre of a torque"));
        }
        let in_space = |v: Vector<D>| Vector::<3>::from_fn(|c| if c < D { v[c] } else { 0.0 });
        let mut torque = Vector::zero();
        let positions = self.velocity().space().nodes();
        for (node, force) in self.nodal_forces(boundary.into())? {
            let [arm, force] = [positions[node] - centre, force].map(in_space);
            torque += Vector::from_fn(|c| {
                let [i, j] = [(c + 1) % 3, (c + 2) % 3];
                arm[i] * force[j] - arm[j] * force[i]
            });
        }
        Ok(Vector(self.equations().layout.team().sums(torque.0)))
    }

    /// What diffuses out of the fluid through a boundary, `-∮ κ ∂T/∂n` with any added diffusion, found from the residual.
    ///
    /// What the flow carries through it is not included.
    pub fn scalar_flux(&self, name: &str, boundary: impl Into<Boundary>) -> Result<f64> {
        self.flux_of_scalar(self.equations().layout.equation_of(name)?, boundary.into())
    }

    /// A boundary's nodes, and the force at each.
    #[inline(never)]
    pub(super) fn nodal_forces(&self, boundary: Boundary) -> Result<Vec<(usize, Vector<D>)>> {
        let equations = self.equations();
        let space = equations.spaces().velocity();
        let reaction = self.model.0.reactions.get(equations, MOMENTUM, boundary)?;
        let Some(forms) = &reaction.momentum else {
            return Ok(Vec::new());
        };
        let state = self.dynamics()?;
        let velocity = &state.solution.fields[0];
        let pressure = self.pressure_of_forces()?;

        let mut residual = forms.inertia.apply(&state.rates[MOMENTUM])?;
        forms.pressure.apply_add(1.0, &pressure, &mut residual)?;
        // The solved pressure would do for both, but in a closed domain it has another level.
        if let Some(kinetic) = self.kinetic_pressure()? {
            forms.pressure.apply_add(1.0, &kinetic, &mut residual)?;
        }
        forms.viscous.apply_add(1.0, velocity, &mut residual)?;
        reaction.add_terms(
            equations,
            (state, self.lag.as_ref()),
            |entry| entry.piece.counts_in(self.kind),
            &mut residual,
        )?;
        if let Some(noisy) = &self.noisy_stage {
            let noise = &noisy.noise;
            noise.subtract_from(MOMENTUM, &mut residual)?;
            if let Some(removed) = &noise.removed {
                forms
                    .noise_gradient
                    .apply_add(-1.0 / noise.step, removed, &mut residual)?;
            }
        }

        let mut tractions = [None, None];
        if reaction.has_adjoining {
            let added = self.added_stresses(MOMENTUM)?;
            for (index, sides) in [&reaction.own, &reaction.adjoining].into_iter().enumerate() {
                let mut traction = forms.tractions[index].apply(&pressure, velocity)?;
                if let Some(added) = &added {
                    let term = source(space, |at| added.at(at) * at.normal);
                    term.over_sides(sides).add_to(1.0, &mut traction)?;
                }
                tractions[index] = Some(traction);
            }
        }
        let transposed = forms
            .transposed
            .as_ref()
            .map(|form| form.apply(velocity))
            .transpose()?;
        let mut forces = Vec::new();
        for (node, on_fluid) in reaction.at_nodes::<D>(&residual, tractions) {
            let rest = transposed
                .as_ref()
                .map_or(Vector::zero(), |load| at_node(load, node));
            forces.push((
                node,
                (Vector(on_fluid) + rest) * -equations.settings.density,
            ));
        }
        Ok(forces)
    }

    #[inline(never)]
    fn flux_of_scalar(&self, equation: usize, boundary: Boundary) -> Result<f64> {
        let equations = self.equations();
        let scalar = &equations.scalars[equation - 1];
        let reaction = self.model.0.reactions.get(equations, equation, boundary)?;
        let state = self.dynamics()?;
        let values = &state.solution.fields[equations.layout.own_field(equation)];
        let mut residual = scalar.mass.apply(&state.rates[equation])?;
        scalar
            .stiffness
            .apply_add(scalar.diffusivity, values, &mut residual)?;
        reaction.add_terms(
            equations,
            (state, self.lag.as_ref()),
            |_| true,
            &mut residual,
        )?;

        if let Some(noisy) = &self.noisy_stage {
            noisy.noise.subtract_from(equation, &mut residual)?;
        }

        let mut influxes = [None, None];
        if reaction.has_adjoining {
            influxes = [
                Some(self.influx_through(equation, &reaction.own)?),
                Some(self.influx_through(equation, &reaction.adjoining)?),
            ];
        }
        let at_nodes = reaction.at_nodes::<1>(&residual, influxes);
        Ok(-equations
            .layout
            .team()
            .sum(at_nodes.iter().map(|(_, [influx])| influx).sum()))
    }

    /// A scalar's influx through some sides, as a load: what their condition gives, or else what its gradient does.
    fn influx_through(&self, equation: usize, sides: &[Side]) -> Result<Block> {
        let equations = self.equations();
        let scalar = &equations.scalars[equation - 1];
        let state = self.dynamics()?;
        let is_unknown = |&side: &Side| {
            let facet = scalar.space().mesh().facet_of(side);
            scalar.value_facets.binary_search(&facet).is_ok()
                || scalar.constraints.periodic_shift(facet).is_some()
        };
        let (unknown, natural): (Vec<Side>, Vec<Side>) =
            sides.iter().copied().partition(is_unknown);

        let values = &state.solution.fields[equations.layout.own_field(equation)];
        let field = Field::new(scalar.space(), values.clone())?;
        let added = self.added_stresses(equation)?;
        let by_gradient = source(scalar.space(), |at| {
            let more = added
                .as_ref()
                .map_or(Vector::zero(), |added| added.at(at)[0]);
            (field.jet_in(at.point).grad * scalar.diffusivity + more).dot(at.normal)
        });
        let mut influx = by_gradient.over_sides(&unknown).vector()?;

        let is_of_scalar = |entry: &Entry<D>| entry.equation == equation;
        let terms = equations.terms.at(state.time, state.time, is_of_scalar);
        let noise = self.noise_terms(equation);
        let terms = terms.iter().map(|term| (term, state));
        for (term, state) in terms.chain(noise.iter().map(|(term, state)| (term, *state))) {
            if let Region::Sides(own) = &term.entry.region {
                let shared = natural.iter().copied().filter(|side| own.contains(side));
                let template = term.entry.on_region(&Region::Sides(shared.collect()))?;
                term.placed_on(&template)
                    .add(-1.0, Operands::all(&state.solution), &mut influx)?;
            }
        }
        Ok(influx)
    }
}
