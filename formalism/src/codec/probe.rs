//! Finds out what lies at one place in a type, by pretending to deserialize it.
//!
//! A type tells a deserializer the names of its fields or variants before it asks for their values. So a probe
//! follows a route of parts into the type, notes what it is told there, and gives up. It makes no value on the
//! way, except for the earlier elements of a tuple and the key of a map, so few of a type's own checks can stop it.

use super::schema::Form;
use crate::kernel::catch;
use serde::de::value::{Error, MapDeserializer, SeqDeserializer};
use serde::de::{
    DeserializeOwned, DeserializeSeed, Deserializer, EnumAccess, Error as _, IntoDeserializer, VariantAccess, Visitor,
};
use std::any::type_name;
use std::cell::Cell;

/// Longer tuples are arrays, whose later elements are like the first.
const MOST_ELEMENTS: usize = 32;
/// The first variant of a recursive type may never end.
const FILLER: Probe<'static> = Probe::Fill { depth: 32 };

/// What a type says of itself.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Sighting {
    /// Tells the type from others in this build.
    visitor: &'static str,
    pub(super) form: Form,
    pub(super) parts: Vec<String>,
}

/// What lies in `T` at the end of `route`, which gives the index of a part at each level.
pub(super) fn look<T: DeserializeOwned>(route: &[usize]) -> Option<Sighting> {
    let found = Cell::new(None);
    // The outcome is always an error, or a panic of the type's own at a made-up value.
    drop(catch(|| T::deserialize(Probe::Seek { route, found: &found }).is_ok()));
    found.take()
}

#[derive(Clone, Copy)]
enum Probe<'a> {
    Seek {
        route: &'a [usize],
        found: &'a Cell<Option<Sighting>>,
    },
    /// Makes up a value that stands in the way.
    Fill {
        depth: u8,
    },
}

impl<'a> Probe<'a> {
    /// Gives up at the end of the route. Before that, it gives the part to go into, and the probe for it.
    fn enter<V>(self, form: Form, parts: &[impl ToString]) -> Result<(usize, Probe<'a>), Error> {
        match self {
            Probe::Seek { route: [], found } => {
                let parts = parts.iter().map(ToString::to_string).collect();
                found.set(Some(Sighting { visitor: type_name::<V>(), form, parts }));
                Err(Error::custom("found"))
            }
            Probe::Seek { route: [part, route @ ..], found } => Ok((*part, Probe::Seek { route, found })),
            Probe::Fill { depth: 0 } => Err(Error::custom("too deep")),
            Probe::Fill { depth } => Ok((0, Probe::Fill { depth: depth - 1 })),
        }
    }

    fn scalar<V>(self, name: &str) -> Result<(), Error> {
        self.enter::<V>(Form::Scalar(name.to_owned()), &[""; 0]).map(drop)
    }

    fn is_seeking(self) -> bool {
        matches!(self, Probe::Seek { .. })
    }

    /// The probe for the element at `index`, if this one is for that at `wanted`.
    fn element(self, index: usize, wanted: usize) -> Probe<'a> {
        if self.is_seeking() && index != wanted { FILLER } else { self }
    }
}

macro_rules! scalars {
    ($($method:ident $name:literal $visit:ident($($value:expr)?),)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.scalar::<V>($name)?;
            visitor.$visit($($value)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Error;

    // A made-up number is 1, since some types refuse 0.
    scalars! {
        deserialize_bool "bool" visit_bool(false),
        deserialize_u8 "u8" visit_u8(1),
        deserialize_u16 "u16" visit_u16(1),
        deserialize_u32 "u32" visit_u32(1),
        deserialize_u64 "u64" visit_u64(1),
        deserialize_u128 "u128" visit_u128(1),
        deserialize_i8 "i8" visit_i8(1),
        deserialize_i16 "i16" visit_i16(1),
        deserialize_i32 "i32" visit_i32(1),
        deserialize_i64 "i64" visit_i64(1),
        deserialize_i128 "i128" visit_i128(1),
        deserialize_f32 "f32" visit_f32(1.0),
        deserialize_f64 "f64" visit_f64(1.0),
        deserialize_char "char" visit_char('1'),
        deserialize_str "text" visit_str("1"),
        deserialize_string "text" visit_str("1"),
        deserialize_identifier "text" visit_str("1"),
        deserialize_bytes "bytes" visit_bytes(&[]),
        deserialize_byte_buf "bytes" visit_bytes(&[]),
        deserialize_unit "empty" visit_unit(),
    }

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(Error::custom("the type does not say what it is"))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_any(visitor)
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let (_, inner) = self.enter::<V>(Form::Option, &[""])?;
        if inner.is_seeking() { visitor.visit_some(inner) } else { visitor.visit_none() }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Result<V::Value, Error> {
        let (_, inner) = self.enter::<V>(Form::Tuple(1), &[""])?;
        visitor.visit_newtype_struct(inner)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let (_, inner) = self.enter::<V>(Form::List, &[""])?;
        visitor.visit_seq(SeqDeserializer::new(inner.is_seeking().then_some(inner).into_iter()))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let (part, inner) = self.enter::<V>(Form::Map, &["key", "value"])?;
        let pair = (inner.element(0, part), inner.element(1, part));
        visitor.visit_map(MapDeserializer::new(inner.is_seeking().then_some(pair).into_iter()))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        let indices: Vec<usize> = (0..length.min(MOST_ELEMENTS)).collect();
        let (part, inner) = self.enter::<V>(Form::Tuple(length as u64), &indices)?;
        visitor.visit_seq(SeqDeserializer::new((0..length).map(|index| inner.element(index, part))))
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let (part, inner) = self.enter::<V>(Form::Struct, fields)?;
        match fields.get(part) {
            Some(&field) if inner.is_seeking() => visitor.visit_map(MapDeserializer::new([(field, inner)].into_iter())),
            _ => visitor.visit_seq(SeqDeserializer::new(fields.iter().map(|_| inner))),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let (part, inner) = self.enter::<V>(Form::Enum, variants)?;
        let name = variants.get(part).ok_or_else(|| Error::custom("no variant"))?;
        visitor.visit_enum(Variant { name, contents: inner })
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

impl IntoDeserializer<'_, Error> for Probe<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

struct Variant<'a> {
    name: &'static str,
    contents: Probe<'a>,
}

impl<'de, 'a> EnumAccess<'de> for Variant<'a> {
    type Error = Error;
    type Variant = Probe<'a>;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Probe<'a>), Error> {
        Ok((seed.deserialize(IntoDeserializer::<Error>::into_deserializer(self.name))?, self.contents))
    }
}

impl<'de> VariantAccess<'de> for Probe<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.scalar::<()>("empty")
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: &'static [&'static str], visitor: V) -> Result<V::Value, Error> {
        self.deserialize_struct("", fields, visitor)
    }
}
