//! Spectra of trigonometric fields, and of rough ones against Fourier's sums.

use crate::cases::{annulus, channel, distorted_box, fluid, taylor_green, vortex_box};
use crate::{P2, PAIRS, Pair, assert_near, assert_refused, initial_state, vector};
use eddyfem::flow::NavierStokesBuilder;
use eddyfem::flow::turbulence::{Spectra, SpectraBuilder, Spectrum};
use eddyfem::prelude::*;
use std::f64::consts::{PI, TAU};

fn mirrored<const D: usize>(space: &VectorSpace<D>, axes: [bool; D]) -> SpectraBuilder<D> {
    let axes = (0..D).filter(|&axis| axes[axis]);
    axes.fold(Spectra::builder(space), SpectraBuilder::mirror)
}

/// The sum of the errors of all shells, over the exact energy. Shells that are not listed hold none.
fn error(spectrum: &Spectrum, exact: &[(usize, f64)]) -> f64 {
    let mut errors = spectrum.energies.clone();
    for &(shell, energy) in exact {
        errors[shell] -= energy;
    }
    let total: f64 = exact.iter().map(|shell| shell.1).sum();
    errors.iter().map(|error| error.abs()).sum::<f64>() / total
}

/// A mean and three waves, in a box off the origin whose longest side is 4.
fn error_of_waves<const D: usize>(pair: Pair, cells: usize) -> Result<f64> {
    let low = vector::<D>([1.0, -3.0, 0.5]);
    let high = low + vector([4.0, 2.0, 2.0]);
    let counts = std::array::from_fn(|axis| if axis == 0 { 2 * cells } else { cells });
    let spaces = pair.on(&SimplexMesh::grid(low.0, high.0, counts)?)?;
    let width = TAU / 4.0;
    let field = spaces.velocity().interpolate(|x| {
        let phase = x * width;
        vector([0.3, 0.4, 0.0])
            + Vector::unit(1) * (2.0 * (phase[0] + 0.7).sin())
            + Vector::unit(0) * (2.0 * phase[D - 1]).cos()
            + Vector::unit(D - 1) * (0.6 * (2.0 * phase[0] - 2.0 * phase[1]).sin())
    })?;
    let spectrum = Spectra::builder(spaces.velocity()).build()?.of(&field)?;
    assert_near(1e-14, spectrum.shell_width, width);
    assert_near(1e-14, spectrum.wave_numbers[3], 3.0 * width);
    assert_near(1e-14, spectrum.densities()[1] * width, spectrum.energies[1]);
    if pair != Pair::ScottVogelius {
        let spacing = 2.0 / (cells * pair.order::<D>()) as f64;
        assert_near(1e-12, spectrum.resolved_wave_number, PI / spacing);
    }
    Ok(error(
        &spectrum,
        &[(0, 0.125), (1, 1.0), (2, 0.25), (3, 0.09)],
    ))
}

#[test]
fn waves_have_their_exact_spectrum_but_for_the_error_of_interpolation() -> Result<()> {
    for pair in PAIRS {
        let coarse = error_of_waves::<2>(pair, 8)?;
        let fine = error_of_waves::<2>(pair, 16)?;
        let order = (coarse / fine).log2();
        assert!(order > pair.order::<2>() as f64 + 0.8, "{pair:?}: {order}");
        let bound = if pair == Pair::Mini { 5e-2 } else { 3e-3 };
        assert_near(bound, coarse, 0.0);
        assert_near(2.0 * bound, error_of_waves::<3>(pair, 6)?, 0.0);
    }
    Ok(())
}

/// All indices below these counts.
fn lattice<const D: usize>(counts: [usize; D]) -> Vec<[usize; D]> {
    let index = |mut rest: usize| {
        counts.map(|count| {
            let digit = rest % count;
            rest /= count;
            digit
        })
    };
    (0..counts.iter().product()).map(index).collect()
}

