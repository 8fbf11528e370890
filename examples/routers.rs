//! Example 12: a network. 1,024 routers on a torus forward 64-byte packets over links that each have their own delay.

use imminent::prelude::*;
use imminent::{Rng, Rule};
use std::collections::VecDeque;

const SIDE: usize = 32;
const ROUTERS: usize = SIDE * SIDE;
/// The ticks that it takes to put a packet on a link, and the mean time between a router's own packets.
const SENDING: Time = Time::new(50);
const MEAN_GAP: f64 = 2_000.0;

#[derive(Clone, Copy, Debug)]
struct Packet {
    to: usize,
    hops: u64,
    _data: [u64; 6],
}

#[derive(Clone, Debug, Default)]
struct Router {
    place: usize,
    queue: VecDeque<Packet>,
    now: Time,
    /// When the first packet of the queue will have been sent, and when the router next makes one of its own.
    sent_at: Time,
    next_packet: Time,
    arrived: u64,
    hops: u64,
}
ports!(Router { in IN: Packet, out OUT: Packet });

fn neighbours(place: usize) -> [usize; 4] {
    let (row, column) = (place / SIDE, place % SIDE);
    let at = |row: usize, column: usize| row % SIDE * SIDE + column % SIDE;
    [at(row + 1, column), at(row + SIDE - 1, column), at(row, column + 1), at(row, column + SIDE - 1)]
}

impl Router {
    /// The shorter way round to the right row, and then to the right column.
    fn next_hop(&self, to: usize) -> usize {
        let [down, up, right, left] = neighbours(self.place);
        let ahead = |from: usize, to: usize| (to + SIDE - from) % SIDE;
        match ahead(self.place / SIDE, to / SIDE) {
            0 if ahead(self.place % SIDE, to % SIDE) <= SIDE / 2 => right,
            0 => left,
            rows if rows <= SIDE / 2 => down,
            _ => up,
        }
    }

    fn take(&mut self, packet: Packet) {
        if packet.to == self.place {
            self.arrived += 1;
            self.hops += packet.hops;
            return;
        }
        if self.queue.is_empty() {
            self.sent_at = self.now + SENDING;
        }
        self.queue.push_back(packet);
    }

    fn plan_packet(&mut self, cx: &mut Context) {
        self.next_packet = self.now + Time::TICK + Time::TICK * cx.rng().exponential(MEAN_GAP);
    }
}

impl Atomic for Router {
    fn start(&mut self, cx: &mut Context) {
        self.sent_at = Time::INFINITY;
        self.plan_packet(cx);
    }
    fn time_advance(&self) -> Time {
        self.sent_at.min(self.next_packet) - self.now
    }
    fn output(&self, out: &mut Outputs<Self>) {
        if let Some(packet) = self.queue.front().filter(|_| self.sent_at <= self.next_packet) {
            out.send_to(Self::OUT, self.next_hop(packet.to), Packet { hops: packet.hops + 1, ..*packet });
        }
    }
    fn internal(&mut self, cx: &mut Context) {
        self.now = cx.now();
        if self.sent_at == self.now {
            self.queue.pop_front();
            self.sent_at = if self.queue.is_empty() { Time::INFINITY } else { self.now + SENDING };
        }
        if self.next_packet == self.now {
            self.take(Packet { to: cx.rng().below(ROUTERS as u64) as usize, hops: 0, _data: [0; 6] });
            self.plan_packet(cx);
        }
    }
    fn external(&mut self, _: Time, bag: Bag<Self>, cx: &mut Context) {
        self.now = cx.now();
        bag.on(Self::IN).for_each(|packet| self.take(*packet));
    }
}

fn main() -> Result<(), Error> {
    let mut rng = Rng::new(1);
    let pairs = (0..ROUTERS).flat_map(|from| neighbours(from).map(|to| (from, to)));
    let edges: Vec<_> = pairs.map(|(from, to)| (from, to, Time::new(200 + rng.below(200)))).collect();
    let mut network = Coupled::new("network");
    let routers = network.add_family("router", ROUTERS, |place| Router { place, ..Router::default() });
    network.link(routers.output(Router::OUT), routers.input(Router::IN)).rule(Rule::edges(edges));
    let model = Model::new(network)?;

    for kernel in [Kernel::Sequential, Kernel::Auto] {
        let mut simulation = Simulation::new(&model, kernel)?;
        simulation.run_until(if cfg!(debug_assertions) { 60_000 } else { 600_000 })?;
        let states = simulation.states();
        let arrived: u64 = states.members(routers).map(|router| router.arrived).sum();
        let hops = states.members(routers).map(|router| router.hops).sum::<u64>() as f64 / arrived as f64;
        println!("{kernel}: {arrived} packets, {hops:.2} hops each, in {:.2} s", simulation.statistics().run_seconds);

        // A random router is a quarter of the side away along each axis.
        assert!((hops / (SIDE as f64 / 2.0) - 1.0).abs() < 0.03);
    }
    assert!(Check::new(&model).until(1_500).run()?.passed());
    Ok(())
}
