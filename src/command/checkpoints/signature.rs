//! Says which key, file or field of a table model has changed, from the signatures of a checkpoint and a source.
//!
//! A [signature](Source::identity) is a table model's JSON, the hashes of a CD++ model's files in a row, or a
//! built-in's name and the keys that are not at their defaults.

use crate::command::source::Source;
use imminent_runtime::{CheckpointError, Error};
use serde_json::Value;

const HASH_DIGITS: usize = 16;

/// The text of `error`, in the command's terms if it refuses another signature.
pub(super) fn explain(source: &Source, error: &Error) -> String {
    let Error::Checkpoint { path, cause: CheckpointError::Foreign { difference, signature: Some(saved), .. }, .. } =
        error
    else {
        return error.to_string();
    };
    let Some(change) = str::from_utf8(saved).ok().and_then(|saved| change(source, saved)) else {
        return error.to_string();
    };
    let file = path.as_ref().map_or("standard input".to_owned(), |path| path.display().to_string());
    let effect = difference.as_ref().map(|difference| format!("; {difference}")).unwrap_or_default();
    format!("{file}: the checkpoint is of another model, or of other parameters: {change}{effect}")
}

fn change(source: &Source, saved: &str) -> Option<String> {
    let present = source.identity.as_str();
    let is_json = |signature: &str| signature.starts_with('{');
    let is_hashes =
        |signature: &str| signature.len() >= HASH_DIGITS && signature.chars().all(|c| c.is_ascii_hexdigit());
    match [saved, present].map(|signature| (is_json(signature), is_hashes(signature))) {
        [(true, _), (true, _)] => changed_field("", &saved.parse().ok()?, &present.parse().ok()?),
        [(_, true), (_, true)] => changed_file(source, saved),
        [(false, false), (false, false)] => changed_key(saved, present),
        [(true, _), _] => Some("it was saved from a table model".to_owned()),
        [(_, true), _] => Some("it was saved from a CD++ file".to_owned()),
        _ => Some(format!("it was saved from `{}`", saved.replacen(',', ":", 1))),
    }
}

fn changed_file(source: &Source, saved: &str) -> Option<String> {
    let [saved, present] = [saved, &source.identity].map(|hashes| hashes.as_bytes().chunks(HASH_DIGITS));
    let index = saved.zip(present).position(|(saved, present)| saved != present)?;
    Some(format!("the text of `{}` has changed", source.files.get(index)?.display()))
}

fn changed_key(saved: &str, present: &str) -> Option<String> {
    if saved.split(',').next() != present.split(',').next() {
        return Some(format!("it was saved from `{}`", saved.replacen(',', ":", 1)));
    }
    let value = |settings, key| settings_in(settings).find(|(own, _)| *own == key).map(|(_, value)| value);
    let mut keys = settings_in(saved).chain(settings_in(present)).map(|(key, _)| key);
    let key = keys.find(|&key| value(saved, key) != value(present, key))?;
    let [was, is] = [saved, present].map(|settings| value(settings, key).unwrap_or("at its default"));
    Some(format!("the key `{key}` was {was}, and is now {is}"))
}

fn settings_in(signature: &str) -> impl Iterator<Item = (&str, &str)> {
    signature.split(',').filter_map(|setting| setting.split_once('='))
}

/// The first place below `path` where two JSON values differ. An item of a list goes by its name if it has one.
fn changed_field(path: &str, saved: &Value, present: &Value) -> Option<String> {
    match (saved, present) {
        (Value::Object(old), Value::Object(new)) => new
            .keys()
            .chain(old.keys())
            .find_map(|key| changed_field(format!("{path}.{key}").trim_start_matches('.'), &saved[key], &present[key])),
        (Value::Array(old), Value::Array(new)) => (0..old.len().max(new.len())).find_map(|index| {
            let name = present[index]["name"].as_str().map_or_else(|| index.to_string(), str::to_owned);
            changed_field(&format!("{path}[{name}]"), &saved[index], &present[index])
        }),
        _ if saved == present => None,
        (Value::Null, Value::Object(_) | Value::Array(_)) => Some(format!("`{path}` is new")),
        (Value::Object(_) | Value::Array(_), Value::Null) => Some(format!("`{path}` is gone")),
        _ => Some(format!("`{path}` was {saved}, and is now {present}")),
    }
}
