//! Palettes, sampling, and the three formats read back.

mod formats;
mod palettes;
mod sampling;

use std::path::PathBuf;

/// An empty folder of this name.
fn scratch(name: &str) -> PathBuf {
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("pictures").join(name);
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}
