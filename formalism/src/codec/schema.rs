//! The fields and variants of a type, by name.
//!
//! Postcard stores values without names, so bytes still decode when two fields of one type have changed places.
//! A checkpoint therefore stores each type's schema, and compares it with that of the build that resumes it.
//! Files hold these types: no field here may change, move or go.

use super::probe::{Sighting, look};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt;

/// Ends the search in a type that never repeats itself.
const MOST_NODES: usize = 1 << 16;

/// A type as a graph, since types can hold themselves. The first node is the type itself. It has no type's name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Schema(Vec<Node>);

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Node {
    form: Form,
    /// The name and node of each field, variant or element.
    parts: Vec<(String, u32)>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Form {
    /// The type's own code kept the probe out. It matches anything.
    #[default]
    Unknown,
    Scalar(String),
    Option,
    List,
    Map,
    Tuple(u64),
    Struct,
    Enum,
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Form::Unknown => f.write_str("unknown"),
            Form::Scalar(name) => f.write_str(name),
            Form::Option => f.write_str("an option"),
            Form::List => f.write_str("a list"),
            Form::Map => f.write_str("a map"),
            Form::Tuple(length) => write!(f, "a tuple of {length}"),
            Form::Struct => f.write_str("a struct"),
            Form::Enum => f.write_str("an enum"),
        }
    }
}

impl Schema {
    pub(super) fn of<T: DeserializeOwned>() -> Schema {
        let mut nodes = Vec::new();
        let mut known: HashMap<Sighting, u32> = HashMap::new();
        let mut unopened = VecDeque::from([(Vec::new(), look::<T>(&[]))]);
        while let Some((route, sighting)) = unopened.pop_front() {
            let Some(Sighting { form, parts: names, .. }) = sighting.filter(|_| nodes.len() < MOST_NODES) else {
                nodes.push(Node::default());
                continue;
            };
            let mut parts = Vec::new();
            for (index, name) in names.into_iter().enumerate() {
                let route = [route.as_slice(), &[index]].concat();
                let sighting = look::<T>(&route);
                let next = (nodes.len() + 1 + unopened.len()) as u32;
                // The variants of one enum cannot be told apart by their visitors.
                let shareable = sighting.clone().filter(|_| form != Form::Enum);
                let node = shareable.map_or(next, |sighting| *known.entry(sighting).or_insert(next));
                if node == next {
                    unopened.push_back((route, sighting));
                }
                parts.push((name, node));
            }
            nodes.push(Node { form, parts });
        }
        Schema(nodes)
    }

    /// The first reason why bytes that were saved with this schema would be misread with `present`.
    /// Variants that were added after the others are none.
    pub fn difference(&self, present: &Schema) -> Option<String> {
        let mut seen = HashSet::new();
        let mut pending = VecDeque::from([(0, 0, Vec::new())]);
        while let Some((old, new, path)) = pending.pop_front() {
            let (Some(old), Some(new)) = (self.0.get(old as usize), present.0.get(new as usize)) else { continue };
            if old.form == Form::Unknown || new.form == Form::Unknown {
                continue;
            }
            if let Some(difference) = old.difference(new, &path) {
                return Some(difference);
            }
            for ((_, old), (name, new)) in old.parts.iter().zip(&new.parts) {
                if seen.insert((old, new)) {
                    pending.push_back((*old, *new, [path.as_slice(), &[name.as_str()]].concat()));
                }
            }
        }
        None
    }
}

impl Node {
    fn name(&self, part: usize) -> Option<&str> {
        self.parts.get(part).map(|(name, _)| name.as_str())
    }

    fn has(&self, name: &str) -> bool {
        self.parts.iter().any(|(own, _)| own == name)
    }

