//! Estimates as a table for people, and as JSON.

use super::sweep::has_keys;
use crate::command::source::Source;
use crate::command::units::show_number;
use crate::command::{report, stats, table};
use imminent_runtime::{Estimate, Estimates, Point};
use serde_json::{Value, json};

/// An object of the format `imminent-replications/1`.
pub fn object(point: &Point, source: &Source, estimates: &Estimates) -> Value {
    let mut object = json!(estimates);
    object["format"] = "imminent-replications/1".into();
    object["source"] = source.name.as_str().into();
    object["seed"] = stats::seed(estimates.first_seed);
    if has_keys(point) {
        object["keys"] = point.iter().collect();
    }
    object
}

/// A row for each figure. Its number of runs is shown only if some figure lacks a run.
pub fn table(estimates: &Estimates, differences: Option<&Estimates>) -> String {
    let interval = format!("{}% interval", 100.0 * estimates.confidence);
    let shows_runs = estimates.iter().any(|(_, estimate)| estimate.runs < estimates.replications);
    let mut header = vec!["figure", "mean", &interval, "deviation"];
    if shows_runs {
        header.push("runs");
    }
    if differences.is_some() {
        header.extend(["less the first", &interval]);
    }

    let mut rows = vec![header.into_iter().map(String::from).collect()];
    for (name, estimate) in estimates.iter() {
        let mut row = vec![report::printable(name)];
        row.extend(mean_and_interval(estimate));
        row.push(if estimate.runs == 0 { String::new() } else { show_number(estimate.deviation, 3) });
        if shows_runs {
            row.push(estimate.runs.to_string());
        }
        if let Some(difference) = differences.and_then(|differences| differences.get(name)) {
            row.extend(mean_and_interval(difference));
        }
        rows.push(row);
    }
    table::with_header(&rows)
}

fn mean_and_interval(estimate: Estimate) -> [String; 2] {
    match estimate.runs {
        0 => ["undefined".to_owned(), String::new()],
        _ => [show_number(estimate.mean, 6), format!("± {}", show_number(estimate.half_width, 3))],
    }
}
