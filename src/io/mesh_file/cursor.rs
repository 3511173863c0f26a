//! Words and numbers from a file's bytes, as text or binary, and errors that say where.

use crate::mesh::MAX_ENTITIES;
use std::fmt::Display;

/// The error says where the file is wrong, how, and what to do; the caller adds the path.
pub(super) type Parsed<T = ()> = Result<T, String>;

/// How a binary file stores its numbers.
#[derive(Clone, Copy)]
pub(super) struct Binary {
    pub(super) big_endian: bool,
    /// The width of a count: 4 or 8.
    pub(super) size_bytes: usize,
}

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Where the item read last begins.
    item: usize,
    pub(super) binary: Option<Binary>,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            at: 0,
            item: 0,
            binary: None,
        }
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    /// `problem`, at the place of the item read last.
    pub(super) fn error(&self, problem: impl Display) -> String {
        if self.binary.is_some() {
            return format!("byte {}: {problem}", self.item);
        }
        let count = |end: u8| {
            self.bytes[..self.item]
                .iter()
                .filter(|&&byte| byte == end)
                .count()
        };
        format!("line {}: {problem}", 1 + count(b'\n').max(count(b'\r')))
    }

    pub(super) fn damaged(&self, problem: impl Display) -> String {
        self.error(format_args!(
            "{problem}; the file is damaged or cut short, so mend it or save it again"
        ))
    }

    #[cold]
    pub(super) fn unexpected(&self, wanted: &str, found: Option<&[u8]>) -> String {
        let Some(word) = found else {
            return self.damaged(format_args!("expected {wanted}, but the file ends"));
        };
        let shown = String::from_utf8_lossy(&word[..word.len().min(40)]);
        self.damaged(format_args!("expected {wanted}, found {shown:?}"))
    }

    fn take_while(&mut self, keep: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest
            .iter()
            .position(|&byte| !keep(byte))
            .unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// The rest of the line. The cursor moves to the start of the next, where binary data may begin.
    pub(super) fn line(&mut self) -> &'a [u8] {
        let line = self.take_while(|byte| byte != b'\n' && byte != b'\r');
        for end in [b'\r', b'\n'] {
            self.at += usize::from(self.rest().first() == Some(&end));
        }
        line
    }

    /// The next run of text without blanks, past any `#` or `//` comments.
    pub(super) fn word(&mut self) -> Option<&'a [u8]> {
        loop {
            self.take_while(|byte| byte.is_ascii_whitespace());
            self.item = self.at;
            match self.rest() {
                [] => return None,
                [b'#', ..] | [b'/', b'/', ..] => self.line(),
                _ => {
                    return Some(
                        self.take_while(|byte| !byte.is_ascii_whitespace() && byte != b'#'),
                    );
                }
            };
        }
    }

    /// The next word, without moving past it.
    pub(super) fn peek(&self) -> Option<&'a [u8]> {
        self.clone().word()
    }

    /// Fails if the file ends within a word of text, which may have been longer, and `closing` is missing.
    pub(super) fn require_whole_last_word(&self, closing: &str) -> Parsed {
        if self.binary.is_some() || self.bytes.last().is_some_and(u8::is_ascii_whitespace) {
            return Ok(());
        }
        Err(self.unexpected(&format!("the end of the line, or {closing}"), None))
    }

    /// Moves past the next `marker`, if there is one.
    pub(super) fn skip_past(&mut self, marker: &[u8]) -> bool {
        let found = self
            .rest()
            .windows(marker.len())
            .position(|window| window == marker);
        found
            .inspect(|offset| self.at += offset + marker.len())
            .is_some()
    }

    /// A whole number written as text, as even binary files have some.
    pub(super) fn text_integer<T: TryFrom<i64>>(&mut self, what: &str) -> Parsed<T> {
        let word = self.word();
        let number = word.and_then(|word| {
            str::from_utf8(word)
                .ok()?
                .parse::<i64>()
                .ok()?
                .try_into()
                .ok()
        });
        number.ok_or_else(|| self.unexpected(what, word))
    }

    /// The next `N` bytes, the least significant first.
    fn little_endian<const N: usize>(&mut self, binary: Binary, what: &str) -> Parsed<[u8; N]> {
        self.item = self.at;
        let mut bytes = *self
            .rest()
            .first_chunk()
            .ok_or_else(|| self.unexpected(what, None))?;
        self.at += N;
        if binary.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// A C `int`.
    pub(super) fn int(&mut self, what: &str) -> Parsed<i32> {
        match self.binary {
            Some(binary) => self.little_endian(binary, what).map(i32::from_le_bytes),
            None => self.text_integer(what),
        }
    }

    /// A whole number that is not negative, and takes four bytes in a binary file.
    pub(super) fn short_size(&mut self, what: &str) -> Parsed<u64> {
        match self.binary {
            Some(binary) => Ok(u32::from_le_bytes(self.little_endian(binary, what)?).into()),
            None => self.text_integer(what),
        }
    }

    /// A C `size_t`.
    pub(super) fn size(&mut self, what: &str) -> Parsed<u64> {
        match self.binary {
            Some(binary) if binary.size_bytes == 8 => {
                self.little_endian(binary, what).map(u64::from_le_bytes)
            }
            _ => self.short_size(what),
        }
    }

    /// The number of `items` to come.
    pub(super) fn count(&mut self, items: &str) -> Parsed<usize> {
        let count = self.size("a count")?;
        self.plausible(count, items)
    }

    /// Refuses a count of more items than the rest of the file, or a mesh, can hold.
    pub(super) fn plausible(&self, count: u64, items: &str) -> Parsed<usize> {
        let left = self.rest().len();
        if count > left as u64 / 2 {
            return Err(self.damaged(format_args!(
                "{count} {items} are announced, but {left} bytes are left"
            )));
        }
        if count > MAX_ENTITIES as u64 {
            return Err(self.error(format_args!(
                "{count} {items} are too many; keep to {MAX_ENTITIES}"
            )));
        }
        Ok(count as usize)
    }

    /// A C `double`, finite or not.
    pub(super) fn real(&mut self, what: &str) -> Parsed<f64> {
        if let Some(binary) = self.binary {
            return self.little_endian(binary, what).map(f64::from_le_bytes);
        }
        let word = self.word();
        let text = word.and_then(|word| str::from_utf8(word).ok());
        let number = text.and_then(|text| text.parse().ok().or_else(|| fortran_real(text)));
        number.ok_or_else(|| self.unexpected(what, word))
    }

    pub(super) fn skip_reals(&mut self, count: usize, what: &str) -> Parsed {
        (0..count).try_for_each(|_| self.real(what).map(drop))
    }

    /// `dimension` finite coordinates, padded with zero.
    pub(super) fn point(&mut self, dimension: usize) -> Parsed<[f64; 3]> {
        let mut point = [0.0; 3];
        for coordinate in &mut point[..dimension] {
            *coordinate = self.real("a coordinate such as -1.5e-3")?;
            if !coordinate.is_finite() {
                return Err(self.damaged(format_args!("a coordinate is {coordinate}")));
            }
        }
        Ok(point)
    }
}

/// Fortran writes `1.5D-03`, and drops the letter from exponents of three digits: `1.5-103`.
fn fortran_real(text: &str) -> Option<f64> {
    let (mantissa, exponent) = text.split_once(['D', 'd']).or_else(|| {
        let (mantissa, exponent) = text.split_at(text.rfind(['+', '-'])?);
        (exponent.len() == 4 && mantissa.contains('.')).then_some((mantissa, exponent))
    })?;
    format!("{mantissa}e{exponent}").parse().ok()
}
