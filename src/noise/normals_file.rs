//! Reads a table of normals, as scripts and spreadsheets save it.

use crate::error::{Error, Result, require_memory};
use std::fs::File;
use std::io::Read;
use std::path::Path;

const MAX_BYTES: u64 = 1 << 30;
/// The bytes, their decoded text and the numbers are all held at once.
const MEMORY_PER_BYTE: f64 = 3.0;
/// No normal is this large, but for a chance of 10⁻¹².
const BEYOND_NORMALS: f64 = 7.0;
/// What programs write for a number that they lack. These are no labels.
const MISSING: [&str; 8] = [
    "na",
    "n/a",
    "n.a.",
    "null",
    "none",
    "nil",
    "missing",
    "undefined",
];

pub(super) fn read(path: &Path) -> Result<Vec<Vec<f64>>> {
    let length = std::fs::metadata(path).map_or(0, |metadata| metadata.len());
    require_memory(
        MEMORY_PER_BYTE * length as f64,
        &|| path.display().to_string(),
        "give fewer normals, or use a seed",
    )?;
    let mut bytes = Vec::new();
    // A pipe or a device has no length to check beforehand.
    let fits = File::open(path).and_then(|file| {
        Ok(file.metadata()?.len() < MAX_BYTES
            && (file.take(MAX_BYTES).read_to_end(&mut bytes)? as u64) < MAX_BYTES)
    });
    if !fits.map_err(|source| Error::io(path, source))? {
        return Err(Error::file(
            path,
            "it holds 1 GiB or more; give fewer normals, or use a seed",
        ));
    }
    parse(&decode(&bytes)).map_err(|problem| Error::file(path, problem))
}

/// Numbers are ASCII, so a label in an unknown code page does no harm.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &bytes
                .as_chunks()
                .0
                .iter()
                .map(|&pair| unit(pair))
                .collect::<Vec<_>>(),
        )
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.replace("\r\n", "\n")
        .replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n")
        .replace('\u{2212}', "-")
        .replace(['\u{feff}', '\u{1a}'], "")
}

/// A row that is skipped shifts every later step, so whatever might be a row is read or refused.
fn parse(text: &str) -> Result<Vec<Vec<f64>>, String> {
    let lines = lines_of_numbers(text)?;
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for line in &lines {
        let row = line.numbers()?;
        if let Some(first) = rows.first().filter(|first| first.len() != row.len()) {
            return Err(format!(
                "line {} has {} numbers and the first row has {}; give every row one for each mode",
                line.number,
                row.len(),
                first.len()
            ));
        }
        rows.push(row);
    }
    if rows.is_empty() {
        return Err("it holds no numbers; give a line of normals for each step".to_owned());
    }
    if counts_columns(&lines[0]) {
        if !is_surely_a_header(&lines, &rows) {
            return Err(format!(
                "line {} counts 0, 1, .. and may be labels or normals; if labels, put # before it, and if normals, write 0.0 for its 0",
                lines[0].number
            ));
        }
        rows.remove(0);
    }
    Ok(rows)
}

struct Line<'a> {
    /// Counted from 1.
    number: usize,
    /// Without its comment.
    text: &'a str,
}

impl Line<'_> {
    fn numbers(&self) -> Result<Vec<f64>, String> {
        let mut numbers = Vec::new();
        for (column, field) in (1..).zip(split(self.text)) {
            match field.replace(',', ".").parse::<f64>() {
                Ok(number) if number.is_finite() => numbers.push(number),
                _ => {
                    let field: String = field.chars().take(30).collect();
                    return Err(format!(
                        "line {}, column {column}: found {field:?}; give a finite number",
                        self.number
                    ));
                }
            }
        }
        Ok(numbers)
    }
}

/// The lines that are left without comments, blank lines and leading labels.
fn lines_of_numbers(text: &str) -> Result<Vec<Line<'_>>, String> {
    let mut lines = Vec::new();
    let mut empty_row = None;
    let mut is_below_title = false;
    for (number, content) in (1..).zip(text.lines()) {
        let text = without_comment(content);
        let fields = split(text);
        if text.trim().is_empty() {
            continue;
        } else if fields.is_empty() {
            // Below a title it is a spacer; below the labels of the columns it may be a step.
            let is_spacer = is_below_title && lines.is_empty() && text.trim() != "\"\"";
            empty_row = empty_row.or((!is_spacer).then_some(number));
        } else if lines.is_empty() && fields.iter().all(|field| is_label(field)) {
            empty_row = None;
            is_below_title = fields.len() == 1;
        } else if let Some(empty) = empty_row {
            return Err(format!(
                "line {empty} has only empty cells; fill in its normals, or delete it if it is no step"
            ));
        } else {
            lines.push(Line { number, text });
        }
    }
    Ok(lines)
}

fn is_label(field: &str) -> bool {
    let is_missing = MISSING.iter().any(|word| field.eq_ignore_ascii_case(word));
    field.starts_with(char::is_alphabetic) && field.parse::<f64>().is_err() && !is_missing
}

/// Data frames label their columns 0, 1, 2, ...
fn counts_columns(line: &Line) -> bool {
    let fields = split(line.text);
    fields.len() > 1 && (0..fields.len()).all(|j| fields[j] == j.to_string())
}

/// Whether a first row that counts the columns cannot be one of the others.
fn is_surely_a_header(lines: &[Line], rows: &[Vec<f64>]) -> bool {
    let values = || rows[1..].iter().flatten();
    let others_look_normal = values().all(|value| value.abs() < BEYOND_NORMALS)
        && values().any(|value| value.fract() != 0.0);
    let counts_too_far = (rows[0].len() - 1) as f64 >= BEYOND_NORMALS;
    // Quotes that only guard decimal commas say nothing, so look at the whole numbers.
    let is_quoted = |line: &Line| line.text.contains('"');
    let quotes_a_whole_number = |line: &Line| {
        let mut quoted = line.text.split('"').skip(1).step_by(2);
        quoted.any(|field| field.parse::<i64>().is_ok())
    };
    let is_written_otherwise =
        !is_quoted(&lines[0]) && lines[1..].iter().any(quotes_a_whole_number);
    others_look_normal && (counts_too_far || is_written_otherwise)
}

/// A spreadsheet's `#N/A`, `#NV` or `#DIV/0!` is no comment.
fn without_comment(line: &str) -> &str {
    let Some((numbers, rest)) = line.split_once('#') else {
        return line;
    };
    let word = rest.split([',', ';', '\t', '"']).next().unwrap_or("");
    let is_capital = |letter: &char| letter.is_uppercase() || "/¡¿".contains(*letter);
    let capitals = word.chars().take_while(is_capital).count();
    if capitals >= 3 || word == "NV" {
        line
    } else {
        numbers
    }
}

/// The fields of a line. Beside semicolons or tabs, or inside quotes, a comma is a decimal mark.
fn split(line: &str) -> Vec<&str> {
    let mut fields: Vec<_> = match [";", "\",\"", ",\t", "\t", ","]
        .into_iter()
        .find(|mark| line.trim().contains(mark))
    {
        Some(mark) => line.split(mark).collect(),
        None => line.split_whitespace().collect(),
    };
    fields
        .iter_mut()
        .for_each(|field| *field = field.trim().trim_matches('"').trim());
    while fields.last() == Some(&"") {
        fields.pop();
    }
    fields
}
