//! The cell workloads at any size, for the criterion benchmarks and the `tables` command.

use imminent_formalism::Rng;
use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

const LIFE: &str = include_str!("../workloads/life-200.ma");
const SYNTH: &str = include_str!("../workloads/synth-200.ma");
const WATERSHED: &str = include_str!("../workloads/watershed-100.ma");
const SIR: &str = include_str!("../workloads/sir-400.ma");
const FIRE: &str = include_str!("../workloads/fire-300.ma");

/// The share of live cells in a soup.
const SOUP: f64 = 0.35;

/// A square CD++ model with this many cells a side. At the size of its file in `workloads/`, it is that file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cells {
    /// Conway's Life on a torus, from a random soup.
    Life(u32),
    /// Every cell toggles every millisecond.
    Synth(u32),
    /// Rain on a valley, in two planes.
    Watershed(u32),
    /// An epidemic on two named ports.
    Sir(u32),
    /// A wildfire, lit in the middle.
    Fire(u32),
    /// The wildfire, lit at 8 by 8 points.
    Fires(u32),
}

impl Cells {
    /// Writes the model's files below `target/`, and returns the path of the `.ma` file.
    pub fn write(self) -> io::Result<PathBuf> {
        let folder = scratch()?;
        let text = match self {
            Cells::Life(200) => LIFE.to_owned(),
            Cells::Life(side) => life(side),
            Cells::Synth(side) => resized(SYNTH, 200, side),
            Cells::Watershed(side) => resized(WATERSHED, 100, side),
            Cells::Sir(side) => resized(SIR, 400, side),
            Cells::Fire(side) | Cells::Fires(side) => {
                let values = format!("{self}.val");
                std::fs::write(folder.join(&values), ignitions(side, if self == Cells::Fire(side) { 1 } else { 8 }))?;
                resized(FIRE, 300, side).replace("fire-300.val", &values)
            }
        };
        let file = folder.join(format!("{self}.ma"));
        std::fs::write(&file, text).map(|()| file)
    }
}

impl fmt::Display for Cells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Cells::Life(side) => write!(f, "life-{side}"),
            Cells::Synth(side) => write!(f, "synth-{side}"),
            Cells::Watershed(side) => write!(f, "watershed-{side}"),
            Cells::Sir(side) => write!(f, "sir-{side}"),
            Cells::Fire(side) => write!(f, "fire-{side}"),
            Cells::Fires(side) => write!(f, "fires-{side}"),
        }
    }
}

/// A folder for generated files.
pub fn scratch() -> io::Result<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/workloads");
    std::fs::create_dir_all(&folder).map(|()| folder)
}

fn resized(model: &str, from: u32, to: u32) -> String {
    let dimensions = |side| format!("dim : ({side},{side}");
    assert!(model.contains(&dimensions(from)), "a workload's file has changed its size");
    model.replace(&dimensions(from), &dimensions(to))
}

fn life(side: u32) -> String {
    let (mut text, mut rng) = (String::new(), Rng::new(side.into()));
    for line in resized(LIFE, 200, side).lines().filter(|line| !line.starts_with("initialRowValue")) {
        text += &format!("{line}\n");
        if line.starts_with("initialValue") {
            for row in 0..side {
                let cells: String = (0..side).map(|_| if rng.chance(SOUP) { '1' } else { '0' }).collect();
                text += &format!("initialRowValue : {row} {cells}\n");
            }
        }
    }
    text
}

fn ignitions(side: u32, across: u32) -> String {
    let at = |index: u32| side * (2 * index + 1) / (2 * across);
    (0..across * across).map(|point| format!("({},{}) = 1\n", at(point / across), at(point % across))).collect()
}
