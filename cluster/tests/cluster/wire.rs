use imminent_cluster::wire::{WireError, decode, decode_batch, encode};
use imminent_formalism::kernel::{Envelope, Origin};
use imminent_formalism::{AtomicId, CodecError, Codecs, Event, EventKind, Payload, PortId, Stamp, Time, Transition};
use imminent_parallel::{Body, Packet, Supervision};

type Control = Vec<Stamp>;

fn codecs() -> Codecs {
    Codecs::new().with::<Vec<u16>>()
}

fn envelope(arrival: Stamp, payload: Payload) -> Envelope {
    let origin = Origin::Atomic { sent: Stamp::new(Time::new(3), 2), sender: AtomicId::new(70_000), sequence: 9 };
    Envelope { arrival, to: AtomicId::new(300), port: PortId::new(4), offset: 7, origin, payload }
}

fn packets() -> Vec<Packet<Control>> {
    let late = Stamp::new(Time::new(u64::MAX - 1), u32::MAX);
    let payloads = [Payload::new(()), Payload::new(f64::NAN), Payload::new(vec![999u16; 100])];
    let mail = payloads.map(|payload| envelope(late, payload)).to_vec();
    let shortest = Event::new(Stamp::ZERO, AtomicId::new(0), EventKind::Warning, Payload::new(()));
    let kind = EventKind::Transition(Transition::Confluent);
    let report = Event::new(late, AtomicId::new(5), kind, Payload::new("größe".to_owned()));
    let progress = Supervision::Progress { settled: late, awaits: Some(late), failure: None, rows: None };
    vec![
        Packet { mail, events: vec![report], body: Body::Protocol(vec![Stamp::ZERO, Stamp::NEVER]) },
        Supervision::Halt.into(),
        Packet { events: vec![shortest; 3], ..progress.into() },
    ]
}

fn bytes_of(packets: &[Packet<Control>]) -> Vec<u8> {
    let mut bytes = Vec::new();
    packets.iter().for_each(|packet| encode(packet, &codecs(), &mut bytes).unwrap());
    bytes
}

fn refusal(bytes: &[u8]) -> String {
    decode::<Control>(bytes, &codecs()).unwrap_err().to_string()
}

#[test]
fn packets_come_back_alone_and_in_a_batch() {
    for packet in packets().chunks(1) {
        let back = decode::<Control>(&bytes_of(packet), &codecs()).unwrap();
        assert_eq!(format!("{back:?}"), format!("{:?}", packet[0]));
    }
    let back: Result<Vec<Packet<Control>>, _> = decode_batch(&bytes_of(&packets()), &codecs()).collect();
    assert_eq!(format!("{:?}", back.unwrap()), format!("{:?}", packets()));
}

#[test]
fn a_missing_codec_is_named_and_leaves_the_batch_as_it_was() {
    let mut batch = vec![1, 2, 3];
    let error = encode(&packets()[0], &Codecs::new(), &mut batch).unwrap_err();
    assert!(matches!(&error, WireError::Codec(CodecError::Missing(name)) if name.contains("Vec<u16>")), "{error}");
    assert_eq!(batch, [1, 2, 3]);
}

#[test]
fn too_few_and_too_many_bytes_are_refused() {
    let mut bytes = bytes_of(&packets()[..1]);
    (0..bytes.len()).for_each(|end| assert!(decode::<Control>(&bytes[..end], &codecs()).is_err(), "{end}"));
    bytes.push(0);
    assert_eq!(refusal(&bytes), "malformed packet: 1 bytes too many");
}

#[test]
fn a_count_beyond_the_bytes_is_refused_before_anything_is_reserved() {
    let empty_control_and_huge_count = [0, 0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f, 0];
    assert_eq!(refusal(&empty_control_and_huge_count), "malformed packet: 72057594037927935 items in 1 bytes");
}

#[test]
fn mail_for_infinity_is_refused() {
    let packet = Packet { mail: vec![envelope(Stamp::NEVER, Payload::new(()))], ..Supervision::Halt.into() };
    assert_eq!(refusal(&bytes_of(&[packet])), "malformed packet: a step at infinity");
}

#[test]
fn a_damaged_batch_ends_at_its_first_error() {
    let (whole, codecs, mut refused) = (bytes_of(&packets()), codecs(), 0);
    for (at, mask) in (0..whole.len()).flat_map(|at| [1, 0x10, 0x80, 0xff].map(|mask| (at, mask))) {
        let mut bytes = whole.clone();
        bytes[at] ^= mask;
        let items: Vec<_> = decode_batch::<Control>(&bytes, &codecs).collect();
        assert!(items.iter().rev().skip(1).all(Result::is_ok));
        refused += usize::from(items.last().unwrap().is_err());
    }
    assert!(refused > whole.len(), "only {refused} were refused");
}
