//! From the `MODEL` argument to a model: a CD++ file, a Cadmium scenario, a table model or a registered model.

use super::arrays::Initial;
use super::units::{TimeUnit, counted};
use super::{Failure, cadmium, models, registry, report};
use imminent_cell::{Layout, Loaded, Loader};
use imminent_formalism::kernel::Input;
use imminent_formalism::{Model, ModelError, Time};
use imminent_models::table::TableModel;
use imminent_runtime::{Error, Options, Simulation};
use imminent_text::keys::{Settings, name_in};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// A model, with all that the command knows about it.
pub struct Source {
    /// The file, or the registered model with every key spelled out.
    pub name: String,
    pub model: Model,
    /// Its external events.
    pub inputs: Vec<Input>,
    /// Where a run ends unless told otherwise.
    pub until: Time,
    pub unit: TimeUnit,
    /// What the unit is called, if it has a name.
    pub unit_name: &'static str,
    /// What decides its behaviour besides its structure, for the fingerprint of checkpoints.
    pub identity: String,
    /// The files that it was read from, its own first.
    pub files: Vec<PathBuf>,
    /// Which atomics are which cells, in a CD++ model.
    pub layout: Option<Layout>,
    /// The same for a Cadmium scenario.
    pub scenario: Option<imminent_cadmium::Layout>,
    /// The text of a built-in's palette.
    pub palette: Option<&'static str>,
    /// How long it took to read and build.
    pub loading: Duration,
    pub(super) warnings: Vec<String>,
}

/// The options that say how a model's file is read.
#[derive(Clone, Copy, Default)]
pub struct Reading<'a> {
    /// CD++'s external events.
    pub events: Option<&'a Path>,
    /// Whether a CD++ model has the numbers of classic CD++.
    pub classic: bool,
    /// The rule, which makes the file a Cadmium scenario.
    pub rule: Option<&'a str>,
    /// The rasters that CD++ spaces start from.
    pub initial: &'a [Initial],
}

