//! A table model as plain data. Any value can be built; [`TableModel::validate`] says whether it is a model.

use serde::ser::SerializeStruct;
use serde::{Deserialize, Serialize, Serializer};
use std::fmt;

/// A table model, with its inputs and its end.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "super::read::RawModel", tag = "format", rename = "table-model/1")]
pub struct TableModel {
    /// Everything at an earlier time runs.
    pub until: u32,
    /// What arrives at the root's input ports, in any order.
    pub inputs: Vec<TableInput>,
    /// The outermost model.
    pub root: Component,
}

/// A message for an input port of the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an input with `time`, `port` and `value`")]
pub struct TableInput {
    /// It arrives at microstep 0 of this time.
    pub time: u32,
    /// The root's port.
    pub port: u32,
    /// The message.
    pub value: u32,
}

/// An atomic or coupled model.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "super::read::RawComponent")]
pub struct Component {
    /// Its name, unique among its siblings.
    pub name: String,
    /// The number of its input ports.
    pub inputs: u32,
    /// The number of its output ports.
    pub outputs: u32,
    /// What is inside.
    pub body: Body,
}

/// The inside of a [`Component`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Body {
    /// An atomic model.
    Atomic(Behaviour),
    /// A coupled model.
    Coupled {
        /// Its components, in order.
        components: Vec<Component>,
        /// The links among them and its own ports.
        links: Vec<Link>,
    },
}

/// The table that an atomic follows.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Behaviour {
    /// The first value of its memory.
    pub seed: u32,
    /// The order of a confluent transition.
    pub confluent: Confluence,
    /// After this many transitions with no elapsed time, an advance of 0 becomes 1.
    pub burst: u32,
    /// Its phases. It starts in the first.
    pub phases: Vec<Phase>,
}

/// Which half of a confluent transition comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Confluence {
    /// The internal transition, then the external one.
    InternalFirst,
    /// The external transition, then the internal one.
    ExternalFirst,
}

/// One row of a [`Behaviour`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a phase with `advance`, `emit`, `after_internal` and `after_input`")]
pub struct Phase {
    /// The time advance; `None` is infinity.
    // Spelled out so that a missing field is an error, not infinity.
    #[serde(deserialize_with = "Option::deserialize")]
    pub advance: Option<u32>,
    /// The ports on which the output function sends.
    pub emit: Vec<u32>,
    /// The phases that can follow an internal transition.
    pub after_internal: Vec<u32>,
    /// The phases that can follow an input; `None` keeps the phase and its deadline.
    pub after_input: Vec<Option<u32>>,
}

/// A link of a coupled model.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a link with `from` and `to`")]
pub struct Link {
    /// An output of a component, or an input of the coupled model.
    pub from: End,
    /// An input of a component, or an output of the coupled model.
    pub to: End,
    /// How long a message takes. Only a link between components may have a positive one.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub delay: u32,
}

fn is_zero(delay: &u32) -> bool {
    *delay == 0
}

/// One end of a [`Link`], written `name:port`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct End {
    /// The component, or `None` for the enclosing model, which is written `.`.
    pub component: Option<String>,
    /// The port's number.
    pub port: u32,
}

impl TableModel {
    /// The `format` of the files that this release writes.
    pub const FORMAT: &'static str = "table-model/1";
}

impl End {
    /// A port of the component `name`.
    pub fn of(name: impl Into<String>, port: u32) -> End {
        End { component: Some(name.into()), port }
    }

    /// A port of the enclosing model.
    pub fn own(port: u32) -> End {
        End { component: None, port }
    }
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.component.as_deref().unwrap_or("."), self.port)
    }
}

impl TryFrom<String> for End {
    type Error = String;

    fn try_from(text: String) -> Result<End, String> {
        let end = text.rsplit_once(':').and_then(|(name, port)| {
            let port = port.parse().ok().filter(|_| !port.starts_with('+'))?;
            Some(if name == "." { End::own(port) } else { End::of(name, port) })
        });
        end.ok_or_else(|| format!("{text:?} is not a link end: write a name and a port number, such as \"a:0\""))
    }
}

impl Serialize for End {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl Serialize for Component {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let count = if matches!(self.body, Body::Atomic(_)) { 7 } else { 5 };
        let mut fields = serializer.serialize_struct("Component", count)?;
        fields.serialize_field("name", &self.name)?;
        fields.serialize_field("inputs", &self.inputs)?;
        fields.serialize_field("outputs", &self.outputs)?;
        match &self.body {
            Body::Atomic(behaviour) => {
                fields.serialize_field("seed", &behaviour.seed)?;
                fields.serialize_field("confluent", &behaviour.confluent)?;
                fields.serialize_field("burst", &behaviour.burst)?;
                fields.serialize_field("phases", &behaviour.phases)?;
            }
            Body::Coupled { components, links } => {
                fields.serialize_field("components", components)?;
                fields.serialize_field("links", links)?;
            }
        }
        fields.end()
    }
}
