//! Each block by itself, on schedules worked out by hand.

use crate::in_ticks;
use imminent_formalism::{Atomic, Cause, Time};
use imminent_kit::{Delay, Harness, Job, Meter, Queue, Replay, Router, Server, Sink, Source};

type Outcome = Result<(), Cause>;

const TEN: Time = Time::new(10);

fn figures(harness: &Harness<impl Atomic>) -> String {
    let figures = harness.figures();
    figures.iter().map(|(name, value)| format!("{name} {value}")).collect::<Vec<_>>().join(", ")
}

#[test]
fn a_source_numbers_and_dates_its_items_up_to_its_limit() -> Outcome {
    let mut source = Harness::new(Source::new(TEN, |job, _| (job.number, job.born.ticks())).first_after(3).limit(2))?;
    source.run_until(99)?;
    assert_eq!(in_ticks(source.sent(Source::OUT)), [(3, (0, 3)), (13, (1, 13))]);
    assert_eq!(Harness::new(Source::jobs(TEN))?.next_event(), TEN);
    Ok(())
}

#[test]
fn a_replay_sorts_its_events_and_keeps_the_order_of_ties() -> Outcome {
    let events = [(7, 'z'), (0, 'm'), (7, 'a'), (9, 'b')].map(|(time, item)| (Time::new(time), item));
    let mut replay = Harness::new(Replay::new(events))?;
    replay.run_until(99)?;
    assert_eq!(in_ticks(replay.sent(Replay::OUT)), [(0, 'm'), (7, 'z'), (7, 'a'), (9, 'b')]);
    Ok(())
}

#[test]
fn a_queue_answers_each_request_by_priority_and_rejects_the_last_in_line() -> Outcome {
    let queue = Queue::new(1).capacity(2).priority(|item: &char| item.is_uppercase().into());
    let mut queue = Harness::new(queue.meter(Meter::new("q", Time::TICK)))?;
    queue.put(Queue::IN, 'a').put(Queue::IN, 'b').put(Queue::IN, 'c').deliver(0)?;
    queue.input(5, Queue::IN, 'D')?;
    queue.put(Queue::NEXT, ()).put(Queue::NEXT, ()).put(Queue::NEXT, ()).deliver(15)?;
    queue.input(20, Queue::IN, 'e')?;
    queue.run_until(30)?;
    assert_eq!(in_ticks(queue.sent(Queue::OUT)), [(0, 'a'), (15, 'D'), (15, 'b'), (20, 'e')]);
    assert_eq!(in_ticks(queue.sent(Queue::REJECTED)), [(5, 'c')]);
    assert_eq!(figures(&queue), "q count 4, q length 1, q rejected 1, q wait 6.25");
    Ok(())
}

#[test]
fn servers_share_one_line_and_report_after_the_warm_up() -> Outcome {
    let meter = Meter::new("s", TEN).after(Time::new(15));
    let mut server = Harness::new(Server::new(TEN).servers(2).capacity(1).meter(meter))?;
    for (time, item) in [(0, 'a'), (2, 'b'), (3, 'c'), (4, 'd'), (10, 'e')] {
        server.input(time, Server::IN, item)?;
    }
    server.run_until(35)?;
    assert_eq!(in_ticks(server.sent(Server::OUT)), [(10, 'a'), (12, 'b'), (20, 'c'), (22, 'e')]);
    assert_eq!(in_ticks(server.sent(Server::REJECTED)), [(4, 'd')]);
    assert_eq!(server.sent(Server::DONE).len(), 4);
    assert_eq!(figures(&server), "s count 2, s length 0, s rejected 0, s utilization 0.3, s wait 0.44999999999999996");
    Ok(())
}

