use crate::error::{Error, Result, require_positive};

/// The time and step count of a run. Equal steps gather no rounding: ten of 0.1 end at 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    /// When the present run of equal steps began.
    origin: f64,
    step: f64,
    equal_steps: u64,
    steps: u64,
}

impl Clock {
    /// A clock that has taken no step.
    pub fn starting_at(time: f64) -> Result<Self> {
        Self::from_numbers(&[time, 0.0, 0.0, 0.0])
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.origin + self.equal_steps as f64 * self.step
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The size of the last step; zero before the first.
    pub fn last_step(&self) -> f64 {
        self.step
    }

    /// The clock after one more step.
    pub fn after(&self, step: f64) -> Result<Self> {
        let (origin, equal_steps) = if require_positive("time step", step)? == self.step {
            (self.origin, self.equal_steps)
        } else {
            (self.time(), 0)
        };
        let next = Self {
            origin,
            step,
            equal_steps: equal_steps + 1,
            steps: self.steps + 1,
        };
        if next.time() > self.time() && next.time().is_finite() {
            return Ok(next);
        }
        Err(Error::parameter(
            "time step",
            format!(
                "{step:e} cannot be added to t = {:e}; choose one nearer in size",
                self.time()
            ),
        ))
    }

    /// The next step toward `end`: `step`, or the rest if that is less. `None` once there.
    pub fn step_toward(&self, end: f64, step: f64) -> Result<Option<f64>> {
        let rest = end - self.time();
        let magnitude = end.abs().max(self.time().abs());
        let slack = (1e-6 * step.min(magnitude)).max(2.0 * f64::EPSILON * magnitude);
        if !end.is_finite() || rest < -slack {
            return Err(Error::parameter(
                "end time",
                format!("got {end}; give a finite time from {} on", self.time()),
            ));
        }
        Ok((rest > slack).then_some(if rest < step - slack { rest } else { step }))
    }

    /// The clock as numbers, for a checkpoint.
    pub fn to_numbers(&self) -> [f64; 4] {
        [
            self.origin,
            self.step,
            self.equal_steps as f64,
            self.steps as f64,
        ]
    }

    /// The clock that gave these numbers.
    pub fn from_numbers(numbers: &[f64]) -> Result<Self> {
        match *numbers {
            [origin, step, equal, steps]
                if origin.is_finite()
                    && [step, equal, steps]
                        .iter()
                        .all(|n| (0.0..f64::MAX).contains(n))
                    && steps < 1e15
                    && equal <= steps =>
            {
                Ok(Self {
                    origin,
                    step,
                    equal_steps: equal as u64,
                    steps: steps as u64,
                })
            }
            _ => Err(Error::parameter(
                "time",
                format!("got {numbers:?}; give a finite time and counts"),
            )),
        }
    }
}
