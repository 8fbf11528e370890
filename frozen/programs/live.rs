//! Example 6: a model in real time. Another thread presses a button, and a light stays on for a while.

use imminent::prelude::*;
use imminent::{Injection, observe};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

/// A tick is a millisecond.
const TICKS_PER_SECOND: f64 = 1e3;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Light {
    Off,
    SwitchingOn,
    On,
}
ports!(Light { in PRESS: (), out IS_ON: bool });

impl Atomic for Light {
    fn time_advance(&self) -> Time {
        match self {
            Light::Off => Time::INFINITY,
            Light::SwitchingOn => Time::ZERO,
            Light::On => Time::new(50),
        }
    }
    fn output(&self, out: &mut Outputs<Self>) {
        out.send(Self::IS_ON, *self == Light::SwitchingOn);
    }
    fn internal(&mut self, _: &mut Context) {
        *self = if *self == Light::SwitchingOn { Light::On } else { Light::Off };
    }
    fn external(&mut self, _: Time, _: Bag<Self>, _: &mut Context) {
        *self = if *self == Light::Off { Light::SwitchingOn } else { *self };
    }
}

fn main() -> Result<(), Error> {
    let mut hall = Coupled::new("hall");
    let (button, light) = (hall.add_input::<()>("button"), hall.add("light", Light::Off));
    hall.link(button, light.input(Light::PRESS));
    let mut simulation = Simulation::new(&Model::new(hall)?, Kernel::Sequential)?;

    let (presses, channel) = mpsc::channel();
    thread::spawn(move || {
        for pause in [20, 30, 100] {
            thread::sleep(Duration::from_millis(pause));
            _ = presses.send(Injection::new(button, ()));
        }
    });

    let mut printer = observe::from_fn(Interest::SENT, |_, event| {
        println!("{:>4} ms: the light is on: {:?}", event.stamp.time(), event.value);
        Ok(())
    });
    // The run is idle once the other thread has dropped its sender and the light is out.
    let stop = simulation.run(Run::new().pace(TICKS_PER_SECOND).inputs_from(&channel).observe(&mut printer))?;
    assert_eq!((stop, simulation.state(light)), (Stop::Idle, Some(&Light::Off)));
    assert!(simulation.counts().internal >= 2);
    Ok(())
}
