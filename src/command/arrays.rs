//! `--initial` and `--npy`: a raster goes into a space, and an array comes out.

use super::files::{Claims, Destination, Name};
use super::outputs::{Output, Shown};
use super::source::Source;
use super::{Failure, report};
use imminent_cell::{LastValues, Layout, Loader, Raster};
use imminent_formalism::kernel::Snapshot;
use imminent_formalism::{Event, Interest, Model, Stamp};
use imminent_runtime::{Observer, Simulation};
use std::io;
use std::path::{Path, PathBuf};

/// The raster of one `--initial`.
pub struct Initial {
    space: Option<String>,
    pub path: PathBuf,
    raster: Raster,
}

impl Initial {
    /// Reads `[SPACE=]FILE`. The name of a file that exists is taken whole, even if it holds a `=`.
    pub fn read(argument: &Path) -> Result<Initial, Failure> {
        let (space, path) = match argument.to_str().and_then(|text| text.split_once('=')) {
            Some((space, file)) if !argument.exists() => (Some(space.to_owned()), Path::new(file)),
            _ => (None, argument),
        };
        let raster = Raster::read(path).map_err(|error| Failure::input(format_args!("--initial: {error}")))?;
        Ok(Initial { space, path: path.to_owned(), raster })
    }

    /// The failure of a model that cannot start from a raster.
    pub fn refusal(model: &str) -> Failure {
        Failure::input(format_args!(
            "--initial is for .ma files and the built-in cell spaces, and `{model}` is neither"
        ))
    }

    /// Makes `loader` start each space from its raster.
    pub fn give_all(rasters: &[Initial], loader: Loader) -> Loader {
        rasters.iter().fold(loader, |loader, initial| loader.initial(initial.space.as_deref(), initial.raster.clone()))
    }
}

/// Writes the last values of a space.
pub struct Array<'a> {
    layout: &'a Layout,
    space: usize,
    port: usize,
    /// The values so far, if other processes hold some of the cells. Otherwise they are read at the end.
    followed: Option<LastValues>,
    file: Destination,
    path: &'a Path,
}

fn index_of<'a>(what: &str, name: &str, names: impl Iterator<Item = &'a str> + Clone) -> Result<usize, Failure> {
    names.clone().position(|known| known == name).ok_or_else(|| {
        let names: Vec<&str> = names.filter(|name| !name.is_empty()).collect();
        let known = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
        Failure::input(format_args!("--show: there is no {what} `{name}`; there are: {known}"))
    })
}

impl<'a> Array<'a> {
    /// For the space and port that are `shown`, or else the first space's default port.
    pub fn open(
        path: Option<&'a Path>,
        source: &'a Source,
        shown: Option<(&str, &str)>,
        is_on_ranks: bool,
        claims: &mut Claims,
    ) -> Result<Option<Array<'a>>, Failure> {
        let Some(path) = path else { return Ok(None) };
        let layout = source.layout.as_ref().filter(|layout| !layout.spaces().is_empty());
        let layout =
            layout.ok_or_else(|| Failure::input(format_args!("--npy: `{}` has no CD++ cell space", source.name)))?;
        let (space, port) = shown.unwrap_or((layout.spaces()[0].name(), ""));
        let space = index_of("space", space, layout.spaces().iter().map(|space| space.name()))?;
        let port = index_of("named port", port, layout.spaces()[space].ports().iter().map(String::as_str))?;
        let followed = is_on_ranks.then(|| LastValues::new(layout, space, port)).flatten();
        Ok(claims.open("--npy", Some(path))?.map(|file| Array { layout, space, port, followed, file, path }))
    }
}

impl Observer for Array<'_> {
    fn interest(&self) -> Interest {
        if self.followed.is_some() { Interest::SENT_IN_BULK } else { Interest::NONE }
    }

    fn observe(&mut self, _: &Model, events: &[Event]) -> io::Result<()> {
        if let Some(values) = &mut self.followed {
            values.record(events);
        }
        Ok(())
    }
}

impl Output for Array<'_> {
    fn needs_cells(&self) -> bool {
        self.followed.is_some()
    }

    fn assume(&mut self, shown: &Shown) {
        if let Some(values) = &mut self.followed {
            values.assume(shown.space, shown.cell, shown.port, &shown.value);
        }
    }

    fn finish(self: Box<Self>, simulation: &Simulation) -> Vec<Result<(), Failure>> {
        let Array { layout, space, port, followed, file, path } = *self;
        let states = simulation.states();
        if states.populations().is_empty() {
            report::warn(format_args!("{} is not written, since a run that fails has no last values", Name(path)));
            return Vec::new();
        }
        let read = |groups: &[_]| {
            let mut values = LastValues::new(layout, space, port).expect("the model has this space and port");
            layout.visit_values(groups, |space, cell, port, value| values.assume(space, cell, port, &value));
            values
        };
        let values = match followed {
            None => read(states.populations()),
            // No cell has published yet, so there have been no events to follow.
            Some(_) if simulation.frontier() == Stamp::ZERO => match Snapshot::start(simulation.model(), 0) {
                Ok(start) => read(&start.populations()),
                Err(error) => return vec![Err(Failure::run(error))],
            },
            Some(values) => values,
        };
        vec![file.write(|out| values.write_npy(out))]
    }
}
