//! DEVStone: deep hierarchies whose atomics answer any input with one message after zero time.

use super::{Builtin, Key, Spec, SpecError, spend};
use imminent_formalism::{
    Atomic, Bag, Child, Codecs, Context, Coupled, Figures, InputPort, Model, OutputPort, Outputs, Payload, Rule, Time,
    ports,
};
use imminent_text::keys::Settings;
use serde::{Deserialize, Serialize};

pub(super) const DEVSTONE: Builtin = Builtin {
    name: "devstone",
    help: "DEVStone: bursts of simultaneous events in a deep hierarchy",
    keys: &[
        Key::choice(
            "type",
            "hi",
            &["li", "hi", "ho", "homod"],
            "how a level is wired; homod alone has width and depth 20",
        ),
        Key::count("width", "200", 1..=1 << 24, "one more than the atomics in a level's first row"),
        Key::count("depth", "200", 1..=Model::DEPTH_LIMIT as u32 - 1, "levels"),
        Key::count("shots", "1", 0..=u32::MAX, "inputs to the outermost level, one a time unit"),
        Key::count("work", "0", 0..=u32::MAX, "rounds of computation in each internal and external function"),
    ],
    ticks_per_unit: 1,
    until: None,
    build,
};

/// The size that `settings` leave open, as more settings. HOmod's transitions grow as the cube of its width and the
/// square of its depth, so it would run for hours at the size that suits the other types.
pub(super) fn implied_size(settings: &Settings) -> Option<&'static str> {
    let is_open = !settings.is_given("width") && !settings.is_given("depth");
    (is_open && settings.choice("type") == "homod").then_some("width=20,depth=20")
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stone {
    internals: u64,
    externals: u64,
    digest: u64,
    work: u32,
    active: bool,
}

ports!(Stone { in IN: u32, out OUT: u32 });

impl Atomic for Stone {
    fn time_advance(&self) -> Time {
        if self.active { Time::ZERO } else { Time::INFINITY }
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, self.digest as u32);
    }

    fn internal(&mut self, _cx: &mut Context<'_>) {
        self.internals += 1;
        self.digest = spend(self.digest, self.work);
        self.active = false;
    }

    fn external(&mut self, _elapsed: Time, bag: Bag<'_, Self>, _cx: &mut Context<'_>) {
        self.externals += 1;
        self.digest = spend(self.digest.wrapping_add(bag.len() as u64), self.work);
        self.active = true;
    }

    fn report(&self) -> Payload {
        Payload::new(self.digest)
    }

    fn figures(&self, figures: &mut Figures) {
        figures.add("internal", self.internals as f64);
        figures.add("external", self.externals as f64);
    }
}

/// Sends at times 0, 1, and so on.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Seeder {
    sent: u32,
    shots: u32,
}

ports!(Seeder { out OUT: u32 });

impl Atomic for Seeder {
    fn time_advance(&self) -> Time {
        match self.sent {
            sent if sent == self.shots => Time::INFINITY,
            0 => Time::ZERO,
            _ => Time::TICK,
        }
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, self.sent);
    }

    fn internal(&mut self, _cx: &mut Context<'_>) {
        self.sent += 1;
    }

    fn report(&self) -> Payload {
        Payload::new(self.sent)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Wiring {
    Li,
    Hi,
    Ho,
    HoMod,
}

struct Level {
    coupled: Coupled,
    input: InputPort<u32>,
    /// What feeds the level's own atomics: the second input where there is one, else the first.
    feed: InputPort<u32>,
    output: OutputPort<u32>,
}

#[derive(Clone, Copy)]
struct Plan {
    wiring: Wiring,
    width: usize,
    work: u32,
}

fn build(spec: &Spec) -> Result<Model, SpecError> {
    let wiring = match spec.settings().choice("type") {
        "li" => Wiring::Li,
        "hi" => Wiring::Hi,
        "ho" => Wiring::Ho,
        _ => Wiring::HoMod,
    };
    let (width, depth) = (spec.settings().count("width"), spec.settings().count("depth"));
    let mean_rows = if wiring == Wiring::HoMod { width / 2 + 1 } else { 1 };
    spec.limit("atomics", &[width - 1, mean_rows, depth - 1].map(u64::from), 1 << 27)?;

    let plan = Plan { wiring, width: width as usize, work: spec.settings().count("work") };
    let outermost = (2..=depth).fold(plan.innermost(), |sub, _| plan.around(sub));
    let mut top = Coupled::new("devstone");
    let seeder = top.add("seeder", Seeder { sent: 0, shots: spec.settings().count("shots") }).output(Seeder::OUT);
    let sub = top.add_coupled(outermost.coupled);
    top.link(seeder, sub.input(outermost.input));
    if plan.has_second_input() {
        top.link(seeder, sub.input(outermost.feed));
    }
    Ok(Model::new(top)?.with_codecs(Codecs::new().with::<Stone>().with::<Seeder>()))
}

impl Plan {
    fn has_second_input(self) -> bool {
        matches!(self.wiring, Wiring::Ho | Wiring::HoMod)
    }

    fn stone(self) -> Stone {
        Stone { internals: 0, externals: 0, digest: 0, work: self.work, active: false }
    }

    fn row(self, level: &mut Coupled, name: impl Into<String>, count: usize) -> Child<Stone> {
        level.add_family(name, count, move |_| self.stone())
    }

    fn empty_level(self) -> Level {
        let mut coupled = Coupled::new("sub");
        let (input, output) = (coupled.add_input("in"), coupled.add_output("out"));
        let feed = if self.has_second_input() { coupled.add_input("in2") } else { input };
        Level { coupled, input, feed, output }
    }

    fn innermost(self) -> Level {
        let mut level = self.empty_level();
        let stone = level.coupled.add("a", self.stone());
        level.coupled.link(level.input, stone.input(Stone::IN));
        level.coupled.link(stone.output(Stone::OUT), level.output);
        level
    }

    fn around(self, inner: Level) -> Level {
        let mut level = self.empty_level();
        let Level { ref mut coupled, input, feed, output } = level;
        let sub = coupled.add_coupled(inner.coupled);
        coupled.link(input, sub.input(inner.input));
        coupled.link(sub.output(inner.output), output);
        let row = self.row(coupled, "a", self.width - 1);
        coupled.link(feed, row.input(Stone::IN));
        match self.wiring {
            Wiring::Li => {}
            Wiring::Hi => link_to_next(coupled, row, row),
            Wiring::Ho => {
                link_to_next(coupled, row, row);
                coupled.link(feed, sub.input(inner.feed));
                let second_output = coupled.add_output("out2");
                coupled.link(row.output(Stone::OUT), second_output);
            }
            Wiring::HoMod => {
                coupled.link(row.output(Stone::OUT), sub.input(inner.feed));
                self.add_lower_rows(coupled, feed, row);
            }
        }
        level
    }

    fn add_lower_rows(self, level: &mut Coupled, feed: InputPort<u32>, mut above: Child<Stone>) {
        for number in 2..=self.width {
            let row = self.row(level, format!("row{number}"), self.width + 1 - number);
            level.link(feed, row.member(0).input(Stone::IN));
            if number == 2 {
                level.link(row.output(Stone::OUT), above.input(Stone::IN));
            } else {
                link_to_next(level, row, above);
            }
            above = row;
        }
    }
}

fn link_to_next(level: &mut Coupled, from: Child<Stone>, to: Child<Stone>) {
    level.link(from.output(Stone::OUT), to.input(Stone::IN)).rule(Rule::each(|member| [member + 1]));
}
