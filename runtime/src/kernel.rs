//! The kernels by name.

use crate::protocol;
use serde::de::{self, EnumAccess, VariantAccess};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::str::FromStr;

/// A way to run a model. All give the same results; they differ in speed.
///
/// A protocol of your own becomes one through `imminent::protocol::register`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kernel {
    /// The textbook simulator. Slow, and by definition right.
    Reference,
    /// One thread.
    Sequential,
    /// One step at a time, with the atomics of a costly step split over a thread pool.
    Pool,
    /// Conservative: every partition tells every other how far it may go.
    Lbts,
    /// Conservative: partitions talk only to their neighbours.
    Cmb,
    /// Conservative: one partition works out how far each may go.
    Glm,
    /// Optimistic: partitions run ahead, and roll back when a message proves them wrong.
    TimeWarp,
    /// Starts sequentially, measures, tries what looks promising and keeps the fastest.
    #[default]
    Auto,
    // Registered protocols take these places. A variant with a field would forbid `kernel as usize`.
    #[doc(hidden)]
    Registered1,
    #[doc(hidden)]
    Registered2,
    #[doc(hidden)]
    Registered3,
    #[doc(hidden)]
    Registered4,
    #[doc(hidden)]
    Registered5,
    #[doc(hidden)]
    Registered6,
    #[doc(hidden)]
    Registered7,
    #[doc(hidden)]
    Registered8,
}

/// Text that names no [`Kernel`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no kernel `{0}`; the kernels are {names}", names = Kernel::names())]
pub struct UnknownKernel(String);

impl Kernel {
    /// Every built-in kernel.
    pub const ALL: &'static [Kernel] = {
        use Kernel::*;
        &[Reference, Sequential, Pool, Lbts, Cmb, Glm, TimeWarp, Auto]
    };

    pub(crate) const REGISTERED: &'static [Kernel] = {
        use Kernel::*;
        &[Registered1, Registered2, Registered3, Registered4, Registered5, Registered6, Registered7, Registered8]
    };

    /// The built-in kernels, and then the protocols that have been registered.
    pub fn all() -> Vec<Kernel> {
        let registered = protocol::registered().into_iter().map(|entry| entry.kernel);
        Kernel::ALL.iter().copied().chain(registered).collect()
    }

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Kernel::Reference => "reference",
            Kernel::Sequential => "sequential",
            Kernel::Pool => "pool",
            Kernel::Lbts => "lbts",
            Kernel::Cmb => "cmb",
            Kernel::Glm => "glm",
            Kernel::TimeWarp => "timewarp",
            Kernel::Auto => "auto",
            _ => {
                let entry = protocol::registered().into_iter().find(|entry| entry.kernel == self);
                entry.map_or("unregistered", |entry| entry.name)
            }
        }
    }

    /// Whether it deals the atomics into partitions.
    pub fn is_partitioned(self) -> bool {
        !matches!(self, Kernel::Reference | Kernel::Sequential | Kernel::Pool | Kernel::Auto)
    }

    fn names() -> String {
        Kernel::all().into_iter().map(Kernel::name).collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Kernel {
    type Err = UnknownKernel;

    fn from_str(name: &str) -> Result<Kernel, UnknownKernel> {
        Kernel::all().into_iter().find(|kernel| kernel.name() == name).ok_or_else(|| UnknownKernel(name.to_owned()))
    }
}

/// As a derived implementation would, but with the names under which protocols were registered.
impl Serialize for Kernel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit_variant("Kernel", *self as u32, self.name())
    }
}

impl<'de> Deserialize<'de> for Kernel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Kernel, D::Error> {
        let built_in = &["reference", "sequential", "pool", "lbts", "cmb", "glm", "timewarp", "auto"];
        deserializer.deserialize_enum("Kernel", built_in, NameOrIndex)
    }
}

/// Reads a kernel as text formats and binary ones write it.
struct NameOrIndex;

impl<'de> de::DeserializeSeed<'de> for NameOrIndex {
    type Value = Kernel;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Kernel, D::Error> {
        deserializer.deserialize_identifier(self)
    }
}

impl<'de> de::Visitor<'de> for NameOrIndex {
    type Value = Kernel;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a kernel")
    }

    fn visit_enum<A: EnumAccess<'de>>(self, data: A) -> Result<Kernel, A::Error> {
        let (kernel, variant) = data.variant_seed(self)?;
        variant.unit_variant()?;
        Ok(kernel)
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Kernel, E> {
        name.parse().map_err(E::custom)
    }

    fn visit_bytes<E: de::Error>(self, name: &[u8]) -> Result<Kernel, E> {
        self.visit_str(&String::from_utf8_lossy(name))
    }

    fn visit_u64<E: de::Error>(self, index: u64) -> Result<Kernel, E> {
        let kernel = Kernel::all().into_iter().find(|&kernel| kernel as u64 == index);
        kernel.ok_or_else(|| E::invalid_value(de::Unexpected::Unsigned(index), &self))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kernel_is_stored_as_its_name_or_its_index() {
        for (index, &kernel) in (0..).zip(Kernel::ALL) {
            let text = format!("\"{kernel}\"");
            assert_eq!(serde_json::to_string(&kernel).unwrap(), text);
            assert_eq!(serde_json::from_str::<Kernel>(&text).unwrap(), kernel);
            assert_eq!(postcard::to_stdvec(&kernel).unwrap(), [index]);
            assert_eq!(postcard::from_bytes(&[index]), Ok(kernel));
        }
        assert!(serde_json::from_str::<Kernel>("\"registered1\"").is_err());
        assert!(postcard::from_bytes::<Kernel>(&[8]).is_err());
    }
}
