//! One atomic's part in one step, in words. The log and the command's timeline both show these.

use super::kind_and_port;
use imminent_formalism::{AtomicId, Event, EventKind, Model, Payload, Stamp, Time, Transition, debug_with_times};

/// How a time, or a span, is written for people.
pub type ShowTime<'a> = &'a dyn Fn(Time) -> String;

/// What one atomic did in one step.
pub struct Account {
    /// When.
    pub stamp: Stamp,
    /// Who.
    pub atomic: AtomicId,
    /// `None` if it only spoke up as it started.
    pub transition: Option<Transition>,
    /// A label and a text for each message, warning and request.
    pub remarks: Vec<(&'static str, String)>,
    /// Who sent each message of its bag, and when. Inputs to the root are left out.
    pub senders: Vec<(AtomicId, Stamp)>,
    /// Its report after the transition.
    pub state: Option<String>,
    /// When it is next imminent.
    pub next: Option<Stamp>,
}

impl Account {
    /// The accounts of some whole steps.
    pub fn all(model: &Model, events: &[Event], show: ShowTime<'_>) -> impl Iterator<Item = Account> {
        let groups = events.chunk_by(|a, b| (a.stamp, a.source) == (b.stamp, b.source));
        groups.map(move |events| Account::of(model, events, show))
    }

    fn of(model: &Model, events: &[Event], show: ShowTime<'_>) -> Account {
        let Event { stamp, source: atomic, .. } = events[0];
        let mut account = Account {
            stamp,
            atomic,
            transition: None,
            remarks: Vec::new(),
            senders: Vec::new(),
            state: None,
            next: None,
        };
        // These come after all the messages, in the same order.
        let mut senders = events.iter().filter(|event| matches!(event.kind, EventKind::ReceivedFrom(_)));
        for event in events {
            let (word, port) = kind_and_port(model, atomic, event.kind);
            let text = || value_text(&event.value, show);
            let message = || match (port.unwrap_or("?"), event.value.get::<()>()) {
                (port, Some(())) => port.to_owned(),
                (port, None) => format!("{port} = {}", text()),
            };
            match event.kind {
                EventKind::Sent(_) | EventKind::Output(_) => account.remarks.push((word, message())),
                EventKind::Received(_) => {
                    let sender = senders.next().and_then(|event| *event.value.get::<Option<(AtomicId, Stamp)>>()?);
                    let origin = match sender {
                        None => "outside".to_owned(),
                        Some((sender, sent)) if sent.time() == stamp.time() => model.path(sender),
                        Some((sender, sent)) => format!("{} at {}", model.path(sender), show(sent.time())),
                    };
                    account.remarks.push((word, format!("{}, from {origin}", message())));
                    account.senders.extend(sender);
                }
                EventKind::Warning | EventKind::Request => account.remarks.push((word, text())),
                EventKind::Transition(transition) => {
                    account.transition = Some(transition);
                    account.state = Some(text());
                }
                EventKind::Scheduled => account.next = event.value.get().copied(),
                _ => {}
            }
        }
        account
    }

    /// The transition as one word.
    pub fn kind(&self) -> &'static str {
        self.transition.map_or("start", Transition::name)
    }

    /// When the atomic is next imminent, in words.
    pub fn next_in_words(&self, show: ShowTime<'_>) -> Option<String> {
        Some(match self.next?.time() {
            Time::INFINITY => "passive".to_owned(),
            next if next == self.stamp.time() => "at once".to_owned(),
            next => format!("at {}, in {}", show(next), show(next - self.stamp.time())),
        })
    }
}

/// A string as it is, and any other value as `Debug` shows it, but for its times.
pub fn value_text(value: &Payload, show: ShowTime<'_>) -> String {
    value.get::<String>().cloned().unwrap_or_else(|| debug_with_times(value, show))
}