/// Fourier's sums, term by term, over the unit box with all its mirror images. Shells have the width `π`.
fn spectrum_by_sums<const D: usize>(
    field: &VectorField<D>,
    samples: [usize; D],
    mirrors: [bool; D],
) -> Result<Vec<(usize, f64)>> {
    let periods = mirrors.map(|is_mirrored| 1 + usize::from(is_mirrored));
    let counts: [usize; D] = std::array::from_fn(|i| periods[i] * samples[i]);
    let mut values = Vec::new();
    for index in lattice(counts) {
        let x = Vector::<D>::from_fn(|i| (index[i] as f64 + 0.5) / samples[i] as f64);
        let u = field.value_at(x.map(|x| x.min(2.0 - x)))?;
        values.push((x, Vector::<D>::from_fn(|i| u[i] * (1.0 - x[i]).signum())));
    }
    let mut modes = Vec::new();
    for index in lattice(counts) {
        let harmonic = |i: usize| index[i] as f64 - (counts[i] / 2) as f64;
        let k = Vector::<D>::from_fn(|i| TAU * harmonic(i) / periods[i] as f64);
        let mut real = Vector::zero();
        let mut imaginary = Vector::zero();
        for &(x, u) in &values {
            real += u * k.dot(x).cos();
            imaginary += u * k.dot(x).sin();
        }
        let square = (real.dot(real) + imaginary.dot(imaginary)) / values.len().pow(2) as f64;
        modes.push(((k.norm() / PI).round() as usize, 0.5 * square));
    }
    Ok(modes)
}

fn check_sums<const D: usize>(samples: [usize; D], mirrors: [bool; D]) -> Result<()> {
    let space = Space::vector(&distorted_box(4)?, 2)?;
    let rough = Block::from_fn(space.dof_count(), 1, |i, _| ((i * i) as f64).sin());
    let field = Field::new(&space, rough)?;
    let spectra = mirrored(&space, mirrors).samples(samples).shell_width(PI);
    let exact = spectrum_by_sums(&field, samples, mirrors)?;
    assert_near(1e-13, error(&spectra.build()?.of(&field)?, &exact), 0.0);
    Ok(())
}

#[test]
fn rough_fields_have_the_spectrum_of_fouriers_sums_over_their_images() -> Result<()> {
    for mirrors in [[false, false], [true, false], [false, true], [true, true]] {
        check_sums([11, 8], mirrors)?;
    }
    check_sums([8, 9, 10], [false; 3])?;
    check_sums([9, 8, 8], [true, false, true])?;
    check_sums([8, 8, 8], [true; 3])
}

#[test]
fn the_shells_sum_to_the_energy_on_a_distorted_mesh() -> Result<()> {
    let wave = |x: Vector<2>| (2.0 * (TAU * x[0]).sin() + (TAU * x[1]).cos()).sin();
    for pair in PAIRS {
        let spaces = pair.on(&distorted_box(8)?)?;
        let spectra = Spectra::builder(spaces.velocity()).build()?;
        let velocity = spaces.velocity().interpolate(|x| [wave(x), 0.5])?;
        let energy = 0.5 * velocity.l2_norm()?.powi(2);
        assert_near(1e-3, spectra.of(&velocity)?.total() / energy, 1.0);
        let pressure = spaces.pressure().interpolate(wave)?;
        let half_square = 0.5 * pressure.l2_norm()?.powi(2);
        assert_near(1e-2, spectra.of(&pressure)?.total() / half_square, 1.0);
    }
    Ok(())
}

fn check_vortex<const D: usize>(pair: Pair, cells: usize, bound: f64) -> Result<()> {
    let state = initial_state(vortex_box::<D>(pair, cells)?)?;
    let spectra = mirrored(state.velocity().space(), [true; D]).build()?;
    let spectrum = spectra.of_flow(&state)?;
    let exact = if D == 2 { (1, 0.25) } else { (2, 0.125) };
    assert_near(bound, error(&spectrum, &[exact]), 0.0);
    let energy = state.energy() / PI.powi(D as i32);
    assert_near(0.2 * bound, spectrum.total() / energy, 1.0);
    assert_eq!(spectra.of(state.velocity())?, spectrum);
    Ok(())
}

#[test]
fn the_taylor_green_vortex_between_slip_walls_fills_one_shell() -> Result<()> {
    for pair in PAIRS {
        let bound = if pair == Pair::Mini { 1e-1 } else { 2e-2 };
        check_vortex::<2>(pair, 16 / pair.order::<2>(), 0.2 * bound)?;
        check_vortex::<3>(pair, 8 / pair.order::<3>(), bound)?;
    }
    Ok(())
}

#[test]
fn a_scalar_is_even_in_a_mirror() -> Result<()> {
    let space = Space::scalar(&SimplexMesh::rectangle([0.0; 2], [PI; 2], [16; 2])?, 4)?;
    let field = space.interpolate(|x| 2.0 + (3.0 * x[0]).cos() * (4.0 * x[1]).sin())?;
    let spectrum = Spectra::builder(&space).mirror(0).build()?.of(&field)?;
    assert_near(1e-6, error(&spectrum, &[(0, 2.0), (5, 0.125)]), 0.0);
    Ok(())
}

