use super::{earlier_output, require_time};
use crate::error::{Error, Result};
use crate::io::atomic::{Survives, replace_and_keep_open};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

/// A table of numbers, such as a history or a probe, that grows by one whole row at a time.
///
/// Numbers read back exactly. A column's name that a spreadsheet would take for a formula gets a
/// leading `'`.
#[derive(Debug)]
pub struct Csv {
    path: PathBuf,
    file: File,
    columns: Vec<String>,
    /// The bytes of the header and the whole rows.
    length: u64,
}

impl Csv {
    /// Starts a table with these columns, in place of any file at `path`.
    pub fn create(path: impl AsRef<Path>, columns: &[impl AsRef<str>]) -> Result<Self> {
        let columns = owned(columns)?;
        Self::start(path.as_ref(), header(&columns).as_bytes(), columns)
    }

    /// Continues the table at `path`, whose first column is the time, from a checkpoint at `time`.
    ///
    /// Later rows are dropped, and so is one that a kill cut short. If there is no file, it starts one.
    pub fn resume(path: impl AsRef<Path>, columns: &[impl AsRef<str>], time: f64) -> Result<Self> {
        require_time(time)?;
        let (path, columns) = (path.as_ref(), owned(columns)?);
        let (earlier, header) = (earlier_output(path)?, header(&columns));
        if earlier.is_empty() {
            return Self::start(path, header.as_bytes(), columns);
        }
        let rows = earlier.strip_prefix(header.as_bytes()).ok_or_else(|| {
            Error::file(
                path,
                format!("line 1 is not {header:?}; give the same columns, or a new path"),
            )
        })?;
        let mut kept = header.len();
        for (index, row) in rows.split_inclusive(|&byte| byte == b'\n').enumerate() {
            let row_time = || {
                str::from_utf8(row)
                    .ok()?
                    .split([',', '\n'])
                    .next()?
                    .parse::<f64>()
                    .ok()
            };
            match row_time() {
                _ if !row.ends_with(b"\n") => break,
                Some(row_time) if row_time > time => break,
                Some(_) => kept += row.len(),
                None => {
                    let problem = format!(
                        "line {} does not start with a time; mend or delete it",
                        index + 2
                    );
                    return Err(Error::file(path, problem));
                }
            }
        }
        Self::start(path, &earlier[..kept], columns)
    }

    /// Appends one finite number for each column. With `Option`s, `None` leaves its place empty.
    pub fn row<T: Copy + Into<Option<f64>>>(&mut self, values: &[T]) -> Result<()> {
        if values.len() != self.columns.len() {
            let problem = format!(
                "it has {} values; give one for each of {:?}",
                values.len(),
                self.columns
            );
            return Err(Error::parameter("row", problem));
        }
        let text = |(&value, column): (&T, &String)| match value.into() {
            Some(number) if number.is_finite() => Ok(format!("{number:?}")),
            Some(_) => Err(Error::non_finite(format!(
                "the value for the column {column:?}"
            ))),
            None => Ok(String::new()),
        };
        let line = values
            .iter()
            .zip(&self.columns)
            .map(text)
            .collect::<Result<Vec<_>>>()?
            .join(",")
            + "\n";
        if let Err(source) = self.file.write_all(line.as_bytes()) {
            // Part of the row may have been written, and the next would run on from it.
            let _ = self.file.set_len(self.length);
            return Err(Error::io(&self.path, source));
        }
        self.length += line.len() as u64;
        Ok(())
    }

    fn start(path: &Path, content: &[u8], columns: Vec<String>) -> Result<Self> {
        let file = replace_and_keep_open(path, Survives::Kill, &|out| out.write_all(content))?;
        Ok(Self {
            path: path.to_owned(),
            file,
            columns,
            length: content.len() as u64,
        })
    }
}

fn owned(columns: &[impl AsRef<str>]) -> Result<Vec<String>> {
    if columns.is_empty() {
        return Err(Error::parameter(
            "columns",
            "there are none; name at least one",
        ));
    }
    Ok(columns
        .iter()
        .map(|name| name.as_ref().to_owned())
        .collect())
}

fn header(columns: &[String]) -> String {
    let cell = |name: &String| {
        let is_formula =
            name.trim_start().starts_with(['=', '+', '-', '@']) || name.starts_with(['\t', '\r']);
        let text = if is_formula {
            format!("'{name}")
        } else {
            name.clone()
        };
        // Some spreadsheets split at semicolons and tabs too.
        let needs_quotes = text.contains([',', ';', '\t', '"', '\r', '\n']);
        if needs_quotes {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text
        }
    };
    columns.iter().map(cell).collect::<Vec<_>>().join(",") + "\n"
}
