//! Example 10: an open queueing network from the kit's blocks alone, against Jackson's theorem.
//!
//! Jobs come to a processor. After each visit they go to a disk or a printer and back, or they leave.

use imminent::kit::{Job, Meter, Router, SECOND, Server, Sink, Source, Span};
use imminent::prelude::*;

/// Jobs a second.
const ARRIVALS: f64 = 1.0;
/// Where a job goes from the processor.
const TO_DISK: f64 = 0.4;
const TO_PRINTER: f64 = 0.1;
const TO_EXIT: f64 = 0.5;
/// Each station's name, its mean service in seconds, and the mean number of a job's visits to it.
const STATIONS: [(&str, f64, f64); 3] =
    [("processor", 0.3, 1.0 / TO_EXIT), ("disk", 0.5, TO_DISK / TO_EXIT), ("printer", 1.5, TO_PRINTER / TO_EXIT)];

fn network() -> Result<Model, Error> {
    let meter = |name| Meter::new(name, SECOND).after(50 * SECOND);
    let mut top = Coupled::new("computer");
    let source = top.add("source", Source::jobs(Span::exponential(1.0 / ARRIVALS * SECOND)));
    let [processor, disk, printer] = STATIONS.map(|(name, service, _)| {
        top.add(name, Server::<Job>::new(Span::exponential(service * SECOND)).meter(meter(name)))
    });
    let router = top.add("router", Router::random([TO_DISK, TO_PRINTER, TO_EXIT]));
    let sink = top.add("sink", Sink::jobs().meter(meter("job")));

    top.link(source.output(Source::OUT), processor.input(Server::IN));
    top.link(processor.output(Server::OUT), router.input(Router::IN));
    for (exit, station) in [disk, printer].into_iter().enumerate() {
        top.link(router.output(Router::exit(exit)), station.input(Server::IN));
        top.link(station.output(Server::OUT), processor.input(Server::IN));
    }
    top.link(router.output(Router::exit(2)), sink.input(Sink::IN));
    Ok(Model::new(top)?)
}

fn main() -> Result<(), Error> {
    let estimates = Replications::new(&network()?, 20).until(2_000 * SECOND).confidence(0.999).run()?;
    println!("{estimates}\n\nby Jackson's theorem");
    let compare = |figure: &str, theory: f64| {
        println!("{figure:<21}  {theory:.3}");
        let estimate = estimates.get(figure).unwrap();
        assert!(estimate.covers(theory) && estimate.half_width < 0.3 * theory, "{figure} is {estimate}");
    };

    // Each station behaves as an M/M/1 queue of its own.
    let mut jobs_inside = 0.0;
    for (name, service, visits) in STATIONS {
        let load = ARRIVALS * visits * service;
        compare(&format!("{name} utilization"), load);
        compare(&format!("{name} length"), load * load / (1.0 - load));
        jobs_inside += load / (1.0 - load);
    }
    // Little's law gives the time from the number inside.
    compare("job time", jobs_inside / ARRIVALS);
    Ok(())
}
