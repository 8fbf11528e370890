//! Every rank but the first: it obeys orders until the session ends.

use super::drive::drive;
use super::handshake::{Hello, Identity, Refusal};
use super::job::Job;
use super::link::{self, Link};
use super::orders::{Order, Standing, decode_inputs, figures_of};
use super::stream;
use imminent_formalism::kernel::{AtomicStates, Snapshot, Stretch};
use imminent_formalism::{Counts, RunError};
use imminent_parallel::{PartitionId, Partitions, Plan};
use imminent_runtime::protocol::RankProtocol;
use imminent_runtime::{Error, driver};
use std::convert::Infallible;

const LEADER: PartitionId = PartitionId::FIRST;

/// Returns when the session is over. If that is for an error here, the farewell takes it to rank 0.
pub(crate) fn follow(job: Result<Job, String>) {
    let Err(_) = link::with(|link| match job {
        Ok(job) => greet_and_serve(&job, link),
        Err(reason) => decline(Hello { identity: None, refusal: Some(Refusal::Other(reason)) }, link),
    });
}

/// Leaves it to rank 0 to end the session, once it has heard everyone.
fn decline(hello: Hello, link: &mut Link) -> Result<Infallible, RunError> {
    hello.send(link)?;
    link.receive_bytes(LEADER).and_then(|_| Err(out_of_turn(link)))
}

fn out_of_turn(link: &Link) -> RunError {
    link.error("an order came out of turn; a cluster holds one simulation at a time")
}

fn greet_and_serve(job: &Job, link: &mut Link) -> Result<Infallible, RunError> {
    let identity = Some(Identity::of(job));
    let rest = match job.start() {
        Ok(rest) => rest,
        Err(error) => return decline(Hello { identity, refusal: Some(Refusal::from(&error)) }, link),
    };
    Hello { identity, refusal: None }.send(link)?;
    let plan = Plan::new(&job.model)?;
    let (mut started_with, mut holding) = (Some(rest.counts), Holding::Resting(rest));
    loop {
        holding = match (link.receive(LEADER)?, holding) {
            (Order::TakeUp(counts), Holding::Resting(rest)) => {
                if started_with.take().is_some_and(|own| own != counts) {
                    return Err(link.error("its checkpoint is not the one that rank 0 has read"));
                }
                let partition = job.take_up(plan.clone(), Snapshot { counts: Counts::default(), ..rest })?;
                link.send(LEADER, &Standing::of(&partition))?;
                Holding::Running(partition, job.protocol()?)
            }
            (Order::HandBack, Holding::Running(partition, _)) => Holding::Resting(partition.into_snapshot()),
            (order, mut holding) => obey(order, &mut holding, job, link).map(|()| holding)?,
        };
    }
}

enum Holding {
    Resting(Snapshot),
    Running(Partitions, Box<dyn RankProtocol>),
}

impl Holding {
    fn populations(&self) -> Vec<&dyn AtomicStates> {
        match self {
            Holding::Resting(rest) => rest.populations(),
            Holding::Running(partition, _) => partition.populations(),
        }
    }
}

fn obey(order: Order, holding: &mut Holding, job: &Job, link: &mut Link) -> Result<(), RunError> {
    match (order, holding) {
        (Order::Inject(bytes), Holding::Running(partition, _)) => {
            let inputs = decode_inputs(&bytes, job.model.codecs()).map_err(|error| link.error(error))?;
            inputs.iter().for_each(|input| partition.inject(input));
            link.send(LEADER, &Standing::of(partition))
        }
        (Order::Stretch { from, until, interest, microstep_limit }, Holding::Running(partition, protocol)) => {
            let node = protocol.start(partition, Stretch { from, until, interest, microstep_limit });
            match drive(node, link, job.model.codecs(), &mut Vec::new()) {
                // Rank 0 has the same result, and wants the counts before the error.
                Ok(_) | Err(RunError::Model(_)) => link.send(LEADER, &Standing::of(partition)),
                Err(error) => Err(error),
            }
        }
        (Order::LastStep, Holding::Running(partition, _)) => link.send(LEADER, &partition.last_step()),
        (Order::Figures(now), holding) => stream::send(link, figures_of(&job.model, holding.populations(), now)),
        (Order::Entries, Holding::Resting(rest)) => {
            let cause = |error| match error {
                Error::Checkpoint { cause, .. } => cause.to_string(),
                other => other.to_string(),
            };
            stream::send(link, driver::entries(&job.model, rest).map(|entry| entry.map_err(cause)))
        }
        _ => Err(out_of_turn(link)),
    }
}
