//! `imminent models`: the catalogue of built-in models.

use super::report::{self, BOLD};
use super::{Failure, source};
use imminent_cell::examples::Example;
use imminent_models::builtin::Builtin;

#[derive(clap::Args)]
pub struct Args {
    /// A model whose keys to explain
    name: Option<String>,
}

/// A built-in model of either kind.
pub struct Entry {
    pub name: &'static str,
    help: &'static str,
    keys: Vec<Key>,
}

struct Key {
    /// `name=default`.
    setting: String,
    help: &'static str,
    accepts: String,
}

/// Every built-in model, the cell spaces first.
pub fn catalogue() -> Vec<Entry> {
    macro_rules! entries {
        ($models:expr) => {
            $models.iter().map(|model| {
                let keys = model.keys().iter().map(|key| Key {
                    setting: format!("{}={}", key.name(), key.default()),
                    help: key.help(),
                    accepts: key.accepts(),
                });
                Entry { name: model.name(), help: model.help(), keys: keys.collect() }
            })
        };
    }
    entries!(Example::all()).chain(entries!(Builtin::all())).collect()
}

pub fn main(args: &Args) -> Result<(), Failure> {
    let entries = catalogue();
    let Some(name) = &args.name else { return report::print(overview(&entries)) };
    let entry = entries.iter().find(|entry| entry.name.eq_ignore_ascii_case(source::name_in(name)));
    report::print(details(entry.ok_or_else(|| unknown(name, "there is no built-in model"))?))
}

/// The error for a name that is not in the catalogue.
pub fn unknown(name: &str, complaint: &str) -> Failure {
    let names: Vec<&str> = catalogue().iter().map(|entry| entry.name).collect();
    let distance = |known: &&str| strsim::osa_distance(known, &source::name_in(name).to_lowercase());
    let nearest = names.iter().copied().min_by_key(distance).filter(|known| distance(known) <= 2);
    let hint = nearest.map(|known| format!("\n  = help: did you mean `{known}`?")).unwrap_or_default();
    Failure::input(format_args!("{complaint} `{name}`{hint}\n  = note: the built-in models are {}", names.join(", ")))
}

fn overview(entries: &[Entry]) -> String {
    let width = entries.iter().map(|entry| entry.name.len()).max().unwrap_or(0);
    let lines = entries.iter().map(|Entry { name, help, keys }| {
        let settings: Vec<&str> = keys.iter().map(|key| key.setting.as_str()).collect();
        format!("{BOLD}{name:width$}{BOLD:#}  {help}\n{:width$}    {}\n", "", settings.join(","))
    });
    lines.collect::<String>()
        + "\nRun one with `imminent run NAME:key=value,...`. `imminent models NAME` explains its keys.\n"
}

fn details(Entry { name, help, keys }: &Entry) -> String {
    let width = keys.iter().map(|key| key.setting.len()).max().unwrap_or(0);
    let lines = keys.iter().map(|Key { setting, help, accepts }| {
        format!("  {BOLD}{setting:width$}{BOLD:#}  {help}\n  {:width$}    {accepts}\n", "")
    });
    format!("{BOLD}{name}{BOLD:#}: {help}\n\n{}", lines.collect::<String>())
}
