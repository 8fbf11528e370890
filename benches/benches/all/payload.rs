//! What the `unsafe` of `Payload` buys: the life of a step's messages, against `Box<dyn Any>`.

use criterion::{Criterion, Throughput};
use imminent_formalism::{Message, Payload};
use std::any::Any;
use std::hint::black_box;

const MESSAGES: u64 = 256;

/// Erases each message, reads it back and drops it.
fn step<T: Message, Erased>(
    message: &T,
    sent: &mut Vec<Erased>,
    erase: impl Fn(T) -> Erased,
    get: impl Fn(&Erased) -> Option<&T>,
) {
    sent.extend((0..MESSAGES).map(|_| erase(black_box(message).clone())));
    for message in black_box(&*sent) {
        black_box(get(message).unwrap());
    }
    sent.clear();
}

fn compare<T: Message>(criterion: &mut Criterion, message: T) {
    let mut group = criterion.benchmark_group(format!("payload/{}-bytes", size_of::<T>()));
    group.throughput(Throughput::Elements(MESSAGES));
    let (mut payloads, mut boxes) = (Vec::new(), Vec::<Box<dyn Any + Send>>::new());
    group.bench_function("payload", |bencher| {
        bencher.iter(|| step(&message, &mut payloads, Payload::new, Payload::get))
    });
    group.bench_function("box", |bencher| {
        bencher.iter(|| step(&message, &mut boxes, |message| Box::new(message), |message| message.downcast_ref()));
    });
}

pub fn payload(criterion: &mut Criterion) {
    compare(criterion, 7u32);
    compare(criterion, [7u64; 2]);
    compare(criterion, [7u64; 8]);
}