    /// How `new` differs at its own level. `path` leads to it.
    fn difference(&self, new: &Node, path: &[&str]) -> Option<String> {
        let quoted = |last: &str| {
            let names: Vec<&str> = path.iter().copied().chain([last]).filter(|name| !name.is_empty()).collect();
            if names.is_empty() { "it".to_owned() } else { format!("`{}`", names.join(".")) }
        };
        if self.form != new.form {
            return Some(format!("{} was {}, and is now {}", quoted(""), self.form, new.form));
        }
        let (noun, compared) = match self.form {
            Form::Enum => ("variant", self.parts.len()),
            _ => ("field", self.parts.len().max(new.parts.len())),
        };
        let part = (0..compared).find(|&part| self.name(part) != new.name(part))?;
        Some(match (self.name(part), new.name(part)) {
            (Some(was), Some(is)) if new.has(was) == self.has(is) => {
                format!("the {noun} {} stands where {} stood", quoted(is), quoted(was))
            }
            (_, Some(is)) if !self.has(is) => format!("the {noun} {} is new", quoted(is)),
            (was, is) => format!("the {noun} {} is gone", quoted(was.or(is).unwrap_or_default())),
        })
    }
}

#[cfg(test)]
#[allow(dead_code)]
mod tests {
    use super::*;
    use std::collections::BTreeMap;
    use std::num::NonZeroU8;

    fn difference<Old: DeserializeOwned, New: DeserializeOwned>() -> String {
        Schema::of::<Old>().difference(&Schema::of::<New>()).unwrap_or_default()
    }

    macro_rules! types {
        ($($item:item)*) => { $(#[derive(Deserialize)] $item)* };
    }

    types! {
        struct Range { low: u32, high: u32 }
        struct Renamed { low: u32, high: u32 }
        struct Swapped { high: u32, low: u32 }
        struct Longer { low: u32, step: u32, high: u32 }
        struct Wider { low: u32, high: u64 }
        enum Two { Idle, Busy }
        enum Three { Idle, Busy, Broken }
        enum Turned { Busy, Idle }
        enum Tree<T> { Fork(Box<Tree<T>>, Box<Tree<T>>), Bud { load: u8 }, Leaf { load: T } }
        #[serde(try_from = "u8")]
        struct Fussy;
        struct Guarded<T> { first: Fussy, second: T }
    }

    impl TryFrom<u8> for Fussy {
        type Error = u8;

        fn try_from(_: u8) -> Result<Fussy, u8> {
            panic!("no made-up value will do")
        }
    }

    #[test]
    fn each_change_of_a_field_is_named() {
        assert_eq!(difference::<Range, Renamed>(), "");
        assert_eq!(difference::<Range, Swapped>(), "the field `high` stands where `low` stood");
        assert_eq!(difference::<Range, Longer>(), "the field `step` is new");
        assert_eq!(difference::<Longer, Range>(), "the field `step` is gone");
        assert_eq!(difference::<Range, Wider>(), "`high` was u32, and is now u64");
        assert_eq!(difference::<[u8; 2], [u8; 3]>(), "it was a tuple of 2, and is now a tuple of 3");
    }

    #[test]
    fn variants_may_only_be_added_at_the_end() {
        assert_eq!(difference::<Two, Three>(), "");
        assert_eq!(difference::<Three, Two>(), "the variant `Broken` is gone");
        assert_eq!(difference::<Two, Turned>(), "the variant `Busy` stands where `Idle` stood");
    }

    #[test]
    fn a_change_is_found_inside_collections_recursive_types_and_checked_ones() {
        type Deep<T> = (NonZeroU8, Range, Two, BTreeMap<String, Vec<Option<Tree<Guarded<T>>>>>);
        assert_eq!(difference::<Deep<Range>, Deep<Renamed>>(), "");
        assert_eq!(
            difference::<Deep<Range>, Deep<Swapped>>(),
            "the field `3.value.Leaf.load.second.high` stands where `3.value.Leaf.load.second.low` stood"
        );
        assert_eq!(difference::<(Fussy, Range), (Fussy, Swapped)>(), "", "the probe cannot get past the first");
    }
}
