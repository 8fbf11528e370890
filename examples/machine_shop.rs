//! Example 9: breakdowns interrupt parts and pre-empt the repairer's chores, against the machine-repair formula.

use imminent::kit::{DAY, HOUR, Level, MINUTE, Router, Server, Source, Span};
use imminent::prelude::*;

const MACHINES: usize = 10;
const CHORE: usize = MACHINES; // Any other job for the repairer is the number of a machine.
const LIFE: Time = HOUR.times(5);
const REPAIR: Time = MINUTE.times(30);

#[derive(Clone, Debug, Default)]
struct Machine {
    number: usize,
    life_left: Time,
    part_left: Time,
    parts_begun: u32,
    is_up: Level,
}
ports!(Machine { in MENDED: usize, out BROKEN: usize });

impl Atomic for Machine {
    fn start(&mut self, cx: &mut Context) {
        self.life_left = Span::exponential(LIFE).draw(cx.rng()).max(Time::TICK);
        self.is_up.set(cx.now(), 1.0);
    }
    fn time_advance(&self) -> Time {
        if self.life_left == Time::ZERO { Time::INFINITY } else { self.life_left.min(self.part_left) }
    }
    fn output(&self, out: &mut Outputs<Self>) {
        if self.life_left <= self.part_left {
            out.send(Self::BROKEN, self.number);
        }
    }
    fn internal(&mut self, cx: &mut Context) {
        let worked = self.time_advance();
        self.life_left -= worked;
        self.part_left -= worked;
        self.is_up.set(cx.now(), f64::from(self.life_left > Time::ZERO));
        if self.part_left == Time::ZERO {
            self.parts_begun += 1;
            self.part_left = cx.rng().triangular(40.0, 50.0, 90.0) * MINUTE;
        }
    }
    fn external(&mut self, _: Time, _: Bag<Self>, cx: &mut Context) {
        self.start(cx);
    }
    fn figures(&self, figures: &mut Figures) {
        figures.add("parts", self.parts_begun.into());
        self.is_up.report("availability", figures);
    }
}

fn main() -> Result<(), Error> {
    let mut shop = Coupled::new("shop");
    let machines = shop.add_family("machine", MACHINES, |number| Machine { number, ..Machine::default() });
    let chores = shop.add("chores", Source::new(Span::exponential(3 * HOUR), |_, _| CHORE));
    let repairer = Server::new(Span::exponential(REPAIR)).priority(|&job| i64::from(job != CHORE)).preemptive();
    let repairer = shop.add("repairer", repairer);
    let back = shop.add("back", Router::to_members(|&job, _| (job != CHORE).then_some(job)));
    shop.link(machines.output(Machine::BROKEN), repairer.input(Server::IN));
    shop.link(chores.output(Source::OUT), repairer.input(Server::IN));
    shop.link(repairer.output(Server::OUT), back.input(Router::IN));
    shop.link(back.output(Router::exit(0)), machines.input(Machine::MENDED));
    let estimates = Replications::new(&Model::new(shop)?, 20).until(40 * DAY).confidence(0.99).run()?;
    let all_up = (1..=MACHINES as u64).fold(1.0, |all_up, machines| all_up / (all_up + machines * REPAIR / LIFE));
    let formula = LIFE / REPAIR * (1.0 - all_up) / MACHINES as f64;
    println!("{estimates}\nformula       {formula:.4}");
    assert!(estimates.get("availability").is_some_and(|up| up.covers(formula) && up.half_width < 0.01));
    Ok(())
}
