//! Reads a table of normals, as scripts and spreadsheets save it.

use crate::error::{Error, Result};
use std::fs::File;
use std::io::Read;
use std::path::Path;

const MAX_BYTES: u64 = 1 << 30;

pub(super) fn read(path: &Path) -> Result<Vec<Vec<f64>>> {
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
        .replace('\r', "\n")
        .replace('\u{2212}', "-")
        .replace(['\u{feff}', '\u{1a}'], "")
}

fn parse(text: &str) -> Result<Vec<Vec<f64>>, String> {
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for (line, content) in (1..).zip(text.lines()) {
        let fields = split(without_comment(content));
        let numbers: Vec<Option<f64>> = fields
            .iter()
            .map(|field| field.replace(',', ".").parse().ok())
            .collect();
        let is_label =
            |field: &&str| field.starts_with(char::is_alphabetic) && field.parse::<f64>().is_err();
        // Data frames label their columns 0, 1, 2, ...
        let counts = fields.len() > 1
            && fields
                .iter()
                .enumerate()
                .all(|(j, field)| *field == j.to_string());
        if fields.is_empty() || (rows.is_empty() && (counts || fields.iter().all(is_label))) {
            continue;
        }
        if let Some(column) = numbers
            .iter()
            .position(|number| !number.is_some_and(f64::is_finite))
        {
            let field: String = fields[column].chars().take(30).collect();
            return Err(format!(
                "line {line}, column {}: found {field:?}; give a finite number",
                column + 1
            ));
        }
        if let Some(first) = rows.first().filter(|first| first.len() != numbers.len()) {
            return Err(format!(
                "line {line} has {} numbers and the first row has {}; give every row one for each mode",
                numbers.len(),
                first.len()
            ));
        }
        rows.push(numbers.into_iter().flatten().collect());
    }
    if rows.is_empty() {
        return Err("it holds no numbers; give a line of normals for each step".to_owned());
    }
    Ok(rows)
}

/// A spreadsheet's `#N/A` or `#DIV/0!` is no comment: skipping it would shift every later step.
fn without_comment(line: &str) -> &str {
    match line.split_once('#') {
        Some((_, rest))
            if rest
                .bytes()
                .take(3)
                .filter(|b| b.is_ascii_uppercase() || *b == b'/')
                .count()
                == 3 =>
        {
            line
        }
        Some((numbers, _)) => numbers,
        None => line,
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
