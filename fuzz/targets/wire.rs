//! Packets between ranks: any bytes are refused, or are packets whose encoding is stable.
#![no_main]

use imminent_cell::examples::Spec;
use imminent_cluster::wire::{decode, decode_batch, encode};
use imminent_formalism::Codecs;
use imminent_optimistic::TimeWarp;
use imminent_parallel::conservative::{Cmb, Glm, Lbts};
use imminent_parallel::{Packet, Protocol};
use std::sync::LazyLock;

/// Those of cells, whose values nest.
static CODECS: LazyLock<Codecs> =
    LazyLock::new(|| "life:size=8".parse::<Spec>().unwrap().load().unwrap().model.codecs().clone());

fn round_trip<P: Protocol>(batch: &[u8]) {
    let bytes_of = |packet: &Packet<P::Control>| {
        let mut bytes = Vec::new();
        encode(packet, &CODECS, &mut bytes).map(|()| bytes).unwrap()
    };
    for packet in decode_batch::<P::Control>(batch, &CODECS).flatten() {
        let bytes = bytes_of(&packet);
        let again = decode(&bytes, &CODECS).unwrap();
        assert_eq!(bytes_of(&again), bytes);
        assert_eq!(format!("{again:?}"), format!("{packet:?}"));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    round_trip::<Lbts>(bytes);
    round_trip::<Cmb>(bytes);
    round_trip::<Glm>(bytes);
    round_trip::<TimeWarp>(bytes);
});
