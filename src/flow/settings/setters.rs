//! The methods that the builders of all presets share.

/// The methods of a builder that wraps a `Setup`.
macro_rules! shared_setters {
    () => {
        /// The kinematic viscosity `ν`. Zero is allowed in unsteady flow, or beside a term that gives one.
        pub fn viscosity(mut self, viscosity: f64) -> Self {
            self.0.settings.viscosity = Some(viscosity);
            self
        }

        /// The density `ρ` and the dynamic viscosity `μ`, which give `ν = μ / ρ`.
        pub fn fluid(mut self, density: f64, dynamic_viscosity: f64) -> Self {
            self.0.settings.density = density;
            self.viscosity(dynamic_viscosity / density)
        }

        /// The weak form of the viscous term. Each boundary condition means the same under both.
        pub fn viscous_form(mut self, form: $crate::flow::Viscous) -> Self {
            self.0.settings.viscous_form = form;
            self
        }

        /// Adds `weight · (div u, div v)`, which the rotational form needs at small `ν`.
        pub fn grad_div(mut self, weight: f64) -> Self {
            self.0.settings.grad_div = weight;
            self
        }

        /// Adds a term to the momentum equation: one of [`terms`](crate::flow::terms), or your own.
        pub fn term(mut self, term: $crate::flow::Term<D>) -> Self {
            self.0.settings.terms.push(term);
            self
        }

        /// Adds a field that the flow carries.
        pub fn scalar(mut self, scalar: $crate::flow::Scalar<D>) -> Self {
            self.0.settings.scalars.push(scalar);
            self
        }

        /// Lets `W = Σⱼ weights[j] Gʲ U` carry in place of `U`, where `G` is the model's filter.
        ///
        /// The weights must sum to 1, as those of [`van_cittert`](crate::flow::terms::van_cittert) do.
        pub fn deconvolution(mut self, weights: &[f64]) -> Self {
            self.0.settings.deconvolution = weights.to_vec();
            self
        }

        /// The Itô term: a Wiener process, and `g(t, x, U) ΔW` as `intensity(t, x, U, ΔW)`.
        ///
        /// It is taken at the start of each step, and is integrated exactly where it is linear in `U`.
        /// A second call replaces it. For further noise, add [noise terms](crate::flow::Term::ito).
        pub fn noise<R: Into<Vector<D>>>(
            mut self,
            noise: impl $crate::noise::Noise<D>,
            intensity: impl Fn(f64, Vector<D>, Vector<D>, Vector<D>) -> R + Send + Sync + 'static,
        ) -> Self {
            let process = $crate::noise::Process::vector(noise);
            self.0.settings.noise = Some($crate::flow::Term::of_intensity(&process, intensity));
            self
        }

        /// Adds Milstein's correction to all Itô noise, which gives strong order 1 if the noise commutes.
        ///
        /// One Brownian motion always commutes; otherwise the order may stay ½. The derivative is found by
        /// differences. A step costs one more solve for each mode of that noise, and one besides.
        pub fn milstein(mut self, correct: bool) -> Self {
            self.0.noise_options.has_milstein = correct;
            self
        }

        /// Gives each path data of its own, which `data` makes from the path's [`Draws`](crate::noise::Draws).
        ///
        /// What a [`PathData`](crate::flow::PathData) leaves out is the model's. A steady flow has the model's data.
        pub fn path_data(
            mut self,
            data: impl Fn(&mut $crate::noise::Draws) -> Result<$crate::flow::PathData<D>>
            + Send
            + Sync
            + 'static,
        ) -> Self {
            self.0.path_data = Some(Arc::new(data));
            self
        }

        /// The same from a table: the path of index `i` gets `table[i]`. A path beyond its end is an error.
        ///
        /// Every replayed path has the index 0, and the paths of a multilevel study have indices beyond any table.
        pub fn path_table(self, table: Vec<$crate::flow::PathData<D>>) -> Self {
            self.path_data(move |draws| $crate::flow::PathData::from_table(&table, draws.index()))
        }

        /// Takes the gradient part `∇ξ` out of the Itô noise `g ΔW` before each step, and adds `ξ / k` to the pressure.
        ///
        /// `ξ` has the order of the velocity, so it holds what the pressure space cannot, which would
        /// otherwise pollute the velocity (arXiv:2005.03148). It costs one Poisson solve in each step.
        pub fn remove_noise_gradient(mut self, remove: bool) -> Self {
            self.0.noise_options.removes_gradient = remove;
            self
        }

        /// `u = 0` on a boundary.
        ///
        /// Every boundary facet needs a condition. A later one replaces an earlier one on the same
        /// facet. At a node where two meet, no-slip wins, then the later velocity, then slip.
        ///
        /// On interior facets it is a thin wall, across which the pressure may jump.
        pub fn no_slip(self, boundary: impl Into<Boundary>) -> Self {
            self.condition(boundary, Condition::NoSlip)
        }

        /// `u = velocity(t, x)` on a boundary: an inflow, or a moving wall.
        ///
        /// In a closed domain its net flux must be zero. What interpolation adds to that is removed.
        pub fn velocity<R: Into<Vector<D>>>(
            self,
            boundary: impl Into<Boundary>,
            velocity: impl Fn(f64, Vector<D>) -> R + Send + Sync + 'static,
        ) -> Self {
            self.condition(
                boundary,
                Condition::Velocity(Arc::new(move |t, x| velocity(t, x).into())),
            )
        }

        /// `u·n = 0` and no tangential stress on a boundary, which may be slanted or curved.
        ///
        /// A curved one needs curved cells to be accurate. Interior facets are refused.
        pub fn slip(self, boundary: impl Into<Boundary>) -> Self {
            self.condition(boundary, Condition::Slip)
        }

        /// Velocity and pressure repeat from one boundary to its translate, which faces the other way.
        pub fn periodic(self, from: impl Into<Boundary>, to: impl Into<Boundary>) -> Self {
            self.condition(from, Condition::Periodic(to.into()))
        }

        /// The do-nothing condition `ν ∂u/∂n - p n = 0`.
        pub fn outflow(self, boundary: impl Into<Boundary>) -> Self {
            self.condition(boundary, Condition::Outflow(None))
        }

        /// `ν ∂u/∂n - p n = -pressure(t, x) n`, with the pressure over `ρ`.
        pub fn pressure(
            self,
            boundary: impl Into<Boundary>,
            pressure: impl Fn(f64, Vector<D>) -> f64 + Send + Sync + 'static,
        ) -> Self {
            self.condition(boundary, Condition::Outflow(Some(Arc::new(pressure))))
        }

        /// `(2ν D(u) - p I) n = traction(t, x)`: the Cauchy traction over `ρ`.
        ///
        /// On interior facets it is a force on that sheet, by which the stress jumps.
        pub fn traction<R: Into<Vector<D>>>(
            self,
            boundary: impl Into<Boundary>,
            traction: impl Fn(f64, Vector<D>) -> R + Send + Sync + 'static,
        ) -> Self {
            self.condition(
                boundary,
                Condition::Traction(Arc::new(move |t, x| traction(t, x).into())),
            )
        }

        /// Adds `-(weight / 2) ∮ min(u·n, 0) u·v` on outflow, pressure and traction boundaries.
        ///
        /// A weight of 1 takes out the energy that fluid brings in there.
        pub fn backflow_stabilisation(mut self, weight: f64) -> Self {
            self.0.settings.backflow = weight;
            self
        }

        /// The velocity at `t = 0`, by default zero; under a filter, the filtered one.
        ///
        /// It is interpolated, and then projected in L2 onto the divergence-free functions that
        /// meet the boundary conditions.
        pub fn initial_velocity<R: Into<Vector<D>>>(
            mut self,
            velocity: impl Fn(Vector<D>) -> R,
        ) -> Self {
            self.0.initial = Some(self.0.settings.spaces.velocity().interpolate(velocity));
            self
        }

        /// As [`initial_velocity`](Self::initial_velocity), from a field on this or another mesh.
        pub fn initial_field(mut self, velocity: &VectorField<D>) -> Self {
            self.0.initial = Some(velocity.interpolate_into(self.0.settings.spaces.velocity()));
            self
        }

        /// The backend of all linear systems. By default the library chooses.
        pub fn solver(mut self, solver: impl LinearSolver + 'static) -> Self {
            self.0.settings.set_solver(solver);
            self
        }

        /// The relative residual to which each step or steady flow is solved: by default `1e-10`.
        pub fn tolerance(mut self, tolerance: f64) -> Self {
            self.0.settings.tolerance = tolerance;
            self
        }

        /// Gives each [`Warning`](crate::Warning) to `handler`, in place of printing it.
        ///
        /// If that returns an error, the call that gave the warning fails, and a run stays as it was.
        pub fn on_warning(
            mut self,
            handler: impl Fn($crate::Warning) -> Result<()> + Send + Sync + 'static,
        ) -> Self {
            self.0.settings.warnings.function = Some(Arc::new(handler));
            self
        }

        /// Drops the warnings of one kind, as for a mesh that is coarse on purpose.
        pub fn silence(mut self, kind: $crate::WarningKind) -> Self {
            self.0.settings.warnings.silenced.push(kind);
            self
        }

        fn condition(mut self, boundary: impl Into<Boundary>, condition: Condition<D>) -> Self {
            self.0
                .settings
                .conditions
                .push((boundary.into(), condition));
            self
        }
    };
}
pub(in crate::flow) use shared_setters;
