//! A model that the command knows by name, and what building it gives.

use super::Failure;
use super::arrays::Initial;
use super::source::Source;
use super::units::TimeUnit;
use imminent_cell::examples::{self, Example};
use imminent_cell::{Loaded, Loader};
use imminent_formalism::kernel::Input;
use imminent_formalism::{InputPort, Message, Model, Payload, Time};
use imminent_models::builtin::{self, Builtin};
use imminent_text::keys::{Key, Settings};
use std::error::Error;
use std::fmt;

/// Builds the model for `name:key=value,...`, given as text and as settings, and the rasters of `--initial`.
type Build = dyn Fn(&str, &Settings, &[Initial]) -> Result<Source, Failure> + Send + Sync;

/// A model that a [`Command`](super::Command) knows by name, as in `run shop:tills=3`.
pub struct Recipe {
    pub(super) name: &'static str,
    pub(super) help: &'static str,
    pub(super) keys: Vec<Key>,
    build: Box<Build>,
    unit: Option<(&'static str, u64)>,
    until: Option<u64>,
}

impl Recipe {
    /// A model with this name and one line of help. `build` makes it from the values of its keys, and gives a
    /// [`Model`], a [`Loaded`] CD++ model or an [`Instance`]. Its error is shown to the user as bad input.
    pub fn new<M: Into<Instance>>(
        name: &'static str,
        help: &'static str,
        build: impl Fn(&Settings) -> Result<M, Box<dyn Error>> + Send + Sync + 'static,
    ) -> Recipe {
        Recipe::of_source(name, help, &[], move |_, settings, initial| {
            if !initial.is_empty() {
                return Err(Initial::refusal(name));
            }
            let built = build(settings).map_err(|error| Failure::input(format_args!("{name}: {error}")))?;
            let Instance { mut source, has_foreign_port } = built.into();
            if has_foreign_port {
                return Err(Failure::input(format_args!("{name}: an input is given to a port that the root lacks")));
            }
            source.describe(settings);
            Ok(source)
        })
    }

    /// Adds a key.
    #[must_use]
    pub fn key(mut self, key: Key) -> Recipe {
        self.keys.push(key);
        self
    }

    /// Names the unit in which the command reads and shows times, such as `"min"`, and says how many ticks it has.
    /// Without it, times are in ticks.
    #[must_use]
    pub fn unit(self, name: &'static str, ticks: impl Into<Time>) -> Recipe {
        Recipe { unit: Some((name, ticks.into().ticks())), ..self }
    }

    /// The time, in the model's unit, at which a run ends unless `--until` says otherwise.
    /// Without it, a run goes on until nothing is scheduled.
    #[must_use]
    pub fn until(self, units: u64) -> Recipe {
        Recipe { until: Some(units), ..self }
    }

    /// Builds the model that `text` names.
    pub(super) fn load(&self, text: &str, initial: &[Initial]) -> Result<Source, Failure> {
        let settings = Settings::parse(self.name, &self.keys, text).map_err(Failure::input)?;
        let mut source = (self.build)(text, &settings, initial)?;
        if let Some((name, ticks)) = self.unit {
            if ticks == 0 {
                return Err(Failure::input(format_args!("{}: the unit `{name}` has no ticks", self.name)));
            }
            source.unit = TimeUnit::Decimal(ticks);
            source.unit_name = name;
        }
        if let Some(units) = self.until {
            source.until = Time::new(units.saturating_mul(source.unit.ticks()));
        }
        Ok(source)
    }

    /// The built-in models, the cell spaces first.
    pub(super) fn built_in() -> impl Iterator<Item = Recipe> {
        let spaces =
            Example::all().iter().map(|space| Recipe::of_source(space.name(), space.help(), space.keys(), example));
        let others =
            Builtin::all().iter().map(|other| Recipe::of_source(other.name(), other.help(), other.keys(), benchmark));
        spaces.chain(others)
    }

    fn of_source(
        name: &'static str,
        help: &'static str,
        keys: &[Key],
        build: impl Fn(&str, &Settings, &[Initial]) -> Result<Source, Failure> + Send + Sync + 'static,
    ) -> Recipe {
        Recipe { name, help, keys: keys.to_vec(), build: Box::new(build), unit: None, until: None }
    }
}

impl fmt::Debug for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Recipe({})", self.name)
    }
}

fn example(text: &str, _: &Settings, initial: &[Initial]) -> Result<Source, Failure> {
    let spec: examples::Spec = text.parse().map_err(Failure::input)?;
    let loaded = spec.load_with(Initial::give_all(initial, Loader::new())).map_err(Failure::input)?;
    let mut source = Source::cells(String::new(), loaded);
    source.describe(spec.settings());
    source.until = spec.until();
    source.palette = Some(spec.palette());
    Ok(source)
}

fn benchmark(text: &str, _: &Settings, _: &[Initial]) -> Result<Source, Failure> {
    let spec: builtin::Spec = text.parse().map_err(Failure::input)?;
    let unit = TimeUnit::Decimal(spec.builtin().ticks_per_unit());
    let mut source = Source::new(String::new(), spec.build().map_err(Failure::input)?, unit);
    source.describe(spec.settings());
    source.until = spec.builtin().default_until();
    Ok(source)
}

/// What a [`Recipe`] builds: a model, with what comes to it from outside.
pub struct Instance {
    source: Source,
    has_foreign_port: bool,
}

impl Instance {
    /// Gives every run this value, at a time in ticks, on an input of the root.
    #[must_use]
    pub fn input<T: Message>(mut self, port: InputPort<T>, time: impl Into<Time>, value: T) -> Instance {
        match self.source.model.root_input(port) {
            Some(port) => {
                let order = self.source.inputs.len() as u64;
                self.source.inputs.push(Input { time: time.into(), port, value: Payload::new(value), order });
            }
            None => self.has_foreign_port = true,
        }
        self
    }
}

impl From<Model> for Instance {
    fn from(model: Model) -> Instance {
        Instance { source: Source::new(String::new(), model, TimeUnit::Decimal(1)), has_foreign_port: false }
    }
}

/// A CD++ model keeps its events, its clock and its cells, so it has `--cells` and pictures.
impl From<Loaded> for Instance {
    fn from(loaded: Loaded) -> Instance {
        let files = loaded.sources.iter().map(|(path, _)| path.clone()).collect();
        let identity = loaded.sources.iter().map(|(_, hash)| format!("{hash:016x}")).collect();
        let mut source = Source::cells(String::new(), loaded);
        source.files = files;
        source.identity = identity;
        Instance { source, has_foreign_port: false }
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Instance({:?})", self.source.model)
    }
}
