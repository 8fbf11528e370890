//! Counts the packets in one round of each protocol, from 2 to 1,024 partitions, on the simulated network.
//!
//! `cargo run --release -p imminent-conformance --example messages_per_round [MOST_PARTITIONS]`

use imminent_conformance::Traffic;
use imminent_optimistic::{Settings, TimeWarp};
use imminent_parallel::conservative::{Cmb, Glm, Lbts};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let most: usize = std::env::args().nth(1).map_or(Ok(1024), |text| text.parse())?;
    println!("| Partitions | `lbts` | `glm` | `cmb`, ring | `cmb`, torus | `timewarp` (GVT) |");
    println!("| ---: | ---: | ---: | ---: | ---: | ---: |");
    for power in (1..=10).take_while(|power| 1 << power <= most) {
        let (count, side) = (1 << power, 1 << (power / 2));
        let ring = |from| vec![(from + 1) % count];
        let torus = |from: usize| {
            let along_row = |step| from / side * side + (from + step) % side;
            vec![along_row(1), along_row(side - 1), (from + side) % count, (from + count - side) % count]
        };
        let columns = [
            Traffic::of::<Lbts>((), count, ring)?,
            Traffic::of::<Glm>((), count, ring)?,
            Traffic::of::<Cmb>((), count, ring)?,
            Traffic::of::<Cmb>((), count, torus)?,
            Traffic::of::<TimeWarp>(Settings::default(), count, ring)?,
        ];
        println!("| {count} | {} |", columns.map(|traffic| traffic.packets_per_round().to_string()).join(" | "));
    }
    Ok(())
}
