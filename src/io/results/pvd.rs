use super::{Vtu, earlier_output, require_time, xml};
use crate::error::{Error, Result};
use crate::io::atomic::{Survives, replace};
use std::path::{Path, PathBuf};

const STEP_OPENING: &str = "<DataSet timestep=\"";

/// A time series for ParaView: `flow.pvd` lists `flow_000000.vtu` and so on, which lie beside it.
///
/// The list is valid at every moment, and names only files that are whole.
#[derive(Debug)]
pub struct Pvd {
    path: PathBuf,
    stem: String,
    times: Vec<f64>,
}

impl Pvd {
    /// Starts a series with no steps, in place of any that is at `path`.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let series = Self::empty(path.as_ref());
        series.save_list(&[])?;
        Ok(series)
    }

    /// Continues the series at `path` from a checkpoint at `time`: later steps leave the list.
    ///
    /// If there is no such file, it starts one.
    pub fn resume(path: impl AsRef<Path>, time: f64) -> Result<Self> {
        require_time(time)?;
        let mut series = Self::empty(path.as_ref());
        let bytes = earlier_output(&series.path)?;
        let text = String::from_utf8_lossy(&bytes);
        let time_of = |line: &str| {
            line.strip_prefix(STEP_OPENING)?
                .split_once('"')?
                .0
                .parse::<f64>()
                .ok()
        };
        series.times = text.lines().filter_map(time_of).collect();
        if !text.is_empty() && !text.lines().eq(series.list(&series.times)?.lines()) {
            let problem =
                "this series is damaged, edited or renamed; restore it, or write to a new path";
            return Err(Error::file(&series.path, problem));
        }
        series
            .times
            .truncate(series.times.partition_point(|&earlier| earlier <= time));
        series.save_list(&series.times)?;
        Ok(series)
    }

    /// Saves a step. `time` must not lie before the last step's; at the same time it replaces that step.
    pub fn add<const D: usize>(&mut self, time: f64, step: &Vtu<D>) -> Result<()> {
        require_time(time)?;
        if let Some(last) = self.times.last().filter(|&&last| time < last) {
            let problem =
                format!("{time} lies before the last step, at {last}; go back with Pvd::resume");
            return Err(Error::parameter("time", problem));
        }
        let index = self.times.partition_point(|&earlier| earlier < time);
        step.save(self.path.with_file_name(step_file(&self.stem, index)))?;
        let times = [&self.times[..index], &[time]].concat();
        self.save_list(&times)?;
        self.times = times;
        Ok(())
    }

    /// The times of the steps so far.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    fn empty(path: &Path) -> Self {
        let stem = path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        Self {
            path: path.to_owned(),
            stem,
            times: Vec::new(),
        }
    }

    fn list(&self, times: &[f64]) -> Result<String> {
        let stem = xml::attribute("series name", &self.stem)?;
        let line = |(index, time)| {
            format!(
                "{STEP_OPENING}{time:?}\" file=\"{}\"/>\n",
                step_file(&stem, index)
            )
        };
        let steps: String = times.iter().enumerate().map(line).collect();
        Ok(format!(
            "{}\n<Collection>\n{steps}</Collection>\n</VTKFile>\n",
            xml::opening("Collection")
        ))
    }

    fn save_list(&self, times: &[f64]) -> Result<()> {
        let list = self.list(times)?;
        replace(&self.path, Survives::Kill, &|out| {
            out.write_all(list.as_bytes())
        })
    }
}

fn step_file(stem: &str, index: usize) -> String {
    format!("{stem}_{index:06}.vtu")
}
