//! `imminent models`: the models that the command knows by name.

use super::report::{self, BOLD};
use super::{Failure, Key, Recipe, registry};
use imminent_text::keys::name_in;

#[derive(clap::Args)]
pub struct Args {
    /// A model whose keys to explain
    name: Option<String>,
}

pub fn main(args: &Args) -> Result<(), Failure> {
    let Some(name) = &args.name else { return report::print(overview()) };
    let recipe = registry::get().recipe(name_in(name)).ok_or_else(|| unknown(name, "there is no built-in model"))?;
    report::print(details(recipe))
}

/// The error for a name that is not registered.
pub fn unknown(name: &str, complaint: &str) -> Failure {
    let mut message = format!("{complaint} `{name}`");
    let names: Vec<&str> = registry::get().recipes.iter().map(|recipe| recipe.name).collect();
    let distance = |known: &&str| strsim::osa_distance(&known.to_lowercase(), &name_in(name).to_lowercase());
    if let Some(nearest) = names.iter().copied().min_by_key(distance).filter(|known| distance(known) <= 2) {
        message += &format!("\n  = help: did you mean `{nearest}`?");
    }
    if !names.is_empty() {
        message += &format!("\n  = note: the built-in models are {}", names.join(", "));
    }
    Failure::input(message)
}

fn default_setting(key: &Key) -> String {
    format!("{}={}", key.name(), key.default())
}

fn overview() -> String {
    let (program, recipes) = (registry::get().name, &registry::get().recipes);
    let Some(width) = recipes.iter().map(|recipe| recipe.name.len()).max() else {
        return format!("{program} has no models of its own. It runs .ma files and table models.\n");
    };
    let mut text = String::new();
    for Recipe { name, help, keys, .. } in recipes {
        text += &format!("{BOLD}{name:width$}{BOLD:#}  {help}\n");
        if !keys.is_empty() {
            let settings: Vec<String> = keys.iter().map(default_setting).collect();
            text += &format!("{:width$}    {}\n", "", settings.join(","));
        }
    }
    text + &format!("\nRun one with `{program} run NAME:key=value,...`. `{program} models NAME` explains its keys.\n")
}

fn details(Recipe { name, help, keys, .. }: &Recipe) -> String {
    let width = keys.iter().map(|key| default_setting(key).len()).max().unwrap_or(0);
    let mut text = format!("{BOLD}{name}{BOLD:#}: {help}\n\n");
    for key in keys {
        text += &format!("  {BOLD}{:width$}{BOLD:#}  {}\n", default_setting(key), key.help());
        text += &format!("  {:width$}    {}\n", "", key.accepts());
    }
    text
}
