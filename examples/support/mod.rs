//! The flags, progress bar, output folder and report that all examples share.
#![allow(dead_code, unreachable_pub)] // Each example uses only a part.

use eddyfem::Error;
use eddyfem::ensemble::Ranks;
use eddyfem::flow::{FlowState, NavierStokes};
use eddyfem::mesh::SimplexMesh;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Map, Value};
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

/// The result of an example.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The flags of every example.
#[derive(clap::Args, Clone)]
pub struct Common {
    /// Folder for pictures and ParaView files [default: output/NAME; none with --json]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Use at most this many threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,
    /// End standard output with one JSON object, and write files only if --out is given
    #[arg(long)]
    json: bool,
}

/// Parses the flags, runs the example, and turns a failure into one line and a non-zero exit.
pub fn run<Flags: clap::Parser>(example: impl FnOnce(Flags) -> Outcome) -> ExitCode {
    // `--nu -1` should reach the library, whose message says what is wrong with it.
    let command = Flags::command()
        .name(env!("CARGO_CRATE_NAME"))
        .allow_negative_numbers(true);
    let outcome = match command
        .try_get_matches()
        .and_then(|matches| Flags::from_arg_matches(&matches))
    {
        Ok(flags) => example(flags),
        Err(help) if !help.use_stderr() => help.print().map_err(Into::into),
        Err(error) => {
            let text = error.to_string();
            let words: Vec<_> = text
                .lines()
                .take_while(|line| !line.is_empty())
                .map(str::trim)
                .collect();
            Err(format!(
                "{}; see --help",
                words.join(" ").trim_start_matches("error: ")
            )
            .into())
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // In one piece, so that the lines of several ranks do not mingle.
            let line = format!("error: {}\n", error.to_string().replace(['\r', '\n'], " "));
            eprint!("{line}");
            ExitCode::FAILURE
        }
    }
}

/// A bar on standard error, drawn only on a terminal and cleared when dropped.
pub fn progress(label: &str, length: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} ({eta} left)");
    let bar = ProgressBar::new(length as u64).with_message(label.to_owned());
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// Solves for a steady flow, showing the residual, and reports the number of iterations.
pub fn steady<const D: usize>(
    model: &NavierStokes<D>,
    report: &mut Report,
) -> Outcome<FlowState<D>> {
    let bar = progress("digits", 10);
    let flow = model.steady_with(|iteration| {
        bar.set_message(format!("ν = {:.2e}, digits", iteration.viscosity));
        bar.set_position(-iteration.residual.log10().max(-10.0) as u64);
    })?;
    report.figure("iterations", flow.history.len());
    Ok(flow.state)
}

/// The ranks that share the mesh, in a build with the `petsc` feature.
pub fn ranks() -> Result<Option<Ranks>, Error> {
    cfg!(feature = "petsc").then(Ranks::world).transpose()
}

/// This rank's part of a mesh.
pub fn part_of<const D: usize>(
    mesh: SimplexMesh<D>,
    ranks: Option<&Ranks>,
) -> Result<SimplexMesh<D>, Error> {
    match ranks {
        Some(ranks) => mesh.partitioned(ranks),
        None => Ok(mesh),
    }
}

/// Parses a flag that must be a finite number above zero.
pub fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number: &f64| *number > 0.0 && number.is_finite())
        .ok_or("give a finite number above zero")
}

/// The figures and files of a run, printed as a table or as JSON at its end.
pub struct Report {
    json: bool,
    folder: Option<PathBuf>,
    figures: Vec<(String, Value)>,
    files: Vec<PathBuf>,
    /// Of the ranks that share the flow, only the first prints.
    is_first: bool,
    is_in_parts: bool,
}

impl Report {
    /// Applies the common flags: caps the threads, and makes the output folder if one is wanted.
    pub fn start(common: &Common) -> Outcome<Self> {
        if let Some(threads) = common.threads {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            rayon::ThreadPoolBuilder::new()
                .num_threads(cores.min(threads.into()))
                .build_global()?;
        }
        let default =
            || (!common.json).then(|| PathBuf::from("output").join(env!("CARGO_CRATE_NAME")));
        let folder = common.out.clone().or_else(default);
        if let Some(path) = &folder {
            std::fs::create_dir_all(path).map_err(|source| Error::Io {
                path: path.clone(),
                source,
            })?;
        }
        Ok(Self {
            json: common.json,
            folder,
            figures: Vec::new(),
            files: Vec::new(),
            is_first: true,
            is_in_parts: false,
        })
    }

    /// For a flow that these ranks share.
    pub fn on(mut self, ranks: Option<&Ranks>) -> Self {
        self.is_first = ranks.is_none_or(|ranks| ranks.rank() == 0);
        self.is_in_parts = ranks.is_some_and(|ranks| ranks.count() > 1);
        self
    }

    /// Whether this run writes files.
    pub fn writes_files(&self) -> bool {
        self.folder.is_some()
    }

    /// The path of an output file, to be named at the end; `None` if this run writes none.
    pub fn file(&mut self, name: &str) -> Option<PathBuf> {
        let path = self.folder.as_ref()?.join(name);
        let is_in_pieces = self.is_in_parts && name.ends_with(".vtu");
        self.files.push(match is_in_pieces {
            true => path.with_extension("pvtu"),
            false => path.clone(),
        });
        Some(path)
    }

    /// The same for a table or a graph, which one rank writes for all.
    pub fn file_of_first_rank(&mut self, name: &str) -> Option<PathBuf> {
        self.is_first.then(|| self.file(name))?
    }

    /// The same for a picture of a field, which needs the whole mesh.
    pub fn file_of_whole_mesh(&mut self, name: &str) -> Option<PathBuf> {
        (!self.is_in_parts).then(|| self.file(name))?
    }

    /// Adds a row to the table, and a key to the JSON object.
    pub fn figure(&mut self, key: &str, value: impl Into<Value>) {
        self.figures.push((key.to_owned(), value.into()));
    }

    /// Adds a figure, and fails if it is further than `tolerance` from its known value.
    pub fn check(&mut self, key: &str, value: f64, known: f64, tolerance: f64) -> Outcome {
        self.figure(key, value);
        if (value - known).abs() <= tolerance {
            return Ok(());
        }
        Err(format!(
            "{key} is {value:.4e}, not within {tolerance:.1e} of {known}; try the default flags"
        )
        .into())
    }

    /// Prints the table, the files' names and, if asked for, the JSON object.
    pub fn finish(self) -> Outcome {
        if !self.is_first {
            return Ok(());
        }
        let mut out = std::io::stdout().lock();
        let width = self
            .figures
            .iter()
            .map(|(key, _)| key.len())
            .max()
            .unwrap_or(0);
        for (key, value) in &self.figures {
            writeln!(out, "{key:width$}  {}", readable(value))?;
        }
        for file in &self.files {
            writeln!(out, "wrote {}", file.display())?;
        }
        if self.json {
            writeln!(out, "{}", Value::Object(Map::from_iter(self.figures)))?;
        }
        Ok(())
    }
}

fn readable(value: &Value) -> String {
    match (value, value.as_f64()) {
        (Value::Array(items), _) => items.iter().map(readable).collect::<Vec<_>>().join("  "),
        (Value::String(text), _) => text.clone(),
        (_, Some(number)) if value.is_f64() && (1e-2..1e5).contains(&number.abs()) => {
            format!("{number:.7}")
        }
        (_, Some(number)) if value.is_f64() => format!("{number:.6e}"),
        _ => value.to_string(),
    }
}
