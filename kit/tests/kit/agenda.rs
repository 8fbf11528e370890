//! Timers: their order, cancelling, and the mistakes that an agenda reports.

use crate::in_ticks;
use imminent_formalism::{Atomic, Bag, Cause, Context, Outputs, Time, ports};
use imminent_kit::{Agenda, Harness, Timer};
use std::collections::BTreeMap;

/// Rings each alarm's name at its time. It does not tell its agenda of `NOISE`.
#[derive(Clone, Debug, Default)]
struct Alarms {
    agenda: Agenda<char>,
    timers: BTreeMap<char, Timer>,
    cancelled: String,
}
ports!(Alarms { in SET: (u64, char), in CANCEL: char, in NOISE: (), out RING: char });

impl Atomic for Alarms {
    fn time_advance(&self) -> Time {
        self.agenda.time_advance()
    }
    fn output(&self, out: &mut Outputs<'_, Self>) {
        for &name in self.agenda.due() {
            out.send(Self::RING, name);
        }
    }
    fn internal(&mut self, cx: &mut Context<'_>) {
        self.agenda.take_due(cx);
    }
    fn external(&mut self, _: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        for &(time, name) in bag.on(Self::SET) {
            self.timers.insert(name, self.agenda.at(time, name, cx));
        }
        for name in bag.on(Self::CANCEL) {
            let timer = self.timers.get(name).copied().unwrap_or_default();
            self.cancelled.extend(self.agenda.cancel(timer, cx));
        }
    }
}

#[test]
fn events_come_by_time_then_as_scheduled_and_only_pending_ones_can_be_cancelled() -> Result<(), Cause> {
    let mut alarms = Harness::new(Alarms::default())?;
    for alarm in [(0, 'a'), (30, 'z'), (20, 'c'), (30, 'b'), (10, 'd'), (u64::MAX, 'n')] {
        alarms.put(Alarms::SET, alarm);
    }
    alarms.put(Alarms::CANCEL, '?').deliver(0)?;
    alarms.put(Alarms::CANCEL, 'c').put(Alarms::CANCEL, 'c').put(Alarms::CANCEL, 'd').deliver(15)?;
    alarms.input(30, Alarms::SET, (30, 'e'))?;
    alarms.run_until(99)?;
    assert_eq!(in_ticks(alarms.sent(Alarms::RING)), [(0, 'a'), (10, 'd'), (30, 'z'), (30, 'b'), (30, 'e')]);
    assert_eq!((alarms.state().cancelled.as_str(), alarms.next_event()), ("c", Time::INFINITY));
    Ok(())
}

#[test]
fn a_timer_in_the_past_or_a_transition_that_it_missed_fails_the_run() -> Result<(), Cause> {
    let past = Harness::new(Alarms::default())?.input(5, Alarms::SET, (4, 'a')).unwrap_err();
    assert_eq!(past.to_string(), "a timer was set for time 4, which is past");

    let mut alarms = Harness::new(Alarms::default())?;
    alarms.input(0, Alarms::SET, (10, 'a'))?;
    alarms.input(3, Alarms::NOISE, ())?;
    let missed = alarms.fire().unwrap_err().to_string();
    assert!(missed.starts_with("a timer for time 10 was missed") && missed.contains("`catch_up`"), "{missed}");
    Ok(())
}
