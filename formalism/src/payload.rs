//! A type-erased value that stores small messages without allocating.
//!
//! Ports carry any type, yet kernels must move messages by the million without a heap allocation each.
//! Safe Rust can only erase a type behind a pointer, so this module uses `unsafe`.
//! The `payload` benchmark compares it with `Box<dyn Any>`.
#![allow(unsafe_code)]

use std::any::{Any, TypeId};
use std::cell::UnsafeCell;
use std::fmt::{self, Debug};
use std::mem::MaybeUninit;

/// Any value that can travel on a port.
///
/// `Debug` is what traces show and what checks compare. It tells floats apart by their value and
/// takes NaN as equal to itself, which `PartialEq` does not.
pub trait Message: Any + Clone + Send + Debug {}

impl<T: Any + Clone + Send + Debug> Message for T {}

/// A message that can say how much it owns, so that the memory limit counts it. See [`Outputs::send_sized`].
///
/// [`Outputs::send_sized`]: crate::Outputs::send_sized
pub trait HeapSize {
    /// About how many bytes a clone owns on the heap.
    fn heap_size(&self) -> usize;
}

/// It counts the items, and nothing that they own.
impl<T> HeapSize for Vec<T> {
    fn heap_size(&self) -> usize {
        size_of_val(self.as_slice())
    }
}

impl HeapSize for String {
    fn heap_size(&self) -> usize {
        self.len()
    }
}

/// A borrowed value of unknown type, which can be printed or downcast.
pub trait Value: Any + Debug {
    /// The name of the value's type, for error messages.
    fn type_name(&self) -> &'static str;
}

impl<T: Any + Debug> Value for T {
    fn type_name(&self) -> &'static str {
        std::any::type_name::<T>()
    }
}

impl dyn Value {
    /// The value, if it is a `T`.
    pub fn get<T: Any>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref()
    }
}

type Storage = MaybeUninit<[u64; 2]>;

/// An owned [`Message`] of any type. Up to 16 bytes lie inline; larger values are boxed.
pub struct Payload {
    table: &'static Table,
    // Invariant: holds the `T` that `table` was made for if `T` fits, and else a `Box<T>`.
    // The cell permits a `T` with interior mutability, and keeps `Payload` from being `Sync`.
    storage: UnsafeCell<Storage>,
}

struct Table {
    type_id: TypeId,
    boxed_bytes: usize,
    heap_size: Option<fn(&Payload) -> usize>,
    clone: fn(&Payload) -> Payload,
    value: fn(&Payload) -> &dyn Value,
    drop: Option<unsafe fn(*mut Storage)>,
}

const fn fits<T>() -> bool {
    size_of::<T>() <= size_of::<Storage>() && align_of::<T>() <= align_of::<Storage>()
}

/// # Safety
/// `storage` must hold a `Stored`, which is not used again.
unsafe fn drop_stored<Stored>(storage: *mut Storage) {
    // SAFETY: the caller's promise.
    unsafe { storage.cast::<Stored>().drop_in_place() }
}

impl Table {
    const fn of<T: Message>() -> Self {
        Table {
            type_id: TypeId::of::<T>(),
            boxed_bytes: if fits::<T>() { 0 } else { size_of::<T>() },
            heap_size: None,
            // SAFETY: a table's functions are only called on a payload that points to that table.
            clone: |payload| Payload::new(unsafe { payload.get_unchecked::<T>() }.clone()),
            // SAFETY: as for `clone`.
            value: |payload| unsafe { payload.get_unchecked::<T>() },
            drop: match (fits::<T>(), std::mem::needs_drop::<T>()) {
                (true, false) => None,
                (true, true) => Some(drop_stored::<T>),
                (false, _) => Some(drop_stored::<Box<T>>),
            },
        }
    }

    const fn of_sized<T: Message + HeapSize>() -> Self {
        const MADE_FOR: &str = "a table is made for its payload's type";
        Table {
            heap_size: Some(|payload| payload.get::<T>().expect(MADE_FOR).heap_size()),
            clone: |payload| Payload::sized(payload.get::<T>().expect(MADE_FOR).clone()),
            ..Table::of::<T>()
        }
    }
}

impl Payload {
    /// Erases the type of `value`.
    #[inline]
    pub fn new<T: Message>(value: T) -> Self {
        let mut storage = Storage::uninit();
        if fits::<T>() {
            // SAFETY: the storage is large enough and aligned for a `T` that fits.
            unsafe { storage.as_mut_ptr().cast::<T>().write(value) }
        } else {
            const { assert!(fits::<Box<T>>()) }
            // SAFETY: a box fits, as just asserted.
            unsafe { storage.as_mut_ptr().cast::<Box<T>>().write(Box::new(value)) }
        }
        Payload { table: const { &Table::of::<T>() }, storage: UnsafeCell::new(storage) }
    }