fn torus(spaces: &FlowSpaces<2>) -> NavierStokesBuilder<2> {
    fluid(spaces)
        .periodic("left", "right")
        .periodic("bottom", "top")
}

#[test]
fn under_a_filter_the_spectrum_is_that_of_the_alpha_energy() -> Result<()> {
    let mesh = SimplexMesh::rectangle([0.0; 2], [TAU; 2], [10; 2])?;
    let spaces = FlowSpaces::taylor_hood(&mesh, 4)?;
    let builder = torus(&spaces).ns_alpha(0.5).initial_velocity(taylor_green);
    let state = initial_state(builder)?;
    let spectra = Spectra::builder(spaces.velocity()).build()?;
    // `V = (1 + α²|k|²) U`.
    let gain = 1.5;
    let of_flow = spectra.of_flow(&state)?;
    assert_near(1e-4, error(&of_flow, &[(1, 0.25 * gain)]), 0.0);
    let unfiltered = spectra.of(state.unfiltered_velocity())?;
    assert_near(1e-4, error(&unfiltered, &[(1, 0.25 * gain * gain)]), 0.0);
    Ok(())
}

#[test]
fn bad_domains_and_settings_are_refused() -> Result<()> {
    let ring = Space::scalar(&annulus(0.3)?, 1)?;
    assert_refused(
        Spectra::builder(&ring).build(),
        "InvalidParameter",
        "no box",
    );

    let spaces = P2.on_unit_box::<2>(4)?;
    let builder = || Spectra::builder(spaces.velocity());
    assert_refused(builder().mirror(2).build(), "InvalidParameter", "axis");
    let too_few = builder().samples([0, 16]).build();
    assert_refused(too_few, "InvalidParameter", "8 or more");
    for width in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let outcome = builder().shell_width(width).build();
        assert_refused(outcome, "InvalidParameter", "shell width");
    }
    for huge in [
        builder().samples([usize::MAX; 2]),
        builder().shell_width(1e-300),
    ] {
        assert_refused(huge.build(), "TooLarge", "fewer samples or wider shells");
    }
    Ok(())
}

#[test]
fn fields_that_do_not_go_on_beyond_the_box_are_refused() -> Result<()> {
    let spaces = P2.on_unit_box::<2>(4)?;
    let space = spaces.velocity();
    let periodic = Spectra::builder(space).build()?;
    let with_jump = space.interpolate(|x| [x[1], 0.0])?;
    let with_kink = space.interpolate(|x| [x[1] * (1.0 - x[1]), 0.0])?;
    for field in [&with_jump, &with_kink] {
        assert_refused(periodic.of(field), "InvalidParameter", "along axis 1");
    }
    let through_wall = space.interpolate(|_| [0.0, 1.0])?;
    let outcome = mirrored(space, [false, true]).build()?.of(&through_wall);
    assert_refused(outcome, "InvalidParameter", "mirror image");

    let huge = space.interpolate(|_| [1e200, 0.0])?;
    assert_refused(periodic.of(&huge), "NonFinite", "spectrum");
    let foreign = Field::zero(P2.on_unit_box::<2>(3)?.velocity());
    assert_refused(periodic.of(&foreign), "SpaceMismatch", "another mesh");
    Ok(())
}

#[test]
fn a_flow_must_have_the_sides_that_its_spectrum_assumes() -> Result<()> {
    let spaces = P2.on_unit_box::<2>(4)?;
    let periodic = Spectra::builder(spaces.velocity()).build()?;
    let with_mirror = mirrored(spaces.velocity(), [false, true]).build()?;
    let slipping = initial_state(channel(&spaces).slip(["bottom", "top"]))?;
    assert_eq!(with_mirror.of_flow(&slipping)?.total(), 0.0);

    let outcome = periodic.of_flow(&slipping);
    assert_refused(outcome, "InvalidParameter", "add `mirror(1)`");
    let outcome = with_mirror.of_flow(&initial_state(torus(&spaces))?);
    assert_refused(outcome, "InvalidParameter", "leave out `mirror(1)`");
    let outcome = with_mirror.of_flow(&initial_state(channel(&spaces).slip("top"))?);
    assert_refused(outcome, "InvalidParameter", "neither periodic nor");
    Ok(())
}
