//! Saved cases. Every later release must read what an earlier one wrote.

use super::{Case, MOST_ATOMICS};
use imminent_models::table::{Body, Component, TableModel};
use serde::Deserialize;
use serde_json::Value;
use thiserror::Error;

/// Text that is not a saved case.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("{0}")]
pub struct CaseError(String);

#[derive(Deserialize)]
struct Header {
    format: String,
}

#[derive(Deserialize)]
struct Saved {
    case: Case,
}

const WIDTH: usize = 120;

impl Case {
    /// The `format` of the files that this release writes.
    pub const FORMAT: &'static str = "conformance-case/1";

    /// The case as the text of a file. `note` says what it is about, and is ignored on reading.
    pub fn to_json(&self, note: &str) -> String {
        let case = serde_json::to_value(self).expect("a case holds only strings, numbers and lists");
        let (format, note, case) = (Case::FORMAT, Value::from(note), lay_out(&case, 1));
        format!("{{\n  \"format\": \"{format}\",\n  \"note\": {note},\n  \"case\": {case}\n}}\n")
    }

    /// Reads a saved case, or a table model, which then runs on two partitions with plain settings.
    pub fn from_json(bytes: &[u8]) -> Result<Case, CaseError> {
        let invalid = |error: serde_json::Error| CaseError(error.to_string());
        let case = match serde_json::from_slice::<Header>(bytes).map_err(invalid)?.format.as_str() {
            Case::FORMAT => serde_json::from_slice::<Saved>(bytes).map_err(invalid)?.case,
            format if format.starts_with("table-model/") => {
                let table = TableModel::from_json(bytes);
                Case::from(table.map_err(|error| CaseError(error.to_string()))?)
            }
            other => return Err(CaseError(format!("unknown format {other:?}: this release reads {:?}", Case::FORMAT))),
        };
        case.check_size()?;
        let built = case.model.build(None).map_err(CaseError)?;
        case.allocation(&built.model, 0).map_err(|error| CaseError(error.to_string()))?;
        Ok(case)
    }

    /// A few bytes of text must not ask for gigabytes.
    fn check_size(&self) -> Result<(), CaseError> {
        let sizes = [
            ("levels of nesting", self.table().map_or(0, |table| depth_of(&table.root)), 50),
            ("atomics", self.atomics(), MOST_ATOMICS),
            ("partitions", self.partitions, 1_024),
            ("pool threads", self.tuning.pool_threads, 64),
        ];
        let excess = sizes.into_iter().find(|(_, size, most)| size > most);
        excess.map_or(Ok(()), |(what, _, most)| Err(CaseError(format!("a case may have at most {most} {what}"))))
    }
}

fn depth_of(root: &Component) -> usize {
    let mut level = vec![root];
    let levels = (0..).take_while(|_| {
        let children = level.iter().flat_map(|component| match &component.body {
            Body::Coupled { components, .. } => components.as_slice(),
            Body::Atomic(_) => &[],
        });
        level = children.collect();
        !level.is_empty()
    });
    levels.count()
}

/// JSON with each value on one line if it fits there.
fn lay_out(value: &Value, level: usize) -> String {
    let (compact, indent) = (value.to_string(), "  ".repeat(level));
    let (open, close, lines): (_, _, Vec<String>) = match value {
        _ if compact.len() + indent.len() <= WIDTH => return compact,
        Value::Array(items) if !items.iter().all(Value::is_number) => {
            ('[', ']', items.iter().map(|item| lay_out(item, level + 1)).collect())
        }
        Value::Object(fields) => {
            ('{', '}', fields.iter().map(|(name, item)| format!("{name:?}: {}", lay_out(item, level + 1))).collect())
        }
        _ => return compact,
    };
    format!("{open}\n{indent}  {}\n{indent}{close}", lines.join(&format!(",\n{indent}  ")))
}
