//! Composing models: [`Coupled`], and the typed handles that its links join.

use super::link_ends::{LinkEnd, LinkStart};
use super::structure::{Maker, Recipe, RuleKind};
use crate::executor::ShareMaker;
use crate::{Atomic, In, Message, Out, PortId, PortInfo, Ports, Rule, Time};
use std::any::TypeId;
use std::borrow::Cow;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// Tells one coupled model's handles from another's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Owner(u64);

/// One end of a link, not yet checked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DraftEnd {
    pub(crate) owner: Owner,
    pub(crate) component: Option<usize>,
    pub(crate) member: Option<usize>,
    pub(crate) port: PortId,
    /// The coupled model that declared the port, if it is not an atomic's.
    pub(crate) port_owner: Option<Owner>,
}

pub(crate) struct DraftLink {
    pub(crate) from: DraftEnd,
    pub(crate) to: DraftEnd,
    pub(crate) message_type: TypeId,
    pub(crate) delay: Time,
    pub(crate) rule: RuleKind,
}

pub(crate) enum Draft {
    Family { name: Option<String>, shape: Vec<usize>, maker: Arc<dyn Maker> },
    Coupled(Box<Coupled>),
}

pub(crate) fn maker_of_one<A: Atomic>(atomic: A) -> Arc<dyn Maker> {
    // A model is shared between threads, and an atomic need not be `Sync`.
    let initial = Mutex::new(atomic);
    let make = move |_| initial.lock().unwrap_or_else(PoisonError::into_inner).clone();
    Arc::new(Recipe { make, shares: None })
}

/// A coupled model under construction. [`Model::new`](crate::Model::new) checks it.
///
/// Linking ports of different types does not compile:
///
/// ```compile_fail,E0277
/// # use imminent_formalism::Coupled;
/// let (mut top, mut inner) = (Coupled::new("top"), Coupled::new("inner"));
/// let (numbers, words) = (top.add_input::<u32>("numbers"), inner.add_input::<String>("words"));
/// let inner = top.add_coupled(inner);
/// top.link(numbers, inner.input(words));
/// ```
pub struct Coupled {
    pub(crate) owner: Owner,
    pub(crate) name: String,
    pub(crate) ports: Ports,
    pub(crate) components: Vec<Draft>,
    pub(crate) links: Vec<DraftLink>,
}

impl Coupled {
    /// A coupled model with nothing in it.
    pub fn new(name: impl Into<String>) -> Coupled {
        static OWNERS: AtomicU64 = AtomicU64::new(0);
        let owner = Owner(OWNERS.fetch_add(1, Ordering::Relaxed));
        Coupled { owner, name: name.into(), ports: Ports::new(), components: Vec::new(), links: Vec::new() }
    }

    /// Adds an atomic in its initial state.
    pub fn add<A: Atomic>(&mut self, name: impl Into<String>, atomic: A) -> Child<A> {
        self.add_single(Some(name.into()), atomic)
    }

    pub(crate) fn add_single<A: Atomic>(&mut self, name: Option<String>, atomic: A) -> Child<A> {
        self.push(Draft::Family { name, shape: Vec::new(), maker: maker_of_one(atomic) })
    }

    /// Adds `count` atomics, named `name(0)` and so on. Each is made from its index when a run needs it.
    pub fn add_family<A: Atomic>(
        &mut self,
        name: impl Into<String>,
        count: usize,
        make: impl Fn(usize) -> A + Send + Sync + 'static,
    ) -> Child<A> {
        self.add_grid(name, &[count], make)
    }

    /// Adds a family with a size in each dimension. The last coordinate runs fastest in the index.
    pub fn add_grid<A: Atomic>(
        &mut self,
        name: impl Into<String>,
        shape: &[usize],
        make: impl Fn(usize) -> A + Send + Sync + 'static,
    ) -> Child<A> {
        self.push(Draft::Family {
            name: Some(name.into()),
            shape: shape.to_vec(),
            maker: Arc::new(Recipe { make, shares: None }),
        })
    }

    /// Like [`add_grid`](Self::add_grid), for a family that the fast kernels run with executors of its own.
    #[doc(hidden)]
    pub fn add_grid_with_executor<A: Atomic>(
        &mut self,
        name: impl Into<String>,
        shape: &[usize],
        make: impl Fn(usize) -> A + Send + Sync + 'static,
        shares: Arc<dyn ShareMaker>,
    ) -> Child<A> {
        let maker = Arc::new(Recipe { make, shares: Some(shares) });
        self.push(Draft::Family { name: Some(name.into()), shape: shape.to_vec(), maker })
    }

    fn push<A>(&mut self, draft: Draft) -> Child<A> {
        self.components.push(draft);
        Child { owner: self.owner, component: self.components.len() - 1, member: None, model: PhantomData }
    }

    /// Nests a coupled model.
    pub fn add_coupled(&mut self, coupled: Coupled) -> Nested {
        self.components.push(Draft::Coupled(Box::new(coupled)));
        Nested { owner: self.owner, component: self.components.len() - 1 }
    }

    /// Adds an input port to this model.
    pub fn add_input<T: Message>(&mut self, name: impl Into<Cow<'static, str>>) -> InputPort<T> {
        self.ports.inputs.push(PortInfo::new::<T>(name));
        InputPort(self.own_end(self.ports.inputs.len() - 1), PhantomData)
    }

