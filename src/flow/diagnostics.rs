//! What is read off a velocity field. Derivatives are averaged at the nodes of its space.

use crate::error::Result;
use crate::form::{BilinearForm, Stiffness, bilinear};
use crate::linalg::Backend;
use crate::mesh::Boundary;
use crate::scalar::Vector;
use crate::space::{
    Constraints, Field, FieldValue, Jet, LinearProblem, ScalarField, Space, VectorField,
};

impl<const D: usize> VectorField<D> {
    /// The flux `∮ u·n`: outward through a boundary, and one way through an interior section.
    ///
    /// That way is out of a closed section, and through an open one along the axis that it faces
    /// most: toward `+x` through `x = 1`. A section that branches is an error.
    #[track_caller]
    pub fn flux(&self, boundary: impl Into<Boundary>) -> Result<f64> {
        let mesh = self.space().mesh();
        let sides = mesh.oriented_sides(&mesh.facets(boundary)?)?;
        self.integrate_over_sides(&sides, |u, at| u.value.dot(at.normal))
    }

    /// `‖curl u‖² / 2`.
    #[track_caller]
    pub fn enstrophy(&self) -> Result<f64> {
        self.integrate(|u, _| 0.5 * u.curl().dot(u.curl()))
    }

    /// `‖div u‖`, cell by cell.
    #[track_caller]
    pub fn divergence_norm(&self) -> Result<f64> {
        self.integrate(|u, _| u.div().powi(2)).map(f64::sqrt)
    }

    /// `div u`.
    pub fn divergence(&self) -> Result<ScalarField<D>> {
        self.derived(Jet::div)
    }

    /// `Q = (|Ω|² - |D|²) / 2 = -(∇u : ∇uᵀ) / 2`, which is positive where rotation outweighs strain.
    #[inline(never)]
    pub fn q_criterion(&self) -> Result<ScalarField<D>> {
        self.derived(|u| -0.5 * u.grad.dot(u.grad.transpose()))
    }

    fn derived<V: FieldValue<D>>(
        &self,
        function: impl Fn(Jet<D, Vector<D>>) -> V,
    ) -> Result<Field<D, V>> {
        self.space()
            .with_value::<V>()
            .interpolate_by_cell(|point| function(self.jet_in(point)))
    }
}

impl VectorField<2> {
    /// `∂ₓu₂ - ∂ᵧu₁`.
    pub fn vorticity(&self) -> Result<ScalarField<2>> {
        self.derived(|u| u.curl()[2])
    }

    /// The `ψ` whose `(∂ᵧψ, -∂ₓψ)` is nearest to `u` in L2, with a zero mean on the boundary.
    ///
    /// It needs no boundary condition, so it serves for inflows and holes too.
    pub fn stream_function(&self) -> Result<ScalarField<2>> {
        let mesh = self.space().mesh();
        let space = Space::scalar(mesh, (self.space().degree() + 1).min(4))?;
        let load = bilinear(self.space(), &space, |u, v, _| {
            u.value[0] * v.grad[1] - u.value[1] * v.grad[0]
        })
        .apply(self)?;
        let constraints = Constraints::builder(&space).zero_mean().build()?;
        let psi = LinearProblem::new(
            &Stiffness.on(&space).matrix()?,
            &constraints,
            &Backend::Auto,
        )?
        .solve(&load)?;
        let boundary = mesh.facets(Boundary::All)?;
        let level = psi.integrate_over_facets(&boundary, |psi, _| psi.value)?
            / psi.integrate_over_facets(&boundary, |_, _| 1.0)?;
        psi.map(|value| value - level)
    }
}

impl VectorField<3> {
    /// `curl u`.
    pub fn vorticity(&self) -> Result<VectorField<3>> {
        self.derived(Jet::curl)
    }
}
