//! A protocol's own packets, counted on a model that has links but sends nothing over them.

use super::{Schedule, Simulated};
use imminent_formalism::kernel::{Simulator, Snapshot, Stretch};
use imminent_formalism::{Atomic, Coupled, Model, Rule, RunError, Stamp, Time, ports};
use imminent_parallel::{Allocation, Body, Instrumented, NodeSettings, PartitionId, Plan, Protocol};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::channel;

/// The lengths of two runs. Their difference leaves out the first rounds, and a last one that is cut short.
const TICKS: [u64; 2] = [2, 5];

#[derive(Clone, Debug)]
struct Silent;

ports!(Silent { in IN: (), out OUT: () });

impl Atomic for Silent {
    fn time_advance(&self) -> Time {
        Time::TICK
    }
}

/// What a protocol sent in a few ticks in the middle of a run, with one silent clock in each partition.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Traffic {
    /// The packets from one partition to another, for each pair that had any. Supervision is left out.
    pub packets: BTreeMap<(PartitionId, PartitionId), u64>,
    /// The null messages, with those that a partition sent to itself.
    pub null_messages: u64,
    /// The rounds of windows or of GVT that were completed.
    pub rounds: u64,
}

impl Traffic {
    /// Runs `P` on an orderly network. Partition `i` has a link, with a delay of a tick, to each of `links(i)`.
    pub fn of<P: Protocol>(
        settings: P::Settings,
        partitions: usize,
        links: impl Fn(usize) -> Vec<usize>,
    ) -> Result<Traffic, RunError> {
        let (mut root, links) = (Coupled::new("top"), (0..partitions).map(links).collect::<Vec<_>>());
        let clocks = root.add_family("clock", partitions, |_| Silent);
        let rule = Rule::each(move |from| links[from].clone());
        root.link(clocks.output(Silent::OUT), clocks.input(Silent::IN)).rule(rule).delay(1);
        let model = Model::new(root).map_err(|error| RunError::Kernel(error.to_string()))?;
        let allocation = Arc::new(Allocation::from_fn(&model, partitions, |atomic| atomic.index())?);
        let [short, long] = TICKS.map(|ticks| Traffic::count::<P>(&model, &allocation, &settings, ticks));
        let (short, mut long) = (short?, long?);
        let less = |count: &mut u64, earlier: u64| *count = count.saturating_sub(earlier);
        long.packets.iter_mut().for_each(|(pair, count)| less(count, short.packets.get(pair).copied().unwrap_or(0)));
        less(&mut long.null_messages, short.null_messages);
        less(&mut long.rounds, short.rounds);
        Ok(long)
    }

    fn count<P: Protocol>(
        model: &Model,
        allocation: &Arc<Allocation>,
        settings: &P::Settings,
        ticks: u64,
    ) -> Result<Traffic, RunError> {
        let (plan, rest, (sender, pairs)) = (Plan::new(model)?, Snapshot::start(model, 0)?, channel());
        // With no memory to run ahead in, every tick needs the protocol.
        let mut node = NodeSettings::default();
        node.memory_limit = 0;
        let kernel = Simulated::<P>::new(plan, allocation.clone(), rest, settings.clone(), node, Schedule::default());
        let mut kernel = kernel?.relayed(move |from, to, packet| {
            if !matches!(packet.body, Body::Supervision(_)) {
                sender.send((from, to)).map_err(|error| error.to_string())?;
            }
            Ok(packet)
        });
        kernel.run(Stretch::new(Stamp::ZERO, Stamp::at(Time::new(ticks))), &mut Vec::new())?;

        let (statistics, mut packets) = (kernel.statistics(), BTreeMap::new());
        pairs.try_iter().for_each(|pair| *packets.entry(pair).or_default() += 1);
        let rounds = statistics.partitions.iter().map(|it| it.counters.window_rounds + it.counters.gvt_rounds).max();
        Ok(Traffic { packets, null_messages: statistics.total().null_messages, rounds: rounds.unwrap_or(0) })
    }

    /// The packets of all partitions in one round; 0 if there were no rounds.
    pub fn packets_per_round(&self) -> u64 {
        self.packets.values().sum::<u64>().checked_div(self.rounds).unwrap_or(0)
    }
}
