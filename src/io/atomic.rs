//! Replacing a file in one step, so that a reader sees the old content or the new, never a part.

use crate::error::{Error, Result};
use std::fs::{self, File, Metadata};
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

/// The most links that are followed in a row, as in Linux.
const MAX_LINKS: usize = 40;

/// Lets `write` fill a temporary file beside `path`, then renames it to `path`.
///
/// A link is followed, and a file that is replaced passes on its permissions.
pub(super) fn replace(
    path: &Path,
    survives: Survives,
    write: &dyn Fn(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace_and_keep_open(path, survives, write).map(drop)
}

/// [`replace`], which returns the new file, open for appending.
pub(super) fn replace_and_keep_open(
    path: &Path,
    survives: Survives,
    write: &dyn Fn(&mut dyn Write) -> io::Result<()>,
) -> Result<File> {
    // A rename would replace a link or a device itself, not what it stands for.
    let target = follow_links(path).map_err(|source| Error::io(path, source))?;
    let old = fs::metadata(&target).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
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
    // Access is set first, so that private content is never open to others.
    if let Some(old) = &old {
        inherit_access(&file, old);
    }
    if let Err(source) = fill(&file, survives, write).and_then(|()| fs::rename(&temporary, &target))
    {
        let _ = fs::remove_file(&temporary);
        return Err(Error::io(path, source));
    }
    if survives == Survives::PowerCut {
        // Not every system can sync a folder. Without it a power cut may leave the old file, whole.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
    }
    Ok(file)
}

/// Where the links at the end of `path` lead, whether or not a file is there yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..=MAX_LINKS {
        if !path.is_symlink() {
            return Ok(path);
        }
        // A relative link starts from its own folder.
        let target = fs::read_link(&path)?;
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("its links form a loop"))
}

/// Failures pass: only root may give a file away, and some file systems have no permissions.
fn inherit_access(file: &File, old: &Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, None, Some(old.gid()));
        let _ = fchown(file, Some(old.uid()), None);
    }
    let _ = file.set_permissions(old.permissions());
}

fn create_temporary(folder: &Path) -> io::Result<(PathBuf, File)> {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    loop {
        let count = COUNT.fetch_add(1, Ordering::Relaxed);
        let path = folder.join(format!(".eddyfem-{}-{count}.tmp", std::process::id()));
        match File::options().append(true).create_new(true).open(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            file => return Ok((path, file?)),
        }
    }
}

fn fill(
    file: &File,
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
