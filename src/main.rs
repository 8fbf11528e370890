//! The `imminent` command.

use imminent::command::Command;

fn main() -> std::process::ExitCode {
    Command::new("imminent").built_in_models().main()
}
