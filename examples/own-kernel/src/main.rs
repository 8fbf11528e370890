//! The whole command line, with one more kernel: `cargo run -p own-kernel -- compare phold --until 100`.

mod buckets;

use imminent::command::Command;
use std::process::ExitCode;

fn main() -> ExitCode {
    imminent::protocol::register::<buckets::Buckets>("buckets", ()).expect("the name is free");
    Command::new("own-kernel").built_in_models().main()
}
