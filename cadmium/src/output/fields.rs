//! The fields of any state, found through serde in the order in which they are declared.
//!
//! Nested values are flattened, and named by their path, such as `people.0`. A bare number has one field,
//! whose name is empty.

use serde::Serialize;
use serde::ser::{self, Serializer};
use std::fmt::{self, Display, Write};

/// The value of one field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Field<'a> {
    /// An integer, or a `bool` as 0 or 1.
    Whole(i128),
    Number(f64),
    Text(&'a str),
    /// The index and name of an enum's variant.
    Variant(u32, &'a str),
    Absent,
}

impl Field<'_> {
    /// What a picture shows. It is NaN for what is no number.
    pub(crate) fn number(self) -> f64 {
        match self {
            Field::Whole(whole) => whole as f64,
            Field::Number(number) => number,
            Field::Variant(index, _) => index.into(),
            Field::Text(_) | Field::Absent => f64::NAN,
        }
    }
}

impl Display for Field<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Field::Whole(whole) => whole.fmt(f),
            Field::Number(number) => number.fmt(f),
            Field::Text(text) | Field::Variant(_, text) => f.write_str(text),
            Field::Absent => Ok(()),
        }
    }
}

/// Takes the name and value of each field.
pub(crate) type Visit<'v> = dyn FnMut(&str, Field<'_>) + 'v;

/// Visits every field of `state`. It fails only if the state's own `Serialize` does.
pub(crate) fn walk(state: &(impl Serialize + ?Sized), visit: &mut Visit<'_>) -> fmt::Result {
    state.serialize(&mut Walker { path: String::new(), visit })
}

struct Walker<'w, 'v> {
    path: String,
    visit: &'w mut Visit<'v>,
}

impl<'w, 'v> Walker<'w, 'v> {
    fn field(&mut self, field: Field<'_>) -> fmt::Result {
        (self.visit)(&self.path, field);
        Ok(())
    }

    fn member(&mut self, name: impl Display, value: &(impl Serialize + ?Sized)) -> fmt::Result {
        let length = self.path.len();
        if length > 0 {
            self.path.push('.');
        }
        write!(self.path, "{name}")?;
        value.serialize(&mut *self)?;
        self.path.truncate(length);
        Ok(())
    }

    fn members(&mut self) -> Result<Members<'_, 'w, 'v>, fmt::Error> {
        Ok(Members { walker: self, count: 0, key: String::new() })
    }
}

/// The inside of a sequence, struct or map.
struct Members<'m, 'w, 'v> {
    walker: &'m mut Walker<'w, 'v>,
    count: usize,
    key: String,
}

macro_rules! whole_numbers {
    ($($method:ident: $type:ty),*) => {$(
        fn $method(self, value: $type) -> fmt::Result {
            self.field(Field::Whole(value.into()))
        }
    )*};
}

impl<'m, 'w, 'v> Serializer for &'m mut Walker<'w, 'v> {
    type Ok = ();
    type Error = fmt::Error;
    type SerializeSeq = Members<'m, 'w, 'v>;
    type SerializeTuple = Members<'m, 'w, 'v>;
    type SerializeTupleStruct = Members<'m, 'w, 'v>;
    type SerializeTupleVariant = Members<'m, 'w, 'v>;
    type SerializeMap = Members<'m, 'w, 'v>;
    type SerializeStruct = Members<'m, 'w, 'v>;
    type SerializeStructVariant = Members<'m, 'w, 'v>;

    whole_numbers!(serialize_bool: bool, serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64);
    whole_numbers!(serialize_i128: i128, serialize_u8: u8, serialize_u16: u16, serialize_u32: u32, serialize_u64: u64);

    fn serialize_u128(self, value: u128) -> fmt::Result {
        self.field(i128::try_from(value).map_or(Field::Number(value as f64), Field::Whole))
    }

    fn serialize_f32(self, value: f32) -> fmt::Result {
        self.field(Field::Number(value.into()))
    }

    fn serialize_f64(self, value: f64) -> fmt::Result {
        self.field(Field::Number(value))
    }

    fn serialize_char(self, value: char) -> fmt::Result {
        self.field(Field::Text(value.encode_utf8(&mut [0; 4])))
    }

    fn serialize_str(self, value: &str) -> fmt::Result {
        self.field(Field::Text(value))
    }

