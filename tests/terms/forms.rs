//! A user's forms as terms, and convection written anew.

use crate::cases::{bend, bend_box, bend_convection, cavity, channel};
use crate::{assert_below, distance, profile_error, simulate, steady};
use eddyfem::prelude::*;

type VelocityJet = Jet<2, Vector<2>>;

/// The load that holds `u = (1 - y², 0)` against [`Skewed`] and the viscosity ½.
struct Push;

impl LinearForm<2, Vector<2>> for Push {
    fn integrand(&self, v: VelocityJet, at: At<2>) -> f64 {
        let y = at.x[1];
        v.value[0] * (1.0 + 0.3 * (1.0 - y * y)) + v.grad[0][1] * 0.2 * (1.0 - y * y)
    }
}

/// Not symmetric, so that its transpose gives another flow.
struct Skewed;

impl BilinearForm<2, Vector<2>> for Skewed {
    fn integrand(&self, u: VelocityJet, v: VelocityJet, _: At<2>) -> f64 {
        0.3 * u.value.dot(v.value) + 0.2 * u.value[0] * v.grad[0][1]
    }
}

struct Transport;

impl TrilinearForm<2> for Transport {
    fn integrand(&self, w: VelocityJet, u: VelocityJet, v: VelocityJet, _: At<2>) -> f64 {
        (u.grad * w.value).dot(v.value)
    }
}

#[test]
fn linear_and_bilinear_forms_give_the_exact_flow_under_every_timing() -> Result<()> {
    for timing in [Timing::Constant, Timing::Implicit, Timing::Explicit] {
        let model = || -> Result<_> {
            let model = channel(4)?.viscosity(0.5).term(Term::linear(Push));
            Ok(model.term(Term::bilinear(Skewed).timing(timing)))
        };
        for flow in [steady(model()?)?, simulate(model()?, 20.0, 50)?] {
            assert_below(profile_error(&flow, &|y| 1.0 - y * y)?, 1e-8);
        }
    }
    Ok(())
}

#[test]
fn a_trilinear_form_adds_to_the_convection_or_replaces_it() -> Result<()> {
    let term = || Term::trilinear(Transport);
    for (term, copies) in [(term(), 2.0), (term().convection(0.0), 1.0)] {
        let model = bend_box(3, 2)?
            .viscosity(0.5)
            .forcing(move |_, x| bend_convection(x) * copies - Vector([1.0, 0.0]));
        let flow = steady(model.term(term))?;
        assert_below(flow.velocity().l2_error(bend)?, 1e-9);
        assert_below(flow.pressure()?.l2_norm()?, 1e-8);
    }
    Ok(())
}

#[test]
fn convection_as_a_closure_equals_the_built_in_form() -> Result<()> {
    let of_one = Term::implicit(|_, u: VelocityJet, _| Jet::from_value(u.grad * u.value));
    let of_two = Term::reading_two(
        Input::carrier(),
        Input::unfiltered(),
        |_, w: VelocityJet, u: VelocityJet, _| Jet::from_value(u.grad * w.value),
    );
    for (term, treatment) in [
        (&of_one, Treatment::Implicit),
        (&of_one, Treatment::Extrapolated),
        (&of_two, Treatment::Implicit),
        (&of_two, Treatment::Linearised),
    ] {
        let built_in = || Ok::<_, Error>(cavity(4)?.viscosity(0.02).treatment(treatment));
        let own = || Ok::<_, Error>(built_in()?.term(term.clone().convection(0.0)));
        for [a, b] in [
            [steady(own()?)?, steady(built_in()?)?],
            [simulate(own()?, 0.2, 5)?, simulate(built_in()?, 0.2, 5)?],
            [own()?.build()?.stokes()?, built_in()?.build()?.stokes()?],
        ] {
            assert_below(distance(a.velocity(), b.velocity())?, 1e-9);
            assert_below((a.force("top")? - b.force("top")?).norm(), 1e-8);
        }
    }
    Ok(())
}
