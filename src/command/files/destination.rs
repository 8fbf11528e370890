//! An output that is open, and whose old contents are still intact.

use super::identity::{Identity, Stream, folder_of, target_of};
use super::{Failure, Name};
use crate::command::report;
use imminent_runtime::driver::{Draft, refuse_read_only};
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// A buffered file, or standard output.
pub type Writer = BufWriter<Box<dyn Write + Send>>;

pub(super) fn buffered(sink: impl Write + Send + 'static) -> Writer {
    BufWriter::with_capacity(1 << 16, Box::new(sink))
}

enum Target {
    /// A regular file of the command's own, which it may empty, cut back or replace.
    File(File),
    /// A stream, a pipe or a device, which only takes bytes.
    Outlet(Box<dyn Write + Send>),
}

/// An output that is open, with its old contents intact. If it is never begun, it leaves no new file behind.
pub struct Destination {
    path: PathBuf,
    target: Target,
    is_new: bool,
}

impl Destination {
    /// Opens a file for writing, or standard output for `-`.
    pub fn open(path: &Path) -> io::Result<Destination> {
        let mut is_new = false;
        let target = match Stream::at(path) {
            Some(Stream::Output) => Target::Outlet(Box::new(io::stdout())),
            Some(Stream::Error) => Target::Outlet(Box::new(io::stderr())),
            Some(Stream::Other) => Target::Outlet(Box::new(OpenOptions::new().append(true).open(path)?)),
            None => {
                refuse_read_only(path)?;
                is_new = !path.exists();
                let file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
                if file.metadata()?.is_file() { Target::File(file) } else { Target::Outlet(Box::new(file)) }
            }
        };
        Ok(Destination { path: path.to_owned(), target, is_new })
    }

    /// The file's name.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file, if it is a regular one of the command's own.
    pub(super) fn file(&self) -> Option<&File> {
        match &self.target {
            Target::File(file) => Some(file),
            Target::Outlet(_) => None,
        }
    }

    /// Whether it is a device such as `/dev/null`, from which nobody expects to read all rows back.
    pub(super) fn is_device(&self) -> bool {
        Identity::of(&self.path).is_none()
    }

    /// Lets a new file stay, whatever happens from here on.
    pub(super) fn keep(&mut self) {
        self.is_new = false;
    }

    /// Empties the file, and hands it over.
    pub fn begin(mut self) -> Result<Writer, Failure> {
        self.keep();
        if let Some(file) = self.file() {
            file.set_len(0).map_err(|error| Failure::writing(Name(&self.path), &error))?;
        }
        Ok(buffered(self))
    }

    /// Writes the whole file. Where it can, it replaces the old one in one step, so that a kill or a full
    /// disk leaves that one whole.
    pub fn write(mut self, contents: impl FnOnce(&mut Writer) -> io::Result<()>) -> Result<(), Failure> {
        let path = self.path.clone();
        let failed = |error| Failure::writing(Name(&path), &error);
        let fill = |mut writer: Writer| contents(&mut writer).and_then(|()| writer.flush());
        let Some(draft) = self.draft() else { return fill(self.begin()?).map_err(failed) };
        let written = draft.file().try_clone().map(buffered).and_then(fill);
        written.and_then(|()| draft.place()).map_err(failed)?;
        self.keep();
        Ok(())
    }

    /// A file to take this one's place, unless the folder refuses it or it would not be the same file to others.
    fn draft(&self) -> Option<Draft> {
        let old = self.file()?.metadata().ok()?;
        Draft::remove_abandoned(&self.path);
        let draft = Draft::beside(&self.path).ok()?;
        can_stand_in(&draft.file().metadata().ok()?, &old).then_some(draft)
    }
}

/// A file with several names, another owner or a mount of its own must be written in place.
#[cfg(unix)]
fn can_stand_in(new: &fs::Metadata, old: &fs::Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    old.nlink() <= 1 && (new.dev(), new.uid(), new.gid()) == (old.dev(), old.uid(), old.gid())
}

#[cfg(not(unix))]
fn can_stand_in(_: &fs::Metadata, _: &fs::Metadata) -> bool {
    false
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.target {
            Target::File(file) => file.write(bytes),
            Target::Outlet(outlet) => outlet.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.target {
            Target::File(_) => Ok(()),
            Target::Outlet(outlet) => outlet.flush(),
        }
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if self.is_new {
            self.target = Target::Outlet(Box::new(io::sink()));
            // At worst an empty file stays.
            drop(fs::remove_file(target_of(&self.path)));
        }
    }
}

/// If `path` is a file with anything in it, renames it from `NAME.EXT` to `NAME.earlier-N.EXT`, and warns that it
/// held `what`. Returns whether it did.
pub fn set_aside(path: &Path, what: &str) -> io::Result<bool> {
    let holds_results = fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() > 0);
    if !holds_results || Stream::at(path).is_some() {
        return Ok(false);
    }
    let target = target_of(path);
    let mut number = 1;
    while fs::symlink_metadata(name_aside(&target, number)).is_ok() {
        number += 1;
    }
    let aside = name_aside(&target, number);
    fs::rename(&target, &aside)
        .map_err(|error| io::Error::new(error.kind(), format!("it holds {what}, and cannot be set aside: {error}")))?;
    report::warn(format_args!("`{}` held {what}, and is set aside as `{}`", path.display(), aside.display()));
    Ok(true)
}

fn name_aside(path: &Path, number: u64) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!(".earlier-{number}"));
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}

/// Makes a new file's name survive a loss of power. Not every system can.
pub(super) fn sync_name(path: &Path) {
    drop(File::open(folder_of(&target_of(path))).and_then(|folder| folder.sync_all()));
}
