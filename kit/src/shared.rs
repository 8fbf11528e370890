//! Read-only data that is named by a digest wherever an atomic's state is printed or saved.
//!
//! A checkpoint holds only the digest. The program that reads it has built the model first, and with it the same
//! data, so a table of the values that are alive in this process turns the digest back into the value.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use std::any::{Any, TypeId, type_name};
use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::{fmt, io};
use xxhash_rust::xxh64::Xxh64;

/// Data that many atomics read and none changes, such as a routing table.
///
/// A clone is a pointer. Traces and checks print a digest of the contents, and checkpoints and MPI messages hold
/// only that digest, so a checkpoint that was saved with other contents is refused. For that to work, make the
/// value while you build the model, and use `BTreeMap` in it, since a `HashMap`'s order differs in each process.
pub struct Shared<T: 'static>(Arc<Contents<T>>);

struct Contents<T: 'static> {
    value: T,
    digest: Option<Digest>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Digest(u64);

/// The values of each type and digest, by their addresses. Equal values may have been made more than once.
type Living = BTreeMap<(TypeId, Digest, usize), Weak<dyn Any + Send + Sync>>;

fn living() -> MutexGuard<'static, Living> {
    static LIVING: Mutex<Living> = Mutex::new(BTreeMap::new());
    LIVING.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T: Send + Sync> Shared<T> {
    /// Shares `value`, which is read once for its digest. If it refuses to be serialized, it is
    /// [opaque](Self::opaque).
    pub fn new(value: T) -> Self
    where
        T: Serialize,
    {
        let digest = Digest::of(&value);
        let contents = Arc::new(Contents { value, digest });
        if let Some(key) = contents.key() {
            living().insert(key, Arc::downgrade(&contents) as Weak<dyn Any + Send + Sync>);
        }
        Shared(contents)
    }

    /// Shares a value that has no digest, such as a function. To be saved, an atomic that holds it must implement
    /// [`Persist`](imminent_formalism::Persist) and leave it out.
    pub fn opaque(value: T) -> Self {
        Shared(Arc::new(Contents { value, digest: None }))
    }

    fn find(digest: Digest) -> Option<Self> {
        let kind = TypeId::of::<T>();
        let equal = (kind, digest, 0)..=(kind, digest, usize::MAX);
        let found = living().range(equal).find_map(|(_, contents)| contents.upgrade())?;
        found.downcast().ok().map(Shared)
    }
}

impl<T> Contents<T> {
    fn key(&self) -> Option<(TypeId, Digest, usize)> {
        Some((TypeId::of::<T>(), self.digest?, std::ptr::from_ref(self).addr()))
    }
}

impl<T> Drop for Contents<T> {
    fn drop(&mut self) {
        if let Some(key) = self.key() {
            living().remove(&key);
        }
    }
}

impl Digest {
    fn of(value: &impl Serialize) -> Option<Digest> {
        let hasher = postcard::to_io(value, Hasher(Xxh64::new(0))).ok()?;
        Some(Digest(hasher.0.digest()))
    }
}

struct Hasher(Xxh64);

impl io::Write for Hasher {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Shared(Arc::clone(&self.0))
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.value
    }
}

impl<T> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.digest {
            Some(Digest(digest)) => write!(f, "Shared({digest:016x})"),
            None => f.write_str("Shared(..)"),
        }
    }
}

impl<T> Serialize for Shared<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.digest {
            Some(digest) => digest.serialize(serializer),
            None => Err(ser::Error::custom(format_args!("an opaque `Shared<{}>` cannot be saved", type_name::<T>()))),
        }
    }
}

impl<'de, T: Send + Sync> Deserialize<'de> for Shared<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Shared::find(Digest::deserialize(deserializer)?).ok_or_else(|| {
            de::Error::custom(format_args!("the model holds no `Shared<{}>` with these contents", type_name::<T>()))
        })
    }
}
