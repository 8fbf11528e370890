//! Text for people. Colour reaches terminals only, and a closed stream never causes a panic.

use super::{Failure, progress};
use clap::builder::styling::{AnsiColor, Style};
use std::fmt::Display;
use std::io::Write;

pub const BOLD: Style = Style::new().bold();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();

/// Writes an error to standard error.
pub fn error(message: impl Display) {
    line(format_args!("{BAD}error{BAD:#}: {}", printable(message)));
}

/// Writes a warning to standard error.
pub fn warn(message: impl Display) {
    line(format_args!("{DOUBTFUL}warning{DOUBTFUL:#}: {}", printable(message)));
}

/// Writes one labelled line of a summary to standard error.
pub fn status(label: &str, message: impl Display) {
    line(format_args!("{GOOD}{label:>9}{GOOD:#} {}", printable(message)));
}

fn line(text: impl Display) {
    // If standard error fails, there is nowhere left to say so.
    progress::hidden_during(|| drop(anstream::stderr().write_all(format!("{text}\n").as_bytes())));
}

/// Writes a command's result to standard output.
pub fn print(text: impl Display) -> Result<(), Failure> {
    let mut out = anstream::stdout();
    progress::hidden_during(|| out.write_all(text.to_string().as_bytes()).and_then(|()| out.flush()))
        .map_err(|error| Failure::writing("standard output", &error))
}

/// The text without control characters, since a model's names must not steer the terminal.
pub fn printable(text: impl Display) -> String {
    text.to_string().replace(|character: char| character.is_control() && character != '\n', " ")
}
