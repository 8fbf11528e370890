//! Replaces a file in one step, so that a crash leaves the old contents or the new.

use super::CheckpointError;
use crate::Error;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// A file beside the target, which is removed unless it has taken the target's place.
struct Draft {
    path: PathBuf,
    is_placed: bool,
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.is_placed {
            _ = fs::remove_file(&self.path);
        }
    }
}

impl Draft {
    fn create(target: &Path) -> io::Result<(Draft, File)> {
        let name =
            target.file_name().ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, "not a file's name"))?;
        let mut attempt = 0;
        loop {
            let mut draft = OsString::from(name);
            draft.push(format!(".{}-{attempt}.tmp", std::process::id()));
            let path = target.with_file_name(draft);
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
                file => return file.map(|file| (Draft { path, is_placed: false }, file)),
            }
        }
    }

    fn place(mut self, file: File, target: &Path) -> io::Result<()> {
        if let Ok(old) = fs::metadata(target) {
            file.set_permissions(old.permissions())?;
        }
        file.sync_all()?;
        drop(file);
        fs::rename(&self.path, target)?;
        self.is_placed = true;
        // Syncing the folder makes the new name durable. Not every system can, and the file is whole either way.
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

pub(super) fn replace(path: &Path, write: impl FnOnce(&mut File) -> Result<(), Error>) -> Result<(), Error> {
    // A device or a pipe must be written to, and a link followed, not replaced.
    if fs::metadata(path).is_ok_and(|old| !old.is_file()) {
        return write(&mut File::create(path).map_err(CheckpointError::Io)?);
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let (draft, mut file) = Draft::create(&target).map_err(CheckpointError::Io)?;
    write(&mut file)?;
    Ok(draft.place(file, &target).map_err(CheckpointError::Io)?)
}
