//! Example 13: 100,000 agents come and go. Each visitor joins a family, stays for a while, signs out and leaves.

use imminent::prelude::*;

const VISITORS: u64 = 100_000;
const MEAN_GAP: f64 = 1_000.0;
const MEAN_STAY: f64 = 500_000.0;

#[derive(Clone, Debug)]
enum Turnstile {
    Enter,
    Leave(usize),
}

fn span(mean: f64, cx: &mut Context) -> Time {
    Time::TICK * cx.rng().exponential(mean)
}

#[derive(Clone, Debug, Default)]
struct Gate {
    left: Time,
    admitted: u64,
    signed_out: u64,
}
ports!(Gate { in SIGN_OUT: () });

impl Atomic for Gate {
    const CHANGES_STRUCTURE: bool = true;

    fn time_advance(&self) -> Time {
        self.left
    }
    fn internal(&mut self, cx: &mut Context) {
        cx.request(Turnstile::Enter);
        self.admitted += 1;
        self.left = if self.admitted < VISITORS { span(MEAN_GAP, cx) } else { Time::INFINITY };
    }
    fn external(&mut self, elapsed: Time, bag: Bag<Self>, _: &mut Context) {
        self.left -= elapsed;
        self.signed_out += bag.on(Self::SIGN_OUT).count() as u64;
    }
}

#[derive(Clone, Debug)]
struct Visitor {
    number: usize,
    stay: Time,
}
ports!(Visitor { out SIGN_OUT: () });

impl Visitor {
    fn new(number: usize) -> Visitor {
        Visitor { number, stay: Time::ZERO }
    }
}

impl Atomic for Visitor {
    const CHANGES_STRUCTURE: bool = true;

    fn start(&mut self, cx: &mut Context) {
        self.stay = span(MEAN_STAY, cx);
    }
    fn time_advance(&self) -> Time {
        self.stay
    }
    fn output(&self, out: &mut Outputs<Self>) {
        out.send(Self::SIGN_OUT, ());
    }
    fn internal(&mut self, cx: &mut Context) {
        cx.request(Turnstile::Leave(self.number));
        self.stay = Time::INFINITY;
    }
}

fn main() -> Result<(), Error> {
    let mut fair = Coupled::new("fair");
    let gate = fair.add("gate", Gate::default());
    let visitors = fair.add_family("visitor", 0, Visitor::new);
    // Whoever joins the family takes part in this link.
    fair.link(visitors.output(Visitor::SIGN_OUT), gate.input(Gate::SIGN_OUT));
    let model = Model::new(fair)?.on_change(move |turn: &Turnstile, edit| match *turn {
        Turnstile::Enter => edit.join(visitors, Visitor::new).map(drop),
        Turnstile::Leave(number) => edit.leave(visitors.member(number)),
    });

    let mut simulation = Simulation::new(&model, Kernel::Auto)?;
    let mut crowds = Vec::new();
    simulation.run_until(5_000_000)?;
    simulation.run(Run::new().until(95_000_000).every(1_000_000, |simulation| {
        crowds.push(simulation.model().members(visitors).count());
        Ok(())
    }))?;
    simulation.run(Run::new())?;
    let crowd = crowds.iter().sum::<usize>() as f64 / crowds.len() as f64;
    println!("{VISITORS} visitors, {crowd:.0} at a time, in {:.2} s", simulation.statistics().run_seconds);

    // Little's law gives the mean crowd.
    assert!((crowd / (MEAN_STAY / MEAN_GAP) - 1.0).abs() < 0.03);
    assert_eq!(
        (simulation.state(gate).map(|gate| gate.signed_out), simulation.model().atomic_count()),
        (Some(VISITORS), 1)
    );
    assert!(Check::new(&model).until(200_000).run()?.passed());
    Ok(())
}
