//! Counts what each protocol sends in one round, on the simulated network, for `docs/cluster.md`.
//!
//! Each partition holds one clock, linked to its four neighbours on a torus. The clocks never send, so
//! every packet between partitions is the protocol's own.

use imminent_cluster::wire;
use imminent_conformance::{Schedule, Simulated};
use imminent_optimistic::TimeWarp;
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_parallel::{Allocator, Body, Kernel, NodeSettings, Plan, Protocol};
use imminent_reference::kernel::{Rest, Run, Simulator};
use imminent_reference::{Atomic, Coupled, Model, Rule, Stamp, Time, ports};
use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

type Outcome<T> = Result<T, Box<dyn Error>>;

#[derive(Clone, Debug)]
struct Clock;

ports!(Clock { in HEAR: (), out SAY: () });

impl Atomic for Clock {
    fn time_advance(&self) -> Time {
        Time::TICK
    }
}

fn torus(rows: usize, columns: usize) -> Outcome<Model> {
    let mut top = Coupled::new("torus");
    let clocks = top.add_grid("clock", &[rows, columns], |_| Clock);
    let neighbours = Rule::grid([[-1, 0], [1, 0], [0, -1], [0, 1]], true);
    top.link(clocks.output(Clock::SAY), clocks.input(Clock::HEAR)).delay(1).rule(neighbours);
    Ok(Model::new(top)?)
}

/// The rounds, packets and encoded bytes of a run.
fn count<P: Protocol<Settings: Default>>(model: &Model, node: NodeSettings, ticks: u64) -> Outcome<[u64; 3]> {
    let (partitions, codecs) = (model.atomic_count(), model.codecs().clone());
    let (plan, allocation) = (Plan::new(model)?, Arc::new(Allocator::Block.allocate(model, partitions)?));
    let (rest, settings) = (Rest::start(model, 0)?, P::Settings::default());
    let totals = Arc::new([AtomicU64::new(0), AtomicU64::new(0)]);
    let counted = totals.clone();
    let network = Simulated::<P>::new(plan, allocation, rest, settings, node, Schedule::default())?;
    let mut network = network.relayed(move |_, _, packet| {
        if let Body::Protocol(_) = packet.body {
            let mut bytes = Vec::new();
            wire::encode(&packet, &codecs, &mut bytes).map_err(|error| error.to_string())?;
            counted[0].fetch_add(1, Relaxed);
            counted[1].fetch_add(bytes.len() as u64, Relaxed);
        }
        Ok(packet)
    });
    network.run(Run::new(Stamp::ZERO, Stamp::at(Time::new(ticks))), &mut Vec::new())?;
    let counters = network.statistics().total();
    let rounds = (counters.window_rounds + counters.gvt_rounds) / partitions as u64;
    Ok([rounds, totals[0].load(Relaxed), totals[1].load(Relaxed)])
}

/// A cell of the table. It is the difference of two runs, so that a first or unfinished round does not count.
fn per_round<P: Protocol<Settings: Default>>(model: &Model, node: NodeSettings) -> Outcome<String> {
    let (short, long) = (count::<P>(model, node, 2)?, count::<P>(model, node, 4)?);
    let [rounds, packets, bytes] = [0, 1, 2].map(|index| (long[index] - short[index]) as f64);
    Ok(format!("{:.0} ({:.0})", packets / rounds, bytes / rounds))
}

fn main() -> Outcome<()> {
    // With no memory for history, Time Warp needs a GVT round at every step.
    let (roomy, mut cramped) = (NodeSettings::default(), NodeSettings::default());
    cramped.memory_limit = 0;
    println!("| Partitions | `lbts` | `cmb` | `glm` | `timewarp` |\n| ---: | ---: | ---: | ---: | ---: |");
    for (rows, columns) in [(1, 2), (2, 2), (4, 4), (8, 8), (16, 16), (32, 32)] {
        let model = torus(rows, columns)?;
        let cells = [
            per_round::<Lbts>(&model, roomy)?,
            per_round::<Cmb>(&model, roomy)?,
            per_round::<Glm>(&model, roomy)?,
            per_round::<TimeWarp>(&model, cramped)?,
        ];
        println!("| {} | {} |", rows * columns, cells.join(" | "));
    }
    Ok(())
}
