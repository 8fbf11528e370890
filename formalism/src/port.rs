//! The typed ports of atomic models.

use crate::Message;
use serde::{Deserialize, Serialize};
use std::any::{TypeId, type_name};
use std::borrow::Cow;
use std::marker::PhantomData;

/// The place of a port among a model's inputs, or among its outputs, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PortId(u16);

impl PortId {
    /// The most inputs, and the most outputs, that a model may have.
    pub const LIMIT: usize = u16::MAX as usize;

    /// The port at `index`. An index past the limit gives a port that no model has.
    #[inline]
    pub const fn new(index: usize) -> PortId {
        PortId(if index < Self::LIMIT { index as u16 } else { u16::MAX })
    }

    /// The port's place.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

macro_rules! typed_port {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        pub struct $name<A, T>(PortId, PhantomData<fn(A, T)>);

        impl<A, T> $name<A, T> {
            /// The port at `index` in the model's [`Ports`]. [`ports!`](crate::ports) calls this for you.
            #[inline]
            pub const fn new(index: usize) -> Self {
                $name(PortId::new(index), PhantomData)
            }

            /// The port without its types.
            #[inline]
            pub const fn id(self) -> PortId {
                self.0
            }
        }

        impl<A, T> Clone for $name<A, T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<A, T> Copy for $name<A, T> {}

        impl<A, T> std::fmt::Debug for $name<A, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{}({})", stringify!($name), self.0.index())
            }
        }
    };
}

typed_port! {
    /// An input port of the atomic `A` that receives `T`.
    In
}
typed_port! {
    /// An output port of the atomic `A` that sends `T`.
    Out
}

/// The name and message type of a port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PortInfo {
    name: Cow<'static, str>,
    message_type: TypeId,
    type_name: &'static str,
}

impl PortInfo {
    pub(crate) fn new<T: Message>(name: impl Into<Cow<'static, str>>) -> PortInfo {
        PortInfo { name: name.into(), message_type: TypeId::of::<T>(), type_name: type_name::<T>() }
    }

    /// The port's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of the port's messages.
    pub fn message_type(&self) -> TypeId {
        self.message_type
    }

    /// The name of that type, for error messages.
    pub fn type_name(&self) -> &'static str {
        self.type_name
    }
}

/// A model's ports. Inputs and outputs are each numbered from 0 in the order in which they are added.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ports {
    pub(crate) inputs: Vec<PortInfo>,
    pub(crate) outputs: Vec<PortInfo>,
}

impl Ports {
    /// No ports.
    pub fn new() -> Ports {
        Ports::default()
    }

    /// Adds an input that receives `T`.
    #[must_use]
    pub fn input<T: Message>(mut self, name: impl Into<Cow<'static, str>>) -> Ports {
        self.inputs.push(PortInfo::new::<T>(name));
        self
    }

    /// Adds an output that sends `T`.
    #[must_use]
    pub fn output<T: Message>(mut self, name: impl Into<Cow<'static, str>>) -> Ports {
        self.outputs.push(PortInfo::new::<T>(name));
        self
    }

    /// The inputs, by [`PortId`].
    pub fn inputs(&self) -> &[PortInfo] {
        &self.inputs
    }

    /// The outputs, by [`PortId`].
    pub fn outputs(&self) -> &[PortInfo] {
        &self.outputs
    }
}

/// The ports of an atomic. [`ports!`](crate::ports) implements it; write it yourself where the ports
/// depend on the model's data. All members of a family have the ports of its first.
pub trait Interface {
    /// The ports, which never change.
    fn ports(&self) -> Ports;
}

