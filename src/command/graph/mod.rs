//! `imminent graph`: Graphviz of an allocation, with the traffic on each link.

mod boxes;
mod dot;
mod traffic;

use super::files::Claims;
use super::options::{MODEL_HELP, Partitioning, Placement, Scenario};
use super::progress::Progress;
use super::{Failure, interrupt};
use boxes::Boxes;
use dot::Drawing;
use imminent_formalism::kernel::Stretch;
use imminent_formalism::{Stamp, Time};
use imminent_parallel::{Allocation, Plan};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  imminent graph phold-tree --threads 4 --allocate depth-first | dot -Tsvg > tree.svg
  imminent graph wildfire --threads 3 --allocate rows --output rows.dot";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[arg(help = MODEL_HELP)]
    model: PathBuf,
    /// Write the graph here
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// Draw at most this many boxes, by merging families and then coupled models
    #[arg(long, value_name = "N", default_value_t = 24, value_parser = clap::value_parser!(u16).range(1..=1_000))]
    boxes: u16,
    #[command(flatten)]
    scenario: Scenario,
    #[command(flatten)]
    layout: Partitioning,
}

pub fn main(args: &Args) -> Result<(), Failure> {
    let source = args.scenario.load(&args.model)?;
    source.warn();
    let (partitions, placement) = args.layout.resolve(&source)?;
    let allocation = match placement {
        Placement::Rule(allocator) => allocator.allocate(&source.model, partitions),
        Placement::Table(owners) => Allocation::from_fn(&source.model, partitions, |atomic| owners[atomic.index()]),
    };
    let plan = Plan::new(&source.model).map_err(Failure::input)?;
    let boxes = Boxes::new(&plan, &allocation.map_err(Failure::input)?, args.boxes.into());
    let output = Claims::of(&source, &args.layout).claim("--output", &args.output)?;

    interrupt::install();
    let progress = Progress::new("Measuring");
    let watch = |now| progress.iter().for_each(|bar| bar.simulated(source.unit, [Time::ZERO, source.until], now, None));
    let run = Stretch {
        microstep_limit: args.scenario.microstep_limit,
        ..Stretch::new(Stamp::ZERO, Stamp::at(source.until))
    };
    let traffic = traffic::measure(&source, plan, &boxes, args.scenario.seed.unwrap_or(0), run, watch);
    drop(progress);
    let traffic = traffic.map_err(|error| source.failure(error.into()))?;

    let end =
        if traffic.end.is_finite() { format!(" before time {}", source.unit.show(traffic.end)) } else { String::new() };
    let drawing = Drawing { title: format!("{}{end}", source.name), partitions, boxes: &boxes, traffic: &traffic };
    output.write(|out| drawing.write(out))?;
    if interrupt::requested() { Err(Failure::Interrupted) } else { Ok(()) }
}
