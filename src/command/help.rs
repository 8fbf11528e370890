//! The help of a program whose name and models are its own.

use super::Command;

/// The subcommands whose examples name a model.
const TAKE_A_MODEL: [&str; 4] = ["run", "check", "compare", "graph"];

const EXIT_STATUS: &str = "Exit status: 0 success, 1 a divergence or a failure while running, 2 bad usage or input.";

/// Gives `parser` the program's name, and examples that work in it.
pub(super) fn adapt(mut parser: clap::Command, program: &Command) -> clap::Command {
    parser = parser.name(program.name);
    if let Some(about) = program.about {
        parser = parser.about(about);
    }
    if let Some(version) = program.version {
        parser = parser.version(version);
    }
    let examples = examples(&parser, program).unwrap_or_default();
    let parser = parser.after_help(format!("{examples}\n\n{EXIT_STATUS}"));
    parser.mut_subcommands(|subcommand| adapt_subcommand(subcommand, program))
}

fn adapt_subcommand(mut subcommand: clap::Command, program: &Command) -> clap::Command {
    if let Some(examples) = examples(&subcommand, program) {
        subcommand = subcommand.after_help(examples);
    }
    if TAKE_A_MODEL.contains(&subcommand.get_name()) && !program.has_built_in_models {
        let help = format!("A model that `{} models` lists, as NAME:key=value,..., or a model's file", program.name);
        subcommand = subcommand.mut_arg("model", |model| model.help(help));
    }
    if subcommand.get_name() == "check" {
        let first = program.recipes.first().map(|recipe| recipe.name);
        subcommand = subcommand.mut_arg("model", |model| model.default_value(first).required(first.is_none()));
    }
    subcommand
}

/// The text that follows the options of `parser`. Ours names the built-in models, which a program may lack.
fn examples(parser: &clap::Command, program: &Command) -> Option<String> {
    let name = program.name;
    let is_top = parser.has_subcommands();
    if program.has_built_in_models || !(is_top || TAKE_A_MODEL.contains(&parser.get_name())) {
        return parser.get_after_help().map(|text| text.to_string().replace("imminent", name));
    }
    let model = match program.recipes.first() {
        Some(recipe) => match recipe.keys.first() {
            Some(key) => format!("{}:{}={}", recipe.name, key.name(), key.default()),
            None => recipe.name.to_owned(),
        },
        None => "model.ma".to_owned(),
    };
    let subcommand = if is_top { "run" } else { parser.get_name() };
    Some(format!("Example:\n  {name} {subcommand} {model} --until 100"))
}
