//! Time, random numbers, figures and codecs.

use crate::probe::Probe;
use imminent_formalism::kernel::Snapshot;
use imminent_reference::*;

#[test]
fn infinity_absorbs_and_overflow_is_refused() {
    let (one, last) = (Time::TICK, Time::new(u64::MAX - 1));
    assert_eq!([Time::INFINITY + one, one + Time::INFINITY, Time::INFINITY - last], [Time::INFINITY; 3]);
    assert_eq!(
        [last.checked_add(one), Time::ZERO.checked_sub(one), Time::INFINITY.checked_sub(Time::INFINITY)],
        [None; 3]
    );
    let mut time = Time::new(5);
    time += Time::new(4);
    time -= Time::new(2);
    assert_eq!(format!("{time} {:?} {:?}", Time::INFINITY, Stamp::new(time, 1)), "7 inf (7, 1)");
    assert_eq!(Stamp::new(one, u32::MAX).next_microstep(), Stamp::at(Time::new(2)));
    assert_eq!(Stamp::NEVER.next_microstep(), Stamp::NEVER);
}

#[test]
fn the_generator_is_splitmix64() {
    // The output function maps 0 to 0, so these are the well-known first outputs from state 0.
    let mut rng = Rng::new(0);
    assert_eq!([rng.bits(), rng.bits()], [0xE220_A839_7B1D_CDAF, 0x6E78_9E6A_A1B9_65F4]);
}

#[test]
fn distributions_have_their_moments() {
    let moments = |draw: fn(&mut Rng) -> f64, mean: f64, variance: f64| {
        let (mut rng, count) = (Rng::new(1), 100_000.0);
        let draws: Vec<f64> = (0..count as usize).map(|_| draw(&mut rng)).collect();
        let found_mean = draws.iter().sum::<f64>() / count;
        let found_variance = draws.iter().map(|x| (x - found_mean).powi(2)).sum::<f64>() / count;
        assert!((found_mean - mean).abs() < 4.0 * (variance / count).sqrt(), "mean {found_mean}");
        assert!((found_variance / variance - 1.0).abs() < 0.04, "variance {found_variance}");
    };
    moments(|rng| rng.uniform(2.0, 8.0), 5.0, 3.0);
    moments(|rng| rng.exponential(3.0), 3.0, 9.0);
    moments(|rng| rng.normal(1.0, 2.0), 1.0, 4.0);
    moments(|rng| rng.below(6) as f64, 2.5, 35.0 / 12.0);
    moments(|rng| f64::from(rng.chance(0.25)), 0.25, 0.1875);
}

#[test]
fn an_atomics_stream_depends_on_the_seed_and_its_path_alone() {
    let streams = |siblings_before: usize, name: &str, seed| {
        let mut top = Coupled::new("top");
        top.add_family("other", siblings_before, |_| Probe::default());
        top.add_family(name, 2, |_| Probe::default());
        let records = Snapshot::start(&Model::new(top).unwrap(), seed).unwrap().population.records;
        [0, 1].map(|member| records[siblings_before + member].rng.clone().bits())
    };
    let [first, second] = streams(0, "p", 1);
    assert_eq!(streams(3, "p", 1), [first, second]);
    assert!(![second, streams(0, "q", 1)[0], streams(0, "p", 2)[0]].contains(&first));
    assert_eq!(first, 0x7E83_B286_855F_605C, "users' seeded results depend on this value");
}

#[test]
fn figures_add_up_by_name() {
    let mut figures = Figures::default();
    [("b", 1.0), ("a", 2.0), ("b", 3.0)].into_iter().for_each(|(name, value)| figures.add(name, value));
    assert_eq!(figures.iter().collect::<Vec<_>>(), [("a", 2.0), ("b", 4.0)]);
    assert_eq!((figures.get("b"), figures.get("c")), (Some(4.0), None));
}

#[derive(Clone, Debug, PartialEq)]
struct Counter {
    limit: u8,
    count: u8,
}

impl Persist for Counter {
    type Saved = u8;

    fn save(&self) -> u8 {
        self.count
    }

    fn restore(&mut self, count: u8) -> Result<(), String> {
        self.count = Some(count).filter(|&count| count <= self.limit).ok_or("too high")?;
        Ok(())
    }
}

#[test]
fn codecs_round_trip_and_refuse_the_rest() {
    let codecs = Codecs::new().with_all(&Codecs::new().with::<(u8, bool)>().with_persistent::<Counter>());
    let (mut bytes, mut pair) = (Vec::new(), (0u8, false));
    let tag = codecs.encode(&(7u8, true), &mut bytes).unwrap();
    codecs.restore(&mut pair, &bytes).unwrap();
    assert_eq!((pair, codecs.decode(tag, &bytes).unwrap().get()), ((7, true), Some(&(7u8, true))));
    assert_eq!(codecs.decode(tag, &[7, 1, 0]).unwrap_err().to_string(), "bad `(u8, bool)`: 1 bytes too many");
    assert!(codecs.decode(tag, &[7]).is_err() && codecs.decode(999, &[]).is_err());
    assert_eq!(codecs.encode(&'x', &mut bytes), Err(CodecError::Missing("char".to_owned())));

    let (mut bytes, mut counter) = (Vec::new(), Counter { limit: 5, count: 0 });
    codecs.encode(&Counter { limit: 9, count: 4 }, &mut bytes).unwrap();
    codecs.restore(&mut counter, &bytes).unwrap();
    assert_eq!(counter, Counter { limit: 5, count: 4 });
    assert!(codecs.restore(&mut counter, &[6]).unwrap_err().to_string().ends_with("too high"));
}
