//! Every part of the kit in one model, on every kernel and through checkpoints.

use imminent_formalism::{Coupled, Model, Time};
use imminent_kit::{Delay, Empirical, Job, Meter, Queue, Replay, Router, Server, Sink, Source, Span, block_codecs};
use imminent_runtime::{Check, Kernel, Options, Simulation};
use std::io::Cursor;

const END: u64 = 1_500;

/// Its spans are a few ticks, so that events often tie, and its feedback makes Time Warp roll back.
fn factory(slowest: u64) -> Model {
    let ticks = Time::new;
    let meter = |name| Meter::new(name, ticks(10)).after(ticks(100));
    let urgency = |job: &Job| (job.number % 3) as i64;
    let orders = (0..40).map(|number| (ticks(number / 2 * 70), Job { number, born: Time::ZERO }));
    let trips = Empirical::weighted([(ticks(2), 3.0), (ticks(slowest), 1.0)]).unwrap();

    let mut top = Coupled::new("factory");
    let source = top.add("source", Source::jobs(Span::exponential(ticks(6))));
    let replay = top.add("replay", Replay::new(orders));
    let store = top.add("store", Queue::new(2).capacity(3).priority(urgency).meter(meter("store")));
    let saw = top.add("saw", Server::new(Span::triangular(ticks(1), ticks(3), ticks(8))).meter(meter("saw")));
    let deal = top.add("deal", Router::to_members(|_, rng| Some(rng.poisson(1.0) as usize % 3)));
    let lathe = Server::new(Span::gamma(2.0, ticks(9))).servers(2).capacity(1).priority(urgency).preemptive();
    let lathe = lathe.patience(Span::exponential(ticks(20))).meter(meter("lathe"));
    let lathes = top.add_family("lathe", 3, move |_| lathe.clone());
    let cart = top.add("cart", Delay::new(Span::empirical(trips)));
    let inspect = top.add("inspect", Router::random([0.7, 0.3]));
    let done = top.add("done", Sink::jobs().meter(meter("done")));
    let scrap = top.add("scrap", Sink::new().meter(meter("scrap")));

    top.link(source.output(Source::OUT), store.input(Queue::IN));
    top.link(replay.output(Replay::OUT), store.input(Queue::IN));
    top.link(store.output(Queue::OUT), saw.input(Server::IN));
    top.link(store.output(Queue::REJECTED), scrap.input(Sink::IN));
    top.link(saw.output(Server::DONE), store.input(Queue::NEXT));
    top.link(saw.output(Server::OUT), deal.input(Router::IN)).delay(1);
    top.link(deal.output(Router::exit(0)), lathes.input(Server::IN));
    top.link(lathes.output(Server::REJECTED), scrap.input(Sink::IN));
    top.link(lathes.output(Server::OUT), cart.input(Delay::IN));
    top.link(cart.output(Delay::OUT), inspect.input(Router::IN));
    top.link(inspect.output(Router::exit(0)), done.input(Sink::IN));
    top.link(inspect.output(Router::exit(1)), store.input(Queue::IN)).delay(3);
    Model::new(top).unwrap().with_codecs(block_codecs::<Job>())
}

fn ending(simulation: &mut Simulation) -> String {
    simulation.run_until(END).unwrap();
    format!("{:?} {:?}", simulation.states().iter().collect::<Vec<_>>(), simulation.figures().unwrap())
}

#[test]
fn the_blocks_pass_the_check_on_every_kernel() {
    let model = factory(9);
    for threads in [2, 3] {
        let dealt = Options::new().threads(threads).allocate_with(move |_, atomic| atomic.index() % threads);
        Check::new(&model).until(END / 3).options(dealt.seed(threads as u64)).assert_ok();
    }
}

#[test]
fn the_blocks_resume_from_a_checkpoint_as_if_unbroken() {
    let mut unbroken = Simulation::new(&factory(9), Kernel::Sequential).unwrap();
    let mut saved = Vec::new();
    unbroken.run_until(END / 2).unwrap();
    unbroken.write_checkpoint(&mut saved).unwrap();
    let expected = ending(&mut unbroken);
    let figures = unbroken.figures().unwrap();
    for figure in ["store rejected", "lathe rejected", "lathe wait", "saw wait", "done time"] {
        assert!(figures.get(figure).unwrap() > 0.0, "the model never exercises `{figure}`");
    }
    drop(unbroken);

    let options = Options::from(Kernel::TimeWarp).threads(2);
    let mut resumed = Simulation::read_checkpoint(&factory(9), options, Cursor::new(&saved)).unwrap();
    assert_eq!(ending(&mut resumed), expected);
    assert!(Simulation::read_checkpoint(&factory(8), Kernel::Sequential, Cursor::new(&saved)).is_err());
}
