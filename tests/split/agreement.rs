//! Whatever the model holds, its distance from the coupled scheme falls with the square of the step.

use crate::cases::{Case, closed, open_channel, periodic_channel, square, stirred, temperature};
use crate::{distance, shapes, simulate, thin_wall_case, unit_box};
use eddyfem::flow::{NavierStokesBuilder, terms};
use eddyfem::prelude::*;

type Named = (&'static str, fn() -> Case);

const END: f64 = 0.4;

#[track_caller]
fn assert_agrees<const D: usize>(name: &str, case: &dyn Fn() -> NavierStokesBuilder<D>) {
    assert_agrees_from(40, name, case);
}

#[track_caller]
fn assert_agrees_from<const D: usize>(
    steps: usize,
    name: &str,
    case: &dyn Fn() -> NavierStokesBuilder<D>,
) {
    let gaps = |steps| {
        let coupled = simulate(case(), END, steps)?;
        let split = simulate(case().pressure_correction(), END, steps)?;
        let pressure = coupled.pressure()?;
        let mut fields = distance(split.velocity(), coupled.velocity());
        if let Ok(scalar) = coupled.scalar("T") {
            fields += distance(split.scalar("T")?, scalar);
        }
        let budget = split.energy_budget()?;
        let powers: f64 = budget.terms.iter().map(|term| term.1.abs()).sum();
        assert!(
            budget.imbalance().abs() < 1e-7 * powers,
            "{name}: {budget:?}"
        );
        Result::<_>::Ok([
            fields / coupled.velocity().l2_norm()?,
            distance(&split.pressure()?, &pressure) / pressure.l2_norm()?,
        ])
    };
    let [coarse, fine] =
        [steps, 2 * steps].map(|steps| gaps(steps).unwrap_or_else(|e| panic!("{name}: {e}")));
    let orders = [0, 1].map(|field| (coarse[field] / fine[field]).log2());
    println!(
        "{name}: {:.1e} and {:.1e}, orders {orders:.2?}",
        fine[0], fine[1]
    );
    assert!(fine[0] < 8e-4 && orders[0] > 1.7, "{name}");
    assert!(fine[1] < 8e-3, "{name}");
}

#[test]
fn with_each_boundary_kind() {
    let cases: [Named; 8] = [
        ("walls", closed),
        ("slip", || square().slip(Boundary::All)),
        ("periodic", periodic_channel),
        ("torus", || {
            square().periodic("left", "right").periodic("bottom", "top")
        }),
        ("outflow", || {
            open_channel(&unit_box(4, 2)).backflow_stabilisation(1.0)
        }),
        ("pressure and traction", || {
            closed()
                .pressure("left", |t, x| 2.0 * t * (1.0 + x[1]))
                .traction("right", |t, x| [t * x[1], t])
        }),
        ("curved slip", || {
            let spaces = FlowSpaces::taylor_hood(&shapes::annulus(0.3), 2).unwrap();
            stirred(&spaces)
                .slip(1)
                .velocity(2, |t, x| [-t * t * x[1], t * t * x[0]])
        }),
        ("thin wall", || {
            let mesh = thin_wall_case::box_with_plate(4, 0.5).unwrap();
            open_channel(&FlowSpaces::taylor_hood(&mesh, 2).unwrap()).no_slip("plate")
        }),
    ];
    for (name, case) in cases {
        assert_agrees(name, &case);
    }
}

#[test]
fn with_each_pair() {
    let mesh = SimplexMesh::rectangle([0.0; 2], [1.0; 2], [3; 2]).unwrap();
    // A discontinuous pressure follows more slowly, so its order shows only at shorter steps.
    for (spaces, steps) in shapes::pairs(&mesh).into_iter().zip([40, 40, 40, 160]) {
        assert_agrees_from(steps, "open", &|| open_channel(&spaces));
        assert_agrees_from(steps, "periodic", &|| {
            stirred(&spaces)
                .periodic("left", "right")
                .slip(["bottom", "top"])
        });
    }
}

#[test]
fn with_each_term_scalar_and_filter() {
    let cases: [Named; 13] = [
        ("grad-div", || {
            closed().grad_div(1.0).viscous_form(Viscous::Symmetric)
        }),
        ("rotational", || closed().convection(Convection::Rotational)),
        ("EMAC", || {
            closed().convection(Convection::None).term(terms::emac())
        }),
        ("Coriolis", || {
            closed().term(terms::coriolis([0.0, 0.0, 2.0]))
        }),
        ("porous", || {
            closed().term(terms::porous_drag(|x| 3.0 * x[0]))
        }),
        ("Smagorinsky", || closed().term(terms::smagorinsky(0.5))),
        ("friction", || {
            square()
                .slip(Boundary::All)
                .term(terms::navier_friction("top", 1.0))
        }),
        ("flow rate", || {
            periodic_channel().term(terms::flow_rate("left", [1.0, 0.0], |t| t * t))
        }),
        ("buoyancy", || closed().scalar(temperature(0.0))),
        ("NS-α", || closed().ns_alpha(0.1)),
        ("Leray-α", || {
            open_channel(&unit_box(4, 2)).leray_alpha(0.1)
        }),
        ("deconvolution", || {
            closed()
                .leray_alpha(0.1)
                .deconvolution(&terms::van_cittert(1))
        }),
        ("characteristics", || {
            closed().treatment(Treatment::Characteristics)
        }),
    ];
    for (name, case) in cases {
        assert_agrees(name, &case);
    }
}

#[test]
fn in_three_dimensions() {
    let pipe = FlowSpaces::taylor_hood(&shapes::pipe(7), 2).unwrap();
    assert_agrees("pipe", &|| {
        stirred(&pipe)
            .slip(1)
            .pressure(2, |t, _| t)
            .outflow(3)
            .grad_div(0.1)
    });
    for solver in [Backend::Auto, Backend::Ldlt] {
        assert_agrees("channel", &|| {
            stirred(&unit_box::<3>(2, 3))
                .slip(Boundary::All)
                .no_slip("bottom")
                .ns_alpha(0.05)
                .solver(solver)
        });
    }
}
