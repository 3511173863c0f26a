//! Replacing a file in one step, so that a reader sees the old content or the new, never a part.

use crate::error::{Error, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// What the new file must outlast.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Survives {
    /// The end of the process.
    Kill,
    /// The end of the machine too, which costs a wait for the disk.
    PowerCut,
}

/// Lets `write` fill a temporary file beside `path`, then renames it to `path`.
pub(super) fn replace(
    path: &Path,
    survives: Survives,
    write: &dyn Fn(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    // A rename would replace a link or a device itself, not what it stands for.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    if fs::metadata(&target).is_ok_and(|found| !found.is_file()) {
        return Err(Error::io(
            path,
            io::Error::other("it is not a regular file"),
        ));
    }
    let folder = target
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let (temporary, file) = create_temporary(folder).map_err(|source| Error::io(path, source))?;
    if let Err(source) = fill(file, survives, write).and_then(|()| fs::rename(&temporary, &target))
    {
        let _ = fs::remove_file(&temporary);
        return Err(Error::io(path, source));
    }
    if survives == Survives::PowerCut {
        // Not every system can sync a folder. Without it a power cut may leave the old file, whole.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
    }
    Ok(())
}

fn create_temporary(folder: &Path) -> io::Result<(PathBuf, File)> {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    loop {
        let count = COUNT.fetch_add(1, Ordering::Relaxed);
        let path = folder.join(format!(".eddyfem-{}-{count}.tmp", std::process::id()));
        match File::create_new(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            file => return Ok((path, file?)),
        }
    }
}

fn fill(
    file: File,
    survives: Survives,
    write: &dyn Fn(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, file);
    write(&mut out)?;
    out.flush()?;
    if survives == Survives::PowerCut {
        out.get_ref().sync_all()
    } else {
        Ok(())
    }
}
