//! Where a model's files come from, and how a name written on Windows finds one.

use super::File;
use super::decode::decode;
use crate::diagnostic::{Diagnostic, Result};
use crate::limits;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

/// The files that a [`Loader`](crate::Loader) reads: those on disk, or a set in memory.
///
/// Names match in any letter case and may use backslashes. Contents may be in UTF-8, UTF-16, UTF-32 or
/// Latin-1, with any line ends.
#[derive(Clone, Debug, Default)]
pub struct Files {
    memory: Option<Arc<BTreeMap<PathBuf, Vec<u8>>>>,
}

impl Files {
    /// The file system.
    pub fn disk() -> Files {
        Files::default()
    }

    /// These names and contents alone. Nothing is read from disk.
    pub fn memory<N: Into<PathBuf>, B: Into<Vec<u8>>>(files: impl IntoIterator<Item = (N, B)>) -> Files {
        let files = files.into_iter().map(|(name, bytes)| (simplified(&name.into()), bytes.into()));
        Files { memory: Some(Arc::new(files.collect())) }
    }

    /// The text of a file, with every line end a line feed.
    pub fn read_text(&self, path: impl AsRef<Path>) -> Result<String> {
        self.open(path.as_ref(), &[]).map(|file| file.text)
    }

    /// Opens a file that the user named: as given, or else in one of `folders`.
    pub(crate) fn open(&self, path: &Path, folders: &[&Path]) -> Result<File> {
        match self.read(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.search(&path.to_string_lossy(), &[&[Path::new("")], folders].concat())
            }
            read => finish(path, read),
        }
    }

    /// Reads the rest of a file that is already open.
    pub(crate) fn take(path: &Path, open: impl Read) -> Result<File> {
        finish(path, read_within_limit(open))
    }

    /// Opens a file that a model in `folder` names. CD++ looks in the working directory, so that is next.
    pub(crate) fn open_beside(&self, name: &str, folder: &Path) -> Result<File> {
        self.search(name, &[folder, Path::new("")])
    }

    fn search(&self, name: &str, folders: &[&Path]) -> Result<File> {
        let relative = PathBuf::from(name.trim_matches('"').replace('\\', "/"));
        for folder in folders {
            if let Some(path) = self.find(folder, &relative)?.filter(|path| self.is_file(path)) {
                return finish(&path, self.read(&path));
            }
        }
        let wanted = folders[0].join(&relative);
        let mut beside = self.list(wanted.parent().unwrap_or(Path::new("")));
        beside.retain(|name| could_stand_for(Path::new(name), &wanted));
        let file_name = wanted.file_name().unwrap_or_default().to_string_lossy();
        Err(Diagnostic::new(format_args!("cannot find the file `{}`", wanted.display()))
            .suggest(&file_name, beside.iter().map(|name| name.to_string_lossy())))
    }

    /// Follows `relative` from `folder`, preferring the exact name, then CD++'s lower-cased one.
    fn find(&self, folder: &Path, relative: &Path) -> Result<Option<PathBuf>> {
        let mut path = folder.to_owned();
        for component in relative.components() {
            let Component::Normal(wanted) = component else {
                path.push(component);
                continue;
            };
            let lower = wanted.to_string_lossy().to_lowercase();
            let mut found = self.list(&path);
            found.retain(|name| name.to_string_lossy().to_lowercase() == lower);
            let exact = found.iter().find(|name| *name == wanted).or(found.iter().find(|name| **name == *lower));
            match (exact, found.as_slice()) {
                (Some(name), _) | (None, [name]) => path.push(name),
                // A folder that may not be listed can still be entered.
                (None, []) if self.memory.is_none() => path.push(wanted),
                (None, []) => return Ok(None),
                (None, [first, second, ..]) => {
                    let (wanted, first, second) = (wanted.display(), first.display(), second.display());
                    return Err(Diagnostic::new(format_args!("`{wanted}` could be `{first}` or `{second}`")));
                }
            }
        }
        Ok(Some(path))
    }

    fn list(&self, folder: &Path) -> Vec<OsString> {
        let mut names: Vec<OsString> = match &self.memory {
            Some(files) => {
                let folder = simplified(folder);
                let first = |path: &PathBuf| Some(path.strip_prefix(&folder).ok()?.iter().next()?.to_owned());
                files.keys().filter_map(first).collect()
            }
            None => {
                let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten();
                entries.map(|entry| entry.file_name()).collect()
            }
        };
        names.sort();
        names.dedup();
        names
    }

    fn is_file(&self, path: &Path) -> bool {
        self.memory.as_ref().map_or_else(|| path.is_file(), |files| files.contains_key(&simplified(path)))
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let Some(files) = &self.memory else {
            return read_within_limit(std::fs::File::open(path)?);
        };
        files.get(&simplified(path)).cloned().ok_or_else(|| io::ErrorKind::NotFound.into())
    }
}

/// Whether `file` is of the kind of `wanted`, as far as their extensions tell. The files of a model mostly
/// share one name, so without this the hint for `fire.val` would be `fire.pal`.
fn could_stand_for(file: &Path, wanted: &Path) -> bool {
    const KINDS: [&str; 10] = ["ma", "inc", "val", "map", "var", "ev", "pal", "log", "out", "drw"];
    let kind =
        |path: &Path| KINDS.iter().position(|kind| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(kind)));
    // An unknown extension may be the very slip, but only the same name can then be meant.
    kind(file) == kind(wanted) || (kind(wanted).is_none() && file.file_stem() == wanted.file_stem())
}

/// All the bytes, or one more than the limit.
fn read_within_limit(file: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn finish(path: &Path, read: io::Result<Vec<u8>>) -> Result<File> {
    let name = path.display();
    match read {
        Ok(bytes) if bytes.len() <= limits::FILE_BYTES => Ok(File::new(path.to_owned(), decode(&bytes))),
        Ok(_) => Err(Diagnostic::new(format_args!("`{name}` passes the limit of {} MiB", limits::FILE_BYTES >> 20))),
        Err(error) => Err(Diagnostic::new(format_args!("cannot read `{name}`: {error}"))),
    }
}

/// The path without `.` and `..`, which is right where there are no symbolic links.
fn simplified(path: &Path) -> PathBuf {
    let mut simple = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if simple.file_name().is_some() => drop(simple.pop()),
            _ => simple.push(component),
        }
    }
    simple
}
