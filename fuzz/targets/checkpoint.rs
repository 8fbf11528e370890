//! Checkpoints: a damaged one is refused, or resumes, runs and saves again.
//!
//! The checksum would stop nearly every input at the door. So the input is also read as edits to the
//! frames of a real checkpoint, which is then sealed anew.
#![no_main]

use imminent_cell::{Files, Loader, examples};
use imminent_formalism::Model;
use imminent_formalism::kernel::Input;
use imminent_models::builtin;
use imminent_models::table::TableModel;
use imminent_runtime::{Kernel, Options, Run, Simulation};
use std::io::Cursor;
use std::sync::LazyLock;

const PREAMBLE: usize = 12;
const TRAILER: usize = 16;

/// A model, and its checkpoint after a few steps.
struct Sample(Model, Vec<u8>);

fn sample(model: Model, inputs: &[Input]) -> Sample {
    let (mut simulation, mut bytes) = (Simulation::new(&model, Kernel::Sequential).unwrap(), Vec::new());
    inputs.iter().for_each(|input| simulation.inject_any(input.port, input.time, input.value.clone()).unwrap());
    simulation.run(Run::new().steps(3)).and_then(|_| simulation.write_checkpoint(&mut bytes)).unwrap();
    Sample(model, bytes)
}

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let table = TableModel::from_json(include_bytes!("../../tests/command/table.json")).unwrap();
    let mut samples = vec![sample(table.build().unwrap(), &table.kernel_inputs())];
    for spec in ["phold:lps=3,events=2,remote=0.9", "devstone:width=2,depth=2", "interconnect:models=2"] {
        samples.push(sample(spec.parse::<builtin::Spec>().unwrap().build().unwrap(), &[]));
    }
    samples.push(sample("toggle:size=8".parse::<examples::Spec>().unwrap().load().unwrap().model, &[]));
    for text in [
        include_str!("../seeds/cdpp/ports"),
        include_str!("../seeds/cdpp/variables"),
        include_str!("../seeds/cdpp/atomics"),
    ] {
        let loaded = Loader::new()
            .files(Files::memory(imminent_fuzz::files_in(text.as_bytes())))
            .load(imminent_fuzz::MODEL)
            .unwrap();
        samples.push(sample(loaded.model, &[]));
    }
    samples
});

fn frames(mut body: &[u8]) -> Vec<Vec<u8>> {
    let next = || {
        let (length, rest) = body.split_first_chunk()?;
        let frame;
        (frame, body) = rest.split_at(u32::from_le_bytes(*length) as usize);
        Some(frame.to_vec())
    };
    std::iter::from_fn(next).collect()
}

fn edited(checkpoint: &[u8], edits: &[u8]) -> Vec<u8> {
    let mut frames = frames(&checkpoint[PREAMBLE..checkpoint.len() - TRAILER]);
    for &[frame, place, kind, byte] in edits.as_chunks().0 {
        let index = usize::from(frame) % frames.len();
        let frame = &mut frames[index];
        let place = usize::from(place) % (frame.len() + 1);
        let end = frame.len().min(place + usize::from(kind % 2));
        frame.splice(place..end, std::iter::repeat_n(byte, [1, 0, 4, 9][usize::from(kind / 2 % 4)]));
    }
    let mut bytes = checkpoint[..PREAMBLE].to_vec();
    frames.iter().for_each(|frame| bytes.extend((frame.len() as u32).to_le_bytes().iter().chain(frame)));
    bytes.extend(xxhash_rust::xxh64::xxh64(&bytes, 0).to_le_bytes());
    bytes.extend(&checkpoint[checkpoint.len() - TRAILER / 2..]);
    bytes
}

/// Whether the checkpoint was accepted. A model may fail on a state that it could never have reached.
fn resumes(model: &Model, checkpoint: &[u8]) -> bool {
    let options = || Options::new().kernel(Kernel::Sequential).microstep_limit(8);
    let Ok(mut simulation) = Simulation::read_checkpoint(model, options(), Cursor::new(checkpoint)) else {
        return false;
    };
    if simulation.run(Run::new().steps(8)).is_ok() {
        let mut again = Vec::new();
        simulation.write_checkpoint(&mut again).unwrap();
        Simulation::read_checkpoint(model, options(), Cursor::new(again)).unwrap();
    }
    true
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, rest)) = bytes.split_first() else { return };
    let Sample(model, checkpoint) = &SAMPLES[usize::from(choice) % SAMPLES.len()];
    resumes(model, rest);
    let edited = edited(checkpoint, rest);
    assert!(resumes(model, &edited) || edited != *checkpoint);
});
