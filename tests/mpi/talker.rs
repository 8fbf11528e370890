//! A ring of atomics that send each other parcels, one of which can misbehave.

use imminent_formalism::{
    Atomic, Bag, Codecs, Context, Coupled, Figures, Model, Outputs, Payload, PortId, Rule, Time, ports,
};
use serde::{Deserialize, Serialize, Serializer};

/// The root's input, which reaches every talker.
pub const INPUT: PortId = PortId::new(0);

/// What a talker does wrong. Those that happen during a run happen at time 3.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Flaw {
    FailsToStart,
    Fails,
    Panics,
    SendsPoison,
    PanicsInFigures,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Parcel(pub String);

impl Serialize for Parcel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        assert!(self.0 != "poison", "a poisoned parcel");
        serializer.serialize_str(&self.0)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Talker {
    bytes: usize,
    flaw: Option<Flaw>,
    sent: u64,
    /// Depends on all that it has heard, and on the order.
    digest: u64,
}

ports!(Talker { in HEAR: Parcel, out SAY: Parcel });

impl Talker {
    fn shows(&self, flaw: Flaw) -> bool {
        self.flaw == Some(flaw) && self.sent == 2
    }
}

impl Atomic for Talker {
    fn start(&mut self, cx: &mut Context<'_>) {
        self.digest = cx.rng().bits();
        if self.flaw == Some(Flaw::FailsToStart) {
            cx.fail("no start");
        }
    }

    fn time_advance(&self) -> Time {
        Time::TICK
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        let word = format!("{:016x}.", self.digest);
        let text = if self.shows(Flaw::SendsPoison) { "poison".into() } else { word.repeat(self.bytes.div_ceil(17)) };
        out.send(Self::SAY, Parcel(text));
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        assert!(!self.shows(Flaw::Panics), "a bug");
        if self.shows(Flaw::Fails) {
            cx.fail("no more");
        }
        self.sent += 1;
    }

    fn external(&mut self, _: Time, bag: Bag<'_, Self>, _: &mut Context<'_>) {
        let bytes = bag.on(Self::HEAR).flat_map(|parcel| parcel.0.bytes());
        self.digest = bytes.fold(self.digest, |digest, byte| digest.wrapping_mul(31).wrapping_add(byte.into()));
    }

    fn report(&self) -> Payload {
        Payload::new(self.digest)
    }

    fn figures(&self, figures: &mut Figures) {
        assert!(self.flaw != Some(Flaw::PanicsInFigures), "no figures");
        // Of such different sizes that their sum depends on the order.
        figures.add("mixed", (self.digest >> (self.digest % 48)) as f64 / 3.0);
    }
}

/// `count` talkers, each of which sends the next a parcel of about `bytes` at every tick.
pub fn ring(count: usize, bytes: usize, flaws: &[(usize, Flaw)]) -> Model {
    let (mut top, flaws) = (Coupled::new("top"), flaws.to_vec());
    let talkers = top.add_family("talker", count, move |index| {
        let flaw = flaws.iter().find_map(|&(at, flaw)| (at == index).then_some(flaw));
        Talker { bytes, flaw, sent: 0, digest: 0 }
    });
    let input = top.add_input::<Parcel>("in");
    top.link(input, talkers.input(Talker::HEAR));
    let next = Rule::each(move |index| [(index + 1) % count]);
    top.link(talkers.output(Talker::SAY), talkers.input(Talker::HEAR)).rule(next);
    Model::new(top).unwrap().with_codecs(Codecs::new().with::<Parcel>().with::<Talker>())
}