/// Declares the ports of an atomic as its constants, and implements [`Interface`].
///
/// ```
/// # use imminent_formalism::{Interface, ports};
/// struct Server;
/// ports!(Server { in JOB: u32, in STOP: (), out DONE: u32 });
///
/// assert_eq!(Server::STOP.id().index(), 1);
/// assert_eq!(Server.ports().outputs()[0].name(), "DONE");
/// ```
///
/// A generic type gets the head of an `impl`:
///
/// ```
/// # use imminent_formalism::{Interface, Message, ports};
/// struct Sorter<T, const N: usize>(Vec<T>);
/// ports!(impl<T: Message + Ord + Into<Option<T>>, const N: usize> Sorter<T, N> { in ITEM: T, out BATCH: [T; N] });
///
/// assert_eq!(Sorter::<u8, 4>(Vec::new()).ports().outputs()[0].type_name(), "[u8; 4]");
/// ```
#[macro_export]
macro_rules! ports {
    (impl < $($rest:tt)*) => { $crate::ports!(@generics [] [] $($rest)*); };
    ($model:ty { $($ports:tt)* }) => { $crate::ports!(@implement [] $model [] { $($ports)* }); };

    // Moves the generic parameters into the first list. The second has a mark for each `<` that is open in them.
    (@generics [$($generics:tt)*] [] > $model:ty { $($ports:tt)* }) => {
        $crate::ports!(@implement [$($generics)*] $model [] { $($ports)* });
    };
    (@generics [$($generics:tt)*] [] > $model:ty where $($rest:tt)*) => {
        $crate::ports!(@where [$($generics)*] $model [] $($rest)*);
    };
    (@generics [$($generics:tt)*] [$($open:tt)*] < $($rest:tt)*) => {
        $crate::ports!(@generics [$($generics)* <] [# $($open)*] $($rest)*);
    };
    (@generics [$($generics:tt)*] [# $($open:tt)*] > $($rest:tt)*) => {
        $crate::ports!(@generics [$($generics)* >] [$($open)*] $($rest)*);
    };
    (@generics [$($generics:tt)*] [# $($open:tt)*] >> $($rest:tt)*) => {
        $crate::ports!(@generics [$($generics)* >] [$($open)*] > $($rest)*);
    };
    (@generics [$($generics:tt)*] $open:tt $next:tt $($rest:tt)*) => {
        $crate::ports!(@generics [$($generics)* $next] $open $($rest)*);
    };

    (@where $generics:tt $model:ty [$($bounds:tt)*] { $($ports:tt)* }) => {
        $crate::ports!(@implement $generics $model [$($bounds)*] { $($ports)* });
    };
    (@where $generics:tt $model:ty [$($bounds:tt)*] $next:tt $($rest:tt)*) => {
        $crate::ports!(@where $generics $model [$($bounds)* $next] $($rest)*);
    };

    (@implement [$($generics:tt)*] $model:ty [$($bounds:tt)*] { $($side:ident $name:ident: $message:ty),* $(,)? }) => {
        #[allow(dead_code)]
        impl<$($generics)*> $model where $($bounds)* {
            $crate::ports!(@constants 0, 0; $($side $name: $message,)*);
        }
        impl<$($generics)*> $crate::Interface for $model where $($bounds)* {
            fn ports(&self) -> $crate::Ports {
                let ports = $crate::Ports::new();
                $(let ports = $crate::ports!(@declare ports, $side $name: $message);)*
                ports
            }
        }
    };
    (@declare $ports:ident, in $name:ident: $message:ty) => { $ports.input::<$message>(stringify!($name)) };
    (@declare $ports:ident, out $name:ident: $message:ty) => { $ports.output::<$message>(stringify!($name)) };
    (@constants $ins:expr, $outs:expr;) => {};
    (@constants $ins:expr, $outs:expr; in $name:ident: $message:ty, $($rest:tt)*) => {
        /// An input port.
        pub const $name: $crate::In<Self, $message> = $crate::In::new($ins);
        $crate::ports!(@constants $ins + 1, $outs; $($rest)*);
    };
    (@constants $ins:expr, $outs:expr; out $name:ident: $message:ty, $($rest:tt)*) => {
        /// An output port.
        pub const $name: $crate::Out<Self, $message> = $crate::Out::new($outs);
        $crate::ports!(@constants $ins, $outs + 1; $($rest)*);
    };
}