    /// Adds an output port to this model.
    pub fn add_output<T: Message>(&mut self, name: impl Into<Cow<'static, str>>) -> OutputPort<T> {
        self.ports.outputs.push(PortInfo::new::<T>(name));
        OutputPort(self.own_end(self.ports.outputs.len() - 1), PhantomData)
    }

    fn own_end(&self, port: usize) -> DraftEnd {
        let port = PortId::new(port);
        DraftEnd { owner: self.owner, component: None, member: None, port, port_owner: Some(self.owner) }
    }

    /// Links two ports of one type. A message arrives once for each path, so a repeated link delivers twice.
    pub fn link<T: Message>(&mut self, from: impl LinkStart<T>, to: impl LinkEnd<T>) -> LinkOptions<'_> {
        let (from, to, index) = (from.into().0, to.into().0, self.links.len());
        let message_type = TypeId::of::<T>();
        self.links.push(DraftLink { from, to, message_type, delay: Time::ZERO, rule: RuleKind::All });
        LinkOptions(&mut self.links[index])
    }
}

impl Drop for Coupled {
    /// Unnests first, so that no depth of nesting can overflow the stack.
    fn drop(&mut self) {
        while let Some(draft) = self.components.pop() {
            if let Draft::Coupled(mut nested) = draft {
                self.components.append(&mut nested.components);
            }
        }
    }
}

/// What can still be said about a new link.
pub struct LinkOptions<'a>(pub(crate) &'a mut DraftLink);

impl LinkOptions<'_> {
    /// Makes messages arrive `delay` later, at microstep 0. Only a link between components may have one.
    pub fn delay(self, delay: impl Into<Time>) -> Self {
        self.0.delay = delay.into();
        self
    }

    /// Says which members reach which. Only a link between two whole families may have one.
    pub fn rule(self, rule: Rule) -> Self {
        self.0.rule = rule.0;
        self
    }
}

/// An atomic or a family of type `A` in a [`Coupled`].
pub struct Child<A> {
    pub(crate) owner: Owner,
    pub(crate) component: usize,
    pub(crate) member: Option<usize>,
    pub(crate) model: PhantomData<fn(A)>,
}

impl<A> Child<A> {
    /// One member of the family.
    #[must_use]
    pub fn member(self, index: usize) -> Child<A> {
        Child { member: Some(index), ..self }
    }

    /// The index of the member, if this is one and not a whole family or a single atomic.
    pub fn index(self) -> Option<usize> {
        self.member
    }

    /// One of its inputs, as the end of a link.
    pub fn input<T>(self, port: In<A, T>) -> Sink<T> {
        Sink(self.end(port.id()), PhantomData)
    }

    /// One of its outputs, as the start of a link.
    pub fn output<T>(self, port: Out<A, T>) -> Source<T> {
        Source(self.end(port.id()), PhantomData)
    }

    pub(crate) fn end(self, port: PortId) -> DraftEnd {
        DraftEnd { owner: self.owner, component: Some(self.component), member: self.member, port, port_owner: None }
    }
}

/// A coupled model in a [`Coupled`].
#[derive(Clone, Copy, Debug)]
pub struct Nested {
    pub(crate) owner: Owner,
    pub(crate) component: usize,
}

impl Nested {
    /// One of its inputs, as the end of a link.
    pub fn input<T>(self, port: InputPort<T>) -> Sink<T> {
        Sink(DraftEnd { owner: self.owner, component: Some(self.component), ..port.0 }, PhantomData)
    }

    /// One of its outputs, as the start of a link.
    pub fn output<T>(self, port: OutputPort<T>) -> Source<T> {
        Source(DraftEnd { owner: self.owner, component: Some(self.component), ..port.0 }, PhantomData)
    }
}

/// An input port of a coupled model.
pub struct InputPort<T>(pub(crate) DraftEnd, pub(crate) PhantomData<fn(T)>);
/// An output port of a coupled model.
pub struct OutputPort<T>(pub(crate) DraftEnd, pub(crate) PhantomData<fn(T)>);
/// Where a link starts.
pub struct Source<T>(pub(crate) DraftEnd, PhantomData<fn(T)>);
/// Where a link ends.
pub struct Sink<T>(pub(crate) DraftEnd, PhantomData<fn(T)>);

impl<T> InputPort<T> {
    /// The port without its type.
    pub fn id(self) -> PortId {
        self.0.port
    }
}

impl<T> OutputPort<T> {
    /// The port without its type.
    pub fn id(self) -> PortId {
        self.0.port
    }
}

impl<T> From<InputPort<T>> for Source<T> {
    fn from(port: InputPort<T>) -> Source<T> {
        Source(port.0, PhantomData)
    }
}

impl<T> From<OutputPort<T>> for Sink<T> {
    fn from(port: OutputPort<T>) -> Sink<T> {
        Sink(port.0, PhantomData)
    }
}

/// Derives would ask the same of `T`.
macro_rules! handle {
    ($($name:ident),*) => {$(
        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}

        impl<T> std::fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{}<{}>", stringify!($name), std::any::type_name::<T>())
            }
        }
    )*};
}

handle!(Child, InputPort, OutputPort, Source, Sink);
