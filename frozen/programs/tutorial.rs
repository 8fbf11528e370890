use imminent::prelude::*;

const TILLS: usize = 4;

/// Lets customers in at random, and sends each to a random till.
#[derive(Clone, Debug, Default)]
struct Door {
    gap: Time,
    till: usize,
}
ports!(Door { out CUSTOMER: () });

impl Atomic for Door {
    fn time_advance(&self) -> Time {
        self.gap
    }
    fn output(&self, out: &mut Outputs<Self>) {
        out.send_to(Self::CUSTOMER, self.till, ());
    }
    fn internal(&mut self, cx: &mut Context) {
        self.gap = Time::new(cx.rng().exponential(20.0).round() as u64);
        self.till = cx.rng().below(TILLS as u64) as usize;
    }
}

/// Serves one customer a minute.
#[derive(Clone, Debug)]
struct Till {
    customers: usize,
    left: Time,
    served: u32,
}
ports!(Till { in CUSTOMER: () });

const SERVICE: Time = Time::new(60);

impl Atomic for Till {
    fn time_advance(&self) -> Time {
        if self.customers == 0 { Time::INFINITY } else { self.left }
    }
    fn internal(&mut self, _: &mut Context) {
        (self.customers, self.served, self.left) = (self.customers - 1, self.served + 1, SERVICE);
    }
    fn external(&mut self, elapsed: Time, bag: Bag<Self>, _: &mut Context) {
        if self.customers > 0 {
            self.left -= elapsed;
        }
        self.customers += bag.on(Self::CUSTOMER).count();
    }
    fn figures(&self, figures: &mut Figures) {
        figures.add("served", self.served.into());
    }
}

fn main() -> Result<(), Error> {
    // 1. Compose.
    let mut shop = Coupled::new("shop");
    let door = shop.add("door", Door::default());
    let tills = shop.add_family("till", TILLS, |_| Till { customers: 0, left: SERVICE, served: 0 });
    shop.link(door.output(Door::CUSTOMER), tills.input(Till::CUSTOMER)).delay(30);
    let model = Model::new(shop)?;

    // 2. Run for an hour, then until some queue is long.
    let mut simulation = Simulation::new(&model, Kernel::Auto)?;
    simulation.run_until(3_600)?;
    println!("{:?}", simulation.state(tills.member(0)));
    let stop = simulation.run(Run::new().stop_when(60, |states| states.members(tills).any(|till| till.customers > 9)))?;
    assert_eq!(stop, Stop::Condition);
    println!("ten customers at one till by second {}", simulation.now());

    // 3. Check.
    let check = Check::new(&model).until(3_600);
    check.determinism()?;
    assert!(check.run()?.passed());

    // 4. Replicate a day of eight hours.
    let estimates = Replications::new(&model, 20).until(8 * 3_600).run()?;
    println!("{estimates}");
    assert!((1_400.0..1_480.0).contains(&estimates.get("served").unwrap().mean));
    Ok(())
}
