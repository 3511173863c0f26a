use super::{Vtu, earlier_output, require_time, xml};
use crate::error::{Error, Result};
use crate::io::atomic::{Survives, replace};
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

const STEP_OPENING: &str = "<DataSet timestep=\"";
const STEP_CLOSING: &str = "vtu\"/>";
/// How a step that several ranks have written ends.
const PIECES_CLOSING: &str = ".pvtu\"/>";
const CLOSING: &str = "</Collection>\n</VTKFile>\n";

/// A time series for ParaView: `flow.pvd` lists `flow_000000.vtu` and so on, which lie beside it.
///
/// The list names only files that are whole, and stays valid if the disk fills or the run is killed.
/// It grows in place, so a step costs the same late in a run as early.
///
/// On a mesh in parts every rank makes the same calls, and the steps are `.pvtu` files.
#[derive(Debug)]
pub struct Pvd {
    path: PathBuf,
    stem: String,
    times: Vec<f64>,
    /// Whether each step is in pieces.
    in_pieces: Vec<bool>,
    /// The bytes in the list, as it was last written.
    length: u64,
}

impl Pvd {
    /// Starts a series with no steps, in place of any that is at `path`.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let mut series = Self::empty(path.as_ref());
        series.save_list()?;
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
        // Blanks at the end are room for a step. If that was torn, its line is left out.
        let was_growing = text.ends_with(' ');
        let is_whole = |line: &&str| line.ends_with(STEP_CLOSING);
        let step_of = |line: &str| Some((time_of(line)?, line.ends_with(PIECES_CLOSING)));
        (series.times, series.in_pieces) =
            text.lines().filter(is_whole).filter_map(step_of).unzip();
        let list = series.list()?;
        let is_intact = if was_growing {
            text.starts_with(&list[..list.len() - CLOSING.len()])
        } else {
            text.is_empty() || text.lines().eq(list.lines())
        };
        if !is_intact {
            let problem =
                "this series is damaged, edited or renamed; restore it, or write to a new path";
            return Err(Error::file(&series.path, problem));
        }
        series
            .times
            .truncate(series.times.partition_point(|&earlier| earlier <= time));
        series.in_pieces.truncate(series.times.len());
        series.save_list()?;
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
        step.save(
            self.path
                .with_file_name(step_file(&self.stem, index, false)),
        )?;
        let team = step.team();
        if index < self.times.len() {
            // A run may have been resumed on other ranks.
            let has_changed = std::mem::replace(&mut self.in_pieces[index], team.has_several())
                != team.has_several();
            return team.agree(if has_changed && team.is_first() {
                self.save_list()
            } else {
                Ok(())
            });
        }
        self.times.push(time);
        self.in_pieces.push(team.has_several());
        // If the list has been removed or changed, or an earlier step failed, it is written afresh.
        let mut add_line = || {
            let line = self.line(index, time)?;
            self.append(&line).or_else(|_| self.save_list())
        };
        let saved = team.agree(if team.is_first() { add_line() } else { Ok(()) });
        if saved.is_err() {
            self.times.pop();
            self.in_pieces.pop();
        }
        saved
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
            in_pieces: Vec::new(),
            length: 0,
        }
    }

    fn line(&self, index: usize, time: f64) -> Result<String> {
        let file = step_file(
            &xml::attribute("series name", &self.stem)?,
            index,
            self.in_pieces[index],
        );
        Ok(format!("{STEP_OPENING}{time:?}\" file=\"{file}\"/>\n"))
    }

    fn list(&self) -> Result<String> {
        xml::attribute("series name", &self.stem)?;
        let mut list = format!("{}\n<Collection>\n", xml::opening("Collection"));
        for (index, &time) in self.times.iter().enumerate() {
            list += &self.line(index, time)?;
        }
        Ok(list + CLOSING)
    }

    fn save_list(&mut self) -> Result<()> {
        let list = self.list()?;
        replace(&self.path, Survives::Kill, &|out| {
            out.write_all(list.as_bytes())
        })?;
        self.length = list.len() as u64;
        Ok(())
    }

    /// Puts a line before the closing tags.
    ///
    /// The file first grows by blanks, which XML allows at its end, so a full disk strikes while it
    /// is valid. One write then fills that room.
    fn append(&mut self, line: &str) -> io::Result<()> {
        let mut file = File::options().write(true).open(&self.path)?;
        if file.seek(SeekFrom::End(0))? != self.length {
            return Err(io::Error::other("the list has changed"));
        }
        file.write_all(" ".repeat(line.len()).as_bytes())?;
        file.seek(SeekFrom::Start(self.length - CLOSING.len() as u64))?;
        file.write_all([line, CLOSING].concat().as_bytes())?;
        self.length += line.len() as u64;
        Ok(())
    }
}

fn step_file(stem: &str, index: usize, is_in_pieces: bool) -> String {
    let extension = if is_in_pieces { "pvtu" } else { "vtu" };
    format!("{stem}_{index:06}.{extension}")
}
