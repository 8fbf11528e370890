//! Replaces a file in one step, so that a crash leaves the old contents or the new.

use super::CheckpointError;
use crate::Error;
use std::ffi::OsStr;
use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

/// As many links as Linux follows.
const LINK_LIMIT: usize = 40;

/// `path`, and each path to which its symbolic links lead in turn. The last need not exist.
pub fn links_from(path: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(LINK_LIMIT + 1)
}

/// Fails for a regular file that must not be written. Renaming over it would succeed, as would any write by root.
pub fn refuse_read_only(path: &Path) -> io::Result<()> {
    match fs::metadata(path) {
        Ok(file) if file.is_file() && file.permissions().readonly() => {
            Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"))
        }
        Ok(file) if file.is_file() => OpenOptions::new().write(true).open(path).map(drop),
        _ => Ok(()),
    }
}

/// A file `NAME.PID-N.tmp` beside its target, which is removed unless it has taken the target's place.
/// It is locked while it lives, which tells it from one that a killed process left.
#[derive(Debug)]
pub struct Draft {
    path: PathBuf,
    target: PathBuf,
    file: File,
    is_placed: bool,
}

impl Draft {
    /// A draft of the file at `path`, or of the one to which it links.
    pub fn beside(path: &Path) -> io::Result<Draft> {
        let target = links_from(path).last().filter(|target| !target.is_symlink());
        let target = target.ok_or_else(|| io::Error::other("its symbolic links form a loop"))?;
        refuse_read_only(&target)?;
        let name =
            target.file_name().ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, "not a file's name"))?;
        let mut attempt = 0;
        loop {
            let mut draft = name.to_owned();
            draft.push(format!(".{}-{attempt}.tmp", std::process::id()));
            let path = target.with_file_name(draft);
            match File::create_new(&path) {
                Ok(file) => {
                    // Where there are no locks, no draft counts as abandoned.
                    drop(file.try_lock());
                    return Ok(Draft { path, target, file, is_placed: false });
                }
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
                Err(error) => return Err(error),
            }
        }
    }

    /// Removes the drafts of `path` that killed processes have left, which could otherwise fill the disk.
    pub fn remove_abandoned(path: &Path) {
        let Some(target) = links_from(path).last() else { return };
        let (Some(name), Ok(files)) = (target.file_name(), folder_of(&target).read_dir()) else { return };
        for draft in files.flatten().filter(|file| is_draft_of(name, &file.file_name())) {
            let is_file = draft.file_type().is_ok_and(|kind| kind.is_file());
            if is_file && OpenOptions::new().write(true).open(draft.path()).is_ok_and(|file| file.try_lock().is_ok()) {
                drop(fs::remove_file(draft.path()));
            }
        }
    }

    /// The file to write.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Renames it over the target, whose permissions it takes.
    pub fn place(mut self) -> io::Result<()> {
        if let Ok(old) = fs::metadata(&self.target) {
            self.file.set_permissions(old.permissions())?;
        }
        fs::rename(&self.path, &self.target)?;
        self.is_placed = true;
        Ok(())
    }

    /// Like [`place`](Self::place), but a loss of power too leaves the old contents or the new.
    fn place_durably(self) -> io::Result<()> {
        let folder = folder_of(&self.target).to_owned();
        self.file.sync_all()?;
        self.place()?;
        // Syncing the folder makes the new name durable. Not every system can, and the file is whole either way.
        drop(File::open(folder).and_then(|folder| folder.sync_all()));
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.is_placed {
            drop(fs::remove_file(&self.path));
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn is_draft_of(target: &OsStr, name: &OsStr) -> bool {
    let numbers = || {
        let suffix = str::from_utf8(name.as_encoded_bytes().strip_prefix(target.as_encoded_bytes())?).ok()?;
        suffix.strip_prefix('.')?.strip_suffix(".tmp")?.split_once('-')
    };
    numbers().is_some_and(|(process, attempt)| process.parse::<u32>().is_ok() && attempt.parse::<u32>().is_ok())
}

pub(super) fn replace(path: &Path, write: impl FnOnce(&File) -> Result<(), Error>) -> Result<(), Error> {
    // A device or a pipe must be written to, not replaced.
    if fs::metadata(path).is_ok_and(|old| !old.is_file()) {
        return write(&File::create(path).map_err(CheckpointError::Io)?);
    }
    let draft = Draft::beside(path).map_err(CheckpointError::Io)?;
    write(draft.file())?;
    Ok(draft.place_durably().map_err(CheckpointError::Io)?)
}