/// Gives a new simulation its external events.
pub fn inject(simulation: &mut Simulation, inputs: &[Input]) -> Result<(), Error> {
    inputs.iter().try_for_each(|input| simulation.inject_any(input.port, input.time, input.value.clone()))
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// The language of a model's file.
#[derive(Clone, Copy)]
enum Format {
    Cdpp,
    Table,
}

impl Format {
    fn by_extension(path: &Path) -> Option<Format> {
        let formats = [("ma", Format::Cdpp), ("json", Format::Table)];
        formats.into_iter().find_map(|(extension, format)| has_extension(path, extension).then_some(format))
    }

    /// JSON starts with a brace, after any byte-order mark, and no CD++ model does.
    fn by_contents(path: &Path) -> Format {
        let bytes = std::fs::File::open(path).into_iter().flat_map(|file| std::io::BufReader::new(file).bytes());
        if bytes.map_while(Result::ok).find(u8::is_ascii_graphic) == Some(b'{') { Format::Table } else { Format::Cdpp }
    }
}

/// The one `.ma` file of a folder.
fn model_in(folder: &Path) -> Result<PathBuf, Failure> {
    let name = folder.display();
    let entries = folder.read_dir().map_err(|error| Failure::input(format_args!("cannot read `{name}`: {error}")))?;
    let mut models: Vec<_> =
        entries.flatten().map(|entry| entry.path()).filter(|path| has_extension(path, "ma")).collect();
    models.sort();
    if models.len() > 1 {
        let names: Vec<String> = models.iter().map(|path| format!("`{}`", path.display())).collect();
        return Err(Failure::input(format_args!("`{name}` holds several models; name one of {}", names.join(", "))));
    }
    models.pop().ok_or_else(|| Failure::input(format_args!("the folder `{name}` holds no .ma file")))
}

impl Source {
    /// Loads what `argument` names.
    pub fn load(argument: &Path, reading: Reading<'_>) -> Result<Source, Failure> {
        let start = Instant::now();
        Source::find(argument, reading).map(|source| Source { loading: start.elapsed(), ..source })
    }

    fn find(argument: &Path, reading: Reading<'_>) -> Result<Source, Failure> {
        if let Some(rule) = reading.rule {
            return cadmium::load(argument, rule)?.without_cdpp_options(reading);
        }
        let text = argument.to_string_lossy();
        let format = Format::by_extension(argument);
        let source = match (registry::get().recipe(name_in(&text)), format) {
            // The value of a last key may end like a model's file.
            (Some(recipe), _) if format.is_none() || !argument.exists() => recipe.load(&text, reading.initial)?,
            (_, Some(format)) => return Source::file(argument, format, reading),
            _ if argument.is_dir() => return Source::file(&model_in(argument)?, Format::Cdpp, reading),
            _ if argument.is_file() => return Source::file(argument, Format::by_contents(argument), reading),
            _ => return Err(models::unknown(&text, "there is no file or built-in model")),
        };
        if argument.exists() {
            let note = format!("`{text}` is the built-in model; write `./{text}` for the one on disk");
            return Source { warnings: vec![note], ..source }.without_cdpp_options(reading);
        }
        source.without_cdpp_options(reading)
    }

    /// Prints what the model's owner should know about its files.
    pub fn warn(&self) {
        self.warnings.iter().for_each(report::warn);
    }

    /// One line that says what is run.
    pub fn heading(&self) -> String {
        let end = if self.until.is_finite() { format!(", until {}", self.show(self.until)) } else { String::new() };
        report::printable(format_args!("{} ({}{end})", self.name, counted(self.model.atomic_count() as u64, "atomic")))
    }

    /// A time in the model's unit, with the unit's name.
    pub fn show(&self, time: Time) -> String {
        self.time_writer()(time)
    }

    /// [`show`](Self::show) as a value of its own.
    pub fn time_writer(&self) -> impl Fn(Time) -> String + use<> {
        let (unit, name) = (self.unit, self.unit_name);
        move |time| {
            let number = unit.show(time);
            if name.is_empty() || !time.is_finite() { number } else { format!("{number} {name}") }
        }
    }

    /// The unit of the model's plain numbers, which for CD++ is the millisecond. It may be empty.
    pub fn name_of_unit(&self) -> &'static str {
        if self.unit == TimeUnit::Clock { "ms" } else { self.unit_name }
    }

    /// What a page calls the model. A page gets passed around, so it holds no folder's name.
    pub fn title(&self) -> String {
        let file_name = self.files.first().and_then(|path| path.file_name());
        file_name.map_or(self.name.clone(), |name| name.to_string_lossy().into_owned())
    }

    /// A simulation at time 0, with its external events.
    pub fn start(&self, options: Options) -> Result<Simulation, Failure> {
        let mut simulation = Simulation::new(&self.model, options).map_err(|error| self.failure(error))?;
        inject(&mut simulation, &self.inputs).map(|()| simulation).map_err(|error| self.failure(error))
    }

    /// What an error of the library means for the command. Times are in the model's own unit.
    pub fn failure(&self, error: Error) -> Failure {
        match error {
            Error::Model(error) => {
                let ModelError { path, stamp, cause, .. } = &error;
                let place = error.location().map(|location| format!(" (at {location})")).unwrap_or_default();
                let calls = error.backtrace().map(|backtrace| format!("\n{backtrace}")).unwrap_or_default();
                Failure::run(format_args!("{path} at {}: {cause}{place}{calls}", self.unit.show_stamp(*stamp)))
            }
            Error::Replication { seed, cause, .. } => match self.failure(*cause) {
                Failure::Run(message) => Failure::run(format_args!("with --seed {seed}: {message}")),
                other => other,
            },
            Error::Structure(_) | Error::Options(_) | Error::Input(_) => Failure::input(error),
            _ => Failure::run(error),
        }
    }

    /// A model with no inputs, files or end.
    pub fn new(name: String, model: Model, unit: TimeUnit) -> Source {
        Source {
            name,
            model,
            inputs: Vec::new(),
            until: Time::INFINITY,
            unit,
            unit_name: "",
            identity: String::new(),
            files: Vec::new(),
            layout: None,
            scenario: None,
            palette: None,
            loading: Duration::ZERO,
            warnings: Vec::new(),
        }
    }

    /// Takes the name, identity and files that a registered model has by its keys.
    pub fn describe(&mut self, settings: &Settings) {
        self.name = settings.to_string();
        self.identity.insert_str(0, &settings.identity());
        self.files.extend(settings.files().map(Path::to_owned));
    }

    fn without_cdpp_options(self, reading: Reading<'_>) -> Result<Source, Failure> {
        if !reading.initial.is_empty() && self.layout.is_none() {
            return Err(Initial::refusal(&self.name));
        }
        let option = match reading {
            Reading { events: Some(_), .. } => "--events",
            Reading { classic: true, .. } => "--classic",
            _ => return Ok(self),
        };
        Err(Failure::input(format_args!("{option} is for .ma files, and `{}` is not one", self.name)))
    }

    fn file(path: &Path, format: Format, reading: Reading<'_>) -> Result<Source, Failure> {
        match format {
            Format::Cdpp => Source::cdpp(path, reading, registry::get().loader.clone()),
            Format::Table => {
                let table = Source::table(path).map_err(|failure| cadmium::without_a_rule(path).unwrap_or(failure));
                table?.without_cdpp_options(reading)
            }
        }
    }

    fn table(path: &Path) -> Result<Source, Failure> {
        let mut table = TableModel::read(path).map_err(Failure::input)?;
        let (model, inputs, until) = (table.build().map_err(Failure::input)?, table.kernel_inputs(), table.end());
        // A checkpoint may go on to a later end.
        table.until = 0;
        let source = Source::new(path.display().to_string(), model, TimeUnit::Decimal(1));
        Ok(Source { inputs, until, identity: table.to_json(), files: vec![path.to_owned()], ..source })
    }

    /// Loads a `.ma` file with a loader's settings.
    pub fn cdpp(path: &Path, reading: Reading<'_>, loader: Loader) -> Result<Source, Failure> {
        let Reading { events, classic, .. } = reading;
        let loader = if classic { loader.classic(true) } else { loader };
        let loader = events.into_iter().fold(Initial::give_all(reading.initial, loader), Loader::events);
        let loaded = loader.load(path).map_err(Failure::input)?;
        // The events are left out, since a checkpoint holds those that are still to come.
        let texts = &loaded.sources[..loaded.sources.len() - events.iter().len()];
        let mut identity: String = texts.iter().map(|(_, hash)| format!("{hash:016x}")).collect();
        if classic {
            identity += ",classic";
        }
        let files = loaded.sources.iter().map(|(path, _)| path.clone()).collect();
        Ok(Source { identity, files, ..Source::cells(path.display().to_string(), loaded) })
    }

    /// A CD++ model that has been loaded.
    pub fn cells(name: String, loaded: Loaded) -> Source {
        let warnings = loaded.warnings.iter().map(ToString::to_string).collect();
        let source = Source::new(name, loaded.model, TimeUnit::Clock);
        Source { inputs: loaded.inputs, layout: Some(loaded.layout), warnings, ..source }
    }
}
