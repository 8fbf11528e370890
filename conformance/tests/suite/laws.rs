//! The laws of time, of the event queue and of the encodings.

use imminent_conformance::Case;
use imminent_formalism::{Codecs, Stamp, Time};
use imminent_models::table::TableModel;
use imminent_parallel::engine::{Calendar, Timeline};
use quickcheck::{Arbitrary, Gen, QuickCheck, Testable};

fn holds(law: impl Testable) {
    QuickCheck::new().rng(Gen::from_size_and_seed(200, 1)).tests(500).quickcheck(law);
}

/// Mostly small or nearly infinite, where the laws are most likely to break.
#[derive(Clone, Copy, Debug)]
struct Span(Time);

impl Arbitrary for Span {
    fn arbitrary(source: &mut Gen) -> Span {
        let (small, any) = (u64::from(u8::arbitrary(source) % 4), u64::arbitrary(source));
        Span(Time::new(*source.choose(&[small, small, u64::MAX - small, u64::MAX / 2 + small, any]).unwrap()))
    }
}

/// Infinity is more than any sum.
fn wide(time: Time) -> u128 {
    if time.is_finite() { time.ticks().into() } else { 1 << 100 }
}

#[test]
fn a_sum_is_exact_or_infinite_or_an_overflow() {
    fn law(Span(a): Span, Span(b): Span) -> bool {
        let sum = wide(a) + wide(b);
        let expected = match u64::try_from(sum) {
            _ if sum >= wide(Time::INFINITY) => Some(Time::INFINITY),
            Ok(ticks) if ticks < u64::MAX => Some(Time::new(ticks)),
            _ => None,
        };
        a.checked_add(b) == expected && a.saturating_add(b) == expected.unwrap_or(Time::INFINITY)
    }
    holds(law as fn(_, _) -> _);
}

#[test]
fn subtraction_undoes_addition() {
    fn law(Span(a): Span, Span(b): Span) -> bool {
        let undone = a.checked_add(b).filter(|_| b.is_finite()).is_none_or(|sum| sum.checked_sub(b) == Some(a));
        undone && a.checked_sub(b).is_some() == (b <= a && b.is_finite())
    }
    holds(law as fn(_, _) -> _);
}

#[test]
fn stamps_are_ordered_by_time_and_then_microstep() {
    fn law(Span(a): Span, j: u32, Span(b): Span, k: u32) -> bool {
        let (a, b) = (Stamp::new(a, j), Stamp::new(b, k));
        a.cmp(&b) == (a.time(), a.microstep()).cmp(&(b.time(), b.microstep())) && (a >= b || a.next_microstep() <= b)
    }
    holds(law as fn(_, _, _, _) -> _);
}

#[test]
fn an_advance_always_moves_on_and_a_delay_never_goes_back() {
    fn law(Span(time): Span, microstep: u32, Span(span): Span) -> bool {
        let now = Stamp::new(time, microstep);
        let (advanced, delayed) = (now.after_advance(span), now.after_delay(span));
        match span {
            _ if now == Stamp::NEVER => advanced == Some(now) && delayed == Some(now),
            Time::ZERO => advanced > Some(now) && delayed == Some(now),
            _ => advanced == delayed && delayed == time.checked_add(span).map(Stamp::at),
        }
    }
    holds(law as fn(_, _, _) -> _);
}

/// Takes the earliest entry of both, and returns whether they agree.
fn pop_both(calendar: &mut Calendar, list: &mut Vec<(Stamp, u32)>, now: &mut Time) -> bool {
    let Some((stamp, item)) = calendar.peek(Stamp::NEVER) else { return list.is_empty() };
    let (is_earliest, length) = (list.iter().all(|entry| entry.0 >= stamp), list.len());
    list.retain(|&entry| entry != (stamp, item));
    *now = stamp.time();
    is_earliest && list.len() + 1 == length && calendar.pop_at(stamp) == Some(item) && calendar.size() == list.len()
}

#[test]
fn the_calendar_gives_back_every_entry_earliest_first() {
    fn law(scale: u8, operations: Vec<(u8, u8)>) -> bool {
        let (mut calendar, mut list, mut now) = (Calendar::default(), Vec::new(), Time::ZERO);
        let mut is_right = true;
        for (item, &(kind, span)) in (0..).zip(operations.iter().cycle().take(4 * operations.len())) {
            let span = u64::from(span) << (scale % 40);
            let stamp = match kind % 8 {
                0..3 => Stamp::at(now + Time::new(span)),
                3 => Stamp::new(now, span as u32 % 3),
                // A rollback schedules into the past.
                4 => Stamp::at(Time::new(now.ticks().saturating_sub(span))),
                _ => {
                    is_right &= pop_both(&mut calendar, &mut list, &mut now);
                    continue;
                }
            };
            calendar.push(stamp, item);
            list.push((stamp, item));
        }
        is_right && (0..=list.len()).all(|_| pop_both(&mut calendar, &mut list, &mut now))
    }
    holds(law as fn(_, _) -> _);
}

#[test]
fn inserting_by_stamp_is_a_stable_sort() {
    fn law(times: Vec<u8>) -> bool {
        let mut entries: Vec<_> =
            times.iter().map(|&time| Stamp::at(Time::new(u64::from(time % 8)))).zip(0..).collect();
        let mut timeline = Timeline::<u32>::default();
        entries.iter().for_each(|&(stamp, item)| timeline.insert(stamp, item));
        entries.sort_by_key(|entry| entry.0);
        timeline.take_from(Stamp::ZERO).eq(entries.iter().map(|entry| entry.1))
    }
    holds(law as fn(_) -> _);
}

#[test]
fn a_message_survives_its_codec_bit_for_bit_and_no_part_of_it_decodes() {
    type Message = (u64, String, Vec<i32>, Option<f64>);
    fn law(message: Message) -> bool {
        let (codecs, mut bytes) = (Codecs::new().with::<Message>(), Vec::new());
        let tag = codecs.encode(&message, &mut bytes).unwrap();
        let bits = |(a, b, c, d): &Message| (*a, b.clone(), c.clone(), d.map(f64::to_bits));
        let is_same = codecs.decode(tag, &bytes).unwrap().get().map(bits) == Some(bits(&message));
        is_same && codecs.decode(tag, &bytes[..bytes.len() - 1]).is_err()
    }
    holds(law as fn(_) -> _);
}

#[test]
fn cases_and_table_models_survive_their_files() {
    fn law(seed: u64, note: String) -> bool {
        let (case, table) = (Case::generate(seed, 0), Case::generate_table(seed, 0).table().cloned().unwrap());
        Case::from_json(case.to_json(&note).as_bytes()) == Ok(case)
            && TableModel::from_json(table.to_json().as_bytes()).ok() == Some(table)
    }
    holds(law as fn(_, _) -> _);
}
