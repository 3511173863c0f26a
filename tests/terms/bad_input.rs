//! Terms that are wrong give typed errors, which say which term it is.

use crate::cases::{
    Builder, channel, flux_of, forchheimer, linear_drag, porous, viscosity_of_height,
};
use crate::{assert_below, distance, run, simulate, steady};
use eddyfem::prelude::*;

fn with(term: Term<2>) -> Result<Builder> {
    let model = channel(2)?.viscosity(0.5).forcing(|_, _| [1.0, 0.0]);
    Ok(model.term(term))
}

#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(outcome: Result<T>, words: &[&str]) {
    let Err(error @ Error::InvalidParameter { .. }) = &outcome else {
        panic!("expected a refusal with {words:?}, got {outcome:?}");
    };
    let message = error.to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[track_caller]
fn assert_blames<T: std::fmt::Debug>(outcome: Result<T>, name: &str) {
    assert!(
        matches!(&outcome, Err(Error::NonFinite { what }) if what.contains(name)),
        "{name}: {outcome:?}"
    );
}

#[test]
fn a_term_that_is_not_constant_cannot_be_declared_so() -> Result<()> {
    for term in [
        forchheimer(1.0),
        forchheimer(1e-12),
        linear_drag(|t, _| 1.0 + t),
        linear_drag(|t, _| t.sin()),
        linear_drag(|t, _| if t > 5.0 { 2.0 } else { 1.0 }),
        linear_drag(|t, _| t.min(1.0)),
        viscosity_of_height(|_| 1.0),
    ] {
        let model = with(term.timing(Timing::Constant).named("sponge"))?;
        assert_invalid(model.build(), &["sponge", "constant"]);
    }
    Ok(())
}

#[test]
fn a_constant_term_that_is_switched_on_for_a_while_is_refused() -> Result<()> {
    let pulse = linear_drag(|t, _| if t > 1.0 && t < 2.0 { 50.0 } else { 0.0 });
    let model = with(pulse.timing(Timing::Constant).named("sponge"))?;
    assert_invalid(simulate(model, 1.5, 15), &["sponge", "constant"]);
    Ok(())
}

#[test]
fn a_negative_resistance_is_refused() -> Result<()> {
    let outcome = steady(with(porous(|_| -3.0))?);
    assert_invalid(outcome, &["resistance", "negative"]);
    Ok(())
}

#[test]
fn a_negative_viscosity_is_refused() -> Result<()> {
    assert_invalid(
        with(viscosity_of_height(|_| -3.0))?.build(),
        &["viscosity", "negative"],
    );
    Ok(())
}

#[test]
fn a_term_of_one_field_cannot_be_linearised() -> Result<()> {
    let model = with(forchheimer(1.0))?.term(linear_drag(|_, _| 1.0).timing(Timing::Linearised));
    assert_invalid(model.build(), &["term 2", "linearised"]);
    Ok(())
}

#[test]
fn a_nan_is_blamed_on_its_term() -> Result<()> {
    for timing in [Timing::Constant, Timing::Implicit, Timing::Explicit] {
        let term = linear_drag(|_, x| x[1].sqrt())
            .timing(timing)
            .named("sponge");
        assert_blames(steady(with(term.clone())?), "sponge");
        assert_blames(simulate(with(term)?, 0.1, 1), "sponge");
    }
    assert_blames(steady(with(porous(|_| f64::INFINITY))?), "porous drag");
    assert_blames(
        steady(with(terms::coriolis([0.0, 0.0, f64::NAN]))?),
        "Coriolis",
    );
    assert_blames(
        steady(with(viscosity_of_height(f64::sqrt))?),
        "variable viscosity",
    );
    assert_blames(steady(with(flux_of(|_| f64::NAN))?), "flow rate");
    assert_blames(
        simulate(with(flux_of(|t| (0.15 - t).sqrt()))?, 0.2, 2),
        "flow rate",
    );
    Ok(())
}

#[test]
fn a_run_whose_term_turns_nan_stays_at_its_last_good_state() -> Result<()> {
    let term = linear_drag(|t, _| (0.25 - t).sqrt()).named("sponge");
    let mut run = run(with(term)?, 0.2, 2)?;
    let before = run.state()?;
    assert_blames(run.step(), "sponge");
    assert_eq!(run.steps(), 2);
    assert_below(
        distance(run.state()?.velocity(), before.velocity())?,
        f64::MIN_POSITIVE,
    );
    Ok(())
}

#[test]
fn an_unknown_scalar_is_named_with_the_term_that_reads_it() -> Result<()> {
    let term = Term::reading(Input::scalar("salt"), |_, s: Jet<2, f64>, _| {
        Jet::from_value(Vector([0.0, s.value]))
    });
    assert_invalid(with(term.named("sinking"))?.build(), &["salt", "sinking"]);
    Ok(())
}

#[test]
fn unknown_groups_and_multipliers_are_named() -> Result<()> {
    for term in [
        forchheimer(1.0).in_cells("reef"),
        forchheimer(1.0).on_facets("reef"),
    ] {
        let outcome = with(term)?.build();
        assert!(
            matches!(&outcome, Err(Error::UnknownGroup { wanted, .. }) if wanted.contains("reef")),
            "{outcome:?}"
        );
    }
    let flow = steady(with(flux_of(|_| 1.0))?)?;
    assert_invalid(flow.multiplier("pump"), &["pump", "flow rate"]);
    Ok(())
}

#[test]
fn numbers_out_of_range_are_refused() -> Result<()> {
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        for (term, name) in [
            (terms::navier_friction("top", bad), "friction"),
            (terms::power_law(bad, 0.5, 1e-6), "consistency"),
            (terms::power_law(1.0, bad, 1e-6), "index"),
            (terms::power_law(1.0, 0.5, bad), "least shear rate"),
            (terms::carreau(bad, 0.1, 1.0, 0.5), "at rest"),
            (terms::carreau(1.0, bad, 1.0, 0.5), "at high shear"),
            (terms::carreau(1.0, 0.1, bad, 0.5), "time"),
            (terms::carreau(1.0, 0.1, 1.0, bad), "index"),
            (terms::smagorinsky(bad), "Smagorinsky"),
        ] {
            assert_invalid(with(term)?.build(), &[name]);
        }
    }
    for direction in [[0.0, 0.0], [f64::NAN, 1.0]] {
        let term = terms::flow_rate("left", direction, f64::cos as fn(f64) -> f64);
        assert_invalid(with(term)?.build(), &["direction"]);
    }
    for weights in [&[2.0, -0.5][..], &[f64::NAN]] {
        let model = with(forchheimer(1.0))?.leray_alpha(0.1);
        assert_invalid(model.deconvolution(weights).build(), &["deconvolution"]);
    }
    Ok(())
}

#[test]
fn terms_that_contradict_their_role_are_refused() -> Result<()> {
    let twice = with(terms::emac())?.term(terms::emac());
    assert_invalid(twice.build(), &["convection"]);
    let held = Term::holding(forchheimer(1.0), forchheimer(1.0), |_| 1.0);
    assert_invalid(with(held)?.build(), &["holding"]);
    Ok(())
}
