//! How an atomic sends and receives: [`Outputs`] and [`Bag`], and the untyped forms that kernels fill.

use crate::{AtomicId, Cause, HeapSize, In, Message, Out, Payload, PortId, Ports};
use std::fmt::{self, Debug, Display};
use std::marker::PhantomData;

/// A message as it left an atomic.
#[derive(Clone, Debug)]
pub struct Sent {
    /// The message.
    pub payload: Payload,
    /// Who sent it.
    pub sender: AtomicId,
    /// The sender's port.
    pub port: PortId,
    /// The one member that it is for on a link into a whole family.
    pub address: Option<u32>,
}

/// How a message from [`Outputs::send_to`] went astray.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Astray {
    /// Some of its paths end at whole families, and none took it to a member.
    Lost,
    /// None of its paths ends at a whole family, so it reached an atomic over each of this many.
    Flooded(usize),
}

impl Astray {
    /// The warning for the sender of a message for `member` on one of its `ports`.
    #[cold]
    pub fn warning(self, ports: &Ports, port: PortId, member: u32) -> Payload {
        let port = ports.outputs()[port.index()].name();
        let fate = match self {
            Astray::Lost => "reached no member: there is none, or no link to it".to_owned(),
            Astray::Flooded(links) => format!(
                "went over all of {links} links, since none ends at a whole family: use one link with `Rule::edges`"
            ),
        };
        Payload::new(format!("a message on `{port}` for member {member} {fate}"))
    }
}

/// Where output functions put their messages.
#[derive(Debug, Default)]
pub struct Outgoing {
    /// The messages, in the order of sending.
    pub messages: Vec<Sent>,
    /// The first call of [`Outputs::fail`].
    pub failure: Option<String>,
}

impl Outgoing {
    /// Takes out the failure, if there is one.
    #[inline]
    pub fn check(&mut self) -> Result<(), Cause> {
        // Looking first spares the common case a write.
        if self.failure.is_none() { Ok(()) } else { Err(Cause::Failed(self.failure.take().unwrap_or_default())) }
    }
}

/// The output ports of the atomic `A`.
#[derive(Debug)]
pub struct Outputs<'a, A> {
    outgoing: &'a mut Outgoing,
    sender: AtomicId,
    model: PhantomData<fn(A)>,
}

impl<'a, A> Outputs<'a, A> {
    #[doc(hidden)]
    #[inline]
    pub fn new(outgoing: &'a mut Outgoing, sender: AtomicId) -> Self {
        Outputs { outgoing, sender, model: PhantomData }
    }

    /// Sends `message` over every link from `port`.
    #[inline]
    pub fn send<T: Message>(&mut self, port: Out<A, T>, message: T) {
        self.push(port.id(), None, Payload::new(message));
    }

    /// Like [`send`](Self::send), and what the message owns counts against the memory limit at once. Otherwise
    /// a kernel learns of it only as the process grows.
    pub fn send_sized<T: Message + HeapSize>(&mut self, port: Out<A, T>, message: T) {
        self.push(port.id(), None, Payload::sized(message));
    }

    /// Like [`send`](Self::send), but where a link ends at a whole family, only the member with this
    /// index receives it, if there is one and the link's rule names it. With [`Rule::edges`](crate::Rule::edges)
    /// that is one chosen neighbour.
    ///
    /// The sender gets a warning if such links take the message to no member, or if it has none and the message
    /// goes over several others.
    #[inline]
    pub fn send_to<T: Message>(&mut self, port: Out<A, T>, member: usize, message: T) {
        self.push(port.id(), Some(u32::try_from(member).unwrap_or(u32::MAX)), Payload::new(message));
    }

    /// Ends the run with an error once the output function returns. The first call counts.
    pub fn fail(&mut self, error: impl Display) {
        self.outgoing.failure.get_or_insert_with(|| error.to_string());
    }

    /// The same ports as those of a model that `A` wraps.
    #[inline]
    pub fn cast<Inner>(&mut self) -> Outputs<'_, Inner> {
        Outputs::new(self.outgoing, self.sender)
    }

    #[inline]
    fn push(&mut self, port: PortId, address: Option<u32>, payload: Payload) {
        self.outgoing.messages.push(Sent { payload, sender: self.sender, port, address });
    }
}

/// One message in one bag. Many deliveries may share a message.
#[derive(Clone, Copy, Debug)]
pub struct Delivery {
    /// The message's index in the step's messages.
    pub message: u32,
    /// The receiver's port.
    pub port: PortId,
    /// Which of a rule's offsets or targets brought it.
    pub offset: u16,
}

/// A bag without its model's type.
#[derive(Clone, Copy, Debug, Default)]
pub struct RawBag<'a> {
    /// The bag's contents, in order.
    pub deliveries: &'a [Delivery],
    /// The messages that they point into.
    pub messages: &'a [Sent],
}

/// All that the atomic `A` receives in one step.
///
/// The order is the same on every kernel: by port, then external inputs as given, then by the stamp of
/// sending, the sender's position in the model, and the order of sending.
pub struct Bag<'a, A> {
    raw: RawBag<'a>,
    model: PhantomData<fn(A)>,
}

impl<'a, A> Bag<'a, A> {
    #[doc(hidden)]
    #[inline]
    pub fn new(raw: RawBag<'a>) -> Self {
        Bag { raw, model: PhantomData }
    }

    /// The messages on `port`.
    #[inline]
    pub fn on<T: Message>(self, port: In<A, T>) -> impl DoubleEndedIterator<Item = &'a T> {
        self.with_offsets(port).map(|(_, message)| message)
    }

    /// The messages on `port`, each with the index of the [`Rule::grid`](crate::Rule::grid) offset at
    /// which its sender lies. It is 0 for other links.
    #[inline]
    pub fn with_offsets<T: Message>(self, port: In<A, T>) -> impl DoubleEndedIterator<Item = (usize, &'a T)> {
        self.raw.deliveries.iter().filter(move |delivery| delivery.port == port.id()).map(move |delivery| {
            let message = self.payload(delivery).get().expect("a port is used with another type than declared");
            (usize::from(delivery.offset), message)
        })
    }

    /// Every message with its port, for models whose ports depend on their data.
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = (PortId, &'a Payload)> {
        self.raw.deliveries.iter().map(move |delivery| (delivery.port, self.payload(delivery)))
    }

    /// The number of messages on all ports.
    #[inline]
    pub fn len(self) -> usize {
        self.raw.deliveries.len()
    }

    /// Whether there is no message. A kernel never passes such a bag.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.raw.deliveries.is_empty()
    }

    /// The same bag for a model that `A` wraps.
    #[inline]
    pub fn cast<Inner>(self) -> Bag<'a, Inner> {
        Bag::new(self.raw)
    }

    #[inline]
    fn payload(self, delivery: &Delivery) -> &'a Payload {
        &self.raw.messages[delivery.message as usize].payload
    }
}

impl<A> Clone for Bag<'_, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A> Copy for Bag<'_, A> {}

impl<A> Debug for Bag<'_, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
