//! From a `.ma` file to a [`Model`].

mod cell_links;
mod classic;
mod coupled;
mod data;
mod initial;
mod missing_types;
mod parameters;
mod shell;
mod space;
mod zones;

pub use parameters::Parameters;

use crate::diagnostic::{Diagnostic, Result, Warnings};
use crate::grid::{Batch, Tuning};
use crate::rules::UserFunction;
use crate::space::{Cell, Publications, Update};
use crate::text::{self, File, Section, Sections, Text};
use crate::{Files, Layout, Quantum, Raster, SpaceInfo, Value, builtin, limits};
use classic::Precision;
use imminent_formalism::kernel::Input;
use imminent_formalism::{Atomic, AtomicId, Codecs, Coupled, Model};
use shell::Ends;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Adds an atomic of one registered type to a coupled model.
type AddAtomic = dyn Fn(&mut Coupled, String, &Parameters<'_>) -> Result<Ends> + Send + Sync;

/// Reads CD++ models. One loader can read any number of them.
#[derive(Clone)]
pub struct Loader {
    files: Files,
    events: Option<PathBuf>,
    /// Each with the name of its space, in lower case, if it has one.
    rasters: Vec<(Option<String>, Raster)>,
    tolerance: f64,
    quantum: Option<Quantum>,
    classic: bool,
    check_rules: bool,
    preprocess: bool,
    max_cells: usize,
    tuning: Tuning,
    functions: Vec<UserFunction>,
    /// By name, in lower case.
    types: BTreeMap<String, Arc<AddAtomic>>,
    codecs: Codecs,
}

/// A CD++ model, ready to run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The model, with codecs for all its states, reports and messages. Its ports carry [`Value`]s.
    pub model: Model,
    /// The external events, in order of time.
    pub inputs: Vec<Input>,
    /// What the model's owner should know, such as where CD++ would give other results.
    pub warnings: Vec<Diagnostic>,
    /// Which atomics are which cells.
    pub layout: Layout,
    /// Each file that was read, in order, with a hash of its decoded text that is the same in every release.
    pub sources: Vec<(PathBuf, u64)>,
}

impl Default for Loader {
    fn default() -> Loader {
        let codecs = Codecs::new().with::<Value>().with::<Update>().with_persistent::<Cell>();
        builtin::register(Loader {
            files: Files::disk(),
            events: None,
            rasters: Vec::new(),
            tolerance: 1e-8,
            quantum: None,
            classic: false,
            check_rules: false,
            preprocess: true,
            max_cells: limits::CELLS,
            tuning: Tuning::default(),
            functions: Vec::new(),
            types: BTreeMap::new(),
            codecs: codecs.with::<Batch<Update>>().with::<Publications>(),
        })
    }
}

impl Loader {
    /// A loader that reads from disk, with CD++'s defaults and built-in atomic models.
    pub fn new() -> Loader {
        Loader::default()
    }

    /// Where files come from.
    #[must_use]
    pub fn files(self, files: Files) -> Loader {
        Loader { files, ..self }
    }

    /// A `.ev` file of external events: CD++'s `-e`. It is looked for as given, then beside the model.
    #[must_use]
    pub fn events(self, path: impl Into<PathBuf>) -> Loader {
        Loader { events: Some(path.into()), ..self }
    }

    /// Starts a space from a raster of its shape, in place of the initial values that the model gives it.
    /// A model with one space needs no name. The numbers are taken as they are, at full precision.
    #[must_use]
    pub fn initial(mut self, space: Option<&str>, raster: Raster) -> Loader {
        self.rasters.push((space.map(str::to_ascii_lowercase), raster));
        self
    }

