//! The trapezoidal rule, one interval at a time.

use crate::error::{Error, Result};
use crate::flow::FlowState;
use crate::flow::turbulence::Planes;
use crate::flow::turbulence::fields::{Fields, Quantity, Table};

/// What was read at one time.
#[derive(Clone)]
pub(super) struct Sample<const D: usize> {
    pub(super) time: f64,
    /// What tells its Brownian path from others; empty without one.
    pub(super) path: Vec<u64>,
    pub(super) fields: Fields<D>,
    pub(super) number_names: Vec<String>,
    pub(super) numbers: Vec<f64>,
}

/// All the moments of one sample, or of a stretch of time.
#[derive(Clone)]
pub(super) struct Tables {
    pub(super) at_nodes: Table,
    pub(super) on_planes: Vec<Table>,
}

/// Averages that have begun.
#[derive(Clone)]
pub(super) struct Running<const D: usize> {
    pub(super) start: f64,
    /// It opens the next interval.
    pub(super) last: Sample<D>,
    of_last: Tables,
    pub(super) averages: Tables,
    pub(super) number_means: Vec<f64>,
}

impl<const D: usize> Sample<D> {
    pub(super) fn of(state: &FlowState<D>, numbers: &[(&str, f64)]) -> Result<Self> {
        let time = state.time();
        let mut number_names = Vec::new();
        for &(name, value) in numbers {
            if !value.is_finite() {
                return Err(Error::non_finite(format!("{name:?} at t = {time}")));
            }
            if number_names.iter().any(|other| other == name) {
                let problem = format!("two are called {name:?}; give each its own name");
                return Err(Error::parameter("numbers", problem));
            }
            number_names.push(name.to_owned());
        }
        Ok(Self {
            time,
            path: path_of(state),
            fields: Fields::of(state)?,
            number_names,
            numbers: numbers.iter().map(|number| number.1).collect(),
        })
    }

    /// Fails unless these are fields like its own, and of its path.
    pub(super) fn require_same_flow(&self, fields: &Fields<D>, path: &[u64]) -> Result<()> {
        self.fields.require_like(fields)?;
        if self.path != path {
            let problem =
                "it is of another path than the averages; give each path averages of its own";
            return Err(Error::parameter("state", problem));
        }
        Ok(())
    }

    /// Fails unless this can follow `last` in one average.
    fn require_after(&self, last: &Self) -> Result<()> {
        last.require_same_flow(&self.fields, &self.path)?;
        require_not_before(self.time, last.time)?;
        if self.number_names != last.number_names {
            let problem = format!(
                "got {:?} after {:?}; give the same ones with every state",
                self.number_names, last.number_names
            );
            return Err(Error::parameter("numbers", problem));
        }
        Ok(())
    }
}

pub(super) fn path_of<const D: usize>(state: &FlowState<D>) -> Vec<u64> {
    let identity = state.path().map(|path| path.identity().to_vec());
    identity.unwrap_or_default()
}

pub(super) fn require_not_before(time: f64, reached: f64) -> Result<()> {
    if time >= reached {
        return Ok(());
    }
    let problem = format!(
        "it is of t = {time}, but the averages have reached t = {reached}; give states in the order of their times, or start new averages"
    );
    Err(Error::parameter("state", problem))
}

impl Tables {
    fn of<const D: usize>(fields: &Fields<D>, planes: &[Planes<D>]) -> Result<Self> {
        let on_planes = planes.iter().map(|planes| planes.table(fields));
        Ok(Self {
            on_planes: on_planes.collect::<Result<_>>()?,
            at_nodes: fields.at_nodes(),
        })
    }

    /// That of the nodes, and then those of the planes.
    pub(super) fn iter(&self) -> impl Iterator<Item = &Table> {
        std::iter::once(&self.at_nodes).chain(&self.on_planes)
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Table> {
        std::iter::once(&mut self.at_nodes).chain(&mut self.on_planes)
    }
}

impl<const D: usize> Running<D> {
    pub(super) fn begin(sample: Sample<D>, planes: &[Planes<D>]) -> Result<Self> {
        let tables = Tables::of(&sample.fields, planes)?;
        Ok(Self {
            start: sample.time,
            number_means: sample.numbers.clone(),
            last: sample,
            averages: tables.clone(),
            of_last: tables,
        })
    }

    /// Adds the interval from the last sample to this one.
    pub(super) fn extend(
        &mut self,
        sample: Sample<D>,
        has_noise: bool,
        planes: &[Planes<D>],
    ) -> Result<()> {
        sample.require_after(&self.last)?;
        let of_sample = Tables::of(&sample.fields, planes)?;
        if sample.time > self.last.time {
            // Each end weighs half of the interval. Its share is of all the weight up to it.
            let half = 0.5 * (sample.time - self.last.time);
            let so_far = self.last.time - self.start;
            let opening_share = half / (so_far + half);
            let closing_share = half / (so_far + 2.0 * half);

            let ends = self.of_last.iter().zip(of_sample.iter());
            for (table, (opening, closing)) in self.averages.iter_mut().zip(ends) {
                for (quantity, moments) in table {
                    let is_mean_over_step = has_noise && *quantity == Quantity::Pressure;
                    let opening = if is_mean_over_step { closing } else { opening };
                    moments.merge(&opening[quantity], opening_share);
                    moments.merge(&closing[quantity], closing_share);
                }
            }
            for (index, mean) in self.number_means.iter_mut().enumerate() {
                *mean += opening_share * (self.last.numbers[index] - *mean);
                *mean += closing_share * (sample.numbers[index] - *mean);
            }
        }
        self.last = sample;
        self.of_last = of_sample;
        Ok(())
    }
}
