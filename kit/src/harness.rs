//! One atomic with no kernel around it.

use imminent_formalism::kernel::{DEFAULT_MICROSTEP_LIMIT, Delivery, Notes, Outgoing, RawBag, Sent};
use imminent_formalism::{
    Atomic, AtomicId, Bag, Cause, Context, EventKind, Figures, In, Message, Out, Outputs, Payload, Rng, Stamp, Time,
};

/// The harness's atomic, and the sender of its inputs.
const ATOMIC: AtomicId = AtomicId::new(0);

/// Drives one atomic by hand, in a unit test.
///
/// It calls the atomic's functions as a kernel would, and checks its lookahead. What the atomic says with `fail`
/// comes back as an error, and a panic is left to fail the test. Requests are kept, and not granted.
#[derive(Debug)]
pub struct Harness<A> {
    atomic: A,
    rng: Rng,
    now: Time,
    last: Stamp,
    next: Stamp,
    /// What has been put for the next delivery. The ports are the atomic's inputs.
    bag: Vec<Sent>,
    sent: Vec<(Time, Sent)>,
    remarks: Vec<(EventKind, Payload)>,
}

impl<A: Atomic> Harness<A> {
    /// Starts `atomic` at time 0.
    pub fn new(atomic: A) -> Result<Self, Cause> {
        Harness::seeded(atomic, 0)
    }

    /// Like [`new`](Self::new), with other random numbers.
    pub fn seeded(atomic: A, seed: u64) -> Result<Self, Cause> {
        let mut harness = Harness {
            atomic,
            rng: Rng::new(seed),
            now: Time::ZERO,
            last: Stamp::ZERO,
            next: Stamp::NEVER,
            bag: Vec::new(),
            sent: Vec::new(),
            remarks: Vec::new(),
        };
        harness.call(A::start)?;
        harness.next = Stamp::at(harness.atomic.time_advance());
        Ok(harness)
    }

    /// Gives the atomic one message at `time`: it is [`put`](Self::put), then [`deliver`](Self::deliver).
    #[track_caller]
    pub fn input<T: Message>(&mut self, time: impl Into<Time>, port: In<A, T>, message: T) -> Result<(), Cause> {
        self.put(port, message).deliver(time)
    }

    /// Adds a message to the bag of the next delivery.
    pub fn put<T: Message>(&mut self, port: In<A, T>, message: T) -> &mut Self {
        self.bag.push(Sent { payload: Payload::new(message), sender: ATOMIC, port: port.id(), address: None });
        self
    }

    /// Runs the events before `time`, and then gives the atomic its bag in the first free microstep. The
    /// transition is confluent if an event is due in that step, and else external.
    ///
    /// # Panics
    /// If the bag is empty, or `time` is past or infinite.
    #[track_caller]
    pub fn deliver(&mut self, time: impl Into<Time>) -> Result<(), Cause> {
        assert!(!self.bag.is_empty(), "`put` a message before `deliver`");
        self.run_until(time)?;
        let step = if self.now == self.last.time() { self.last.next_microstep() } else { Stamp::at(self.now) };
        let step = step.min(self.next);

        let mut messages = std::mem::take(&mut self.bag);
        messages.sort_by_key(|message| message.port);
        let deliveries =
            messages.iter().zip(0..).map(|(sent, message)| Delivery { message, port: sent.port, offset: 0 });
        let deliveries: Vec<Delivery> = deliveries.collect();
        let bag = Bag::new(RawBag { deliveries: &deliveries, messages: &messages });
        if step == self.next {
            self.output()?;
            self.transition(step, |atomic, cx| atomic.confluent(bag, cx))
        } else {
            self.external(step, bag)
        }
    }

    /// Runs the next event: the output function, then the internal transition. It returns the event's time, or
    /// `None` if the atomic is passive.
    pub fn fire(&mut self) -> Result<Option<Time>, Cause> {
        if self.next == Stamp::NEVER {
            return Ok(None);
        }
        if self.next.microstep() >= DEFAULT_MICROSTEP_LIMIT {
            return Err(Cause::ZeroTimeLoop(DEFAULT_MICROSTEP_LIMIT));
        }
        self.now = self.next.time();
        self.output()?;
        self.transition(self.next, A::internal)?;
        Ok(Some(self.now))
    }

