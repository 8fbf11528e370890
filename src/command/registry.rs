//! What a program registers with its command.

use super::Recipe;
use super::cadmium::NamedRule;
use imminent_cadmium::graph::State;
use imminent_cadmium::{Rule, sir};
use imminent_cell::{Loader, rothermel};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt;
use std::process::ExitCode;
use std::sync::OnceLock;

/// A process has one command line, and its parsers, subcommands and child processes all need what was registered.
static RUNNING: OnceLock<Command> = OnceLock::new();

/// The command that this process runs. In a unit test, which runs none, it has the built-in models.
pub(super) fn get() -> &'static Command {
    RUNNING.get_or_init(|| Command::new("imminent").built_in_models())
}

/// A command line with every subcommand and option of `imminent`, for your own models.
///
/// The [module](super) has an example.
pub struct Command {
    pub(super) name: &'static str,
    pub(super) about: Option<&'static str>,
    pub(super) version: Option<&'static str>,
    pub(super) recipes: Vec<Recipe>,
    pub(super) has_built_in_models: bool,
    /// Reads every `.ma` file.
    pub(super) loader: Loader,
    /// What `--rule` can name.
    pub(super) rules: Vec<NamedRule>,
}

impl Command {
    /// A command that runs CD++ files and table models. Its help and hints call it `name`.
    pub fn new(name: &'static str) -> Command {
        Command {
            name,
            about: None,
            version: None,
            recipes: Vec::new(),
            has_built_in_models: false,
            loader: rothermel::register(Loader::new()),
            rules: Vec::new(),
        }
    }

    /// The first line of `--help`.
    #[must_use]
    pub fn about(self, about: &'static str) -> Command {
        Command { about: Some(about), ..self }
    }

    /// What `--version` shows, instead of Imminent's version.
    #[must_use]
    pub fn version(self, version: &'static str) -> Command {
        Command { version: Some(version), ..self }
    }

    /// Adds a model, in place of any of the same name. The first one is what `check` takes if none is named.
    #[must_use]
    pub fn model(mut self, recipe: Recipe) -> Command {
        self.recipes.retain(|known| !known.name.eq_ignore_ascii_case(recipe.name));
        self.recipes.push(recipe);
        self
    }

    /// Adds the models that come with Imminent, such as `phold` and `wildfire`, and the rule `sir`, but for names
    /// that are taken.
    #[must_use]
    pub fn built_in_models(mut self) -> Command {
        for recipe in Recipe::built_in() {
            if self.recipe(recipe.name).is_none() {
                self.recipes.push(recipe);
            }
        }
        if self.rule_named("sir").is_none() {
            self = self.rule("sir", sir::rule());
        }
        Command { has_built_in_models: true, ..self }
    }

    /// Extends the loader that reads every `.ma` file, with [atomics](Loader::atomic), their
    /// [codecs](Loader::codecs) and [rule functions](Loader::function).
    #[must_use]
    pub fn loader(self, extend: impl FnOnce(Loader) -> Loader) -> Command {
        Command { loader: extend(self.loader), ..self }
    }

    /// Adds a rule for Cadmium's scenarios, in place of any of the same name: `run SCENARIO.json --rule NAME`.
    #[must_use]
    pub fn rule<S, C, V>(mut self, name: &'static str, rule: Rule<S, C, V>) -> Command
    where
        S: State + Default + Serialize + DeserializeOwned,
        C: DeserializeOwned + Send + Sync + 'static,
        V: Default + DeserializeOwned + Send + Sync + 'static,
    {
        self.rules.retain(|known| !known.name.eq_ignore_ascii_case(name));
        self.rules.push(NamedRule { name, load: Box::new(move |scenario| scenario.load(&rule)) });
        self
    }

    /// Does what the process's arguments say, and gives the exit status for `main` to return.
    ///
    /// It prints, handles signals, and starts the program again for `compare`. So call it once, and let the program
    /// do nothing else that shows.
    pub fn main(self) -> ExitCode {
        match RUNNING.set(self) {
            Ok(()) => super::main(),
            Err(second) => {
                super::Failure::input(format_args!("{}: a process has only one command", second.name)).report()
            }
        }
    }

    /// The rule of this name, in any letter case.
    pub(super) fn rule_named(&self, name: &str) -> Option<&NamedRule> {
        self.rules.iter().find(|rule| rule.name.eq_ignore_ascii_case(name))
    }

    /// The model of this name, in any letter case.
    pub(super) fn recipe(&self, name: &str) -> Option<&Recipe> {
        self.recipes.iter().find(|recipe| recipe.name.eq_ignore_ascii_case(name))
    }
}

impl fmt::Debug for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Command").field("name", &self.name).field("recipes", &self.recipes).finish_non_exhaustive()
    }
}
