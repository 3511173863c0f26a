//! The bytes of a checkpoint file, as `docs/output.md` lays them out.

use super::mesh::{StoredGroup, StoredMesh};
use super::{Checkpoint, Entry, Fingerprint};
use crate::error::{Error, Result};
use crate::linalg::Block;
use std::fs::File;
use std::io::Read;
use std::path::Path;

const MAGIC: &[u8; 8] = b"EDDYCKPT";
/// Version 1 differs only in having no meshes.
const VERSION: u64 = 2;
/// The magic, the version and the length of the file.
const HEADER_BYTES: usize = 24;

const NUMBERS: u64 = 1;
const INTEGERS: u64 = 2;
const BLOCK: u64 = 3;
const FINGERPRINT: u64 = 4;
const MESH: u64 = 5;

pub(super) fn encode(checkpoint: &Checkpoint) -> Vec<u8> {
    let mut out = Encoder(MAGIC.to_vec());
    out.words(&[VERSION, 0]).text(&checkpoint.kind);
    for (name, entry) in &checkpoint.entries {
        out.text(name);
        match entry {
            Entry::Numbers(numbers) => out.words(&[NUMBERS]).number_list(numbers),
            Entry::Integers(integers) => out.words(&[INTEGERS]).word_list(integers),
            Entry::Block(block) => out
                .words(&[BLOCK, block.rows() as u64, block.width() as u64])
                .numbers(block),
            Entry::Fingerprint(fingerprint) => out.words(&[FINGERPRINT, fingerprint.0]),
            Entry::Mesh(mesh) => out.words(&[MESH]).mesh(mesh),
        };
    }
    let mut bytes = out.0;
    let length = (bytes.len() + size_of::<u32>()) as u64;
    bytes[HEADER_BYTES - 8..HEADER_BYTES].copy_from_slice(&length.to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// Memory grows only with bytes that are really there, whatever the file claims.
pub(super) fn read(path: &Path) -> Result<Checkpoint> {
    let damaged = |how: &str| {
        Error::file(
            path,
            format!("the checkpoint is {how}; use another copy of it"),
        )
    };
    let file = File::open(path).map_err(|source| Error::io(path, source))?;
    let read_more = |bytes: &mut Vec<u8>, most: u64| {
        (&file)
            .take(most)
            .read_to_end(bytes)
            .map_err(|source| Error::io(path, source))
    };

    let mut bytes = Vec::new();
    read_more(&mut bytes, HEADER_BYTES as u64)?;
    if bytes
        .iter()
        .zip(MAGIC)
        .any(|(found, expected)| found != expected)
    {
        return Err(Error::file(
            path,
            "this is not a checkpoint; give a file that eddyfem saved as one",
        ));
    }
    let mut header = Decoder(bytes.get(MAGIC.len()..).unwrap_or_default());
    let (Some(version), Some(length)) = (header.word(), header.word()) else {
        return Err(damaged(&format!(
            "truncated: it has {} bytes, less than a header",
            bytes.len()
        )));
    };
    if version > VERSION {
        let problem = format!(
            "the checkpoint has format version {version}, newer than this release's {VERSION}; upgrade eddyfem"
        );
        return Err(Error::file(path, problem));
    }

    read_more(&mut bytes, length)?;
    if (bytes.len() as u64) < length {
        return Err(damaged(&format!(
            "truncated: it has {} of {length} bytes",
            bytes.len()
        )));
    }
    let content = match bytes.split_last_chunk() {
        Some((content, &sum)) if crc32fast::hash(content) == u32::from_le_bytes(sum) => content,
        _ => return Err(damaged("damaged: its checksum does not match")),
    };
    let mut body = Decoder(content.get(HEADER_BYTES..).unwrap_or_default());
    match body
        .checkpoint()
        .filter(|_| version > 0 && bytes.len() as u64 == length)
    {
        Some(checkpoint) => Ok(Checkpoint {
            source: Some(path.to_owned()),
            ..checkpoint
        }),
        None => Err(damaged(&format!(
            "damaged before byte {}",
            content.len() - body.0.len()
        ))),
    }
}

struct Encoder(Vec<u8>);

impl Encoder {
    fn words(&mut self, words: &[u64]) -> &mut Self {
        self.0
            .extend(words.iter().flat_map(|word| word.to_le_bytes()));
        self
    }

    fn numbers(&mut self, numbers: &[f64]) -> &mut Self {
        self.0
            .extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
        self
    }

    fn word_list(&mut self, words: &[u64]) -> &mut Self {
        self.words(&[words.len() as u64]).words(words)
    }

    fn number_list(&mut self, numbers: &[f64]) -> &mut Self {
        self.words(&[numbers.len() as u64]).numbers(numbers)
    }

    fn mesh(&mut self, mesh: &StoredMesh) -> &mut Self {
        self.words(&[mesh.dimension as u64])
            .number_list(&mesh.vertices)
            .word_list(&mesh.cells)
            .word_list(&mesh.edges)
            .number_list(&mesh.midpoints);
        for groups in [&mesh.facet_groups, &mesh.cell_groups] {
            self.words(&[groups.len() as u64]);
            for group in groups {
                self.words(&[i64::from(group.tag) as u64, group.name.is_some().into()]);
                self.text(group.name.as_deref().unwrap_or_default());
                self.word_list(&group.members);
            }
        }
        self
    }

    fn text(&mut self, text: &str) {
        self.words(&[text.len() as u64]).0.extend(text.bytes());
    }
}

/// The bytes that are left. Each method gives `None` if they do not hold what it reads.
struct Decoder<'a>(&'a [u8]);

impl<'a> Decoder<'a> {
    fn checkpoint(&mut self) -> Option<Checkpoint> {
        let mut checkpoint = Checkpoint::new(self.text()?);
        while !self.0.is_empty() {
            checkpoint.put(self.text()?, self.entry()?);
        }
        Some(checkpoint)
    }

    fn entry(&mut self) -> Option<Entry> {
        Some(match self.word()? {
            NUMBERS => Entry::Numbers(self.number_list()?),
            INTEGERS => Entry::Integers(self.word_list()?),
            BLOCK => {
                let (rows, width) = (self.count()?, self.count()?);
                let words = self.words(rows.checked_mul(width)?)?;
                Entry::Block(Block::from_fn(rows, width, |i, j| {
                    f64::from_le_bytes(words[i * width + j])
                }))
            }
            FINGERPRINT => Entry::Fingerprint(Fingerprint(self.word()?)),
            MESH => Entry::Mesh(self.mesh()?),
            _ => return None,
        })
    }

    fn mesh(&mut self) -> Option<StoredMesh> {
        let mesh = StoredMesh {
            dimension: self.count()?,
            vertices: self.number_list()?,
            cells: self.word_list()?,
            edges: self.word_list()?,
            midpoints: self.number_list()?,
            facet_groups: self.groups()?,
            cell_groups: self.groups()?,
        };
        mesh.is_whole().then_some(mesh)
    }

    fn groups(&mut self) -> Option<Vec<StoredGroup>> {
        let mut groups = Vec::new();
        for _ in 0..self.count()? {
            let tag = i32::try_from(self.word()? as i64).ok()?;
            let is_named = self.word()? != 0;
            let name = self.text()?;
            groups.push(StoredGroup {
                tag,
                name: is_named.then(|| name.to_owned()),
                members: self.word_list()?,
            });
        }
        Some(groups)
    }

    fn word_list(&mut self) -> Option<Vec<u64>> {
        Some(
            self.list()?
                .iter()
                .copied()
                .map(u64::from_le_bytes)
                .collect(),
        )
    }

    fn number_list(&mut self) -> Option<Vec<f64>> {
        Some(
            self.list()?
                .iter()
                .copied()
                .map(f64::from_le_bytes)
                .collect(),
        )
    }

    fn words(&mut self, count: usize) -> Option<&'a [[u8; 8]]> {
        Some(self.0.split_off(..count.checked_mul(8)?)?.as_chunks().0)
    }

    fn word(&mut self) -> Option<u64> {
        Some(u64::from_le_bytes(self.words(1)?[0]))
    }

    fn count(&mut self) -> Option<usize> {
        self.word()?.try_into().ok()
    }

    fn list(&mut self) -> Option<&'a [[u8; 8]]> {
        let count = self.count()?;
        self.words(count)
    }

    fn text(&mut self) -> Option<&'a str> {
        let length = self.count()?;
        str::from_utf8(self.0.split_off(..length)?).ok()
    }
}
