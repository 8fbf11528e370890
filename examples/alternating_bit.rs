//! Example 11: the alternating bit protocol, which delivers each packet once and in order over lines that lose some.
//!
//! The sender repeats a packet until an acknowledgement with the same bit comes, and then flips the bit.

use imminent::kit::{Agenda, Harness, MILLISECOND, Router, Timer};
use imminent::prelude::*;

const PACKETS: u32 = 200;
const LOSS: f64 = 0.2;
const LATENCY: Time = MILLISECOND.times(10);
const TIMEOUT: Time = MILLISECOND.times(25);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Frame {
    bit: bool,
    packet: u32,
}

#[derive(Clone, Debug, Default)]
struct Sender {
    frame: Frame,
    agenda: Agenda<Frame>,
    repeat: Timer,
    transmissions: u32,
}
ports!(Sender { in ACK: bool, out FRAME: Frame });

impl Atomic for Sender {
    fn start(&mut self, cx: &mut Context) {
        self.agenda.after(Time::ZERO, self.frame, cx);
    }
    fn time_advance(&self) -> Time {
        self.agenda.time_advance()
    }
    fn output(&self, out: &mut Outputs<Self>) {
        for &frame in self.agenda.due() {
            out.send(Self::FRAME, frame);
        }
    }
    fn internal(&mut self, cx: &mut Context) {
        for frame in self.agenda.take_due(cx) {
            self.transmissions += 1;
            self.repeat = self.agenda.after(TIMEOUT, frame, cx);
        }
    }
    fn external(&mut self, _: Time, bag: Bag<Self>, cx: &mut Context) {
        self.agenda.catch_up(cx);
        if bag.on(Self::ACK).any(|&bit| bit == self.frame.bit) {
            self.agenda.cancel(self.repeat, cx);
            self.frame = Frame { bit: !self.frame.bit, packet: self.frame.packet + 1 };
            if self.frame.packet < PACKETS {
                self.agenda.after(Time::ZERO, self.frame, cx);
            }
        }
    }
    fn figures(&self, figures: &mut Figures) {
        figures.mean("transmissions a packet", f64::from(self.transmissions) / f64::from(self.frame.packet));
    }
}

#[derive(Clone, Debug, Default)]
struct Receiver {
    expected_bit: bool,
    delivered: u32,
    ack: Option<bool>,
}
ports!(Receiver { in FRAME: Frame, out ACK: bool });

impl Atomic for Receiver {
    fn time_advance(&self) -> Time {
        if self.ack.is_some() { Time::ZERO } else { Time::INFINITY }
    }
    fn output(&self, out: &mut Outputs<Self>) {
        if let Some(bit) = self.ack {
            out.send(Self::ACK, bit);
        }
    }
    fn internal(&mut self, _: &mut Context) {
        self.ack = None;
    }
    fn external(&mut self, _: Time, bag: Bag<Self>, cx: &mut Context) {
        for frame in bag.on(Self::FRAME) {
            self.ack = Some(frame.bit);
            if frame.bit == self.expected_bit {
                if frame.packet != self.delivered {
                    cx.fail(format_args!("packet {} came in place of {}", frame.packet, self.delivered));
                }
                self.expected_bit = !self.expected_bit;
                self.delivered += 1;
            }
        }
    }
    fn figures(&self, figures: &mut Figures) {
        figures.add("delivered", self.delivered.into());
    }
}

/// Drives the sender by hand, as a unit test would.
fn a_stale_acknowledgement_does_not_stop_the_repeats() -> Result<(), imminent::Cause> {
    let mut sender = Harness::new(Sender::default())?;
    sender.input(LATENCY, Sender::ACK, true)?;
    sender.input(TIMEOUT + LATENCY, Sender::ACK, false)?;
    sender.run_until(2 * TIMEOUT + MILLISECOND)?;
    let [first, second] = [Frame { bit: false, packet: 0 }, Frame { bit: true, packet: 1 }];
    assert_eq!(sender.sent(Sender::FRAME), [(Time::ZERO, first), (TIMEOUT, first), (TIMEOUT + LATENCY, second)]);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    a_stale_acknowledgement_does_not_stop_the_repeats()?;

    let mut top = Coupled::new("top");
    let sender = top.add("sender", Sender::default());
    let receiver = top.add("receiver", Receiver::default());
    // A lossy line is a router whose second exit leads nowhere.
    let forth = top.add("forth", Router::random([1.0 - LOSS, LOSS]));
    let back = top.add("back", Router::random([1.0 - LOSS, LOSS]));
    top.link(sender.output(Sender::FRAME), forth.input(Router::IN));
    top.link(forth.output(Router::exit(0)), receiver.input(Receiver::FRAME)).delay(LATENCY);
    top.link(receiver.output(Receiver::ACK), back.input(Router::IN));
    top.link(back.output(Router::exit(0)), sender.input(Sender::ACK)).delay(LATENCY);
    let model = Model::new(top)?;
    Check::new(&model).until(500 * MILLISECOND).assert_ok();

    // A transmission is the last of its packet if neither it nor its acknowledgement is lost.
    let theory = 1.0 / ((1.0 - LOSS) * (1.0 - LOSS));
    let estimates = Replications::new(&model, 30).confidence(0.99).run()?;
    println!("{estimates}\ntheory                  {theory:.3}");
    assert!(estimates.values("delivered").all(|packets| packets == Some(PACKETS.into())));
    assert!(estimates.get("transmissions a packet").is_some_and(|mean| mean.covers(theory) && mean.half_width < 0.05));
    Ok(())
}