    /// Like [`new`](Self::new), for a value whose size counts against the memory limit.
    pub fn sized<T: Message + HeapSize>(value: T) -> Self {
        let mut payload = Payload::new(value);
        payload.table = const { &Table::of_sized::<T>() };
        payload
    }

    /// The value, if it is a `T`.
    #[inline]
    pub fn get<T: Any>(&self) -> Option<&T> {
        // SAFETY: the table names the type that the payload was made from.
        (self.table.type_id == TypeId::of::<T>()).then(|| unsafe { self.get_unchecked() })
    }

    /// The value, whatever its type.
    pub fn value(&self) -> &dyn Value {
        (self.table.value)(self)
    }

    /// The id of the value's type.
    #[inline]
    pub fn value_type(&self) -> TypeId {
        self.table.type_id
    }

    /// The size of the box, or 0 for a value that lies inline.
    #[inline]
    pub fn boxed_bytes(&self) -> usize {
        self.table.boxed_bytes
    }

    /// The size of the box, and of what a [sized](Self::sized) value owns.
    #[inline]
    pub fn owned_bytes(&self) -> usize {
        self.table.boxed_bytes + self.table.heap_size.map_or(0, |heap_size| heap_size(self))
    }

    /// # Safety
    /// The payload must have been made from a `T`.
    #[inline]
    unsafe fn get_unchecked<T>(&self) -> &T {
        let storage = self.storage.get();
        // SAFETY: the invariant of `storage`, with the caller's promise about `T`.
        unsafe { if fits::<T>() { &*storage.cast::<T>() } else { &*storage.cast::<Box<T>>() } }
    }
}

impl Clone for Payload {
    #[inline]
    fn clone(&self) -> Self {
        (self.table.clone)(self)
    }
}

impl Drop for Payload {
    #[inline]
    fn drop(&mut self) {
        if let Some(drop) = self.table.drop {
            // SAFETY: the table's function is for the stored type, and nothing reads it afterwards.
            unsafe { drop(self.storage.get()) }
        }
    }
}

impl Debug for Payload {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;
    use std::sync::Arc;

    fn round_trip<T: Message + PartialEq>(value: T, boxed_bytes: usize) {
        let payload = Payload::new(value.clone());
        let copy = payload.clone();
        drop(payload);
        assert_eq!(copy.get::<T>(), Some(&value));
        assert_eq!(copy.value().get::<T>(), Some(&value));
        assert_eq!(copy.value().type_name(), std::any::type_name::<T>());
        assert_eq!(copy.value_type(), TypeId::of::<T>());
        assert_eq!(copy.get::<i8>(), None);
        assert_eq!(copy.boxed_bytes(), boxed_bytes);
        assert_eq!(format!("{copy:?}"), format!("{value:?}"));
    }

    #[test]
    fn values_of_every_layout_come_back() {
        #[derive(Clone, Debug, PartialEq)]
        #[repr(align(16))]
        struct Aligned(u8);
        round_trip((), 0);
        round_trip(7u8, 0);
        round_trip((1u64, 2.5f64), 0);
        round_trip([3u8; 17], 17);
        round_trip(Aligned(4), 16);
        round_trip(String::from("text"), size_of::<String>());
    }

    #[test]
    fn a_sized_value_and_its_clones_report_what_they_own() {
        let (plain, sized) = (Payload::new(vec![0u32; 100]), Payload::sized(vec![0u32; 100]).clone());
        assert_eq!((plain.owned_bytes(), sized.owned_bytes()), (24, 424));
        assert_eq!(sized.get::<Vec<u32>>(), plain.get());
    }

    #[test]
    fn each_copy_is_dropped_once() {
        let shared = Arc::new(0);
        let payloads = [Payload::new(shared.clone()), Payload::new((shared.clone(), [0u64; 4]))];
        let copies = payloads.clone();
        assert_eq!(Arc::strong_count(&shared), 5);
        std::thread::spawn(move || drop((payloads, copies))).join().unwrap();
        assert_eq!(Arc::strong_count(&shared), 1);
    }

    #[test]
    fn interior_mutability_works_inline() {
        let payload = Payload::new(Cell::new(1u32));
        payload.get::<Cell<u32>>().unwrap().set(2);
        assert_eq!(payload.get::<Cell<u32>>().unwrap().get(), 2);
    }
}
