//! From `--sweep` to the models at its points.

use crate::command::{Failure, registry};
use imminent_runtime::{Point, Sweep};
use imminent_text::keys::{Settings, name_in};
use std::path::{Path, PathBuf};

/// Reads `KEY=A,B,..`.
pub fn parse_key(text: &str) -> Result<(String, Vec<String>), String> {
    let (key, values) = text.split_once('=').ok_or("write a key and its values, such as lps=64,128")?;
    if values.contains('=') {
        return Err("give each key a --sweep of its own".to_owned());
    }
    Ok((key.trim().to_owned(), values.split(',').map(|value| value.trim().to_owned()).collect()))
}

/// Every point. Their keys and values are checked here, so that a mistake does not wait behind hours of runs.
pub fn points(model: &Path, keys: &[(String, Vec<String>)]) -> Result<Vec<Point>, Failure> {
    let sweep = keys.iter().fold(Sweep::new(), |sweep, (key, values)| sweep.key(key, values));
    let points = sweep.points().map_err(|error| Failure::input(format_args!("--sweep: {error}")))?;
    if keys.is_empty() {
        return Ok(points);
    }
    let text = model.to_string_lossy();
    let keyless =
        || Failure::input(format_args!("--sweep needs a model with keys, and `{text}` is none: see `models`"));
    let recipe = registry::get().recipe(name_in(&text)).ok_or_else(keyless)?;
    for point in &points {
        Settings::parse(recipe.name, &recipe.keys, &model_at(model, point).to_string_lossy())
            .map_err(|error| Failure::input(format_args!("--sweep: {error}")))?;
    }
    Ok(points)
}

/// The `MODEL` argument with a point's keys added.
pub fn model_at(model: &Path, point: &Point) -> PathBuf {
    if !has_keys(point) {
        return model.to_owned();
    }
    let text = model.to_string_lossy();
    let separator = if text.contains(':') { ',' } else { ':' };
    format!("{text}{separator}{point}").into()
}

/// Says at which point a run failed.
pub fn locate(failure: Failure, point: &Point) -> Failure {
    match failure {
        Failure::Run(message) if has_keys(point) => Failure::run(format_args!("at {point}: {message}")),
        other => other,
    }
}

pub fn has_keys(point: &Point) -> bool {
    point.iter().next().is_some()
}
