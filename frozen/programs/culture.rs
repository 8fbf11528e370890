//! Example 5: a model that changes its own structure. Each bacterium divides twice, then dies.

use imminent::prelude::*;

#[derive(Clone, Debug)]
enum Fate {
    Divide { child: String },
    Die { name: String },
}

#[derive(Clone, Debug)]
struct Bacterium {
    name: String,
    divisions: u32,
    left: Time,
}
ports!(Bacterium { out DIVIDED: () });

impl Bacterium {
    fn new(name: &str) -> Bacterium {
        Bacterium { name: name.to_owned(), divisions: 0, left: Time::ZERO }
    }
}

impl Atomic for Bacterium {
    const CHANGES_STRUCTURE: bool = true;

    fn start(&mut self, cx: &mut Context) {
        self.left = Time::new(15 + cx.rng().below(10));
    }
    fn time_advance(&self) -> Time {
        self.left
    }
    fn output(&self, out: &mut Outputs<Self>) {
        out.send(Self::DIVIDED, ());
    }
    fn internal(&mut self, cx: &mut Context) {
        self.divisions += 1;
        cx.request(Fate::Divide { child: format!("{}{}", self.name, self.divisions) });
        if self.divisions == 2 {
            cx.request(Fate::Die { name: self.name.clone() });
        }
    }
}

fn main() -> Result<(), Error> {
    let mut dish = Coupled::new("dish");
    let births = dish.add_output::<()>("births");
    let first = dish.add("b", Bacterium::new("b"));
    dish.link(first.output(Bacterium::DIVIDED), births);
    let model = Model::new(dish)?.on_change(move |fate: &Fate, edit| match fate {
        Fate::Divide { child } => {
            let child = edit.add("dish", child, Bacterium::new(child))?;
            edit.link(child.output(Bacterium::DIVIDED), births);
            Ok(())
        }
        Fate::Die { name } => edit.remove(&format!("dish.{name}")),
    });

    let (mut simulation, mut born) = (Simulation::new(&model, Kernel::Auto)?, Collect::new(births));
    simulation.run(Run::new().until(160).observe(&mut born).every(20, |simulation| {
        println!("time {:>3}: {:>3} alive", simulation.now(), simulation.model().atomic_count());
        Ok(())
    }))?;
    println!("{} births", born.take().len());

    assert!(simulation.model().find::<Bacterium>("dish.b").is_none() && simulation.model().atomic_count() > 10);
    assert!(Check::new(&model).until(100).run()?.passed());
    Ok(())
}