    /// Runs every event before `time`, and moves the clock there.
    ///
    /// # Panics
    /// If `time` is past or infinite.
    #[track_caller]
    pub fn run_until(&mut self, time: impl Into<Time>) -> Result<(), Cause> {
        let time = time.into();
        assert!(self.now <= time && time.is_finite(), "the clock cannot go from time {} to {time}", self.now);
        while self.next.time() < time {
            self.fire()?;
        }
        self.now = time;
        Ok(())
    }

    /// Takes what the atomic has sent on `port`, each with its time.
    pub fn sent<T: Message>(&mut self, port: Out<A, T>) -> Vec<(Time, T)> {
        self.sent_to(port).into_iter().map(|(time, _, message)| (time, message)).collect()
    }

    /// Like [`sent`](Self::sent), with the member that [`send_to`](Outputs::send_to) named.
    pub fn sent_to<T: Message>(&mut self, port: Out<A, T>) -> Vec<(Time, Option<usize>, T)> {
        let on_port = self.sent.extract_if(.., |(_, sent)| sent.port == port.id());
        let typed = on_port.map(|(time, sent)| {
            let message = sent.payload.get::<T>().expect("a port is used with another type than declared");
            (time, sent.address.map(|member| member as usize), message.clone())
        });
        typed.collect()
    }

    /// Takes the atomic's warnings.
    pub fn warnings(&mut self) -> Vec<String> {
        self.take_remarks(EventKind::Warning)
    }

    /// Takes its requests for changes of the type `C`.
    pub fn requests<C: Message>(&mut self) -> Vec<C> {
        self.take_remarks(EventKind::Request)
    }

    /// The atomic.
    pub fn state(&self) -> &A {
        &self.atomic
    }

    /// The time on the clock.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The time of the atomic's next event, which is infinity if it is passive.
    pub fn next_event(&self) -> Time {
        self.next.time()
    }

    /// The atomic's figures at this time.
    pub fn figures(&self) -> Figures {
        let mut figures = Figures::at(self.now);
        self.atomic.figures(&mut figures);
        figures
    }

    fn take_remarks<T: Message>(&mut self, wanted: EventKind) -> Vec<T> {
        let taken = self.remarks.extract_if(.., |(kind, value)| *kind == wanted && value.get::<T>().is_some());
        taken.filter_map(|(_, value)| value.get().cloned()).collect()
    }

    fn output(&mut self) -> Result<(), Cause> {
        let mut outgoing = Outgoing::default();
        self.atomic.output(&mut Outputs::new(&mut outgoing, ATOMIC));
        outgoing.check()?;
        self.sent.extend(outgoing.messages.into_iter().map(|sent| (self.now, sent)));
        Ok(())
    }

    fn external(&mut self, step: Stamp, bag: Bag<'_, A>) -> Result<(), Cause> {
        let elapsed = step.time() - self.last.time();
        let before = self.atomic.lookahead();
        let promised = self.next.min(step.after_delay(before).unwrap_or(Stamp::NEVER));
        self.transition(step, |atomic, cx| atomic.external(elapsed, bag, cx))?;
        if self.next < promised {
            return Err(Cause::BrokenPromise { lookahead: before, next: self.next.time() });
        }
        let after = self.atomic.lookahead();
        if after < before { Err(Cause::LoweredLookahead { before, after }) } else { Ok(()) }
    }

    fn transition(&mut self, step: Stamp, function: impl FnOnce(&mut A, &mut Context<'_>)) -> Result<(), Cause> {
        self.call(function)?;
        self.last = step;
        self.next = step.after_advance(self.atomic.time_advance()).ok_or(Cause::Overflow)?;
        Ok(())
    }

    fn call(&mut self, function: impl FnOnce(&mut A, &mut Context<'_>)) -> Result<(), Cause> {
        let mut notes = Notes::default();
        function(&mut self.atomic, &mut Context::new(self.now, &mut self.rng, &mut notes));
        self.remarks.append(&mut notes.remarks);
        notes.failure.map_or(Ok(()), |failure| Err(Cause::Failed(failure)))
    }
}
