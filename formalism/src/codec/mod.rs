//! Opt-in serialization of states and messages, for checkpoints and MPI.

mod probe;
mod schema;

pub use schema::Schema;

use crate::{AtomicId, Message, Payload, Stamp, Time, Value};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::{Any, TypeId, type_name};
use thiserror::Error;

/// A value that could not be written or read.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum CodecError {
    /// The type was never added to the model's [`Codecs`].
    #[error("the type `{0}` has no codec: add it to the model's `Codecs`")]
    Missing(String),
    /// The bytes are not a value of the type, or the value refused to be written.
    #[error("bad `{type_name}`: {reason}")]
    Invalid {
        /// The type.
        type_name: &'static str,
        /// What went wrong.
        reason: String,
    },
}

/// An atomic that saves only part of itself, because the rest is shared or fixed by the model.
pub trait Persist: Message {
    /// The part that changes during a run.
    type Saved: Serialize + DeserializeOwned;

    /// Takes that part.
    fn save(&self) -> Self::Saved;

    /// Puts it into an atomic that is fresh from the model, or says why it does not fit.
    fn restore(&mut self, saved: Self::Saved) -> Result<(), String>;
}

type Outcome<T> = Result<T, CodecError>;
type Decode = fn(&[u8]) -> Outcome<Payload>;

#[derive(Clone, Copy, Debug)]
struct Codec {
    type_id: TypeId,
    encode: fn(&dyn Value, &mut Vec<u8>) -> Outcome<()>,
    restore: fn(&mut dyn Value, &[u8]) -> Outcome<()>,
    decode: Option<Decode>,
    schema: fn() -> Schema,
}

/// The types of a model that can be serialized. Numbers, `bool`, `()`, `String` and [`Time`] always can.
#[derive(Clone, Debug)]
pub struct Codecs(Vec<Codec>);

fn invalid<T>(reason: impl ToString) -> CodecError {
    CodecError::Invalid { type_name: type_name::<T>(), reason: reason.to_string() }
}

fn missing(value: &dyn Value) -> CodecError {
    CodecError::Missing(value.type_name().to_owned())
}

fn write<T: Serialize>(value: &T, bytes: &mut Vec<u8>) -> Outcome<()> {
    postcard::to_io(value, bytes).map(drop).map_err(invalid::<T>)
}

fn read<T: DeserializeOwned>(bytes: &[u8]) -> Outcome<T> {
    match postcard::take_from_bytes(bytes).map_err(invalid::<T>)? {
        (value, []) => Ok(value),
        (_, rest) => Err(invalid::<T>(format!("{} bytes too many", rest.len()))),
    }
}

fn typed<T: Any>(value: &mut dyn Value) -> Outcome<&mut T> {
    (value as &mut dyn Any).downcast_mut().ok_or_else(|| invalid::<T>("another type"))
}

impl Default for Codecs {
    fn default() -> Codecs {
        macro_rules! with_all {
            ($($message:ty),*) => { Codecs(Vec::new())$(.with::<$message>())* };
        }
        with_all!(
            (),
            bool,
            u8,
            u16,
            u32,
            u64,
            usize,
            i8,
            i16,
            i32,
            i64,
            f32,
            f64,
            String,
            Time,
            Stamp,
            Option<(AtomicId, Stamp)>
        )
    }
}

impl Codecs {
    /// The built-in types alone.
    pub fn new() -> Codecs {
        Codecs::default()
    }

    /// Adds an atomic, message or report type that implements serde.
    #[must_use]
    pub fn with<T: Message + Serialize + DeserializeOwned>(self) -> Codecs {
        self.adding(Codec {
            type_id: TypeId::of::<T>(),
            encode: |value, bytes| write(value.get::<T>().ok_or_else(|| missing(value))?, bytes),
            restore: |value, bytes| {
                *typed(value)? = read::<T>(bytes)?;
                Ok(())
            },
            decode: Some(|bytes| read::<T>(bytes).map(Payload::new)),
            schema: Schema::of::<T>,
        })
    }

    /// Adds an atomic type that saves part of itself. Its report must be of another type.
    #[must_use]
    pub fn with_persistent<A: Persist>(self) -> Codecs {
        self.adding(Codec {
            type_id: TypeId::of::<A>(),
            encode: |value, bytes| write(&value.get::<A>().ok_or_else(|| missing(value))?.save(), bytes),
            restore: |value, bytes| typed::<A>(value)?.restore(read(bytes)?).map_err(invalid::<A>),
            decode: None,
            schema: Schema::of::<A::Saved>,
        })
    }

    /// Adds every type of `other`.
    #[must_use]
    pub fn with_all(self, other: &Codecs) -> Codecs {
        other.0.iter().fold(self, |codecs, codec| codecs.adding(*codec))
    }

    fn adding(mut self, codec: Codec) -> Codecs {
        if self.tag(codec.type_id).is_none() {
            self.0.push(codec);
        }
        self
    }

    /// A number for the type that holds among processes of one program, though not in stored files.
    #[doc(hidden)]
    pub fn tag(&self, type_id: TypeId) -> Option<usize> {
        self.0.iter().position(|codec| codec.type_id == type_id)
    }

    /// Whether a message or change of this type can be written and read back.
    #[doc(hidden)]
    pub fn can_decode(&self, type_id: TypeId) -> bool {
        self.tag(type_id).is_some_and(|tag| self.0[tag].decode.is_some())
    }

    /// The fields and variants of what is stored for a type.
    #[doc(hidden)]
    pub fn schema(&self, type_id: TypeId) -> Option<Schema> {
        self.tag(type_id).map(|tag| (self.0[tag].schema)())
    }

    /// Appends the bytes of a state or message, and returns its type's tag.
    #[doc(hidden)]
    pub fn encode(&self, value: &dyn Value, bytes: &mut Vec<u8>) -> Outcome<usize> {
        let tag = self.tag((value as &dyn Any).type_id()).ok_or_else(|| missing(value))?;
        (self.0[tag].encode)(value, bytes).map(|()| tag)
    }

    /// Reads a message from exactly these bytes.
    #[doc(hidden)]
    pub fn decode(&self, tag: usize, bytes: &[u8]) -> Outcome<Payload> {
        let decode = self.0.get(tag).and_then(|codec| codec.decode);
        decode.ok_or_else(|| CodecError::Missing(format!("number {tag}")))?(bytes)
    }

    /// Overwrites a state from exactly these bytes.
    #[doc(hidden)]
    pub fn restore(&self, state: &mut dyn Value, bytes: &[u8]) -> Outcome<()> {
        let tag = self.tag((state as &dyn Any).type_id()).ok_or_else(|| missing(state))?;
        (self.0[tag].restore)(state, bytes)
    }
}