    /// How far apart two numbers may be and still be equal: CD++'s `-d`. The default is 1e-8.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Loader {
        Loader { tolerance, ..self }
    }

    /// Quantizes every cell.
    #[must_use]
    pub fn quantum(self, quantum: Quantum) -> Loader {
        Loader { quantum: Some(quantum), ..self }
    }

    /// Whether numbers are those of classic CD++. Initial values and events are then rounded to 32 bits, as
    /// the numbers of rules are, and a transport cell with a fixed quantum publishes the quantized result.
    #[must_use]
    pub fn classic(self, classic: bool) -> Loader {
        Loader { classic, ..self }
    }

    /// Whether cells try all their rules, and fail if two true ones disagree: CD++'s `-r`.
    #[must_use]
    pub fn check_rules(self, check_rules: bool) -> Loader {
        Loader { check_rules, ..self }
    }

    /// Whether comments and macros are processed. CD++'s `-b` turns that off.
    #[must_use]
    pub fn preprocess(self, preprocess: bool) -> Loader {
        Loader { preprocess, ..self }
    }

    /// The most cells in a model, 2^30 by default. They may hold 32 values each, on average over that many.
    #[must_use]
    pub fn max_cells(self, max_cells: usize) -> Loader {
        Loader { max_cells: max_cells.min(Model::ATOMIC_LIMIT), ..self }
    }

    /// How the grid executor works. It is for tests and benchmarks: no result depends on it.
    #[doc(hidden)]
    #[must_use]
    pub fn tuning(self, tuning: Tuning) -> Loader {
        Loader { tuning, ..self }
    }

    /// Lets rules call `name` with `arity` numbers. NaN stands for `?`, in the arguments and the result.
    /// A name may be registered for several numbers of arguments.
    ///
    /// The result must depend on the arguments alone: calls are skipped, shared and repeated freely.
    #[must_use]
    pub fn function(
        mut self,
        name: &str,
        arity: usize,
        body: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Loader {
        self.functions.push(UserFunction { name: name.to_ascii_lowercase(), arity, body: Arc::new(body) });
        self
    }

    /// Lets `components` name `something@type_name`, which `make` builds from the section `[something]`.
    ///
    /// Links can use those of the atomic's ports that carry [`Value`]s, by their names in any letter case.
    /// For checkpoints and MPI, also give its [`codecs`](Self::codecs).
    #[must_use]
    pub fn atomic<A: Atomic>(
        mut self,
        type_name: &str,
        make: impl Fn(&Parameters<'_>) -> Result<A> + Send + Sync + 'static,
    ) -> Loader {
        let add = move |parent: &mut Coupled, name: String, parameters: &Parameters<'_>| {
            Ok(Ends::of_atomic(parent, name, make(parameters)?))
        };
        self.types.insert(type_name.to_ascii_lowercase(), Arc::new(add));
        self
    }

    /// Adds the codecs of registered atomic types.
    #[must_use]
    pub fn codecs(self, codecs: Codecs) -> Loader {
        Loader { codecs: self.codecs.with_all(&codecs), ..self }
    }

    /// Reads the model in `path`, and the files that it names.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Loaded> {
        self.check_options()?;
        let text = Arc::new(text::expand(self.files.open(path.as_ref(), &[])?, &self.files, self.preprocess)?);
        let sections = Sections::new(&text);
        let top = sections.get("top").ok_or_else(|| no_top(&text, &sections))?;
        let mut builder = Builder::new(self, &text, &sections);
        let root = builder.model(top, top.name, 0)?.coupled;
        builder.check_rasters()?;
        let model = Model::new(root).map_err(|error| top.error(top.name, error))?.with_codecs(self.codecs.clone());
        let inputs = match &self.events {
            Some(events) => {
                let file = self.files.open(events, &[builder.folder()])?;
                builder.note_source(&file);
                data::events(&file, model.ports(), &mut builder.precision)?
            }
            None => Vec::new(),
        };
        builder.warn_of_wide_numbers();
        let layout = Layout::new(builder.spaces, builder.atomics, &model);
        Ok(Loaded { model, inputs, warnings: builder.warnings.into_vec(), layout, sources: builder.sources })
    }

    fn check_options(&self) -> Result<()> {
        let Quantum { size, growth } = self.quantum.unwrap_or(Quantum::fixed(0.0));
        let options = [("tolerance", self.tolerance), ("quantum", size), ("quantum's ratio", growth.abs())];
        match options.iter().find(|(_, value)| !(value.is_finite() && *value >= 0.0)) {
            Some((name, value)) => Err(Diagnostic::new(format_args!("the {name} must be 0 or more, not {value}"))),
            None => Ok(()),
        }
    }
}

