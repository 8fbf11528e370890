//! Packets as bytes. It needs no MPI, so the simulated network and the fuzzer use it too.
//!
//! ```text
//! batch    = packet*
//! packet   = body, count, envelope*, count, event*
//! envelope = arrival, receiver, port, offset, origin, payload
//! event    = stamp, source, kind, payload
//! payload  = type tag, length, bytes
//! ```
//!
//! Every field is in postcard's encoding, and a payload's bytes come from the model's [`Codecs`]. The
//! format holds among the processes of one program and is never stored, so it has no version of its own.
//!
//! The decoder checks the form of a packet, not its sense: it does not know which atomics exist.

use imminent_formalism::kernel::Envelope;
use imminent_formalism::{CodecError, Codecs, Event, Payload, Stamp};
use imminent_parallel::Packet;
use serde::{Deserialize, Serialize};
use thiserror::Error;

/// A packet that could not be written or read.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum WireError {
    /// A message or report has no codec, or its codec refused.
    #[error(transparent)]
    Codec(#[from] CodecError),
    /// The bytes are not a packet.
    #[error("malformed packet: {0}")]
    Malformed(String),
}

impl From<postcard::Error> for WireError {
    fn from(error: postcard::Error) -> WireError {
        WireError::Malformed(error.to_string())
    }
}

/// Appends a packet to `batch`, which is unchanged if that fails.
pub fn encode<C: Serialize>(packet: &Packet<C>, codecs: &Codecs, batch: &mut Vec<u8>) -> Result<(), WireError> {
    let start = batch.len();
    Writer { bytes: batch, codecs }.packet(packet).inspect_err(|_| batch.truncate(start))
}

/// Reads one packet from exactly these bytes.
pub fn decode<'a, C: Deserialize<'a>>(bytes: &'a [u8], codecs: &Codecs) -> Result<Packet<C>, WireError> {
    let mut reader = Reader { bytes, codecs };
    let packet = reader.packet()?;
    reader.finish().map(|()| packet)
}

/// Reads the packets of a batch in order. An error is the last item.
pub fn decode_batch<'a, C: Deserialize<'a>>(
    bytes: &'a [u8],
    codecs: &Codecs,
) -> impl Iterator<Item = Result<Packet<C>, WireError>> {
    let mut reader = Reader { bytes, codecs };
    std::iter::from_fn(move || (!reader.bytes.is_empty()).then(|| reader.packet().inspect_err(|_| reader.bytes = &[])))
}

/// Lets postcard append to a vector that it does not own.
struct Append<'a>(&'a mut Vec<u8>);

impl postcard::ser_flavors::Flavor for Append<'_> {
    type Output = ();

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.push(byte);
        Ok(())
    }

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        // Most fields are one byte, for which a call to `memcpy` costs more than the rest of the work.
        match bytes {
            [byte] => self.0.push(*byte),
            _ => self.0.extend_from_slice(bytes),
        }
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}

pub(crate) struct Writer<'a> {
    pub(crate) bytes: &'a mut Vec<u8>,
    pub(crate) codecs: &'a Codecs,
}

impl Writer<'_> {
    #[inline]
    pub(crate) fn field(&mut self, field: &impl Serialize) -> Result<(), WireError> {
        Ok(postcard::serialize_with_flavor(field, Append(self.bytes))?)
    }

    pub(crate) fn payload(&mut self, payload: &Payload) -> Result<(), WireError> {
        let start = self.bytes.len();
        let tag = self.codecs.encode(payload.value(), self.bytes)?;
        let length = self.bytes.len() - start;
        // The tag and length are known only now. Turning them to the front spares a second buffer.
        self.field(&(tag, length))?;
        self.bytes[start..].rotate_left(length);
        Ok(())
    }

    pub(crate) fn mail(&mut self, mail: &[Envelope]) -> Result<(), WireError> {
        self.field(&mail.len())?;
        mail.iter().try_for_each(|Envelope { arrival, to, port, offset, origin, payload }| {
            self.field(&(arrival, to, port, offset, origin))?;
            self.payload(payload)
        })
    }

    fn packet<C: Serialize>(&mut self, packet: &Packet<C>) -> Result<(), WireError> {
        self.field(&packet.body)?;
        self.mail(&packet.mail)?;
        self.field(&packet.events.len())?;
        packet.events.iter().try_for_each(|event| {
            self.field(&(event.stamp, event.source, event.kind))?;
            self.payload(&event.value)
        })
    }
}

pub(crate) struct Reader<'a, 'codecs> {
    pub(crate) bytes: &'a [u8],
    pub(crate) codecs: &'codecs Codecs,
}

/// No envelope or event is shorter: a stamp, an atomic, a port or kind, a tag and a length.
const LEAST_ITEM_BYTES: usize = 6;

impl<'a> Reader<'a, '_> {
    #[inline]
    pub(crate) fn field<T: Deserialize<'a>>(&mut self) -> Result<T, WireError> {
        let (field, rest) = postcard::take_from_bytes(self.bytes)?;
        self.bytes = rest;
        Ok(field)
    }

    pub(crate) fn payload(&mut self) -> Result<Payload, WireError> {
        let (tag, bytes) = self.field()?;
        Ok(self.codecs.decode(tag, bytes)?)
    }

    pub(crate) fn mail(&mut self) -> Result<Vec<Envelope>, WireError> {
        self.list(|reader| {
            let (arrival, to, port, offset, origin) = reader.field()?;
            Ok(Envelope { arrival: finite(arrival)?, to, port, offset, origin, payload: reader.payload()? })
        })
    }

    pub(crate) fn finish(self) -> Result<(), WireError> {
        match self.bytes.len() {
            0 => Ok(()),
            extra => Err(WireError::Malformed(format!("{extra} bytes too many"))),
        }
    }

    fn packet<C: Deserialize<'a>>(&mut self) -> Result<Packet<C>, WireError> {
        let (body, mail) = (self.field()?, self.mail()?);
        let events = self.list(|reader| {
            let (stamp, source, kind) = reader.field()?;
            Ok(Event::new(finite(stamp)?, source, kind, reader.payload()?))
        })?;
        Ok(Packet { mail, events, body })
    }

    /// Reserves room only for as many items as the remaining bytes could hold.
    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Result<T, WireError>) -> Result<Vec<T>, WireError> {
        let count: usize = self.field()?;
        if count > self.bytes.len() / LEAST_ITEM_BYTES {
            return Err(WireError::Malformed(format!("{count} items in {} bytes", self.bytes.len())));
        }
        let mut items = Vec::with_capacity(count);
        for _ in 0..count {
            items.push(item(self)?);
        }
        Ok(items)
    }
}

fn finite(stamp: Stamp) -> Result<Stamp, WireError> {
    if stamp.time().is_finite() { Ok(stamp) } else { Err(WireError::Malformed("a step at infinity".to_owned())) }
}
