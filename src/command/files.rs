//! Output files. None may be an input or another output, and none is emptied before it is written.

use super::Failure;
use super::options::Partitioning;
use super::source::Source;
use std::fmt::{self, Display};
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// A buffered file, or standard output.
pub type Writer = BufWriter<Box<dyn Write + Send>>;

/// Whether `path` is the `-` that stands for standard output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What is the same for all names of one file.
#[derive(PartialEq)]
enum Identity {
    Standard,
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

impl Identity {
    /// `None` for a device such as `/dev/null`, which any number of outputs may share.
    fn of(path: &Path) -> Option<Identity> {
        match fs::metadata(path) {
            _ if is_standard(path) || path == Path::new("/dev/stdout") => Some(Identity::Standard),
            Ok(metadata) if !metadata.is_file() => None,
            #[cfg(unix)]
            Ok(metadata) => {
                use std::os::unix::fs::MetadataExt;
                Some(Identity::Inode(metadata.dev(), metadata.ino()))
            }
            _ => Some(Identity::Path(resolved(path))),
        }
    }
}

/// The absolute name, without links, of a file that need not exist.
fn resolved(path: &Path) -> PathBuf {
    let folder = Path::new(".").join(path.parent().unwrap_or(Path::new("")));
    let path = fs::read_link(path).map_or_else(|_| path.to_owned(), |target| folder.join(target));
    let folder = Path::new(".").join(path.parent().unwrap_or(Path::new("")));
    let in_folder = || Some(folder.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or(path.clone())
}

/// The files that a command reads and writes.
#[derive(Default)]
pub struct Claims {
    inputs: Vec<(Identity, PathBuf)>,
    /// By name, since a file's identity changes when it comes into being.
    outputs: Vec<(PathBuf, &'static str)>,
}

impl Claims {
    /// Claims that protect a model's files and its partition file.
    pub fn of(source: &Source, partitioning: &Partitioning) -> Claims {
        let mut claims = Claims::default();
        claims.protect(source.files.iter().map(PathBuf::as_path).chain(partitioning.file()));
        claims
    }

    /// Notes files that must not be overwritten.
    pub fn protect(&mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) {
        let identified = |path: &Path| Some((Identity::of(path).filter(|_| !is_standard(path))?, path.to_owned()));
        self.inputs.extend(inputs.into_iter().filter_map(|path| identified(path.as_ref())));
    }

    /// Lets an output replace this input.
    pub fn release(&mut self, input: &Path) {
        self.inputs.retain(|(_, path)| path != input);
    }

    /// Reserves the file of an `option` without touching it.
    pub fn reserve(&mut self, option: &'static str, path: &Path) -> Result<(), Failure> {
        let Some(identity) = Identity::of(path) else { return Ok(()) };
        if let Some((_, input)) = self.inputs.iter().find(|(known, _)| *known == identity) {
            return Err(Failure::input(format_args!("{option} would overwrite the input `{}`", input.display())));
        }
        if let Some((_, other)) = self.outputs.iter().find(|(known, _)| Identity::of(known).as_ref() == Some(&identity))
        {
            return Err(Failure::input(format_args!("{other} and {option} would both write to {}", Name(path))));
        }
        self.outputs.push((path.to_owned(), option));
        Ok(())
    }

    /// Reserves the file of an `option`, and makes sure that it can be written.
    pub fn claim(&mut self, option: &'static str, path: &Path) -> Result<Destination, Failure> {
        self.reserve(option, path)?;
        Destination::open(path)
            .map_err(|error| Failure::input(format_args!("{option}: cannot write {}: {error}", Name(path))))
    }

    /// Claims the file of an `option`, if it was given.
    pub fn open(&mut self, option: &'static str, path: Option<&Path>) -> Result<Option<Destination>, Failure> {
        path.map(|path| self.claim(option, path)).transpose()
    }
}

/// Displays an output in a message.
pub struct Name<'a>(pub &'a Path);

impl Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if is_standard(self.0) { f.write_str("standard output") } else { write!(f, "`{}`", self.0.display()) }
    }
}

/// An output that is open, with its old contents intact. If it is never begun, it leaves no new file behind.
pub struct Destination {
    path: PathBuf,
    file: Option<File>,
    is_new: bool,
}

impl Destination {
    /// Opens a file for writing, or standard output for `-`.
    fn open(path: &Path) -> io::Result<Destination> {
        if is_standard(path) {
            return Ok(Destination { path: path.to_owned(), file: None, is_new: false });
        }
        let is_new = fs::symlink_metadata(path).is_err();
        let file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
        Ok(Destination { path: path.to_owned(), file: Some(file), is_new })
    }

    /// The file's name.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Empties the file, and hands it over.
    pub fn begin(mut self) -> Result<Writer, Failure> {
        self.is_new = false;
        let sink: Box<dyn Write + Send> = match self.file.take() {
            Some(file) if file.metadata().is_ok_and(|metadata| metadata.is_file()) => {
                file.set_len(0).map_err(|error| Failure::writing(Name(&self.path), &error))?;
                Box::new(file)
            }
            Some(device) => Box::new(device),
            None => Box::new(io::stdout()),
        };
        Ok(BufWriter::with_capacity(1 << 16, sink))
    }

    /// Writes the whole file.
    pub fn write(self, contents: impl FnOnce(&mut Writer) -> io::Result<()>) -> Result<(), Failure> {
        let path = self.path.clone();
        let mut writer = self.begin()?;
        contents(&mut writer).and_then(|()| writer.flush()).map_err(|error| Failure::writing(Name(&path), &error))
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if self.is_new {
            self.file = None;
            // At worst an empty file stays.
            drop(fs::remove_file(&self.path));
        }
    }
}