impl std::fmt::Debug for Loader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut loader = f.debug_struct("Loader");
        loader.field("events", &self.events).field("tolerance", &self.tolerance).field("quantum", &self.quantum);
        loader.field("types", &self.types.keys()).finish_non_exhaustive()
    }
}

fn no_top(text: &Text, sections: &Sections<'_>) -> Diagnostic {
    let file = text.model_file();
    let why = if file.text.trim().is_empty() { "the file is empty: it needs a" } else { "there is no" };
    match crate::diagnostic::nearest("top", sections.names()) {
        Some(near) => text.error(text.span_of(near), "there is no section `[top]`").help("did you mean `top`?"),
        None => file.error(&file.text[..0], format_args!("{why} section `[top]`")),
    }
}

/// One load in progress.
struct Builder<'a> {
    loader: &'a Loader,
    text: &'a Arc<Text>,
    sections: &'a Sections<'a>,
    warnings: Warnings,
    precision: Precision,
    sources: Vec<(PathBuf, u64)>,
    /// The names of the models made so far. Each section makes at most one.
    made: BTreeSet<&'a str>,
    spaces: Vec<SpaceInfo>,
    /// The named atomics that are not cells.
    atomics: Vec<(String, AtomicId)>,
    /// The position of the next atomic. Components are added depth first, as positions count them.
    position: usize,
    left: Allowance,
}

/// What the model may still use before it passes a limit.
struct Allowance {
    cells: usize,
    values: usize,
    /// Cells named by zones, with repeats.
    zone_cells: usize,
    tokens: usize,
    routes: u64,
}

impl<'a> Builder<'a> {
    fn new(loader: &'a Loader, text: &'a Arc<Text>, sections: &'a Sections<'a>) -> Builder<'a> {
        let (cells, values) = (loader.max_cells, loader.max_cells.saturating_mul(limits::VALUES_PER_CELL));
        let left = Allowance { cells, values, zone_cells: values, tokens: limits::RULE_TOKENS, routes: limits::ROUTES };
        let (warnings, made, spaces, atomics) = Default::default();
        let sources = text.files.iter().map(File::identity).collect();
        let precision = Precision::new(loader.classic);
        Builder { loader, text, sections, warnings, precision, sources, made, spaces, atomics, position: 0, left }
    }

    fn folder(&self) -> &'a Path {
        self.text.model_file().path.parent().unwrap_or(Path::new(""))
    }

    /// The file that `key` names, if it is there.
    fn data_file(&mut self, section: &Section<'a>, key: &str) -> Result<Option<File>> {
        let Some(span) = section.first(key).map(|word| self.text.span_of(word)) else { return Ok(None) };
        let file = self.loader.files.open_beside(self.text.written(span), self.folder());
        let file = file.map_err(|error| self.text.place(span, error))?;
        self.note_source(&file);
        Ok(Some(file))
    }

    fn note_source(&mut self, file: &File) {
        self.sources.push(file.identity());
        if file.text.trim().is_empty() {
            self.warnings.add(|| Diagnostic::new(format_args!("`{}` is empty", file.path.display())));
        }
    }

    /// Unknown keys are ignored, as models rely on that, but a near miss is worth a word.
    fn warn_of_misspelt_keys(&mut self, section: &Section<'a>, known: &[&str]) {
        for key in section.keys().filter(|key| key.len() > 3 && !known.iter().any(|k| k.eq_ignore_ascii_case(key))) {
            if crate::diagnostic::nearest(key, known).is_some() {
                let warning = || section.error(key, format_args!("the unknown key `{key}` is ignored"));
                self.warnings.add(|| warning().suggest(key, known));
            }
        }
    }
}
