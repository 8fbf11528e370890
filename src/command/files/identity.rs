//! What a path leads to. One file has many names: links, `/dev/fd/1`, and wherever the shell sends `-`.

use imminent_runtime::driver::links_from;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

/// Whether `path` is the `-` that stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether an output to `path` goes to standard output, under any name.
pub fn is_standard(path: &Path) -> bool {
    Stream::at(path) == Some(Stream::Output)
}

/// Something that the process was handed open. Whoever opened it has decided whether to empty it.
#[derive(Clone, Copy, PartialEq)]
pub enum Stream {
    Output,
    Error,
    /// Another descriptor, such as `/dev/fd/3`.
    Other,
}

impl Stream {
    /// The stream that `path` names, or to which the shell has sent the file at `path`.
    pub fn at(path: &Path) -> Option<Stream> {
        if is_dash(path) {
            return Some(Stream::Output);
        }
        links_from(path).find_map(|link| Stream::named(&link)).or_else(|| {
            let inode = Identity::inode(&fs::metadata(path).ok()?)?;
            [Stream::Output, Stream::Error].into_iter().find(|stream| stream.inode().as_ref() == Some(&inode))
        })
    }

    fn named(path: &Path) -> Option<Stream> {
        let name = path.file_name()?.to_str()?;
        let folder = folder_of(path).canonicalize().ok()?;
        let lists_descriptors = Path::new("/dev/fd").canonicalize().is_ok_and(|descriptors| descriptors == folder);
        match name {
            "1" if lists_descriptors => Some(Stream::Output),
            "2" if lists_descriptors => Some(Stream::Error),
            _ => lists_descriptors.then_some(Stream::Other),
        }
    }

    #[cfg(unix)]
    fn inode(self) -> Option<Identity> {
        use std::os::fd::AsFd;
        let descriptor = match self {
            Stream::Output => std::io::stdout().as_fd().try_clone_to_owned(),
            Stream::Error => std::io::stderr().as_fd().try_clone_to_owned(),
            Stream::Other => return None,
        };
        Identity::inode(&fs::File::from(descriptor.ok()?).metadata().ok()?)
    }

    #[cfg(not(unix))]
    fn inode(self) -> Option<Identity> {
        None
    }
}

/// What is the same for all names of one file.
#[derive(PartialEq)]
pub(super) enum Identity {
    /// Standard output, when it is a terminal or another device.
    Standard,
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

impl Identity {
    /// `None` for a device such as `/dev/null`, which any number of outputs may share.
    pub(super) fn of(path: &Path) -> Option<Identity> {
        match (Stream::at(path), fs::metadata(path)) {
            (Some(Stream::Output), _) => Some(Stream::Output.inode().unwrap_or(Identity::Standard)),
            (Some(Stream::Error), Ok(metadata)) if !metadata.is_file() => None,
            (_, Ok(metadata)) if cfg!(unix) || !metadata.is_file() => Identity::inode(&metadata),
            _ => Some(Identity::Path(resolved(path))),
        }
    }

    /// That of a regular file, a pipe or a socket.
    #[cfg(unix)]
    fn inode(metadata: &Metadata) -> Option<Identity> {
        use std::os::unix::fs::{FileTypeExt, MetadataExt};
        let kind = metadata.file_type();
        (kind.is_file() || kind.is_fifo() || kind.is_socket()).then(|| Identity::Inode(metadata.dev(), metadata.ino()))
    }

    #[cfg(not(unix))]
    fn inode(_: &Metadata) -> Option<Identity> {
        None
    }
}

pub(super) fn folder_of(path: &Path) -> PathBuf {
    Path::new(".").join(path.parent().unwrap_or(Path::new("")))
}

/// Where the links from `path` end. No file need be there.
pub(super) fn target_of(path: &Path) -> PathBuf {
    links_from(path).last().unwrap_or_else(|| path.to_owned())
}

/// The absolute name, without links, of a file that need not exist.
fn resolved(path: &Path) -> PathBuf {
    let target = target_of(path);
    let in_folder = || Some(folder_of(&target).canonicalize().ok()?.join(target.file_name()?));
    in_folder().unwrap_or(target.clone())
}
