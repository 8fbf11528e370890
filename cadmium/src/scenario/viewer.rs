//! The key `viewer`, which gives the colours of the web viewer that goes with Cadmium.

use super::Reader;
use super::json::{self, Fault, Read, Within};
use crate::limits;
use serde_json::Value;

/// The colours of one field of a state, as the scenario's `viewer` gives them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Colours {
    /// What the viewer calls the field.
    pub field: String,
    /// The two ends of each range of values, and its red, green and blue.
    pub ranges: Vec<(f64, f64, [u8; 3])>,
}

impl Reader {
    /// Cadmium never reads the key, so a fault in it is only a warning. A field at fault has no ranges.
    pub(super) fn viewer(&mut self, viewer: Option<&Value>) -> Vec<Colours> {
        let mut warn =
            |fault: Fault| self.warn(fault.help("pictures use colours of their own instead").within("viewer"));
        let fields = match viewer {
            None | Some(Value::Null) => return Vec::new(),
            Some(Value::Array(fields)) => fields,
            Some(other) => {
                warn(Fault::expected("an array", other));
                return Vec::new();
            }
        };
        let colours = fields.iter().enumerate().map(|(index, field)| Colours {
            field: field["field"].as_str().unwrap_or_default().to_owned(),
            ranges: ranges(field).within(index).map_err(&mut warn).unwrap_or_default(),
        });
        colours.collect()
    }
}

fn ranges(field: &Value) -> Read<Vec<(f64, f64, [u8; 3])>> {
    let field = json::object(field)?;
    let breaks = json::required(field, "breaks", |breaks| json::list(breaks, json::number))?;
    let colours = json::required(field, "colors", |colours| json::list(colours, colour))?;
    if breaks.len() != colours.len() + 1 {
        let message = format!("{} colours need {} breaks, not {}", colours.len(), colours.len() + 1, breaks.len());
        return Err(Fault::new(message).within("breaks"));
    }
    if colours.len() > limits::COLOURS {
        return Err(Fault::new(format_args!("this passes the limit of {} colours", limits::COLOURS)).within("colors"));
    }
    Ok(breaks.windows(2).zip(colours).map(|(ends, colour)| (ends[0], ends[1], colour)).collect())
}

fn colour(value: &Value) -> Read<[u8; 3]> {
    match json::list(value, json::number)?[..] {
        // A fourth number would be an opacity.
        [red, green, blue] | [red, green, blue, _] => Ok([red, green, blue].map(|level| level.round() as u8)),
        _ => Err(Fault::new("a colour is three numbers from 0 to 255")),
    }
}
