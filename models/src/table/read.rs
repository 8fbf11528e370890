//! From bytes to a checked [`TableModel`].

use super::{Behaviour, Body, Component, Confluence, Link, Phase, Place, TableError, TableInput, TableModel};
use imminent_formalism::Model;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::path::Path;

/// A level of models takes an object and an array, and an atomic's phases a few more.
const BRACKET_LIMIT: usize = 2 * Model::DEPTH_LIMIT + 8;
/// Text that nests no deeper than this is parsed on the caller's stack.
const SHALLOW: usize = 64;
/// Several times what the parser needs in an unoptimised build.
const STACK_PER_BRACKET: usize = 32 << 10;

impl TableModel {
    /// The most bytes in a table model's file.
    pub const BYTE_LIMIT: usize = 256 << 20;

    /// Reads and validates a file.
    pub fn read(file: impl AsRef<Path>) -> Result<TableModel, TableError> {
        let file = file.as_ref();
        imminent_text::read_at_most(file, TableModel::BYTE_LIMIT)
            .map_err(|error| TableError::new(Place::Whole, format!("cannot be read: {error}")))
            .and_then(|bytes| TableModel::from_json(&bytes))
            .map_err(|error| TableError { file: Some(file.to_owned()), ..error })
    }

    /// Reads and validates JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.
    pub fn from_json(bytes: &[u8]) -> Result<TableModel, TableError> {
        let text =
            &*imminent_text::decode(bytes).map_err(|fault| TableError::after(fault.before.as_bytes(), &fault))?;
        if text.trim().is_empty() {
            return Err(TableError::after(b"", "there is no model: the text is empty"));
        }
        let depth = bracket_depth(text.as_bytes())?;
        let read = || {
            // First, since a later format may differ in every other field.
            parse::<Header>(text)?;
            let model: TableModel = parse(text)?;
            model.validate().map(|()| model)
        };
        if depth <= SHALLOW { read() } else { with_stack(depth * STACK_PER_BRACKET, read) }
    }
}

fn with_stack<T: Send>(bytes: usize, job: impl FnOnce() -> Result<T, TableError> + Send) -> Result<T, TableError> {
    std::thread::scope(|scope| match std::thread::Builder::new().stack_size(bytes).spawn_scoped(scope, job) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(error) => Err(TableError::new(Place::Whole, format!("no stack for a model this deep: {error}"))),
    })
}

/// How deeply the text nests, which bounds the parser's recursion.
fn bracket_depth(text: &[u8]) -> Result<usize, TableError> {
    let (mut depth, mut deepest, mut quoted, mut escaped) = (0usize, 0, false, false);
    for (index, byte) in text.iter().enumerate() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if quoted => escaped = true,
            b'"' => quoted = !quoted,
            b'{' | b'[' if !quoted => depth += 1,
            b'}' | b']' if !quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > BRACKET_LIMIT {
            return Err(TableError::after(&text[..index], super::validate::too_deep()));
        }
        deepest = deepest.max(depth);
    }
    Ok(deepest)
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T, TableError> {
    let mut parser = serde_json::Deserializer::from_str(text);
    parser.disable_recursion_limit();
    T::deserialize(&mut parser).and_then(|value| parser.end().map(|()| value)).map_err(|error| {
        let (line, column, message) = (error.line(), error.column(), error.to_string());
        let message = message.strip_suffix(&format!(" at line {line} column {column}")).unwrap_or(&message);
        let message = message.replace("expected u32", "expected a whole number from 0 to 4294967295");
        let message = if error.is_data() { message } else { format!("this is not JSON: {message}") };
        TableError::new(if line == 0 { Place::Whole } else { Place::Text { line, column: column.max(1) } }, message)
    })
}

/// The format tag of a file that this release can read.
struct Format;

impl<'de> Deserialize<'de> for Format {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Format, D::Error> {
        match String::deserialize(deserializer)? {
            format if format == TableModel::FORMAT => Ok(Format),
            format => Err(serde::de::Error::custom(format_args!(
                "unknown format {format:?}: this release reads {:?}",
                TableModel::FORMAT
            ))),
        }
    }
}

#[derive(Deserialize)]
#[serde(expecting = "a table model: an object with `format`, `until` and `root`")]
struct Header {
    #[serde(rename = "format")]
    _format: Format,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RawModel {
    #[serde(rename = "format")]
    _format: Format,
    until: u32,
    #[serde(default)]
    inputs: Vec<TableInput>,
    root: Component,
}

impl From<RawModel> for TableModel {
    fn from(RawModel { until, inputs, root, .. }: RawModel) -> TableModel {
        TableModel { until, inputs, root }
    }
}

/// The fields of both kinds of component. An untagged enum would lose the place of a fault.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a component with `name`, `inputs` and `outputs`")]
pub(super) struct RawComponent {
    name: String,
    inputs: u32,
    outputs: u32,
    seed: Option<u32>,
    confluent: Option<Confluence>,
    burst: Option<u32>,
    phases: Option<Vec<Phase>>,
    components: Option<Vec<Component>>,
    links: Option<Vec<Link>>,
}

impl TryFrom<RawComponent> for Component {
    type Error = String;

    fn try_from(raw: RawComponent) -> Result<Component, String> {
        let RawComponent { name, inputs, outputs, seed, confluent, burst, phases, components, links } = raw;
        let atomic = seed.is_some() || confluent.is_some() || burst.is_some() || phases.is_some();
        let coupled = components.is_some() || links.is_some();
        let lacks = |field: &str| format!("the component {name:?} lacks `{field}`");
        let body = match (atomic, coupled) {
            (true, false) => Body::Atomic(Behaviour {
                phases: phases.ok_or_else(|| lacks("phases"))?,
                seed: seed.ok_or_else(|| lacks("seed"))?,
                confluent: confluent.ok_or_else(|| lacks("confluent"))?,
                burst: burst.ok_or_else(|| lacks("burst"))?,
            }),
            (false, true) => Body::Coupled {
                components: components.ok_or_else(|| lacks("components"))?,
                links: links.ok_or_else(|| lacks("links"))?,
            },
            (true, true) => {
                return Err(format!("the component {name:?} has fields of an atomic and of a coupled model"));
            }
            (false, false) => {
                return Err(format!("the component {name:?} needs `phases`, or `components` and `links`"));
            }
        };
        Ok(Component { name, inputs, outputs, body })
    }
}