    fn serialize_bytes(self, value: &[u8]) -> fmt::Result {
        self.collect_seq(value)
    }

    fn serialize_none(self) -> fmt::Result {
        self.field(Field::Absent)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> fmt::Result {
        value.serialize(self)
    }

    fn serialize_unit(self) -> fmt::Result {
        Ok(())
    }

    fn serialize_unit_struct(self, _: &str) -> fmt::Result {
        Ok(())
    }

    fn serialize_unit_variant(self, _: &str, index: u32, variant: &str) -> fmt::Result {
        self.field(Field::Variant(index, variant))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &str, value: &T) -> fmt::Result {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T>(self, _: &str, index: u32, variant: &str, value: &T) -> fmt::Result
    where
        T: Serialize + ?Sized,
    {
        self.field(Field::Variant(index, variant))?;
        self.member(0, value)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Self::SerializeSeq, fmt::Error> {
        self.members()
    }

    fn serialize_tuple(self, _: usize) -> Result<Self::SerializeTuple, fmt::Error> {
        self.members()
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Self::SerializeTuple, fmt::Error> {
        self.members()
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        index: u32,
        variant: &str,
        _: usize,
    ) -> Result<Self::SerializeTuple, fmt::Error> {
        self.field(Field::Variant(index, variant))?;
        self.members()
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Self::SerializeMap, fmt::Error> {
        self.members()
    }

    fn serialize_struct(self, _: &str, _: usize) -> Result<Self::SerializeStruct, fmt::Error> {
        self.members()
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        index: u32,
        variant: &str,
        _: usize,
    ) -> Result<Self::SerializeStruct, fmt::Error> {
        self.field(Field::Variant(index, variant))?;
        self.members()
    }
}

macro_rules! numbered_members {
    ($($trait:ident::$method:ident),*) => {$(
        impl ser::$trait for Members<'_, '_, '_> {
            type Ok = ();
            type Error = fmt::Error;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> fmt::Result {
                self.walker.member(self.count, value)?;
                self.count += 1;
                Ok(())
            }

            fn end(self) -> fmt::Result {
                Ok(())
            }
        }
    )*};
}

numbered_members!(SerializeSeq::serialize_element, SerializeTuple::serialize_element);
numbered_members!(SerializeTupleStruct::serialize_field, SerializeTupleVariant::serialize_field);

macro_rules! named_members {
    ($($trait:ident),*) => {$(
        impl ser::$trait for Members<'_, '_, '_> {
            type Ok = ();
            type Error = fmt::Error;

            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> fmt::Result {
                self.walker.member(name, value)
            }

            fn end(self) -> fmt::Result {
                Ok(())
            }
        }
    )*};
}

named_members!(SerializeStruct, SerializeStructVariant);

impl ser::SerializeMap for Members<'_, '_, '_> {
    type Ok = ();
    type Error = fmt::Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> fmt::Result {
        let mut parts = Vec::new();
        walk(key, &mut |_, part| parts.push(part.to_string()))?;
        self.key = parts.join(".");
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> fmt::Result {
        self.walker.member(&self.key, value)
    }

    fn end(self) -> fmt::Result {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeMap;

    #[derive(Serialize)]
    enum Soil {
        Sand,
        Clay { depth: f32 },
    }

    #[derive(Serialize)]
    struct Plot {
        wet: bool,
        ages: Vec<u8>,
        soils: (Soil, Soil),
        owner: Option<String>,
        crops: BTreeMap<&'static str, i64>,
    }

    fn listed(state: &impl Serialize) -> String {
        let mut fields = Vec::new();
        walk(state, &mut |name, field| fields.push(format!("{name}={field}"))).unwrap();
        fields.join(" ")
    }

    #[test]
    fn nested_values_are_flattened_in_the_order_of_their_declaration() {
        let soils = (Soil::Sand, Soil::Clay { depth: 0.5 });
        let plot = Plot { wet: true, ages: vec![7, 8], soils, owner: None, crops: [("rye", -3)].into() };
        let expected = "wet=1 ages.0=7 ages.1=8 soils.0=Sand soils.1=Clay soils.1.depth=0.5 owner= crops.rye=-3";
        assert_eq!(listed(&plot), expected);
        assert_eq!(listed(&2.5), "=2.5");
    }
}