#[test]
fn a_preempted_item_keeps_its_place_and_gets_the_rest_of_its_service() -> Outcome {
    let patient = Server::new(TEN).priority(|item: &char| item.is_uppercase().into());
    let expected = [
        (patient.clone(), [(10, 'a'), (20, 'C'), (30, 'D'), (40, 'b')]),
        (patient.clone().preemptive(), [(14, 'C'), (24, 'D'), (30, 'a'), (40, 'b')]),
        (patient.preemptive().servers(2), [(14, 'C'), (20, 'D'), (10, 'a'), (21, 'b')]),
    ];
    for (server, mut departures) in expected {
        let mut server = Harness::new(server)?;
        for (time, item) in [(0, 'a'), (1, 'b'), (4, 'C'), (10, 'D')] {
            server.input(time, Server::IN, item)?;
        }
        server.run_until(99)?;
        departures.sort();
        assert_eq!(in_ticks(server.sent(Server::OUT)), departures);
    }
    Ok(())
}

#[test]
fn a_delay_holds_any_number_of_items_and_a_service_may_depend_on_its_item() -> Outcome {
    let mut delay = Harness::new(Delay::new(TEN))?;
    let mut server = Harness::new(Server::by(|&ticks: &u64, _| Time::new(ticks)))?;
    for (time, item) in [(0, 7), (1, 0), (2, 5)] {
        delay.input(time, Delay::IN, item)?;
        server.input(time, Server::IN, item)?;
    }
    delay.run_until(99)?;
    server.run_until(99)?;
    assert_eq!(in_ticks(delay.sent(Delay::OUT)), [(10, 7), (11, 0), (12, 5)]);
    assert_eq!(in_ticks(server.sent(Server::OUT)), [(7, 7), (7, 0), (12, 5)]);
    Ok(())
}

#[test]
fn a_router_takes_the_exit_or_member_that_it_is_told_to() -> Outcome {
    let cases = [
        (Router::in_turn(2), vec![(None, 0), (None, 2)]),
        (Router::random([0.0, 1.0]), vec![]),
        (Router::by(2, |&item: &usize, _| item / 2), vec![(None, 0), (None, 1)]),
        (Router::to_members(|&item: &usize, _| item.checked_sub(1)), vec![(Some(0), 1), (Some(1), 2)]),
    ];
    for (router, expected) in cases {
        let mut router = Harness::new(router)?;
        router.put(Router::IN, 0).put(Router::IN, 1).put(Router::IN, 2).deliver(5)?;
        router.run_until(6)?;
        let sent = router.sent_to(Router::exit(0)).into_iter().map(|(_, member, item)| (member, item));
        assert_eq!(sent.collect::<Vec<_>>(), expected);
    }
    Ok(())
}

#[test]
fn a_sink_times_what_comes_after_the_warm_up() -> Outcome {
    let mut sink = Harness::new(Sink::jobs().meter(Meter::new("job", TEN).after(TEN)))?;
    for time in [9, 10, 30] {
        sink.input(time, Sink::IN, Job { number: 0, born: Time::ZERO })?;
    }
    assert_eq!(figures(&sink), "job count 2, job time 2, job time max 3, job time p95 3");
    Ok(())
}

#[test]
fn blocks_that_cannot_work_say_so() -> Outcome {
    assert!(Harness::new(Server::<()>::new(TEN).servers(0)).is_err());
    assert!(Harness::new(Router::<()>::in_turn(0)).is_err());
    let mut router = Harness::new(Router::by(2, |&item: &usize, _| item))?;
    router.input(0, Router::IN, 2)?;
    assert_eq!(router.fire().unwrap_err().to_string(), "there is no exit 2 among 2, for 2");
    Ok(())
}

#[test]
fn an_item_abandons_the_line_unless_it_is_served_or_rejected_within_its_patience() -> Outcome {
    let server = Server::new(TEN).capacity(2).patience(Time::new(6)).meter(Meter::new("s", Time::TICK));
    let mut server = Harness::new(server)?;
    for (time, item) in [(0, 'a'), (1, 'b'), (5, 'c'), (6, 'd')] {
        server.input(time, Server::IN, item)?;
    }
    server.run_until(99)?;
    assert_eq!(in_ticks(server.sent(Server::OUT)), [(10, 'a'), (20, 'c')]);
    assert_eq!(in_ticks(server.sent(Server::REJECTED)), [(6, 'd')]);
    assert_eq!(in_ticks(server.sent(Server::ABANDONED)), [(7, 'b')]);
    assert_eq!(server.figures().get("s abandoned"), Some(1.0));
    Ok(())
}
