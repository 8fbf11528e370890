//! The traces of small named models, and the words of each error. They pin down the reference itself.

use imminent_formalism::kernel::{Simulator, Snapshot, Stretch};
use imminent_formalism::*;
use imminent_models::table::TraceWriter;
use imminent_reference::Reference;

/// Sends its number when each of its advances runs out, and reports what it last heard.
#[derive(Clone, Debug, Default)]
struct Talker {
    number: u8,
    advances: Vec<u64>,
    /// The advance after an input, which otherwise keeps the deadline.
    reply: Option<u64>,
    lookahead: u64,
    on_input: Option<fn(&mut Talker, &mut Context<'_>)>,
    heard: Vec<u8>,
}

ports!(Talker { in IN: u8, out OUT: u8 });

impl Atomic for Talker {
    fn time_advance(&self) -> Time {
        self.advances.first().map_or(Time::INFINITY, |&ticks| Time::new(ticks))
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        out.send(Self::OUT, self.number);
    }

    fn internal(&mut self, _: &mut Context<'_>) {
        self.advances.remove(0);
        self.heard.clear();
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.heard = bag.on(Self::IN).copied().collect();
        self.advances.iter_mut().take(1).for_each(|left| *left -= elapsed.ticks());
        self.advances = self.reply.map_or(self.advances.clone(), |ticks| vec![ticks]);
        self.on_input.into_iter().for_each(|act| act(self, cx));
    }

    fn lookahead(&self) -> Time {
        Time::new(self.lookahead)
    }

    fn report(&self) -> Payload {
        Payload::new(self.heard.clone())
    }
}

fn after(advances: &[u64]) -> Talker {
    Talker { advances: advances.to_vec(), ..Talker::default() }
}

fn replying(ticks: u64) -> Talker {
    Talker { reply: Some(ticks), ..Talker::default() }
}

/// The trace, and then the error, of talkers `a`, `b` and so on with links `(from, to, delay)`, before time 10.
fn story(talkers: &[Talker], links: &[(usize, usize, u64)]) -> String {
    let mut top = Coupled::new("top");
    let add = |(number, talker): (u8, &Talker)| top.add(char::from(b'a' + number), Talker { number, ..talker.clone() });
    let talkers: Vec<_> = (0..).zip(talkers).map(add).collect();
    for &(from, to, delay) in links {
        top.link(talkers[from].output(Talker::OUT), talkers[to].input(Talker::IN)).delay(delay);
    }
    let model = Model::new(top).unwrap();
    let mut trace = TraceWriter::new(&model, Vec::new()).unwrap();
    let run =
        Stretch { interest: Interest::ALL, microstep_limit: 3, ..Stretch::new(Stamp::ZERO, Stamp::at(Time::new(10))) };
    let result = Reference::new(&model, Snapshot::start(&model, 0).unwrap()).run(run, &mut trace);
    String::from_utf8(trace.finish().unwrap()).unwrap() + &result.err().map(|it| it.to_string()).unwrap_or_default()
}

#[test]
fn traces() {
    insta::assert_snapshot!(
        "zero_time_relay",
        story(&[after(&[2]), replying(0), replying(0)], &[(0, 1, 0), (1, 2, 0)])
    );
    insta::assert_snapshot!("confluence", story(&[after(&[3, 1]), after(&[3, 2])], &[(0, 1, 0), (1, 0, 0)]));
    insta::assert_snapshot!("self_link_until_the_end", story(&[after(&[2, 4, 4])], &[(0, 0, 0)]));
    insta::assert_snapshot!("delay_forgets_the_microstep", story(&[after(&[1, 0, 0]), after(&[])], &[(0, 1, 2)]));
    let senders = [after(&[4]), after(&[4]), after(&[1]), after(&[])];
    insta::assert_snapshot!("bag_order", story(&senders, &[(1, 3, 0), (0, 3, 0), (1, 3, 0), (2, 3, 3)]));
}

#[test]
fn errors_of_a_run() {
    let fed = |receiver| story(&[after(&[2]), receiver], &[(0, 1, 0)]);
    let doing = |act| Talker { on_input: Some(act), lookahead: 5, ..Talker::default() };
    let (panicked, line) = (fed(doing(|_, _| panic!("no room"))), line!());
    let (panicked, place) = panicked.split_once(" (at ").unwrap();
    insta::assert_snapshot!("panic", panicked);
    assert!(place.starts_with(&format!("{}:{line}:", file!())), "{place}");
    insta::assert_snapshot!("lowered_lookahead", fed(doing(|talker, _| talker.lookahead = 4)));
    insta::assert_snapshot!("broken_promise", fed(Talker { lookahead: 5, ..replying(1) }));
    insta::assert_snapshot!("overflow", fed(replying(u64::MAX - 2)));
    insta::assert_snapshot!("zero_time_loop", story(&[Talker { reply: Some(0), ..after(&[1]) }], &[(0, 0, 0)]));
    let failing = [after(&[2]), doing(|_, cx| cx.fail("first")), doing(|_, cx| cx.fail("second"))];
    insta::assert_snapshot!("first_failure_wins", story(&failing, &[(0, 2, 0), (0, 1, 0)]));
}

#[test]
fn errors_of_structure() {
    let mistakes: [fn(&mut Coupled, Child<Talker>); 6] = [
        |top, _| _ = top.add("a", after(&[])),
        |top, _| _ = top.add("b.c", after(&[])),
        |top, a| _ = top.link(a.output(Talker::OUT), a.member(2).input(Talker::IN)),
        |top, a| _ = top.link(a.output(Talker::OUT), a.input(Talker::IN)).delay(Time::INFINITY),
        |top, a| _ = top.link(a.output(Talker::OUT), a.input(Talker::IN)).rule(Rule::grid([[1, 1]], true)),
        |top, a| _ = top.link(Coupled::new("other").add_input::<u8>("in"), a.input(Talker::IN)),
    ];
    let errors = mistakes.map(|mistake| {
        let mut top = Coupled::new("top");
        let family = top.add_family("a", 2, |_| after(&[]));
        mistake(&mut top, family);
        Model::new(top).unwrap_err().to_string()
    });
    insta::assert_snapshot!("structure", errors.join("\n"));
}
